"""The dual function: its responses, its derivatives, and the rates that a repair promises."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import coopofdma as co
from coopofdma.rates import BITS, gains_of
from coopofdma.solvers.problem import Problem
from coopofdma.solvers.step import repair
from coopofdma.solvers.theorem1 import best_response, f, user_update


def test_the_root_does_not_cancel():
    assert f(1e-20, 1.0, -1e-3) == pytest.approx(1e-3, rel=1e-14)


@pytest.mark.parametrize("w2", [0.0, 0.3])
@pytest.mark.parametrize("s10", [0.0, 1e-20, 2.0])
@pytest.mark.parametrize("s20", [0.0, 1e-20, 1.5, 9.0])
def test_no_search_beats_theorem_1_beside_dead_and_faint_links(s10, s20, w2):
    w1, beta, s12, s21 = 0.6, 0.4, 5.0, 12.0

    def lagrangian(q1, q2, pu1, pu2):
        snr = s10 * q1 + s20 * q2 + (np.sqrt(s10 * pu1) + np.sqrt(s20 * pu2)) ** 2
        rate = w1 * np.log1p(s12 * q1) + w2 * np.log1p(s21 * q2) + beta * np.log1p(snr)
        return rate - (q1 + q2 + pu1 + pu2)

    found = -minimize(lambda x: -lagrangian(*x**2), np.full(4, 0.5)).fun
    powers = best_response(s10, s20, s12, s21, 1.0, 1.0, w1, w2, beta)
    assert lagrangian(*powers) >= found - 1e-12


@pytest.mark.parametrize("beta", [0.2, 0.5, 0.8])
def test_the_gradient_and_the_hessian_against_differences(beta):
    channel = co.Channel.rayleigh(states=300)
    problem = Problem(gains_of(channel), channel.probability, 0.7, (5.0, 5.0))
    prices = np.array([0.9, 0.6])

    def at(change):
        point = problem.dual(prices * (1 + change[:2]), np.array([beta + change[2]]))
        (sums,) = point.sums
        spent = sums["fresh1"] + sums["common1"], sums["fresh2"] + sums["common2"]
        slope = sums["c"] - sums["b" if beta < 0.7 else "a1"]
        return np.array([point.bound, *(prices * (1 - spent / point.prices)), slope])

    slopes = np.array([(at(step) - at(-step)) / 2e-7 for step in 1e-7 * np.eye(3)])
    (sums,) = problem.dual(prices, np.array([beta])).sums
    names = ("h11", "h12", "h1b"), ("h12", "h22", "h2b"), ("h1b", "h2b", "hbb")
    hessian = np.array([[sums[name] for name in row] for row in names])
    assert slopes[:, 0] == pytest.approx(at(np.zeros(3))[1:], abs=1e-6)
    assert slopes[:, 1:] == pytest.approx(hessian, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("scheme", ["inter", "intra"])
@pytest.mark.parametrize("mu2", [1.0, 0.7, 0.2])
@pytest.mark.parametrize("error", [1e-2, 1e-4])
def test_repaired_powers_support_the_rates_that_were_promised(rayleigh, scheme, mu2, error):
    found = co.solve(rayleigh, (1, mu2), scheme=scheme).multipliers
    problem = Problem(gains_of(rayleigh), rayleigh.probability, mu2, (1.0, 1.0), scheme)
    prices = np.array([found.lambda1 * (1 + error), found.lambda2 * (1 - error)])
    point = problem.dual(prices, np.atleast_1d(found.beta))
    promise = repair(point)
    responses = problem.responses(prices, point.beta)
    powers = co.Powers(*problem.outcome(responses, point, promise.factors).powers)
    bounds, (r1, r2) = co.rate_bounds(rayleigh, powers, scheme), promise.rates
    assert powers.spent(rayleigh) <= (1, 1)
    assert r1 <= bounds.r1 and 0 <= r2 <= bounds.r2 and r1 + r2 <= bounds.total
    assert promise.gap == pytest.approx(1 - (r1 + mu2 * r2) / BITS / point.bound, abs=1e-14)
    assert promise.gap < 100 * error**2


@pytest.mark.filterwarnings("error")
def test_the_closed_forms_give_no_warning_under_vectorize():
    """The chapters call them so, those of release 1.0 too, and a warning fails a build."""
    gains = np.array(list(itertools.product([0.0, 1.0, 3.0], repeat=4))).T
    for w2, beta in (0.5, 0.5), (0.0, 0.5), (1.0, 0.0):
        given = *gains, 0.25, 0.25, 1 - beta, w2, beta
        assert np.isfinite(np.vectorize(best_response)(*given)).all()
        assert np.isfinite(np.vectorize(user_update)([[True], [False]], *given, 0.1)).all()
