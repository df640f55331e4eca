"""The paper's symbols for one subchannel in one fading state, so without (i) and (s)."""

import sympy as sp

gamma1, gamma2, mu1, mu2 = sp.symbols("gamma1 gamma2 mu1 mu2", positive=True)
lambda1, lambda2 = sp.symbols("lambda1 lambda2", positive=True)
s10, s20, s12, s21 = sp.symbols("s10 s20 s12 s21", positive=True)
p10, p20, p12, p21 = sp.symbols("p10 p20 p12 p21", positive=True)
pu1, pu2 = sp.symbols("p_{U_1} p_{U_2}", positive=True)

# The one fresh power that Lemma 1 leaves each user, and the gain of the link it aims at: (21).
s1m, s2n, p1m, p2n = sp.symbols("s_{1m} s_{2n} p_{1m} p_{2n}", positive=True)

# The multipliers of p1m, p2n, pU1 and pU2 >= 0.
epsilons = sp.symbols(r"\epsilon_{e_1} \epsilon_{e_2} \epsilon_3 \epsilon_6", nonnegative=True)

# Signal plus noise at the receiver, and what it stands for: (20).
A = sp.Symbol("A", positive=True)
A_IN_FULL = 1 + s10 * (p1m + pu1) + s20 * (p2n + pu2) + 2 * sp.sqrt(s10 * s20 * pu1 * pu2)

# Both stay unevaluated: plus(x) is max(x, 0), and f(a, b, c) is plus of the larger root of
# a x^2 + b x + c.
plus = sp.Function("plus")
f = sp.Function("f")
