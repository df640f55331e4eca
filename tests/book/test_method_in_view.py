"""The plain code that the chapters show, against the package and against CVXPY."""

import re
from dataclasses import astuple

import cvxpy as cp
import nbformat
import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from tiny_book import ROOT

import coopofdma as co
from coopofdma.book import Scenario

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # one would fail a chapter


def cells(chapter):
    return nbformat.read(ROOT / "chapters" / f"{chapter}.ipynb", 4).cells


def listings(chapter):
    return [cell.source for cell in cells(chapter) if "numpy" in cell.metadata.get("tags", [])]


def functions(chapter):
    names = {"np": np, "co": co, "astuple": astuple, "brentq": brentq, "minimize": minimize}
    exec("\n".join(listings(chapter)), names)
    return names


def fading(*means, dead=0.0):
    rng = np.random.default_rng(2)
    gains = np.reshape(means, (4, 1, 1)) * rng.exponential(size=(4, 30, 2))
    return co.Channel(*gains * (rng.uniform(size=gains.shape) >= dead), rng.dirichlet([5] * 30))


CASES = {
    "every class": (fading(0.5, 0.4, 0.8, 0.7), (1, 0.7), (1, 2)),
    "user 2 only relays": (fading(0.2, 0.3, 2, 2), (2, 0.1), (1, 1)),
    "deaf partners": (fading(0.4, 0.9, 0, 0), (1, 0.8), (1, 1)),
    "dead links": (fading(0.5, 0.4, 0.8, 0.7, dead=0.2), (1, 0.8), (1, 1)),
    "link budget": (fading(4e4, 300, 3e3, 3e3), (1, 1), (0.2, 0.2)),
}


def test_both_chapters_show_the_same_theorem():
    assert listings("closed-forms") == listings("change-the-model")[:1]


@pytest.mark.parametrize("dead", [0, 0.2])
@pytest.mark.parametrize("mu", [(1, 1), (2, 1.2)])
@pytest.mark.parametrize("beta", [0, 0.3, 0.6, 0.8, 1])
def test_the_plain_theorem_gives_the_powers_of_the_package(mu, beta, dead):
    rng = np.random.default_rng(0)
    gains = 10 ** rng.uniform(-4, 4, (4, 1000, 2)) * (rng.uniform(size=(4, 1000, 2)) >= dead)
    given = co.Channel(*gains), mu, 10 ** rng.uniform(-2, 0, (2, 1000, 2)), beta * mu[0]
    plain, packaged = (
        np.reshape(astuple(way(*given)), (2, 3, 1000, 2))
        for way in (functions("closed-forms")["best_powers"], co.powers_at_prices)
    )
    # Beside a dead link, fresh power with no weight of its own ties with common power.
    tied = (gains[0] * gains[1] == 0) & (beta * mu[0] >= mu[1])
    np.testing.assert_allclose(plain[..., ~tied], packaged[..., ~tied], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(plain.sum(axis=1), packaged.sum(axis=1), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_the_plain_algorithm_1_reaches_the_optimum(case):
    channel, mu, power = CASES[case]
    powers = functions("iterative")["algorithm_1"](channel, mu, power)
    assert powers.spent(channel) == pytest.approx(power, rel=1e-9)
    value = np.dot(mu, co.rate_bounds(channel, powers).corner(mu))
    assert value == pytest.approx(co.solve(channel, mu, power).value, rel=1e-4)


def test_above_mu2_user_2_only_relays():
    channel, mu, power = CASES["user 2 only relays"]
    solution = co.solve(channel, mu, power)
    assert solution.multipliers.beta > mu[1]
    assert not (solution.powers.p20 + solution.powers.p21).any()
    assert solution.rates[1] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_the_short_solver_reaches_the_optimum_and_bounds_it(case):
    channel, mu, power = CASES[case]
    optimise = functions("change-the-model")["optimise"]
    powers, value, bound = optimise(channel, mu, [(1 / power[0], 0), (0, 1 / power[1])])
    assert (np.divide(powers.spent(channel), power) <= 1 + 1e-12).all()
    assert [value, bound] == pytest.approx([co.solve(channel, mu, power).value] * 2, rel=1e-6)


def by_cvxpy(channel, mu, limits):
    """(14) with R2 >= 0, under any limits on the mean of g1 P1 + g2 P2."""
    s10, s20, s12, s21, times = channel.s10, channel.s20, channel.s12, channel.s21, cp.multiply
    q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
    x1, x2 = times(np.maximum(s10, s12), q1), times(np.maximum(s20, s21), q2)
    in_s4 = (s12 <= s10) & (s21 <= s20)

    def mean(x):
        return cp.sum(channel.probability @ x)

    a1 = mean(cp.log1p(x1))
    b = mean(times(~in_s4, cp.log1p(x1)) + cp.log1p(x2 + times(in_s4, x1)))
    c = mean(cp.log1p(times(s10, q1 + u1) + times(s20, q2 + u2) + times(2 * np.sqrt(s10 * s20), z)))
    cone = [cp.vec(x, order="C") for x in (u1 + u2, 2 * z, u1 - u2)]  # z^2 <= u1 u2
    constraints = [mean(times(g1, q1 + u1) + times(g2, q2 + u2)) <= 1 for g1, g2 in limits]
    value = (mu[0] - mu[1]) * cp.minimum(a1, c) + mu[1] * cp.minimum(b, c)
    problem = cp.Problem(cp.Maximize(value), [cp.SOC(cone[0], cp.vstack(cone[1:])), *constraints])
    return problem.solve(solver="CLARABEL", max_step_fraction=0.8) / np.log(4)


@pytest.mark.parametrize("most", [1.0, 0.1])  # at the second, the budgets are slack
@pytest.mark.parametrize("case", ["every class", "user 2 only relays", "dead links"])
def test_a_limit_on_interference_agrees_with_cvxpy(case, most):
    channel, mu, power = CASES[case]
    neighbour = np.random.default_rng(5).exponential(size=(2, *channel.shape))
    limits = [(1 / power[0], 0), (0, 1 / power[1]), neighbour / most]
    powers, value, bound = functions("change-the-model")["optimise"](channel, mu, limits)
    assert [value, bound] == pytest.approx([by_cvxpy(channel, mu, limits)] * 2, rel=1e-5)
    assert value < 0.999 * co.solve(channel, mu, power).value
    sent = np.reshape(astuple(powers), (2, 3, *channel.shape)).sum(axis=1)
    assert channel.probability @ (neighbour * sent).sum(axis=(0, 2)) == pytest.approx(most, 1e-5)


def test_the_chapters_call_of_the_cvxpy_model_runs(monkeypatch):
    text = "\n".join(cell.source for cell in cells("change-the-model"))
    *imports, call = re.search(r"```python\n(.*?)\n```", text, re.DOTALL)[1].splitlines()
    monkeypatch.syspath_prepend(ROOT / "chapters")
    channel, mu, power = CASES["every class"]
    names = {"np": np, "channel": channel, "mu": mu, "scenario": Scenario(power=power)}
    exec("\n".join(imports), names)
    unlimited = co.solve(channel, mu, power).value
    assert 0.8 * unlimited < eval(call, names) < 0.9999 * unlimited
    assert "# An added constraint" in (ROOT / "chapters/cvxpy_model.py").read_text("utf-8")
