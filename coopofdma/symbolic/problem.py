"""The Lagrangian, its conditions (22)-(27), and how far a solution is from meeting them.

Rates are in natural logarithms and without the factor 1/2.
"""

import numpy as np
import sympy as sp

from coopofdma._types import Floats
from coopofdma.channel import Channel
from coopofdma.rates import classify
from coopofdma.solution import Solution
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

    def earns(s4: bool, power: sp.Symbol, price: sp.Symbol) -> sp.Expr:
        return (lagrangian(s4).diff(power) + price).subs(n.A_IN_FULL, n.A)

    found = {}
    for s4, (first, second, common) in [(False, ("22", "23", "24")), (True, ("25", "26", "27"))]:
        found[first] = [earns(s4, n.p1m, n.lambda1) <= n.lambda1]
        found[second] = [earns(s4, n.p2n, n.lambda2) <= n.lambda2]
        found[common] = [
            arrange(earns(s4, power, price)) <= price
            for power, price in [(n.pu1, n.lambda1), (n.pu2, n.lambda2)]
        ]
    return found


def kkt_residuals(channel: Channel, solution: Solution) -> dict[str, np.ndarray]:
    """Return the residuals of p1m, p2n, pu1 and pu2, by name, each shaped like the gains.

    A residual is the slope of the Lagrangian over the price of the power: its magnitude where the
    power is positive, and its positive part where the power is zero. Where a common power is
    zero, (24) has no value, and the slope is that of both common powers in the ratio (35).
    """
    (mu1, mu2), prices, p = solution.mu, solution.multipliers, solution.powers
    if (solution.scheme, solution.s4) != ("inter", "direct") or mu1 < mu2:
        raise ValueError(
            "(22)-(27) need scheme='inter', s4='direct' and mu1 >= mu2, but the solution has "
            f"scheme={solution.scheme!r}, s4={solution.s4!r} and mu={solution.mu}."
        )
    if min(prices.lambda1, prices.lambda2, mu2) <= 0:
        raise ValueError("The residuals are relative: both prices and mu2 must be positive.")
    # Where R2 >= 0 binds, the conditions hold with mu2 raised to beta.
    beta = float(prices.beta)
    mu2 = max(mu2, beta)
    values: dict[sp.Symbol, float | Floats] = {
        n.mu1: mu1,
        n.mu2: mu2,
        n.gamma1: 1 - beta / mu2,
        n.gamma2: beta / mu2,
        n.lambda1: prices.lambda1,
        n.lambda2: prices.lambda2,
        n.s10: channel.s10,
        n.s20: channel.s20,
        n.s1m: np.maximum(channel.s10, channel.s12),
        n.s2n: np.maximum(channel.s20, channel.s21),
        n.p1m: p.p10 + p.p12,
        n.p2n: p.p20 + p.p21,
        n.pu1: p.pu1,
        n.pu2: p.pu2,
    }

    def evaluate(expression: sp.Expr) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return sp.lambdify(list(values), expression, "numpy")(*values.values())

    in_s4, forms = classify(channel) == 4, (lagrangian(s4=True), lagrangian(s4=False))
    jointly = evaluate(n.gamma2 * n.mu2 / n.A_IN_FULL * (n.s10 / n.lambda1 + n.s20 / n.lambda2) - 1)
    residuals = {}
    for name, power, price in [
        ("p1m", n.p1m, n.lambda1),
        ("p2n", n.p2n, n.lambda2),
        ("pu1", n.pu1, n.lambda1),
        ("pu2", n.pu2, n.lambda2),
    ]:
        slope = np.where(in_s4, *(evaluate(form.diff(power) / price) for form in forms))
        at_zero = jointly if power in (n.pu1, n.pu2) else slope
        residuals[name] = np.where(values[power] > 0, np.abs(slope), np.maximum(at_zero, 0))
    return residuals
