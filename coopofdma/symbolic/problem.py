"""The rate expressions and their Lagrangian, in natural logarithms and without the factor 1/2."""

import sympy as sp

from coopofdma.symbolic import notation as n
from coopofdma.symbolic.typeset import arrange


def rate_terms() -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """Return one state's share a1, a2, b, c of (11), (12) and the two halves of (13)."""
    overheard1 = sp.log(1 + n.s12 * n.p12 / (1 + n.s12 * n.p10))
    overheard2 = sp.log(1 + n.s21 * n.p21 / (1 + n.s21 * n.p20))
    return (
        overheard1 + sp.log(1 + n.s10 * n.p10),
        overheard2 + sp.log(1 + n.s20 * n.p20),
        overheard1 + overheard2 + sp.log(1 + n.s10 * n.p10 + n.s20 * n.p20),
        sp.log(n.A_IN_FULL.subs({n.p1m: n.p10 + n.p12, n.p2n: n.p20 + n.p21})),
    )


def lagrangian(s4: bool) -> sp.Expr:
    """Return the terms of (42) that hold one state's powers, given gamma1 + gamma2 = 1.

    The state is in S4 if `s4`, and otherwise in S1, S2 or S3, which share one form. The
    multipliers of the positivity constraints are left out.
    """
    if s4:
        lemma1 = {n.p10: n.p1m, n.p12: 0, n.p20: n.p2n, n.p21: 0}
    else:
        lemma1 = {n.p10: 0, n.p12: n.p1m, n.p20: 0, n.p21: n.p2n, n.s12: n.s1m, n.s21: n.s2n}
    a1, _, b, c = (term.subs(lemma1) for term in rate_terms())
    weighted = [(n.mu1 - n.mu2) * a1, n.gamma1 * n.mu2 * b, n.gamma2 * n.mu2 * c]
    reward = sp.Add(*(sp.expand_mul(term, deep=False) for term in weighted))
    cost = n.lambda1 * (n.p1m + n.pu1) + n.lambda2 * (n.p2n + n.pu2)
    return sp.collect(reward, reward.atoms(sp.log)) - cost


def conditions() -> dict[str, list[sp.Rel]]:
    """Differentiate the Lagrangian into (22)-(27), by number, as the appendix does step by step."""

    def gain(s4: bool, power: sp.Symbol, price: sp.Symbol) -> sp.Expr:
        return (lagrangian(s4).diff(power) + price).subs(n.A_IN_FULL, n.A)

    found = {}
    for s4, (first, second, common) in [(False, ("22", "23", "24")), (True, ("25", "26", "27"))]:
        found[first] = [gain(s4, n.p1m, n.lambda1) <= n.lambda1]
        found[second] = [gain(s4, n.p2n, n.lambda2) <= n.lambda2]
        found[common] = [
            arrange(gain(s4, power, price)) <= price
            for power, price in [(n.pu1, n.lambda1), (n.pu2, n.lambda2)]
        ]
    return found
