"""Read and check a scenario's YAML file."""

import codecs
import os
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from ... import units
from ...channel import LINKS, Channel
from ...files import ChannelWarning, gains
from ..parameters import (
    File,
    Flag,
    Integer,
    Number,
    Numbers,
    Rule,
    comma_doubt,
    refuse_unknown,
    tell,
)
from ..records import in_build
from .system import Means, Scenario

MOST_BYTES = 1_000_000  # room for four lists of 4,096 means, at full precision, twice over
_MOST_SUBCHANNELS = 4_096
_MOST_LEVELS = 30  # the grid has levels**4 states
_FILE_OPTIONS = ("names", "transpose")
_BACKSLASHES = (
    "Within double quotes, a backslash starts an escape. Put a Windows path in single quotes, or "
    "write it with forward slashes."
)
_BUDGET_KEYS = ("power", "peak", "noise", "subchannel_width")
_KEYS = (*_BUDGET_KEYS, "rayleigh", "channel_file", *_FILE_OPTIONS, "uniform")
_SECTIONS = {
    "at the top level, with no indent": _KEYS,
    "under rayleigh": (*LINKS, "subchannels"),
    "under uniform": ("direct_range", "inter_user_range", "levels"),
}
# YAML knows only the plain space. Others come with text that is pasted from a paper or a web page.
_SPACES = re.compile("[ \u00a0\u2000-\u200a\u202f\u3000]+")
_TIGHT_KEY = re.compile(r"^( *\w\w+:)(?=\S)", re.M)  # as in s10:-128dB


@dataclass(frozen=True, kw_only=True)
class ScenarioFile(File):
    """The path of a scenario's YAML file, which gives its `Scenario`. Empty gives the default.

    Unless a chapter `honours_peak`, its page says that it ignores a scenario's limit on peak power.
    """

    honours_peak: bool = False

    def read(self, name: str, value: object) -> Scenario:
        path = super().read(name, value)
        scenario = _load(path) if path else Scenario()
        # The page shows the warnings in its box about the scenario. A build has told them already.
        for doubt in () if in_build() else scenario.doubts:
            tell(doubt)
        return scenario


def load(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario, and its channel file if it names one.

    Whatever may have been misread gets a warning, which the scenario also keeps in `doubts`.

    Raises:
        ValueError: The file has a mistake. The message names the file, the key and the way out.
    """
    scenario = _load(Path(path).expanduser())
    for doubt in scenario.doubts:
        warnings.warn(doubt, ChannelWarning, stacklevel=2)
    return scenario


def _load(path: Path) -> Scenario:
    with _at(str(path)):
        top = _section(_parse(path), _KEYS)
        allowed = units.allowance(top.get("power"), top.get("peak"), top.get("noise"))
        for key, pair in (("peak", allowed.peak or ()), ("power", allowed.power)):
            if not all(pair):
                raise ValueError(f"{key}: The book is about two users who send. Give both above 0.")
        width = units.hertz(top.get("subchannel_width"))
        scenario = Scenario(
            path=path,
            power=allowed.power,
            peak=allowed.peak,
            power_units=allowed.power_units,
            budgets_follow_peak="power" not in top and units.has_unit(top.get("noise")),
            subchannel_width=width,
        )
        with _at("uniform"):
            scenario = replace(scenario, **_uniform(top.get("uniform")))
        with _at("rayleigh"):
            means, doubts = _means(top.get("rayleigh"), scenario.means)
        scenario = _with_fading(replace(scenario, means=means), top, path.parent)
        for link in ("s10", "s20"):
            if not any(getattr(scenario.means, link)):
                raise ValueError(
                    f"{'channel_file' if scenario.channel_file else 'rayleigh'}: {link} is 0 "
                    "everywhere. The book needs both direct links; `coopofdma solve` does not."
                )
    return replace(scenario, doubts=(*(f"{path}: rayleigh: {d}" for d in doubts), *scenario.doubts))


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Put the place before the message of a mistake."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except OSError as error:
        raise ValueError(f"{place}: {error.strerror}. Check the path.") from None


class _Loader(yaml.BaseLoader):
    """Gives only text, lists and mappings, so `1e-1`, `010` and `no` reach our rules as typed."""

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        node = super().compose_node(parent, index)
        if isinstance(node, yaml.SequenceNode) and not all(
            isinstance(entry, yaml.ScalarNode) for entry in node.value
        ):  # which also keeps nested aliases from swelling a small file
            raise ValueError(f"line {node.start_mark.line + 1}: A list may hold only numbers.")
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                line = key.start_mark.line + 1
                raise ValueError(f"line {line}: {key.value} is given twice. Keep one.")
            seen.append(key.value)
        return super().construct_mapping(node, deep)


def _parse(path: Path) -> object:
    with path.open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(
            f"A scenario may have {MOST_BYTES:,} bytes. Put measured gains in a channel_file."
        )
    try:
        return yaml.load(_as_text(data), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        way = "Check the brackets and the quotes, and indent with spaces."
        if "double-quoted" in str(error.context) and b"\\" in data:
            way = _BACKSLASHES
        raise ValueError(f"{line}This is not YAML ({error.problem}). {way}") from None
    except RecursionError:
        raise ValueError("It is nested too deeply. A scenario has only two levels.") from None
    except (yaml.YAMLError, UnicodeDecodeError):
        raise ValueError("This is not a YAML text. Save it as UTF-8.") from None


def _as_text(data: bytes) -> str:
    """A file's text, with the plain spaces that YAML needs in an indent and around a key."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig")
    text = _SPACES.sub(_plain_spaces, text)
    return _TIGHT_KEY.sub(r"\1 ", text)


def _plain_spaces(run: re.Match[str]) -> str:
    """Within a value, such as a file's name, a special space stays as it is."""
    before, after = run.string[run.start() - 1 : run.start()], run.string[run.end() : run.end() + 1]
    is_layout = before in "\r\n:,{[" or after in "\r\n:#"
    return " " * len(run[0]) if is_layout else run[0]


def _section(value: object, keys: Collection[str]) -> dict:
    """A mapping with only these keys, less those that were left empty."""
    if _is_empty(value):
        return {}
    if not isinstance(value, dict):
        raise ValueError(f"Expected lines of the form `key: value`. The keys: {', '.join(keys)}.")
    for key in (key for key in value if key not in keys):
        if key[:1].isdigit():  # {s10: 0,3} has the keys s10 and 3.
            raise ValueError(f"{key} is not a key. {units.USE_A_POINT} A list needs brackets.")
        for place, its_keys in _SECTIONS.items():
            if key in its_keys:
                raise ValueError(f"{key} is in the wrong place. It belongs {place}.")
    refuse_unknown("key", value, keys)
    return {key: entry for key, entry in value.items() if not _is_empty(entry)}


def _is_empty(value: object) -> bool:
    return value in (None, "", "~", "null", "Null", "NULL")


def _checked(section: dict, rules: Mapping[str, Rule]) -> dict:
    """Each value of a section as its proper type."""
    return {key: rules[key].check(key, value) for key, value in section.items()}


class _Gain(Number):
    """A mean gain: linear, or as in `-128dB`."""

    def _convert(self, value: object) -> float:
        linear = units.plain(value).lower()
        if linear.endswith("db"):
            linear = str(10 ** (float(linear.removesuffix("db")) / 10))
        return float(super()._convert(linear))

    def _wanted(self) -> str:
        return "a linear gain (at least 0), or decibels with their unit, as in -128dB"


def _is_in_db(gain: str) -> bool:
    return gain.lower().endswith("db")


def _with_last_unit(gains: object) -> object:
    """Give every gain the unit that only the last one has, as in `0, 5, 10 dB`."""
    *first, last = units.entries(gains) or [""]
    # In brackets, zeros beside one gain in dB may well be dead subchannels.
    are_dead = isinstance(gains, list) and all(re.fullmatch(r"0\.?0*", gain) for gain in first)
    if not first or not _is_in_db(last) or any(map(_is_in_db, first)) or are_dead:
        return gains
    return [*(f"{gain}dB" for gain in first), last]


def _means(given: object, default: Means) -> tuple[Means, list[str]]:
    """The mean gains, and the warnings about how they were written."""
    rules = dict.fromkeys(LINKS, Numbers(_Gain(0))) | {"subchannels": Integer(1, _MOST_SUBCHANNELS)}
    section = _section(given, rules)
    doubts = [doubt for key in section if (doubt := comma_doubt(rules[key], key, section[key]))]
    for link in (link for link in LINKS if link in section):
        section[link] = _with_last_unit(section[link])
        if len(set(map(_is_in_db, units.entries(section[link])))) > 1:
            doubts.append(
                f"{link} has some gains in dB, and the others were read as linear. If all are in "
                "dB, write the unit after each. A dead subchannel is -infdB."
            )
    values = _checked(section, rules)
    lists = {link: len(values[link]) for link in LINKS if len(values.get(link, ())) > 1}
    count = values.get("subchannels", max(lists.values(), default=len(default.s10)))
    if set(lists.values()) - {count}:
        found = [f"{link} has {length}" for link, length in lists.items()]
        found += [f"subchannels is {count}"] if "subchannels" in values else []
        raise ValueError(
            f"The lists differ in length: {', '.join(found)}. "
            f"Give each link one number, or one for each subchannel. {' '.join(doubts)}".strip()
        )
    if count > _MOST_SUBCHANNELS:
        raise ValueError(f"The book takes up to {_MOST_SUBCHANNELS:,} subchannels, not {count:,}.")
    means = (values.get(link, getattr(default, link)) for link in LINKS)
    return Means(*(tuple(np.resize(mean, count).tolist()) for mean in means)), doubts


def _uniform(given: object) -> dict:
    ends = Numbers(Number(above=0), length=2)
    rules = {"direct_range": ends, "inter_user_range": ends, "levels": Integer(2, _MOST_LEVELS)}
    values = _checked(_section(given, rules), rules)
    for key in values.keys() - {"levels"}:
        if values[key][0] >= values[key][1]:
            raise ValueError(f"{key} is {list(values[key])}. Give the lower end first.")
    return values


def _over_noise(scenario: Scenario, top: dict) -> Scenario:
    """Divide each mean gain by the noise at the link's listener, if there is a noise."""
    noise, given = top.get("noise"), _section(top.get("rayleigh"), (*LINKS, "subchannels"))
    if units.is_name(noise):
        raise ValueError(f"noise {noise!r} must be a value, or a name in a channel_file.")
    if noise is not None and (missing := [link for link in LINKS if link not in given]):
        raise ValueError(
            f"rayleigh: With a noise, give all four mean gains, as in {missing[0]}: -128dB. The "
            "default gains are already over the noise."
        )
    if noise is None and "db" not in str(given).lower():
        return scenario
    powers = units.noise_floor(noise or 1, scenario.subchannel_width).powers
    rows = [np.array([getattr(scenario.means, link)]) / powers[int(link[2])] for link in LINKS]
    doubts = gains.doubt_snr(str(scenario), Channel(*rows), scenario.power)
    if units.has_unit(noise):
        doubts += gains.doubt_noise(str(scenario), min(powers), scenario.subchannel_width)
    means = Means(*(tuple(row[0].tolist()) for row in rows))
    return replace(scenario, means=means, noise=noise, doubts=tuple(doubts))


def _with_fading(scenario: Scenario, top: dict, folder: Path) -> Scenario:
    options = {key: top[key] for key in _FILE_OPTIONS if key in top}
    if "channel_file" not in top:
        if options:
            raise ValueError(f"{next(iter(options))} is for a channel_file. Add one, or remove it.")
        return _over_noise(scenario, top)
    if "transpose" in options:
        options["transpose"] = Flag().check("transpose", options["transpose"])
    names = options.get("names", {})
    if not isinstance(names, dict) or not all(
        isinstance(theirs, str | list if ours == "ignore" else str)
        for ours, theirs in names.items()
    ):
        raise ValueError("names must pair our names with the file's, as in {h10: sim.H_a}.")
    options["names"] = {ours: "" if _is_empty(theirs) else theirs for ours, theirs in names.items()}
    with _at("channel_file"):
        file = folder / Path(str(top["channel_file"])).expanduser()
        if not file.is_file():
            if not str(file).isprintable():  # "data\new.csv" has a line break in it.
                raise ValueError(f"There is no file {str(file)!r}. {_BACKSLASHES}")
            raise ValueError(f"There is no file {file}. A relative path starts at the scenario.")
        return scenario.with_file(file, noise=top.get("noise"), **options)
