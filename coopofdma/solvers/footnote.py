"""One state in S4 without the footnote's choice, in the priced units of `theorem1`.

For given fresh totals the best p20 is none or all of user 2's. That leaves Lemma 1's three modes,
each a concave problem, and a fourth in which user 1 sends to its partner and to the receiver.
A response is (p10, p12, p20, p21, pU1 + pU2).
"""

import math

from .._compiled import kernel
from ..rates import fresh_rates, log1p
from .theorem1 import inside_s4, outside_s4

Response = tuple[float, float, float, float, float]
Links = tuple[float, float, float, float]
Weights = tuple[float, float, float]

# The fourth mode belongs to USER1_RELAYS, which it continues from p10 = 0.
DIRECT, USER1_RELAYS, USER2_RELAYS, BEST = range(4)

_SCAN_POINTS = 8


@kernel
def rates_of(links: Links, response: Response) -> tuple[float, float, float]:
    """(a1, b, c) of a response."""
    s10, s20, s12, s21 = links
    p10, p12, p20, p21, common = response
    a1, _, b = fresh_rates(s10, s20, s12, s21, p10, p12, p20, p21)
    return a1, b, log1p(s10 * (p10 + p12 + common) + s20 * (p20 + p21 + common))


@kernel
def surplus(links: Links, weights: Weights, response: Response) -> float:
    """The state's share of the Lagrangian."""
    w1, w2, beta = weights
    a1, b, c = rates_of(links, response)
    p10, p12, p20, p21, common = response
    return (w1 - w2) * a1 + w2 * b + beta * c - (p10 + p12 + p20 + p21 + common)


@kernel
def _split(links: Links, weights: Weights, snr: float) -> tuple[Response, float]:
    """The powers that make 1 + s10 p10 = `snr` stationary, and beta - A nu there.

    Stationarity in p10 fixes omega = w2 / (1 + s10 p10 + s20 p20). That in p20 then fixes
    nu = 1 / s20 - omega, which stands for beta / A, and that in p12 fixes p12.
    """
    s10, s20, s12, _ = links
    w1, w2, beta = weights
    omega = w1 / (snr + s10 / s12 - 1) - (w1 - w2) / snr
    nu = min(1 / s20 - omega, 1 / (s10 + s20))  # by (36), common power caps nu
    omega = 1 / s20 - nu
    p10, p20 = (snr - 1) / s10, (w2 / omega - snr) / s20
    p12 = w1 / (1 - nu * s10) - 1 / s12 - p10
    return (p10, p12, p20, 0.0, 0.0), beta - nu * max(w2 / omega + s10 * p12, 0.0)


@kernel
def _better(links: Links, weights: Weights, best: Response, new: Response) -> Response:
    feasible = new[0] > 0 and new[1] > 0 and new[2] > 0
    return (
        new if feasible and surplus(links, weights, new) > surplus(links, weights, best) else best
    )


@kernel
def _fourth_mode(links: Links, weights: Weights, best: Response) -> Response:
    """`best`, or a local maximum with p10, p12, p20 > 0 that beats it. See docs/solver.md."""
    s10, s20, s12, _ = links
    w1, w2, _ = weights
    extra, n = w1 - w2, s10 / s12 - 1
    if not (extra > 0 and w2 > 0 and s12 * s20 > 0 and n > 0):
        return best
    omega = s10 / (s20 * (s10 + s20))  # its least value, and its value wherever pU > 0
    half = (w2 - omega * n) / 2
    discriminant = half * half - omega * extra * n
    if half <= 0 or discriminant <= 0:
        return best
    low = extra * n / (half + math.sqrt(discriminant))
    (p10, p12, p20, _, _), excess = _split(links, weights, low)
    if p12 <= 0 or p20 <= 0:  # both only fall as p10 grows
        return best
    if excess > 0:
        return _better(links, weights, best, (p10, p12, p20, 0.0, excess))  # (28)
    # With pU = 0 the surplus rises with p10 while `excess` is negative. It has at most one maximum
    # up to the peak of omega, and any other lies in a short window past the peak.
    low = max(low, 1.0)
    excess = _split(links, weights, low)[1]
    peak, end = math.sqrt(w1 / extra), w1 / math.sqrt(extra * (w1 + w2))
    for point in range(_SCAN_POINTS + 1):
        high = n / (peak + (end - peak) * point / _SCAN_POINTS - 1)
        if not high > low:
            continue
        last, excess = excess, _split(links, weights, high)[1]
        if last < 0 <= excess:
            left, right = low, high
            for _ in range(44):
                middle = math.sqrt(left * right)
                below = _split(links, weights, middle)[1] < 0
                left, right = (middle, right) if below else (left, middle)
            best = _better(links, weights, best, _split(links, weights, left)[0])
        low = high
    return best


@kernel
def mode_response(links: Links, weights: Weights, mode: int) -> Response:
    """The best response within one mode."""
    s10, s20, s12, s21 = links
    w1, w2, beta = weights
    if mode == DIRECT:
        q1, q2, common = inside_s4(s10, s20, w1, w2, beta)
        return q1, 0.0, q2, 0.0, common
    relays = mode == USER1_RELAYS
    q1, q2, common = outside_s4(s10, s20, s12 if relays else s10, s20 if relays else s21, *weights)
    if relays:
        return _fourth_mode(links, weights, (0.0, q1, q2, 0.0, common))
    return q1, 0.0, 0.0, q2, common


@kernel
def best_mode(links: Links, weights: Weights, lock: int) -> tuple[int, Response, Response, float]:
    """The best mode (or mode `lock`), its response, the runner-up's, and the lead in surplus."""
    mode, lead, top = DIRECT, math.inf, -math.inf
    best = second = (0.0, 0.0, 0.0, 0.0, 0.0)
    for candidate in range(BEST):
        if lock not in (BEST, candidate):
            continue
        response = mode_response(links, weights, candidate)
        gain = surplus(links, weights, response) - top
        if abs(gain) <= 1e-13 * abs(top) < math.inf:  # two modes meet where a power is zero
            continue
        if gain > 0:
            mode, best, second, lead = candidate, response, best, gain
            top = surplus(links, weights, response)
        elif -gain < lead:
            second, lead = response, -gain
    return mode, best, second, lead
