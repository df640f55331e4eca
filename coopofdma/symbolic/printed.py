"""The paper's equations, copied as printed, slips included. Nothing is derived from them."""

import sympy as sp

from coopofdma.symbolic.notation import (
    A,
    epsilons,
    f,
    gamma1,
    gamma2,
    lambda1,
    lambda2,
    mu1,
    mu2,
    p1m,
    p2n,
    p20,
    plus,
    pu1,
    pu2,
    s1m,
    s2n,
    s10,
    s20,
)

# Abbreviations of ours, for groups that the paper writes out each time.
_weight = mu1 - mu2 + gamma1 * mu2
_cross = lambda1 * s20 + lambda2 * s10
_fresh = 1 + s10 * p1m + s20 * p2n
_users = [(s10, s20, pu1, pu2, lambda1, lambda2), (s20, s10, pu2, pu1, lambda2, lambda1)]
_coherent = [
    (gamma2 * mu2 * (sp.sqrt(sk * sj * pj) + sk * sp.sqrt(pk)) / (A * sp.sqrt(pk)), lk)
    for sk, sj, pk, pj, lk, _ in _users
]


def _eq(left: sp.Expr, right: sp.Expr | int = 0) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


# An equation stated for k = 1, 2 has two entries.
# fmt: off
PRINTED: dict[str, list[sp.Rel]] = {
    "22": [_weight * s1m / (1 + s1m * p1m) + gamma2 * mu2 * s10 / A <= lambda1],
    "23": [gamma1 * mu2 * s2n / (1 + s2n * p2n) + gamma2 * mu2 * s20 / A <= lambda2],
    "24": [gain <= price for gain, price in _coherent],
    "25": [(mu1 - mu2) * s10 / (1 + s10 * p1m) + gamma1 * mu2 * s10 / _fresh
           + gamma2 * mu2 * s10 / A <= lambda1],
    "26": [gamma1 * mu2 * s20 / _fresh + gamma2 * mu2 * s20 / A <= lambda2],
    "27": [gain <= price for gain, price in _coherent],
    "28": [_eq(pk, sk * (mu2 * (1 - gamma1) / lk * (sk + lk / lj * sj) - _fresh)
               / (sk + lk / lj * sj)**2)
           for sk, sj, pk, _, lk, lj in _users],
    "29a": [_eq(p1m, plus(_weight * _cross / (lambda1**2 * s20) - 1 / s1m))],
    "29b": [_eq(p1m, f(
        s10**2,
        (_cross * _weight * s10**2 - lambda1**2 * s20 * (2 * s10 + s10 * s20 * p2n))
        / (-lambda1**2 * s20),
        (_cross * (_weight + (mu1 - mu2) * s20 * p2n) * s10 - lambda1**2 * s20 * (1 + s20 * p2n))
        / (-lambda1**2 * s20)))],
    "30a": [_eq(p2n, plus(gamma1 * mu2 * _cross / (lambda2**2 * s10) - 1 / s2n))],
    "30b": [_eq(p2n, plus(gamma1 * mu2 * _cross / (lambda2**2 * s10) - 1 / s20 - s10 / s20 * p1m))],
    "31": [_eq(pu1, 0), _eq(pu2, 0)],
    "32a": [_eq(p1m, f(
        lambda1 * s10 * s1m,
        -mu1 * s10 * s1m + lambda1 * (s10 + s1m + s1m * s20 * p2n),
        lambda1 * (1 + s20 * p2n) - _weight * s1m * (1 + s20 * p2n) - mu2 * (1 - gamma1) * s10))],
    "32b": [_eq(p1m, f(
        lambda1 * s10**2,
        -mu1 * s10**2 + lambda1 * s10 * (2 + s20 * p2n),
        -mu1 * s10 - (mu1 - mu2) * s10 * s20 * p2n + lambda1 * (1 + s20 * p2n)))],
    "33a": [_eq(p2n, f(
        lambda2 * s20 * s2n,
        -mu2 * s20 * s2n + lambda2 * (s20 + s2n + s10 * s2n * p1m),
        lambda2 * (1 + s10 * p1m) - gamma1 * mu2 * s2n * (1 + s10 * p1m)
        - mu2 * (1 - gamma1) * s20))],
    "33b": [_eq(p2n, plus(mu2 / lambda2 - 1 / s20 - s10 / s20 * p1m))],
    # The paper keeps a first fraction whose top and bottom are the same sum. sympy cancels it.
    "34": [_eq((sp.sqrt(s20 * pu2) + sp.sqrt(s10 * pu1)) / (sp.sqrt(s10 * pu1) + sp.sqrt(s20 * pu2))
               * sp.sqrt(s10 / s20) * sp.sqrt(pu2 / pu1), lambda1 / lambda2)],
    "35": [_eq(pu1, lambda2**2 * s10 / (lambda1**2 * s20) * pu2)],
    "36": [_eq(gamma2 * mu2 / A, lambda1 * lambda2 / _cross)],
    "37": [_weight * s1m / (1 + s1m * p1m) <= lambda1**2 * s20 / _cross],
    "38": [_weight * s1m / (1 + s1m * p1m) + gamma2 * mu2 * s10 / _fresh <= lambda1],
    "39": [gamma1 * mu2 * s2n / (1 + s2n * p2n) + gamma2 * mu2 * s20 / _fresh <= lambda2],
    "40": [(mu1 - mu2) * s10 / (1 + s10 * p1m) + mu2 * s10 / _fresh <= lambda1],
    "41": [mu2 * s20 / _fresh <= lambda2],
    "43": [_eq(gamma2 * mu2 * s10 / A + _weight * s1m / (1 + s1m * p1m) - lambda1 + epsilons[0])],
    "44": [_eq(gamma2 * mu2 * s20 / A + gamma1 * mu2 * s2n / (1 + s2n * p2n)
               - lambda2 + epsilons[1])],
    "45": [_eq(gain - price + e) for (gain, price), e in zip(_coherent, epsilons[2:], strict=True)],
    "46": [_eq(gamma2 * mu2 * s10 / A + (mu1 - mu2) * s10 / (1 + s10 * p1m)
               + gamma1 * mu2 * s10 / _fresh - lambda1 + epsilons[0])],
    "47": [_eq(gamma2 * mu2 * s20 / A + gamma1 * mu2 * s20 / (1 + s10 * p1m + s2n * p20)
               - lambda2 + epsilons[1])],
    "48": [_eq(gain - price + e) for (gain, price), e in zip(_coherent, epsilons[2:], strict=True)],
}
# fmt: on
