"""`co.score` and `Powers.scaled_to`, against closed forms, CVXPY and fresh samples."""

import math
from functools import cache

import cvxpy_model
import numpy as np
import pytest

import coopofdma as co

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FLAT = co.Channel(s10=1, s20=4, s12=0, s21=0)
RELAY = co.Channel(s10=[0, 0], s20=[3, 3], s12=[15, 15], s21=[0, 0])


def sample(seed, states=300):
    return co.Channel.rayleigh(0.4, 0.3, 0.9, 0.6, states=states, seed=seed)


def test_a_policy_with_known_rates():
    mine = co.score(FLAT, co.Powers(1, 0, 0, 0.5, 0, 0), mu=(1, 2), power=(1, 1.5))
    r2 = math.log2(3) / 2  # user 2 is decoded last
    assert mine.rates == pytest.approx((1 - r2, r2))
    assert mine.value == pytest.approx(1 + r2)
    assert (mine.spent, mine.peak_used, mine.feasible) == ((1, 0.5), (1, 0.5), True)
    assert mine.share == pytest.approx((1 + r2) / (1.5 + math.log2(7) / 2))
    assert math.isnan(mine.error) and "±" not in repr(mine)
    assert f"{mine.share:.2%} of the optimum" in mine._repr_html_()


def test_a_schedule_built_by_hand_in_any_order_of_rows():
    schedule = co.Schedule([1, 0, 0, 1], [2, 2, 0, 0], [1 / 3, 1 / 3, 2 / 3, 2 / 3])
    hop, forward = np.array([1, 1, 0, 0]), np.array([0, 0, 1, 1])
    powers = co.Powers(0, hop, 0, 0, 0, forward)
    mine = co.score(RELAY, powers, (1, 0), (1 / 3, 2 / 3), peak=(1, 1), schedule=schedule)
    assert mine.rates == pytest.approx((2 / 3, 0))  # a third of 2 bits, and two thirds of 1
    assert mine.optimum.duplex == "half"
    assert mine.share == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("mu", [(1, 0.4), (0.3, 1)])
@pytest.mark.parametrize("duplex", ["full", "half"])
@pytest.mark.parametrize("limits", [{}, {"peak": (2.5, 1), "coherent": False}])
def test_the_policy_that_cvxpy_finds_is_feasible_and_optimal(limits, duplex, mu):
    channel = co.Channel.rayleigh(2, 0.5, 6, 9, subchannels=2, states=8)
    found = cvxpy_model.solve(channel, mu, (2, 1), duplex=duplex, **limits)
    mine = co.score(channel, found.powers, mu, (2, 1), schedule=found.schedule, **limits)
    assert mine.feasible
    assert mine.share == pytest.approx(1, abs=2e-6)
    assert mine.rates == pytest.approx(found.rates, abs=1e-5)
    assert mine.value == pytest.approx(found.value, rel=2e-6)


@pytest.mark.parametrize(
    ("powers", "given", "says"),
    [
        ((1.5, 0, 0, 1, 0, 0), {}, "User 1 spends 1.5, which is 50% over its budget of 1"),
        ((0, 0, 0, 1, 0, 0), {"power": (1, 0)}, "User 2 spends 1, which is over its budget of 0"),
        ((0, 0, 0, 0, 0, [2, 0]), {"peak": (9, 1.6)}, "User 2 sends up to 2, which is 25% over"),
        (
            (0, 0, 1, 0, 0, [0, 1]),
            {"coherent": False},
            "needs phase lock: 1 and 1, in row 1",
        ),
        (
            (0, 0, 0, 0.5, 0, 0),
            {"schedule": co.Schedule([0, 1], [0, 2], [1, 1])},
            "User 2 sends while it listens: up to 0.5, in row 1",
        ),
    ],
)
def test_a_broken_limit_never_passes_in_silence(powers, given, says):
    with pytest.warns(UserWarning, match=says) as caught:
        mine = co.score(RELAY, co.Powers(*powers), **given)
    assert caught[0].filename == __file__
    assert not mine.feasible and says in repr(mine)


def test_a_state_that_cannot_occur_breaks_no_limit():
    channel = co.Channel([1, 1], 1, 0, 0, probability=[1, 0])
    assert co.score(channel, co.Powers([1, 9], 0, 0, 0, 0, 0), peak=(1, 1)).feasible


def test_a_policy_that_relays_in_s4_can_pass_the_optimum_and_is_told_why():
    channel = co.Channel(10, 10, 9, 9)
    mine = co.score(channel, co.Powers(0, 0.5, 0.5, 0.5, 0, 0.5))
    assert mine.value == pytest.approx(math.log2(31) / 2)  # c, which is below b
    assert mine.feasible and mine.share > 1.1
    assert "relays in S4" in repr(mine)
    assert "S4" not in repr(co.score(channel, co.solve(channel).powers))


def test_the_schedule_of_a_half_duplex_policy_can_be_read_from_its_powers():
    solution, test = co.solve(sample(0, 1000), (1, 0.5), duplex="half"), sample(1, 1000)
    powers = solution.policy(test).scaled_to(test, (1, 1))
    listener = 2 * powers.p12.any(axis=1) + powers.p21.any(axis=1)
    schedule = co.Schedule(range(1000), listener, np.ones(1000))
    mine = co.score(test, powers, (1, 0.5), schedule=schedule)
    assert mine.feasible and 0.97 < mine.share < 1
    assert "duplex=half" in repr(mine) and "duplex=full" in repr(co.score(test, powers))


def test_no_share_of_nothing():
    mine = co.score(co.Channel(np.zeros(20), 0, 0, 0), co.Powers(1, 0, 0, 0, 0, 0))
    assert math.isnan(mine.share) and math.isnan(mine.error) and "not defined" in repr(mine)


@pytest.mark.parametrize(
    ("p12", "says"),
    [
        (np.ones((3, 5)), r"p12 is shaped \(3, 5\), but the gains \(5, 3\). Transpose"),
        (np.ones(5), r"add an axis"),
        (np.ones((7, 3)), r"schedule.apply\(channel\)"),
        (np.eye(5, 3) - np.eye(5, 3, -2), r"p12\[2, 0\] is -1, but a power cannot be negative"),
        (math.nan, "p12 is nan, but"),
        (None, "p12 is None. Give 0"),
        (1j, "p12 is complex"),
        ("1", "p12 must hold numbers"),
    ],
)
def test_bad_powers_are_refused_with_their_cause(p12, says):
    channel, powers = sample(0, 5), co.Powers(0, p12, 0, 0, 0, 0)
    for call in (co.score, lambda channel, powers: powers.spent(channel)):
        with pytest.raises(ValueError, match=says):
            call(channel, powers)


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (([0, 1], [0, 3], [1, 1]), r"listener\[1\] is 3. Give 1 or 2"),
        (([0, 1], [-1, 0], [1, 1]), r"listener\[0\] is -1"),
        (([1, 2], [0, 0], [1, 1]), r"state\[1\] is 2. Count the states from 0"),
        (([0, 0.5], [0, 0], [1, 1]), r"state\[1\] is 0.5"),
        (([0, 0, 1], [0, 1, 0], [0.5, 0.4, 1]), "shares of state 0 add up to 0.9"),
        (([0, 0, 1], [0, 1, 0], [1.5, -0.5, 1]), r"share\[1\]: -0.5 is negative"),
        (([0, 1], [0], [1, 1]), "one entry for each row"),
        (([0], [0], [1]), "for 1 states, not for 2"),
        (([0, 0, 1], [0, 1, 0], [0.5, 0.5, 1]), r"p10 is shaped \(2,\), but the schedule's rows"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(rows, says):
    with pytest.raises(ValueError, match=says):
        co.score(RELAY, co.Powers([0, 0], 0, 0, 0, 0, 0), schedule=co.Schedule(*rows))


def test_the_wrong_kinds_of_object_are_named():
    with pytest.raises(ValueError, match="powers must be a Powers.*Solution.*Give its .powers"):
        co.score(FLAT, co.solve(FLAT))
    with pytest.raises(ValueError, match="schedule must be a Schedule.*list"):
        co.score(FLAT, co.Powers(0, 0, 0, 0, 0, 0), schedule=[0])


def test_scaling_fills_the_other_states_once_one_is_at_its_peak():
    channel, powers = co.Channel(np.ones(3), 1, 0, 0), co.Powers([4, 1, 0], 0, 0, 0, 1, [1, 0, 0])
    scaled = powers.scaled_to(channel, (1, 9), peak=(2, 3))
    assert scaled.p10.ravel() == pytest.approx([2, 1, 0])
    assert np.ravel([scaled.p21, scaled.pu2]) == pytest.approx([1.5, 3, 3, 1.5, 0, 0])
    assert powers.scaled_to(channel, (1, 1)).p10.ravel() == pytest.approx([2.4, 0.6, 0])


@pytest.mark.parametrize("seed", range(1, 4))
def test_our_recipe_keeps_the_peak_and_spends_the_budgets(seed):
    test, policy = sample(seed), co.solve(sample(0, 50), peak=(2, 2)).policy
    mine = co.score(test, policy(test).scaled_to(test, (1, 1), peak=(2, 2)), peak=(2, 2))
    assert max(mine.peak_used) <= 2
    assert mine.spent == pytest.approx((1, 1), rel=1e-12)


def constant(channel):
    return {"powers": co.Powers(0.1, 0.1, 0.1, 0.1, 0.1, 0.1)}


def strongest_link(channel):
    first = channel.s10 > channel.s20
    return {"powers": co.Powers(first, 0, 0, ~first, 0, 0).scaled_to(channel, (1, 1))}


def below_the_budget(channel):
    first = channel.s10 > channel.s20
    return {"powers": co.Powers(0.4 * first, 0, 0, 0.4 * ~first, 0, 0), "mu": (0.4, 1)}


def by_hand(channel):
    states = np.arange(channel.states).repeat(2)
    schedule = co.Schedule(states, np.tile([2, 0], channel.states), np.full(len(states), 0.5))
    hop = (schedule.listener == 2)[:, None]
    powers = co.Powers(0, hop, 0.3 * ~hop, 0, 0, ~hop).scaled_to(schedule.apply(channel), (1, 1))
    return {"powers": powers, "schedule": schedule, "mu": (1, 0.5)}


@cache
def trained():
    return co.solve(sample(1000, 100_000))


def at_the_kink(channel):
    """The optimal policy of the fading itself, which has b = c on average but on no sample."""
    assert 0 < trained().multipliers.beta < 1
    return {"powers": trained().policy(channel).scaled_to(channel, (1, 1))}


def fitted_to_each_sample(channel):
    """The optimum for other priorities, which has b = c on every sample."""
    return {"powers": co.solve(channel, mu=(1, 0.7)).powers}


@pytest.mark.parametrize(
    "policy",
    [constant, strongest_link, below_the_budget, by_hand, at_the_kink, fitted_to_each_sample],
)
def test_the_error_is_the_scatter_of_the_share_over_fresh_samples(policy):
    scores = [co.score(channel, **policy(channel)) for channel in map(sample, range(120))]
    scatter = np.std([each.share for each in scores], ddof=1)  # itself uncertain by 7 %
    errors = np.array([each.error for each in scores])
    assert errors.mean() == pytest.approx(scatter, rel=0.25)


def test_the_optimum_scores_one_without_an_error_even_if_its_arrays_change_later():
    channel = sample(0)
    powers = co.solve(channel, (0.7, 1)).powers
    mine = co.score(channel, powers, (0.7, 1))
    powers.pu1[:] = 0
    assert mine.share == pytest.approx(1) and mine.error < 1e-5


def test_the_printed_interval_is_for_95_per_cent():
    mine = co.score(sample(0), **constant(None))
    assert f"{100 * mine.share:.1f} ± {196 * mine.error:.1f}% of the optimum (95%" in repr(mine)
