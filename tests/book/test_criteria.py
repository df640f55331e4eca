"""Each criterion accepts a result that bears the paper out, and rejects a doctored one."""

from dataclasses import replace

import numpy as np
import pytest

import coopofdma as co
from coopofdma.book.criteria import algorithms, maps, regions, theorems

HOLDS, PART, FAILS = "holds", "holds in part", "does not hold"


def triangle(r1, r2):
    return co.Region(np.array([[0, r2], [r1, 0]]), np.array([[0, 1], [1, 0]]))


CONSTANT, OPTIMAL = triangle(1, 1), triangle(2, 2)


@pytest.fixture(scope="module")
def grid():
    return co.Channel.uniform_grid(subchannels=1)


@pytest.fixture(scope="module")
def solution(grid):
    return co.solve(grid, power=(1 / 3, 1 / 3))


@pytest.fixture(scope="module")
def strong(grid, solution):
    return maps.cut(grid, solution, 0.25)


@pytest.fixture(scope="module")
def moderate(grid, solution):
    return maps.cut(grid, solution, 0.15)


@pytest.fixture
def run(solution):
    """Makes a run on an optimum of 1, which is so far short after 1, 10, 100 ... iterations."""

    def make(*short, step=1.0, subchannels=1):
        count, values = 10 ** np.arange(len(short)), 1 - np.array(short, float)
        return replace(
            solution,
            value=values[-1],
            upper_bound=1.0,
            iterations=int(count[-1]),
            history=co.History(count, step * count, values, np.ones(len(short))),
            powers=co.Powers(*np.zeros((6, 1, subchannels))),
        )

    return make


def verdicts(*claims):
    return [claim.verdict for claim in claims]


def changed(cut, place, **values):
    """The maps with other powers at one place."""
    new = {name: getattr(cut, name).copy() for name in values}
    for name, value in values.items():
        new[name][place] = value
    return replace(cut, **new)


def test_power_control_is_judged_at_both_ends_and_at_the_sum_rate():
    found = (triangle(1.26, 1.26), triangle(1.26, 1.24), triangle(1.24, 1.24))
    assert verdicts(*(regions.power_control(x, CONSTANT) for x in found)) == [HOLDS, PART, FAILS]


def test_one_bit_must_gain_much_and_not_just_much_of_a_small_gain():
    assert regions.one_bit(triangle(1.13, 1.13), OPTIMAL, CONSTANT).verdict == HOLDS
    assert regions.one_bit(triangle(1.1, 1.1), triangle(1.1, 1.1), CONSTANT).verdict == FAILS


def test_two_bits_are_measured_against_the_exact_rate():
    found = triangle(1.91, 1.91), triangle(1.89, 1.89)
    assert verdicts(*(regions.two_bits(x, OPTIMAL, CONSTANT) for x in found)) == [HOLDS, FAILS]


def test_diversity_needs_a_lead_and_more_than_one_subchannel():
    found = (regions.diversity(gain, 0.3, 0.5) for gain in (0.6, 0.4, 0.3))
    assert verdicts(*found) == [HOLDS, PART, FAILS]
    assert regions.diversity(0.3, 0.3, 0.3, subchannels=1).finding == "not tested"


def test_adaptive_use_needs_one_subchannel_that_switches_all_three_tasks():
    channel, six = co.Channel.rayleigh(subchannels=3, states=3), np.zeros((6, 3, 3))
    six[:3, :, 1] = np.eye(3)
    assert regions.adaptive_use(channel, co.Powers(*six)).verdict == HOLDS
    assert regions.adaptive_use(channel, co.Powers(*np.ones((6, 3, 3)))).verdict == FAILS
    apart = np.zeros((6, 3, 3))
    apart[:3, 0] = np.eye(3)  # each subchannel has one task
    assert regions.adaptive_use(channel, co.Powers(*apart)).verdict == PART


def test_the_share_of_s4_counts_probability():
    channels = (co.Channel([1, 1], [1, 1], [0, 2], [0, 2], [p, 1 - p]) for p in (0.04, 0.06))
    assert verdicts(*map(regions.s4_is_rare, channels)) == [HOLDS, FAILS]


def test_the_footnote_is_judged_at_the_sum_rate_and_only_where_it_applies(grid, solution):
    end = replace(solution, mu=(1.0, 0.0), upper_bound=9.0)
    bounds = ([end, replace(solution, upper_bound=bound)] for bound in (2.01, 2.03))
    assert verdicts(*(regions.s4_is_cheap(OPTIMAL, x) for x in bounds)) == [HOLDS, FAILS]
    assert regions.s4_is_cheap(OPTIMAL, [solution], grid).finding == "not tested"


def test_a_region_that_sticks_out_is_not_contained():
    found = (regions.contains(OPTIMAL, intra) for intra in (CONSTANT, triangle(1, 2.001)))
    assert verdicts(*found) == [HOLDS, FAILS]


@pytest.mark.parametrize("law", ["Rayleigh", "uniform"])
def test_a_straight_piece_in_the_middle_or_at_an_axis_breaks_strict_convexity(law):
    def judge(channel):
        return regions.strictly_convex(law, [co.solve(channel, mu) for mu in regions.EDGES])

    pentagon = judge(co.Channel(s10=1, s20=1, s12=0, s21=0))
    assert (pentagon.name, pentagon.verdict) == (f"convex-{law.lower()}", FAILS)
    assert f"{2**0.5 * (2 / np.log2(3) - 1):.2%}" in pentagon.measured  # from 2 C(1) - C(2)
    assert f"is {1 - 1 / np.log2(3):.0%} of the sum rate at an axis" in pentagon.measured
    assert pentagon.repair is None
    assert judge(co.Channel.rayleigh(1, 1, 1e-3, 1e-3, states=3_000)).met == [False, True]
    assert judge(co.Channel.rayleigh(0.3, 0.3, 3, 3, states=3_000)).verdict == HOLDS


def test_the_trials_catch_a_wrong_lemma(monkeypatch):
    channel, rng = co.Channel.rayleigh(states=100), np.random.default_rng(0)
    assert verdicts(regions.lemma_1(channel, rng), regions.concave(channel, rng)) == [HOLDS] * 2
    rule = regions._sends_direct(channel)
    monkeypatch.setattr(regions, "_sends_direct", lambda _: 1 - rule)
    wrong = regions.lemma_1(channel, rng)
    assert wrong.finding == "counter-example found"
    monkeypatch.setattr(regions, "_terms", lambda _, fresh, *rest: fresh**2)
    assert regions.concave(channel, rng).verdict == FAILS


def test_one_codeword_is_not_enough_for_the_whole_region():
    def judge(channel, mu):
        return theorems.lemma_1_on_the_region(theorems.Trial("", channel, mu)).finding

    in_s4 = co.Channel(10, 20, 2, 1)  # the chapter on the footnote confirms it by brute force
    assert judge(in_s4, (1, 0.9)) == judge(co.Channel(20, 10, 1, 2), (0.9, 1))
    assert judge(in_s4, (1, 0.9)) == "counter-example found"
    assert judge(in_s4, (1, 0.1)) == "no counter-example in 1 case"
    assert judge(co.Channel(1, 1, 2, 2), (1, 0.9)) == "not tested"


def test_the_loss_is_that_of_the_best_policy_with_one_codeword():
    q1, q2 = np.mgrid[0:1:801j, 0:1:801j]
    c = np.log2(31 + 2 * np.sqrt(200 * (1 - q1) * (1 - q2)))
    choices = (  # a1 and b, if both send direct, or one or both via the partner
        (1 + 10 * q1, 1 + 10 * q1 + 20 * q2),
        (1 + 2 * q1, (1 + 2 * q1) * (1 + 20 * q2)),
        (1 + 10 * q1, (1 + 10 * q1) * (1 + q2)),
        (1 + 2 * q1, (1 + 2 * q1) * (1 + q2)),
    )
    plain = max((0.1 * np.log2(a) + 0.9 * np.minimum(np.log2(b), c)).max() / 2 for a, b in choices)
    trial = theorems.Trial("", co.Channel(10, 20, 2, 1), (1, 0.9))
    (margin,) = theorems.lemma_1_on_the_region(trial).margins
    assert -margin == pytest.approx(1 - plain / trial.solve(s4="optimal").value, abs=5e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_problem_14_fails_only_where_its_corner_has_a_negative_rate(order):
    def judge(mu):
        return theorems.problem_14(theorems.Trial("", co.Channel(0.1, 0.1, 2, 2), mu[::order]))

    # All fresh power gives a1 = C(2) and c = C(0.2), so the corner has R2 < 0.
    assert verdicts(*map(judge, [(1, 0), (1, 0.4), (1, 1)])) == [FAILS, FAILS, HOLDS]


def test_no_other_theorem_is_charged_with_that_omission():
    trial = theorems.Trial("", co.Channel(0.1, 0.1, 2, 2), (1, 0.4))
    for test in theorems.theorem_1, theorems.subgradient_converges:
        assert (test(trial).verdict, test(trial).repair) == (HOLDS, None)
    for test in theorems.lemma_2, theorems.iterative_converges:
        assert test(trial).verdict == HOLDS and "R_2" not in test(trial).repair


@pytest.fixture
def every_case():
    """A trial with states inside and outside S4, with and without common power."""
    yield theorems.Trial("", co.Channel.rayleigh(1, 1, 3, 3, states=200), (0.9, 1))
    theorems._formulas.cache_clear()


@pytest.mark.parametrize(
    ("test", "numbers"),
    [
        (theorems.lemma_2, "22 23 24 25 26 36"),
        (theorems.theorem_1, "28 29a 29b 30a 30b 32a 32b 33a 33b"),
    ],
)
def test_a_misprint_in_any_equation_is_a_counter_example(test, numbers, every_case, monkeypatch):
    assert test(every_case).verdict == HOLDS
    for number in numbers.split():
        wrong = [
            x.func(1.1 * x.lhs, x.rhs) if test is theorems.lemma_2 else x.func(x.lhs, x.rhs + 0.1)
            for x in theorems.PRINTED[number]
        ]
        with monkeypatch.context() as patch:
            patch.setitem(theorems.PRINTED, number, wrong)
            theorems._formulas.cache_clear()
            assert test(every_case).verdict == FAILS, number


def test_conditions_that_do_not_belong_to_the_rates_break_lemma_2(every_case, monkeypatch):
    terms = regions.under_lemma_1
    monkeypatch.setattr(regions, "under_lemma_1", lambda *args: 1.2 * terms(*args))
    assert theorems.lemma_2(every_case).met == [True, False]


def test_cost_is_read_where_the_target_is_first_met(run):
    slow = run(0.5, 0.005, 0.0005, step=0.1)
    assert algorithms.cost(slow, run(0), 0.01) == 1
    assert algorithms.cost(slow, run(0), 0.001, "iteration") == 100
    assert algorithms.cost(slow, run(0), 1e-6) == np.inf


def test_a_run_that_is_cut_off_counts_against_the_iterative_algorithm(run):
    found = (algorithms.iterative_is_optimal([run(0.1, x)], [run(0)]) for x in (1e-7, 1e-5))
    assert verdicts(*found) == [HOLDS, FAILS]
    slow = theorems.hard(19)
    cut_off = slow.solve(method="iterative", max_iterations=300)
    assert algorithms.iterative_is_optimal([cut_off], [slow.solve()], 300).verdict == FAILS
    assert theorems.iterative_converges(slow).finding == "no counter-example in 1 case"


def test_every_run_counts_for_the_subgradient_method(run):
    found = (algorithms.subgradient_converges((run(0), run(0.2, x))) for x in (0.009, 0.011))
    assert verdicts(*found) == [HOLDS, FAILS]
    assert theorems.subgradient_converges(theorems.hard(17)).verdict == HOLDS  # 4% off at first


def test_how_far_the_subgradient_method_falls_short(run):
    def races(*short):
        return [(run(0), run(x)) for x in short]

    assert algorithms.still_short(races(1e-4, 2e-3, 1e-4)).verdict == HOLDS
    assert algorithms.still_short(races(1e-2, 2e-3, 1e-4)).met == [True, True, False]
    assert algorithms.still_short(races(1e-4, 0, 0)).verdict == FAILS
    assert algorithms.nearly_coincide(races(1e-3, 1e-3)).verdict == HOLDS
    assert algorithms.nearly_coincide(races(2e-3, 1e-3, 2e-3)).verdict == FAILS


def test_a_subgradient_run_that_ends_ahead_is_not_short_by_a_negative_amount(run):
    ahead = [(run(1e-9), run(-1e-12))] * 3
    for claim in algorithms.still_short(ahead), algorithms.nearly_coincide(ahead):
        assert "0%" in claim.measured and "-" not in claim.measured
    assert algorithms.shortfall(run(-1e-12), run(0)) == 0


def test_times_are_compared_at_the_same_accuracy(run):
    fast = run(1e-3, 1e-5, 0)  # 1e-4 after 10 s, and finished after 100 s
    slow = [run(0.1, 1e-4, step=step) for step in (11, 9)]
    assert verdicts(*(algorithms.much_faster([(fast, x)]) for x in slow)) == [HOLDS, FAILS]
    longer = (maps.longer_run(fast, run(0.1, step=step)) for step in (1100, 900))
    assert verdicts(*longer) == [HOLDS, FAILS]


def test_steps_that_stopped_helping_do_not_count_against_the_subgradient_method(run):
    assert algorithms.lead((run(0), run(0.1, 1e-4, 1e-4, 1e-4))) == 10


def test_rounds_that_grow_with_n_are_seen(run):
    flat, rising = {3: run(1, 0), 9: run(1, 0)}, {3: run(1, 0), 9: run(1, 1, 0)}
    found = (algorithms.independent_of_n(*x) for x in [(flat, flat), (flat, rising), (rising,) * 2])
    assert verdicts(*found) == [HOLDS, PART, FAILS]


def test_scaling_is_judged_by_the_time_of_a_step_and_by_the_lead(run):
    def judge(fast_step, slow_step):
        most = run(0, step=fast_step, subchannels=10), run(0.1, 1e-3, step=slow_step)
        return algorithms.scales_better((run(0), run(0.1, 1e-3)), most).met

    assert [judge(10, 6), judge(40, 6), judge(10, 4)] == [
        [True, True],
        [True, False],
        [False, True],
    ]


def test_a_map_has_s12_down_and_s21_across(grid, solution):
    cut = maps.cut(grid, solution, 0.16)
    state = (grid.s10 == 0.15) & (grid.s20 == 0.15) & (grid.s12 == 0.35) & (grid.s21 == 0.26)
    assert cut.p12[-1, 0] == solution.powers.p12[state].item() > 0


def test_one_wrong_point_spoils_fig_5(strong, moderate):
    doctored = changed(strong, (9, 3), pu2=0, p12=0)
    for test in (maps.always_common, maps.single_user, lambda x: maps.equal_common(x, x)):
        assert verdicts(test(strong), test(doctored)) == [HOLDS, FAILS]
    assert maps.equal_common(replace(strong, equal_budgets=False), moderate).cases == 0


def test_waterfilling_of_nothing_is_no_test(strong):
    dry = replace(strong, p12=0 * strong.p12, p21=0 * strong.p21)
    assert maps.single_user(dry).verdict == FAILS
    assert maps.single_user(replace(dry, water=np.zeros(2))).finding == "not tested"


@pytest.mark.parametrize(
    ("test", "place", "powers"),
    [
        (maps.one_user, (0, -1), {"p12": 0.1}),
        (maps.both_weak, (0, 0), {"p21": 0.1}),
        (maps.both_strong, (-1, -1), {"pu1": 0.1, "p12": 9}),
    ],
)
def test_a_corner_of_fig_6_with_another_use_is_rejected(moderate, test, place, powers):
    assert verdicts(test(moderate), test(changed(moderate, place, **powers))) == [HOLDS, FAILS]


def test_a_map_outside_s1_tests_nothing_about_the_figures():
    outside = co.Channel.uniform_grid([0.3, 0.5], [0.26, 0.35], subchannels=1)
    claims = maps.observe(outside, co.solve(outside))
    tested = {name for name, claim in claims.items() if claim.finding != "not tested"}
    assert len(claims) == 8 and tested <= {"exclusive-use", "equal-common"}


def test_common_power_gives_way_only_if_the_waterfilling_was_tested(grid, solution, moderate):
    other = maps.cut(grid, solution, 0.175)
    both_on = other.on(other.pu1) & other.on(other.p12 + other.p21)
    assert maps.common_gives_way(moderate).finding == "not tested"
    claim = maps.common_gives_way(moderate, other)
    assert (claim.verdict, claim.cases) == (HOLDS, both_on.sum())
    wrong, rising = replace(other, p12=1.1 * other.p12), changed(moderate, (9, 9), pu1=0.1)
    assert maps.common_gives_way(moderate, wrong).met == [False, True]
    assert maps.common_gives_way(rising, other).met[1] is False


def test_powers_that_are_all_on_give_the_subchannel_to_nobody(grid, solution):
    shared = replace(solution, powers=co.Powers(*np.ones((6, *grid.shape))))
    assert verdicts(*(maps.exclusive_use(grid, x) for x in (solution, shared))) == [HOLDS, FAILS]


def test_powers_that_are_slightly_wrong_miss_the_conditions(grid, solution, strong):
    wrong = replace(solution, powers=solution.powers.scaled_to(grid, (0.34, 0.34)))
    assert verdicts(*(maps.kkt(grid, x, strong) for x in (solution, wrong))) == [HOLDS, FAILS]


def test_how_far_the_subgradient_maps_are_off(moderate):
    def off(fresh, common):
        p21, pu1 = moderate.p21, moderate.pu1
        return replace(moderate, p21=p21 + fresh * p21.max(), pu1=pu1 + common * pu1.max())

    settled = (maps.fresh_has_settled(off(x, 0), moderate) for x in (0.04, 0.06))
    assert verdicts(*settled) == [HOLDS, FAILS]
    met = [maps.common_has_not(off(0.02, x), moderate).met for x in (0.1, 0.015, 0.3)]
    assert met == [[True, True], [False, True], [True, False]]
    assert maps.common_has_not(moderate, replace(moderate, pu1=0 * moderate.pu1)).cases == 0
