"""Half duplex, `best_rates` and `least_power` against answers that owe nothing to them."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hard_channels import faults, hard_problem, hard_question
from in_cvxpy import cvxpy_answer
from scipy.optimize import brentq, linprog, minimize_scalar

import coopofdma as co
from coopofdma.solvers.mixing.simplex import Simplex

CASES = Path(__file__).parents[1] / "cases"
ROWS = json.loads((CASES / "targets.json").read_text())
CALLS = ["solve", "best_rates", "least_power", "fair_rates"]
RADIOS = pytest.mark.parametrize("duplex", ["full", "half"])
SMALL = co.Channel.rayleigh(2, 0.5, 4, 3, subchannels=2, states=30)


def capacity(snr):
    return np.log2(1 + snr) / 2


def answer(channel, call, **asked):
    """The number that a call optimises, from a solution that keeps all of its promises."""
    solution = getattr(co, call)(channel, **asked)
    assert solution.converged
    assert not faults(channel, solution, asked=asked)
    if call == "best_rates":
        t = (sum(solution.rates) - sum(asked["at_least"])) / sum(asked["along"])
        assert solution.rates == pytest.approx(asked["at_least"] + t * np.array(asked["along"]))
        return t
    if call == "fair_rates":
        return np.sqrt(np.prod(solution.rates))
    if asked.get("total"):
        assert solution.rates == pytest.approx(asked["rates"], rel=1e-7)
        return sum(solution.spent)
    if call == "least_power":
        assert solution.rates == tuple(asked["rates"])
        return sum(solution.power) / sum(asked.get("power", (1, 1)))
    return solution.value


def meet(folder, row):
    asked = {key: value for key, value in row.items() if key not in ("file", "value")}
    found = answer(co.read_channel(folder / row["file"]), **asked)
    assert found == pytest.approx(row["value"], rel=1e-6 if row["call"] == "solve" else 1e-5)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row.values())))
def test_stored_cases(row):
    meet(CASES, row)


def test_measured_channel(shared):
    rows = json.loads((shared / "cases/targets.json").read_text())
    measured = [row for row in rows if row not in ROWS]
    assert measured
    for row in measured:
        meet(shared / "cases", row)


@RADIOS
@pytest.mark.parametrize("seed", range(3))
def test_against_cvxpy(seed, duplex):
    rng = np.random.default_rng(seed)
    gains = rng.exponential(size=(4, 5, 2)) * np.array([1, 0.4, 5, 3])[:, None, None]
    channel, power = co.Channel(*gains, rng.dirichlet(np.ones(5))), rng.uniform(1, 4, 2)
    for call, asked in (
        ("solve", {"mu": rng.uniform(0.2, 1, 2)}),
        ("best_rates", {"at_least": rng.uniform(0, 0.2, 2), "along": rng.uniform(0, 3, 2)}),
        ("least_power", {"rates": rng.uniform(0.2, 1.5, 2)}),
        ("fair_rates", {}),
    ):
        expected = cvxpy_answer(channel, call, power=power, duplex=duplex, **asked)
        found = answer(channel, call, power=power, duplex=duplex, **asked)
        assert found == pytest.approx(expected, rel=2e-6)


def relay_rate(s10, s20, s12):
    """The half-duplex decode-and-forward relay with unit budgets, by nested scalar searches.

    The relay listens for the share t, in which the source spends the energy e. Then the source
    spends the rest, a fraction f on a fresh message and the remainder coherently with the relay.
    """

    def best(function):
        search = minimize_scalar(lambda x: -function(x), bounds=(0, 1), options={"xatol": 1e-9})
        return -search.fun

    def rate(t, e):
        def relay_decodes(f):
            return t * capacity(s12 * e / t) + (1 - t) * capacity(s10 * f * (1 - e) / (1 - t))

        def receiver_decodes(f):
            snr = s10 * (1 - e) + s20 + 2 * np.sqrt(s10 * s20 * (1 - f) * (1 - e))
            return t * capacity(s10 * e / t) + (1 - t) * capacity(snr / (1 - t))

        def lead(f):
            return relay_decodes(f) - receiver_decodes(f)

        f = 0 if lead(0) >= 0 else 1 if lead(1) <= 0 else brentq(lead, 0, 1)
        return min(relay_decodes(f), receiver_decodes(f))

    return best(lambda t: best(lambda e: rate(t, e)))


@pytest.mark.parametrize("gains", [(1, 4, 8), (0.1, 1, 1), (20, 5, 400), (0, 3, 3)])
def test_the_half_duplex_relay(gains):
    s10, s20, s12 = gains
    found = answer(co.Channel(s10, s20, s12, 0), "solve", mu=(1, 0), duplex="half")
    assert found == pytest.approx(relay_rate(*gains), rel=1e-6)
    assert answer(co.Channel(s20, s10, 0, s12), "solve", mu=(0, 1), duplex="half") == (
        pytest.approx(found, rel=2e-7)
    )


@RADIOS
def test_the_flat_faces_of_one_state_without_overhearing(duplex):
    channel, total = co.Channel(3, 1, 0, 0), capacity(4)
    end = co.solve(channel, (1, 0), duplex=duplex).rates
    assert end == pytest.approx((1, total - 1), rel=1e-5)
    for promise in (0.7, 0.9, 1.0):  # the last is the very edge
        rates = co.best_rates(channel, (promise, 0), (0, 1), duplex=duplex).rates
        assert rates == pytest.approx((promise, total - promise), rel=1e-6)
    assert co.best_rates(channel, duplex=duplex).rates == pytest.approx((0.5, 0.5), rel=1e-6)
    needs = co.least_power(channel, (1, 1), duplex=duplex).power
    assert needs == pytest.approx((15 / 4, 15 / 4), rel=1e-6)  # 1 + 3 P + P = 16


@pytest.mark.parametrize("call", CALLS)
def test_hard_channels(call):
    for seed in (*range(25), 166, 225, 251):  # the last three meet another mu's bound first
        channel, asked = hard_question(seed, call)
        solution = getattr(co, call)(channel, **asked)
        assert not faults(channel, solution, asked=asked), seed


@pytest.mark.filterwarnings("ignore:.*Rounding allows no more accuracy")
@pytest.mark.filterwarnings("error:.*Raise max_iterations")
@pytest.mark.parametrize("call", CALLS)
def test_far_below_the_promised_snr_the_powers_and_the_bound_still_hold(call):
    for seed in (0, 12, 46, 98, 128):
        channel, asked = hard_question(seed, call, faint=True)
        solution = getattr(co, call)(channel, **asked)
        assert faults(channel, solution, asked=asked) == ["open gap"] * (not solution.converged)


@pytest.mark.parametrize("seed", range(30, 60))
def test_half_duplex_lies_between_no_cooperation_and_full_duplex(seed):
    channel, given = hard_problem(seed)
    mu, power = given["mu"], given["power"]
    half = co.solve(channel, mu, power, duplex="half")
    assert co.solve(channel.without_cooperation(), mu, power).value <= half.upper_bound
    assert half.value <= co.solve(channel, mu, power).upper_bound


@RADIOS
@pytest.mark.parametrize("seed", range(8))
def test_least_power_undoes_best_rates_and_both_are_certified(seed, duplex):
    rng = np.random.default_rng(seed)
    channel = co.Channel.rayleigh(*10 ** rng.uniform(-1, 2, 4), states=20, seed=seed)
    power = 10 ** rng.uniform(-1, 1, 2)
    best = co.best_rates(channel, along=rng.random(2), power=power, duplex=duplex)
    least = co.least_power(channel, best.rates, 7 * power, duplex=duplex)
    assert least.power == pytest.approx(power, rel=1e-5)
    for found in (best, least):
        optimum = co.solve(channel, found.mu, found.power, duplex=duplex)
        assert optimum.value <= found.upper_bound
        assert found.value == pytest.approx(optimum.value, rel=2e-7)


@RADIOS
def test_a_user_with_power_to_spare_spends_the_least_that_it_can(duplex):
    channel = co.Channel([[100, 0]], [[0, 1]], 0, 0)  # a subchannel each
    solution = co.least_power(channel, (1, 1), duplex=duplex)
    assert solution.power == pytest.approx((3, 3), rel=1e-6)
    assert solution.powers.spent(channel) == pytest.approx((0.03, 3), rel=1e-5)


def test_the_half_duplex_region_agrees_with_single_solves():
    region = co.rate_region(SMALL, (1, 2), duplex="half", points=15)
    assert region.converged and len(region.boundary) == 15
    for mu, rates in zip(region.mu, region.boundary, strict=True):
        assert mu @ rates == pytest.approx(co.solve(SMALL, mu, (1, 2), duplex="half").value, 2e-7)


def test_the_policy_gives_each_state_to_one_mode():
    channel = co.Channel.rayleigh(2, 0.5, 4, 3, states=9_000)  # more than one block
    solution = pickle.loads(pickle.dumps(co.solve(channel, (2, 3), duplex="half")))
    assert not faults(channel, solution)
    powers = solution.policy(channel)
    assert powers.p12.shape == channel.shape
    assert not (powers.p12.any(axis=1) & (powers.p20 + powers.p21 + powers.pu2).any(axis=1)).any()
    value = np.dot(co.rate_bounds(channel, powers).corner((2, 3)), (2, 3))
    assert (value, *powers.spent(channel)) == pytest.approx((solution.value, 1, 1), rel=3e-3)
    # Nobody listens to a partner who has nothing to say.
    listens = solution.schedule.listener > 0
    assert (solution.powers.p12 + solution.powers.p21)[listens].any(axis=1).all()


def test_the_multipliers_are_the_slopes_of_the_value():
    solution = co.solve(SMALL, (2, 3), (1, 2), duplex="half", tolerance=1e-10)
    more, less = (co.solve(SMALL, (2, 3), (1, 2 + d), duplex="half").value for d in (0.01, -0.01))
    assert solution.multipliers.lambda2 == pytest.approx((more - less) / 0.02 * np.log(4), 1e-3)


@RADIOS
def test_an_unreachable_rate_says_what_can_be_reached(duplex):
    with pytest.raises(ValueError, match=r"at_least=\(5, 1\) cannot be reached") as caught:
        co.best_rates(SMALL, (5, 1), duplex=duplex)
    offer = [float(x) for x in re.search(r"can have \((.*?), (.*?)\)", str(caught.value)).groups()]
    assert co.best_rates(SMALL, offer, duplex=duplex).rates == pytest.approx(offer, rel=1e-4)
    with pytest.raises(ValueError, match="above 600 dB, .* the users can have"):
        co.least_power(SMALL, (1e6, 1e6), duplex=duplex)
    for call in (co.best_rates, co.least_power):
        with pytest.raises(ValueError, match="user 2 can only have a rate of 0"):
            call(SMALL, (0.1, 0.1), power=(1, 0), duplex=duplex)


@RADIOS
def test_questions_whose_answer_is_nothing(duplex):
    assert co.least_power(SMALL, (0, 0), duplex=duplex).power == (0, 0)
    assert co.best_rates(SMALL, power=(0, 0), duplex=duplex).rates == (0, 0)
    assert answer(SMALL, "best_rates", at_least=(0.1, 0), along=(1, 1), power=(1, 0)) == 0
    served = co.solve(SMALL, (0, 1), (1, 0), duplex=duplex)
    assert served.rates == pytest.approx(co.solve(SMALL, (1, 0), (1, 0)).rates)


@pytest.mark.parametrize("limit", [1, 3, 12])
@pytest.mark.parametrize(
    ("call", "asked"),
    [("solve", {}), ("best_rates", {"at_least": (1, 0)}), ("least_power", {"rates": (3, 3)})],
)
def test_a_run_that_stops_short_warns_and_still_holds(call, asked, limit):
    seen = []
    with pytest.warns(co.ConvergenceWarning, match="Raise max_iterations") as caught:
        short = getattr(co, call)(
            SMALL, **asked, duplex="half", max_iterations=limit, callback=lambda *a: seen.append(a)
        )
    assert caught[0].filename == __file__
    assert not short.converged and short.iterations == len(seen) == limit
    assert set(faults(SMALL, short, asked=asked)) <= {"open gap", "broken promise"}
    assert co.solve(SMALL, short.mu, short.power, duplex="half").value <= short.upper_bound


@pytest.mark.parametrize(
    ("call", "channel", "asked"),
    [
        ("solve", SMALL, {"mu": (1, 0), "duplex": "half"}),
        ("solve", SMALL.without_cooperation(), {"mu": (1, 0), "duplex": "half"}),
        ("least_power", co.Channel([[100, 0]], [[0, 1]], 0, 0), {"rates": (1, 1)}),
    ],
)
def test_a_second_search_that_is_cut_short_warns(call, channel, asked):
    whole = getattr(co, call)(channel, **asked).iterations
    for limit in range(whole - 6, whole):
        with pytest.warns(co.ConvergenceWarning, match="Raise max_iterations"):
            assert not getattr(co, call)(channel, **asked, max_iterations=limit).converged
    assert getattr(co, call)(channel, **asked, max_iterations=whole).converged


@pytest.mark.parametrize("options", [{}, {"duplex": "half"}, {"peak": (2, 2)}, {"scheme": "intra"}])
@pytest.mark.parametrize("relay", [1, 2])
def test_a_user_who_only_relays_sends_common_power(relay, options):
    gains, mu = ((0, 4, 8, 8), (1, 0)) if relay == 2 else ((4, 0, 8, 8), (0, 1))
    channel = co.Channel(*gains)
    solution = co.solve(channel, mu, **options)
    assert not faults(channel, solution)
    direct, partner, common = list(vars(solution.powers).values())[3 * relay - 3 : 3 * relay]
    assert (direct + partner).sum() < 1e-4 * common.sum()


@pytest.mark.parametrize("peak", [None, (2, 2)])
@pytest.mark.parametrize("rates", [(1e308, 1e308), (1e308, 0), (1e200, 1e-300), (1e20, 1)])
def test_huge_rates_are_refused_without_overflow(rates, peak):
    for call in (co.best_rates, co.least_power):
        with pytest.raises(ValueError, match="cannot be reached|above 600 dB"):
            call(SMALL, rates, peak=peak)


@pytest.mark.parametrize("along", [(1e-320, 1e-320), (1e308, 1e308), (1, 1e-320), (1e308, 1e-9)])
def test_only_the_direction_of_along_matters(along):
    expected = co.best_rates(SMALL, along=np.round(np.divide(along, max(along)))).rates
    assert co.best_rates(SMALL, along=along).rates == pytest.approx(expected, rel=1e-6)


@RADIOS
def test_the_fair_rates_of_one_state_without_overhearing(duplex):
    for gains, rates in (((14, 1), (1.5, 0.5)), ((7, 8), (1, 1)), ((3, 0), (1, 0))):
        found = co.fair_rates(co.Channel(*gains, 0, 0), duplex=duplex)
        assert found.rates == pytest.approx(rates, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "asked", "says"),
    [
        ("solve", {"duplex": "simplex"}, "duplex must be"),
        ("solve", {"duplex": "half", "scheme": "intra"}, "does not cover scheme='intra'"),
        ("rate_region", {"duplex": "half", "s4": "optimal"}, "does not cover s4='optimal'"),
        ("solve", {"duplex": "half", "method": "iterative"}, "does not cover method="),
        ("solve", {"duplex": "half", "step": 1}, "step belongs to"),
        ("solve", {"duplex": "half", "power": (1e70, 1)}, "Check the units"),
        ("best_rates", {"along": (0, 0)}, "along is"),
        ("best_rates", {"at_least": (-1, 0)}, "at_least of user 1"),
        ("best_rates", {"duplex": True}, "duplex must be"),
        ("best_rates", {"max_iterations": 0}, "max_iterations"),
        ("least_power", {"rates": 0.3}, "rates must be two numbers"),
        ("least_power", {"rates": (1, np.nan)}, "rates of user 2"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, asked, says):
    with pytest.raises(ValueError, match=says):
        getattr(co, call)(SMALL, **asked)


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_method_against_highs(seed):
    rng = np.random.default_rng(seed)
    columns = np.column_stack([rng.integers(-2, 4, (15, 4)) / 3, np.ones(15)])  # many ties
    limits, rewards = np.array([0, 0, 0.3, 1, 1]), rng.random(15)
    simplex = Simplex(limits)
    for k in range(15):
        simplex.add(columns[k], rewards[k])
        x, prices = simplex.solve()
        best = -linprog(-rewards[: k + 1], columns[: k + 1].T, limits).fun
        assert x @ rewards[: k + 1] == pytest.approx(best, abs=1e-9)
        assert x.min() >= 0 and np.all(x @ columns[: k + 1] <= limits + 1e-15)
        assert prices @ (limits - x @ columns[: k + 1]) == pytest.approx(0, abs=1e-15)
