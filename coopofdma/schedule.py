"""Who listens when, for radios that cannot listen while they send."""

from dataclasses import dataclass, field

import numpy as np

from ._arrays import indexed, reals, require_non_negative
from ._types import Floats, Ints
from .channel import Channel
from .rates import gains_of

# Which of s10, s20, s12 and s21 are in use when nobody listens, user 1 does, and user 2 does.
LINKS_IN_USE = np.array([[1.0, 1, 0, 0], [0, 1, 0, 1], [1, 0, 1, 0]])
_ROUNDING = 1e-6  # by which a state's shares may miss 1, as they do in single precision


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who listens when, for half-duplex radios. Each array has an entry for each row of the powers.

    Attributes:
        state: The index of the channel's state, from 0. A state that shares its time has several
            rows, and every state has at least one.
        listener: The user, 1 or 2, who is silent on the whole band and listens; 0 if nobody does.
        share: The fraction of that state's time. A state's shares add up to 1.

    Raises:
        ValueError: If the three do not describe such a schedule.

    Example:
        >>> Schedule(state=[0, 0, 1], listener=[0, 2, 0], share=[0.6, 0.4, 1]).listener
        array([0, 2, 0])
    """

    state: Ints
    listener: Ints
    share: Floats
    _links: Floats = field(default_factory=lambda: LINKS_IN_USE, repr=False)

    def __post_init__(self) -> None:
        """Check the three, and keep them as arrays."""
        state, listener = reals("state", self.state), reals("listener", self.listener)
        share = reals("share", self.share)
        if state.ndim != 1 or not state.shape == listener.shape == share.shape:
            raise ValueError(
                "state, listener and share must each have one entry for each row of the powers, "
                f"but they are shaped {state.shape}, {listener.shape} and {share.shape}."
            )
        _require_below("listener", listener, 3, "Give 1 or 2 for that user, or 0 for nobody.")
        _require_below("state", state, len(state), "Count the states from 0, and give each a row.")
        require_non_negative(share, indexed("share", share.shape))
        time = np.bincount(state.astype(np.intp), share)
        for k in np.flatnonzero(abs(time - 1) > _ROUNDING):
            raise ValueError(
                f"The shares of state {k} add up to {time[k]:g}, and not to 1. States count from "
                "0. Time in which nobody sends needs a row too."
            )
        vars(self).update(
            state=state.astype(np.intp), listener=listener.astype(np.intp), share=share
        )

    def apply(self, channel: Channel) -> Channel:
        """The solved `channel` as the radios use it, with a state for each row of the powers.

        The links that a row does not use are dead. Pass the result wherever a channel goes with
        the powers, as in `rate_bounds(solution.schedule.apply(channel), solution.powers)`.
        """
        gains, states = gains_of(channel), self.state.max() + 1
        if channel.states != states:
            fault = f"This schedule is for {states} states, not for {channel.states}."
            if channel.states == len(self.state):
                fault += " Give the channel itself, and not one that the schedule was applied to."
            raise ValueError(fault)
        in_use = self._links[self.listener]
        s10, s20, s12, s21 = (gain[self.state] * in_use[:, [k]] for k, gain in enumerate(gains))
        return Channel(s10, s20, s12, s21, channel.probability[self.state] * self.share)


def _require_below(name: str, values: Floats, limit: int, advice: str) -> None:
    """Refuse all but whole numbers from 0 to `limit` - 1."""
    is_valid = (values >= 0) & (values < limit) & (values == np.round(values))
    for row in np.flatnonzero(~is_valid):
        raise ValueError(f"{name}[{row}] is {values[row]:g}. {advice}")
