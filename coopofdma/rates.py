"""The rate expressions (8)-(13) for any six powers, and Lemma 1's classes."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _arguments as check
from ._arrays import indexed, numbers, read_only
from ._blocks import Block, sum_blocks
from ._compiled import accumulate, formula, fused_formula, kernel
from ._types import Floats, Pair, PairLike, Scheme
from .channel import Channel, check_channel

# Kernels work in natural logarithms without the factor 1/2. This turns their rates into bits.
BITS = 0.5 / math.log(2)
_INSIDE = 1 - 1e-14  # powers aim this far inside a peak, so that rounding cannot carry them over
_GAINS = "the gains"

Value = TypeVar("Value", float, Floats)  # of one state and subchannel, or of all


class Links(NamedTuple, Generic[Value]):
    """The four gains, as kernels take them."""

    s10: Value
    s20: Value
    s12: Value
    s21: Value


class Six(NamedTuple, Generic[Value]):
    """`Powers`, as kernels take them."""

    p10: Value
    p12: Value
    pu1: Value
    p20: Value
    p21: Value
    pu2: Value


class Terms(NamedTuple):
    """`RateTerms`, as kernels give them: in nats, without the 1/2."""

    a1: float
    a2: float
    b: float
    c: float


class Numbers(NamedTuple, Generic[Value]):
    """All that the problem asks of some powers: their `Terms`, and what each user spends."""

    a1: Value
    a2: Value
    b: Value
    c: Value
    spent1: Value
    spent2: Value


@dataclass(frozen=True, eq=False)
class Powers:
    """The six codeword powers of (6), shaped like the gains or broadcastable to them.

    Attributes:
        p10, p20: Fresh information, sent straight to the receiver.
        p12, p21: Fresh information, sent to the partner.
        pu1, pu2: The common codeword, which both users send coherently.
    """

    p10: Floats
    p12: Floats
    pu1: Floats
    p20: Floats
    p21: Floats
    pu2: Floats

    def spent(self, channel: Channel) -> Pair:
        """Each user's mean power on `channel`, summed over subchannels: the left side of (7)."""
        six = checked_powers(channel, self)
        first, second = (float((sent * channel.probability).sum()) for sent in sent_by(six))
        return first, second

    def scaled_to(
        self, channel: Channel, power: PairLike, *, peak: PairLike | None = None
    ) -> "Powers":
        """These powers, each user's times one factor, so that they spend `power` on `channel`.

        A state that this would take past the user's `peak` is scaled to the peak, and the factor
        on the others grows to make up for it. A user spends less than its budget only if it is at
        its peak in every state in which it sends.
        """
        six = checked_powers(channel, self)
        budgets, peaks = check.pair("power", power), check.peaks(peak) or (math.inf, math.inf)
        each_user = zip(sent_by(six), budgets, peaks, strict=True)
        first, second = (_factors(channel.probability, *user) for user in each_user)
        return Powers(*times(six, first, second))


@dataclass(frozen=True, eq=False)
class RateTerms:
    """The expectations that make up (8)-(13), in bits, with one entry per subchannel.

    Attributes:
        a1, a2: What each user's fresh codewords carry: the summands of (11) and (12).
        b: What both users' fresh codewords carry together: the second summand of (13).
        c: What the receiver can decode in all: the coherent summand of (13).
    """

    a1: Floats
    a2: Floats
    b: Floats
    c: Floats


@dataclass(frozen=True)
class RateBounds:
    """The pentagon R1 <= `r1`, R2 <= `r2`, R1 + R2 <= `total` that one policy supports, in bits."""

    r1: float
    r2: float
    total: float

    @property
    def vertices(self) -> Floats:
        """The four vertices off the origin, shaped (4, 2), from the R2 axis to the R1 axis."""
        upper, lower = self.corner((0, 1)), self.corner((1, 0))
        return np.array([(0, upper[1]), upper, lower, (lower[0], 0)])

    def corner(self, mu: PairLike) -> Pair:
        """The (R1, R2) that maximises mu1 R1 + mu2 R2. A tie serves user 1 first."""
        mu1, mu2 = check.priorities(mu)
        if mu1 < mu2:
            return RateBounds(self.r2, self.r1, self.total).corner((mu2, mu1))[::-1]
        first = min(self.r1, self.total)
        return first, min(self.r2, self.total - first)


def classify(channel: Channel) -> NDArray[np.int8]:
    """Lemma 1's class, 1 to 4 for S1 to S4, of each state and subchannel."""
    check_channel(channel)
    return (4 - 2 * (channel.s12 > channel.s10) - (channel.s21 > channel.s20)).astype(np.int8)


def rate_terms(channel: Channel, powers: Powers) -> RateTerms:
    """Put `powers` into the expectations of (8)-(13), subchannel by subchannel."""
    gains, six = gains_of(channel), checked_powers(channel, powers)

    def work(block: Block) -> Floats:
        return mean_terms(block.load(gains), block.load(six), channel.probability[block.states])

    return RateTerms(*(BITS * sum_blocks(work, channel.shape).T))


def rate_bounds(channel: Channel, powers: Powers, scheme: Scheme = "inter") -> RateBounds:
    """The right-hand sides of (11)-(13) for `scheme="inter"`, or of (8)-(10) for `"intra"`."""
    check.choice("scheme", scheme, check.SCHEMES)
    return bounds_of(rate_terms(channel, powers), scheme)


def gains_of(channel: Channel) -> Links[Floats]:
    check_channel(channel)
    return Links(channel.s10, channel.s20, channel.s12, channel.s21)


def bounds_of(terms: RateTerms, scheme: Scheme) -> RateBounds:
    a1, a2, b, c = terms.a1, terms.a2, terms.b, terms.c
    if scheme == "intra":
        return RateBounds(*(float(np.minimum(x, c).sum()) for x in (a1, a2, b)))  # (8)-(10)
    return RateBounds(float(a1.sum()), float(a2.sum()), float(min(b.sum(), c.sum())))  # (11)-(13)


def like_gains(name: str, array: Floats, shape: tuple[int, ...], whose: str = _GAINS) -> Floats:
    """`array` broadcast to the gains' `shape`. On one subchannel, a 1-D array holds the states."""
    shaped = array[:, None] if array.ndim == 1 and shape[1] == 1 else array
    try:
        return np.broadcast_to(shaped, shape)
    except ValueError:
        raise ValueError(f"{name} is shaped {array.shape}, but {whose} {shape}.") from None


def checked_powers(channel: Channel, powers: Powers, whose: str = _GAINS) -> Six[Floats]:
    """The six powers as read-only arrays, shaped like the gains. `whose` is for the message."""
    shape, arrays = gains_of(channel).s10.shape, []
    if not all(hasattr(powers, name) for name in Six._fields):
        fault = f"powers must be a Powers(p10, p12, pu1, p20, p21, pu2), not {type(powers)}."
        raise ValueError(fault + " Give its .powers." * hasattr(powers, "powers"))
    for name in Six._fields:
        if getattr(powers, name) is None:
            raise ValueError(f"{name} is None. Give 0 for a codeword that is not used.")
        p = numbers(name, getattr(powers, name))
        if p.dtype.kind == "c":
            raise ValueError(f"{name} is complex. A power is the squared size of an amplitude.")
        if not 0 <= p.min() <= p.max() < math.inf:
            first = int(np.argmin((p >= 0) & (p < math.inf)))
            raise ValueError(
                f"{indexed(name, p.shape)(first)} is {p.flat[first]:g}, but a power cannot be "
                "negative, infinite or NaN. Clip a rounding error to 0, and give 0 for silence."
            )
        try:
            full = like_gains(name, p, shape, whose)
        except ValueError as error:
            raise ValueError(f"{error} {_shape_advice(p.shape, shape)}".strip()) from None
        # It is a view or a copy, so the caller's own array is not locked.
        arrays.append(read_only(np.ascontiguousarray(full, dtype=float)))
    return Six(*arrays)


def _shape_advice(given: tuple[int, ...], wanted: tuple[int, ...]) -> str:
    """The likely cause, if powers have the shape `given` in place of `wanted`."""
    if given == wanted[::-1]:
        return "Transpose it, so that each row is a state."
    if given == wanted[:1]:
        return "For one power in each state, add an axis: [:, None]."
    if given[1:] == wanted[1:] and given[0] > wanted[0]:
        return (
            "Half-duplex powers have a row for each entry of their schedule. Give score that "
            "schedule, and elsewhere give schedule.apply(channel) as the channel."
        )
    return ""


def sent_by(powers: Powers | Six[Floats]) -> tuple[Floats, Floats]:
    """What each user sends in each row of full-sized `powers`, on all codewords and subchannels."""
    first, second = powers.p10 + powers.p12 + powers.pu1, powers.p20 + powers.p21 + powers.pu2
    return first.sum(axis=1), second.sum(axis=1)


def times(powers: Six[Floats], first: Floats | float, second: Floats | float) -> Six[Floats]:
    """Each user's powers times its factor, which is one number or one for each row."""
    p10, p12, pu1, p20, p21, pu2 = powers
    x1, x2 = np.reshape(first, (-1, 1)), np.reshape(second, (-1, 1))
    return Six(x1 * p10, x1 * p12, x1 * pu1, x2 * p20, x2 * p21, x2 * pu2)


def _factors(chance: Floats, sent: Floats, budget: float, peak: float) -> Floats:
    """The factor on each state of one user: the common one, or else the one that meets the peak."""
    if not (chance * sent).any():
        return np.zeros(len(sent))
    most = np.divide(peak * _INSIDE, sent, out=np.full(len(sent), math.inf), where=sent > 0)
    at_peak = np.zeros(len(sent), bool)
    while free := (chance * sent)[~at_peak].sum():
        common = max(budget - (chance[at_peak] * peak).sum(), 0) / free
        passes = ~at_peak & (most < common)
        if not passes.any():
            break
        at_peak |= passes  # the factor only grows, so these stay at the peak
    return np.minimum(common, most)


@fused_formula
def log1p(x: float) -> float:
    """log(1 + x) for x >= 0, to rounding. Unlike the C library's, a loop over it vectorises.

    With 2^k the power of two nearest to 1 + x, it is k log 2 + 2 artanh(t) for a t below 0.172.
    """
    exponent = np.float64((1 + x) * math.sqrt(2)).view(np.int64) >> 52
    power = np.int64(exponent << 52).view(np.float64)
    t = (x + (1 - power)) / (x + (1 + power))
    u = t * t
    v = u * u
    even = 1 + v * (1 / 5 + v * (1 / 9 + v * (1 / 13 + v * (1 / 17))))
    odd = 1 / 3 + v * (1 / 7 + v * (1 / 11 + v * (1 / 15 + v * (1 / 19))))
    return (exponent - 1023) * math.log(2) + 2 * t * (even + u * odd)


@formula
def received_snr(s10: float, s20: float, q1: float, q2: float, pu1: float, pu2: float) -> float:
    """A - 1 of (20), where q1 and q2 are the users' fresh powers."""
    return s10 * (q1 + pu1) + s20 * (q2 + pu2) + 2 * math.sqrt(s10 * pu1 * (s20 * pu2))


@formula
def terms_of(links: Links[float], powers: Six[float]) -> Terms:
    """The summands of (8)-(13) in one state and subchannel."""
    s10, s20, s12, s21 = links
    p10, p12, pu1, p20, p21, pu2 = powers
    relayed1, relayed2 = s12 * p12 / (1 + s12 * p10), s21 * p21 / (1 + s21 * p20)
    # log(1 + x) + log(1 + y) is log(1 + x + y (1 + x)), which takes one logarithm.
    relayed = relayed1 + relayed2 * (1 + relayed1)
    return Terms(
        a1=log1p(relayed1 + s10 * p10 * (1 + relayed1)),
        a2=log1p(relayed2 + s20 * p20 * (1 + relayed2)),
        b=log1p(relayed + (s10 * p10 + s20 * p20) * (1 + relayed)),
        c=log1p(received_snr(s10, s20, p10 + p12, p20 + p21, pu1, pu2)),
    )


@formula
def numbers_of(links: Links[float], powers: Six[float]) -> Numbers[float]:
    """The summands of (8)-(13) and of (7), in one state and subchannel."""
    a1, a2, b, c = terms_of(links, powers)
    p10, p12, pu1, p20, p21, pu2 = powers
    return Numbers(a1, a2, b, c, p10 + p12 + pu1, p20 + p21 + pu2)


@formula
def put_numbers(out: Floats, k: int, numbers: Numbers[float]) -> None:
    out[0, k], out[1, k], out[2, k], out[3, k], out[4, k], out[5, k] = numbers


@formula
def links_at(links: Floats, i: int, k: int) -> Links[float]:
    """The gains of subchannel `i` and state `k` of a block."""
    return Links(links[0, i, k], links[1, i, k], links[2, i, k], links[3, i, k])


@formula
def powers_at(six: Floats, i: int, k: int) -> Six[float]:
    return Six(six[0, i, k], six[1, i, k], six[2, i, k], six[3, i, k], six[4, i, k], six[5, i, k])


@formula
def put_powers(six: Floats, i: int, k: int, powers: Six[float]) -> None:
    six[0, i, k], six[1, i, k], six[2, i, k], six[3, i, k], six[4, i, k], six[5, i, k] = powers


def mean_terms(links: Floats, six: Floats, chance: Floats) -> Floats:
    """A block's share of the expectations, with one row of `Terms` for each subchannel."""
    sums = np.empty((links.shape[1], len(Terms._fields)))
    _mean_terms(links, six, chance, sums)
    return sums


@kernel
def _mean_terms(links: Floats, six: Floats, chance: Floats, sums: Floats) -> None:
    for i in range(len(sums)):
        total = Terms(0.0, 0.0, 0.0, 0.0)
        for k in range(len(chance)):
            terms = terms_of(links_at(links, i, k), powers_at(six, i, k))
            total = accumulate(total, chance[k], terms)
        sums[i, 0], sums[i, 1], sums[i, 2], sums[i, 3] = total
