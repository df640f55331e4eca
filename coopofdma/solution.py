"""What `solve` and the other solvers return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ._display import html_table
from ._types import Duplex, Floats, Ints, Method, Pair, S4Rule, Scheme
from .channel import Channel
from .rates import Powers, gains_of

#: A rate or a power below this fraction of the others is what the solver's tolerance leaves over.
#: A report counts it as none, and two figures that differ by less as equal.
LEEWAY = 1e-6

# Which of s10, s20, s12 and s21 are in use when nobody listens, user 1 does, and user 2 does.
LINKS_IN_USE = np.array([[1.0, 1, 0, 0], [0, 1, 0, 1], [1, 0, 1, 0]])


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


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who listens when, for half-duplex radios. Each array has an entry for each row of the powers.

    Attributes:
        state: The index of the channel's state. A state that shares its time has two or three rows.
        listener: The user, 1 or 2, who is silent on the whole band and listens; 0 if nobody does.
        share: The fraction of that state's time. A state's shares add up to 1.
    """

    state: Ints
    listener: Ints
    share: Floats
    _links: Floats = field(default_factory=lambda: LINKS_IN_USE, repr=False)

    def apply(self, channel: Channel) -> Channel:
        """The solved `channel` as the radios use it, with a state for each row of the powers.

        The links that a row does not use are dead. Pass the result wherever a channel goes with
        the powers, as in `rate_bounds(solution.schedule.apply(channel), solution.powers)`.
        """
        gains, states = gains_of(channel), self.state[-1] + 1
        if channel.states != states:
            raise ValueError(f"This schedule is for {states} states, not for {channel.states}.")
        in_use = self._links[self.listener]
        s10, s20, s12, s21 = (gain[self.state] * in_use[:, [k]] for k, gain in enumerate(gains))
        return Channel(s10, s20, s12, s21, channel.probability[self.state] * self.share)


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
        first, second = (float(np.sum(sent * self._chance)) for sent in self._sent())
        return first, second

    def _sent(self) -> tuple[Floats, Floats]:
        """What each user sends in each row of the powers."""
        p = self.powers
        return (p.p10 + p.p12 + p.pu1).sum(axis=1), (p.p20 + p.p21 + p.pu2).sum(axis=1)

    @property
    def peak_used(self) -> Pair:
        """The most that each user sends, over all subchannels, in any state that can occur."""
        first, second = (float(np.max(sent * np.sign(self._chance))) for sent in self._sent())
        return first, second

    @property
    def duplex(self) -> Duplex:
        """The kind of radio, `"full"` or `"half"`."""
        return "full" if self.schedule is None else "half"

    @property
    def gap(self) -> float:
        """The most by which `value` can fall short, as a fraction of `upper_bound`."""
        return 1 - self.value / self.upper_bound if self.upper_bound else 0.0

    def policy(self, other: Channel) -> Powers:
        """The powers that the same multipliers give on the states of `other`.

        Each state's powers depend on that state alone, so on new states the budgets hold only as
        well as those resemble the old ones. `Powers.scaled_to` makes them hold exactly. A state on
        an exact tie goes to one user, where `powers` shares it. Likewise, with half duplex each
        state goes wholly to one mode, so the result is shaped like the gains. A limit on peak power
        holds in every state.
        """
        return self._policy(other)

    def _rows(self) -> list[tuple[str, str]]:
        verdict = "converged" if self.converged else "NOT converged"
        kind = "duplex=half" if self.schedule else f"s4={self.s4}"
        kind += "" if self.coherent else ", coherent=False"
        mu, power = ("({:.6g}, {:.6g})".format(*pair) for pair in (self.mu, self.power))
        peak = ", peak=({:.6g}, {:.6g})".format(*self.peak) if self.peak else ""
        return [
            ("problem", f"scheme={self.scheme}, {kind}, mu={mu}, power={power}{peak}"),
            ("rates", f"R1 = {self.rates[0]:.6g}, R2 = {self.rates[1]:.6g} bit per channel use"),
            ("value", f"{self.value:.9g}, at most {self.upper_bound:.9g} (gap {self.gap:.1e})"),
            ("method", f"{self.method}, {verdict} after {self.iterations} iterations"),
        ]

    def __repr__(self) -> str:
        return "\n".join(["Solution", *(f"  {name:8}{text}" for name, text in self._rows())])

    def _repr_html_(self) -> str:
        return html_table("Solution", self._rows())
