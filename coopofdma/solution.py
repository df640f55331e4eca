"""What `solve` and the other solvers return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ._display import html_table, text_table
from ._types import Duplex, Floats, Method, Pair, S4Rule, Scheme
from .by_state import by_state, numbers_by_row, standard_error
from .channel import Channel
from .rates import BITS, Numbers, Powers, checked_powers, sent_by
from .schedule import Schedule

#: A rate or a power below this fraction of the others is what the solver's tolerance leaves over.
#: A report counts it as none, and two figures that differ by less as equal.
LEEWAY = 1e-6


class ConvergenceWarning(UserWarning):
    """A run stopped with its gap above the tolerance. Its powers and its bound still hold."""


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The Lagrange multipliers as in (22)-(27): for natural logarithms, without the factor 1/2.

    Attributes:
        lambda1, lambda2: The price of each user's power. Infinite for a budget of zero.
        beta: The price of the coherent sum-rate bound, from 0 to max(mu). Up to min(mu) it is the
            paper's gamma2 mu2. A number for InterSCE, and one per subchannel for IntraSCE.
    """

    lambda1: float
    lambda2: float
    beta: float | Floats


@dataclass(frozen=True, eq=False)
class History:
    """The progress of `"iterative"` or `"subgradient"`; for other methods, only the end.

    Attributes:
        iteration: Iterations done.
        seconds: Time taken, including any compilation on first use.
        value, upper_bound: The best of each so far, in bits.
    """

    iteration: Floats
    seconds: Floats
    value: Floats
    upper_bound: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Powers within budget, the rates that they support, and a bound on the optimum.

    Attributes:
        rates: (R1, R2) in bits, summed over subchannels, with C(x) = log2(1 + x) / 2.
        value: mu1 R1 + mu2 R2.
        upper_bound: No policy of this scheme and S4 rule has a greater value.
        converged: Whether `gap` is within the tolerance.
        iterations: Sweeps over the states for `"newton"` and `"mixing"`, rounds of both users for
            `"iterative"`, and steps for `"subgradient"`.
        powers: The six powers, each shaped like the gains. For half duplex they have a row for
            each entry of `schedule`, and are the powers sent during that share of the time.
        multipliers: The multipliers that `policy` uses.
        history: Value and bound against time.
        mu, power, scheme, s4: The problem that was solved, as in `solve`.
        peak: The limit on each user's peak power, or None.
        method: The method that ran. It is `"mixing"` for half duplex, a peak, radios without
            phase lock and given rates.
        schedule: Who listens when, or None for full duplex.
        coherent: Whether the radios have phase lock.
    """

    rates: Pair
    value: float
    upper_bound: float
    converged: bool
    iterations: int
    powers: Powers
    multipliers: Multipliers
    history: History
    mu: Pair
    power: Pair
    scheme: Scheme
    s4: S4Rule
    method: Method | Literal["mixing"]
    _policy: Callable[[Channel], Powers] = field(compare=False)
    schedule: Schedule | None = None
    peak: Pair | None = None
    _chance: Floats | float = 1.0  # the probability of each row of the powers
    coherent: bool = True
    _channel: Channel | None = None  # the one that was solved
    _witness: Multipliers | None = None  # those that give `upper_bound`, if `multipliers` do not

    @property
    def spent(self) -> Pair:
        """Each user's mean power, summed over subchannels."""
        first, second = (float(np.sum(sent * self._chance)) for sent in sent_by(self.powers))
        return first, second

    @property
    def peak_used(self) -> Pair:
        """The most that each user sends, over all subchannels, in any state that can occur."""
        first, second = (
            float(np.max(sent * np.sign(self._chance))) for sent in sent_by(self.powers)
        )
        return first, second

    @property
    def duplex(self) -> Duplex:
        """The kind of radio, `"full"` or `"half"`."""
        return "full" if self.schedule is None else "half"

    @property
    def gap(self) -> float:
        """The most by which `value` can fall short, as a fraction of `upper_bound`."""
        return 1 - self.value / self.upper_bound if self.upper_bound else 0.0

    @property
    def error(self) -> float:
        """The standard error of `value`, as an estimate of the optimum on the fading itself.

        It is NaN unless the states are a sample: at least 16, all equally likely. They must be
        independent, so it is too small for a slowly fading trace. For given or fair rates, it is
        the error of the greatest mu1 R1 + mu2 R2 at this solution's `mu` and `power`.
        """
        return standard_error(self._channel, self._contributions) if self._channel else np.nan

    @cached_property
    def _contributions(self) -> Floats:
        """See `sampling.contributions`."""
        if self._channel is None:
            raise ValueError("This solution was not made by a solver, so it has no channel.")
        used = self.schedule.apply(self._channel) if self.schedule else self._channel
        weights = _lagrangian(self.mu, self._witness or self.multipliers, used.subchannels)
        rows = numbers_by_row(used, checked_powers(used, self.powers), weights).sum(axis=0)
        states = by_state(rows, self.schedule) * (self.value > 0)
        return states + (self.value - (states * self._channel.probability).sum())

    def policy(self, other: Channel) -> Powers:
        """The powers that the same multipliers give on the states of `other`.

        Each state's powers depend on that state alone, so on new states the budgets hold only as
        well as those resemble the old ones. A limit on peak power holds in every state. To make
        the budgets hold too, call the result's `scaled_to(other, solution.power,
        peak=solution.peak)`.

        A state on an exact tie goes to one user, where `powers` shares it. Likewise, with half
        duplex each state goes wholly to one mode, so the result is shaped like the gains. User 2
        then listens in the states that have any p12, and user 1 in those that have any p21. Give
        `score` a `Schedule` that says so, or it will compare them with full duplex.
        """
        return self._policy(other)

    def _problem_text(self) -> str:
        kind = "duplex=half" if self.schedule else f"duplex=full, s4={self.s4}"
        kind += "" if self.coherent else ", coherent=False"
        mu, power = ("({:.6g}, {:.6g})".format(*pair) for pair in (self.mu, self.power))
        peak = ", peak=({:.6g}, {:.6g})".format(*self.peak) if self.peak else ""
        return f"scheme={self.scheme}, {kind}, mu={mu}, power={power}{peak}"

    def _rows(self) -> list[tuple[str, str]]:
        verdict = "converged" if self.converged else "NOT converged"
        return [
            ("problem", self._problem_text()),
            ("rates", f"R1 = {self.rates[0]:.6g}, R2 = {self.rates[1]:.6g} bit per channel use"),
            ("value", f"{self.value:.9g}, at most {self.upper_bound:.9g} (gap {self.gap:.1e})"),
            ("method", f"{self.method}, {verdict} after {self.iterations} iterations"),
        ]

    def __repr__(self) -> str:
        return text_table("Solution", self._rows())

    def _repr_html_(self) -> str:
        return html_table("Solution", self._rows())


def _lagrangian(mu: Pair, multipliers: Multipliers, subchannels: int) -> Floats:
    """The weight of each of the `Numbers` in the Lagrangian, in bits, on each subchannel."""
    beta = np.broadcast_to(multipliers.beta, subchannels)
    w1, w2 = np.maximum(mu[0] - beta, 0), np.maximum(mu[1] - beta, 0)
    both = np.minimum(w1, w2)
    prices = np.nan_to_num([multipliers.lambda1, multipliers.lambda2], posinf=0)  # of no power
    cost1, cost2 = np.outer(-BITS * prices, np.ones(subchannels))
    return np.array(Numbers(a1=w1 - both, a2=w2 - both, b=both, c=beta, spent1=cost1, spent2=cost2))
