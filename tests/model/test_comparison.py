"""`co.compare` against closed forms, CVXPY and fresh samples."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from in_cvxpy import cvxpy_answer

import coopofdma as co
from coopofdma import book
from coopofdma.comparison.answers import QUESTIONS
from coopofdma.solvers.mixing.solver import MixingSolver


def test_without_overhearing_every_radio_gives_the_pentagons_answers():
    found = co.compare(co.Channel(s10=1, s20=14, s12=0, s21=0), (1, 1))
    assert found.weaker == 1
    for answers in (found.alone, found.half, found.full):
        assert answers == pytest.approx((2, 0.5, 0.5, 1), rel=1e-5)
    assert found.gains("half") == pytest.approx((0, 0, 0, 0), abs=1e-4)
    assert "user 1, at no cost to user 2 | 0.500, 1.50 | 0.500, 1.50<br>**+0.0%**" in found.table()


def test_a_user_who_needs_the_relay_has_no_gain_in_per_cent():
    found = co.compare(co.Channel(s10=15, s20=0, s12=0, s21=3), (1, 1))
    assert (found.weaker, found.alone.equal_rates) == (2, 0)
    assert found.full.equal_rates == pytest.approx(np.log2(4) / 2, rel=1e-5)
    assert np.isnan(found.gains("full")[1:]).all()
    assert "nan" not in found.table()


def drawn(seed):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-1, 2, (4, 1, 1)) * rng.exponential(size=(4, 1 + seed % 4, 2))
    power = 10 ** rng.uniform(-0.5, 0.5, 2)
    return gains, power, power * rng.uniform(0.8, 2, 2) if seed % 2 else None


@pytest.mark.parametrize("seed", range(9))
def test_renumbering_the_users_changes_nothing(seed):
    gains, power, peak = drawn(seed) if seed else (np.array([0.5, 4, 8, 8]), np.ones(2), None)
    one = co.compare(co.Channel(*gains), power, peak=peak)
    other = co.compare(
        co.Channel(*gains[[1, 0, 3, 2]]), power[::-1], peak=None if peak is None else peak[::-1]
    )
    assert one.weaker == 3 - other.weaker
    for radio, answers in one.answers.items():
        for question, (rates, spent, measure) in answers.items():
            turned = other.answers[radio][question]
            assert (*turned.rates, *turned.spent, turned.measure) == pytest.approx(
                (*rates[::-1], *spent[::-1], measure), rel=1e-9
            )


@pytest.mark.parametrize("seed", range(6))
def test_no_baseline_wastes_a_rate_and_each_radio_beats_the_last(seed):
    gains, power, peak = drawn(seed)
    channel = co.Channel(*gains)
    found = co.compare(channel, power, peak=peak)
    for question in ("fair", "sum_rate", "equal_rates", "weaker_rate"):
        rates = found.answers["alone"][question].rates
        for along in np.eye(2):
            best = co.best_rates(channel.without_cooperation(), rates, along, power, peak=peak)
            assert best.rates == pytest.approx(rates, rel=2e-3)
        measures = [answers[question].measure for answers in found.answers.values()]
        assert np.all(np.diff(measures) >= -1e-5 * measures[-1])


def test_the_near_user_keeps_what_it_can_have_for_free():
    found = co.compare(co.Channel(s10=254, s20=1, s12=0, s21=0), (1, 1))
    assert found.answers["alone"]["equal_rates"].rates == pytest.approx((3.5, 0.5), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_plain_forwarding_against_a_model_of_flows(seed):
    gains, power, peak = drawn(seed)
    (s10, s20, s12, s21), states = gains, gains.shape[1]
    time = cp.Variable((3, states), nonneg=True)  # both to the receiver, 1 to 2, and 2 to 1
    e10, e20, e12, e21 = (cp.Variable(s10.shape, nonneg=True) for _ in range(4))
    x10, x20, x12, x21 = map(cp.multiply, gains, (e10, e20, e12, e21))

    def carried(mode, received):
        t = cp.vstack([time[mode]] * 2).T
        return cp.sum(-cp.rel_entr(t, t + received)) / (states * np.log(4))

    own, handed = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
    sent = own + handed[::-1]
    limits = [
        cp.sum(time, axis=0) == 1,
        sent <= cp.hstack([carried(0, x10), carried(0, x20)]),
        cp.sum(sent) <= carried(0, x10 + x20),
        handed <= cp.hstack([carried(1, x12), carried(2, x21)]),
        cp.hstack([cp.sum(e10 + e12), cp.sum(e20 + e21)]) <= states * power,
    ]
    for energy, user, mode in ((e10, 0, 0), (e20, 1, 0), (e12, 0, 1), (e21, 1, 2)) * (seed % 2):
        limits.append(cp.sum(energy, axis=1) <= peak[user] * time[mode])
    found = co.compare(co.Channel(s10, s20, s12, s21), power, peak=peak).answers["forwarding"]
    for question, goal in (("fair", cp.geo_mean), ("equal_rates", cp.min)):
        best = cp.Problem(cp.Maximize(goal(own + handed)), limits).solve("CLARABEL")
        assert found[question].measure == pytest.approx(best, rel=1e-5)


@pytest.fixture(scope="module")
def samples():
    return [co.compare(co.Channel.rayleigh(5, 0.5, 4, 4, 2, 160, seed)) for seed in range(40)]


@pytest.mark.parametrize("radio", ["half", "full"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_error_is_the_scatter_of_the_gain_over_fresh_samples(samples, question, radio):
    scatter = np.std([each.gain(radio, question) for each in samples], ddof=1)  # good to 11 %
    errors = [each.error(radio, question) for each in samples[:3]]
    assert np.mean(errors) == pytest.approx(scatter, rel=0.35)


def test_what_is_printed_is_a_95_per_cent_interval(samples):
    found = samples[0]
    assert found.text() == f"{100 * found.gain():.1f}\xa0±\xa0{196 * found.error():.1f}%"
    gain, error = found.gain("full", "weaker_rate"), found.error("full", "weaker_rate")
    student = 213.1  # for 16 parts
    assert found.text("full", "weaker_rate") == f"{100 * gain:.1f}\xa0±\xa0{student * error:.1f}%"
    assert "95% interval" in found.table()


def test_the_saving_is_that_of_the_least_total_power():
    gains, power, peak = drawn(1)
    channel = co.Channel(*gains)
    found = co.compare(channel, power, peak=peak)
    given = {"rates": np.multiply(found.answers["alone"]["fair"].rates, 1 - 1e-7), "total": True}
    given |= {"power": power, "peak": peak}
    new, old = (
        cvxpy_answer(each, "least_power", **given)
        for each in (channel, channel.without_cooperation())
    )
    assert new < 0.95 * old
    assert found.answers["full"]["fair_power"].measure == pytest.approx(new, rel=1e-5)
    assert found.gain("full", "fair_power") == pytest.approx(10 * np.log10(old / new), rel=1e-4)
    assert f"saves {10 * np.log10(old / new):.1f}\xa0dB" in found.table()


def test_a_saving_on_the_budgets_has_one_formula_in_decibels():
    channel = co.Channel(200, 2, 30, 30)
    found = co.compare(channel)
    factor = co.least_power(channel, (found.alone.equal_rates,) * 2).power[0]
    saving = -10 * np.log10(factor)
    assert saving > 5
    assert found.gains("full").power == found.gain("full", "power") == pytest.approx(saving, 1e-5)
    assert found.text("full", "power") == f"{saving:.1f}\xa0dB"


def savings(channel, power, peak):
    found = co.compare(channel, power, peak=peak)
    return [found.gain(radio, "fair_power") for radio in found.answers]


@pytest.mark.parametrize("seed", range(8))
def test_a_saving_is_never_negative_and_a_slack_budget_changes_none(seed):
    gains, peak, _ = drawn(seed)
    gains = gains * (np.random.default_rng(seed).random(gains.shape) > 0.2)  # some dead links
    tight = savings(co.Channel(*gains), peak, peak)
    assert min(tight) >= 0
    assert savings(co.Channel(*gains), peak * (1 + seed % 3, 5), peak) == pytest.approx(tight)


def test_the_channels_on_which_the_saving_once_misled():
    relay = co.Channel(1, 0.1, 2, 2)
    assert savings(relay, (1, 1), (0.2, 1)) == pytest.approx(savings(relay, (0.2, 1), (0.2, 1)))
    rare = co.Channel([1, 1], [5, 0], 0.5, 0.5, probability=[0.2, 0.8])
    assert min(savings(rare, (1, 1), (1, 1))) >= 0


@pytest.mark.parametrize(
    ("method", "question", "resting_on_it"),
    [("fair_rates", "fair", "fair_power"), ("best_rates", "equal_rates", "power")],
)
def test_nothing_rests_on_an_answer_that_is_not_certified(
    method, question, resting_on_it, monkeypatch
):
    usual = getattr(MixingSolver, method)

    def doubtful(solver, *arguments):
        return replace(usual(solver, *arguments), converged=solver.radio.channel.s12.any())

    monkeypatch.setattr(MixingSolver, method, doubtful)
    found = co.compare(co.Channel(4, 0.5, 8, 8))
    assert np.isnan([found.gain("full", question), found.gain("full", resting_on_it)]).all()
    assert np.isnan(found.answers["full"][resting_on_it].rates).all()
    assert found.gain("full", "sum_rate") > 0
    assert "not certified" in found.table() and "nan" not in found.table()
    assert ("saves" in found.table()) == (question != "fair")


def test_without_phase_lock_only_the_two_cooperating_radios_change():
    channel = co.Channel.rayleigh(5, 0.5, 4, 4, 2, 10)
    locked, unlocked = co.compare(channel), co.compare(channel, coherent=False)
    for radio in ("alone", "forwarding"):
        assert locked.answers[radio] == unlocked.answers[radio]
    for radio in ("half", "full"):
        rates = co.fair_rates(channel, duplex=radio, coherent=False).rates
        assert unlocked.answers[radio]["fair"].measure == pytest.approx(np.prod(rates) ** 0.5)
        assert unlocked.gain(radio, "sum_rate") == 0 < locked.gain(radio, "sum_rate")
    assert "no phase lock" in unlocked.table() and "phase lock" not in locked.table()


def test_the_frame_has_a_row_for_each_radio_and_question():
    found = co.compare(co.Channel(s10=1, s20=14, s12=0, s21=0), (1, 1))
    frame = found.frame().set_index(["radio", "question"])
    assert frame.shape == (24, 7)
    expected = [0.5, 1.5, 1, 1, 0.75**0.5, 0]
    assert list(frame.loc["half", "fair"][:6]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda found: found.gain("Half"), "radio must be 'alone' or .*, not 'Half'"),
        (lambda found: found.text("half", "sum"), "question must be 'sum_rate' or"),
        (lambda found: found.error(over="none"), "over must be"),
        (lambda found: found.rates("Half"), "radio must be"),
        (lambda found: found.gains("alone"), "duplex must be 'full' or 'half'"),
    ],
)
def test_a_wrong_name_gets_the_right_ones(call, says):
    with pytest.raises(ValueError, match=says):
        call(co.compare(co.Channel(1, 1, 0, 0)))


def test_the_book_offers_the_same_comparison():
    assert (book.compare, book.Comparison) == (co.compare, co.Comparison)


def test_a_width_gives_bit_rates_and_one_state_no_error():
    found = co.compare(co.Channel(3, 3, 0, 0), (9, 9), peak=(2.5, 2.5), subchannel_width=1e6)
    assert (found.unit.name, found.rates("alone")) == ("Mbit/s", ("2.00", "2.00"))
    assert np.isnan(found.error()) and "±" not in found.table()
