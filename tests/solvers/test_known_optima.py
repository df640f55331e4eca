"""The solvers against answers that owe nothing to them."""

import json
from pathlib import Path

import numpy as np
import pytest
from cvxpy_model import optimum
from hard_channels import faults
from scipy.optimize import minimize_scalar

import coopofdma as co
from coopofdma.solvers import theorem1

CASES = Path(__file__).parents[1] / "cases"
ROWS = json.loads((CASES / "expected.json").read_text())
UNIFORM = [
    ((1, 1), 0.32340494, (0.161702, 0.161702)),
    ((1, 0.5), 0.25211691, (0.193594, 0.117046)),
    ((1, 0.01), 0.21725506, (0.217045, 0.020984)),
]
EXACT = pytest.mark.parametrize("method", ["newton", "iterative"])


def meet(folder, row):
    channel = co.read_channel(folder / row["file"])
    paper = (row["scheme"], row["s4"]) == ("inter", "direct")
    for method in ["newton", "iterative"] if paper else ["newton"]:
        solution = co.solve(channel, row["mu"], row["power"], row["scheme"], row["s4"], method)
        assert solution.value == pytest.approx(row["value"], rel=1e-6)
        assert solution.converged
        assert not faults(channel, solution)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row.values())))
def test_stored_cases(row):
    meet(CASES, row)


def test_measured_channels(shared):
    rows = json.loads((shared / "cases/expected.json").read_text())
    measured = [row for row in rows if row not in ROWS]
    assert measured
    for row in measured:
        meet(shared / "cases", row)
    wifi = co.read_channel(shared / "data/intel5300.mat")
    for scheme in ("inter", "intra"):
        assert not faults(wifi, co.solve(wifi, power=(30, 30), scheme=scheme), gap=1e-9)


@EXACT
@pytest.mark.parametrize(("mu", "value", "rates"), UNIFORM)
def test_uniform_grid(method, mu, value, rates):
    solution = co.solve(co.Channel.uniform_grid(), mu, method=method)
    assert solution.value == pytest.approx(value, rel=1e-6)
    assert solution.rates == pytest.approx(rates, abs=1e-6)


@pytest.mark.parametrize(("mu", "value", "_"), UNIFORM)
def test_subgradient_comes_within_a_thousandth_on_the_uniform_grid(mu, value, _):
    channel = co.Channel.uniform_grid(subchannels=1)  # one of the three alike subchannels
    solution = co.solve(channel, mu, (1 / 3, 1 / 3), method="subgradient")
    assert 0.999 * value <= 3 * solution.value <= value <= 3 * solution.upper_bound + 1e-8
    assert not faults(channel, solution, gap=1e-3)


@pytest.mark.parametrize("scheme", ["inter", "intra"])
@pytest.mark.parametrize("seed", range(6))
def test_cvxpy_agrees(seed, scheme):
    rng = np.random.default_rng(seed)
    gains = rng.exponential(size=(4, 12, 3)) * rng.uniform(0.2, 3, (4, 1, 3))
    channel = co.Channel(*gains, rng.dirichlet(np.ones(12)))
    arguments = {"mu": rng.random(2), "power": rng.uniform(0.5, 8, 2), "scheme": scheme}
    assert co.solve(channel, **arguments).value == pytest.approx(
        optimum(channel, **arguments), rel=1e-6
    )


@EXACT
def test_one_user_waterfills_on_its_direct_link(method):
    gain = (np.arange(30_000) + 0.5) / 1000
    channel = co.Channel(gain, gain, 3 * gain, gain, np.exp(-gain) / np.exp(-gain).sum())
    solution = co.solve(channel, power=(1, 0), method=method)
    assert solution.rates == pytest.approx((0.5142695, 0), abs=1e-6)
    total = (solution.powers.p10 + solution.powers.p12 + solution.powers.pu1).ravel()
    assert total == pytest.approx(np.maximum(1 / 0.3937738 - 1 / gain, 0), abs=1e-4)


def test_without_overhearing_only_the_better_user_sends(rayleigh):
    solution = co.solve(rayleigh.without_cooperation())
    powers, prices = solution.powers, solution.multipliers
    lead = np.log(rayleigh.s10 / prices.lambda1) - np.log(rayleigh.s20 / prices.lambda2)
    assert not powers.p10[lead < -1e-6].any()
    assert not powers.p20[lead > 1e-6].any()
    assert powers.spent(rayleigh) == pytest.approx((1, 1))
    assert co.Powers(0, powers.p12, powers.pu1, 0, powers.p21, powers.pu2).spent(rayleigh) < (1e-8,)


def test_perfect_overhearing_tends_to_coherent_transmission():
    coherent = np.log2(1 + (np.sqrt(0.5 * 2) + np.sqrt(3 * 1)) ** 2) / 2
    values = [co.solve(co.Channel(0.5, 3, s, s), power=(2, 1)).value for s in (1e1, 1e3, 1e7)]
    assert values[0] < values[1] < values[2] < coherent
    assert values[2] == pytest.approx(coherent, rel=1e-6)


@pytest.mark.parametrize("method", ["newton", "iterative", "subgradient"])
def test_r2_stays_at_zero_where_14_would_push_it_below(method):
    solution = co.solve(co.read_channel(CASES / "strong-partner.csv"), (1, 0.5), method=method)
    assert solution.rates == pytest.approx((0.35850614, 0), abs=1e-3)
    assert solution.multipliers.beta > 0.5


@EXACT
def test_a_zero_priority_gives_the_undominated_end(method):
    # User 1 is not overheard, so its rate cannot grow; user 2 is decoded under its signal.
    for flip in (1, -1):
        channel = co.Channel(*(3, 2)[::flip], 0, 0)
        rates = co.solve(channel, (1, 0)[::flip], method=method).rates[::flip]
        assert rates == pytest.approx((1, np.log2(1 + 2 / 4) / 2), rel=1e-5)


def test_a_user_who_cannot_send_leaves_the_channel_to_the_other():
    solution = co.solve(co.Channel(1, 3, 1, 1), mu=(1, 0), power=(0, 1))
    assert solution.rates == pytest.approx((0, 1))
    assert (solution.value, solution.upper_bound, solution.converged) == (0, 0, True)


def test_one_state_in_s1_against_a_line_search():
    def sum_rate(q):  # by symmetry, each user puts q into fresh power
        return min(2 * np.log2(1 + 4 * q), np.log2(1 + 2 + 2 * (1 - q))) / 2

    best = minimize_scalar(lambda q: -sum_rate(q), bounds=(0, 1), options={"xatol": 1e-12})
    assert co.solve(co.Channel(1, 1, 4, 4)).value == pytest.approx(-best.fun, rel=1e-7)


def ahead_by(lead, seed):
    """Strong links, on which the footnote costs much. Each partner leads by the function `lead`."""
    s10, s20 = np.random.default_rng(seed).exponential(500, (2, 12, 2))
    return co.Channel(s10, s20, lead(s10), lead(s20))


@pytest.mark.parametrize("method", ["newton", "iterative", "subgradient"])
@pytest.mark.parametrize("seed", range(3))
def test_a_partner_that_leads_by_the_last_digit_still_relays(method, seed):
    """Pricing the gains must not round such a state into S4, where the rate jumps."""
    barely = ahead_by(lambda gain: np.nextafter(gain, np.inf), seed)
    clearly = ahead_by(lambda gain: gain * (1 + 1e-12), seed)
    problem = (1, 0.9), (0.3, 0.7)
    solution, expected = co.solve(barely, *problem, method=method), co.solve(clearly, *problem)
    gap = 1e-3 if method == "subgradient" else 1e-9
    assert not faults(barely, solution, gap)
    assert solution.value == pytest.approx(expected.value, rel=2 * gap)
    assert not expected.policy(barely).p10.any()


def test_the_closed_forms_keep_such_a_state_in_its_class():
    for price in np.linspace(0.5, 1.5, 50):
        barely, clearly = (
            theorem1.best_response(900.0, 700.0, 1.0, s21, 1.0, price, 0.6, 0.5, 0.4)
            for s21 in (np.nextafter(700, np.inf), 700 + 1e-9)
        )
        assert barely == pytest.approx(clearly)
