"""Our names, the user's and the file's: choose what to read, and warn of the rest."""

import re
import shlex
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from .. import units
from ..channel import LINKS

Names = Mapping[str, str | Sequence[str] | None]

# The ways in which a file can give each link. A table with a row for each link has one column of
# values, `gain`, which is treated as a fifth link until the rows are sorted.
FORMS = {
    link: ((link,), (f"{link}_db",), (h,), (f"{h}_re", f"{h}_im"), (f"|{h}|^2",))
    for link, h in {**{link: f"h{link[1:]}" for link in LINKS}, "gain": "h"}.items()
}
LINK_OF = {ours: link for link, forms in FORMS.items() for form in forms for ours in form}
COEFFICIENTS = {ours for ours in LINK_OF if "h" in ours}
COMPLEX = {ours for ours in COEFFICIENTS if ours.isalnum()}
AXES = ("state", "subchannel")
NODES = ("link", "tx", "rx")
LABELS = (*AXES, *NODES)
_NOISES = ("noise", *(f"noise_{unit}{per}" for unit in units.UNITS for per in ("", "_hz")))

REAL, IMAGINARY = "(?:re|real|i)", "(?:im|imag|imaginary|q)"
_S, _H = "(s(?:10|20|12|21))", "(h(?:10|20|12|21)?)"
_INDEX = "(s|id|idx|index|no|number|name|label)?"
# Each pattern for a name's `key`, and our name for what it matches.
_SPELLINGS = {
    f"{_S}(in)?(lin|linear)?": r"\1",
    f"{_S}(in)?db": r"\1_db",
    "(gain|snr)(in)?(lin|linear)?": "gain",
    "(gain|snr)(in)?db": "gain_db",
    _H: r"\1",
    f"{_H}{REAL}|{REAL}{_H}": r"\1\2_re",
    f"{_H}{IMAGINARY}|{IMAGINARY}{_H}": r"\1\2_im",
    "(link|tx|rx|noise)": r"\1",
    f"(fading)?state{_INDEX}": "state",
    f"sub(channel|carrier){_INDEX}": "subchannel",
    f"(tone|subband){_INDEX}": "tone",
    "(state)?prob(s|ability|abilities)?": "probability",
}
# Only its punctuation tells |h10|^2 from h10_2, which is a column of a wide table.
_SQUARE = re.compile(rf'"?(?:\|{_H}\||abs\({_H}\))(?:\.?\^2|\*\*2|²)"?')
_NOISE = re.compile(r".*noise.*|(n0|sigma(2|sq|squared)|nvar|psd)(db[mw]?|m?w)?((per)?hz)?")
_LISTED = 20

LAYOUT = (
    "Each link needs a column of its own, with a row for each state and subchannel, or an array of "
    'its own, shaped (states, subchannels). "Other layouts" in docs/channels.md shows how to '
    "reshape or convert a file."
)
_MEANINGS = (
    "Our name s10 means a power gain, s10_db that gain in decibels, and h10 a coefficient or an "
    "amplitude, which gets squared. The digits are the sender and the listener, and 0 is the "
    "receiver. A path loss or a received power is none of these, and must be converted first."
)


@dataclass(frozen=True)
class Request:
    """One reading of a file.

    `names` has the file's own name for each of ours, and an empty one says that the file has none.
    A noise that is to be read from the file stands there under ``noise``.
    """

    source: str  # the file, as messages name it
    names: Mapping[str, str]
    ignored: Sequence[str]  # the file's names that are to be passed over without a warning
    noise: units.NoiseFloor
    transpose: bool  # whether arrays have subchannels first
    width: float | None  # a subchannel's, in hertz
    doubts: list[str] = field(default_factory=list)  # the warnings to give if the reading succeeds

    @property
    def has_noise(self) -> bool:
        """Whether the user has said what the noise is, or that there is none."""
        return bool(self.noise.powers) or "noise" in self.names

    @property
    def links(self) -> dict[str, str]:
        """The part of `names` that is about the links' values."""
        return {ours: theirs for ours, theirs in self.names.items() if ours in LINK_OF}


def checked(
    source: str, names: Names | None, noise: units.Noise, transpose: bool, width: float | None
) -> Request:
    """Check the options of `read_channel`, before the file is opened."""
    if transpose not in (True, False):
        raise ValueError(f"transpose must be True or False, not {transpose!r}.")
    own = _checked_names({} if names is None else names)
    ignored = [name.strip() for name in own.pop("ignore", "").split(",") if name.strip()]
    renamed = {ours: own.pop(ours) for ours in _NOISES if own.get(ours)}
    if noise is None and "noise" in renamed:
        noise = "noise"
    for ours, theirs in renamed.items():
        # `units.allowance` sees only the option `noise`, so that is where a unit has to show.
        if ours != str(noise):
            raise ValueError(f"The name {ours}={theirs} needs --noise {ours} beside it.")
        if units.unit_in(theirs) and not units.unit_in(ours):
            raise ValueError(f"{theirs!r} has a unit. Ask for it with --noise {theirs} instead.")
    floor = units.noise_floor(noise, width)
    if isinstance(noise, str) and not floor.powers:
        theirs = own["noise"] = renamed.get(noise, noise)
        # The file's own name counts too, so that no renaming turns a density into a power.
        floor = floor._replace(bands=units.bands(repr(theirs), f"{noise}, {theirs}", width))
    return Request(source, own, ignored, floor, transpose, width)


def _checked_names(names: Names) -> dict[str, str]:
    if not isinstance(names, Mapping):
        raise ValueError(f"names must map our names to the file's, as {{'h10': 'H'}}, not {names}.")
    own = {}
    for given, theirs in names.items():
        ours = str(given).strip().lower()
        if ours not in (*LINK_OF, *LABELS, "probability", *_NOISES, "ignore"):
            raise ValueError(
                f"{given!r} is not one of our names. Ours comes first, as in {naming(h10='H_a')}. "
                "It is s10, s10_db, h10, h10_re or h10_im (or another link's), state, subchannel, "
                "probability, noise or ignore. With a row for each link, it may also be link, tx, "
                "rx, gain, gain_db or h."
            )
        if ours == "ignore" and isinstance(theirs, list | tuple):
            theirs = ",".join(str(name).replace(",", " ") for name in theirs)
        own[ours] = "" if theirs is None else str(theirs).strip()
    links = [ours for ours in own if ours in LINK_OF]
    if any(sum(not own.keys().isdisjoint(form) for form in forms) > 1 for forms in FORMS.values()):
        raise ValueError(f"The names {', '.join(links)} give one link twice. Remove one.")
    if len({ours in COEFFICIENTS for ours in links}) > 1:
        raise ValueError(
            f"The names {', '.join(links)} mix gains and coefficients. Use one kind for all links."
        )
    return own


def naming(**pairs: str) -> str:
    """How to give these names, on the command line and elsewhere."""
    flags = " ".join(f"--name {shlex.quote(f'{ours}={theirs}')}" for ours, theirs in pairs.items())
    ours, theirs = next(iter(pairs.items()))
    return f"{flags} (or names={{{ours!r}: {theirs!r}{', ...' * (len(pairs) > 1)}}})"


@dataclass(frozen=True)
class Selection:
    """All the names in a file, the position of each of ours, and those that the user dismissed."""

    names: Sequence[str]
    used: dict[str, int]
    dismissed: Collection[int] = ()

    @property
    def links(self) -> list[str]:
        """Our names for the links' values, such as ``s10``, ``s20_db`` or ``h12_re``."""
        return [ours for ours in self.used if ours in LINK_OF]

    @property
    def by_rows(self) -> bool:
        """Whether the links take turns in one column."""
        return LINK_OF[self.links[0]] == "gain"

    @property
    def unused(self) -> list[int]:
        return sorted(set(range(len(self.names))) - {*self.used.values(), *self.dismissed})

    def theirs(self, ours: str) -> str:
        return self.names[self.used[ours]].strip()

    def __str__(self) -> str:
        """What is read, the noise apart: ``H_a as h10, ..., tone as subchannel``."""
        pairs = [(ours, self.theirs(ours)) for ours in self.used if ours != "noise"]
        return ", ".join(
            theirs if key(theirs).endswith(key(ours)) else f"{theirs} as {ours}"
            for ours, theirs in pairs
        )


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=1024)  # The search for a header asks about each cell several times.
def recognise(name: str) -> str:
    """Our name for a column or array, or "": ``S10 (dB)`` is ``s10_db``."""
    if square := _SQUARE.fullmatch(re.sub(r"[\s_]", "", name.casefold())):
        return square.expand(r"|\1\2|^2")
    plain = key(name)
    matches = ((re.fullmatch(pattern, plain), ours) for pattern, ours in _SPELLINGS.items())
    return next((match.expand(ours) for match, ours in matches if match), "")


def is_noise(name: str) -> bool:
    """Whether a name is one that people give to a noise."""
    return bool(_NOISE.fullmatch(key(name)))


def have_link_rows(request: Request, names: Sequence[str]) -> bool:
    """Whether these are the names of a table with a row for each link."""
    given = {key(theirs): ours for ours, theirs in request.names.items() if theirs}
    ours = {given.get(key(name)) or recognise(name) for name in names}
    return "gain" in map(LINK_OF.get, ours) and ("link" in ours or {"tx", "rx"} <= ours)


def position(wanted: str, names: Sequence[str]) -> int | None:
    """Where the name that the user gave stands: spelt as given or, failing that, nearly so."""
    for spelling in (str.strip, lambda name: name.replace("/", ".").strip("."), key):
        found = [i for i, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if len(found) == 1 and wanted:
            return found[0]
    return None


def select(
    request: Request, place: str, names: Sequence[str], known_as: Sequence[str] | None = None
) -> Selection:
    """Choose what to read among a file's `names`. What the user named comes first.

    Arrays are recognised by `known_as`, since a struct's field goes by the last part of its name.
    """
    is_table, known_as = known_as is None, known_as or names
    asked = {
        ours: _asked(place, names, ours, theirs)
        for ours, theirs in request.names.items()
        if theirs or ours in LINK_OF
    }
    known = [recognise(name) for name in known_as]
    # Among a workspace's arrays a tone may be a signal, so only a table's is the subchannel.
    if is_table and "subchannel" not in known:
        known = ["subchannel" if ours == "tone" else ours for ours in known]
    absent, ignored = request.names.keys() - asked.keys(), set(map(key, request.ignored)) - {""}
    dismissed = {i for i, name in enumerate(names) if key(name) in ignored or known[i] in absent}
    known = ["" if i in dismissed else ours for i, ours in enumerate(known)]

    given = {LINK_OF.get(ours) for ours in asked}
    by_rows = "gain" in given or not given.union(map(LINK_OF.get, known)) >= LINKS.keys()
    by_rows = by_rows and have_link_rows(request, [*known, *request.names.values()])
    used = _links(place, names, known, asked, ["gain"] if by_rows else list(LINKS))
    needs_noise = not COEFFICIENTS.isdisjoint(used) and not request.noise.powers
    free = [i for i in range(len(names)) if i not in (*asked.values(), *dismissed)]
    nodes = NODES[:1] if "link" in (*known, *asked) and "tx" not in asked else NODES[1:]
    for ours in (*AXES, *nodes * by_rows, "probability", "noise"):
        found = [i for i in free if known[i] == ours]
        if ours in asked:
            used[ours] = asked[ours]
        elif found and (ours != "noise" or needs_noise):
            exact = [i for i in found if key(known_as[i]) == ours]
            used[ours] = _only(place, ours, names, exact or found)
    noises = [names[i] for i in free if is_noise(known_as[i])]
    if needs_noise and noises and "noise" not in (*used, *absent):
        raise ValueError(
            f"{place}: coefficients need a noise power, and {noises[0]!r} may be one. "
            "Give --noise its name, or a value as in --noise 1e-12, -94dBm or -169dBm/Hz. A noise "
            "per hertz needs --subchannel-width too."
        )
    return Selection(names, used, dismissed)


def warn_of_unused(request: Request, source: str, unused: Sequence[str]) -> None:
    """Name, in one warning, all that was not read though it could change the channel."""
    if unused and "*" not in request.ignored:
        listed = ",".join(name.replace(",", " ") for name in unused) if len(unused) < 9 else "*"
        request.doubts.append(
            f"{source}: {', '.join(map(repr, unused))} {'were' if unused[1:] else 'was'} not used. "
            "To use a state, a subchannel, a probability, or the parts h10_re and h10_im of a "
            "coefficient, give --name OURS=THEIRS. To use a noise, give --noise THEIRS. "
            f"To silence this warning, give {naming(ignore=listed)}."
        )


def _asked(place: str, names: Sequence[str], ours: str, theirs: str) -> int:
    index = position(theirs, names)
    if index is None:
        count = "more than one thing" if theirs and key(theirs) in map(key, names) else "nothing"
        raise ValueError(f"{place}: {count} is named {theirs!r}, given for {ours}. {_found(names)}")
    if units.unit_in(theirs).startswith("db") and ours in LINK_OF and not ours.endswith("_db"):
        raise ValueError(f"{place}: {theirs!r} is in decibels, and {ours} is not. {_MEANINGS}")
    return index


def _links(
    place: str, names: Sequence[str], known: Sequence[str], asked: dict[str, int], links: list[str]
) -> dict[str, int]:
    """Find the gains of these links or, if the file has more of those, their coefficients."""
    evidence = asked.keys() & LINK_OF or {ours for ours in known if LINK_OF.get(ours) in links}
    gains = {LINK_OF[ours] for ours in evidence - COEFFICIENTS}
    coefficients = len({LINK_OF[ours] for ours in evidence & COEFFICIENTS}) > len(gains)
    used = {}
    for link in links:
        forms = [form for form in FORMS[link] if (form[0] in COEFFICIENTS) == coefficients]
        named = [form for form in forms if not asked.keys().isdisjoint(form)]
        present = [form for form in forms if not set(known).isdisjoint(form)]
        for ours in (named or present or forms)[0]:
            twins = {ours} if coefficients else {link, f"{link}_db"}
            found = [i for i, name in enumerate(known) if name in twins]
            if not found and ours not in asked:
                raise ValueError(
                    f"{place}: nothing is named {ours}. {_found(names)} {_MEANINGS} If the file "
                    f"has other names for them, give {naming(OURS='THEIRS')} for each. {LAYOUT}"
                )
            used[ours] = asked[ours] if ours in asked else _only(place, ours, names, found)
    return used


def _only(place: str, ours: str, names: Sequence[str], found: list[int]) -> int:
    if len(found) > 1:
        first, second = (names[i].strip() for i in found[:2])
        way = LAYOUT if first == second else f"Choose with {naming(OURS='THEIRS')}."
        raise ValueError(f"{place}: {ours} is given twice, as {first!r} and {second!r}. {way}")
    return found[0]


def _found(names: Sequence[str]) -> str:
    listed = [name.strip() for name in names if name.strip()]
    more = f" and {len(listed) - _LISTED:,} more" * (len(listed) > _LISTED)
    return f"Found: {', '.join(map(repr, listed[:_LISTED])) or 'nothing'}{more}."
