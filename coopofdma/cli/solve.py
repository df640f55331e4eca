"""`coopofdma solve`: the best powers for one pair of priorities."""

import argparse
import csv
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..channel import Channel
from ..files import read_channel
from ..rates import Powers
from ..solvers import solve
from . import common

_POWERS = ("p10", "p12", "pu1", "p20", "p21", "pu2")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{0,8}[1-9])?")
_NOT_TEXT = re.compile(r"[=+\-@\t\r].*|[\d.][\d\s.,:/%eE+-]*", re.DOTALL)


def run(args: argparse.Namespace) -> int:
    common.check_output(args.powers, args.file, (".csv",))
    with common.working() as show:
        show("Reading the channel")
        channel = read_channel(args.file)

        def progress(stage: str) -> Callable[[int, float], None]:
            show(stage)
            return lambda iteration, gap: show(f"{stage}: iteration {iteration:,}, gap {gap:.1e}")

        best = solve(channel, args.mu, **common.problem(args), callback=progress("Solving"))
        callback = progress("Solving without cooperation")
        alone = solve(channel.without_cooperation(), args.mu, args.power, callback=callback)
        converged = bool(best.converged and alone.converged)
        if converged:
            common.write_whole({args.powers: lambda p: _write(p, channel, best.powers, show)})
    result = {
        "rates": [float(rate) for rate in best.rates],
        "value": best.value,
        "upper_bound": best.upper_bound,
        "gap": best.gap,
        "converged": converged,
        "iterations": best.iterations,
        "no_cooperation": {"rates": [float(rate) for rate in alone.rates], "value": alone.value},
        "gain": best.value / alone.value - 1 if alone.value > 0 else None,
        "mean_powers": {
            name: float((channel.probability @ getattr(best.powers, name)).sum())
            for name in _POWERS
        },
        "states": channel.states,
        "subchannels": channel.subchannels,
        **{name: getattr(args, name) for name in ("mu", "power", "scheme", "s4", "method")},
    }
    print(json.dumps(result) if args.json else _report(args, result))
    what = "the solver" if alone.converged else "the baseline without cooperation"
    return 0 if converged else common.stopped_short(what, args.powers is not None)


def _report(args: argparse.Namespace, result: dict[str, Any]) -> str:
    weighted = f"{args.mu[0]:g} R1 + {args.mu[1]:g} R2"
    lines = [
        common.heading(args, (result["states"], result["subchannels"])),
        f"\nRates in {common.UNIT}, summed over subchannels",
        f"{'':18}{'R1':>13}{'R2':>13}  {weighted:>16}",
    ]
    for name, row in (("with cooperation", result), ("no cooperation", result["no_cooperation"])):
        r1, r2 = row["rates"]
        lines.append(f"  {name:16}{r1:13.6g}{r2:13.6g}  {row['value']:{max(16, len(weighted))}.6g}")
    gain = "none, as the rates are zero"
    if result["gain"] is not None:
        gain = f"{100 * result['gain']:z.2f} %"
    lines += [
        f"\nGain over no cooperation: {gain}",
        f"Certified gap: {result['gap']:.1e} of the upper bound {result['upper_bound']:.9g} "
        f"({'converged' if result['converged'] else 'NOT converged'}, "
        f"iterations: {result['iterations']:,})",
        f"\n{'Share of the budget':20}{'direct':>14}{'to the partner':>16}{'common':>14}",
    ]
    for user, budget in enumerate(args.power):
        p = result["mean_powers"]
        cells = [
            f"{name} {100 * p[name] / budget if budget else 0:5.1f} %"
            for name in _POWERS[3 * user : 3 * user + 3]
        ]
        lines.append(f"  user {user + 1:<13}{cells[0]:>14}{cells[1]:>16}{cells[2]:>14}")
    return "\n".join(lines)


def _write(path: Path, channel: Channel, powers: Powers, show: Callable[[str], None]) -> None:
    states = [_as_text(str(label)) for label in channel.state_labels]
    subchannels = [_as_text(str(label)) for label in channel.subchannel_labels]
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "ascii" if "".join(states + subchannels).isascii() else "utf-8-sig"
    step = max(1, 50_000 // len(subchannels))
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["state", "subchannel", *_POWERS, "probability"])
        for start in range(0, len(states), step):
            show(f"Writing the powers: {start / len(states):.0%}")
            block = slice(start, start + step)
            columns = [
                [state for state in states[block] for _ in subchannels],
                subchannels * len(states[block]),
                *(getattr(powers, name)[block].ravel().tolist() for name in _POWERS),
                np.repeat(channel.probability[block], len(subchannels)).tolist(),
            ]
            writer.writerows(zip(*columns, strict=True))


def _as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula, or turning 007 and 1-2 into others."""
    return (
        f"'{label}" if not _PLAIN_NUMBER.fullmatch(label) and _NOT_TEXT.fullmatch(label) else label
    )
