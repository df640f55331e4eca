"""What the reports work out, against channels that can be solved by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

import coopofdma as co
from coopofdma import findings
from coopofdma.findings import Findings

EVEN = co.Channel(1, 1, 3, 3)
FRESH = (math.sqrt(52) - 4) / 9  # each user's fresh power q on it: 2 C(3q) = C(2q + 4(1 - q))


def test_the_gain_and_the_room_left_for_other_codes():
    found = Findings.of(EVEN, (1, 1), (1, 1))
    best, alone = np.log2([5 - 2 * FRESH, 3]) / 2
    bound = np.log2(1 + 4 * (math.sqrt(356) - 10) / 32)  # the optimum with 3 + 1 for each 3
    assert found.gain == pytest.approx(best / alone - 1)
    assert 0 <= found.headroom - (bound / best - 1) < 1e-4
    assert math.isnan(replace(found, capacity_bound=math.inf).headroom)


def test_no_rate_gives_no_gain():
    found = Findings.of(co.Channel(0, 0, 1, 1), (1, 1), (1, 1))
    assert math.isnan(found.gain) and math.isnan(found.headroom)
    assert findings.gains_by_rule(found.channel, (1, 1), (1, 1)) is None
    assert findings.fair_gains_by_rule(co.Channel(1, 0, 1, 1), (1, 1)) is None


def test_the_baseline_keeps_the_peak():
    # Waterfilling would send 1.33 in the better state, but may send only 1.
    found = Findings.of(co.Channel([1, 3], 0, 0, 0), (1, 1), (1, 1), peak=(1, 1))
    assert found.alone.value == pytest.approx(np.log2([2, 4]).mean() / 2)


def test_more_power_is_worth_as_much_as_stronger_links():
    weak, strong = (co.Channel.rayleigh(x, x / 2, 4 * x, 4 * x, 2, 30) for x in (1, 10))
    problem = {"mu": (1, 0.7), "power": (1, 2), "peak": (1.2, 2)}
    gain = Findings.of(strong, **problem).gain
    assert Findings.of(weak, **problem).gain_with(10) == pytest.approx(gain, abs=1e-6)


def test_the_shares_of_each_users_own_budget():
    # With half the gains and twice the budget, user 2 is as well off as on `EVEN`.
    shares = findings.budget_shares(co.solve(co.Channel(1, 0.5, 3, 1.5), power=(1, 2)))
    assert shares[1] == pytest.approx({"p10": 0, "p12": FRESH, "pu1": 1 - FRESH}, abs=1e-4)
    assert shares[2] == pytest.approx({"p20": 0, "p21": FRESH, "pu2": 1 - FRESH}, abs=1e-4)


def test_each_subchannel_is_named_by_its_use():
    # Each user has a subchannel to itself, and user 2's is dead in the less likely state.
    channel = co.Channel([[1, 0, 0]] * 2, [[0, 1, 0], [0, 0, 0]], 0, 0, probability=[0.8, 0.2])
    uses = Findings.of(channel, (1, 1), (1, 1)).uses()
    assert {name: share.tolist() for name, share in uses.items() if share.any()} == {
        "fresh from user 1": [1, 0, 0],
        "fresh from user 2": [0, 0.8, 0],
        "nothing": [0, 0.2, 1],
    }
    assert Findings.of(EVEN, (1, 1), (1, 1)).uses()["fresh from both users, and common"] == [1]


def test_the_rule_for_s4_matters_only_where_the_receiver_hears_both_best():
    in_s4 = co.Channel(10, 10, 5, 5)
    gains = findings.gains_by_rule(in_s4, (1, 1), (1, 1))
    assert gains.differ and gains.direct == pytest.approx(0, abs=1e-4)
    # The users are alike, so the fair rates gain as much as their sum does.
    assert findings.fair_gains_by_rule(in_s4, (1, 1)) == pytest.approx(gains, abs=1e-3)
    assert not findings.gains_by_rule(EVEN, (1, 1), (1, 1)).differ


def test_who_loses():
    assert findings.losses((3, 2), (4, 1)) == {1: 0.25}
    assert findings.losses((2, 3), (1, 4)) == {2: 0.25}
    assert findings.losses((0.9999, 0), (1, 1e-9)) == {}  # rounding is no loss
