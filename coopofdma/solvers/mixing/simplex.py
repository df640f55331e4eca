"""A linear programme with few rows, solved by the simplex method in exact arithmetic.

Near the optimum its columns agree to many digits, and its rows can differ in size by as many. A
solver that rounds then needs scaling and tolerances, and still stalls. Every float is a whole
number over a power of two, so Python's integers need neither.
"""

from collections.abc import Sequence

import numpy as np

from ..._types import Floats


class Simplex:
    """Maximise rewards @ x over x >= 0 with columns @ x <= limits, as columns are added.

    No limit may be negative, so that x = 0 is feasible, and the optimum must be finite.

    `table` is the inverse of the basis times `divisor`, which makes it whole. It has a row for each
    limit and a last one for the objective, and the current solution stands in its first column.
    """

    def __init__(self, limits: Sequence[float]) -> None:
        self.rows = len(limits)
        unit = np.eye(self.rows + 1, dtype=object)
        whole, self.limits_scale = _whole([*limits, 0.0])
        self.table, self.divisor = np.column_stack([whole, unit]), 1
        self.columns = unit[: self.rows]  # one slack variable for each limit
        self.scales = [1] * self.rows
        self.basis = list(range(self.rows))

    def add(self, column: Sequence[float], reward: float = 0.0) -> None:
        whole, scale = _whole([*column, -reward])
        self.columns = np.vstack([self.columns, whole])
        self.scales.append(scale)

    def solve(self) -> tuple[Floats, Floats]:
        """The best x, in the order of the calls to `add`, and the limits' relative prices."""
        while True:
            losses = self.columns @ self.table[-1, 1:]
            gains = {j: -loss // self.scales[j] for j, loss in enumerate(losses) if loss < 0}
            if not gains:
                break
            self._bring_in(max(gains, key=gains.__getitem__))

        x = np.zeros(len(self.scales))
        for j, amount in zip(self.basis, self.table[:-1, 0], strict=True):
            x[j] = amount * self.scales[j] / (self.divisor * self.limits_scale)
        prices = self.table[-1, 1:-1]
        return x[self.rows :], (prices / max(1, *prices)).astype(float)

    def _bring_in(self, entering: int) -> None:
        """Raise one variable until another falls to zero, and exchange the two."""
        table = self.table
        fall = table[:, 1:] @ self.columns[entering]
        leaving, *others = (i for i in range(self.rows) if fall[i] > 0)
        for i in others:
            # The later columns break a tie in the first, so that the method cannot cycle.
            if list(table[i] * fall[leaving]) < list(table[leaving] * fall[i]):
                leaving = i
        # This division leaves no remainder, as in Bareiss's elimination.
        self.table = (table * fall[leaving] - np.outer(fall, table[leaving])) // self.divisor
        self.table[leaving] = table[leaving]
        self.divisor, self.basis[leaving] = fall[leaving], entering


def _whole(values: Sequence[float]) -> tuple[np.ndarray, int]:
    """`values` times the least power of two that makes them all whole, and that power."""
    ratios = [float(value).as_integer_ratio() for value in values]
    scale = max(under for _, under in ratios)
    return np.array([over * (scale // under) for over, under in ratios], dtype=object), scale
