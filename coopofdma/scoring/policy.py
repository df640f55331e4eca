"""A user's policy on a channel: what it carries and spends, and the limits that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import read_only
from .._types import Floats, Pair
from ..by_state import numbers_by_row
from ..channel import Channel
from ..rates import Numbers, Powers, RateBounds, Six, checked_powers, classify
from ..schedule import Schedule
from ..solution import LEEWAY
from ..solvers.request import Request


@dataclass(frozen=True, eq=False)
class Policy:
    """Checked powers, with the `Numbers` of each of their rows."""

    channel: Channel
    schedule: Schedule | None
    used: Channel  # `channel` as the schedule uses it, with a state for each row
    powers: Six[Floats]
    rows: Numbers[Floats]

    @classmethod
    def of(cls, channel: Channel, powers: Powers, schedule: Schedule | None) -> "Policy":
        """Check that the three fit one another, and work out the rows."""
        if schedule is None:
            used, six = channel, checked_powers(channel, powers)
        elif isinstance(schedule, Schedule):
            used = schedule.apply(channel)
            six = checked_powers(used, powers, "the schedule's rows and the subchannels make")
        else:
            kind = type(schedule)
            raise ValueError(f"schedule must be a Schedule(state, listener, share), not {kind}.")
        # The error is worked out when it is first read, and by then the caller's may differ.
        six = Six(*(read_only(power.copy()) for power in six))
        return cls(channel, schedule, used, six, Numbers(*numbers_by_row(used, six)))

    @cached_property
    def mean(self) -> Numbers[float]:
        return Numbers(*(float(np.einsum("k,k", x, self.used.probability)) for x in self.rows))

    @property
    def pentagon(self) -> RateBounds:
        return RateBounds(self.mean.a1, self.mean.a2, min(self.mean.b, self.mean.c))  # (11)-(13)

    @property
    def spent(self) -> Pair:
        return self.mean.spent1, self.mean.spent2

    @cached_property
    def peak_used(self) -> Pair:
        can_occur = self.used.probability > 0
        first, second = (float((sent * can_occur).max()) for sent in self.sent)
        return first, second

    @property
    def sent(self) -> tuple[Floats, Floats]:
        """What each user sends in each row."""
        return self.rows.spent1, self.rows.spent2

    def relays_in_s4(self) -> bool:
        return bool((self.powers.p12 + self.powers.p21)[classify(self.used) == 4].any())

    def broken_limits(self, request: Request) -> Iterator[str]:
        """A sentence for each limit that the policy passes by more than rounding."""
        chance = self.used.probability
        for k, user in enumerate(("User 1", "User 2")):
            if _passes(self.spent[k], request.power[k]):
                yield f"{user} spends {_over(self.spent[k], request.power[k], 'budget')}."
            if request.peak and _passes(self.peak_used[k], request.peak[k]):
                yield f"{user} sends up to {_over(self.peak_used[k], request.peak[k], 'peak')}."
            if self.schedule:
                listening = self.sent[k] * (self.schedule.listener == k + 1) * (chance > 0)
                if listening.max() > LEEWAY * self.spent[k]:
                    most, row = listening.max(), listening.argmax()
                    yield f"{user} sends while it listens: up to {most:.6g}, in row {row}."
        if not request.coherent:
            pu1, pu2 = self.powers.pu1, self.powers.pu2
            together = np.sqrt(pu1 * pu2) * (chance > 0)[:, None]  # as in the cross term of (13)
            if together.sum(axis=1).max() > LEEWAY * np.sqrt(np.prod(self.spent)):
                at = row, subchannel = np.unravel_index(together.argmax(), together.shape)
                yield (
                    f"Both users send common power, which needs phase lock: {pu1[at]:.6g} and "
                    f"{pu2[at]:.6g}, in row {row} on subchannel {subchannel}."
                )


def _passes(amount: float, limit: float) -> bool:
    return amount > limit * (1 + LEEWAY)


def _over(amount: float, limit: float, name: str) -> str:
    excess = f"{100 * (amount / limit - 1):.3g}% " if limit else ""
    return f"{amount:.6g}, which is {excess}over its {name} of {limit:.6g}"
