"""Make a channel from named arrays: find the links, and decide which axis holds the states."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _arrays
from .._types import Floats
from ..channel import LINKS, Channel
from . import cells, gains, names
from .attributes import text
from .names import AXES, COMPLEX, LABELS, LINK_OF, Request, Selection, naming
from .table import Table
from .variables import Shape, Variable, place_in

# A single number under such a name is a count, not a label.
_AXIS = "(state|subchannel|subcarrier|tone)"
_COUNT = re.compile(f"(n|num|no|nof|numberof){_AXIS}s?|{_AXIS}s")
_FREQUENCIES = re.compile(r".*freq.*|f|f?[kmg]?hz")
_IF_PARTS = (
    "An axis of length 2 may hold real and imaginary parts. If it does, save them as complex "
    "numbers, or apart as h10_re and h10_im."
)


def read(request: Request, found: Iterable[Variable], matlab: bool = False) -> tuple[Channel, str]:
    """The channel among these variables, and a phrase that says what was read."""
    variables = sorted(map(_as_part, found), key=lambda v: -v.size)  # The likeliest come first.
    selection = _select(request, variables)
    used = {ours: variables[index] for ours, index in selection.used.items()}
    if noise := used.get("noise"):
        request = gains.with_noise_unit(request, noise.path, noise.unit)
    unused = [variables[index] for index in selection.unused if variables[index].numeric]
    lead = max((used[ours] for ours in selection.links), key=lambda v: v.size)
    values = {ours: _values(request.source, ours, v, lead) for ours, v in used.items()}
    if len({values[ours].shape for ours in selection.links} - {()}) > 1:
        shapes = ", ".join(f"{used[ours].path} is {used[ours].shape}" for ours in selection.links)
        raise ValueError(f"{request.source}: the gains must share one shape, but {shapes}.")

    named_as_db = {*request.names, *(names.recognise(v.name) for v in used.values())}
    by_attribute = [
        ours for ours in selection.links if ours.endswith("_db") and ours not in named_as_db
    ]
    gains.doubt_decibels(request, {used[ours].path: values[ours] for ours in by_attribute})

    arrays = _Arrays(request, selection, used, values, lead)
    is_table = 1 in _as_matrix(lead.path, lead.shape) and not used.keys().isdisjoint(LABELS[1:])
    if is_table and all(v.size == lead.size for ours, v in used.items() if ours != "noise"):
        channel, turned = arrays.as_columns(), False
    elif selection.by_rows:
        raise ValueError(f"{request.source}: {selection} are not a table's columns. {names.LAYOUT}")
    else:
        turned = arrays.have_subchannels_first(unused, matlab)
        channel = arrays.as_matrices(turned)

    lengths = {lead.size, *(length for length in channel.shape if length > 1)}
    notable = [
        v.path
        for v in unused
        if (lengths & {v.size, *(n for n in v.shape if n > 1)} or names.is_noise(v.name))
        and not (_FREQUENCIES.fullmatch(names.key(v.name)) and v.size == channel.subchannels)
    ]
    names.warn_of_unused(request, request.source, notable)
    steps = gains.steps(request, selection)
    return channel, f"the arrays {selection}{', transposed' * turned}{steps}"


def _as_part(variable: Variable) -> Variable:
    """Let the field ``re`` of the struct ``h10`` stand beside the other links, as ``h10.re``."""
    inner = re.fullmatch(r"(.*[./]|)(.+[./])", variable.group)
    if inner and re.fullmatch(f"{names.REAL}|{names.IMAGINARY}", variable.name.lower()):
        return replace(variable, group=inner[1], name=inner[2] + variable.name)
    return variable


def _select(request: Request, variables: Sequence[Variable]) -> Selection:
    home = _home(request, variables)
    known_as = [v.name if v.group == home and not _is_count(v) else "" for v in variables]
    try:
        selection = names.select(request, request.source, [v.path for v in variables], known_as)
    except ValueError as error:  # What is wanted may be inside something that is not read.
        closed = (v for v in variables if v.obstacle and "MATLAB string" not in v.obstacle)
        notes = [f"{v.path} {v.obstacle}" for v in closed]
        raise ValueError(" ".join([str(error), *notes[:2]])) from None
    used = {}
    for ours, index in selection.used.items():
        found = variables[index]
        if found.obstacle and ours in AXES and ours not in request.names:
            request.doubts.append(
                f"{request.source}, {found.path} was not used: it {found.obstacle}"
            )
        else:
            name = gains.by_unit(request, ours, found.path, found.unit) if ours in LINK_OF else ours
            used[name] = index
    return replace(selection, used=used)


def _home(request: Request, variables: Sequence[Variable]) -> str:
    """The struct or group in which to look for what the user did not name."""
    if {LINK_OF[ours] for ours in request.links} in ({"gain"}, set(LINKS)):
        index = names.position(next(iter(request.links.values())), [v.path for v in variables])
        return "" if index is None else variables[index].group
    groups = defaultdict[str, dict[str, str]](dict)
    for variable in variables:
        if (ours := names.recognise(variable.name)) in LINK_OF:
            groups[variable.group][ours] = variable.path

    def merit(group: str) -> tuple[int, bool]:
        """How many links a group holds, and whether it has them whole rather than in parts."""
        found = [ours for ours in groups[group] if LINK_OF[ours] in LINKS]
        whole = any(ours in COMPLEX or ours.startswith("s") for ours in found)
        return len({LINK_OF[ours] for ours in found}), whole

    top = max(map(merit, groups), default=None)
    best = [group for group in groups if merit(group) == top]
    if len(best) > 1 and "" not in best and merit(best[0])[0] == len(LINKS):
        raise ValueError(
            f"{request.source}: {best[0][:-1]!r} and {best[1][:-1]!r} both hold gains. "
            f"Choose one, as with {naming(**groups[best[0]])}."
        )
    return best[0] if best and "" not in best else ""


def _is_count(variable: Variable) -> bool:
    return variable.size == 1 and bool(_COUNT.fullmatch(names.key(variable.name)))


def _values(source: str, ours: str, variable: Variable, lead: Variable) -> np.ndarray:
    """A variable as a list of labels, or as one number or a matrix that runs as `lead` does."""
    name, values = f"{source}, {variable.path}", variable.read(source)
    if ours in LABELS:
        entries = values.astype(str) if values.dtype.kind == "M" else values
        # Each entry of a MATLAB cell array is itself an array.
        items = [v.item() if np.size(v) == 1 and hasattr(v, "item") else v for v in entries.flat]
        labels = [text(v) if isinstance(v, bytes) else cells.label(v) for v in items]
        return np.array(labels, object)
    if len(lead.axes) == 2 and variable.axes[::-1] == lead.axes != variable.axes:
        values = values.T
    in_parts = ours in COMPLEX and values.dtype.kind != "c" and 2 in values.shape
    shape = _as_matrix(name, values.shape, f" {_IF_PARTS}" * in_parts)
    return _arrays.numbers(name, values.reshape(shape))


def _as_matrix(name: str, shape: Shape, hint: str = "") -> Shape:
    """A shape without its spare axes of length 1. A single number has no axes."""
    long = tuple(length for length in shape if length != 1)
    if len(long) > 2:
        raise ValueError(
            f"{name} has shape {shape}, with {len(long)} axes longer than 1.{hint} "
            f"If it has several antenna pairs, keep one. {names.LAYOUT}"
        )
    if len(long) == 1:
        return (1, *long) if len(shape) > 1 and shape[-1] != 1 else (*long, 1)
    return long


@dataclass(frozen=True)
class _Arrays:
    """The variables that are read and their values, by our names. `lead` is the largest link."""

    request: Request
    selection: Selection
    used: dict[str, Variable]
    values: dict[str, np.ndarray]
    lead: Variable

    def as_columns(self) -> Channel:
        """The channel of a table whose columns were saved one by one."""
        source, rows = self.request.source, self.lead.size
        if "noise" in self.used and self.used["noise"].size not in (1, rows):
            raise ValueError(
                f"{source}: the noise must be one power, or one for each of {rows:,} rows."
            )
        columns = [np.resize(column, rows) for column in self.values.values()]
        positions = {ours: i for i, ours in enumerate(self.used)}
        selection = Selection([v.path for v in self.used.values()], positions)
        request = replace(self.request, transpose=False)  # A vector is a column, however it lies.
        return Table(request, source, selection, columns, np.arange(rows) + 1).to_channel()[0]

    def have_subchannels_first(self, unused: list[Variable], matlab: bool) -> bool:
        """Whether the gains are to be transposed. A guess gets a warning."""
        request, saved = self.request, self.lead.shape
        if not (shape := _as_matrix(request.source, saved)):
            return request.transpose
        # The file may name the axes, as netCDF does.
        labelled, named = {v.name: ours for ours, v in self.used.items()}, iter(self.lead.axes)
        axes = (next(named, "") if length > 1 else "" for length in shape)
        roles = [labelled.get(axis) or names.recognise(axis) for axis in axes]
        hints = [*zip(roles, shape, strict=True), *self._hints(unused)]
        hints += [(ours, v.size) for ours, v in self.used.items()]
        per_state = {length for ours, length in hints if ours in ("state", "probability")}
        per_subchannel = {length for ours, length in hints if ours == "subchannel"}
        real = any(self.values[ours].dtype.kind != "c" for ours in COMPLEX & self.used.keys())
        if real and shape.count(2) > (2 in per_state) + (2 in per_subchannel):
            request.doubts.append(
                f"{request.source}: the coefficients are real, with shape {saved}. {_IF_PARTS} "
                "If not, an array of labels named state or subchannel says what that axis is."
            )
        if request.transpose or roles[0] == "subchannel" or roles[1] == "state":
            return True
        states, subchannels = shape
        # A column says what it is, and so does a row outside MATLAB, which has no 1-D arrays.
        is_vector = 1 in shape and (len(saved) != 2 or (matlab and states == 1))
        if is_vector and max(shape) in per_state:
            return states == 1
        if states in per_state or subchannels in per_subchannel:
            return False
        contradicted = states in per_subchannel or subchannels in per_state
        if is_vector or contradicted or 1 < states < subchannels:
            way = "If not, an array of labels named subchannel says so."
            if is_vector:
                way = f"If they are a table's columns, use {naming(subchannel='NAME')}."
            request.doubts.append(
                f"{request.source}: the gains have shape {saved}, and were read as "
                f"{_size(states, subchannels)}. If they are {_size(subchannels, states)}, use "
                f"--transpose. {way}"
            )
        return False

    def _hints(self, unused: list[Variable]) -> Iterable[tuple[str, int]]:
        """The numbers of states or of subchannels that counts and frequencies suggest."""
        for variable in unused:
            if _is_count(variable):
                axis = "state" if "state" in names.key(variable.name) else "subchannel"
                yield axis, variable.read(self.request.source).item()
            elif variable.size > 1 and _FREQUENCIES.fullmatch(names.key(variable.name)):
                yield "subchannel", variable.size

    def as_matrices(self, turned: bool) -> Channel:
        """The channel of links that are shaped (states, subchannels) or, if `turned`, reversed."""
        request, values, powers = self.request, self.values, {}
        for ours in (ours for ours in values if ours not in LABELS):
            place = place_in(f"{request.source}, {self.used[ours].path}", values[ours].shape)
            power = gains.linear(request, ours, values[ours], place)
            powers[ours] = power.T if turned else power
        shape = max((powers[ours].shape for ours in self.selection.links), key=len) or (1, 1)
        if "noise" in powers:
            powers["noise"] = self._fitted(powers["noise"], turned, *shape)
        # One number for many states is what a loop leaves in a workspace, not their labels.
        states, subchannels = (
            values[ours].tolist() if ours in values and not values[ours].size == 1 < n else None
            for ours, n in zip(AXES, shape, strict=True)
        )
        s10, s20, s12, s21 = gains.over_noise(request, self.selection, powers)
        if (weights := powers.get("probability")) is not None:
            weights = gains.rescaled(request, weights)
        try:
            return Channel(
                s10, s20, s12, s21, weights, state_labels=states, subchannel_labels=subchannels
            )
        except ValueError as error:
            raise ValueError(
                f"{request.source}: {error} If the subchannels come first, use --transpose. "
                f"To leave out an array that means something else, use {naming(ignore='NAME')}."
            ) from None

    def _fitted(self, noise: Floats, turned: bool, states: int, subchannels: int) -> Floats:
        """Shape a noise to divide the gains: by entry, by subchannel or by state."""
        name, shape = f"{self.request.source}, {self.used['noise'].path}", (states, subchannels)
        if noise.shape in ((), shape):
            return noise
        if 1 not in noise.shape or noise.size not in shape:
            raise ValueError(
                f"{name} has {noise.size:,} entries, for {_size(states, subchannels)}. It must be "
                "one power, or one for each state, subchannel or gain. Or give --noise a value."
            )
        axes = self.lead.axes[::-1] if turned else self.lead.axes
        along = self.used["noise"].axes
        if len(set(axes) - {""}) == 2 and along in (axes[:1], axes[1:]):
            return np.broadcast_to(noise.reshape((-1, 1) if along == axes[:1] else (1, -1)), shape)
        if states != subchannels:
            noise = noise.reshape((1, -1) if noise.size == subchannels else (-1, 1))
        elif len(self.used["noise"].shape) == 1:
            raise ValueError(
                f"{name} could run over the {states} states or the {states} subchannels. "
                f"Save it with the shape ({states}, 1) or (1, {states}), as the gains run."
            )
        if noise.size == 3:
            self.request.doubts.append(
                f"{name} was read as one power for each {AXES[len(noise) == 1]}. "
                "For one at each of the three nodes, give --noise the three values."
            )
        return np.broadcast_to(noise, shape)


def _size(states: int, subchannels: int) -> str:
    first = "one state" if states == 1 else f"{states:,} states"
    return f"{first} of {'one subchannel' if subchannels == 1 else f'{subchannels:,} subchannels'}"
