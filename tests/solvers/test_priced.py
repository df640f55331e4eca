"""`powers_at_prices`, against `solve`, against a search of the powers, and on bad input."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.optimize import minimize

import coopofdma as co

CHANNEL = co.Channel.rayleigh(0.5, 0.3, 0.9, 0.6, subchannels=3, states=60, seed=3)


def six(powers):
    return np.array(astuple(powers))


def profit(gains, mu, prices, beta, powers):
    """The problem of the docstring for one state, written out from (11)-(13)."""
    (s10, s20, s12, s21), (p10, p12, pu1, p20, p21, pu2) = gains, powers
    heard1, heard2 = np.log1p(s12 * p12 / (1 + s12 * p10)), np.log1p(s21 * p21 / (1 + s21 * p20))
    a1, a2 = heard1 + np.log1p(s10 * p10), heard2 + np.log1p(s20 * p20)
    b = heard1 + heard2 + np.log1p(s10 * p10 + s20 * p20)
    c = np.log1p(
        s10 * (p10 + p12) + s20 * (p20 + p21) + (np.sqrt(s10 * pu1) + np.sqrt(s20 * pu2)) ** 2
    )
    w1, w2 = np.maximum(np.subtract(mu, beta), 0)
    reward = abs(w1 - w2) * (a1 if w1 > w2 else a2) + min(w1, w2) * b + beta * c
    return reward - prices[0] * (p10 + p12 + pu1) - prices[1] * (p20 + p21 + pu2)


def searched(gains, mu, prices, beta):
    """The best profit that a general optimiser finds among the powers that Lemma 1 leaves."""
    relays1, relays2 = gains[2] > gains[0], gains[3] > gains[1]
    allowed = np.array([not relays1, relays1, True, not relays2, relays2, True])

    def loss(amplitudes):
        return -profit(gains, mu, prices, beta, allowed * amplitudes**2)

    return -minimize(loss, np.ones(6), tol=1e-9).fun


@pytest.mark.parametrize("scheme", ["inter", "intra"])
@pytest.mark.parametrize("mu", [(1, 0.6), (2, 5), (3, 0.03), (0.01, 1)])
def test_the_multipliers_of_a_solution_give_its_powers(mu, scheme):
    solution = co.solve(CHANNEL, mu, (0.7, 2), scheme, tolerance=1e-11)
    found = solution.multipliers
    powers = co.powers_at_prices(CHANNEL, mu, (found.lambda1, found.lambda2), found.beta)
    np.testing.assert_allclose(six(powers), six(solution.powers), atol=1e-4)
    np.testing.assert_allclose(six(powers), six(solution.policy(CHANNEL)), atol=1e-11)


@pytest.mark.parametrize("mu", [(1, 1), (2, 0.8), (0.5, 1.5), (0, 1)])
def test_no_search_finds_more_profit_in_any_state(mu):
    rng = np.random.default_rng(0)
    gains = rng.exponential(size=(4, 20, 2)) * (rng.uniform(size=(4, 20, 2)) > 0.2)  # some are dead
    prices, beta = 10 ** rng.uniform(-1.5, 0, (2, 20, 2)), rng.uniform(0, max(mu), (20, 2))
    beta[:2] = [[0], [max(mu)]]
    powers = six(co.powers_at_prices(co.Channel(*gains), mu, prices, beta))
    assert powers.min() >= 0
    for k, i in np.ndindex(20, 2):
        given = gains[:, k, i], mu, prices[:, k, i], beta[k, i]
        ours, theirs = profit(*given, powers[:, k, i]), searched(*given)
        assert theirs - 1e-12 <= ours <= theirs + 1e-5


@pytest.mark.parametrize("shape", [(3,), (60, 1), (1, 3)])
def test_a_price_broadcasts_to_the_gains(shape):
    price = np.random.default_rng(1).uniform(0.1, 0.4, shape)
    short, full = (
        co.powers_at_prices(CHANNEL, (1, 2), (x, 0.3), 0.5)
        for x in (price, price + np.zeros((60, 3)))
    )
    np.testing.assert_array_equal(six(short), six(full))


def test_on_one_subchannel_a_list_holds_the_states():
    powers = co.powers_at_prices(co.Channel([1, 1], 0, 0, 0), (1, 1), ([0.5, 0.25], 1), 0)
    np.testing.assert_allclose(powers.p10, [[1], [3]])


def test_the_unit_of_power_does_not_matter():
    usual = co.powers_at_prices(CHANNEL, (1, 0.7), (0.2, 0.3), 0.4)
    s10, s20, s12, s21 = CHANNEL.s10, CHANNEL.s20, CHANNEL.s12, CHANNEL.s21
    channel = co.Channel(1e90 * s10, 1e-90 * s20, 1e90 * s12, 1e-90 * s21)
    powers = six(co.powers_at_prices(channel, (1, 0.7), (0.2e90, 0.3e-90), 0.4))
    units = np.repeat([1e90, 1e-90], 3)[:, None, None]
    np.testing.assert_allclose(powers * units, six(usual), atol=1e-12)


def test_a_budget_of_zero_has_a_price_that_silences_its_user():
    solution = co.solve(CHANNEL, (1, 0.5), (0, 1), tolerance=1e-11)
    found = solution.multipliers
    assert found.lambda1 == np.inf
    powers = co.powers_at_prices(CHANNEL, (1, 0.5), (found.lambda1, found.lambda2), found.beta)
    assert powers.spent(CHANNEL) == (0, pytest.approx(1, rel=1e-4))


def test_a_tie_goes_to_one_user():
    powers = co.powers_at_prices(co.Channel(1, 1, 0, 0), (1, 1), (0.25, 0.25), 0)
    assert sorted([powers.p10.item(), powers.p20.item()]) == [0, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": 0.2}, "must be a pair"),
        ({"prices": (0.2, 0.2, 0.2)}, "must be a pair"),
        ({"prices": (0.2, 0)}, "must be positive"),
        ({"prices": ([0.2, -1, 0.2], 0.2)}, "must be positive"),
        ({"prices": (np.nan, 0.2)}, "must be positive"),
        ({"prices": (1e-200, 0.2)}, "above 1e-60"),
        ({"prices": (0.2, np.ones(60))}, r"lambda2 is shaped \(60,\), but the gains \(60, 3\)"),
        ({"prices": ("0.2", 0.2)}, "lambda1 must hold numbers"),
        ({"prices": (0.2, 1j)}, "lambda2 is complex"),
        ({"beta": 2.1}, "from 0 to the higher priority, 2"),
        ({"beta": -0.1}, "from 0 to the higher priority"),
        ({"beta": np.nan}, "from 0 to the higher priority"),
        ({"beta": [0.1, 0.2]}, "beta is shaped"),
        ({"mu": (0, 0)}, "positive priority"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        co.powers_at_prices(CHANNEL, **{"mu": (1, 2), "prices": (0.2, 0.2), "beta": 0.5} | change)
