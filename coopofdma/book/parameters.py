"""Rules for chapter parameters.

papermill passes on any name, and passes `[1, 0.5]`, `false` and `1e-6` on as strings. A rule turns
what the user wrote into what they meant, or says why it cannot.
"""

import difflib
import math
import re
import reprlib
import sys
from collections.abc import Collection, Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from .. import units
from .prose import literal, say

# What numpy prints around its numbers: (np.float64(1.0), np.float64(0.5)), or array([1. , 0.5]).
_NUMPY = r"\b(?:np\.|numpy\.)?(?:array|u?int\d+|float\d+)\(|, *dtype=\w+"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?(db)?", re.IGNORECASE)
# What people call our settings, where the nearest spelling would be another setting.
_OTHER_NAMES = {
    "peak": r"peak|max.*pow|pow.*(max|limit)|^p_?max$",
    "noise": r"noise|^n_?0",
    "subchannel_width": r"width|spacing|^bw$",
}
_NOISE_FIGURE = re.compile(r"noise.?f(ig|actor)|(^|_)nf($|_)", re.IGNORECASE)
_SHORT = reprlib.Repr()  # for a value in a message
_SHORT.maxstring, _SHORT.maxlist, _SHORT.maxlevel = 300, 16, 2


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What every rule has: `quick`, the value in a draft build, and `optional`, to allow None."""

    quick: object = None
    optional: bool = False
    _noun = "a value"  # what a message says that the parameter must be

    def read(self, name: str, value: Any) -> Any:
        """Return `value` as its proper type, or raise a ValueError that names the parameter."""
        if self.optional and str(value).strip().lower() in ("", "none", "null"):
            return None
        checked = self.check(f"Parameter {name}", value)
        if doubt := comma_doubt(self, f"Parameter {name}", value):
            warn(doubt)
        return checked

    def check(self, what: str, value: object) -> object:
        """The same for a value that is required, and is called `what` in the message."""
        try:
            return self._convert(value)
        except (TypeError, ValueError, OverflowError):
            fault = f"{what} must be {self._wanted()}, not {_SHORT.repr(value)}."
            is_one_decimal = isinstance(self, Number) and _has_decimal_commas(value)
            if is_one_decimal or comma_doubt(self, what, value):
                fault += f" {units.USE_A_POINT}"
            raise ValueError(fault) from None

    def _convert(self, value: Any) -> Any:
        """The value as its proper type. A bare ValueError is enough: `check` words the message."""
        raise NotImplementedError

    def _wanted(self) -> str:
        return self._noun


@dataclass(frozen=True)
class Number(Rule):
    """A finite number from `low` to `high`, both included, and greater than `above`."""

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    above: float = -math.inf
    _noun = "a number"

    def _convert(self, value: Any) -> Any:
        text = units.plain(value)  # through text, so that True is no number
        number = float(re.sub(rf"(?:{_NUMPY})(.*)\)", r"\1", text))
        if not (math.isfinite(number) and self.low <= number <= self.high and number > self.above):
            raise ValueError
        return number

    def _wanted(self) -> str:
        limits = {"above": self.above, "at least": self.low, "at most": self.high}
        text = " and ".join(f"{word} {x:,.10g}" for word, x in limits.items() if math.isfinite(x))
        return f"{self._noun} ({text})" if text else self._noun


class Integer(Number):
    """A whole number from `low` to `high`, both included. `1e4` counts as one."""

    _noun = "a whole number"

    def _convert(self, value: Any) -> int:
        number = super()._convert(value)
        if not number.is_integer():
            raise ValueError
        return int(value) if str(value).isdigit() else int(number)  # a float rounds a long seed


class States(Integer):
    """A number of fading states. A scenario with many subchannels lowers its default."""


@dataclass(frozen=True)
class Numbers(Rule):
    """A tuple whose entries obey the rule `each`, written as `[1, 0.5]`, `1,0.5` or `1 0.5`.

    `length` fixes their count, and `nonzero` refuses a tuple of zeros.
    """

    each: Number
    _: KW_ONLY
    length: int | None = None
    nonzero: bool = False

    def _convert(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = units.entries(re.sub(_NUMPY, "", value).replace(")", ""))
        elif isinstance(value, dict) or not isinstance(value, Iterable):
            value = [value]
        numbers = tuple(self.each._convert(entry) for entry in value)
        if not numbers or self.length not in (None, len(numbers)):
            raise ValueError
        if self.nonzero and not any(numbers):
            raise ValueError
        return numbers

    def _wanted(self) -> str:
        count, zero = self.length or "one or more", ", not all zero" if self.nonzero else ""
        return f"a list of {count} values, each {self.each._wanted()}{zero}"


@dataclass(frozen=True)
class Choice(Rule):
    """One of the words in `options`."""

    options: Collection[str]

    def _convert(self, value: object) -> str:
        if str(value) not in self.options:
            raise ValueError
        return str(value)

    def _wanted(self) -> str:
        return "one of " + ", ".join(self.options)


class Flag(Rule):
    """True or false, also written as yes or no, on or off, 1 or 0, in any letter case."""

    _noun = "true or false"

    def _convert(self, value: object) -> bool:
        words = ["false", "true", "no", "yes", "off", "on", "0", "1"]
        return bool(words.index(str(value).strip().lower()) % 2)


@dataclass(frozen=True, kw_only=True)
class File(Rule):
    """The path of an existing file, relative to where the user is. Empty gives None."""

    optional: bool = True

    def _convert(self, value: object) -> Path:
        path = Path(str(value)).expanduser()
        if not path.is_file():
            raise ValueError
        return path

    def _wanted(self) -> str:
        return f"a file that exists (relative paths start at {Path.cwd()})"


class Text(Rule):
    """Anything, left as it was given, for a function that has its own checks."""

    def _convert(self, value: object) -> object:
        return value


def comma_doubt(rule: Rule, what: str, value: object) -> str | None:
    """A warning, if a list of any length was written as `0,3`, which may be meant as 0.3."""
    takes_one = isinstance(rule, Numbers) and not rule.length and not isinstance(rule.each, Integer)
    if not takes_one or not _has_decimal_commas(value):
        return None
    return (
        f"{what} is {value}, and was read as a list with a comma between its numbers. If that is "
        "a decimal comma, write a point, as in 0.3. If a list is meant, write it as in [0, 3]."
    )


def _has_decimal_commas(value: object) -> bool:
    words = re.split(r"[,;]?\s+", units.plain(value)) if isinstance(value, str) else []
    return any(map(_DECIMAL_COMMA.fullmatch, words))


def warn(doubt: str) -> None:
    """Warn on the page and on standard error. A warning of Python's would fail a build."""
    say(f"> **Warning**\n>\n> {literal(doubt)}")
    tell(doubt)


def tell(doubt: str) -> None:
    """Warn on the process's own standard error. A notebook's `sys.stderr` goes to its cell."""
    print(f"coopofdma: warning: {doubt}", file=sys.__stderr__, flush=True)


def refuse_unknown(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    """Raise a ValueError for the first of `names` that is not known, with the nearest that is."""
    for name in names:
        if name not in known:
            is_setting = kind in ("key", "parameter")
            hint = _setting_meant(name, known) if is_setting else _nearest(name, known, 0.5)
            choices = ", ".join(sorted(known)) or "none"
            raise ValueError(f"There is no {kind} {name!r}.{hint} Choose from: {choices}.")


def _nearest(name: str, known: Collection[str], likeness: float) -> str:
    near = difflib.get_close_matches(name.lower(), known, n=1, cutoff=likeness)
    return f" Did you mean {near[0]}?" if near else ""


def _setting_meant(name: str, known: Collection[str]) -> str:
    """A hint that goes by meaning, unless `name` is a mere misspelling: peak_power is not power."""
    if _NOISE_FIGURE.search(name):
        return f" {units.ADD_THE_FIGURE}"
    if misspelt := _nearest(name, known, 0.85):
        return misspelt
    for ours, theirs in _OTHER_NAMES.items():
        if re.search(theirs, name.lower()):
            return f" Did you mean {ours}?" if ours in known else ""
    return _nearest(name, known, 0.5)
