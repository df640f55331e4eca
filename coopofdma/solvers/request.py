"""What a caller asks of a solver, checked once and kept in one record."""

from dataclasses import dataclass
from typing import Any, Self, get_args

import numpy as np

from .. import _arguments as check
from .._types import Duplex, Method, Pair, PairLike, S4Rule, Scheme
from ..channel import Channel, check_channel


def check_flag(name: str, value: object) -> None:
    """Refuse all but True and False. The text "false" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The arguments of `solve`, less the priorities. `Request.of` makes one from a caller's."""

    channel: Channel
    power: Pair
    peak: Pair | None = None
    duplex: Duplex = "full"
    coherent: bool = True
    scheme: Scheme = "inter"
    s4: S4Rule = "direct"
    method: Method = "newton"
    tolerance: float | None = None
    max_iterations: int | None = None
    step: float | None = None

    @classmethod
    def of(cls, channel: Channel, power: PairLike, peak: PairLike | None, **options: Any) -> Self:
        """Check each of a caller's arguments, and that they combine."""
        check_channel(channel)
        power, peak = check.pair("power", power), check.peaks(peak)
        return cls(channel=channel, power=power, peak=peak, **options)

    @property
    def needs_mixing(self) -> str:
        """The option that only the method in `mixing/` can serve, or "" if there is none."""
        if self.duplex == "half":
            return "duplex='half'"
        if not self.coherent:
            return "coherent=False"
        return "peak" if self.peak else ""

    @property
    def usable(self) -> Pair:
        """The budgets, capped by the peaks."""
        return check.usable_power(self.power, self.peak)

    def limits(self, tolerance: float, max_iterations: int) -> tuple[float, int]:
        """The tolerance and the most iterations: the caller's, or else a method's own."""
        if self.tolerance is not None:
            tolerance = float(self.tolerance)
        return tolerance, int(self.max_iterations or max_iterations)

    def __post_init__(self) -> None:
        self._check_each()
        self._check_together()

    def _check_each(self) -> None:
        check_flag("coherent", self.coherent)
        check.choice("scheme", self.scheme, check.SCHEMES)
        check.choice("s4", self.s4, get_args(S4Rule))
        check.choice("method", self.method, get_args(Method))
        check.choice("duplex", self.duplex, get_args(Duplex))
        if self.tolerance is not None:
            check.number("tolerance", self.tolerance)
        if self.max_iterations is not None:
            check.count("max_iterations", self.max_iterations, 1)

    def _check_together(self) -> None:
        for name, usual in (("scheme", "inter"), ("s4", "direct"), ("method", "newton")):
            if (value := getattr(self, name)) == usual:
                continue
            uncovered = f"does not cover {name}={value!r}."
            if self.needs_mixing:
                raise ValueError(f"{self.needs_mixing} {uncovered} Leave {name} out.")
            if name != "method" and self.method != "newton":
                raise ValueError(f"method={self.method!r} {uncovered} Use method='newton'.")
        if self.step is not None and self.method != "subgradient":
            raise ValueError(f"step belongs to method='subgradient', not to {self.method!r}.")
        if self.step is not None and check.number("step", self.step) == 0:
            raise ValueError("step must be positive, not 0.")
