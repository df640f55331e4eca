"""The solvers. `solve` is their one public entry.

The paper's: `theorem1`, `iterative` (Algorithm 1) and `subgradient`.
Our default method: `newton`, with `step` and `nested`.
Ours for S4 without the footnote: `six_powers`, with `modes`.
Shared: `problem` is the common form, `sweep` and `sums` give its dual function, and `bracket` is a
search in one variable. `driver` and `edges` stand between all these and the caller.
"""

from .driver import solve

__all__ = ["solve"]
