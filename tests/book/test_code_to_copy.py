"""The functions that our own chapters offer for copying, on cases that the chapters never meet."""

import ast
import re
from dataclasses import astuple, replace
from functools import partial
from types import SimpleNamespace

import cvxpy as cp
import nbformat
import numpy as np
import pytest
from scipy.optimize import brentq
from tiny_book import ROOT

import coopofdma as co

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # one would fail a chapter


def cells(chapter):
    return nbformat.read(ROOT / "chapters" / f"{chapter}.ipynb", 4).cells


def pasted(chapter):
    """What a reader has who pastes the chapter's listings into an empty file."""
    names = {}
    for cell in cells(chapter):
        if "numpy" in cell.metadata.get("tags", []):
            exec(cell.source, names)
    return SimpleNamespace(**names)


def defined(chapter, **names):
    """The functions of a chapter, without running it."""
    names |= {"np": np, "co": co}
    for cell in cells(chapter):
        if cell.cell_type == "code" and not cell.source.startswith("%%"):
            for node in ast.parse(cell.source).body:
                if isinstance(node, ast.FunctionDef):
                    exec(ast.unparse(node), names)
    return SimpleNamespace(**names)


def fading(*means, dead=0.0):
    """Thirty states of unequal probability, on two subchannels."""
    rng = np.random.default_rng(2)
    gains = np.reshape(means, (4, 1, 1)) * rng.exponential(size=(4, 30, 2))
    return co.Channel(*gains * (rng.uniform(size=gains.shape) >= dead), rng.dirichlet([5] * 30))


CASES = {
    "every class": (fading(0.5, 0.4, 0.8, 0.7), (1, 0.7), (1, 2)),
    "one only relays": (fading(0.2, 0.3, 2, 2), (2, 0.1), (1, 1)),
    "a priority of zero": (fading(0.5, 0.4, 0.8, 0.7), (1, 0), (2, 1)),
    "deaf partners": (fading(0.4, 0.9, 0, 0), (1, 0.8), (1, 1)),
    "dead links": (fading(0.5, 0.4, 0.8, 0.7, dead=0.2), (1, 0.8), (1, 1)),
    "link budget": (fading(4e4, 300, 3e3, 3e3), (1, 1), (0.2, 0.2)),
    "mostly S4": (co.Channel.rayleigh(1, 1, 0.5, 0.5, states=100), (1, 0.1), (1, 1)),
}
either_order = pytest.mark.parametrize("order", [1, -1], ids=["user 1 first", "user 2 first"])


def budgets(power):
    return [(1 / power[0], 0), (0, 1 / power[1])]


@pytest.fixture(scope="module")
def optimise():
    return pasted("change-the-model").optimise


@either_order
@pytest.mark.parametrize("case", CASES)
def test_the_short_solver_reaches_the_optimum_and_bounds_it(optimise, case, order):
    channel, mu, power = CASES[case]
    mu = mu[::order]
    powers, value, bound = optimise(channel, mu, budgets(power))
    best = co.solve(channel, mu, power).value
    assert (np.divide(powers.spent(channel), power) <= 1 + 1e-12).all()
    assert np.dot(mu, co.rate_bounds(channel, powers).corner(mu)) == pytest.approx(value)
    assert [value, bound] == pytest.approx([best, best], rel=1e-6)
    assert bound >= best * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_when_a_user_has_no_direct_link(optimise, seed):
    rng = np.random.default_rng(seed)
    s10, s21 = 30 * rng.exponential(size=(2, 5, 1))
    channel, power = co.Channel(s10, 0, 0, s21), 10 ** rng.uniform(-1, 1, 2)
    _, value, bound = optimise(channel, (1, 1), budgets(power))
    best = co.solve(channel, (1, 1), power)
    assert value <= best.upper_bound * (1 + 1e-9)
    assert bound >= best.value * (1 - 1e-9)


@pytest.mark.parametrize(
    "limits",
    [[(np.inf, 0), (0, 1)], [(1, 0)], [(1, 0), (0, 1), (-0.5, 0)], [(1, 0), (0, np.nan)]],
    ids=["a budget of zero", "a user with no limit", "a negative cost", "NaN"],
)
def test_the_short_solver_refuses_costs_that_it_cannot_price(optimise, limits):
    with pytest.raises(ValueError, match="Costs must be finite"):
        optimise(CASES["every class"][0], (1, 1), limits)


def by_cvxpy(channel, mu, limits):
    """(14) with both rates non-negative, under any limits on the mean cost of power."""
    s10, s20, s12, s21, times = channel.s10, channel.s20, channel.s12, channel.s21, cp.multiply
    q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
    x1, x2 = times(np.maximum(s10, s12), q1), times(np.maximum(s20, s21), q2)
    in_s4 = (s12 <= s10) & (s21 <= s20)

    def mean(x):
        return cp.sum(channel.probability @ x)

    b = mean(times(~in_s4, cp.log1p(x1)) + cp.log1p(x2 + times(in_s4, x1)))
    c = mean(cp.log1p(times(s10, q1 + u1) + times(s20, q2 + u2) + times(2 * np.sqrt(s10 * s20), z)))
    rates, cone = cp.Variable(2, nonneg=True), [u1 + u2, 2 * z, u1 - u2]  # z^2 <= u1 u2
    cone = [cp.vec(x, order="C") for x in cone]
    constraints = [
        cp.SOC(cone[0], cp.vstack(cone[1:])),
        rates[0] <= mean(cp.log1p(x1)),
        rates[1] <= mean(cp.log1p(x2)),
        cp.sum(rates) <= cp.minimum(b, c),
        *(mean(times(one, q1 + u1) + times(two, q2 + u2)) <= 1 for one, two in limits),
    ]
    problem = cp.Problem(cp.Maximize(np.array(mu) @ rates), constraints)
    return problem.solve(solver="CLARABEL", max_step_fraction=0.8) / np.log(4)


@either_order
@pytest.mark.parametrize("most", [1.0, 0.1])  # at the second, the budgets are slack
@pytest.mark.parametrize("case", ["every class", "one only relays", "dead links"])
def test_a_limit_on_interference_agrees_with_cvxpy(optimise, case, most, order):
    channel, mu, power = CASES[case]
    mu = mu[::order]
    neighbour = np.random.default_rng(5).exponential(size=(2, *channel.shape))
    limits = [*budgets(power), neighbour / most]
    powers, value, bound = optimise(channel, mu, limits)
    assert [value, bound] == pytest.approx([by_cvxpy(channel, mu, limits)] * 2, rel=1e-5)
    assert value < 0.999 * co.solve(channel, mu, power).value
    sent = np.reshape(astuple(powers), (2, 3, *channel.shape)).sum(axis=1)
    assert channel.probability @ (neighbour * sent).sum(axis=(0, 2)) == pytest.approx(most, 1e-5)


@pytest.fixture(scope="module")
def small():
    """The small Newton solver of "How the solver works"."""
    return defined(
        "how-the-solver-works", NAT=1 / np.log(4), replace=replace, partial=partial, brentq=brentq
    )


@pytest.mark.parametrize("case", ["every class", "deaf partners", "dead links", "link budget"])
def test_the_small_newton_solver_ends_at_the_optimum(small, case):
    channel, _, power = CASES[case]
    dual = partial(small.dual, channel, power)
    end = small.newton(dual, small.first_guess(channel, power))[-1]
    assert dual(end)[0] == pytest.approx(co.solve(channel, power=power).value, rel=1e-4)


@pytest.mark.parametrize(
    ("channel", "power"),
    [(fading(0.5, 0, 0.8, 0.7), (1, 1)), (fading(0.5, 0.4, 0.8, 0.7), (1, 0))],
    ids=["no direct link", "a budget of zero"],
)
def test_the_small_solver_s_certificate_holds_even_where_it_stalls(small, channel, power):
    dual, best = partial(small.dual, channel, power), co.solve(channel, power=power).value
    for x in small.newton(dual, small.first_guess(channel, power)):
        ceiling = dual(x)[0]
        assert ceiling >= best * (1 - 1e-9)
        assert (ceiling * (1 - small.gaps(channel, power, x)) <= best * (1 + 1e-9)).all()


@either_order
@pytest.mark.parametrize("mu", [(1, 0.5), (1, 0), (1, 1)])
def test_the_best_mode_s_profit_gives_the_half_duplex_optimum(mu, order):
    profit, mu, power = defined("half-duplex").profit, mu[::order], (1, 2)
    best = co.solve(co.Channel(0.5, 4, 8, 6), mu, power, duplex="half")
    modes = co.Channel(0.5, 4, 0, 0), co.Channel(0, 4, 0, 6), co.Channel(0.5, 0, 8, 0)
    dual = max(profit(mode, mu, best.multipliers) for mode in modes)
    dual += np.dot(astuple(best.multipliers)[:2], power)
    assert dual / np.log(4) == pytest.approx(best.value, rel=1e-5)


def test_a_radio_is_awake_while_it_sends_or_listens():
    time_awake, links = defined("half-duplex").time_awake, co.Channel([1, 1], 1, 2, 2, [0.2, 0.8])
    # In the first state user 2 listens and then user 1 sends alone. In the second nobody sends.
    schedule = co.Schedule(np.array([0, 0, 1]), np.array([2, 0, 1]), np.array([0.25, 0.75, 1]))
    six = np.zeros((6, 3, 1))
    six[1, 0] = six[0, 1] = 1
    turns = SimpleNamespace(powers=co.Powers(*six), schedule=schedule)
    assert time_awake(links, turns) == pytest.approx(0.2 * (2 * 0.25 + 0.75))


@either_order
def test_a_policy_that_is_scaled_for_new_states_keeps_its_peak(order):
    training, test = (co.Channel.rayleigh(states=100, seed=seed) for seed in (0, 1))
    solution = co.solve(training, (1, 0.5)[::order], peak=(2, 2))
    careless = solution.policy(test).scaled_to(test, (1, 1))
    assert np.reshape(astuple(careless), (2, 3, 100, 3)).sum(axis=(1, 3)).max() > 2.01
    score = defined("policy").score_on(test, solution)
    assert score.feasible and max(score.peak_used) <= 2 * (1 + 1e-12)
    assert 0.9 < score.share <= 1


@either_order
@pytest.mark.parametrize("case", ["every class", "a priority of zero", "dead links"])
def test_the_policies_made_by_hand_keep_every_limit(case, order):
    chapter, (channel, mu, power) = defined("policy"), CASES[case]
    mu = mu[::order]
    powers, schedule = chapter.three_turns(channel, power)
    for score in (
        co.score(channel, powers, mu, power, schedule=schedule),
        co.score(channel, chapter.better_link(channel, mu).scaled_to(channel, power), mu, power),
    ):
        assert score.feasible and 0 < score.share < 1


def test_the_chapter_s_use_of_the_cvxpy_model_runs_when_pasted(monkeypatch):
    text = "\n".join(cell.source for cell in cells("change-the-model"))
    monkeypatch.syspath_prepend(ROOT / "chapters")
    printed = []
    names = {"print": lambda *values: printed.extend(values)}
    exec(re.search(r"```python\n(.*?)\n```", text, re.DOTALL)[1], names)
    value, rates, score = printed
    problem = names["channel"], names["mu"], names["power"]
    limited = co.solve(*problem, peak=(2, 2)).value
    assert [value, np.dot(names["mu"], rates), score.value] == pytest.approx([limited] * 3, 1e-5)
    assert score.feasible and 0.8 < score.share < 0.9999
    assert "# An added constraint" in (ROOT / "chapters/cvxpy_model.py").read_text("utf-8")
