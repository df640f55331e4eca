"""Theorem 1: the best powers of one state and subchannel, for given multipliers.

With mu1 >= mu2, beta = gamma2 mu2, w1 = mu1 - beta and w2 = max(mu2 - beta, 0), they maximise

    (w1 - w2) a1 + w2 b + beta c - lambda1 (q1 + pU1) - lambda2 (q2 + pU2),

where q1 = p1m and q2 = p2n are the fresh powers that Lemma 1 leaves.

Multiplying user k's powers by lambda_k and dividing its gains by lambda_k changes no rate and makes
both prices 1. All functions but the last two work in those *priced* units: they are the paper's
formulas at lambda1 = lambda2 = 1, and the size of the physical units never enters them.
"""

import math

from .._compiled import kernel


@kernel
def f(a: float, b: float, c: float) -> float:
    """The paper's f(a, b, c): the larger root of a x^2 + b x + c, or 0 if that is negative."""
    root = math.sqrt(max(b * b - 4 * a * c, 0.0))
    # The textbook form cancels where b > 0, and fails at a = 0.
    return max(-2 * c / (b + root) if b > 0 else (root - b) / (2 * a), 0.0)


@kernel
def common_total(s10: float, s20: float, beta: float, q1: float, q2: float) -> float:
    """pU1 + pU2 by (28). By (35) the users share it in the ratio s10 : s20."""
    return beta - (1 + s10 * q1 + s20 * q2) / (s10 + s20)


@kernel
def waterfill(w: float, gain: float, sk0: float, sj0: float) -> float:
    """(29a) and (30a), for user k with partner j. (30b) is this with a lower `gain`."""
    return max(w * (sk0 + sj0) / sj0 - 1 / gain, 0.0)


@kernel
def two_streams(w: float, gain: float, v: float, sk0: float, noise: float) -> float:
    """The q >= 0 that maximises w log(1 + gain q) + v log(noise + sk0 q) - q.

    This one quadratic is (29b), (32a), (32b), (33a) and, with w = 0, (33b).
    """
    c = noise * (1 - w * gain) - v * sk0
    if c >= 0:  # the slope at q = 0 is -c / noise
        return 0.0
    return f(sk0 * gain, sk0 + gain * noise - (w + v) * sk0 * gain, c)


@kernel
def _both_fresh(
    s10: float, s20: float, s1m: float, s2n: float, w1: float, w2: float, beta: float, q1: float
) -> tuple[float, float]:
    """(38) and (39) as equalities, for s10 >= s20, starting from `q1`.

    Both powers are waterfilling, at levels L = 1 / (1 - s10 beta / A) and L / (L - r L + r) with
    r = s20 / s10. Replacing the second, which is concave in L, by its tangent leaves a quadratic
    in L. Repeating that converges monotonically and quadratically.
    """
    r, level = s20 / s10, (q1 + 1 / s1m) / w1
    floor = 1 - s10 / s1m - s20 / s2n
    for _ in range(60):
        inverse = 1 / (level * (1 - r) + r)
        slope = s10 * w1 + s20 * w2 * r * inverse**2
        base = floor + s20 * w2 * (1 - r) * (level * inverse) ** 2  # A = base + slope * L
        last, level = level, f(slope, base - slope - beta * s10, -base)
        if not abs(level - last) > 1e-8 * level:
            break
    return max(w1 * level - 1 / s1m, 0.0), max(w2 * level / (level * (1 - r) + r) - 1 / s2n, 0.0)


@kernel
def outside_s4(
    s10: float, s20: float, s1m: float, s2n: float, w1: float, w2: float, beta: float
) -> tuple[float, float, float]:
    """(q1, q2, pU1 + pU2) where the fresh codewords do not interfere: S1, S2 and S3."""
    coherent = s10 * s20 > 0  # on a dead link, fresh power does all that common power does
    if coherent and beta * (s10 + s20) > 1:
        q1, q2 = waterfill(w1, s1m, s10, s20), waterfill(w2, s2n, s20, s10)  # (29a), (30a)
        common = common_total(s10, s20, beta, q1, q2)  # (28)
        if common > 0:
            return q1, q2, common
    q1 = two_streams(w1, s1m, beta, s10, 1.0)  # (32a) with user 2 silent
    if w2 * s2n + beta * s20 / (1 + s10 * q1) <= 1:  # (39) holds at q2 = 0
        return q1, 0.0, 0.0
    q2 = two_streams(w2, s2n, beta, s20, 1.0)  # (33a) with user 1 silent
    if w1 * s1m + beta * s10 / (1 + s20 * q2) <= 1:  # (38) holds at q1 = 0
        return 0.0, q2, 0.0
    if not coherent:
        return q1, q2, 0.0
    if w2 == 0:  # only rounding leads here: the weaker direct link is as good as dead
        return (0.0, q2, 0.0) if w1 == 0 and s20 > s10 else _idle_partner(s10, s20, s1m, w1, beta)
    if s10 >= s20:
        q1, q2 = _both_fresh(s10, s20, s1m, s2n, w1, w2, beta, q1)
    else:
        q2, q1 = _both_fresh(s20, s10, s2n, s1m, w2, w1, beta, q2)
    return q1, q2, 0.0


@kernel
def _idle_partner(
    s10: float, s20: float, s1m: float, w1: float, beta: float
) -> tuple[float, float, float]:
    q1 = waterfill(w1, s1m, s10, s20)
    return q1, two_streams(0.0, 1.0, beta, s20, 1 + s10 * q1), 0.0


@kernel
def _multiple_access(
    s10: float, s20: float, price1: float, price2: float, extra: float, w: float
) -> tuple[float, float]:
    """Maximise extra log(1 + s10 q1) + w log(1 + s10 q1 + s20 q2) - price1 q1 - price2 q2."""
    if s20 > s10:  # otherwise user 1 is the cheaper at the receiver, and user 2 is silent
        q1 = max(extra * s20 / (s20 - s10) - 1 / s10, 0.0)
        q2 = w / price2 - (1 + s10 * q1) / s20
        if q2 > 0:
            return q1, q2
    return max((extra + w) / price1 - 1 / s10, 0.0), 0.0


@kernel
def inside_s4(
    s10: float, s20: float, w1: float, w2: float, beta: float
) -> tuple[float, float, float]:
    """(p10, p20, pU1 + pU2) where both users send direct: the footnote's choice in S4."""
    total = s10 + s20
    if s10 * s20 > 0 and beta * total > 1:
        q1, q2 = _multiple_access(s10, s20, s20 / total, s10 / total, w1 - w2, w2)  # (29b), (30b)
        common = common_total(s10, s20, beta, q1, q2)  # (28)
        if common > 0:
            return q1, q2, common
    q1, q2 = _multiple_access(s10, s20, 1.0, 1.0, w1 - w2, w2 + beta)  # (32b), (33b)
    return q1, q2, 0.0


@kernel
def lemma1_response(
    s10: float, s20: float, s12: float, s21: float, w1: float, w2: float, beta: float
) -> tuple[float, float, float]:
    """(q1, q2, pU1 + pU2) in any class. Each fresh codeword takes the stronger link, by (21)."""
    s1m, s2n = max(s10, s12), max(s20, s21)
    if max(w1 * s1m + beta * s10, w2 * s2n + beta * s20, beta * (s10 + s20)) <= 1:
        return 0.0, 0.0, 0.0  # (22)-(27) hold at zero power
    if max(s12 - s10, s21 - s20) <= 0:
        return inside_s4(s10, s20, w1, w2, beta)
    return outside_s4(s10, s20, s1m, s2n, w1, w2, beta)


@kernel
def best_response(
    s10: float, s20: float, s12: float, s21: float,
    lam1: float, lam2: float, w1: float, w2: float, beta: float,
) -> tuple[float, float, float, float]:  # fmt: skip
    """(q1, q2, pU1, pU2) in physical units: both users' formulas, solved together."""
    s10, s12, s20, s21 = s10 / lam1, s12 / lam1, s20 / lam2, s21 / lam2
    q1, q2, common = lemma1_response(s10, s20, s12, s21, w1, w2, beta)
    share = common / (s10 + s20) if common > 0 else 0.0
    return q1 / lam1, q2 / lam2, share * s10 / lam1, share * s20 / lam2


@kernel
def user_update(
    first: bool, s10: float, s20: float, s12: float, s21: float,
    lam1: float, lam2: float, w1: float, w2: float, beta: float, other_fresh: float,
) -> tuple[float, float]:  # fmt: skip
    """One user's (fresh, common) powers in physical units, given the other's fresh power.

    This is the step of Algorithm 1, for user 1 if `first` and otherwise for user 2.
    """
    in_s4 = s12 <= s10 and s21 <= s20
    if first:
        price, sk0, sj0, w, gain = lam1, s10 / lam1, s20 / lam2, w1, max(s10, s12) / lam1
        other, noise = other_fresh * lam2, 1 + s20 * other_fresh
    else:
        price, sk0, sj0, w, gain = lam2, s20 / lam2, s10 / lam1, w2, max(s20, s21) / lam2
        other, noise = other_fresh * lam1, 1 + s10 * other_fresh
    shared = w2 if in_s4 else 0.0  # the weight of the term that the other user interferes with
    if sk0 * sj0 > 0 and beta * (sk0 + sj0) > noise:
        if in_s4 and first:
            level = (sk0 + sj0) / sj0
            fresh = two_streams((w - shared) * level, gain, shared * level, sk0, noise)  # (29b)
        else:
            fresh = waterfill(w, gain / noise if in_s4 else gain, sk0, sj0)  # (29a), (30a), (30b)
        common = common_total(sk0, sj0, beta, fresh, other)  # (28)
        if common > 0:
            return fresh / price, common * sk0 / (sk0 + sj0) / price
    return two_streams(w - shared, gain, beta + shared, sk0, noise) / price, 0.0  # (31)-(33b)
