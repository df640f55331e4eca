"""What each fading state adds to a policy's rates and powers, and the error of a sample's mean."""

import math

import numpy as np

from ._blocks import map_states
from ._compiled import kernel
from ._types import Floats
from .channel import Channel
from .rates import BITS, Links, Numbers, Six, gains_of, numbers_of, put_numbers
from .schedule import Schedule

LEAST_SAMPLE = 16  # fewer states say too little about their own scatter
_IN_BITS = np.array(Numbers(a1=BITS, a2=BITS, b=BITS, c=BITS, spent1=1.0, spent2=1.0))


def is_sample(channel: Channel) -> bool:
    """Whether the states can be taken for independent draws: enough, and all equally likely."""
    return channel.states >= LEAST_SAMPLE and not np.ptp(channel.probability)


def standard_error(channel: Channel, values: Floats) -> float:
    """That of the mean of `values`, one for each state. NaN unless the states are a sample."""
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if is_sample(channel) else math.nan


def numbers_by_row(channel: Channel, powers: Six[Floats], weights: Floats | None = None) -> Floats:
    """The `Numbers` of each row of checked `powers`, summed over subchannels, with rates in bits.

    The result is shaped (6, rows). Any `weights`, shaped (6, subchannels), multiply the summands.
    """
    gains, (rows, subchannels) = gains_of(channel), channel.shape
    factors = _IN_BITS[:, None] * (np.ones(subchannels) if weights is None else weights)
    sums = np.zeros((6, rows))

    def work(run: slice) -> None:
        links = Links(*(gain[run].ravel() for gain in gains))
        sent = Six(*(power[run].ravel() for power in powers))
        _add_up(links, sent, factors, np.empty((6, links.s10.size)), run.start, sums)

    map_states(work, rows, subchannels)
    return sums


def by_state(values: Floats, schedule: Schedule | None) -> Floats:
    """Values for each row of some powers as values for each state, by the rows' shares of time."""
    if schedule is None:
        return values
    return np.asarray(np.bincount(schedule.state, schedule.share * values), float)


@kernel
def _add_up(
    gains: Links[Floats], six: Six[Floats], factors: Floats, pairs: Floats, first: int, sums: Floats
) -> None:
    """Work out the numbers of some rows' `pairs`, and add them to `sums` from row `first` on."""
    for k in range(pairs.shape[1]):
        links = Links(gains.s10[k], gains.s20[k], gains.s12[k], gains.s21[k])
        powers = Six(six.p10[k], six.p12[k], six.pu1[k], six.p20[k], six.p21[k], six.pu2[k])
        put_numbers(pairs, k, numbers_of(links, powers))
    subchannels = factors.shape[1]
    for n in range(6):
        for i in range(subchannels):
            factor = factors[n, i]
            for k in range(pairs.shape[1] // subchannels):
                sums[n, np.uint64(first + k)] += factor * pairs[n, np.uint64(k * subchannels + i)]
