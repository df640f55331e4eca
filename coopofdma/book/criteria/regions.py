"""Claims about rates: the shape of the region, and what power control and feedback buy."""

from dataclasses import replace

import numpy as np

import coopofdma as co

from ..._types import Floats
from ...channel import LINKS, Channel
from ...rates import Powers
from ...region import Region
from ...solution import LEEWAY, Solution
from . import Claim, Result, criterion, listed, percent

#: Every traced region has a point for these priorities: user 1 alone, the sum rate, user 2 alone.
PRIORITIES = (1, 0), (1, 1), (0, 1)
#: Both ends of the boundary, and a hair to each side of the sum rate.
EDGES = (1, 0), (1, 1 - 1e-6), (1 - 1e-6, 1), (0, 1)
_ROUNDING = 1e-12  # bits


def reach(region: Region) -> Floats:
    """The greatest R1, sum rate and R2."""
    return np.maximum([region.support(mu) for mu in PRIORITIES], _ROUNDING)  # safe to divide by


def at_each(fractions: Floats) -> str:
    """One fraction for each of `PRIORITIES`, in words."""
    names = "user 1 alone", "the sum rate", "user 2 alone"
    return listed(f"{percent(x)} for {name}" for x, name in zip(fractions, names, strict=True))


@criterion("power-control", "observation", "Section V, Fig. 2")
def power_control(optimal: Region, constant: Region) -> Result:
    """Power control brings a major gain.

    Optimal powers add at least 25% to each rate of InterSCE with the best constant powers.
    """
    gains = reach(optimal) / reach(constant) - 1
    return Result(f"They add {at_each(gains)}.", cases=3, margins=gains - 0.25)


@criterion("one-bit", "observation", "Section V, Fig. 2")
def one_bit(limited: Region, optimal: Region, constant: Region) -> Result:
    """Even one bit of feedback per power brings a large gain.

    One bit adds at least 12.5% to each rate of constant powers. That is half of the 25% that we
    take as a major gain.
    """
    gains, full = (reach(region) / reach(constant) - 1 for region in (limited, optimal))
    measured = f"Exact powers add {percent(full[1])} to the sum rate. One bit adds {at_each(gains)}"
    return Result(f"{measured}.", cases=3, margins=gains - 0.125)


@criterion("two-bits", "observation", "Section V")
def two_bits(limited: Region, optimal: Region, constant: Region) -> Result:
    """Two bits per power are nearly as good as knowing the channel.

    Two bits lose at most 5% of each rate that exact powers reach.
    """
    losses, fixed = (1 - reach(region) / reach(optimal) for region in (limited, constant))
    measured = f"Constant powers lose {percent(fixed[1])} of the sum rate. Two bits lose "
    return Result(f"{measured}{at_each(losses)}.", cases=3, margins=0.05 - losses)


@criterion("diversity", "observation", "Section V")
def diversity(
    together: float, alone: float, alone_on_a_share: float, subchannels: int | None = None
) -> Result:
    """Power control gains so much because OFDMA adds diversity.

    Power control must add a greater share to the sum rate of constant powers when the subchannels
    are used together than when each is used alone. We make that comparison twice: once a lone
    subchannel gets the whole budgets, and once it gets an even part of them.

    The arguments are the relative gains in sum rate from power control.
    """
    if subchannels == 1:
        return Result("There is only one subchannel.", cases=0)
    leads = np.round([together - alone, together - alone_on_a_share], 6) + 0.0
    return Result(
        f"Power control adds {percent(together)} when they are used together. It adds "
        f"{percent(alone)} to lone subchannels with the whole budgets, and "
        f"{percent(alone_on_a_share)} with an even part. We judge the first figure's lead over "
        "each of the other two.",
        cases=2,
        met=leads > 0,
        margins=leads,
    )


@criterion("adaptive-use", "observation", "Section V")
def adaptive_use(channel: Channel, powers: Powers) -> Result:
    """A subchannel changes its task as the channel fades.

    At the best sum rate, some subchannel switches its direct, inter-user and common codewords on
    and off: each is on in 1% to 99% of the states.
    """
    tasks = np.array([powers.p10 + powers.p20, powers.p12 + powers.p21, powers.pu1 + powers.pu2])
    shares = channel.probability @ (tasks > LEEWAY * tasks.max())  # a row for each task
    switching = np.minimum(shares, 1 - shares)
    best = switching.min(axis=0).argmax()
    direct, relayed, common = map(percent, shares[:, best])
    return Result(
        f"On subchannel {best + 1}, the direct codewords are on in {direct} of the states, the "
        f"inter-user ones in {relayed} and the common one in {common}.",
        cases=3 if channel.states > 1 else 0,
        margins=switching[:, best] - 0.01,
    )


@criterion("s4-rare", "observation", "Section IV, footnote")
def s4_is_rare(channel: Channel) -> Result:
    """In practice the class S₄ is rare.

    It covers at most 5% of the states, averaged over the subchannels. In Rayleigh fading that is
    so if, on every subchannel, each user's mean gain to its partner is at least 3.5 times (5.4 dB
    above) its direct one.
    """
    share = (channel.probability @ (co.classify(channel) == 4)).mean()
    return Result(f"It covers {percent(share)}.", cases=1, margins=[0.05 - share])


@criterion("s4-cheap", "observation", "Section IV, footnote")
def s4_is_cheap(
    optimal: Region, unrestricted: list[Solution], channel: Channel | None = None
) -> Result:
    """Sending direct in the class S₄ costs little of the sum rate.

    The sum rate is at most 1% below an upper bound that allows every choice of codewords.

    `unrestricted` holds solutions with `s4="optimal"`, one of them for the priorities (1, 1).
    """
    if channel and not (co.classify(channel) == 4).any():
        return Result(r"No state is in $\mathcal S_4$.", cases=0)
    (bound,) = (solution.upper_bound for solution in unrestricted if solution.mu == (1, 1))
    loss = 1 - optimal.support((1, 1)) / bound
    rounded_up = np.ceil(max(loss, 1e-9) * 1e5) / 1e5
    return Result(f"It loses at most {percent(rounded_up)}.", cases=1, margins=[0.01 - loss])


@criterion("inter-contains-intra", "theorem", "Section IV")
def contains(inter: Region, intra: Region) -> Result:
    """InterSCE's region contains IntraSCE's.

    IntraSCE's best weighted rate never exceeds InterSCE's by one part in a million.
    """
    lines = [(intra.support(mu), inter.support(mu)) for mu in inter.mu]
    ratios = [inner / max(outer, 1e-300) for inner, outer in lines if inner or outer]
    worst = max(ratios, default=0)
    measured = f"The rate of IntraSCE is {worst:.5%} of InterSCE's."
    return Result(measured, cases=len(ratios), margins=[1 + LEEWAY - worst])


def strictly_convex(fading: str, at_edges: list[Solution]) -> Claim:
    """`at_edges` holds the solutions for `EDGES`, or for the first three of them."""
    claim, name = _has_no_face(at_edges), f"convex-{fading.lower()}"
    first = None if name == "convex-rayleigh" else "convex-rayleigh"  # the paper says it once
    return replace(claim, name=name, claim=claim.claim.format(fading), counted_with=first)


@criterion("convex", "theorem", "Section IV-A")
def _has_no_face(at_edges: list[Solution]) -> Result:
    """In {} fading the rate region is strictly convex.

    We look for a straight piece of the boundary where a pentagon has one: at an axis, and at the
    sum rate. None may be longer than 1% of the greatest sum rate. The paper's method needs only
    convexity ([note 7](notes-on-the-paper.ipynb#note-flat)).
    """
    lower, upper = (np.array(solution.rates) for solution in at_edges if min(solution.mu) > 0)
    free = max(x.rates[np.argmin(x.mu)] for x in at_edges if min(x.mu) == 0)
    pieces = np.array([free, np.linalg.norm(upper - lower)]) / lower.sum()
    measured = "The straight piece is {:.0%} of the sum rate at an axis, and {:.2%} in the middle."
    return Result(measured.format(*pieces), cases=1, margins=0.01 - pieces)


@criterion("lemma-1", "theorem", "Section IV, Lemma 1")
def lemma_1(channel: Channel, rng: np.random.Generator) -> Result:
    r"""For the best sum rate, a user needs only one of its two fresh codewords.

    We split random fresh powers at random between the two codewords. Outside $\mathcal S_4$, that
    must raise no rate bound above the lemma's choice. In $\mathcal S_4$, it must not beat the sum
    rate of the best of the lemma's three options.
    """
    rule = _sends_direct(channel)
    fresh, common = rng.exponential(size=(2, *rule.shape))
    split = rng.beta(0.5, 0.5, size=rule.shape)  # often near an end, where a rival would be
    mixed = _terms(channel, fresh, split, common)
    options = [_terms(channel, fresh, np.c_[option], common)[2] for option in [*np.eye(2), [1, 1]]]
    ahead = np.where(
        rule.all(axis=0),
        mixed[2] - np.max(options, axis=0),
        (mixed - under_lemma_1(channel, fresh, common)).max(axis=0),
    )
    return _worst_trial(channel, ahead, "The random split is ahead")


@criterion("concave", "theorem", "Section IV")
def concave(channel: Channel, rng: np.random.Generator) -> Result:
    """Under Lemma 1 the rate bounds are concave in the powers.

    Halfway between two random sets of powers, no term of (11)–(13) is below the mean of its values
    at the two.
    """
    ends = rng.exponential(size=(2, 2, 2, channel.s10.size))
    first, last, middle = (under_lemma_1(channel, *x) for x in (*ends, ends.mean(axis=0)))
    dip = ((first + last) / 2 - middle).max(axis=0)
    return _worst_trial(channel, dip, "A term dips")


def each_term(channel: Channel, six: Floats) -> Floats:
    """a1, a2, b and c of the six powers in every state and subchannel, shaped (4, pairs)."""
    s10, s20, s12, s21 = (getattr(channel, link).reshape(1, -1) for link in LINKS)
    terms = co.rate_terms(Channel(s10, s20, s12, s21), Powers(*six.reshape(6, 1, -1)))
    return np.array([terms.a1, terms.a2, terms.b, terms.c])


def under_lemma_1(channel: Channel, fresh: Floats, common: Floats) -> Floats:
    """`each_term`, with each user's `fresh` power on the codeword that Lemma 1 picks."""
    return _terms(channel, fresh, _sends_direct(channel), common)


def _terms(channel: Channel, fresh: Floats, direct: Floats, common: Floats) -> Floats:
    """`direct` is the part of each user's `fresh` power that it sends to the receiver."""
    return each_term(channel, np.stack([fresh * direct, fresh * (1 - direct), common], axis=1))


def _sends_direct(channel: Channel) -> Floats:
    return np.array([channel.s12 <= channel.s10, channel.s21 <= channel.s20], float).reshape(2, -1)


def _worst_trial(channel: Channel, excess: Floats, what: str) -> Result:
    """`excess` is by how much each state and subchannel breaks a statement."""
    live, worst = np.any([getattr(channel, link) for link in LINKS], axis=0), excess.max()
    size = (
        f"{worst:.2g} bits" if worst > _ROUNDING else "at most $10^{-12}$ bits, which is rounding"
    )
    return Result(f"{what} by {size}.", cases=live.sum(), margins=[_ROUNDING - worst])
