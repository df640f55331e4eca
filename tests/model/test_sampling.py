"""The errors that come from each state's Lagrangian, against the scatter over fresh samples."""

import math

import numpy as np
import pytest

import coopofdma as co
from coopofdma.sampling import contributions, gain_error, margin

SAMPLES = [co.Channel.rayleigh((1, 0.2), 0.4, 2, (0.3, 1), 2, 200, seed) for seed in range(100)]


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"mu": (0.3, 2), "power": (3, 0.5)},
        {"mu": (1, 0.6), "scheme": "intra"},
        {"mu": (1, 0)},
        {"power": (1, 0)},
        {"mu": (0.5, 1), "duplex": "half"},
        {"mu": (0, 1), "peak": (1, 1.5), "coherent": False},
    ],
    ids=str,
)
def test_a_solutions_error_is_the_scatter_of_its_value(asked):
    solutions = [co.solve(channel, tolerance=1e-6, **asked) for channel in SAMPLES]
    scatter = np.std([each.value for each in solutions], ddof=1)  # itself uncertain by 7 %
    assert np.mean([each.error for each in solutions]) == pytest.approx(scatter, rel=0.2)
    assert contributions(solutions[0]).mean() == pytest.approx(solutions[0].value)


@pytest.mark.parametrize("duplex", ["full", "half"])
def test_a_user_without_priority_who_cannot_help_adds_no_error(duplex):
    first, second = np.random.default_rng(0).exponential(size=(2, 200, 1))
    apart = co.Channel(first * [1, 0], second * [0, 1], 0, 0)
    alone = co.solve(co.Channel(first, 0, 0, 0))
    assert co.solve(apart, (1, 0), duplex=duplex).error == pytest.approx(alone.error, rel=1e-3)


def test_a_gains_error_is_paired_by_state():
    pairs = [(co.solve(each), co.solve(each.without_cooperation())) for each in SAMPLES]
    scatter = np.std([new.value / old.value for new, old in pairs], ddof=1)
    assert np.mean([gain_error(*pair) for pair in pairs]) == pytest.approx(scatter, rel=0.2)
    with pytest.raises(ValueError, match="200 and 1 states"):
        gain_error(pairs[0][0], co.solve(co.Channel(1, 1, 1, 1)))


def test_only_a_sample_has_an_error():
    gains = np.arange(1.0, 17)
    assert co.solve(co.Channel(gains, 1, 0, 0)).error > 0
    assert math.isnan(co.solve(co.Channel(gains[1:], 1, 0, 0)).error)
    assert math.isnan(co.solve(co.Channel(gains, 1, 0, 0, probability=gains / gains.sum())).error)


def test_a_margin_is_that_of_a_95_per_cent_interval():
    assert (margin(2), margin(1, estimates=8)) == pytest.approx((3.92, 2.365), abs=1e-3)
