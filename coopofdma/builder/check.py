"""Reduce a build's figures and verdicts to a small reference, and compare a build with it."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .publish import recover, write_whole

REFERENCE = "chapters/reference.json"
RESULTS = "results.json"
_NOISE = 1e-9  # differences below this are rounding, even in a column of zeros


def drift(
    reference: Mapping[str, Any], results: Mapping[str, Any], only: Collection[str] = ()
) -> list[str]:
    """Say how the results differ from the reference, in the chapters `only` or else in all."""
    found = []
    for kind, compare in (("figure", _figure_drift), ("claim", _claim_drift)):
        old, new = reference[f"{kind}s"], results[f"{kind}s"]
        for name in sorted(old.keys() | new.keys()):
            if only and (new.get(name) or old[name])["chapter"] not in only:
                continue
            if name not in old:
                found.append(f"{kind} {name}: not in the reference")
            elif name in new:
                found += [f"{kind} {name}{text}" for text in compare(old[name], new[name])]
            else:
                found.append(f"{kind} {name}: missing, as this build did not make it")
    return found


def _claim_drift(old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    if old["verdict"] != new["verdict"] and not old["timing"]:
        yield f": the verdict was {old['verdict']!r} and is now {new['verdict']!r}"


def _figure_drift(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for label in sorted(new["curves"].keys() - old["curves"].keys()):
        yield f", curve {label!r}: not in the reference"
    for label, curve in old["curves"].items():
        if label not in new["curves"]:
            yield f", curve {label!r}: missing"
            continue
        before, after = curve["columns"], new["curves"][label]["columns"]
        for name in sorted(before.keys() | after.keys()):
            if text := _column_drift(before.get(name), after.get(name), curve["tolerance"]):
                yield f", curve {label!r}, {name}: {text}"


def _column_drift(old: dict | None, new: dict | None, tolerance: float) -> str | None:
    if old is None or new is None:
        return "missing" if old else "not in the reference"
    if old["count"] != new["count"]:
        return f"has {new['count']} points, and had {old['count']}"
    before, after = np.array(old["values"], float), np.array(new["values"], float)
    finite = np.isfinite(before) & np.isfinite(after)
    if not np.array_equal(before[~finite], after[~finite], equal_nan=True):
        return "has NaN or infinity in other places"
    moved = np.abs(after[finite] - before[finite]).max(initial=0)
    scale = np.abs(before[finite]).max(initial=0)
    if moved <= tolerance * scale + _NOISE:
        return None
    share = f"{100 * moved / scale:.3g} % of its largest value" if scale else "up from zero"
    return f"moved by {moved:.3g}, {share} (tolerance {100 * tolerance:.3g} %)"


def accept(out: Path, reference: Path) -> None:
    """Make the figures and verdicts of the build in `out` the reference."""
    recover(out)
    if not (out / RESULTS).is_file():
        raise ValueError(f"There is no build in {out}. Run `coopofdma build` first.")
    results = json.loads((out / RESULTS).read_text("utf-8"))
    if results["skipped"] or results["changed"]:
        raise ValueError(
            f"The build in {out} used --quick, --only, --scenario or -p. "
            "Only a full build with the defaults can be accepted."
        )
    text = json.dumps({key: results[key] for key in ("figures", "claims")}, indent=1)
    # One line a column keeps the file short and its changes readable.
    text = re.sub(r'\{\s+"count"[^}]*\}', lambda column: re.sub(r"\n *", " ", column[0]), text)
    write_whole(reference, text + "\n")
