"""What `solve`, `best-rates` and `least-power` print, for people and as JSON."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import units
from .._display import RateUnit, bits_per_second
from .._types import Pair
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

    @property
    def unit(self) -> RateUnit:
        return RateUnit.of(self.task.width, sum(self.best.rates))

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
            "mean_powers": _mean_powers(best),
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
            "peak": best.peak,
            "peak_used": best.peak_used,
            "subchannel_width": task.width,
            "rates_bps": task.width and [r * bits_per_second(task.width) for r in best.rates],
        }
        # JSON has no infinity or NaN, so each becomes null.
        text = json.dumps(result | self.findings())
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

    def _rates_table(self, third: str, *rows: Sequence[float]) -> str:
        """Both users' rates and one more figure, with and without cooperation, and who loses."""
        cells = ([f"{rate * self.unit.factor:.6g}" for rate in row] for row in rows)
        text = f"{_table(('R1', 'R2', third), *cells)}\n\n"
        for user, new, old in zip((1, 2), rows[0], rows[-1], strict=False):
            if old - new > 5e-4 * old + 1e-6 * sum(rows[-1][:2]):  # more than the solver's leeway
                text += f"With cooperation, user {user} loses {100 * (1 - new / old):.1f} %.\n"
        return text

    def _shares(self) -> str:
        lines = [f"{'Share of the budget':20}{'direct':>14}{'to the partner':>16}{'common':>14}"]
        means = _mean_powers(self.best)
        for user, budget in enumerate(self.best.power):
            direct, partner, common = (
                f"{name} {100 * means[name] / budget if budget else 0:5.1f} %"
                for name in Six._fields[3 * user : 3 * user + 3]
            )
            lines.append(f"  user {user + 1:<13}{direct:>14}{partner:>16}{common:>14}")
        if schedule := self.best.schedule:
            _, first, second = 100 * np.bincount(schedule.listener, self.best._chance, minlength=3)
            lines.append(f"\nUser 1 listens {first:.1f} % of the time, and user 2 {second:.1f} %.")
        return "\n".join(lines)


@dataclass(frozen=True)
class SolveReport(Report):
    """The greatest weighted sum, with the bound on every code."""

    alone: Solution
    capacity_bound: float
    gain_by_rule: dict[str, float]  # for each S4 rule, without the peak; empty if that is moot

    @property
    def gain(self) -> float | None:
        return self.best.value / self.alone.value - 1 if self.alone.value > 0 else None

    @property
    def looks_worse(self) -> bool:
        """Whether cooperation falls short of none in the digits shown. At the optimum it cannot."""
        return float(f"{self.best.value:.6g}") < float(f"{self.alone.value:.6g}")

    def findings(self) -> dict[str, object]:
        by_rule = self.gain_by_rule or None
        return {"gain": self.gain, "capacity_bound": self.capacity_bound, "gain_by_s4": by_rule}

    def _footnote(self) -> str:
        direct, optimal = self.gain_by_rule.values() or (0, 0)
        if optimal - direct <= 0.005:  # Half a point is not worth a line.
            return ""
        raises = f"--s4 optimal raises the gain from {100 * direct:z.2f} % to {100 * optimal:.2f} %"
        if self.task.peak:
            return f"Without the peak limit, {raises}.\nWith it, that is unknown.\n"
        return f"The paper's rule for S4 hides a gain: {raises}.\n"

    def comparison(self) -> str:
        best = self.best
        if self.looks_worse:
            gain = "not known, as the run did not converge far enough"
        elif self.gain is None:
            gain = "not defined, as the value without it is 0"
        else:
            gain = f"{100 * self.gain:z.2f} %"
        limit = ""
        if best.value > 0 and self.capacity_bound < math.inf:
            # Rounded up, so that the sentence stays true.
            headroom = math.ceil(1e4 * max(self.capacity_bound / best.value - 1, 0)) / 100
            limit = f", so no code can do more than {headroom:.2f} % better"
        rows = ((*solution.rates, solution.value) for solution in (best, self.alone))
        return (
            f"Rates in {self.unit.name}, summed over subchannels\n"
            f"{self._rates_table(f'{best.mu[0]:g} R1 + {best.mu[1]:g} R2', *rows)}"
            f"Gain over no cooperation: {gain}\n{self._footnote()}"
            "A weak user may gain far more than the sum does: try best-rates and least-power.\n"
            f"Capacity bound{', which ignores the peak' if best.peak else ''}: "
            f"{self.capacity_bound * self.unit.factor:.6g}{limit}"
        )


@dataclass(frozen=True)
class RatesReport(Report):
    """The rates at_least + t along with the greatest t, and what a user can have for free."""

    at_least: Sequence[float]
    along: Pair
    most: list[Pair]  # the rates of `best`, and of any `alone`, with what is free

    def _left(self, solution: Solution) -> float:
        return max(sum(solution.rates) - sum(self.at_least), 0)

    def _t(self, solution: Solution) -> float:
        return self._left(solution) / sum(self.along)

    @property
    def gain(self) -> float | None:
        """What cooperation adds to t. A t that is only the solver's leeway counts as none."""
        if not self.alone or self._left(self.alone) <= 1e-6 * sum(self.at_least):
            return None
        return self._left(self.best) / self._left(self.alone) - 1

    def findings(self) -> dict[str, object]:
        alone, most = self.alone, {"rates_without_waste": self.most[-1]}
        return {
            "at_least": self.at_least,
            "along": self.along,
            "t": self._t(self.best),
            "rates_without_waste": self.most[0],
            "no_cooperation": alone and {"rates": alone.rates, "t": self._t(alone), **most},
            "gain": self.gain,
        }

    def comparison(self) -> str:
        pairs = zip(self.most, filter(None, (self.best, self.alone)), strict=True)
        rows = ((*rates, self._t(each)) for rates, each in pairs)
        if self.alone is None:
            verdict = "Without cooperation, the promise cannot be kept."
        elif self.gain is None:
            verdict = "Without cooperation, t is 0."
        else:
            verdict = f"Gain in t over no cooperation: {100 * self.gain:z.2f} %"
        return (
            f"Rates of at least {both(self.at_least, self.unit.factor)} + t {both(self.along)} in "
            f"{self.unit.name}, summed over subchannels.\n"
            "A user who can have more at no cost to the other is given it.\n"
            f"{self._rates_table('t', *rows)}{verdict}\n"
            f"These rates are optimal for the priorities {both(self.best.mu)}."
        )


@dataclass(frozen=True)
class PowerReport(Report):
    """The least factor on both budgets that carries given rates."""

    def _factor(self, solution: Solution) -> float:
        return sum(solution.power) / sum(self.task.power) if any(solution.power) else 0.0

    def _needs(self, each: Solution) -> dict:
        return {"factor": self._factor(each), "power": each.power, "spent": _spent(each)}

    def findings(self) -> dict[str, object]:
        needs = [self._needs(each) for each in (self.best, self.alone) if each]
        return needs[0] | {
            "no_cooperation": self.alone and needs[1],
            "saving_db": _saving_db(*(each["factor"] for each in needs)),
            "total_saving_db": _saving_db(*(sum(each["spent"]) for each in needs)),
        }

    def comparison(self) -> str:
        task, rows = self.task, []
        solutions = list(filter(None, (self.best, self.alone)))
        spending = [_spent(each) for each in solutions]
        for each, spent in zip(solutions, spending, strict=True):
            texts = units.power_text((*spent, sum(spent)), (*task.power_units, task.power_units[0]))
            rows.append((f"{self._factor(each):.6g}", *texts))
        within = " within the peaks" if task.peak else ""
        verdict = f"Without cooperation, no power{within} carries these rates."
        if self.alone:
            saving = _saving_db(*map(sum, spending)) or 0
            verdict = f"Saving over no cooperation, on the total power: {saving:z.2f} dB"
            for user, (new, old) in enumerate(zip(*spending, strict=True), 1):
                if new > 1.005 * old + 1e-6 * sum(spending[1]):
                    more = f"{new / old:.3g} times as much" if old else "power only to help"
                    verdict += f"\nWith cooperation, user {user} spends {more}."
        if self._factor(self.best) > 1 + 1e-6:
            verdict += "\nThe factor is above 1, so the given budgets are too small."
        return (
            f"The least factor on both budgets, and the average power that each user then spends,\n"
            f"for the rates {both(self.best.rates, self.unit.factor)} in {self.unit.name}\n"
            f"{_table(('factor', 'user 1', 'user 2', 'total'), *rows)}\n\n{verdict}\n"
            f"These rates are optimal for the priorities {both(self.best.mu)}."
        )


def _saving_db(new: float, old: float = 0.0) -> float | None:
    return 10 * math.log10(old / new) if old and new else None


def _mean_powers(found: Solution) -> dict[str, float]:
    return {name: float(np.dot(found._chance, p).sum()) for name, p in vars(found.powers).items()}


def _spent(found: Solution) -> Pair:
    p10, p12, pu1, p20, p21, pu2 = _mean_powers(found).values()
    return p10 + p12 + pu1, p20 + p21 + pu2


def both(pair: Sequence[float], factor: float = 1.0) -> str:
    return f"({pair[0] * factor:.6g}, {pair[1] * factor:.6g})"


def _table(*rows: Sequence[str]) -> str:
    """A header, a row for cooperation and, if there is one more, a row for none."""
    widths = [max(13, 2 + max(map(len, column))) for column in zip(*rows, strict=True)]
    named = zip(("", "with cooperation", "no cooperation"), rows, strict=False)
    return "\n".join(f"  {name:16}{''.join(map(str.rjust, row, widths))}" for name, row in named)
