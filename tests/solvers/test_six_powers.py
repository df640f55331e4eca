"""`s4="optimal"`: one state's modes against brute force, and the gap that few states leave."""

import numpy as np
import pytest
from hard_channels import faults
from scipy.optimize import minimize

import coopofdma as co
from coopofdma.rates import Links
from coopofdma.solvers.modes import ANY_MODE, best_mode
from coopofdma.solvers.theorem1 import Weights


def lagrangian(links, weights, p10, p12, pu1, p20, p21, pu2):
    (s10, s20, s12, s21), (w1, w2, beta) = links, weights
    to2, to1 = np.log1p(s12 * p12 / (1 + s12 * p10)), np.log1p(s21 * p21 / (1 + s21 * p20))
    a1, b = to2 + np.log1p(s10 * p10), to2 + to1 + np.log1p(s10 * p10 + s20 * p20)
    c = np.log1p(
        s10 * (p10 + p12) + s20 * (p20 + p21) + (np.sqrt(s10 * pu1) + np.sqrt(s20 * pu2)) ** 2
    )
    return (w1 - w2) * a1 + w2 * b + beta * c - (p10 + p12 + pu1 + p20 + p21 + pu2)


def s4_states(count):
    """Priced states in S4, at least a third of them with the fourth mode as the best."""
    rng, found = np.random.default_rng(0), []
    while len(found) < count:
        s10, mu2 = 10 ** rng.uniform(0, 3), rng.random()
        s20, beta = s10 * 10 ** rng.uniform(-0.5, 1.5), mu2 * rng.random()
        links = s10, s20, s10 * 10 ** rng.uniform(-2, 0), s20 * rng.random()
        weights = 1 - beta, mu2 - beta, beta
        response = best_mode(Links(*links), Weights(*weights), ANY_MODE).powers
        if len(found) % 3 or min(response.p10, response.p12, response.p20) > 0:
            found.append((links, weights, response))
    return found


def test_no_search_over_six_powers_beats_the_best_mode():
    rng = np.random.default_rng(1)
    for links, weights, response in s4_states(24):
        cloud = rng.random((6, 20_000)) ** 3
        starts = cloud[:, np.argsort(-lagrangian(links, weights, *cloud**2))[:400:50]].T
        options = {"args": (links, weights), "method": "BFGS"}
        found = -min(
            minimize(lambda x, *a: -lagrangian(*a, *x**2), x, **options).fun for x in starts
        )
        assert lagrangian(links, weights, *response) >= found - 1e-12


@pytest.mark.parametrize("scheme", ["inter", "intra"])
def test_the_fourth_mode_is_used_and_pays(scheme):
    channel = co.Channel.rayleigh(1, 1, 0.5, 0.5, states=3000)
    direct, optimal = (
        co.solve(channel, (1, 0.9), (100, 100), scheme, s4) for s4 in ("direct", "optimal")
    )
    assert optimal.value > direct.upper_bound
    assert not faults(channel, optimal)
    assert ((optimal.powers.p10 > 0) & (optimal.powers.p12 > 0) & (optimal.powers.p20 > 0)).any()


def test_a_gap_left_by_few_states_is_reported_and_time_sharing_closes_it():
    gains = 1, 1, 0.5, 0.5
    with pytest.warns(co.ConvergenceWarning, match="sharing a state's time"):
        alone = co.solve(co.Channel(*gains), s4="optimal")
    copies = co.Channel(*np.repeat(gains, 2000).reshape(4, -1))
    shared = co.solve(copies, s4="optimal", tolerance=1e-6)
    assert alone.value < shared.value == pytest.approx(alone.upper_bound, rel=1e-6)


@pytest.mark.parametrize("seed", [4, 20])
def test_with_an_open_gap_the_best_powers_are_still_found(seed):
    channel = co.Channel.rayleigh(1, 1, 0.3, 0.3, subchannels=1, states=1, seed=seed)
    with pytest.warns(co.ConvergenceWarning):
        solution = co.solve(channel, power=(10, 10), s4="optimal")
    links = channel.s10.item(), channel.s20.item(), channel.s12.item(), channel.s21.item()
    shares = np.random.default_rng(0).dirichlet([0.2] * 3, (2, 300_000))
    six = 10 * np.concatenate(shares.transpose(0, 2, 1))
    b, c = (lagrangian(links, weights, *six) + 20 for weights in ((1, 1, 0), (0, 0, 1)))
    assert solution.value >= np.minimum(b, c).max() / (2 * np.log(2)) * (1 - 1e-9)
