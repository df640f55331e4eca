"""Theorem 1: the best powers of one state and subchannel, for given multipliers.

With mu1 >= mu2, beta = gamma2 mu2, w1 = mu1 - beta and w2 = max(mu2 - beta, 0), they maximise

    (w1 - w2) a1 + w2 b + beta c - lambda1 (q1 + pU1) - lambda2 (q2 + pU2),

where q1 = p1m and q2 = p2n are the fresh powers that Lemma 1 leaves.

Multiplying user k's powers by lambda_k and dividing its gains by lambda_k changes no rate and makes
both prices 1. All functions but the last two work in those *priced* units: they are the paper's
formulas at lambda1 = lambda2 = 1, and the size of the physical units never enters them.

Radios without phase lock are not `coherent`. They lose the cross term of (13), so they send no
common power, and only the cases (31)-(33b) are left.

Each function works out all of its cases and then picks one. That lets the processor treat several
states at once, which is quicker than guessing at branches. A case that is not picked may be NaN.
"""

import math
from typing import NamedTuple

from .._compiled import formula, quiet_kernel
from ..rates import Links, Six, Value

_SETTLED = 1e-8  # convergence is quadratic, so a change this small leaves an error of rounding
_MOST_TANGENTS = 60
_NO_WEIGHT = 1e-30  # stands for a weight of 0, whose water level would be infinite
_LAST_DIGIT = 2.0**-52  # of a float, relative to its size


class Weights(NamedTuple):
    w1: float
    w2: float
    beta: float


class Response(NamedTuple):
    q1: float
    q2: float
    common: float  # pU1 + pU2


@formula
def weights_of(mu2: float, beta: float) -> Weights:
    """The weights at mu1 = 1."""
    return Weights(1 - beta, max(mu2 - beta, 0.0), beta)


@formula
def weighted_rate(weights: Weights, a1: float, b: float, c: float) -> float:
    """The Lagrangian above, before the powers are paid for."""
    w1, w2, beta = weights
    return (w1 - w2) * a1 + w2 * b + beta * c


@formula
def in_s4(links: Links[float]) -> bool:
    """Whether neither user is heard better by its partner than by the receiver."""
    return max(links.s12 - links.s10, links.s21 - links.s20) <= 0


@formula
def scaled(links: Links[Value], scale1: float, scale2: float) -> Links[Value]:
    """Each user's gains times its scale, with the state still in its class.

    A partner's link that leads by a last digit can be rounded level with the direct one. The
    footnote makes the rates jump there, so it gets that digit back.
    """
    s10, s20, s12, s21 = links
    t10, t20, t12, t21 = s10 * scale1, s20 * scale2, s12 * scale1, s21 * scale2
    lost1, lost2 = (s12 > s10) & (t12 == t10), (s21 > s20) & (t21 == t20)
    return Links(t10, t20, t12 * (1 + _LAST_DIGIT * lost1), t21 * (1 + _LAST_DIGIT * lost2))


@formula
def is_idle(links: Links[float], weights: Weights) -> bool:
    """Whether (22)-(27) hold at zero power."""
    s10, s20, s12, s21 = links
    w1, w2, beta = weights
    fresh = max(w1 * max(s10, s12) + beta * s10, w2 * max(s20, s21) + beta * s20)
    return max(fresh, beta * (s10 + s20)) <= 1


@formula
def lemma1_powers(links: Links[Value], q1: Value, pu1: Value, q2: Value, pu2: Value) -> Six[Value]:
    """Lemma 1: all of a user's fresh power goes on the codeword with the stronger link."""
    p12, p21 = q1 * (links.s12 > links.s10), q2 * (links.s21 > links.s20)
    return Six(q1 - p12, p12, pu1, q2 - p21, p21, pu2)


@formula
def f(a: float, b: float, c: float) -> float:
    """The paper's f(a, b, c): the larger root of a x^2 + b x + c, or 0 if that is negative."""
    root = math.sqrt(max(b * b - 4 * a * c, 0.0))
    # The textbook form cancels where b > 0, and fails at a = 0.
    over, under = (-2 * c, b + root) if b > 0 else (root - b, 2 * a)
    return max(over / under, 0.0)


@formula
def common_total(s10: float, s20: float, beta: float, q1: float, q2: float) -> float:
    """pU1 + pU2 by (28)."""
    return beta - (1 + s10 * q1 + s20 * q2) / (s10 + s20)


@formula
def common_powers(s10: float, s20: float, common: float) -> tuple[float, float]:
    """(pU1, pU2). By (35) the users share their total in the ratio s10 : s20."""
    share = common / (s10 + s20) if common > 0 else 0.0
    return share * s10, share * s20


@formula
def waterfill(w: float, gain: float, sk0: float, sj0: float) -> float:
    """(29a) and (30a), for user k with partner j. (30b) is this with a lower `gain`."""
    return max(w * (sk0 + sj0) / sj0 - 1 / gain, 0.0)


@formula
def two_streams(w: float, gain: float, v: float, sk0: float, noise: float) -> float:
    """The q >= 0 that maximises w log(1 + gain q) + v log(noise + sk0 q) - q.

    This one quadratic is (29b), (32a), (32b), (33a) and, with w = 0, (33b).
    """
    c = noise * (1 - w * gain) - v * sk0
    root = f(sk0 * gain, sk0 + gain * noise - (w + v) * sk0 * gain, c)
    return 0.0 if c >= 0 else root  # the slope at q = 0 is -c / noise


@formula
def outside_s4(
    s10: float, s20: float, s1m: float, s2n: float, weights: Weights, coherent: bool = True
) -> Response:
    """The closed forms where the fresh codewords do not interfere: S1, S2 and S3.

    One case has none: `is_coupled`. Each user then gets the power that it would use alone.
    """
    w1, w2, beta = weights
    in_unison = coherent & (s10 * s20 > 0)  # or else fresh power does all that common power does
    q1, q2 = waterfill(w1, s1m, s10, s20), waterfill(w2, s2n, s20, s10)  # (29a), (30a)
    with_common = Response(q1, q2, common_total(s10, s20, beta, q1, q2))  # (28)

    alone1 = two_streams(w1, s1m, beta, s10, 1.0)  # (32a) with user 2 silent
    alone2 = two_streams(w2, s2n, beta, s20, 1.0)  # (33a) with user 1 silent
    silent1 = w1 * s1m + beta * s10 / (1 + s20 * alone2) <= 1  # (38) holds at q1 = 0
    silent2 = w2 * s2n + beta * s20 / (1 + s10 * alone1) <= 1  # (39) holds at q2 = 0
    silent2 |= in_unison & (w2 == 0)  # q2 would only add to c, and common power adds more
    q1, q2 = (0.0 if silent1 & (not silent2) else alone1), (0.0 if silent2 else alone2)
    return with_common if in_unison & (with_common.common > 0) else Response(q1, q2, 0.0)


@formula
def is_coupled(s10: float, s20: float, alone: Response) -> bool:
    """Whether both users send fresh power and none common, so that (32a) and (33a) interlock."""
    return (min(alone.q1, alone.q2, s10 * s20) > 0) & (alone.common == 0)


@formula
def coupled_response(
    s10: float, s20: float, s1m: float, s2n: float, weights: Weights, alone: Response
) -> Response:
    """(38) and (39) as equalities, starting from the powers that each user would use alone.

    For s10 >= s20, both powers are waterfilling, at levels L = 1 / (1 - s10 beta / A) and
    L / (L - r L + r) with r = s20 / s10. Replacing the second, which is concave in L, by its
    tangent leaves a quadratic in L. Repeating that converges monotonically and quadratically.
    """
    w1, w2, beta = weights
    w1, w2 = max(w1, _NO_WEIGHT * beta), max(w2, _NO_WEIGHT * beta)
    swap, alone1, alone2 = s20 > s10, alone.q1, alone.q2
    if swap:
        s10, s20, s1m, s2n, w1, w2, alone1, alone2 = s20, s10, s2n, s1m, w2, w1, alone2, alone1
    r, level = s20 / s10, (alone1 + 1 / s1m) / w1
    floor = 1 - s10 / s1m - s20 / s2n
    for _ in range(_MOST_TANGENTS):
        inverse = 1 / (level * (1 - r) + r)
        slope = s10 * w1 + s20 * w2 * r * inverse * inverse
        base = floor + s20 * w2 * (1 - r) * (level * inverse) * (level * inverse)
        last, level = level, f(slope, base - slope - beta * s10, -base)  # A = base + slope * L
        if not abs(level - last) > _SETTLED * level:
            break
    # Neither sends more than it would alone. That matters on a tie, where rounding can let a
    # user who should be silent come here.
    q1 = min(max(w1 * level - 1 / s1m, 0.0), alone1)
    q2 = min(max(w2 * level / (level * (1 - r) + r) - 1 / s2n, 0.0), alone2)
    return Response(q2, q1, 0.0) if swap else Response(q1, q2, 0.0)


@formula
def _multiple_access(
    s10: float, s20: float, price1: float, price2: float, extra: float, w: float
) -> tuple[float, float]:
    """Maximise extra log(1 + s10 q1) + w log(1 + s10 q1 + s20 q2) - price1 q1 - price2 q2."""
    alone = max((extra + w) / price1 - 1 / s10, 0.0)
    q1 = max(extra * s20 / (s20 - s10) - 1 / s10, 0.0)
    q2 = w / price2 - (1 + s10 * q1) / s20
    # Unless s20 > s10, user 1 is the cheaper at the receiver, and user 2 is silent.
    return (q1, q2) if (s20 > s10) & (q2 > 0) else (alone, 0.0)


@formula
def inside_s4(s10: float, s20: float, weights: Weights, coherent: bool = True) -> Response:
    """The closed forms where both users send direct: the footnote's choice in S4."""
    w1, w2, beta = weights
    total = s10 + s20
    q1, q2 = _multiple_access(s10, s20, s20 / total, s10 / total, w1 - w2, w2)  # (29b), (30b)
    with_common = Response(q1, q2, common_total(s10, s20, beta, q1, q2))  # (28)
    q1, q2 = _multiple_access(s10, s20, 1.0, 1.0, w1 - w2, w2 + beta)  # (32b), (33b)
    in_unison = coherent & (s10 * s20 > 0)
    return with_common if in_unison & (with_common.common > 0) else Response(q1, q2, 0.0)


@formula
def closed_form(links: Links[float], weights: Weights, coherent: bool = True) -> Response:
    """The closed forms in any class. Each fresh codeword takes the stronger link, by (21)."""
    s10, s20, s12, s21 = links
    inside = inside_s4(s10, s20, weights, coherent)
    outside = outside_s4(s10, s20, max(s10, s12), max(s20, s21), weights, coherent)
    return inside if in_s4(links) else outside


@formula
def six_powers(links: Links[float], weights: Weights, coherent: bool = True) -> Six[float]:
    """Theorem 1 whole: both users' formulas solved together, and put on Lemma 1's codewords."""
    s10, s20, s12, s21 = links
    response = closed_form(links, weights, coherent)
    if is_coupled(s10, s20, response) and not in_s4(links):
        response = coupled_response(s10, s20, max(s10, s12), max(s20, s21), weights, response)
    pu1, pu2 = common_powers(s10, s20, response.common)
    return lemma1_powers(links, response.q1, pu1, response.q2, pu2)


@quiet_kernel
def best_response(
    s10: float,
    s20: float,
    s12: float,
    s21: float,
    lam1: float,
    lam2: float,
    w1: float,
    w2: float,
    beta: float,
) -> tuple[float, float, float, float]:
    """(q1, q2, pU1, pU2) in physical units: both users' formulas, solved together."""
    physical = Links(float(s10), float(s20), float(s12), float(s21))
    weights = Weights(float(w1), float(w2), float(beta))
    priced = scaled(physical, 1 / lam1, 1 / lam2)
    p10, p12, pu1, p20, p21, pu2 = six_powers(priced, weights)
    return (p10 + p12) / lam1, (p20 + p21) / lam2, pu1 / lam1, pu2 / lam2


@quiet_kernel
def user_update(
    first: bool,
    s10: float,
    s20: float,
    s12: float,
    s21: float,
    lam1: float,
    lam2: float,
    w1: float,
    w2: float,
    beta: float,
    other_fresh: float,
) -> tuple[float, float]:
    """One user's (fresh, common) powers in physical units, given the other's fresh power.

    This is the step of Algorithm 1, for user 1 if `first` and otherwise for user 2.
    """
    interferes = in_s4(Links(float(s10), float(s20), float(s12), float(s21)))
    if first:
        price, sk0, sj0, w, gain = lam1, s10 / lam1, s20 / lam2, w1, max(s10, s12) / lam1
        other, noise = other_fresh * lam2, 1 + s20 * other_fresh
    else:
        price, sk0, sj0, w, gain = lam2, s20 / lam2, s10 / lam1, w2, max(s20, s21) / lam2
        other, noise = other_fresh * lam1, 1 + s10 * other_fresh
    shared = w2 if interferes else 0.0  # the weight of the term that holds both users' powers

    level = (sk0 + sj0) / sj0
    quadratic = two_streams((w - shared) * level, gain, shared * level, sk0, noise)  # (29b)
    linear = waterfill(w, gain / noise if interferes else gain, sk0, sj0)  # (29a), (30a), (30b)
    fresh = quadratic if interferes & first else linear
    common = common_total(sk0, sj0, beta, fresh, other)  # (28)

    alone = two_streams(w - shared, gain, beta + shared, sk0, noise)  # (31)-(33b)
    has_common = (sk0 * sj0 > 0) & (beta * (sk0 + sj0) > noise) & (common > 0)
    fresh, common = (fresh, common * sk0 / (sk0 + sj0)) if has_common else (alone, 0.0)
    return fresh / price, common / price
