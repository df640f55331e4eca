"""What `coopofdma solve` gives out: a report for people or as JSON, and the table of powers."""

import csv
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._arguments import Pair
from .._display import UNIT
from ..channel import Channel
from ..rates import Powers, Six
from ..solution import Solution
from .problem import Task

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{0,8}[1-9])?")
_NOT_TEXT = re.compile(r"[=+\-@\t\r].*|[\d.][\d\s.,:/%eE+-]*", re.DOTALL)


@dataclass(frozen=True)
class Report:
    """The solutions with and without cooperation, and the bound on every code."""

    task: Task
    mu: Pair
    best: Solution
    alone: Solution
    capacity_bound: float

    @property
    def converged(self) -> bool:
        return bool(self.best.converged and self.alone.converged)

    @property
    def gain(self) -> float | None:
        return self.best.value / self.alone.value - 1 if self.alone.value > 0 else None

    @property
    def looks_worse(self) -> bool:
        """Whether cooperation falls short of none in the digits shown. At the optimum it cannot."""
        return float(f"{self.best.value:.6g}") < float(f"{self.alone.value:.6g}")

    def as_json(self) -> str:
        best, alone, task = self.best, self.alone, self.task
        result = {
            "rates": [float(rate) for rate in best.rates],
            "value": best.value,
            "upper_bound": best.upper_bound,
            "gap": best.gap,
            "converged": self.converged,
            "iterations": best.iterations,
            "no_cooperation": {"rates": [float(r) for r in alone.rates], "value": alone.value},
            "gain": self.gain,
            "capacity_bound": self.capacity_bound,
            "mean_powers": self._mean_powers(),
            "states": task.channel.states,
            "subchannels": task.channel.subchannels,
            "read_from": task.origin,
            "mean_snr_db": {n: db if db > -math.inf else None for n, db in task.snr_db.items()},
            "mu": self.mu,
            "power": task.power,
            "scheme": task.settings["scheme"],
            "s4": task.settings["s4"],
            "method": task.settings["method"],
        }
        return json.dumps(result)

    def as_text(self) -> str:
        parts = self.task.heading(), self._rates(), self._verdicts(), self._shares()
        return "\n\n".join(parts)

    def _mean_powers(self) -> dict[str, float]:
        probability = self.task.channel.probability
        return {n: float((probability @ getattr(self.best.powers, n)).sum()) for n in Six._fields}

    def _rates(self) -> str:
        weighted = f"{self.mu[0]:g} R1 + {self.mu[1]:g} R2"
        width = max(16, len(weighted))
        lines = [
            f"Rates in {UNIT}, summed over subchannels",
            f"{'':18}{'R1':>13}{'R2':>13}  {weighted:>{width}}",
        ]
        for name, solution in (("with cooperation", self.best), ("no cooperation", self.alone)):
            r1, r2 = solution.rates
            lines.append(f"  {name:16}{r1:13.6g}{r2:13.6g}  {solution.value:{width}.6g}")
        return "\n".join(lines)

    def _verdicts(self) -> str:
        best = self.best
        if self.looks_worse:
            gain = "not known, as the run did not converge far enough"
        elif self.gain is None:
            gain = "none, as the rates are zero"
        else:
            gain = f"{100 * self.gain:z.2f} %"
        limit = ""
        if best.value > 0:
            # Rounded up, so that the sentence stays true.
            headroom = math.ceil(1e4 * max(self.capacity_bound / best.value - 1, 0)) / 100
            limit = f", so no code can do more than {headroom:.2f} % better"
        return (
            f"Gain over no cooperation: {gain}\n"
            f"Capacity bound: {self.capacity_bound:.6g}{limit}\n"
            f"Certified gap: {best.gap:.1e} of the upper bound {best.upper_bound:.9g} "
            f"({'converged' if self.converged else 'NOT converged'}, "
            f"iterations: {best.iterations:,})"
        )

    def _shares(self) -> str:
        means = self._mean_powers()
        lines = [f"{'Share of the budget':20}{'direct':>14}{'to the partner':>16}{'common':>14}"]
        for user, budget in enumerate(self.task.power):
            direct, partner, common = (
                f"{name} {100 * means[name] / budget if budget else 0:5.1f} %"
                for name in Six._fields[3 * user : 3 * user + 3]
            )
            lines.append(f"  user {user + 1:<13}{direct:>14}{partner:>16}{common:>14}")
        return "\n".join(lines)


def write_powers(path: Path, channel: Channel, powers: Powers, show: Callable[[str], None]) -> None:
    """Write the powers as a table that a spreadsheet opens as it was meant."""
    states = [_as_text(str(label)) for label in channel.state_labels]
    subchannels = [_as_text(str(label)) for label in channel.subchannel_labels]
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "ascii" if "".join(states + subchannels).isascii() else "utf-8-sig"
    step = max(1, 50_000 // len(subchannels))
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["state", "subchannel", *Six._fields, "probability"])
        for start in range(0, len(states), step):
            show(f"Writing the powers: {start / len(states):.0%}")
            block = slice(start, start + step)
            columns = [
                [state for state in states[block] for _ in subchannels],
                subchannels * len(states[block]),
                *(getattr(powers, name)[block].ravel().tolist() for name in Six._fields),
                np.repeat(channel.probability[block], len(subchannels)).tolist(),
            ]
            writer.writerows(zip(*columns, strict=True))


def _as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula, or turning 007 and 1-2 into others."""
    return (
        f"'{label}" if not _PLAIN_NUMBER.fullmatch(label) and _NOT_TEXT.fullmatch(label) else label
    )
