"""The plain code that the chapters show, pasted alone and tested against the package."""

from dataclasses import astuple

import numpy as np
import pytest
from test_code_to_copy import cells, fading, pasted

import coopofdma as co

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # one would fail a chapter


def listings(chapter):
    return [cell.source for cell in cells(chapter) if "numpy" in cell.metadata.get("tags", [])]


CASES = {
    "every class": (fading(0.5, 0.4, 0.8, 0.7), (1, 0.7), (1, 2)),
    "user 2 only relays": (fading(0.2, 0.3, 2, 2), (2, 0.1), (1, 1)),
    "user 2 matters more": (fading(0.5, 0.4, 0.8, 0.7), (0.6, 2), (1, 2)),
    "user 1 only relays": (fading(0.3, 0.2, 2, 2), (0.1, 2), (1, 1)),
    "deaf partners": (fading(0.4, 0.9, 0, 0), (1, 0.8), (1, 1)),
    "dead links": (fading(0.5, 0.4, 0.8, 0.7, dead=0.2), (1, 0.8), (1, 1)),
    "link budget": (fading(4e4, 300, 3e3, 3e3), (1, 1), (0.2, 0.2)),
}


def test_both_chapters_show_the_same_theorem():
    assert listings("closed-forms") == listings("change-the-model")[:1]


@pytest.mark.parametrize("dead", [0, 0.2])
@pytest.mark.parametrize("mu", [(1, 1), (2, 1.2), (1.2, 2), (0, 1)])
@pytest.mark.parametrize("beta", [0, 0.3, 0.6, 0.8, 1])
def test_the_plain_theorem_gives_the_powers_of_the_package(mu, beta, dead):
    rng = np.random.default_rng(0)
    gains = 10 ** rng.uniform(-4, 4, (4, 1000, 2)) * (rng.uniform(size=(4, 1000, 2)) >= dead)
    given = co.Channel(*gains), mu, 10 ** rng.uniform(-2, 0, (2, 1000, 2)), beta * max(mu)
    plain, packaged = (
        np.reshape(astuple(way(*given)), (2, 3, 1000, 2))
        for way in (pasted("closed-forms").best_powers, co.powers_at_prices)
    )
    # Beside a dead link, fresh power with no weight of its own ties with common power.
    tied = (gains[0] * gains[1] == 0) & (beta * max(mu) >= min(mu))
    np.testing.assert_allclose(plain[..., ~tied], packaged[..., ~tied], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(plain.sum(axis=1), packaged.sum(axis=1), rtol=1e-9, atol=1e-9)


def test_the_plain_theorem_keeps_its_digits_where_the_discount_is_nearly_the_whole_price():
    given = fading(0.5, 0, 0.8, 0.7), (1, 1), (0.1, 0.2), 1 - 1e-14
    plain, packaged = pasted("closed-forms").best_powers(*given), co.powers_at_prices(*given)
    assert plain.spent(given[0]) == pytest.approx(packaged.spent(given[0]), rel=1e-9)


@pytest.mark.parametrize(("prices", "beta"), [((1, 1), 1.1), ((1, 1), -0.1), ((0, 1), 0.5)])
@pytest.mark.parametrize("mu", [(1, 0.5), (0.5, 1)])
def test_the_plain_theorem_refuses_multipliers_that_it_does_not_cover(mu, prices, beta):
    with pytest.raises(ValueError, match="prices must be positive, and beta from 0"):
        pasted("closed-forms").best_powers(co.Channel(1, 1, 2, 2), mu, prices, beta)


@pytest.mark.parametrize(
    ("channel", "mu", "power"),
    [
        (fading(0.5, 0, 0.8, 0), (1, 1), (1, 1)),
        (fading(0.5, 0, 0.8, 0.7), (1, 1), (1, 1)),
        (fading(0.5, 0.4, 0.8, 0.7), (0, 1), (1, 1)),
    ],
    ids=["nobody hears user 2", "only the partner does", "no priority"],
)
def test_the_plain_algorithm_1_copes_with_a_user_who_lacks_something(channel, mu, power):
    powers = pasted("iterative").algorithm_1(channel, mu, power)
    assert (powers.spent(channel) <= np.multiply(power, 1 + 1e-6)).all()
    value = np.dot(mu, co.rate_bounds(channel, powers).corner(mu))
    assert value == pytest.approx(co.solve(channel, mu, power).value, rel=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_the_plain_algorithm_1_reaches_the_optimum(case):
    channel, mu, power = CASES[case]
    powers = pasted("iterative").algorithm_1(channel, mu, power)
    assert powers.spent(channel) == pytest.approx(power, rel=1e-9)
    value = np.dot(mu, co.rate_bounds(channel, powers).corner(mu))
    assert value == pytest.approx(co.solve(channel, mu, power).value, rel=1e-4)


def test_the_plain_algorithm_1_refuses_a_budget_of_zero():
    with pytest.raises(ValueError, match="budgets must be positive"):
        pasted("iterative").algorithm_1(co.Channel(1, 1, 2, 2), (1, 1), (1, 0))


def test_above_mu2_user_2_only_relays():
    channel, mu, power = CASES["user 2 only relays"]
    solution = co.solve(channel, mu, power)
    assert solution.multipliers.beta > mu[1]
    assert not (solution.powers.p20 + solution.powers.p21).any()
    assert solution.rates[1] == pytest.approx(0, abs=1e-8)
