"""The observations of Fig. 2 and the gains behind them, on a sample of fading, with their errors.

The errors come from a bootstrap: the states get random weights, and everything is judged again.
An optimal policy need not be designed again, because to first order an optimum moves as the mean
of its Lagrangian does. A codebook must be: it is no optimum, and its levels can jump.
The gain of cooperation compares two optima, so on a sample its error is that of `sampling`.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import coopofdma as co

from ..._types import Floats, Pair
from ...by_state import is_sample
from ...channel import LINKS, Channel
from ...rates import BITS, Powers
from ...region import Region
from ...sampling import contributions, gain_error, margin
from ...solution import Solution
from . import Claim, regions
from .regions import PRIORITIES

MOST_APART = 8  # subchannels that the test of diversity solves one at a time
_REPLICAS = 30  # of the bootstrap
_BASELINES = {"cooperation": "no cooperation", "power control": "constant"}  # of each idea's gain
_GAINS: list[tuple[str, Pair]] = [(source, mu) for source in _BASELINES for mu in PRIORITIES]


class Estimate(NamedTuple):
    """A fraction, and the half-width of its 95% confidence interval."""

    value: float
    error: float

    def __str__(self) -> str:
        return f"{100 * self.value:z.1f} ± {100 * self.error:.1f}%"


class Observed(NamedTuple):
    """The claims by name, and the gains by "cooperation" or "power control" and the priorities."""

    claims: dict[str, Claim]
    gains: dict[tuple[str, Pair], Estimate]


def observe(
    channel: Channel,
    power: Pair,
    seed: int,
    traced: Mapping[str, Region] | None = None,
    redesigns: int = 8,
) -> Observed:
    """Judge the observations on `channel`, and measure what cooperation and power control gain.

    Each region is found at `regions.PRIORITIES` alone, unless `traced` has it under its name:
    "optimal", "constant", "one bit", "two bits" or "no cooperation". New codebooks are costly, so
    only the first `redesigns` of the 30 replicas get them.
    """
    study = _Study(channel, power)
    rng = np.random.default_rng([seed, 1])  # a stream of its own, apart from the fading
    weights = channel.probability * rng.exponential(size=(_REPLICAS, channel.states))
    replicas = [replace(channel, probability=row / row.sum()) for row in weights]
    samples = [(channel, study.regions(channel) | dict(traced or {}))]
    samples += [(replica, study.regions(replica)) for replica in replicas]

    judged = {}
    for judge, count in (study.claims, _REPLICAS), (study.feedback_claims, redesigns):
        for claim, *again in zip(*(judge(*x) for x in samples[: 1 + count]), strict=True):
            judged[claim.name] = claim.with_errors(_error([other.margins for other in again]))
    gains, *others = (_gains(found) for _, found in samples)
    errors = dict(zip(_GAINS, _error(others), strict=True))
    if is_sample(channel):
        errors |= {("cooperation", mu): x for mu, x in study.cooperation_errors.items()}
    estimates = {key: Estimate(gain, errors[key]) for key, gain in zip(_GAINS, gains, strict=True)}
    return Observed(judged, estimates)


def narrowed(channel: Channel, power: Pair, most: int = MOST_APART) -> tuple[Channel, Pair]:
    """At most `most` subchannels, evenly spread, with their share of the budgets."""
    if channel.subchannels <= most:
        return channel, power
    kept = np.linspace(0, channel.subchannels - 1, most).round().astype(int)
    share = most / channel.subchannels
    return _columns(channel, kept.tolist()), (share * power[0], share * power[1])


class _Study:
    """The policies that the observations need, each as a score for every state of one sample.

    The mean of a policy's scores, under any weights on the states, is its rate to first order.
    """

    def __init__(self, channel: Channel, power: Pair) -> None:
        self.power, deaf = power, channel.without_cooperation()
        best, alone = ([co.solve(x, mu, power) for mu in PRIORITIES] for x in (channel, deaf))
        optimal, constant = np.stack([_with_and_without_control(channel, x) for x in best], axis=1)
        apart = np.array([contributions(x) for x in alone])
        self.scores = {"optimal": optimal, "constant": constant, "no cooperation": apart}
        self.best = best[1].powers
        self.cooperation_errors = {
            new.mu: margin(gain_error(new, old))
            for new, old in zip(best, alone, strict=True)
            if old.value > 0
        }

        with warnings.catch_warnings(action="ignore", category=co.ConvergenceWarning):
            self.free = co.solve(channel, (1, 1), power, s4="optimal", tolerance=1e-5)
        self.free_score = contributions(self.free)

        # The sum rate with and without power control: on the subchannels together, one at a time
        # on the whole budgets, and one at a time on a share of them.
        few, budgets = narrowed(channel, power)
        singles = [_columns(few, [i]) for i in range(few.subchannels)]
        self.control = [np.array([optimal[1], constant[1]])]
        if few is not channel:
            self.control = [_with_and_without_control(few, co.solve(few, power=budgets))]
        for part in budgets, np.divide(budgets, len(singles)):
            each = [_with_and_without_control(x, co.solve(x, power=part)) for x in singles]
            self.control.append(np.sum(each, axis=0))

    def regions(self, sample: Channel) -> dict[str, Region]:
        return {name: _pentagon(x @ sample.probability) for name, x in self.scores.items()}

    def claims(self, sample: Channel, found: Mapping[str, Region]) -> list[Claim]:
        """The claims on exact powers, with the states weighted as they are in `sample`."""
        weights = sample.probability
        best, fixed = (np.array(self.control) @ weights).T
        together, alone, on_a_share = best / fixed - 1
        bound = self.free.upper_bound * float(self.free_score @ weights) / self.free.value
        return [
            regions.power_control(found["optimal"], found["constant"]),
            regions.diversity(together, alone, on_a_share, sample.subchannels),
            regions.adaptive_use(sample, self.best),
            regions.s4_is_rare(sample),
            regions.s4_is_cheap(found["optimal"], [replace(self.free, upper_bound=bound)], sample),
        ]

    def feedback_claims(self, sample: Channel, found: Mapping[str, Region]) -> list[Claim]:
        """The claims on feedback, with codebooks designed for `sample`."""

        def rate(mu: Pair, bits: int) -> float:
            powers = co.design_codebook(sample, mu, self.power, bits).policy(sample)
            return float(np.dot(mu, co.rate_bounds(sample, powers).corner(mu)))

        claims = []
        for bits, name, test in (1, "one bit", regions.one_bit), (2, "two bits", regions.two_bits):
            limited = found.get(name) or _pentagon(np.array([rate(mu, bits) for mu in PRIORITIES]))
            claims.append(test(limited, found["optimal"], found["constant"]))
        return claims


def _with_and_without_control(channel: Channel, best: Solution) -> Floats:
    constant = co.constant_powers(channel, best.mu, best.power)
    return np.array([contributions(best), _score(channel, constant, best)])


def _score(channel: Channel, powers: Powers, optimum: Solution) -> Floats:
    """What `contributions` is for an optimum, for the best powers of a narrower class.

    The priorities are those of `optimum`, whose multipliers stand in for the policy's own.
    """
    each = powers.p10, powers.p12, powers.pu1, powers.p20, powers.p21, powers.pu2
    six = np.array([np.broadcast_to(p, channel.shape) for p in each])
    a1, a2, b, c = regions.each_term(channel, six).reshape(4, *channel.shape).sum(axis=2)
    fresh, prices = (a1, b, a2)[PRIORITIES.index(optimum.mu)], optimum.multipliers
    spent = prices.lambda1 * six[:3].sum(axis=(0, 2)) + prices.lambda2 * six[3:].sum(axis=(0, 2))
    lagrangian = (1 - prices.beta) * fresh + prices.beta * c - BITS * spent
    rate = min(fresh @ channel.probability, c @ channel.probability)
    return rate + lagrangian - lagrangian @ channel.probability


def _pentagon(reach: Floats) -> Region:
    """A region with these greatest R1, sum rate and R2."""
    r1, total, r2 = np.maximum(reach, 0)
    normals = np.array([(0, 1), (1, 1), (1, 1), (1, 0)])
    return Region(co.RateBounds(r1, r2, total).vertices, normals)


def _gains(found: Mapping[str, Region]) -> list[float]:
    """What the optimum gains over each baseline at each priority, in the order of `_GAINS`."""
    baselines = np.array([regions.reach(found[name]) for name in _BASELINES.values()])
    return (regions.reach(found["optimal"]) / baselines - 1).ravel().tolist()


def _columns(channel: Channel, kept: list[int]) -> Channel:
    s10, s20, s12, s21 = (getattr(channel, link)[:, kept] for link in LINKS)
    return Channel(s10, s20, s12, s21, channel.probability)


def _error(replicas: Sequence[Sequence[float]]) -> list[float]:
    """The half-width of each column's 95% interval, by Student's t."""
    return [margin(float(x), len(replicas)) for x in np.std(replicas, axis=0, ddof=1)]
