"""The error for rates that cannot be reached. It carries them, so a caller can change the unit."""

from ..._display import UNIT, RateUnit
from ..._types import Pair

_BITS = RateUnit()


class UnreachableRates(ValueError):
    """No policy carries the rates that were asked for.

    Attributes:
        name: The argument that asked for them.
        asked: Those rates, in bits.
        reason: Why they cannot be had, as the rest of a sentence that starts with them.
        reachable: The greatest rates in the same ratio, in bits, or None if there are none.
    """

    def __init__(self, name: str, asked: Pair, reason: str, reachable: Pair | None = None) -> None:
        self.name, self.asked, self.reason, self.reachable = name, asked, reason, reachable
        super().__init__(self.text())

    def text(self, unit: RateUnit = _BITS) -> str:
        """The message, with its rates in `unit`."""
        in_bits = unit.name == UNIT

        def shown(rates: Pair) -> str:
            pair = f"({rates[0] * unit.factor:.6g}, {rates[1] * unit.factor:.6g})"
            return pair if in_bits else f"{pair} {unit.name}"

        sentences = [f"{self.name}={shown(self.asked)} {self.reason}."]
        if self.reachable:
            sentences.append(f"In that ratio the users can have {shown(self.reachable)}.")
            if in_bits:
                sentences.append("Rates are in bits per channel use.")
        return " ".join(sentences)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Let the error pass between processes."""
        return type(self), (self.name, self.asked, self.reason, self.reachable)
