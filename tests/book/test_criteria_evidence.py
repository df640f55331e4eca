"""Statements over many channels, sampling errors, and the words and the tally that they lead to."""

import json
import re
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup

import coopofdma as co
from coopofdma import book, sampling
from coopofdma.book import claims, criteria
from coopofdma.book.criteria import regions, sampled, theorems
from coopofdma.book.myst import to_myst
from coopofdma.builder import verdicts
from coopofdma.builder.pages import Book

RELEASED_FIELDS = "id claim where criterion measured verdict timing chapter robustness".split()  # noqa: SIM905
OURS = book.Scenario()


@pytest.fixture
def page(monkeypatch):
    """What a chapter has recorded, by "kind/name", and under "said" what it has shown."""
    records = {"said": []}

    def record(kind, name, /, **fields):
        records[f"{kind}/{name}"] = json.loads(json.dumps(fields))

    monkeypatch.setattr(claims, "record", record)
    monkeypatch.setattr(claims, "hide", lambda *_: None)
    monkeypatch.setattr(claims, "say", records["said"].append)
    return records


def book_of(page, scenario=None):
    return Book({"chapters/one": page}, {}, [], False, Path(), scenario)


def test_one_counter_example_decides_and_comes_with_its_call():
    broken = theorems.Trial("co.Channel(0.1, 0.1, 2, 2)", co.Channel(0.1, 0.1, 2, 2), (1, 0.4))
    sound = [replace(theorems.random(seed), mu=(1, 1)) for seed in range(2)]
    assert theorems.on_all(theorems.problem_14, sound).finding == "no counter-example in 2 cases"
    found = theorems.on_all(theorems.problem_14, [sound[0], broken, sound[1]])
    assert (found.finding, found.verdict) == ("counter-example found", "does not hold")
    assert "and 1 did" in found.measured and f"call `{broken.call}`" in found.measured


@pytest.mark.parametrize("false_in", ["Rayleigh", "uniform"])
def test_strict_convexity_is_counted_once_and_either_test_can_refute_it(page, false_in):
    for law in "Rayleigh", "uniform":
        claim = theorems.strictly_convex(law, theorems.fading(law, 0))
        replace(claim, met=[law != false_in]).show()
    (line,) = verdicts.verdict_summary(book_of(page)).splitlines()[2:]
    assert "as printed: " in line and "found: 1" in line and "no counter-example:" not in line
    assert [x["id"] for x in verdicts.claims(book_of(page))] == [
        "convex-rayleigh",
        "convex-uniform",
    ]


def test_trials_that_cannot_fail_are_not_counted():
    single = theorems.Trial("single", co.Channel.rayleigh(subchannels=1, states=3), (1, 0.5))
    assert theorems.on_all(theorems.contains, [single]).finding == "not tested"


@pytest.mark.parametrize("trial", [theorems.hard(3), theorems.fading("uniform", 1)])
def test_a_trial_names_the_call_that_makes_it(trial):
    assert np.array_equal(eval(trial.call).channel.s12, trial.channel.s12)


@pytest.mark.parametrize(
    ("errors", "finding"),
    [((0.01, 0.01), "seen in part"), ((0.2, 0.01), "undecided"), ((0.2, 0.2), "undecided")],
)
def test_a_verdict_within_the_error_is_undecided_and_keeps_its_value(errors, finding):
    claim = regions.diversity(0.4, 0.3, 0.5).with_errors(errors)
    assert (claim.finding, claim.verdict) == (finding, "holds in part")


def test_a_doubt_that_cannot_change_the_verdict_leaves_it_decided():
    claim = replace(regions.diversity(0.4, 0.3, 0.5), met=[True, False, True], margins=(1, -1, 0))
    assert claim.with_errors([0.1] * 3).finding == "seen in part"


def test_the_intervals_match_the_scatter_of_fresh_draws():
    def draw(seed):
        return co.Channel.rayleigh(subchannels=1, states=400, seed=seed)

    def gains(channel):
        best = co.solve(channel).value
        rounded = co.rate_bounds(channel, co.design_codebook(channel, bits=2).policy(channel))
        return best / co.solve(channel.without_cooperation()).value, rounded.total / best

    cooperation, two_bits = 1.96 * np.std([gains(draw(seed)) for seed in range(40)], axis=0)
    observed = [sampled.observe(draw(seed), (1, 1), seed) for seed in range(5)]
    values, errors = zip(*(x.gains["cooperation", (1, 1)] for x in observed), strict=True)
    assert values[0] == pytest.approx(gains(draw(0))[0] - 1, abs=1e-7)
    assert 0.6 < np.mean(errors) / cooperation < 1.7
    stated = [float(x.claims["two-bits"].measured.split("±")[2].split()[0]) for x in observed]
    assert 0.6 < np.mean(stated) / 100 / two_bits < 1.7


def test_the_gain_of_cooperation_has_the_interval_that_the_package_gives():
    channel = co.Channel.rayleigh(subchannels=1, states=40)
    error = sampling.gain_error(co.solve(channel), co.solve(channel.without_cooperation()))
    found = sampled.observe(channel, (1, 1), 0, redesigns=2).gains
    assert found["cooperation", (1, 1)].error == pytest.approx(1.96 * error, rel=1e-4)

    # Unequal probabilities are no sample to the package, and the bootstrap stands in.
    chance = np.linspace(1, 1.01, 40)
    uneven = replace(channel, probability=chance / chance.sum())
    found = sampled.observe(uneven, (1, 1), 0, redesigns=2).gains
    assert 0.6 < found["cooperation", (1, 1)].error / (1.96 * error) < 1.7


def test_the_feedback_intervals_come_from_new_codebooks(monkeypatch):
    design, weights = co.design_codebook, set()

    def watched(channel, *args):
        weights.add(channel.probability.tobytes())
        return design(channel, *args)

    monkeypatch.setattr(co, "design_codebook", watched)
    sampled.observe(co.Channel.rayleigh(subchannels=1, states=30), (1, 1), 0, redesigns=3)
    assert len(weights) == 1 + 3


def test_a_box_has_the_criterion_the_value_and_all_the_code_that_judged_it(page):
    regions.lemma_1(co.Channel.rayleigh(states=2), np.random.default_rng(0)).show()
    (box,) = page["said"]
    assert "We split random fresh powers" in box and "No counter-example in 6 cases" in box
    code = box.split("<details>")[1]
    for text in ("def lemma_1(", "def _sends_direct(", "def each_term(", "_ROUNDING = "):
        assert text in code
    assert "def concave(" not in code and "@criterion" not in code
    assert to_myst(box) == box  # the site gets what Jupyter gets


def test_a_verdict_is_one_line_that_unfolds_and_the_table_links_to_it(page):
    texts = {"where": "Here", "criterion": "A.", "measured": "B.", "verdict": "holds"}
    book.claim("my_own", "So a <b.", **texts, kind="theorem", cases=3, repair="Mend it.")
    (fold,) = BeautifulSoup(page["said"][0], "html.parser").children
    assert (fold.name, fold.attrs) == ("details", {"class": ["claim"], "id": "claim-my-own"})
    assert fold.summary.get_text() == "No counter-example So a <b. (with a small repair)"
    table = verdicts.claims_table(book_of(page))
    assert "{ref}`Here <claim-my-own>`" in table and " id=" not in table


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (OURS, claims.OURS),
        (OURS.but(power=(1.0, 1.0)), claims.OURS),
        (OURS.but(power=(2, 1)), claims.YOURS),
        (OURS.but(levels=5), claims.YOURS),
        (OURS.but(path=Path("mine.yml")), claims.YOURS),
    ],
)
def test_an_observation_says_whose_setting_it_was_not_seen_in(page, scenario, words):
    regions.diversity(0.1, 0.3, 0.5).show(scenario)
    assert f"**Not seen** {words}" in page["said"][0]
    assert words in verdicts.verdict_summary(book_of(page))


def test_the_book_counts_the_kinds_apart_and_keeps_the_released_fields(page):
    seen, unseen = regions.diversity(0.6, 0.3, 0.5), regions.diversity(0.1, 0.3, 0.5)
    untested = regions.diversity(0, 0, 0, subchannels=1)
    unseen.show(OURS)
    replace(untested, name="untested").show(OURS)
    regions.concave(co.Channel.rayleigh(states=2), np.random.default_rng(0)).show()
    book.claim("mine", "So.", where="Here", criterion="A.", measured="B.", verdict="holds")
    doubtful = seen.with_errors([1, 1])
    criteria.record_runs({1: [unseen], 2: [doubtful]}, {"far": [seen], "narrow": [untested]})

    entries = verdicts.claims(book_of(page))
    added = "kind", "cases", "finding", "repair", "chosen", "counted_with", "mended"
    assert all(set(x) == {*RELEASED_FIELDS, *added} for x in entries)
    assert [(x["kind"], x["cases"], x["verdict"], x["finding"]) for x in entries] == [
        ("observation", 2, "does not hold", "not seen"),
        ("observation", 0, "holds in part", "not tested"),
        ("theorem", 6, "holds", "no counter-example in 6 cases"),
        (None, None, "holds", "holds"),
    ]
    assert entries[0]["robustness"] == {
        "seeds": {"1": "does not hold"},
        "settings": {"far": "holds"},
    }

    theorem, observations, own = verdicts.verdict_summary(book_of(page)).splitlines()[2:]
    assert "no counter-example: 1" in theorem and claims.OURS not in theorem
    assert "not seen: 1" in observations and "not tested: 1" in observations and "holds: 1" in own
    for text in (verdicts.verdict_summary, verdicts.claims_table):
        yours = text(book_of(page, "mine.yml"))
        assert claims.YOURS in yours and claims.OURS not in yours
    assert "*Runs with other settings:* seen in 1 of 1" in yours and "def diversity(" in yours


def test_the_tally_says_first_what_stands_and_what_we_changed_to_test_it(page):
    trial, seen = theorems.random(0), regions.diversity(0.6, 0.3, 0.5)
    theorems.problem_14(theorems.Trial("", co.Channel(0.1, 0.1, 2, 2), (1, 0.4))).show()
    for test in theorems.lemma_2, theorems.theorem_1, theorems.concave:
        test(trial).show()
    seen.show(OURS)
    replace(seen, name="tuned").show(OURS, chosen=True)
    tally = verdicts.verdict_summary(book_of(page))
    groups = [
        "statements**, tested as printed",
        "statements**, tested with problem (14) mended",
        "statements**, tested with problem (14) mended and a small repair",
        "statements with a counter-example**, tested as printed",
        claims.OURS,
        claims.CHOSEN,
    ]
    lines = tally.splitlines()[2:]
    assert all(
        f"{words}: " in line and line.count(": 1<") == 1
        for words, line in zip(groups, lines, strict=True)
    )
    assert "theorem" not in tally.lower()
    _, repaired, mended, printed, *_ = verdicts.claims(book_of(page))
    assert repaired["repair"].startswith("Use (36)") and printed["repair"] is None
    assert (mended["kind"], mended["mended"], printed["mended"]) == ("theorem", True, False)
    shown, folded = verdicts.claims_table(book_of(page)).split("{dropdown}")[:2]
    assert printed["claim"] in shown and printed["criterion"] not in shown
    assert printed["criterion"] in folded


@pytest.mark.parametrize(
    "test",
    [
        theorems.lemma_2,
        theorems.theorem_1,
        theorems.iterative_converges,
        theorems.subgradient_converges,
    ],
)
def test_what_solves_the_mended_problem_says_so_outside_its_fold(page, test):
    test(theorems.Trial("", co.Channel(0.1, 0.1, 2, 2), (1, 0.4))).show()
    (box,) = page["said"]
    assert "problem (14) mended" in BeautifulSoup(box, "html.parser").summary.get_text()
    assert "tested as printed" not in box


def test_a_criterion_links_each_note_that_it_names_to_that_note():
    notes = Path(__file__).parents[2] / "chapters/notes-on-the-paper.ipynb"
    text = "\n".join(cell.source for cell in nbformat.read(notes, 4).cells)
    numbers = dict(re.findall(r'<a id="(note-\w+)"></a>\n\n## (\d+)\.', text))
    source = "".join(x.read_text("utf-8") for x in Path(criteria.__file__).parent.glob("*.py"))
    links = re.findall(rf"\[note (\d+)\]\({notes.name}#([\w-]+)\)", source)
    assert links and len(links) == len(re.findall(r"\b[Nn]otes?\s+\d", source))
    assert all(numbers[anchor] == number for number, anchor in links)


def test_a_claim_that_an_earlier_release_recorded_is_still_shown(page):
    theorems.concave(theorems.random(0)).show()
    del page["claim/concave"]["mended"], page["claim/concave"]["counted_with"]
    assert "tested as printed" in verdicts.claims_table(book_of(page))
    assert verdicts.claims(book_of(page))[0]["mended"] is False


def test_a_wrong_kind_is_refused(page):
    texts = {"where": "", "criterion": "", "measured": "", "verdict": "holds"}
    with pytest.raises(ValueError, match="Did you mean theorem"):
        book.claim("mine", "So.", **texts, kind="theorems")
