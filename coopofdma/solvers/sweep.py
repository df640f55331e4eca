"""One pass over the states: the dual function's value, gradient and Hessian, and the powers."""

from typing import Any

import numpy as np

from .._compiled import TILE, Array, kernel
from .footnote import BEST, Links, Response, Weights, best_mode, rates_of
from .theorem1 import lemma1_response

# The columns of a sweep's sums, all expectations. Powers are priced. H is the Hessian in the
# relative changes of lambda1 and lambda2 (1, 2) and in beta (B). TILT is the change of the dual's
# slope in beta when a user's fresh powers are scaled.
FRESH1, FRESH2, COMMON1, COMMON2, A1, B, C, TILT1, TILT2, H11, H12, H22, H1B, H2B, HBB = range(15)
COLUMNS = 15

# The rows of a tile: a pair's links and beta, its response, and its share of each column.
_LINKS, _RESPONSE, _SHARES = 0, 5, 10

# The six distinct entries of a symmetric 3 x 3 matrix, in the order of H11 to HBB.
Hessian = tuple[float, float, float, float, float, float]


@kernel
def _plus_outer(h: Hessian, scale: float, x1: float, x2: float, xb: float) -> Hessian:
    y1, y2, yb = scale * x1, scale * x2, scale * xb
    return (h[0] + y1 * x1, h[1] + y1 * x2, h[2] + y2 * x2,
            h[3] + y1 * xb, h[4] + y2 * xb, h[5] + yb * xb)  # fmt: skip


@kernel
def _curvature(
    links: Links, weights: Weights, response: Response, b_binds: bool
) -> tuple[Hessian, float, float]:
    """The state's Hessian and two tilts, by differentiating its KKT equalities.

    The Hessian is J' inverse(M) J over the positive powers, where M is minus the Lagrangian's
    Hessian in the powers and J holds its mixed derivatives. In the fourth mode p10 is held fixed.
    """
    s10, s20, s12, s21 = links
    w1, w2, beta = weights
    p10, p12, p20, p21, common = response
    q1, q2 = p10 + p12, p20 + p21
    nu = 1 / (1 + s10 * (q1 + common) + s20 * (q2 + common))
    s1m = s12 if p12 > 0 else s10
    s2n = s21 if p21 > 0 else s20
    slope1 = s1m / (1 + s1m * q1)
    slope2 = s2n / (1 + s2n * q2 + (s10 * p10 if p20 > 0 else 0.0))
    own1, own2, shared = w1 * slope1**2, w2 * slope2**2, 0.0
    if p10 > 0 and p20 > 0 and p12 == 0:  # both direct, in S4
        own1, own2, shared = (w1 - w2) * slope1**2, 0.0, own2 / s20**2
        slope1 = slope2 * s10 / s20 if b_binds else slope1
    slope2 = slope2 if b_binds else 0.0
    h = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    j1, j2 = (-1.0, 0.0, s10 * nu - slope1), (0.0, -1.0, s20 * nu - slope2)
    tilt1, tilt2 = q1 * j1[2], q2 * j2[2]
    if common > 0:  # (36) fixes A, which uncouples the fresh powers from c
        t1, t2 = s10 / (s10 + s20), s20 / (s10 + s20)
        h = _plus_outer(h, beta, -t1, -t2, 1 / beta)
        h = _plus_outer(h, 2 * common * t1 * t2, 1.0, -1.0, 0.0)
        j1, j2 = (-t2 * (1 + t1), t1 * t2, -slope1), (t1 * t2, -t1 * (1 + t2), -slope2)
    else:
        shared += beta * nu**2
    pivot1 = own1 + shared * s10**2
    if q2 > 0:
        inverse = 1 / (own2 + shared * s20**2)
        h = _plus_outer(h, inverse, *j2)
        ratio = shared * s10 * s20 * inverse
        j1 = (j1[0] - ratio * j2[0], j1[1] - ratio * j2[1], j1[2] - ratio * j2[2])
        pivot1 = own1 + shared * s10**2 * own2 * inverse
    if q1 > 0 and pivot1 > 0:
        h = _plus_outer(h, 1 / pivot1, *j1)
    return h, tilt1, tilt2


@kernel
def _gradient(links: Links, response: Response, b_binds: bool) -> tuple[float, float, float]:
    p10, p12, p20, p21, common = response
    a1, b, c = rates_of(links, response)
    common1 = common * links[0] / (links[0] + links[1]) if common > 0 else 0.0
    return -p10 - p12 - common1, -p20 - p21 - common + common1, c - (b if b_binds else a1)


@kernel
def _put(tile: Array, row: int, j: int, five: Any) -> None:
    k = row * TILE + j
    tile[k], tile[k + TILE], tile[k + 2 * TILE], tile[k + 3 * TILE], tile[k + 4 * TILE] = five


@kernel
def _get(tile: Array, row: int, j: int) -> Response:
    k = row * TILE + j
    return tile[k], tile[k + TILE], tile[k + 2 * TILE], tile[k + 3 * TILE], tile[k + 4 * TILE]


@kernel
def _add_tile(tile: Array, count: int, rows: Any, chances: Array, mu2: float, sums: Array) -> None:
    """Add the first `count` responses in `tile` to their `rows` of `sums`."""
    for j in range(count):
        given, response = _get(tile, _LINKS, j), _get(tile, _RESPONSE, j)
        links, beta = given[:4], given[4]
        p10, p12, p20, p21, common = response
        share = common / (links[0] + links[1]) if common > 0 else 0.0
        h, tilt1, tilt2 = _curvature(links, _weights(mu2, beta), response, beta <= mu2)
        spent = p10 + p12, p20 + p21, share * links[0], share * links[1]
        values = spent + rates_of(links, response) + (tilt1, tilt2) + h
        _put(tile, _SHARES, j, values[:5])
        _put(tile, _SHARES + 5, j, values[5:10])
        _put(tile, _SHARES + 10, j, values[10:])
    for j in range(count):
        row, chance = rows[j], chances[j]
        for n in range(COLUMNS):
            sums[row, n] += chance * tile[(_SHARES + n) * TILE + j]


@kernel
def _add_kink(sums: Array, density: float, jump1: float, jump2: float, jump_beta: float) -> None:
    h = _plus_outer((0.0, 0.0, 0.0, 0.0, 0.0, 0.0), density / 2, jump1, jump2, jump_beta)
    for n in range(6):
        sums[H11 + n] += h[n]


@kernel
def _weights(mu2: float, beta: float) -> Weights:
    return 1 - beta, max(mu2 - beta, 0.0), beta


@kernel
def sweep(
    gains: Any, probability: Array, mu2: float, scale1: float, scale2: float, betas: Array,
    wanted: Any, band: float, locks: Any, modes: Any, powers: Array, shares: Array, first: int,
    end: int,
) -> Array:  # fmt: skip
    """Sum the best responses of states `first` to `end`, with one row for each beta.

    mu1 is 1, and `scale1` and `scale2` are 1 / lambda. There is one beta, or one per subchannel;
    those that are not `wanted` are skipped. `locks` is None for the footnote's choice in S4.
    Otherwise it fixes each pair's mode, or is empty for the best mode. Unless they are empty,
    `modes` receives the modes and `powers` the powers: added in the given `shares`, or stored if
    there are none.

    Where a state jumps from one response to another the dual has a kink. Many small kinks act as
    curvature, so those within the relative distance `band` are counted in the Hessian.
    """
    s10, s20, s12, s21 = gains
    sums = np.zeros((len(betas), COLUMNS))
    stride, count = 1 if len(betas) > 1 else 0, 0
    tile, chances = np.empty((_SHARES + COLUMNS) * TILE), np.empty(TILE)
    rows = np.empty(TILE, np.uint64)
    for state in range(first, end):
        chance = probability[state]
        for i in range(s10.shape[1]):
            k, row = (state, i), i * stride
            if not wanted[row]:
                continue
            beta = betas[row]
            weights, b_binds = _weights(mu2, beta), beta <= mu2
            links = g10, g20, g12, g21 = (
                s10[k] * scale1, s20[k] * scale2, s12[k] * scale1, s21[k] * scale2
            )  # fmt: skip
            in_s4 = s12[k] <= s10[k] and s21[k] <= s20[k]
            if locks is not None and in_s4:
                mode, response, second, lead = best_mode(
                    links, weights, int(locks[k]) if locks.size else BEST
                )
                if modes.size:
                    modes[k] = mode
                width = band * sum(response)
                if lead < width:
                    x, y = _gradient(links, response, b_binds), _gradient(links, second, b_binds)
                    _add_kink(sums[row], chance / width, x[0] - y[0], x[1] - y[1], x[2] - y[2])
            else:
                q1, q2, common = lemma1_response(g10, g20, g12, g21, *weights)
                p12, p21 = (q1 if g12 > g10 else 0.0), (q2 if g21 > g20 else 0.0)
                response = q1 - p12, p12, q2 - p21, p21, common
                if 1 - mu2 < band and abs(g10 - g20) < band * g10 and in_s4:
                    _add_kink(sums[row], chance * (q1 + q2) / band, 1.0, -1.0, 0.0)
            p10, p12, p20, p21, common = response
            if powers.size:
                share = common / (g10 + g20) if common > 0 else 0.0
                six = (p10 * scale1, p12 * scale1, share * g10 * scale1,
                       p20 * scale2, p21 * scale2, share * g20 * scale2)  # fmt: skip
                for n in range(6):
                    if shares.size:
                        powers[n, state, i] += shares[row] * six[n]
                    else:
                        powers[n, state, i] = six[n]
            _put(tile, _LINKS, count, (g10, g20, g12, g21, beta))
            _put(tile, _RESPONSE, count, response)
            rows[count], chances[count] = row, chance
            count += (chance > 0) & (p10 + p12 + p20 + p21 + common != 0)  # skip the idle
            if count == TILE:
                _add_tile(tile, count, rows, chances, mu2, sums)
                count = 0
    _add_tile(tile, count, rows, chances, mu2, sums)
    return sums
