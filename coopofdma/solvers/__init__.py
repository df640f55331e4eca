"""The solvers. The public ones are in `__all__`.

The paper's: `theorem1` (on arrays, `priced`), `iterative` (Algorithm 1) and `subgradient`.
Our default method: `newton`, with `step` and `nested`.
Ours for S4 without the footnote: `six_powers`, with `modes`.
Ours for half duplex, peak power, radios without phase lock and given rates: `mixing`.
Shared: `problem` is the common form, `sweep` and `sums` give its dual function, and `bracket` is a
search in one variable. `request`, `driver` and `edges` stand between all these and the caller.
"""

from .driver import solve
from .mixing.questions import best_rates, fair_rates, least_power
from .priced import powers_at_prices

__all__ = ["best_rates", "fair_rates", "least_power", "powers_at_prices", "solve"]
