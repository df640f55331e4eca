"""What `solve`, `best-rates` and `least-power` print, for people and as JSON."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .._arguments import Pair
from .._display import UNIT
from ..rates import Six
from ..solution import Solution
from .problem import Task


@dataclass(frozen=True)
class Report(ABC):
    """A solution, and the answer to the same question without cooperation if there is one."""

    task: Task
    best: Solution
    alone: Solution | None

    @abstractmethod
    def findings(self) -> dict[str, object]:
        """The JSON keys that belong to this question."""

    @abstractmethod
    def comparison(self) -> str:
        """The text that compares the two solutions."""

    @property
    def converged(self) -> bool:
        return self.best.converged and (self.alone is None or self.alone.converged)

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
            "mean_powers": self._mean_powers,
            "states": task.channel.states,
            "subchannels": task.channel.subchannels,
            "read_from": task.origin,
            "mean_snr_db": {n: db if db > -math.inf else None for n, db in task.snr_db.items()},
            "mu": best.mu,
            "power": best.power,
            "scheme": best.scheme,
            "s4": best.s4,
            "method": best.method,
            "duplex": best.duplex,
        }
        return json.dumps(result | self.findings())

    def as_text(self) -> str:
        best = self.best
        certificate = (
            f"Certified gap: {best.gap:.1e} of the upper bound {best.upper_bound:.9g} "
            f"({'converged' if self.converged else 'NOT converged'}, "
            f"iterations: {best.iterations:,})"
        )
        return f"{self.task.heading()}\n\n{self.comparison()}\n{certificate}\n\n{self._shares()}"

    @cached_property
    def _mean_powers(self) -> dict[str, float]:
        chance, schedule = self.task.channel.probability, self.best.schedule
        if schedule:
            chance = chance[schedule.state] * schedule.share
        return {n: float((chance @ getattr(self.best.powers, n)).sum()) for n in Six._fields}

    def _shares(self) -> str:
        lines = [f"{'Share of the budget':20}{'direct':>14}{'to the partner':>16}{'common':>14}"]
        for user, budget in enumerate(self.best.power):
            direct, partner, common = (
                f"{name} {100 * self._mean_powers[name] / budget if budget else 0:5.1f} %"
                for name in Six._fields[3 * user : 3 * user + 3]
            )
            lines.append(f"  user {user + 1:<13}{direct:>14}{partner:>16}{common:>14}")
        if schedule := self.best.schedule:
            chance = self.task.channel.probability[schedule.state] * schedule.share
            first, second = (100 * chance[schedule.listener == user].sum() for user in (1, 2))
            lines.append(f"\nUser 1 listens {first:.1f} % of the time, and user 2 {second:.1f} %.")
        return "\n".join(lines)


@dataclass(frozen=True)
class SolveReport(Report):
    """The greatest weighted sum, with the bound on every code."""

    alone: Solution
    capacity_bound: float

    @property
    def gain(self) -> float | None:
        return self.best.value / self.alone.value - 1 if self.alone.value > 0 else None

    @property
    def looks_worse(self) -> bool:
        """Whether cooperation falls short of none in the digits shown. At the optimum it cannot."""
        return float(f"{self.best.value:.6g}") < float(f"{self.alone.value:.6g}")

    def findings(self) -> dict[str, object]:
        return {"gain": self.gain, "capacity_bound": self.capacity_bound}

    def comparison(self) -> str:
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
        header = "R1", "R2", f"{best.mu[0]:g} R1 + {best.mu[1]:g} R2"
        rows = [(*solution.rates, solution.value) for solution in (best, self.alone)]
        return (
            f"Rates in {UNIT}, summed over subchannels\n{_table(header, *rows)}\n\n"
            f"Gain over no cooperation: {gain}\n"
            "A weak user may gain far more than the sum does: try best-rates and least-power.\n"
            f"Capacity bound: {self.capacity_bound:.6g}{limit}"
        )


@dataclass(frozen=True)
class RatesReport(Report):
    """The rates at_least + t along with the greatest t."""

    at_least: Pair
    along: Pair

    def _t(self, solution: Solution) -> float:
        return max(sum(solution.rates) - sum(self.at_least), 0) / sum(self.along)

    @property
    def gain(self) -> float | None:
        """What cooperation adds to t. A t that is only the solver's leeway counts as none."""
        if not self.alone or self._t(self.alone) * sum(self.along) <= 1e-6 * sum(self.at_least):
            return None
        return self._t(self.best) / self._t(self.alone) - 1

    def findings(self) -> dict[str, object]:
        alone = self.alone
        return {
            "at_least": self.at_least,
            "along": self.along,
            "t": self._t(self.best),
            "no_cooperation": alone and {"rates": alone.rates, "t": self._t(alone)},
            "gain": self.gain,
        }

    def comparison(self) -> str:
        rows = [(*each.rates, self._t(each)) for each in (self.best, self.alone) if each]
        if self.alone is None:
            verdict = "Without cooperation, the promise cannot be kept."
        elif self.gain is None:
            verdict = "Without cooperation, t is 0."
        else:
            verdict = f"Gain in t over no cooperation: {100 * self.gain:z.2f} %"
        return (
            f"Rates {_both(self.at_least)} + t {_both(self.along)} in {UNIT}, summed over "
            f"subchannels\n{_table(('R1', 'R2', 't'), *rows)}\n\n{verdict}\n"
            f"These rates are optimal for the priorities {_both(self.best.mu)}."
        )


@dataclass(frozen=True)
class PowerReport(Report):
    """The least factor on both budgets that carries given rates."""

    def _factor(self, solution: Solution) -> float:
        return sum(solution.power) / sum(self.task.power) if any(solution.power) else 0.0

    @property
    def saving_db(self) -> float | None:
        if not (self.alone and any(self.alone.power) and any(self.best.power)):
            return None
        return 10 * math.log10(self._factor(self.alone) / self._factor(self.best))

    def _needs(self, solution: Solution) -> dict[str, object]:
        return {
            "factor": self._factor(solution),
            "power": solution.power,
            "spent": self._spent(solution),
        }

    def _spent(self, solution: Solution) -> Pair:
        channel, schedule = self.task.channel, solution.schedule
        return solution.powers.spent(schedule.apply(channel) if schedule else channel)

    def findings(self) -> dict[str, object]:
        alone = self.alone and self._needs(self.alone)
        return self._needs(self.best) | {"no_cooperation": alone, "saving_db": self.saving_db}

    def comparison(self) -> str:
        rows = [
            (f"{self._factor(each):.6g}", *self.task.powers_as_typed(self._spent(each)))
            for each in (self.best, self.alone)
            if each
        ]
        if self.alone is None:
            verdict = "Without cooperation, no power carries these rates."
        else:
            verdict = f"Saving over no cooperation: {self.saving_db or 0:z.2f} dB"
        if self._factor(self.best) > 1 + 1e-6:
            verdict += "\nThe factor is above 1, so the given budgets are too small."
        return (
            f"The least factor on both budgets, and the power that each user then spends,\n"
            f"for the rates {_both(self.best.rates)} in {UNIT}\n"
            f"{_table(('factor', 'user 1', 'user 2'), *rows)}\n\n{verdict}\n"
            f"These rates are optimal for the priorities {_both(self.best.mu)}."
        )


def _both(pair: Pair) -> str:
    return f"({pair[0]:.6g}, {pair[1]:.6g})"


def _table(header: Sequence[str], *rows: Sequence[float | str]) -> str:
    """Three columns, with a row for cooperation and, if there is a second, one for none."""
    lines, width = [], max(16, len(header[2]))
    names = "", "with cooperation", "no cooperation"
    for name, cells in zip(names, (header, *rows), strict=False):
        first, second, third = (f"{c:.6g}" if isinstance(c, float) else c for c in cells)
        lines.append(f"  {name:16}{first:>13}{second:>13}  {third:>{width}}")
    return "\n".join(lines)
