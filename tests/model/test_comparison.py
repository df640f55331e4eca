"""`book.compare` against closed forms, CVXPY and fresh samples."""

import cvxpy as cp
import numpy as np
import pytest

import coopofdma as co
from coopofdma import book


def test_without_overhearing_every_radio_gives_the_pentagons_answers():
    found = book.compare(co.Channel(s10=1, s20=14, s12=0, s21=0), (1, 1))
    assert found.weaker == 1
    for answers in (found.alone, found.half, found.full):
        assert answers == pytest.approx((2, 0.5, 0.5, 1), rel=1e-5)
    assert found.gains("half") == pytest.approx((0, 0, 0, 0), abs=1e-4)
    assert "user 1, at no cost to user 2 | 0.500, 1.50 | 0.500, 1.50<br>**+0.0%**" in found.table()


def test_a_user_who_needs_the_relay_has_no_gain_in_per_cent():
    found = book.compare(co.Channel(s10=15, s20=0, s12=0, s21=3), (1, 1))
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
    one = book.compare(co.Channel(*gains), power, peak=peak)
    other = book.compare(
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
    found = book.compare(channel, power, peak=peak)
    for question in ("fair", "sum_rate", "equal_rates", "weaker_rate"):
        rates = found.answers["alone"][question].rates
        for along in np.eye(2):
            best = co.best_rates(channel.without_cooperation(), rates, along, power, peak=peak)
            assert best.rates == pytest.approx(rates, rel=2e-3)
        measures = [answers[question].measure for answers in found.answers.values()]
        assert np.all(np.diff(measures) >= -1e-5 * measures[-1])


def test_the_near_user_keeps_what_it_can_have_for_free():
    found = book.compare(co.Channel(s10=254, s20=1, s12=0, s21=0), (1, 1))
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
    found = book.compare(co.Channel(s10, s20, s12, s21), power, peak=peak).answers["forwarding"]
    for question, goal in (("fair", cp.geo_mean), ("equal_rates", cp.min)):
        best = cp.Problem(cp.Maximize(goal(own + handed)), limits).solve("CLARABEL")
        assert found[question].measure == pytest.approx(best, rel=1e-5)


def test_the_error_is_the_scatter_of_the_gain_over_fresh_samples():
    samples = [co.Channel.rayleigh(5, 0.5, 4, 4, 2, 160, seed) for seed in range(30)]
    gains = [
        np.sqrt(np.prod(np.divide(*(co.fair_rates(c).rates for c in (s, s.without_cooperation())))))
        for s in samples
    ]
    errors = [book.compare(sample, (1, 1)).error() for sample in samples[:3]]
    assert np.mean(errors) == pytest.approx(np.std(gains, ddof=1), rel=0.4)


def test_a_width_gives_bit_rates_and_one_state_no_error():
    found = book.compare(co.Channel(3, 3, 0, 0), (9, 9), peak=(2.5, 2.5), subchannel_width=1e6)
    assert (found.unit.name, found.rates("alone")) == ("Mbit/s", ("2.00", "2.00"))
    assert np.isnan(found.error()) and "±" not in found.table()
