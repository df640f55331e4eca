"""Slips in a call from Python: units as text, delays in seconds, and seeds."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import coopofdma as co
from coopofdma.channel import ChannelWarning

ONE = co.Channel(1, 1, 2, 2)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: co.solve(ONE, power=("23dBm", "23dBm")), "in watts: 23dBm is 0.199526"),
        (lambda: co.solve(ONE, peak=(1, "200 mW")), "peak of user 2.*watts: 200 mW is 0.2"),
        (lambda: co.compare(ONE, power=("23dBm", "23dBm")), "in watts: 23dBm is 0.199526"),
        (lambda: co.compare(ONE, (1, 1), subchannel_width="180kHz"), "in hertz: 180kHz is 180000"),
        (lambda: co.least_power(ONE, ("1Mbit/s", 0)), "channel use: 1Mbit/s is 500000 divided"),
        (lambda: co.Channel.rayleigh("-30dB"), "linear ratio: -30dB is 0.001"),
        (lambda: co.Channel.from_coefficients(1, 1, 1, 1, "-90dBm"), "-90dBm is 1e-12"),
        (lambda: co.solve(ONE, power=("1", "1")), r"a number, not the text '1'\.$"),
    ],
)
def test_text_is_refused_with_the_number_to_give(call, said):
    with pytest.raises(ValueError, match=said):
        call()


@pytest.mark.filterwarnings("error")
def test_delays_in_seconds():
    with pytest.warns(ChannelWarning, match="seconds.*bandwidth.*1.9e-07 s is 3.8 samples"):
        co.Channel.multipath(states=2, delays=[0, 65e-9, 190e-9], profile_db=[0, -3, -9])
    co.Channel.multipath(states=2, delays=[0, 0.05], profile_db=[0, -3])
    co.Channel.multipath(states=2, delays=[0], profile_db=[0])


@pytest.mark.parametrize("draw", [co.Channel.rayleigh, co.Channel.multipath])
def test_every_kind_of_seed(draw):
    def gains(**seed):
        return draw(states=4, **seed).s10

    generator = np.random.default_rng(0)
    for same in (0, np.random.SeedSequence(0), generator):
        assert_array_equal(gains(seed=same), gains())
    assert not np.array_equal(gains(seed=generator), gains())
    assert not np.array_equal(gains(seed=None), gains(seed=None))
    with pytest.raises(ValueError, match="seed must be.*Generator"):
        gains(seed=0.5)
