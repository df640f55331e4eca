"""The names of the types that the whole package shares."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]
Pair = tuple[float, float]
PairLike = Sequence[float] | NDArray[np.floating | np.integer]
Scheme = Literal["inter", "intra"]
S4Rule = Literal["direct", "optimal"]
Method = Literal["newton", "iterative", "subgradient"]
Duplex = Literal["full", "half"]
Callback = Callable[[int, float], object] | None  # given the iterations so far, and the gap
