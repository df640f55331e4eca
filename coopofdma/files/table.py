"""Turn the columns of a table, one row for each state and subchannel, into a channel."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from .. import _arrays
from .._arrays import Floats, Place
from ..channel import LINKS, Channel, Labels
from . import cells
from .header import LABELS

_SUMMARIES = ("total", "sum", "mean", "average")


def linear_gains(name: str, values: Floats, place: Place, noun: str = "column") -> Floats:
    """Check the gains in the column or array `name`, and convert them from dB if it says so."""
    if name.endswith("_db"):
        return _arrays.from_decibels(values, place)
    advice = f"If the values are in dB, name the {noun} {name}_db."
    _arrays.require_non_negative(values, place, advice)
    return values


def label(cell: object) -> str:
    """A label as text. Workbooks and MATLAB store the label 3 as 3.0."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
    return unicodedata.normalize("NFC", text)


@dataclass(frozen=True)
class Table:
    """Columns under our names, with each row's number in the file.

    A column is float64 (NaN for an empty cell), or holds floats and stripped strings as objects.
    """

    source: str
    columns: dict[str, np.ndarray]
    rows: np.ndarray

    def place(self, name: str) -> Place:
        return lambda index: f"{self.source}, row {self.rows[index]}, {name}"

    def to_channel(self, usual_mark: str = ".") -> Channel:
        table = self._filled_rows()
        numbers = {name: v for name, v in table.columns.items() if name not in LABELS}
        written = {name: v for name, v in numbers.items() if v.dtype == object}
        numbers |= cells.parse(written, table.place, usual_mark)
        given = numbers.pop("probability", None)
        gains = {name[:3]: linear_gains(name, v, table.place(name)) for name, v in numbers.items()}
        grid, states, subchannels = table._grid()
        s10, s20, s12, s21 = (gains[link][grid] for link in LINKS)
        probability = None if given is None else table._probability(given, grid)
        return Channel(
            s10, s20, s12, s21, probability, state_labels=states, subchannel_labels=subchannels
        )

    def _filled_rows(self) -> "Table":
        empty = {n: v == "" if v.dtype == object else np.isnan(v) for n, v in self.columns.items()}
        keep = ~np.logical_and.reduce(list(empty.values()))
        if not keep.any():
            raise ValueError(f"{self.source} has no data. Add rows of gains under the header.")
        for name, mask in empty.items():
            if (gaps := np.flatnonzero(mask & keep)).size:
                hint = " (a dead link is 0, or -inf dB)" if name[:3] in LINKS else ""
                raise ValueError(
                    f"{self.place(name)(gaps[0])}: the cell is empty. "
                    f"Fill it in{hint}, or remove the row."
                )
        return Table(self.source, {n: v[keep] for n, v in self.columns.items()}, self.rows[keep])

    def _labels(self, name: str) -> tuple[np.ndarray, Labels]:
        """Each row's position among the column's sorted labels, and those labels."""
        column = self.columns[name].tolist()
        text = {cell: label(cell) for cell in dict.fromkeys(column)}
        distinct = dict.fromkeys(text.values())  # Unlike a set, keeps sorted labels cheap to sort.
        try:
            labels = sorted(distinct, key=lambda t: (float(t.replace("\u2212", "-")), t))
        except ValueError:
            labels = sorted(distinct, key=_natural)
        last = text[column[-1]]
        if last.casefold() in _SUMMARIES and len(labels) > 2 and column.count(column[-1]) == 1:
            raise ValueError(f"{self.place(name)(-1)}: {last!r} is not a {name}. Remove the row.")
        rank = {t: i for i, t in enumerate(labels)}
        position = {cell: rank[t] for cell, t in text.items()}
        return np.array([position[cell] for cell in column]), labels

    def _grid(self) -> tuple[np.ndarray, Labels, Labels]:
        """The index of the row for each (state, subchannel), and both sets of labels."""
        count = len(self.rows)
        subchannels: Labels = range(1, 2)
        subchannel = np.zeros(count, dtype=int)
        if "subchannel" in self.columns:
            subchannel, subchannels = self._labels("subchannel")
        if "state" in self.columns:
            state, states = self._labels("state")
        else:  # A subchannel's k-th row is its k-th state.
            order, state = np.argsort(subchannel, kind="stable"), np.empty(count, dtype=int)
            state[order] = np.arange(count) - np.searchsorted(subchannel[order], subchannel[order])
            states = range(1, state.max() + 2)

        def describe(pair: int | np.integer) -> str:
            i, j = divmod(int(pair), len(subchannels))
            return f"state {states[i]}, subchannel {subchannels[j]}"

        pairs = state * len(subchannels) + subchannel
        order = np.argsort(pairs, kind="stable")
        pairs = pairs[order]
        if (repeats := np.flatnonzero(np.diff(pairs) == 0)).size:
            first, second = self.rows[order[repeats[0] : repeats[0] + 2]]
            advice = "Remove one" if "subchannel" in self.columns else "Add a subchannel column"
            raise ValueError(
                f"{self.source}, row {second}: {describe(pairs[repeats[0]])} is repeated from "
                f"row {first}. {advice}, or correct the labels."
            )
        if count < len(states) * len(subchannels):
            missing = np.count_nonzero(pairs == np.arange(count))
            raise ValueError(
                f"{self.source}: the row for {describe(missing)} is missing. Every state needs "
                "every subchannel: add the row, or remove the state."
            )
        return order.reshape(len(states), len(subchannels)), states, subchannels

    def _probability(self, column: Floats, grid: np.ndarray) -> Floats:
        place = self.place("probability")
        _arrays.require_non_negative(column, place)
        differs = ~np.isclose(column[grid], column[grid[:, :1]], rtol=1e-6, atol=0)
        if differs.any():
            state, subchannel = np.argwhere(differs)[0]
            row, first = grid[state, subchannel], grid[state, 0]
            raise ValueError(
                f"{place(row)}: {column[row]:g} differs from {column[first]:g} in row "
                f"{self.rows[first]}. Give all rows of a state the same probability."
            )
        return _arrays.normalised(f"{self.source}, probability", column[grid[:, 0]], place)


def _natural(text: str) -> tuple[str, str]:
    """Sort run2 before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text
