"""A sweep over one block of states and subchannels: every best response, and their sums.

A pair of a state and a subchannel is *awake* if it gets any power. At a low SNR few are, so
`gather` packs them together and the rest cost no work. `respond` gives them their six powers, in
the priced units of `theorem1`, and `add_up` takes the expectations.
"""

from typing import NamedTuple

import numpy as np

from .._blocks import Block
from .._compiled import accumulate, formula, kernel
from .._types import Floats, Ints, Pair
from ..rates import Links, Six, links_at, powers_at, put_powers
from . import theorem1
from .sums import FLAT, NO_SUMS, Hessian, Sums, Vector, plus_outer, share_of
from .theorem1 import common_powers, in_s4, is_coupled, is_idle, lemma1_powers, scaled, weights_of


class Awake(NamedTuple):
    """Each subchannel's awake states, packed to the front of arrays shaped like a block."""

    links: Floats  # priced
    chance: Floats
    states: Ints  # where in the block each one comes from
    counts: Ints  # one for each subchannel
    beta: Floats  # one for each subchannel


def gather(
    block: Block, gains: Links[Floats], probability: Floats, scales: Pair, mu2: float, beta: Floats
) -> Awake:
    """The block's awake pairs. `scales` are 1 / lambda, and each subchannel has its `beta`."""
    shape = block.shape
    awake = Awake(
        links=np.empty((4, *shape)),
        chance=np.empty(shape),
        states=np.empty(shape, np.uint64),
        counts=np.zeros(shape[0], np.int64),
        beta=beta,
    )
    _gather(gains, probability, block.states.start, block.subchannels.start, scales, mu2, awake)
    return awake


@kernel
def _gather(
    gains: Links[Floats],
    probability: Floats,
    first_state: int,
    first_subchannel: int,
    scales: Pair,
    mu2: float,
    awake: Awake,
) -> None:
    links, chance, states, counts, beta = awake
    for k in range(chance.shape[1]):
        for i in range(len(beta)):
            at = np.uint64(first_state + k), np.uint64(first_subchannel + i)
            count = np.uint64(counts[i])
            physical = Links(gains.s10[at], gains.s20[at], gains.s12[at], gains.s21[at])
            priced = s10, s20, s12, s21 = scaled(physical, scales[0], scales[1])
            # An idle pair is written too, and then overwritten. That is quicker than a branch.
            links[0, i, count], links[1, i, count] = s10, s20
            links[2, i, count], links[3, i, count] = s12, s21
            chance[i, count], states[i, count] = probability[at[0]], k
            counts[i] += not is_idle(priced, weights_of(mu2, beta[i]))


def scatter(awake: Awake, six: Floats, scales: Floats) -> Floats:
    """Undo `gather`: packed and priced powers as a block of physical ones."""
    powers = np.zeros(six.shape)
    _scatter(awake, six, scales, powers)
    return powers


@kernel
def _scatter(awake: Awake, six: Floats, scales: Floats, powers: Floats) -> None:
    states, counts = awake.states, awake.counts
    for n in range(6):
        scale = scales[n // 3]
        for i in range(len(counts)):
            for k in range(counts[i]):
                powers[n, i, states[i, k]] = scale * six[n, i, k]


def respond(links: Floats, counts: Ints, mu2: float, beta: Floats, coherent: bool = True) -> Floats:
    """The six powers of Theorem 1, for the first `counts` pairs in each row of priced `links`."""
    six = np.empty((6, *links.shape[1:]))
    _respond(links, counts, mu2, beta, coherent, six, np.empty(six.shape[2]))
    return six


@kernel
def _respond(
    links: Floats,
    counts: Ints,
    mu2: float,
    beta: Floats,
    coherent: bool,
    six: Floats,
    coupled: Floats,
) -> None:
    for i in range(len(beta)):
        weights = weights_of(mu2, beta[i])
        # The closed forms hold no loop, so this one can use vector instructions.
        for k in range(counts[i]):
            gains = links_at(links, i, k)
            response = q1, q2, common = theorem1.closed_form(gains, weights, coherent)
            pu1, pu2 = common_powers(gains.s10, gains.s20, common)
            put_powers(six, i, k, lemma1_powers(gains, q1, pu1, q2, pu2))
            coupled[k] = is_coupled(gains.s10, gains.s20, response) & (not in_s4(gains))
        for k in range(counts[i]):
            if coupled[k]:
                gains = s10, s20, s12, s21 = links_at(links, i, k)
                p10, p12, _, p20, p21, _ = powers_at(six, i, k)
                alone = theorem1.Response(p10 + p12, p20 + p21, 0.0)
                s1m, s2n = max(s10, s12), max(s20, s21)
                q1, q2, _ = theorem1.coupled_response(s10, s20, s1m, s2n, weights, alone)
                put_powers(six, i, k, lemma1_powers(gains, q1, 0.0, q2, 0.0))


def add_up(awake: Awake, six: Floats, mu2: float, band: float) -> Floats:
    """The expectations, with one row of `Sums` for each subchannel.

    Where a state jumps from one response to another the dual has a kink. Many small kinks act as
    curvature, so those within the relative distance `band` are counted in the Hessian.
    """
    sums = np.empty((len(awake.beta), len(Sums._fields)))
    _add_up(awake, six, mu2, band if 1 - mu2 < band else 0.0, sums)
    return sums


@kernel
def _add_up(awake: Awake, six: Floats, mu2: float, band: float, sums: Floats) -> None:
    links, chance, _, counts, beta = awake
    for i in range(len(beta)):
        weights, total = weights_of(mu2, beta[i]), NO_SUMS
        for k in range(counts[i]):
            gains, powers = links_at(links, i, k), powers_at(six, i, k)
            share = share_of(gains, weights, powers, beta[i] <= mu2, _tie(gains, powers, band))
            total = accumulate(total, chance[i, k], share)
        for n in range(len(total)):
            sums[i, n] = total[n]


@formula
def _tie(links: Links[float], powers: Six[float], band: float) -> Hessian:
    """At equal priorities, all fresh power in S4 jumps to the user with the better priced link."""
    near = in_s4(links) & (abs(links.s10 - links.s20) < band * links.s10)
    density = (powers.p10 + powers.p20) * (0.5 / band) if near else 0.0
    return plus_outer(FLAT, density, Vector(1.0, -1.0, 0.0))
