"""Turn the columns of a table into a channel, whether they come from a file or a DataFrame."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _arrays
from .._arrays import Place
from .._types import Floats
from ..channel import LINKS, Channel, Labels
from . import cells, gains, header, limits, names
from .names import AXES, LABELS, LINK_OF, NODES, Request, Selection, naming

if TYPE_CHECKING:
    from pandas import DataFrame

_SUMMARIES = ("total", "sum", "mean", "average")
_PAIR_OF_NODES = re.compile(r"[sh]?_?([012])[\W_]*([012])", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """All the columns under a header, with each row's number in the file.

    A column is numeric (NaN for an empty cell), or holds floats and stripped strings as objects.
    """

    request: Request
    source: str
    selection: Selection
    columns: Sequence[np.ndarray]
    rows: np.ndarray

    def to_channel(self, usual_mark: str = ".") -> tuple[Channel, str]:
        """The channel, and what was read. `usual_mark` is the decimal mark if no cell shows one."""
        if self.request.transpose:
            raise ValueError(
                f"{self.source} is a table, whose columns say which rows are states and which are "
                "subchannels. Leave out --transpose, which is for arrays."
            )
        table, link = self._without_headers()._without_empty_rows(), None
        if self.selection.by_rows:
            table, link = table._with_links()
        table = table._without_hopping_tone()
        channel = table._channel(link, usual_mark)
        names.warn_of_unused(self.request, self.source, list(table._unused()))
        return channel, f"columns {table.selection}{gains.steps(self.request, table.selection)}"

    def _column(self, ours: str) -> np.ndarray:
        return self.columns[self.selection.used[ours]]

    def _place(self, ours: str) -> Place:
        name = self.request.names.get(ours, ours)
        return lambda index: f"{self.source}, row {self.rows[index]}, {name}"

    def _only(self, keep: np.ndarray) -> "Table":
        if not keep.any():
            raise ValueError(f"{self.source} has no data. Add rows of gains under the header.")
        if keep.all():
            return self
        return replace(self, columns=[c[keep] for c in self.columns], rows=self.rows[keep])

    def _without_headers(self) -> "Table":
        """Drop the copies of the header that come of appending one log to another."""
        keep = np.ones(len(self.rows), dtype=bool)
        first = self._column(self.selection.links[0])
        if first.dtype == object:
            top = {i: names.key(self.selection.names[i]) for i in self.selection.used.values()}
            for index in np.flatnonzero([isinstance(c, str) and _has_words(c) for c in first]):
                row = [str(column[index]) for column in self.columns]
                if all(names.key(row[i]) == name for i, name in top.items()):
                    keep[index] = False
                elif header.links_in(self.request, row) > 1:
                    raise header.changed(self.source, self.rows[index])
                else:
                    break  # This row will be refused as it is parsed.
        return self._only(keep)

    def _without_empty_rows(self) -> "Table":
        """Drop the rows that are empty in every column that is read, and refuse other gaps."""
        empty = {ours: is_empty(self._column(ours)) for ours in self.selection.used}
        keep = ~np.logical_and.reduce(list(empty.values()))
        for ours, mask in empty.items():
            if (gaps := np.flatnonzero(mask & keep)).size:
                hint = " (a dead link is 0, or -inf dB)" if ours in LINK_OF else ""
                raise ValueError(
                    f"{self._place(ours)(gaps[0])}: the cell is empty. "
                    f"Fill it in{hint}, or remove the row. Units go in the header."
                )
        blank = np.logical_and.reduce([is_empty(column[~keep]) for column in self.columns])
        if skipped := self.rows[~keep][~blank].tolist():
            self.request.doubts.append(
                f"{self.source}: there are no gains in {header.listed(skipped)}, so the rest was "
                "read alone. If a link was dead there, write 0, or -inf dB."
            )
        return self._only(keep)

    def _with_links(self) -> tuple["Table", np.ndarray]:
        """The rows that hold one of the four links, and the position of each in `LINKS`."""
        columns = [self._column(ours).tolist() for ours in NODES if ours in self.selection.used]
        written, positions = list(zip(*columns, strict=True)), {}
        for nodes in dict.fromkeys(written):
            text = " to ".join(cells.label(node).removesuffix(".0") for node in nodes)
            if not (pair := _PAIR_OF_NODES.fullmatch(text.replace("to", ""))):
                raise ValueError(
                    f"{self.source}, row {self.rows[written.index(nodes)]}: {text!r} is not a link "
                    "such as 10, between the users 1 and 2 and the receiver 0. "
                    '"Other layouts" in docs/channels.md shows how to pick and number three nodes.'
                )
            name = pair.expand(r"s\1\2")
            positions[nodes] = list(LINKS).index(name) if name in LINKS else -1
        link = np.array([positions[nodes] for nodes in written])
        if others := self.rows[link < 0].tolist():
            self.request.doubts.append(
                f"{self.source}: the links in {header.listed(others)} were not used, since they do "
                "not run from a user to another node. If node 0 is the receiver, remove those rows."
            )
        return self._only(link >= 0), link[link >= 0]

    def _without_hopping_tone(self) -> "Table":
        """Leave out a tone that only says where each state was measured.

        It does if each state has one row or, with no states named, if the tones fill no grid.
        """
        selection = self.selection
        if "subchannel" not in selection.used or "subchannel" in self.request.names:
            return self
        if names.recognise(selection.theirs("subchannel")) != "tone":
            return self
        if "state" in selection.used:
            hops = len(set(self._column("state"))) == len(self.rows)
        else:
            hops = len(set(Counter(self._column("subchannel").tolist()).values())) > 1
        used = {ours: i for ours, i in selection.used.items() if ours != "subchannel" or not hops}
        return replace(self, selection=replace(selection, used=used))

    def _channel(self, link: np.ndarray | None, usual_mark: str) -> Channel:
        request, used = self.request, self.selection.used
        numbers = {ours: self._column(ours) for ours in used if ours not in LABELS}
        written = {ours: column for ours, column in numbers.items() if column.dtype == object}
        numbers |= cells.parse(written, self._place, usual_mark)
        powers = {
            ours: gains.linear(request, ours, values, self._place(ours))
            for ours, values in numbers.items()
        }
        labels = {ours: self._column(ours) for ours in AXES if ours in used}
        index, states, subchannels = _lay_out(self.source, self.rows, labels, link)
        listeners = None if link is None else np.array([int(name[2]) for name in LINKS])[link]
        columns = gains.over_noise(request, self.selection, powers, listeners)
        s10, s20, s12, s21 = (c[rows] for c in columns for rows in np.moveaxis(index, -1, 0))
        probability = None
        if "probability" in powers:
            probability = self._probability(powers["probability"], index.reshape(len(index), -1))
        return Channel(
            s10, s20, s12, s21, probability, state_labels=states, subchannel_labels=subchannels
        )

    def _probability(self, column: Floats, index: np.ndarray) -> Floats:
        """Each state's probability, on which all its rows in `index` must agree."""
        place = self._place("probability")
        differs = ~np.isclose(column[index], column[index[:, :1]], rtol=1e-6, atol=0)
        if differs.any():
            row, first = index[differs][0], index[differs.any(axis=1)][0, 0]
            raise ValueError(
                f"{place(row)}: {column[row]:g} differs from {column[first]:g} in row "
                f"{self.rows[first]}. Give all rows of a state the same probability."
            )
        weights = gains.rescaled(self.request, column[index[:, 0]])
        return _arrays.normalised(f"{self.source}, probability", weights, place)

    def _unused(self) -> Iterator[str]:
        """The columns that were not read, but hold numbers or could be the missing labels."""
        unlabelled = set(AXES) - {*self.selection.used, *self.request.names}
        for i in self.selection.unused:
            name, column = self.selection.names[i].strip(), self.columns[i]
            if str(column[-1]).casefold() in _SUMMARIES and (column == column[-1]).sum() == 1:
                self.request.doubts.append(
                    f"{self.source}, row {self.rows[-1]} is marked {column[-1]!r}, and was read as "
                    "data. If it only sums up the other rows, remove it."
                )
            filled = column[~is_empty(column)]
            if i == 0 and not name and len(set(filled.tolist())) == len(column):
                continue  # These are the rows' names, as pandas and R write them.
            sample = [str(cell) for cell in filled[: header.SEARCHED_ROWS]]
            holds_numbers = 2 * header.data_in(sample) > len(sample)
            is_label = unlabelled and len(filled) == len(column) and (column != column[0]).any()
            name = name or f"column {i + 1}"
            if (holds_numbers or is_label) and name not in self.request.ignored:
                yield name


def read_frame(request: Request, frame: "DataFrame") -> tuple[Channel, str]:
    """Read a DataFrame. The named levels of its index count as columns."""
    limits.check_pairs(request.source, len(frame), "rows")
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    # A row of NaN is no blank line here. Its number, in a first column, gets it named in a warning.
    columns = [np.arange(len(frame))]
    for _, series in frame.items():
        values = series.to_numpy()
        if values.dtype.kind not in "iufc":
            values = cells.as_column(series.astype(object).where(series.notna(), ""))
        columns.append(values)
    selection = names.select(request, request.source, ["", *map(str, frame.columns)])
    table = Table(request, request.source, selection, columns, frame.index.to_numpy())
    channel, origin = table.to_channel()
    return channel, f"the {origin}"


def is_empty(column: np.ndarray) -> np.ndarray:
    return column == "" if column.dtype == object else np.isnan(column)


def _has_words(cell: str) -> bool:
    # Most cells start as a number does, and that is quick to see.
    return cell[:1] not in "0123456789+-" and not header.data_in([cell])


def _lay_out(
    source: str, rows: np.ndarray, labels: Mapping[str, np.ndarray], link: np.ndarray | None
) -> tuple[np.ndarray, Labels, Labels]:
    """Arrange rows by the columns ``state`` and ``subchannel``, either of which may be absent.

    `link` holds each row's position in `LINKS`, or is None if a row has all four.

    Returns:
        The row for each (state, subchannel, link), the states' labels and the subchannels'.
    """
    count, last_row = len(rows), f"{source}, row {rows[-1]}"
    subchannels: Labels = range(1, 2)
    slot = np.zeros(count, dtype=int)  # A row's place within its state.
    if "subchannel" in labels:
        slot, subchannels = _ranked("subchannel", labels["subchannel"].tolist(), last_row)
    links = [""]
    if link is not None:
        slot, links = slot * len(LINKS) + link, [f", link {name}" for name in LINKS]
    if "state" in labels:
        state, states = _ranked("state", labels["state"].tolist(), last_row)
    else:  # A slot's k-th row is its k-th state.
        order, state = np.argsort(slot, kind="stable"), np.empty(count, dtype=int)
        state[order] = np.arange(count) - np.searchsorted(slot[order], slot[order])
        states = range(1, state.max() + 2)
    shape = len(states), len(subchannels), len(links)

    def describe(entry: int | np.integer) -> str:
        i, j, k = np.unravel_index(entry, shape)
        return f"state {states[i]}, subchannel {subchannels[j]}{links[k]}"

    entries = state * shape[1] * shape[2] + slot
    order = np.argsort(entries, kind="stable")
    entries = entries[order]
    if (repeats := np.flatnonzero(np.diff(entries) == 0)).size:
        first, second = rows[order[repeats[0] : repeats[0] + 2]]
        advice = f"Add a subchannel column, or name yours with {naming(subchannel='NAME')}."
        if "subchannel" in labels:
            advice = (
                "Remove one, or correct the labels. If a second capture counts its states anew, "
                f"ignore their labels with {naming(state='')}."
            )
        raise ValueError(
            f"{source}, row {second}: {describe(entries[repeats[0]])} is repeated from "
            f"row {first}. {advice}"
        )
    if count < shape[0] * shape[1] * shape[2]:
        missing = np.count_nonzero(entries == np.arange(count))
        raise ValueError(
            f"{source}: the row for {describe(missing)} is missing. Every state needs "
            "every link on every subchannel: add the row, or remove the state. If the row is "
            "there, check that its labels are spelt as in the other rows, in the same letter case."
        )
    return order.reshape(shape), states, subchannels


def _ranked(name: str, column: list[object], last_row: str) -> tuple[np.ndarray, Labels]:
    """Each row's position among the column's sorted labels, and those labels."""
    text = {cell: cells.label(cell) for cell in dict.fromkeys(column)}
    distinct = dict.fromkeys(text.values())  # Unlike a set, keeps sorted labels cheap to sort.
    try:
        labels = sorted(distinct, key=lambda t: (float(t.replace("\u2212", "-")), t))
    except ValueError:
        labels = sorted(distinct, key=_natural)
    last = text[column[-1]]
    if last.casefold() in _SUMMARIES and len(labels) > 2 and column.count(column[-1]) == 1:
        raise ValueError(f"{last_row}, {name}: {last!r} is not a {name}. Remove the row.")
    rank = {t: i for i, t in enumerate(labels)}
    position = {cell: rank[t] for cell, t in text.items()}
    return np.array([position[cell] for cell in column]), labels


def _natural(text: str) -> tuple[str, str]:
    """Sort run2 before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text
