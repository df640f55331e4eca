"""The least total power, against stored optima, CVXPY and closed forms."""

import json
import pickle

import numpy as np
import pytest
from hard_channels import faults, hard_question
from in_cvxpy import cvxpy_answer
from test_mixing import CASES, RADIOS, SMALL, answer, meet
from test_peak import drawn

import coopofdma as co
from coopofdma._display import RateUnit
from coopofdma.solvers.mixing.errors import UnreachableRates

ROWS = json.loads((CASES / "least-total.json").read_text())


def least(channel, rates, **given):
    return answer(channel, "least_power", rates=rates, total=True, **given)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row.values())))
def test_stored_cases(row):
    meet(CASES, row)


@RADIOS
@pytest.mark.parametrize("seed", range(4))
def test_against_cvxpy(seed, duplex):
    rng, channel, power = drawn(seed)
    peak = power * 1.3 if seed % 2 else (np.inf, np.inf)
    given = {"power": power, "peak": peak, "duplex": duplex, "coherent": seed < 2}
    rates = co.fair_rates(channel, **given).rates * rng.uniform(0.5, 1, 2)
    expected = cvxpy_answer(channel, "least_power", rates=rates, total=True, **given)
    assert least(channel, rates, **given) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("power", [(2, 2), (1e3, 2), (1e12, 1e12), (2, 1e15)])
def test_the_weaker_user_is_decoded_last_however_slack_the_budgets(power):
    # User 2 needs 1 * P2 = 1. User 1 hears that as noise, so it needs 4 * P1 = 2.
    assert least(co.Channel(4, 1, 0, 0), (0.5, 0.5), power=power) == pytest.approx(1.5, rel=1e-7)


def test_a_budget_that_binds_moves_power_to_the_other_user():
    # The sum needs 4 * P1 + P2 = 3.
    solution = co.least_power(co.Channel(4, 1, 0, 0), (0.5, 0.5), power=(0.3, 9), total=True)
    assert solution.spent == pytest.approx((0.3, 1.8), rel=1e-6)
    assert solution.power == pytest.approx(solution.spent)


@RADIOS
@pytest.mark.parametrize("seed", range(5))
def test_cooperation_never_needs_more_and_a_slack_budget_changes_nothing(seed, duplex):
    rng, channel, power = drawn(seed)
    apart = channel.without_cooperation()
    rates = co.fair_rates(apart, power).rates * rng.uniform(0.2, 0.6, 2)
    solution = co.least_power(channel, rates, power, total=True, duplex=duplex)
    assert sum(solution.spent) <= least(apart, rates, power=power) * (1 + 1e-7)
    assert np.less(solution.spent, 0.99 * power).all()
    roomy = power * 10 ** rng.uniform(0, 4, 2)
    found = least(channel, rates, power=roomy, duplex=duplex)
    assert found == pytest.approx(sum(solution.spent), rel=1e-7)


def test_hard_channels():
    for seed in range(30):
        channel, asked = hard_question(seed, "least_power", limited=seed % 2, total=True)
        assert not faults(channel, co.least_power(channel, **asked), asked=asked), seed


def test_no_rates_need_no_power():
    assert co.least_power(SMALL, (0, 0), total=True).spent == (0, 0)


def test_rates_beyond_the_budgets_raise_an_error_that_carries_them():
    with pytest.raises(UnreachableRates, match="cannot be reached with these budgets") as caught:
        co.least_power(co.Channel(1, 2, 0, 0), (2, 2), total=True)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.asked == (2, 2)
    assert error.reachable == pytest.approx((0.5, 0.5), rel=2e-5)
    assert error.text(RateUnit("kbit/s", 100)).startswith("rates=(200, 200) kbit/s cannot")
    assert "per channel use" in str(error)


def test_total_must_be_true_or_false():
    with pytest.raises(ValueError, match="total must be True or False"):
        co.least_power(SMALL, (0.1, 0.1), total="no")
