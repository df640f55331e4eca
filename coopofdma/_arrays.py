"""The checks on gains and probabilities that `Channel` and the file readers share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import units
from ._types import Floats

Place = Callable[[int], str]
"""Names an array's entry in a message, given its flat index."""

NOT_A_GAIN = "A gain is |h|^2 / noise power, not the coefficient h."


def read_only(array: Floats) -> Floats:
    """Lock `array`. Kernels take gains so, and would compile again for a writable array."""
    array.flags.writeable = False
    return array


def indexed(name: str, shape: tuple[int, ...]) -> Place:
    """Name entries as Python does: ``s12[3, 0]``."""
    return lambda flat: f"{name}{[int(i) for i in np.unravel_index(flat, shape)] or ''}"


def numbers(name: str, values: ArrayLike) -> np.ndarray:
    """View `values` as a non-empty real or complex array of at most two dimensions."""
    try:
        array = with_masks(values)
        if array.dtype == object:
            array = array.astype(complex)
            array = array if np.nan_to_num(array.imag).any() else array.real
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold numbers only, in rows of equal length.") from None
    require_unmasked(name, array)
    if array.dtype.kind not in "biufc":
        fault = f"{name} must hold numbers, not text or dates (it is {array.dtype})."
        advice = units.as_a_number(str(array.flat[0])) if array.size else ""
        raise ValueError(f"{fault} {advice}".strip())
    if array.size == 0:
        raise ValueError(f"{name} is empty.")
    if array.ndim > 2:
        raise ValueError(f"{name} has shape {array.shape}. Reshape it to (states, subchannels).")
    return np.asarray(array)


def with_masks(values: ArrayLike) -> np.ndarray:
    """`values` as an array. Unlike `numpy.asarray`, it keeps a mask, and those of a list's rows."""
    has_masks = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
    return np.ma.array(values) if has_masks else np.asanyarray(values)


def require_unmasked(name: str, array: np.ndarray) -> None:
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked entries. Fill them, or drop those states.")


def labelled_axes(values: Any) -> list[tuple[Hashable, Sequence[Hashable]]]:
    """The name and the labels of each axis of an xarray or pandas object. Others have none."""
    if hasattr(values, "dims") and hasattr(values, "indexes"):
        return [(name, values.indexes.get(name, ())) for name in values.dims]
    return [(axis.name, axis) for axis in values.axes] if hasattr(values, "iloc") else []


def require_same_order(arrays: Mapping[str, object]) -> None:
    """Refuse labelled arrays whose labels show that pairing them by position would be wrong."""
    # For each array: the names of its axes, the labels of all its axes, and those of each axis.
    orders = dict[str, list[Sequence[Hashable]]]()
    for name, values in arrays.items():
        if axes := labelled_axes(values):
            labels = [tuple(axis) for _, axis in axes]
            orders[name] = [[axis for axis, _ in axes], labels, *labels]
    for first, second in combinations(orders, 2):
        pairs = zip(orders[first], orders[second], strict=False)
        if any(a != b and len(a) == len(b) and set(a) == set(b) for a, b in pairs):
            raise ValueError(
                f"{second} has the axes or the labels of {first} in another order. Transpose or "
                "reindex it to match. To pair entries by position, pass plain NumPy arrays."
            )


def squared(coefficients: np.ndarray) -> Floats:
    """|h|^2, in double precision: 1e-25 squared is 0 in single."""
    with np.errstate(over="ignore"):
        return np.square(coefficients.real, dtype=float) + np.square(coefficients.imag, dtype=float)


def reals(name: str, values: ArrayLike, if_complex: str = "") -> Floats:
    """Copy `values` into a new C-ordered float64 array."""
    array = numbers(name, values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex. {if_complex}".strip())
    # Adding zero turns -0.0, whose reciprocal is -inf, into 0.0.
    return np.add(array, 0.0, out=np.empty(array.shape))


def require_non_negative(values: Floats, place: Place, if_negative: str = "") -> None:
    """Raise at the first entry that is negative, infinite or NaN."""
    if values.min() >= 0 and values.max() < np.inf:
        return
    first = int(np.argmin((values >= 0) & (values < np.inf)))
    value = values.flat[first]
    if value < 0:
        raise ValueError(f"{place(first)}: {value:g} is negative. {if_negative}".strip())
    raise ValueError(f"{place(first)}: {value:g} is not a finite number. Fill it in, or drop it.")


def from_decibels(values: Floats, place: Place) -> Floats:
    """Turn dB into linear power ratios. ``-inf`` gives 0."""
    with np.errstate(over="ignore"):
        linear = np.asarray(10.0 ** (values / 10))
    if np.isinf(linear.max()):
        first = int(linear.argmax())
        raise ValueError(f"{place(first)}: {values.flat[first]:g} dB is too large. Is it linear?")
    require_non_negative(linear, place)
    return linear


def normalised(name: str, probability: Floats, place: Place) -> Floats:
    """Rescale probabilities to sum to 1, if rounding explains why they do not."""
    require_non_negative(probability, place)
    total = float(probability.sum())
    slack = 1e-3
    if abs(total - 1) > slack:
        # Each of 0.33, 0.33, 0.33 may be off by half of its last digit. Never forgive over 2 %.
        for digits in range(2, 9):
            if np.allclose(probability, probability.round(digits), rtol=1e-7, atol=0):
                slack = min(0.999 * probability.size * 0.5 * 10.0**-digits, 0.02001)
                break
    if abs(total - 1) > slack:
        raise ValueError(
            f"{name}: the states' probabilities sum to {total:.6g}, not 1. "
            "Divide them by their sum, or leave them out if all states are equally likely."
        )
    return probability / total
