"""How much an optimum owes to its sample of fading, found without another solve.

The optimum is the mean of the states' Lagrangians, plus the worth of the budgets. It is flat in the
multipliers, so on another sample their small change does not count, and the optimum scatters as
that mean does. The states must be independent draws: a slowly fading trace scatters more.
"""

import math

import numpy as np

from ._types import Floats
from .by_state import standard_error
from .solution import Solution

_NORMAL = 1.959963984540054  # standard errors on each side of a 95 % interval


def margin(error: float, estimates: int | None = None) -> float:
    """Half the width of a 95 % interval, which is what every ± of ours means.

    Args:
        error: A standard error.
        estimates: The number of values whose scatter gave `error`, if they were few.
    """
    if estimates is None:
        return _NORMAL * error
    from scipy.special import stdtrit  # scipy takes long to load

    return float(stdtrit(estimates - 1, 0.975)) * error


def contributions(solution: Solution) -> Floats:
    """Each state's Lagrangian in bits, raised so that the mean is the solution's `value`."""
    return solution._contributions


def gain_error(new: Solution, old: Solution) -> float:
    """The standard error of `new.value / old.value - 1`, for two optima on the same states.

    A good state helps both, so this is far below what their two errors would suggest. It is NaN
    unless the states are a sample and `old` has a value.
    """
    ours, theirs = contributions(new), contributions(old)
    if np.shape(ours) != np.shape(theirs):
        raise ValueError(
            f"The solutions are for {len(ours)} and {len(theirs)} states, not the same."
        )
    if not old.value > 0 or new._channel is None:
        return math.nan
    return standard_error(new._channel, (ours - theirs * (new.value / old.value)) / old.value)
