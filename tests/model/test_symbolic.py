"""The chapters' derivations, the printed equations and the solver, each against the others."""

import ast
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import coopofdma as co
from coopofdma.symbolic import Derivation, Mismatch, arrange, kkt_residuals, rate_terms, show
from coopofdma.symbolic import notation as n
from coopofdma.symbolic.printed import PRINTED
from coopofdma.symbolic.typeset import PHONE_BREAK, latex

PAIRS = [
    (n.gamma1, n.gamma2), (n.mu1, n.mu2), (n.lambda1, n.lambda2), (n.s10, n.s20), (n.s1m, n.s2n),
    (n.p1m, n.p2n), (n.pu1, n.pu2), (n.p10, n.p20), n.epsilons[:2], n.epsilons[2:],
]  # fmt: skip
OTHER_INDEX = dict(PAIRS) | {y: x for x, y in PAIRS}
GIVEN = {"47": {n.s2n: n.s20, n.p20: n.p2n}}


def run_derivation(chapter):
    """Run the cells of a chapter that are tagged as its derivation, and return their names."""
    path = Path(__file__).parents[2] / "chapters" / f"{chapter}.ipynb"
    names = {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if "book.setup(" in source:
            imports = [
                x for x in ast.parse(source).body if isinstance(x, ast.Import | ast.ImportFrom)
            ]
            exec("\n".join(map(ast.unparse, imports)), names)
        elif "derivation" in cell["metadata"].get("tags", []):
            exec(source, names)
    return names


@pytest.fixture(scope="module")
def closed_forms():
    return run_derivation("closed-forms")


@pytest.fixture(scope="module")
def derived(closed_forms):
    theorem, appendix = closed_forms["eq"], run_derivation("appendix")["eq"]
    found = {number: (theorem if number < "42" else appendix)[number] for number in PRINTED}
    return {number: x if isinstance(x, tuple) else (x,) for number, x in found.items()}


def alterations(x):
    """Yield x with one index changed, or the sign of one term, in each place in turn."""
    if x in OTHER_INDEX:
        yield OTHER_INDEX[x]
    for i, part in enumerate(x.args):
        signs = [-part] if part != 0 and (x.is_Add or x.is_Function or x.is_Relational) else []
        for altered in [*signs, *alterations(part)]:
            options = {"evaluate": False} if x.is_Relational else {}
            yield x.func(*x.args[:i], altered, *x.args[i + 1 :], **options)


def test_every_equation_of_lemma_2_and_theorem_1_is_transcribed():
    in_parts = (29, 30, 32, 33)
    expected = [f"{i}{x}" for i in range(22, 42) for x in ("ab" if i in in_parts else [""])]
    assert list(PRINTED) == expected + [str(i) for i in range(43, 49)]


@pytest.mark.parametrize("number", PRINTED)
def test_the_check_passes_as_printed_and_fails_on_every_alteration(number, derived, monkeypatch):
    printed, given = PRINTED[number], GIVEN.get(number)
    Derivation().check(number, *derived[number], given=given)
    altered = [
        [*printed[:k], wrong, *printed[k + 1 :]]
        for k, relation in enumerate(printed)
        for wrong in alterations(relation)
    ]
    assert altered
    for wrong in altered:
        monkeypatch.setitem(PRINTED, number, wrong)
        with pytest.raises(Mismatch, match=number):
            Derivation().check(number, *derived[number], given=given)


def test_the_conditions_that_are_differentiated_in_view_are_all_six():
    assert run_derivation("optimality")["eq"].table(22, 27).data.count("agrees") == 6


def test_47_agrees_only_once_its_indices_are_read_in_s4(derived):
    with pytest.raises(Mismatch):
        Derivation().check("47", *derived["47"])


def test_the_check_tells_apart_what_a_plain_difference_would_not(derived):
    [bound], [root], [water] = derived["22"], derived["32a"], derived["29a"]
    wrong = [
        ("22", bound.lhs >= bound.rhs),
        ("22", sp.Eq(bound.lhs, bound.rhs)),
        ("32a", sp.Eq(root.lhs, n.f(*(-x for x in root.rhs.args)))),
        ("29a", sp.Eq(water.lhs, water.rhs.args[0])),
        ("24", derived["24"][0]),
    ]
    for number, relation in wrong:
        with pytest.raises(Mismatch):
            Derivation().check(number, relation)


def test_the_table_lists_every_equation_or_stops(closed_forms):
    assert closed_forms["eq"].table(22, 41).data.count("agrees") == 24
    with pytest.raises(Mismatch, match=r"\(22\) has not been derived"):
        Derivation().table(22, 41)


def test_an_unknown_number_is_refused():
    with pytest.raises(ValueError, match="29a, 29b"):
        Derivation().check("29", n.p1m <= 1)


def test_the_kernels_compute_the_derived_formulas(closed_forms):
    errors = closed_forms["compare_with_kernels"](trials=1000, seed=1)
    assert set(errors) == {x for x in PRINTED if "28" <= x < "34"}
    assert max(map(max, errors.values())) < 1e-10


def test_the_symbolic_rates_are_the_numerical_ones():
    gains, powers = np.split(np.random.default_rng(0).exponential(size=(10, 1, 50)), [4])
    symbols = [n.s10, n.s20, n.s12, n.s21, n.p10, n.p12, n.pu1, n.p20, n.p21, n.pu2]
    nats = sp.lambdify(symbols, rate_terms())(*gains[:, 0], *powers[:, 0])
    terms = co.rate_terms(co.Channel(*gains), co.Powers(*powers))
    bits = [terms.a1, terms.a2, terms.b, terms.c]
    np.testing.assert_allclose(np.array(nats) / (2 * np.log(2)), bits, rtol=1e-12)


@pytest.fixture(scope="module")
def channel():
    return co.Channel.rayleigh(s10=0.3, s20=0.3, s12=0.6, s21=0.6, subchannels=3, states=200)


@pytest.mark.parametrize("mu", [(1, 0.8), (1, 0.3), (1, 0.001)])
def test_the_optimum_meets_the_conditions_in_every_class(channel, mu):
    assert set(co.classify(channel).flat) == {1, 2, 3, 4}
    residuals = kkt_residuals(channel, co.solve(channel, mu=mu, tolerance=1e-11))
    assert max(x.max() for x in residuals.values()) < 1e-6


@pytest.mark.parametrize("scale", [0, 1.1])
@pytest.mark.parametrize(
    ("powers", "residual"), [(["p12"], "p1m"), (["p20"], "p2n"), (["pu1", "pu2"], "pu1")]
)
def test_the_residuals_see_a_wrong_power(channel, powers, residual, scale):
    solution = co.solve(channel, mu=(1, 0.8))
    wrong = replace(solution.powers, **{x: scale * getattr(solution.powers, x) for x in powers})
    assert kkt_residuals(channel, replace(solution, powers=wrong))[residual].max() > 1e-3


@pytest.mark.parametrize("options", [{"mu": (0.5, 1)}, {"scheme": "intra"}])
def test_residuals_are_refused_outside_lemma_2(channel, options):
    with pytest.raises(ValueError, match="mu1 >= mu2"):
        kkt_residuals(channel, co.solve(channel, **options))


def test_arranging_keeps_the_value():
    x = (n.mu1 * n.s10 - n.p1m * sp.sqrt(n.pu1 * n.s20) + n.gamma1 - 1) / (n.s10 * (1 + n.pu1))
    assert sp.simplify(arrange(x, n.mu1, n.p1m).subs(n.gamma2, 1 - n.gamma1) - x) == 0


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (n.p1m * n.s1m + 1, "1 + s_{1m} p_{1m}"),
        (n.plus(n.mu2 - 1 / n.s20), r"\left(\mu_{2} - \frac{1}{s_{20}}\right)^+"),
        (2 * sp.sqrt(n.pu1 * n.s10), r"2 \sqrt{s_{10} p_{U_1}}"),
        (n.s10 - n.s20 * (n.p10 + n.p12), r"s_{10} - s_{20} \left(p_{10} + p_{12}\right)"),
        (-n.s10 / (n.A * (1 + n.p10)), r"- \frac{s_{10}}{A \left(1 + p_{10}\right)}"),
    ],
)
def test_typesetting(expression, expected):
    assert latex(expression) == expected


@pytest.fixture
def lines_of(monkeypatch):
    """Show rows, and return the lines of LaTeX without their indents."""
    shown = []
    monkeypatch.setattr("coopofdma.symbolic.typeset.display", shown.append)

    def lines_of(*rows, tag=None):
        show(*rows, tag=tag)
        body = re.search(r"\\begin{aligned}(.*)\\end{aligned}", shown.pop().data)[1]
        return [
            re.sub(r"^&(\\;|\\quad {}|{})?", "", x.strip()).strip() for x in body.split(r"\\[1ex]")
        ]

    return lines_of


def test_a_root_is_shown_with_its_coefficients_named(lines_of):
    assert lines_of(sp.Eq(n.p1m, n.f(n.s10, n.s20, -n.mu1))) == [
        r"p_{1m} &= f(\kappa_2, \kappa_1, \kappa_0)",
        r"\kappa_2 &= s_{10}",
        r"\kappa_1 &= s_{20}",
        r"\kappa_0 &= - \mu_{1}",
    ]


def test_short_rows_are_aligned_and_the_parts_of_a_list_each_start_a_line(lines_of):
    assert lines_of(("x", 3), n.p10 <= n.s10 + 1) == ["x &= 3", r"p_{10} &\le 1 + s_{10}"]
    assert lines_of(("x", [n.s10, -n.s20, n.p10])) == ["x &= s_{10}", "- s_{20}", "+ p_{10}"]


@pytest.mark.parametrize("number", ["25", "28", "29a", "30a", "30b", "38", "46"])
def test_a_formula_that_fits_a_desktop_is_broken_only_for_a_phone(number, derived, lines_of):
    [line] = lines_of(derived[number][0], tag=number)
    assert PHONE_BREAK in line


@pytest.mark.parametrize("number", ["25", "28", "29a", "29b", "30b", "32a", "38", "46"])
def test_a_long_formula_loses_nothing_by_its_breaks(number, derived, lines_of):
    def marks(text):
        return re.sub(r"\\(left|right|bigg?|times|!)|\s", "", text.replace(PHONE_BREAK, ""))

    relation = derived[number][0]
    lines, right = lines_of(relation, tag=number), relation.rhs
    whole = latex(right)
    if right.func == n.f:
        named = (rf"\kappa_{2 - k} = {latex(x)}" for k, x in enumerate(right.args))
        whole = r"f(\kappa_2, \kappa_1, \kappa_0)" + "".join(named)
    sign = "=" if relation.is_Equality else r"\le"
    assert marks(" ".join(lines)) == marks(f"{latex(relation.lhs)} {sign} {whole}")
