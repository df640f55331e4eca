"""Radios without phase lock, against stored optima, CVXPY, brute force and the two effects."""

import itertools
import json

import numpy as np
import pytest
from hard_channels import faults, hard_question
from in_cvxpy import cvxpy_answer
from scipy.optimize import minimize
from test_mixing import CASES, RADIOS, SMALL, answer, meet
from test_peak import drawn

import coopofdma as co
from coopofdma.rates import Links
from coopofdma.solvers import modes, theorem1

ROWS = json.loads((CASES / "non-coherent.json").read_text())
PEAKS = pytest.mark.parametrize("ratio", [(np.inf, np.inf), (1, 1.4)], ids=["free", "peak"])


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row.values())))
def test_stored_cases(row):
    meet(CASES, row)


def test_measured_channel(shared):
    for row in json.loads((shared / "cases/non-coherent.json").read_text()):
        if row not in ROWS:
            meet(shared / "cases", row)


@RADIOS
@PEAKS
def test_against_cvxpy(ratio, duplex):
    rng, channel, power = drawn(len(duplex) + int(ratio[0] == 1))
    given = {"power": power, "peak": power * ratio, "duplex": duplex, "coherent": False}
    reach = np.array(co.fair_rates(channel, **given).rates)
    for call, asked in (
        ("solve", {"mu": (1, 0.3)}),
        ("solve", {"mu": (0.1, 1)}),
        ("fair_rates", {}),
        ("best_rates", {"at_least": reach * rng.random(2), "along": rng.uniform(0, 3, 2)}),
        ("least_power", {"rates": 0.9 * reach}),
    ):
        expected = cvxpy_answer(channel, call, **given, **asked)
        assert answer(channel, call, **given, **asked) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("w1, w2", [(0, 0), (0.4, 0), (1e-16, 1e-17), (0.4, 1e-12), (0.5, 0.2)])
def test_no_search_beats_a_states_response_even_at_a_weight_of_zero_or_on_a_tie(w1, w2):
    rng, weights = np.random.default_rng(0), theorem1.Weights(w1, w2, 1 - w1)
    for tie, _ in itertools.product([None, 1, 1 + 2e-16, 1 - 2e-16], range(6)):
        s10, s20, s12, s21 = 10 ** rng.uniform(0, 1.5, 4)
        links = Links(s10, s10 * tie if tie else s20, s12, s21)

        def loss(q, links=links):
            powers = theorem1.lemma1_powers(links, q[0], 0.0, q[1], 0.0)
            return -modes.surplus(links, weights, powers)

        with np.errstate(all="ignore"):  # cases that are not picked may be NaN
            found = theorem1.six_powers(links, weights, coherent=False)
        assert found.pu1 == found.pu2 == 0
        best = minimize(loss, [0.5, 0.5], bounds=[(0, 2)] * 2, tol=1e-13)
        assert modes.surplus(links, weights, found) >= -best.fun - 1e-12


@RADIOS
@PEAKS
@pytest.mark.parametrize("seed", range(5))
def test_relaying_cannot_raise_the_greatest_sum_nor_unison_beat_twice_the_power(
    seed, ratio, duplex
):
    _, channel, power = drawn(seed)
    apart, limits = channel.without_cooperation(), {"power": power, "peak": power * ratio}
    alone = co.solve(apart, **limits).value
    unlocked = co.solve(channel, **limits, duplex=duplex, coherent=False)
    assert unlocked.value == pytest.approx(alone, rel=1e-7)
    doubled = co.solve(apart, power=2 * power, peak=2 * power * ratio)
    assert alone * (1 - 1e-7) <= co.solve(channel, **limits, duplex=duplex).value <= doubled.value


@RADIOS
@PEAKS
@pytest.mark.parametrize("seed", range(4))
def test_equal_users_gain_only_by_sending_in_unison(seed, ratio, duplex):
    first, second, there, back = np.random.default_rng(seed).exponential(size=(4, 6, 2))
    mirrored = [(first, second), (second, first), (50 * there, 50 * back), (50 * back, 50 * there)]
    channel = co.Channel(*(np.vstack(halves) for halves in mirrored))
    limits = {"power": (2, 2), "peak": (2 * ratio[1],) * 2}
    alone = answer(channel.without_cooperation(), "fair_rates", **limits)
    unlocked = answer(channel, "fair_rates", **limits, duplex=duplex, coherent=False)
    assert unlocked == pytest.approx(alone, rel=1e-7)
    assert answer(channel, "fair_rates", **limits, duplex=duplex) > 1.01 * alone


@pytest.mark.parametrize("call", ["solve", "best_rates", "least_power", "fair_rates"])
def test_hard_channels(call):
    for seed in range(25):
        channel, asked = hard_question(seed, call, limited=seed % 2, coherent=False)
        assert not faults(channel, getattr(co, call)(channel, **asked), asked=asked), seed


@RADIOS
def test_the_policy_and_the_region_have_no_phase_lock_either(duplex):
    solution = co.solve(SMALL, (1, 0.2), duplex=duplex, coherent=False)
    assert not solution.coherent and "coherent=False" in repr(solution)
    assert co.solve(SMALL, duplex=duplex).coherent
    powers = solution.policy(co.Channel.rayleigh(2, 3, 40, 30, subchannels=5, states=100))
    assert powers.p12.any() and not np.minimum(powers.pu1, powers.pu2).any()
    region = co.rate_region(SMALL, duplex=duplex, coherent=False, points=9)
    assert region.support((1, 1)) == pytest.approx(co.solve(SMALL.without_cooperation()).value)


@pytest.mark.parametrize(
    ("call", "asked", "says"),
    [
        ("solve", {"scheme": "intra"}, "coherent=False does not cover scheme='intra'"),
        ("rate_region", {"s4": "optimal"}, "coherent=False does not cover s4='optimal'"),
        ("solve", {"method": "iterative"}, "coherent=False does not cover method='iterative'"),
        ("solve", {"method": "subgradient"}, "coherent=False does not cover method='subgradient'"),
        ("fair_rates", {"coherent": "false"}, "coherent must be True or False, not 'false'"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, asked, says):
    with pytest.raises(ValueError, match=says):
        getattr(co, call)(SMALL, **{"coherent": False} | asked)
