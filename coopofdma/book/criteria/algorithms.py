"""Claims about the paper's two algorithms."""

import math

import numpy as np

from ..._types import Floats
from ...solution import LEEWAY, Solution
from . import Result, criterion, listed, percent

Race = tuple[Solution, Solution]  # the iterative and the subgradient method, on one problem


def shortfall(run: Solution, optimum: Solution) -> Floats:
    """How far the best value so far lies below the optimum, as a fraction, along `run.history`."""
    return np.maximum(1 - run.history.value / optimum.upper_bound, 0)


def cost(run: Solution, optimum: Solution, target: float, unit: str = "seconds") -> float:
    """The time, or the `"iteration"`, at which the shortfall first falls to `target`."""
    spent = getattr(run.history, unit)[shortfall(run, optimum) <= target]
    return float(spent[0]) if spent.size else math.inf


def lead(race: Race) -> float:
    """How many times as fast the iterative algorithm reaches the other's final accuracy."""
    fast, slow = race
    return cost(slow, fast, _accuracy(race)) / cost(fast, fast, _accuracy(race))


def _accuracy(race: Race) -> float:
    """The least shortfall that both methods reach."""
    fast, slow = race
    return max(shortfall(slow, fast)[-1], shortfall(fast, fast)[-1])


def _lead_in_words(race: Race) -> str:
    """A lead depends much on the accuracy at which it is taken, so the two go together."""
    return f"{lead(race):.1f} times as fast to within {100 * _accuracy(race):.2g}% of the optimum"


def _final(races: list[Race]) -> Floats:
    """How far the subgradient method ends below the other, which it can pass by a tolerance."""
    return np.array([max(1 - slow.value / fast.value, 0) for fast, slow in races])


@criterion("iterative-optimal", "theorem", "Section IV-B", mended=True)
def iterative_is_optimal(
    runs: list[Solution], by_newton: list[Solution], limit: int = 20_000
) -> Result:
    r"""The iterative algorithm converges to the optimum.

    It ends within one part in a million of the upper bound that Newton's method finds. Every run
    counts, also one that we cut off after 20,000 rounds.
    We add $R_2 \ge 0$ to problem (14), which omits it
    ([note 1](notes-on-the-paper.ipynb#note-r2)).

    Repair: Repeat the users' turns until they settle, and read the innermost "while" as "if"
    ([note 3](notes-on-the-paper.ipynb#note-loops)).
    """
    miss = max(abs(1 - x.value / best.upper_bound) for x, best in zip(runs, by_newton, strict=True))
    rounds = max(run.iterations for run in runs)
    measured = f"The run is {1e6 * miss:,.2f} parts in a million short after {rounds:,} rounds."
    return Result(measured, cases=len(runs), margins=[1 - miss / LEEWAY, 1 - rounds / limit])


@criterion("subgradient-converges", "theorem", "Section IV-A", mended=True)
def subgradient_converges(race: Race) -> Result:
    r"""The subgradient method converges to the optimum.

    With our step sizes, it ends within 1% of the optimum. Every run counts, also one that we cut
    off after a million steps. We add $R_2 \ge 0$ to problem (14), which omits it
    ([note 1](notes-on-the-paper.ipynb#note-r2)).
    """
    fast, slow = race
    last = shortfall(slow, fast)[-1]
    measured = f"The run ends {percent(last)} below the optimum after {slow.iterations:,} steps."
    return Result(measured, cases=1, margins=[0.01 - last])


@criterion("subgradient-short", "speed", "Section V, Fig. 2")
def still_short(races: list[Race]) -> Result:
    """In Rayleigh fading the subgradient method stops short, most of all at the sum rate.

    It ends below the iterative algorithm for user 1 alone, the sum rate and user 2 alone. At the
    sum rate it is furthest below, and by more than the 0.1% that the paper calls negligible.

    `races` are for `regions.PRIORITIES`.
    """
    short = _final(races)
    first, both, second = (f"{100 * x:.2g}%" for x in short)  # however small: any counts
    return Result(
        f"After {races[1][1].iterations:,} iterations it is short by {first} for user 1 alone, "
        f"{both} for the sum rate and {second} for user 2 alone.",
        cases=len(races),
        met=[short.min() > 0, short[1] > 1e-3, short.argmax() == 1],
    )


@criterion("subgradient-close", "speed", "Section V, Figs. 4 and 7")
def nearly_coincide(races: list[Race]) -> Result:
    """In uniform fading the subgradient method ends within about 0.1% of the optimum.

    It ends at most 0.15% below the optimum, at equal priorities and at every other priority tried.

    The first race is for equal priorities.
    """
    short = _final(races)
    return Result(
        f"After {races[0][1].iterations:,} iterations it is {percent(short[0])} short at equal "
        f"priorities, and at most {percent(short[1:].max())} short at the others.",
        cases=len(races),
        met=[short[0] <= 1.5e-3, short[1:].max() <= 1.5e-3],
    )


@criterion("iterative-faster", "speed", "Sections IV-B and V, Fig. 3", timing=True)
def much_faster(races: list[Race]) -> Result:
    """The iterative algorithm is much faster than the subgradient method.

    It reaches the subgradient method's final accuracy in a tenth of the time or less, at each
    priority tried.
    """
    measured = f"At the priorities tried, it gets {listed(map(_lead_in_words, races))}."
    return Result(measured, cases=len(races), met=[lead(race) >= 10 for race in races])


@criterion("iterations-and-n", "speed", "Section VI")
def independent_of_n(growing: dict[int, Solution], fixed: dict[int, Solution]) -> Result:
    """The iterative algorithm's rounds do not grow with the number of subchannels.

    We count its rounds for several $N$. The greatest count must be at most twice the least, both
    when the budgets grow with $N$ and when they are fixed.

    The arguments are the iterative algorithm's runs, by N.
    """
    counts = [[run.iterations for run in runs.values()] for runs in (growing, fixed)]
    sizes, first, second = map(listed, (growing, *counts))
    return Result(
        f"For $N$ = {sizes}, it takes {first} rounds with growing budgets. With fixed budgets it "
        f"takes {second}.",
        cases=len(growing) + len(fixed) - 2,  # in each row, one run sets the standard
        met=[max(row) <= 2 * min(row) for row in counts],
    )


@criterion("scales-better", "speed", "Sections IV-A and IV-B", timing=True)
def scales_better(fewest: Race, most: Race) -> Result:
    """Many subchannels make subgradient steps costly, and favour the iterative algorithm.

    The time of one subgradient step grows at least half as fast as $N$ does. At the greatest $N$,
    the iterative algorithm reaches that method's final accuracy in half the time or less.
    """
    small, large = (fast.powers.pu1.shape[1] for fast, _ in (fewest, most))
    before, after = (slow.history.seconds[-1] / slow.iterations for _, slow in (fewest, most))
    return Result(
        f"A step takes {1e6 * before:,.0f} µs at $N$ = {small} and {1e6 * after:,.0f} µs at $N$ = "
        f"{large}, where the iterative algorithm gets {_lead_in_words(most)}.",
        cases=2 if large > small else 0,
        met=[after / before >= large / small / 2, lead(most) >= 2],
    )
