"""A limit on peak power, against stored optima, CVXPY and waterfilling."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from hard_channels import faults, hard_question
from in_cvxpy import cvxpy_answer
from scipy.optimize import brentq
from test_mixing import CASES, RADIOS, SMALL, answer, capacity, meet

import coopofdma as co

ROWS = json.loads((CASES / "peaks.json").read_text())


def drawn(seed):
    rng = np.random.default_rng(seed)
    gains = rng.exponential(size=(4, 5, 2)) * 10 ** rng.uniform(-0.5, 1, (4, 1, 1))
    return rng, co.Channel(*gains, rng.dirichlet(np.ones(5))), rng.uniform(1, 4, 2)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row.values())))
def test_stored_cases(row):
    meet(CASES, row)


def test_measured_channel(shared):
    for row in json.loads((shared / "cases/peaks.json").read_text()):
        meet(shared / "cases", row)


@RADIOS
@pytest.mark.parametrize("ratio", [(1, 1), (0.5, 1.5), (math.inf, 1.1)])
def test_against_cvxpy(ratio, duplex):
    rng, channel, power = drawn(len(duplex) + int(10 * ratio[1]))
    given = {"power": power, "peak": power * ratio, "duplex": duplex}
    reach = np.array(co.fair_rates(channel, **given).rates)
    for call, asked in (
        ("solve", {"mu": rng.uniform(0.2, 1, 2)}),
        ("fair_rates", {}),
        ("best_rates", {"at_least": reach * rng.random(2), "along": rng.uniform(0, 3, 2)}),
        ("least_power", {"rates": 0.9 * reach}),
    ):
        expected = cvxpy_answer(channel, call, **given, **asked)
        assert answer(channel, call, **given, **asked) == pytest.approx(expected, rel=2e-6)


@RADIOS
@pytest.mark.parametrize(("budget", "peak"), [(1, 1.5), (1, 1), (5, 0.2)])
@pytest.mark.parametrize("user", [0, 1])
def test_one_user_waterfills_up_to_the_limit_of_each_state(user, budget, peak, duplex):
    gain = np.random.default_rng(0).exponential(size=(20, 4))

    def filled(level):
        return np.maximum(np.reshape(level, (-1, 1)) - 1 / gain, 0)

    def level_for(row):
        return brentq(lambda level: np.maximum(level - 1 / row, 0).sum() - peak, 0, 1e4)

    levels = np.array([level_for(row) for row in gain])
    if budget < peak:
        common = brentq(lambda x: filled(np.minimum(x, levels)).sum(1).mean() - budget, 0, 1e4)
        levels = np.minimum(common, levels)
    alone = np.eye(2)[user]
    channel = co.Channel(gain * alone[0], gain * alone[1], 0, 0)
    found = answer(channel, "solve", power=(budget,) * 2, peak=(peak,) * 2, duplex=duplex)
    assert found == pytest.approx(capacity(gain * filled(levels)).sum(1).mean(), rel=2e-7)


@RADIOS
@pytest.mark.parametrize("seed", range(8))
def test_the_value_rises_with_the_peak_until_the_peak_is_not_reached(seed, duplex):
    rng, channel, power = drawn(seed)
    given = {"mu": rng.choice([0, 0.3, 1], 2) + (0, 0.1), "power": power, "duplex": duplex}
    free = co.solve(channel, **given)
    peaks = np.sort(rng.uniform(0, free.peak_used, (4, 2)), axis=0)
    found = [co.solve(channel, **given, peak=peak) for peak in peaks]
    for lower, higher in zip(found, [*found[1:], free], strict=True):
        assert lower.value <= higher.upper_bound
    assert found[0].value < free.value
    roomy = co.solve(channel, **given, peak=np.multiply(free.peak_used, 1.001))
    assert roomy.value == pytest.approx(free.value, rel=1e-7)


@RADIOS
@pytest.mark.parametrize("seed", range(4))
def test_renumbering_the_users_changes_nothing(seed, duplex):
    _, channel, power = drawn(seed)
    other = co.Channel(channel.s20, channel.s10, channel.s21, channel.s12, channel.probability)
    peak = power * (0.8, 1.3)
    first = co.solve(channel, (1, 0.6), power, peak=peak, duplex=duplex)
    second = co.solve(other, (0.6, 1), power[::-1], peak=peak[::-1], duplex=duplex)
    assert first.value == pytest.approx(second.value, rel=1e-7)


@pytest.mark.parametrize("call", ["solve", "best_rates", "least_power", "fair_rates"])
def test_hard_channels(call):
    for seed in range(25):
        channel, asked = hard_question(seed, call, limited=True)
        assert not faults(channel, getattr(co, call)(channel, **asked), asked=asked), seed


def test_users_on_a_tie_share_the_subchannel():
    solution = co.solve(co.Channel(3, 3, 0, 0), power=(9, 9), peak=(1, 4))
    assert solution.value == pytest.approx(capacity(15), rel=1e-7)
    assert solution.peak_used == pytest.approx((1, 4))
    assert (solution.power, solution.peak) == ((9, 9), (1, 4))


@RADIOS
def test_a_peak_of_zero_silences_its_user(duplex):
    solution = co.solve(SMALL, peak=(math.inf, 0), duplex=duplex)
    assert solution.value == pytest.approx(co.solve(SMALL, power=(1, 0)).value, rel=1e-7)
    assert solution.peak_used[1] == 0
    assert co.solve(SMALL, peak=(0, 0), duplex=duplex).rates == (0, 0)


def test_no_limit_at_all_is_the_plain_problem():
    solution = co.solve(SMALL, peak=(math.inf, math.inf))
    assert (solution.peak, solution.value) == (None, co.solve(SMALL).value)


@RADIOS
def test_a_state_that_cannot_occur_does_not_count_as_a_peak(duplex):
    channel = co.Channel([0.1, 100], 0, 0, 0, probability=[1, 0])
    assert co.solve(channel, duplex=duplex).peak_used == pytest.approx((1, 0), rel=1e-6)


@RADIOS
def test_the_policy_keeps_the_limit_on_other_states(duplex):
    solution = pickle.loads(pickle.dumps(co.solve(SMALL, (1, 2), peak=(1.2, 1.5), duplex=duplex)))
    other = co.Channel.rayleigh(20, 5, 4, 30, subchannels=5, states=300, seed=1)
    sent = np.reshape(list(vars(solution.policy(other)).values()), (2, 3, 300, 5)).sum(axis=(1, 3))
    assert np.all(sent.max(axis=1) <= (1.2, 1.5))
    assert sent.max(axis=1) == pytest.approx((1.2, 1.5))


@RADIOS
def test_the_region_agrees_with_single_solves(duplex):
    given = {"power": (1, 2), "peak": (1, 2.5), "duplex": duplex}
    region = co.rate_region(SMALL, **given, points=9)
    assert region.converged
    for mu, rates in zip(region.mu, region.boundary, strict=True):
        assert mu @ rates == pytest.approx(co.solve(SMALL, mu, **given).value, rel=2e-7)


@RADIOS
@pytest.mark.parametrize("peak", [(1, 1), (1, math.inf)])
def test_rates_beyond_the_peaks_are_refused_with_what_can_be_had(peak, duplex):
    with pytest.raises(ValueError, match="cannot be reached within these peaks") as caught:
        co.least_power(SMALL, (5, 1), peak=peak, duplex=duplex)
    offer = [float(x) for x in re.search(r"can have \((.*?), (.*?)\)", str(caught.value)).groups()]
    assert offer[0] == pytest.approx(5 * offer[1], rel=1e-4)
    if peak == (1, 1):
        assert answer(SMALL, "least_power", rates=offer, peak=peak, duplex=duplex) <= 1
    with pytest.raises(ValueError, match="within these peaks"):
        co.least_power(SMALL, np.multiply(offer, 1.001), peak=peak, duplex=duplex)


@pytest.mark.parametrize(
    ("call", "asked", "says"),
    [
        ("solve", {"scheme": "intra"}, "peak does not cover scheme='intra'"),
        ("rate_region", {"s4": "optimal"}, "peak does not cover s4='optimal'"),
        ("solve", {"method": "iterative"}, "peak does not cover method='iterative'"),
        ("rate_region", {"method": "subgradient"}, "peak does not cover method='subgradient'"),
        ("solve", {"peak": 2}, "peak must be two numbers"),
        ("best_rates", {"peak": (1, -1)}, "peak of user 2 must be 0 or more"),
        ("fair_rates", {"peak": (math.nan, 1)}, "peak of user 1"),
        ("least_power", {"rates": (1, 1), "peak": ("23dBm", 1)}, "peak of user 1"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, asked, says):
    with pytest.raises(ValueError, match=says):
        getattr(co, call)(SMALL, **{"peak": (2, 2)} | asked)
