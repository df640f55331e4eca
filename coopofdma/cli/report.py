"""What `solve`, `best-rates` and `least-power` print, for people and as JSON."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import findings, units
from .._display import RateUnit, bits_per_second
from .._types import Pair
from ..findings import Findings, GainsByRule
from ..solution import LEEWAY, Solution
from .problem import Task

_NOT_KNOWN = "not known, as the run did not converge far enough"


class Row(NamedTuple):
    """A row of a table of rates: both users' rates, and the figure that the question is about."""

    rates: Pair
    third: float


@dataclass(frozen=True)
class Report(ABC):
    """A solution, and the answer to the same question without cooperation if there is one."""

    task: Task
    best: Solution
    alone: Solution | None

    @abstractmethod
    def own_keys(self) -> dict[str, object]:
        """The JSON keys that belong to this question."""

    @abstractmethod
    def comparison(self) -> str:
        """The text that compares the two solutions."""

    @property
    def converged(self) -> bool:
        return self.best.converged and (self.alone is None or self.alone.converged)

    @property
    def unit(self) -> RateUnit:
        return RateUnit.of(self.task.width, sum(self.best.rates))

    @property
    def _shares_title(self) -> str:
        return "Share of the budget"

    def as_json(self) -> str:
        best, alone, task = self.best, self.alone, self.task
        result = {
            "rates": best.rates,
            "value": best.value,
            "upper_bound": best.upper_bound,
            "gap": best.gap,
            "converged": self.converged,
            "iterations": best.iterations,
            "no_cooperation": alone and {"rates": alone.rates, "value": alone.value},
            "mean_powers": findings.mean_powers(best),
            "states": task.channel.states,
            "subchannels": task.channel.subchannels,
            "read_from": task.origin,
            "mean_snr_db": task.snr_db,
            "mu": best.mu,
            "power": best.power,
            "scheme": best.scheme,
            "s4": best.s4,
            "method": best.method,
            "duplex": best.duplex,
            "coherent": best.coherent,
            "peak": best.peak,
            "peak_used": best.peak_used,
            "subchannel_width": task.width,
            "rates_bps": task.width and [r * bits_per_second(task.width) for r in best.rates],
        }
        # JSON has no infinity or NaN, so each becomes null.
        text = json.dumps(result | self.own_keys())
        return json.dumps(json.loads(text, parse_constant=lambda _: None))

    def as_text(self) -> str:
        best, bound = self.best, self.best.upper_bound * self.unit.factor
        certificate = (
            f"Certified gap: {best.gap:.1e} of the upper bound {bound:.9g} "
            f"({'converged' if self.converged else 'NOT converged'}, "
            f"iterations: {best.iterations:,})"
        )
        peaks = f"Peak power reached: {self.task.powers_text(best.peak_used)}"
        parts = self.task.heading(), f"{self.comparison()}\n{certificate}", self._shares(), peaks
        return "\n\n".join(parts)

    def _rates_table(self, third: str, best: Row, alone: Row | None) -> str:
        """Both users' rates and one more figure, with and without cooperation, and who loses."""

        def cells(row: Row) -> list[str]:
            return [f"{rate * self.unit.factor:.6g}" for rate in (*row.rates, row.third)]

        text = f"{_table(('R1', 'R2', third), cells(best), cells(alone) if alone else None)}\n\n"
        if alone:
            for user, loss in findings.losses(best.rates, alone.rates).items():
                text += f"With cooperation, user {user} loses {100 * loss:.1f} %.\n"
        return text

    def _priorities(self) -> str:
        """A last line for an answer whose priorities were found, and not given."""
        if not self.best.converged:
            return ""
        return f"\nThese rates are optimal for the priorities {_both(self.best.mu)}."

    def _shares(self) -> str:
        """How each user divides its budget and, with half duplex, its time."""
        lines = [f"{self._shares_title:20}{'direct':>14}{'to the partner':>16}{'common':>14}"]
        for user, shares in findings.budget_shares(self.best).items():
            direct, partner, common = (f"{name} {100 * x:5.1f} %" for name, x in shares.items())
            lines.append(f"  user {user:<13}{direct:>14}{partner:>16}{common:>14}")
        if listens := findings.listening_time(self.best):
            lines.append(
                f"\nUser 1 listens {100 * listens[1]:.1f} % of the time, "
                f"and user 2 {100 * listens[2]:.1f} %."
            )
        return "\n".join(lines)


@dataclass(frozen=True)
class SolveReport(Report):
    """The greatest weighted sum, with the bound on every code."""

    alone: Solution
    found: Findings  # of `best` and `alone`
    by_rule: GainsByRule | None  # without the peak; None where `--s4 optimal` does not apply

    @property
    def looks_worse(self) -> bool:
        """Whether cooperation falls short of none, which it cannot do at the optimum."""
        return self.best.value < (1 - LEEWAY) * self.alone.value

    def own_keys(self) -> dict[str, object]:
        return {
            "gain": self.found.gain,
            "capacity_bound": self.found.capacity_bound,
            "gain_by_s4": self.by_rule._asdict() if self.by_rule else None,
        }

    def comparison(self) -> str:
        best, alone = self.best, self.alone
        goal = f"{best.mu[0]:g} R1 + {best.mu[1]:g} R2"
        table = self._rates_table(goal, Row(best.rates, best.value), Row(alone.rates, alone.value))
        return (
            f"Rates in {self.unit.name}, summed over subchannels\n{table}"
            f"Gain over no cooperation: {self._gain_text()}\n{self._footnote()}"
            f"{self._advice()}\n{self._capacity()}"
        )

    def _gain_text(self) -> str:
        if self.looks_worse or not self.alone.converged:
            return _NOT_KNOWN
        if math.isnan(self.found.gain):
            return "not defined, as the value without it is 0"
        return f"{'' if self.best.converged else 'at least '}{100 * self.found.gain:z.2f} %"

    def _footnote(self) -> str:
        """The gain that the paper's rule for S4 hides, if there is one."""
        if not (self.by_rule and self.by_rule.differ):
            return ""
        direct, optimal = self.by_rule
        raises = f"--s4 optimal raises the gain from {100 * direct:z.2f} % to {100 * optimal:.2f} %"
        if self.task.peak:
            return f"Without the peak limit, {raises}.\nWith it, that is unknown.\n"
        return f"The paper's rule for S4 hides a gain: {raises}.\n"

    def _advice(self) -> str:
        advice = "A weak user may gain far more than the sum does: try best-rates and least-power."
        if not self.best.coherent and self.best.mu[0] == self.best.mu[1]:
            return (
                "Without phase lock, relaying cannot raise the greatest sum. It can only share "
                f"that sum in other ways.\n{advice}"
            )
        return advice

    def _capacity(self) -> str:
        """The bound on every code, and how much room it leaves."""
        liberties = ["ignores the peak"] if self.best.peak else []
        if not self.best.coherent:
            liberties.append("allows phase lock")
        caveat = f", which {' and '.join(liberties)}" if liberties else ""
        text = f"Capacity bound{caveat}: {self.found.capacity_bound * self.unit.factor:.6g}"
        if math.isnan(self.found.headroom):
            return text
        return f"{text}, so no code can do more than {100 * self.found.headroom:.2f} % better"


@dataclass(frozen=True)
class RatesReport(Report):
    """The rates at_least + t along with the greatest t, and what a user can have for free."""

    at_least: Sequence[float]
    along: Pair
    most: Pair  # the rates of `best`, with what is free
    most_alone: Pair | None  # likewise for `alone`

    def _left(self, solution: Solution) -> float:
        """The sum of the rates beyond the promise."""
        return max(sum(solution.rates) - sum(self.at_least), 0)

    def _t(self, solution: Solution) -> float:
        return self._left(solution) / sum(self.along)

    @property
    def gain(self) -> float | None:
        """What cooperation adds to t. A t that is only the solver's leeway counts as none."""
        if not self.alone or self._left(self.alone) <= LEEWAY * sum(self.at_least):
            return None
        return self._left(self.best) / self._left(self.alone) - 1

    def own_keys(self) -> dict[str, object]:
        alone = self.alone and {
            "rates": self.alone.rates,
            "t": self._t(self.alone),
            "rates_without_waste": self.most_alone,
        }
        return {
            "at_least": self.at_least,
            "along": self.along,
            "t": self._t(self.best),
            "rates_without_waste": self.most,
            "no_cooperation": alone,
            "gain": self.gain,
        }

    def comparison(self) -> str:
        best = Row(self.most, self._t(self.best))
        alone = (
            Row(self.most_alone, self._t(self.alone)) if self.alone and self.most_alone else None
        )
        if self.alone is None:
            verdict = "Without cooperation, the promise cannot be kept."
        elif not self.converged:
            verdict = f"Gain in t over no cooperation: {_NOT_KNOWN}"
        elif self.gain is None:
            verdict = "Without cooperation, t is 0."
        else:
            verdict = f"Gain in t over no cooperation: {100 * self.gain:z.2f} %"
        return (
            f"Rates of at least {_both(self.at_least, self.unit.factor)} + t {_both(self.along)} "
            f"in {self.unit.name}, summed over subchannels.\n"
            "A user who can have more at no cost to the other is given it.\n"
            f"{self._rates_table('t', best, alone)}{verdict}{self._priorities()}"
        )


@dataclass(frozen=True)
class PowerReport(Report):
    """The least factor on both budgets that carries given rates, or else the least total power."""

    total: bool  # whether it is the total that was minimised
    total_saving_db: float | None  # always from least totals, even if this report is on the factor

    def _factor(self, solution: Solution) -> float:
        return sum(solution.power) / sum(self.task.power) if any(solution.power) else 0.0

    @property
    def factor_saving_db(self) -> float | None:
        if self.total or not self.alone:
            return None
        return findings.saving_db(self._factor(self.best), self._factor(self.alone))

    @property
    def _shares_title(self) -> str:
        return "Share of its power" if self.total else super()._shares_title

    def _needs(self, solution: Solution) -> dict[str, object]:
        factor = None if self.total else self._factor(solution)
        return {"factor": factor, "power": solution.power, "spent": solution.spent}

    def own_keys(self) -> dict[str, object]:
        return self._needs(self.best) | {
            "no_cooperation": self.alone and self._needs(self.alone),
            "saving_db": self.factor_saving_db,
            "total_saving_db": self.total_saving_db,
            "total": self.total,
        }

    def comparison(self) -> str:
        if self.total:
            least, header = "total power within the budgets", ("user 1", "user 2", "total")
        else:
            least, header = "factor on both budgets", ("factor", "user 1", "user 2")
        table = _table(
            header, self._cells(self.best), self._cells(self.alone) if self.alone else None
        )
        lines = self._verdict()
        if not self.total and self.best.converged and self._factor(self.best) > 1 + LEEWAY:
            lines.append("The factor is above 1, so the given budgets are too small.")
        verdict = "\n".join(lines)
        return (
            f"The least {least}, and the average power that each user then spends,\n"
            f"for the rates {_both(self.best.rates, self.unit.factor)} in {self.unit.name}\n"
            f"{table}\n\n{verdict}{self._priorities()}"
        )

    def _cells(self, solution: Solution) -> list[str]:
        spent, (unit1, unit2) = solution.spent, self.task.power_units
        if self.total:
            return units.power_text((*spent, sum(spent)), (unit1, unit2, unit1))
        return [f"{self._factor(solution):.6g}", *units.power_text(spent, (unit1, unit2))]

    def _verdict(self) -> list[str]:
        """What cooperation saves, and who pays for that."""
        if self.alone is None:
            limits = [
                name
                for name, holds in (("budgets", self.total), ("peaks", self.task.peak))
                if holds
            ]
            within = f" within the {' and '.join(limits)}" if limits else ""
            return [f"Without cooperation, no power{within} carries these rates."]
        if not self.converged:
            return [f"Saving over no cooperation: {_NOT_KNOWN}"]
        if self.total:
            saving, measure = self.total_saving_db, "total power"
        else:
            saving, measure = self.factor_saving_db, "common factor"
        lines = [
            f"Saving over no cooperation, on the {measure}: {saving or 0:z.2f} dB",
            "That is radiated power. A battery also feeds the circuits, and pays for listening.",
        ]
        for user, (new, old) in enumerate(zip(self.best.spent, self.alone.spent, strict=True), 1):
            if new > 1.005 * old + LEEWAY * sum(self.alone.spent):  # less would show as "1 times"
                more = f"{new / old:.3g} times as much" if old else "power only to help"
                lines.append(f"With cooperation, user {user} spends {more}.")
        if not self.total:
            lines.append("For the least sum of the two powers, and the saving on it, add --total.")
        return lines


def _both(pair: Sequence[float], factor: float = 1.0) -> str:
    return f"({pair[0] * factor:.6g}, {pair[1] * factor:.6g})"


def _table(header: Sequence[str], best: Sequence[str], alone: Sequence[str] | None) -> str:
    """A header, a row for cooperation and, if there is an answer without it, a row for that."""
    rows = {"": header, "with cooperation": best}
    if alone:
        rows["no cooperation"] = alone
    widths = [max(13, 2 + max(map(len, column))) for column in zip(*rows.values(), strict=True)]
    return "\n".join(
        f"  {name:16}{''.join(map(str.rjust, row, widths))}" for name, row in rows.items()
    )
