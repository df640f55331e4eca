"""Write a solution's powers as a table that a spreadsheet opens as it was meant."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..channel import Channel
from ..rates import Six
from ..solution import Solution

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{0,8}[1-9])?")
_NOT_TEXT = re.compile(r"[=+\-@\t\r].*|[\d.][\d\s.,:/%eE+-]*", re.DOTALL)


def write(path: Path, channel: Channel, solution: Solution, show: Callable[[str], None]) -> None:
    """Write a row for each row of the powers and each subchannel."""
    states = [_as_text(str(label)) for label in channel.state_labels]
    subchannels = [_as_text(str(label)) for label in channel.subchannel_labels]
    schedule = solution.schedule
    rows = schedule.state if schedule else np.arange(channel.states)
    of_row: dict[str, np.ndarray] = {"probability": channel.probability[rows]}
    if schedule:
        of_row |= {"listener": schedule.listener, "share": schedule.share}
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "ascii" if "".join(states + subchannels).isascii() else "utf-8-sig"
    step = max(1, 50_000 // len(subchannels))
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["state", "subchannel", *Six._fields, *of_row])
        for start in range(0, len(rows), step):
            show(f"Writing the powers: {start / len(rows):.0%}")
            block = slice(start, start + step)
            columns = [
                [states[state] for state in rows[block] for _ in subchannels],
                subchannels * len(rows[block]),
                *(getattr(solution.powers, name)[block].ravel().tolist() for name in Six._fields),
                *(values[block].repeat(len(subchannels)).tolist() for values in of_row.values()),
            ]
            writer.writerows(zip(*columns, strict=True))


def _as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula, or turning 007 and 1-2 into others."""
    is_at_risk = _NOT_TEXT.fullmatch(label) and not _PLAIN_NUMBER.fullmatch(label)
    return f"'{label}" if is_at_risk else label
