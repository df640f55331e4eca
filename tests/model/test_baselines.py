import numpy as np
import pytest
from hard_channels import hard_problem
from scipy.optimize import differential_evolution

import coopofdma as co
from coopofdma.baselines.terms import Expansion, scaled_gains
from coopofdma.channel import LINKS
from coopofdma.solvers.problem import Problem


def value(channel, powers, mu=(1, 1), scheme="inter"):
    return np.dot(mu, co.rate_bounds(channel, powers, scheme).corner(mu))


@pytest.mark.parametrize(
    ("scheme", "constant", "optimal"), [("inter", 0.518, 0.783), ("intra", 0.475, 0.763)]
)
def test_sum_rates_in_rayleigh_fading(rayleigh, scheme, constant, optimal):
    powers = co.constant_powers(rayleigh, scheme=scheme)
    assert value(rayleigh, powers, scheme=scheme) == pytest.approx(constant, abs=0.002)
    assert powers.p10.shape == (1, 3)
    assert max(powers.spent(rayleigh)) <= 1 + 1e-12
    assert co.solve(rayleigh, scheme=scheme).value == pytest.approx(optimal, abs=0.002)


@pytest.mark.parametrize("scheme", ["inter", "intra"])
@pytest.mark.parametrize("mu", [(1, 1), (0.4, 1)])
def test_with_one_state_constant_powers_are_optimal(mu, scheme):
    channel = co.Channel([[1, 0.2, 2]], [[0.5, 1, 0.1]], [[3, 2, 1]], [[2, 0.3, 4]])
    found = value(channel, co.constant_powers(channel, mu, (3, 1), scheme), mu, scheme)
    assert found == pytest.approx(co.solve(channel, mu, (3, 1), scheme).value, rel=1e-6)


def test_a_global_search_finds_no_better_constant_powers():
    channel, mu, power = (
        co.Channel.rayleigh(1, 1, 1, 1, subchannels=1, states=30),
        (1, 0.8),
        (10, 5),
    )
    search = differential_evolution(
        lambda x: -value(channel, co.Powers(*x).scaled_to(channel, power), mu),
        [(0, 1)] * 6,
        seed=0,
        popsize=8,
        maxiter=60,
        tol=0,
    )
    assert value(channel, co.constant_powers(channel, mu, power), mu) >= -search.fun * (1 - 1e-7)


@pytest.mark.parametrize("scheme", ["inter", "intra"])
def test_with_one_state_they_are_optimal_on_a_wide_channel_too(scheme):
    s10, s20, s12, s21 = np.random.default_rng(0).exponential(size=(4, 1, 150))
    channel, mu, power = co.Channel(s10, s20, s10 + s12, s20 + s21), (1, 0.8), (50, 80)
    found = value(channel, co.constant_powers(channel, mu, power, scheme), mu, scheme)
    assert found == pytest.approx(co.solve(channel, mu, power, scheme).value, rel=1e-5)


def test_copies_of_a_channel_carry_no_less_each_and_need_no_more_steps(monkeypatch):
    narrow = co.Channel.rayleigh((2, 1), (1, 2), (1, 5), (4, 1), subchannels=2, states=5)
    wide = co.Channel(*(np.tile(getattr(narrow, link), 256) for link in LINKS))
    points, terms_at = [], Expansion.at

    def counted(amplitudes, *others):
        points.append(len(amplitudes))
        return terms_at(amplitudes, *others)

    monkeypatch.setattr(Expansion, "at", counted)
    one = value(narrow, co.constant_powers(narrow))
    assert value(wide, co.constant_powers(wide, power=(256, 256))) >= 256 * one * (1 - 1e-7)
    assert points.count(512) <= 1.5 * points.count(2)


@pytest.mark.parametrize(
    ("seed", "by_slsqp"),
    [(5500, 14.001153), (10901, 10.804629), (15500, 2.849422), (24700, 0.0013025524)],
)
def test_hard_channels_reach_what_a_general_optimiser_found(seed, by_slsqp):
    """On these a search can stall: at a corner, or with an amplitude at zero."""
    channel, arguments = hard_problem(seed)
    powers = co.constant_powers(channel, **arguments)
    assert value(channel, powers, arguments["mu"], arguments["scheme"]) >= by_slsqp * (1 - 1e-5)


def test_a_user_of_no_priority_still_gets_what_is_free():
    channel = co.Channel([[1, 0]], [[0, 1]], 0, 0)
    rates = co.rate_bounds(channel, co.constant_powers(channel, (1, 0), (3, 3))).corner((1, 0))
    assert rates == pytest.approx((1, 1), rel=1e-3)


@pytest.mark.parametrize("scheme", ["inter", "intra"])
@pytest.mark.parametrize(
    ("gains", "power", "expected"),
    [
        ((0, 0, 0, 0), (1, 1), 0),
        ((0, 0, 1, 1), (1, 1), 0),
        ((1, 1, 2, 2), (0, 0), 0),
        ((1, 1, 2, 2), (0, 3), 1),
        ((0, 3, 15, 0), (1, 1), 1),
        ((1e-200, 0, 0, 0), (1, 1), 1e-200 / np.log(4)),
        ((1e200, 0, 0, 0), (1, 1), np.log2(1e100)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_dead_links_empty_budgets_and_absurd_gains(gains, power, expected, scheme):
    channel = co.Channel(*gains)
    powers = co.constant_powers(channel, power=power, scheme=scheme)
    assert value(channel, powers, scheme=scheme) == pytest.approx(expected, rel=1e-6, abs=0)
    assert powers.spent(channel) == pytest.approx(power, rel=1e-12)


def test_the_terms_are_those_of_rate_terms_and_the_derivatives_are_theirs():
    channel, power, rng = co.Channel.rayleigh(states=9), (4, 7), np.random.default_rng(0)
    gains = scaled_gains(Problem.of(channel, (1, 1), power, "inter"))
    x, step, weights = rng.random((3, 6)), 1e-6 * rng.normal(size=(3, 6)), rng.random((3, 3))
    here, ahead, behind = (
        Expansion.at(x + k * step, gains, channel.probability) for k in (0, 1, -1)
    )
    terms = co.rate_terms(channel, co.Powers(*(x**2 * np.repeat(power, 3)).T[:, None]))
    assert here.values.T / np.log(4) == pytest.approx(np.array([terms.a1, terms.b, terms.c]))
    rise = np.einsum("itp,ip->it", here.gradients(), step)
    assert rise == pytest.approx((ahead.values - behind.values) / 2, rel=1e-6)
    turn = np.einsum("it,itp->ip", weights, ahead.gradients() - behind.gradients()) / 2
    assert np.einsum("ipq,iq->ip", here.hessian(weights), step) == pytest.approx(turn, rel=1e-6)
