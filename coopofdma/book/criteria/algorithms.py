"""Claims about the paper's two algorithms. Subgradient runs must use all their iterations."""

import math

import numpy as np

from ..._compiled import Array
from ...solution import Solution
from . import Claim, percent

Race = tuple[Solution, Solution]  # the iterative and the subgradient method, on one problem


def shortfall(run: Solution, optimum: Solution) -> Array:
    """How far the best value so far lies below the optimum, as a fraction, along `run.history`."""
    return 1 - run.history.value / optimum.upper_bound


def cost(run: Solution, optimum: Solution, target: float, unit: str = "seconds") -> float:
    """The time, or the `"iteration"`, at which the shortfall first falls to `target`."""
    spent = getattr(run.history, unit)[shortfall(run, optimum) <= target]
    return float(spent[0]) if spent.size else math.inf


def _final(races: list[Race]) -> Array:
    return np.array([1 - slow.value / fast.value for fast, slow in races])


def iterative_is_optimal(runs: list[Solution], by_newton: list[Solution]) -> Claim:
    worst = max(abs(1 - a.value / b.upper_bound) for a, b in zip(runs, by_newton, strict=True))
    return Claim(
        "iterative-optimal", "Section IV-B", "The iterative algorithm converges to the optimum.",
        "At each priority tried, it ends within one part in a million of the upper bound that "
        "another method finds. (It has our two repairs: the rounds repeat, and $R_2 \\ge 0$.)",
        f"The largest difference is {worst:.0e}, over {len(runs)} priorities.",
        [worst <= 1e-6],
    )  # fmt: skip


def subgradient_converges(race: Race) -> Claim:
    fast, slow = race
    marks = np.ceil(slow.iterations / np.array([100, 10, 1]))
    short = shortfall(slow, fast)[np.searchsorted(slow.history.iteration, marks)]
    return Claim(
        "subgradient-converges", "Section IV-A", "The subgradient method converges to the optimum.",
        "Its shortfall at least halves with each of the last two tenfold increases in iterations, "
        "and ends below 1%.",
        f"The shortfall is {percent(*short)} after a hundredth, a tenth and all of "
        f"{slow.iterations:,} iterations.",
        [bool((short[1:] <= short[:-1] / 2).all()), short[-1] < 0.01],
    )  # fmt: skip


def still_short(races: list[Race]) -> Claim:
    """`races` are for `regions.PRIORITIES`."""
    short = _final(races)
    return Claim(
        "subgradient-short", "Section V, Fig. 2",
        "In Rayleigh fading the subgradient method is still short when stopped, most of all near "
        "the sum rate.",
        "It is below the iterative algorithm for user 1 alone, the sum rate and user 2 alone; at "
        "the sum rate by more than the 0.1% that the paper calls negligible; and there by most.",
        f"After {races[0][1].iterations:,} iterations it is "
        f"{percent(*short.round(8) + 0.0)} short.",  # adding 0 drops the sign of -0
        [short.min() > 0, short[1] > 1e-3, short.argmax() == 1],
    )  # fmt: skip


def nearly_coincide(races: list[Race]) -> Claim:
    """The first race is for equal priorities."""
    short = _final(races)
    return Claim(
        "subgradient-close", "Section V, Figs. 4 and 7",
        "In uniform fading the subgradient method ends within about 0.1% of the optimum.",
        "It is at most 0.15% short: at equal priorities, and at every other priority tried.",
        f"After {races[0][1].iterations:,} iterations it is {percent(short[0])} short, and at "
        f"worst {percent(short[1:].max())} at the others.",
        [short[0] <= 1.5e-3, short[1:].max() <= 1.5e-3],
    )  # fmt: skip


def much_faster(races: list[Race]) -> Claim:
    ratios = [
        slow.history.seconds[-1] / cost(fast, fast, max(shortfall(slow, fast)[-1], fast.gap))
        for fast, slow in races
    ]
    return Claim(
        "iterative-faster", "Sections IV-B and V, Fig. 3",
        "The iterative algorithm is much faster than the subgradient method.",
        "It reaches the subgradient method's final accuracy in a tenth of the time or less, at "
        "each priority tried.",
        f"It is {' and '.join(f'{ratio:.1f}' for ratio in ratios)} times as fast.",
        [ratio >= 10 for ratio in ratios], timing=True,
    )  # fmt: skip


def independent_of_n(growing: dict[int, Solution], fixed: dict[int, Solution]) -> Claim:
    """The iterative algorithm's runs by N, with budgets that grow with N and that do not."""
    counts = [[run.iterations for run in runs.values()] for runs in (growing, fixed)]
    sizes, first, second = (", ".join(map(str, row)) for row in (growing, *counts))
    return Claim(
        "iterations-and-n", "Section VI",
        "The iterative algorithm's iteration count does not depend on the number of subchannels.",
        "The most rounds for any $N$ are at most twice the fewest: both when the budgets grow with "
        "$N$, and when they are fixed.",
        f"For $N$ = {sizes}, it takes {first} and {second} rounds.",
        [max(row) <= 2 * min(row) for row in counts],
    )  # fmt: skip


def scales_better(fewest: Race, most: Race) -> Claim:
    """The races are on the fewest and the most subchannels."""
    counts = [
        [min(cost(run, race[0], 0.01, "iteration"), run.iterations) for run in race]
        for race in (fewest, most)
    ]
    before, after = (steps / rounds for rounds, steps in counts)
    small, large = (fast.powers.pu1.shape[1] for fast, _ in (fewest, most))
    return Claim(
        "scales-better", "Sections IV-A and IV-B",
        "More subchannels burden the subgradient method more than the iterative algorithm.",
        "An iteration of either takes work in proportion to $N$, so count them. To come within 1%, "
        "the subgradient steps per iterative round at least double from the least $N$ to the most.",
        f"They go from {before:.1f} at $N$ = {small} to {after:.1f} at $N$ = {large}.",
        [after >= 2 * before],
    )  # fmt: skip
