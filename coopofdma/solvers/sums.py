"""What one state adds to the dual function and to its derivatives.

The dual function bounds the optimum for every method, and Newton's method minimises it. Gains and
powers are in the priced units that `theorem1` defines.
"""

from typing import NamedTuple

from .._compiled import dtype_of, formula, fused_formula
from ..rates import Links, Six, terms_of
from .theorem1 import Weights, weighted_rate


class Sums(NamedTuple):
    """One state's share of each expectation, or the expectations over one beta's subchannels."""

    surplus: float  # the Lagrangian's terms: the weighted rate less the powers
    # The powers
    fresh1: float
    fresh2: float
    common1: float
    common2: float
    # The rate terms
    a1: float
    b: float
    c: float
    # Their slopes in the logarithm of a user's fresh powers
    a1_by_fresh1: float
    b_by_fresh1: float
    b_by_fresh2: float
    c_by_fresh1: float
    c_by_fresh2: float
    # The dual's Hessian
    h11: float
    h12: float
    h22: float
    h1b: float
    h2b: float
    hbb: float


SUMS = dtype_of(Sums._fields)
NO_SUMS = Sums(*[0.0] * len(Sums._fields))


class Vector(NamedTuple):
    """A slope of the dual: in the relative changes of lambda1 and lambda2, and in beta."""

    price1: float
    price2: float
    beta: float


class Hessian(NamedTuple):
    """The distinct entries of a symmetric matrix over the three parts of a `Vector`."""

    h11: float
    h12: float
    h22: float
    h1b: float
    h2b: float
    hbb: float


FLAT = Hessian(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@fused_formula
def plus_outer(h: Hessian, scale: float, x: Vector) -> Hessian:
    """h + scale x x'."""
    y1, y2, yb = scale * x.price1, scale * x.price2, scale * x.beta
    return Hessian(
        h11=h.h11 + y1 * x.price1,
        h12=h.h12 + y1 * x.price2,
        h22=h.h22 + y2 * x.price2,
        h1b=h.h1b + y1 * x.beta,
        h2b=h.h2b + y2 * x.beta,
        hbb=h.hbb + yb * x.beta,
    )


@formula
def beta_slope(a1: float, b: float, c: float, mu2: float, beta: float) -> float:
    """The Lagrangian's slope in beta.

    At beta = mu2 and at beta = 1 a whole range of slopes is valid. This is the one nearest to zero.
    """
    if beta < mu2:
        slope = c - b
    elif beta > mu2:
        slope = c - a1
    else:
        slope = c - min(max(c, a1), b)
    return max(slope, 0.0) if beta == 1 else slope


class _Slopes(NamedTuple):
    """The rate terms' slopes in the fresh powers."""

    a1_by_q1: float
    b_by_q1: float
    b_by_q2: float
    nu: float  # 1 / A. The slopes of c are s10 nu and s20 nu.


@formula
def _both_direct(powers: Six[float]) -> bool:
    """Whether the two fresh codewords interfere, which happens in S4 alone."""
    return (min(powers.p10, powers.p20) > 0) & (powers.p12 == 0)


@formula
def _slopes(links: Links[float], powers: Six[float]) -> _Slopes:
    """The slopes at `powers`. If user 1 sends both of its fresh codewords, only p12 varies."""
    s10, s20, s12, s21 = links
    p10, p12, pu1, p20, p21, pu2 = powers
    q1, q2, common = p10 + p12, p20 + p21, pu1 + pu2
    s1m, s2n = (s12 if p12 > 0 else s10), (s21 if p21 > 0 else s20)
    a1_by_q1 = s1m / (1 + s1m * q1)
    heard = 1 / (1 + s2n * q2 + (s10 * p10 if p20 > 0 else 0.0))
    return _Slopes(
        a1_by_q1=a1_by_q1,
        b_by_q1=s10 * heard if _both_direct(powers) else a1_by_q1,
        b_by_q2=s2n * heard,
        nu=1 / (1 + s10 * (q1 + common) + s20 * (q2 + common)),  # (20) with (35)
    )


@fused_formula
def _curvature(
    links: Links[float],
    weights: Weights,
    powers: Six[float],
    slopes: _Slopes,
    b_binds: bool,
    h: Hessian,
) -> Hessian:
    """`h` plus the state's Hessian, which comes from differentiating its KKT equalities.

    It is J' inverse(M) J over the positive powers. J has a row for each, with the Lagrangian's
    mixed derivatives. M is minus its Hessian in the powers: diag(own1, own2) + shared s s' for the
    fresh ones, where s = (s10, s20).
    """
    s10, s20, _, _ = links
    w1, w2, beta = weights
    a1_by_q1, b_by_q1, b_by_q2, nu = slopes
    own1, own2, shared = w1 * a1_by_q1 * a1_by_q1, w2 * b_by_q2 * b_by_q2, 0.0
    if _both_direct(powers):
        own1, own2, shared = (w1 - w2) * a1_by_q1 * a1_by_q1, 0.0, own2 / (s20 * s20)

    against1, against2 = (b_by_q1, b_by_q2) if b_binds else (a1_by_q1, 0.0)
    common = powers.pu1 + powers.pu2
    if common > 0:  # (36) fixes A, which uncouples the fresh powers from c
        t1, t2 = s10 / (s10 + s20), s20 / (s10 + s20)
        h = plus_outer(h, beta, Vector(-t1, -t2, 1 / beta))
        h = plus_outer(h, 2 * common * t1 * t2, Vector(1.0, -1.0, 0.0))
        row1 = Vector(-t2 * (1 + t1), t1 * t2, -against1)
        row2 = Vector(t1 * t2, -t1 * (1 + t2), -against2)
    else:
        shared += beta * nu * nu
        row1, row2 = Vector(-1.0, 0.0, s10 * nu - against1), Vector(0.0, -1.0, s20 * nu - against2)

    # Gaussian elimination: first q2, then q1.
    pivot = own1 + shared * s10 * s10
    if powers.p20 + powers.p21 > 0:
        inverse = 1 / (own2 + shared * s20 * s20)
        h = plus_outer(h, inverse, row2)
        ratio = shared * s10 * s20 * inverse
        row1 = Vector(
            row1.price1 - ratio * row2.price1,
            row1.price2 - ratio * row2.price2,
            row1.beta - ratio * row2.beta,
        )
        pivot = own1 + shared * s10 * s10 * own2 * inverse
    if min(powers.p10 + powers.p12, pivot) > 0:
        h = plus_outer(h, 1 / pivot, row1)
    return h


@formula
def share_of(
    links: Links[float], weights: Weights, powers: Six[float], b_binds: bool, kink: Hessian
) -> Sums:
    """The share of a state whose best response is `powers`, with `kink` added to its Hessian.

    Beta prices c against b if `b_binds`, which is up to mu2, and against a1 beyond.
    """
    p10, p12, pu1, p20, p21, pu2 = powers
    q1, q2 = p10 + p12, p20 + p21
    a1, _, b, c = terms_of(links, powers)
    slopes = _slopes(links, powers)
    h = _curvature(links, weights, powers, slopes, b_binds, kink)
    return Sums(
        surplus=weighted_rate(weights, a1, b, c) - (q1 + q2 + pu1 + pu2),
        fresh1=q1,
        fresh2=q2,
        common1=pu1,
        common2=pu2,
        a1=a1,
        b=b,
        c=c,
        a1_by_fresh1=q1 * slopes.a1_by_q1,
        b_by_fresh1=q1 * slopes.b_by_q1,
        b_by_fresh2=q2 * slopes.b_by_q2,
        c_by_fresh1=q1 * links.s10 * slopes.nu,
        c_by_fresh2=q2 * links.s20 * slopes.nu,
        h11=h.h11,
        h12=h.h12,
        h22=h.h22,
        h1b=h.h1b,
        h2b=h.h2b,
        hbb=h.hbb,
    )
