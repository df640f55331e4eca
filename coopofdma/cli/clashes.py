"""Refuse options that do not combine, by the names of their flags."""

from itertools import combinations
from typing import Any

from ..solvers.request import Request
from .problem import Task

# Those that choose the radio come first, so that the message names them first.
_OPTIONS = "coherent", "duplex", "peak", "method", "scheme", "s4"


def check(task: Task) -> None:
    """Put each pair of the options to the solver, which alone knows what combines."""
    given: dict[str, Any] = task.settings | {"peak": task.peak}
    for first, second in combinations((name for name in _OPTIONS if name in given), 2):
        pair = {first: given[first], second: given[second]}
        try:
            Request(channel=task.channel, power=task.power, **pair)
        except ValueError:
            flags = (_flag(name, value) for name, value in pair.items())
            raise ValueError(
                "{} does not cover {}. Leave one of them out.".format(*flags)
            ) from None


def _flag(name: str, value: object) -> str:
    return {"coherent": "--non-coherent", "peak": "--peak"}.get(name, f"--{name} {value}")
