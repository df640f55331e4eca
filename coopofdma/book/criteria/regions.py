"""Claims about rates: the shape of the region, and what power control and feedback buy."""

import numpy as np

import coopofdma as co

from ..._compiled import Array
from ...channel import Channel
from ...rates import Powers
from ...region import Region
from ...solution import Solution
from . import Claim, percent

#: Every traced region has a point for these priorities: user 1 alone, the sum rate, user 2 alone.
PRIORITIES = (1, 0), (1, 1), (0, 1)
_EACH = "for user 1 alone, the sum rate and user 2 alone"
#: Both ends of the boundary, and a hair to each side of the sum rate.
EDGES = (1, 0), (1, 1 - 1e-6), (1 - 1e-6, 1), (0, 1)


def _reach(region: Region) -> Array:
    return np.array([region.support(mu) for mu in PRIORITIES])


def contains(inter: Region, intra: Region) -> Claim:
    ratios = [intra.support(mu) / inter.support(mu) for mu in inter.mu]
    return Claim(
        "inter-contains-intra", "Section IV", "InterSCE's region contains IntraSCE's.",
        "No boundary point of IntraSCE lies beyond a supporting line of InterSCE, to one part in a "
        "million.",
        f"IntraSCE reaches {min(ratios):.1%} to {max(ratios):.1%} of the way to those lines.",
        [max(ratios) <= 1 + 1e-6],
    )  # fmt: skip


def strictly_convex(fading: str, at_edges: list[Solution]) -> Claim:
    """`at_edges` holds the solutions for `EDGES`."""
    right, lower, upper, top = (np.array(solution.rates) for solution in at_edges)
    pieces = np.array([right[1], np.linalg.norm(upper - lower), top[0]]) / lower.sum()
    return Claim(
        f"convex-{fading.lower()}", "Section IV-A",
        f"The rate region is strictly convex, here in {fading} fading.",
        "The boundary has no straight piece longer than 1% of the sum rate, in the three places "
        "where a pentagon has one: at the $R_1$ axis, at the sum rate and at the $R_2$ axis.",
        f"The pieces measure {percent(*pieces.round(4))} of the sum rate.",
        list(pieces <= 0.01),
    )  # fmt: skip


def power_control(optimal: Region, constant: Region) -> Claim:
    gains = _reach(optimal) / _reach(constant) - 1
    return Claim(
        "power-control", "Section V, Fig. 2", "Power control brings a major gain.",
        f"InterSCE gains at least 25% over its best constant powers, {_EACH}.",
        f"It gains {percent(*gains)}.",
        list(gains >= 0.25),
    )  # fmt: skip


def diversity(together: float, alone: float, alone_on_a_share: float) -> Claim:
    """The arguments are the relative gains in sum rate from power control."""
    return Claim(
        "diversity", "Section V", "Power control gains so much because OFDMA adds diversity.",
        "Power control adds more to the sum rate, in proportion, than on the subchannels one at a "
        "time: both when each has the whole budgets, and when each has an even share.",
        f"It adds {percent(together)}, against {percent(alone)} and {percent(alone_on_a_share)}.",
        [together > alone, together > alone_on_a_share],
    )  # fmt: skip


def _kept(limited: Region, optimal: Region, constant: Region) -> Array:
    gain = _reach(optimal) - _reach(constant)
    return (_reach(limited) - _reach(constant)) / np.maximum(gain, 1e-12)


def one_bit(limited: Region, optimal: Region, constant: Region) -> Claim:
    kept = _kept(limited, optimal, constant)
    return Claim(
        "one-bit", "Section V, Fig. 2", "One bit of feedback per power keeps much of the gain.",
        f"It keeps at least half of what power control adds, {_EACH}.",
        f"It keeps {percent(*kept)}.",
        list(kept >= 0.5),
    )  # fmt: skip


def two_bits(limited: Region, optimal: Region, constant: Region) -> Claim:
    kept = _kept(limited, optimal, constant)
    return Claim(
        "two-bits", "Section V", "Two bits per power are nearly as good as knowing the channel.",
        f"They keep at least 90% of what power control adds, {_EACH}.",
        f"They keep {percent(*kept)}.",
        list(kept >= 0.9),
    )  # fmt: skip


def adaptive_use(channel: Channel, powers: Powers) -> Claim:
    tasks = powers.p10 + powers.p20, powers.p12 + powers.p21, powers.pu1 + powers.pu2
    least = np.array(
        [(channel.probability @ (task > 1e-6 * np.max(tasks))).min() for task in tasks]
    )
    return Claim(
        "adaptive-use", "Section V", "A subchannel changes its task as the channel fades.",
        "At the best sum rate, every subchannel carries direct, inter-user and common codewords, "
        "each in at least 1% of the states.",
        f"The least shares on any subchannel are {percent(*least)}.",
        list(least >= 0.01),
    )  # fmt: skip


def s4_is_rare(channel: Channel) -> Claim:
    share = (channel.probability @ (co.classify(channel) == 4)).mean()
    return Claim(
        "s4-rare", "Section IV, footnote", r"The class $\mathcal S_4$ is rare.",
        "It covers at most 5% of the states, averaged over the subchannels.",
        f"It covers {percent(share)}.",
        [share <= 0.05],
    )  # fmt: skip


def s4_is_cheap(optimal: Region, unrestricted: list[Solution]) -> Claim:
    """`unrestricted` holds the solutions with `s4="optimal"` for `PRIORITIES`."""
    losses = 1 - _reach(optimal) / [solution.upper_bound for solution in unrestricted]
    return Claim(
        "s4-cheap", "Section IV, footnote", r"Sending direct in $\mathcal S_4$ costs little.",
        f"It falls at most 1% below the upper bound over all six powers, {_EACH}.",
        f"It loses at most {percent(*np.ceil(np.maximum(losses, 1e-9) * 1e5) / 1e5)}.",
        list(losses <= 0.01),
    )  # fmt: skip


def _terms(channel: Channel, fresh: Array, direct: Array, common: Array) -> Array:
    """a1, a2, b and c in every state and subchannel. `direct` is the part of `fresh` so sent."""
    links = channel.s10, channel.s20, channel.s12, channel.s21
    s10, s20, s12, s21 = (gain.reshape(1, -1) for gain in links)
    six = np.stack([fresh * direct, fresh * (1 - direct), common], axis=1).reshape(6, 1, -1)
    return np.array(list(vars(co.rate_terms(Channel(s10, s20, s12, s21), Powers(*six))).values()))


def _sends_direct(channel: Channel) -> Array:
    return np.array([channel.s12 <= channel.s10, channel.s21 <= channel.s20], float).reshape(2, -1)


def lemma_1(channel: Channel, rng: np.random.Generator) -> Claim:
    rule = _sends_direct(channel)
    fresh, common = rng.exponential(size=(2, *rule.shape))
    mixed = _terms(channel, fresh, rng.uniform(size=rule.shape), common)
    in_s4 = rule.all(axis=0)
    beaten = (mixed > _terms(channel, fresh, rule, common) + 1e-12)[:, ~in_s4].any(axis=0)
    options = [_terms(channel, fresh, np.c_[option], common)[2] for option in [*np.eye(2), [1, 1]]]
    beaten_in_s4 = (mixed[2] > np.max(options, axis=0) + 1e-12)[in_s4]
    return Claim(
        "lemma-1", "Section IV, Lemma 1", "A user needs only one of its two fresh codewords.",
        r"Split random fresh powers at random. Outside $\mathcal S_4$, that raises no rate bound "
        r"above the lemma's choice. In $\mathcal S_4$, it never beats the sum rate of the best of "
        "the lemma's three options.",
        f"It wins {beaten.sum():,} of {beaten.size:,} and {beaten_in_s4.sum():,} of "
        f"{beaten_in_s4.size:,} trials.",
        [not beaten.any(), not beaten_in_s4.any()],
    )  # fmt: skip


def concave(channel: Channel, rng: np.random.Generator) -> Claim:
    rule = _sends_direct(channel)
    ends = rng.exponential(size=(2, 2, *rule.shape))
    first, last, middle = (_terms(channel, q, rule, pu) for q, pu in (*ends, ends.mean(axis=0)))
    dips = (middle < (first + last) / 2 - 1e-12).any(axis=0)
    return Claim(
        "concave", "Section IV", "Under Lemma 1 the rate bounds are concave in the powers.",
        "Halfway between two random sets of powers, no term of (11)–(13) is below the mean of its "
        "values at the two.",
        f"A term is below in {dips.sum():,} of {dips.size:,} trials.",
        [not dips.any()],
    )  # fmt: skip
