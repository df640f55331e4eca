"""Sentences that a run writes, and their way from plain Markdown to MyST."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from coopofdma.book import counted, literal
from coopofdma.book.myst import to_myst
from coopofdma.book.prose import fill


@pytest.mark.parametrize(
    ("template", "text"),
    [
        (r"$\frac{a}{p_{12}}$ is {{x:.1%}}", r"$\frac{a}{p_{12}}$ is 25.0%"),
        ("$10^{{{n}}}$", "$10^{3}$"),
        ("""{{"up" if x > 0\n else 'down'}}""", "up"),
        ("{{name}}", "{{n}}"),
    ],
)
def test_fields_are_filled_once_and_latex_is_left_alone(template, text):
    assert fill(template, {"x": 0.25, "n": 3, "name": "{{n}}"}) == text


def test_a_misspelt_field_fails():
    with pytest.raises(NameError, match="gian"):
        fill("{{gian}}", {"gain": 1})


@pytest.mark.parametrize(
    ("plain", "myst"),
    [
        ("[(22)](optimality.ipynb#eq22)", "{ref}`(22) <eq22>`"),
        ("[`co.score`](policy.ipynb#score)", "{ref}`co.score <score>`"),
        ("[(2)](#eq2)", "{ref}`(2) <eq2>`"),
        ("[the\ntable](notation.md)", "{doc}`the table <notation>`"),
        ("[Lloyd](references.md#lloyd1982)", "Lloyd {cite}`lloyd1982`"),
        ('<a id="eq1"></a><a id="eq2"></a>\n\n$$x$$', "(eq1)=\n(eq2)=\n$$x$$"),
        ('Text.\n\n<a id="eq1"></a>', "Text.\n\n(eq1)=\n"),
        (
            "> **Exercise 1**\n>\n> Use `f`.",
            ":::::{admonition} Exercise 1\n:class: exercise\n\nUse `f`.\n:::::\n",
        ),
        ("<!-- book-verdicts -->\nSee the\nsite.\n\nMore.", "```{book-verdicts}\n```\n\nMore."),
        ("```{note}\n[a](#b)\n```", "```{note}\n{ref}`a <b>`\n```"),
    ],
)
def test_each_form_becomes_myst(plain, myst):
    assert to_myst(plain) == myst


@pytest.mark.parametrize(
    "text",
    [
        "[site](https://example.org/a.md) and ![picture](#a)",
        "`[a](#b)`\n\n```text\n> **Note**\n> [a](#b)\n```",
        "> **Lemma 1.** A quotation\n> that goes on.",
        "(eq1)=\n{glue:text}`x:.2f` in {doc}`a <b>`",
    ],
)
def test_anything_else_stays(text):
    assert to_myst(text) == text


@given(st.text("ab$*_<>[](){}#`\\|.&;", min_size=1).filter(lambda text: "```" not in text))
@example("[a](#b)")
@example("<script>$x$</script>")
def test_a_users_text_stays_text(text):
    markdown = f"The file {literal(text)}."
    assert to_myst(markdown) == markdown
    _, code, _ = MarkdownIt().parseInline(markdown)[0].children
    assert (code.type, code.content) == ("code_inline", text)


def test_a_users_text_cannot_start_a_block():
    assert literal("a\n\n# b\n```````\n") == "``` a  # b ``  ```"


def test_counts():
    said = [counted(n, "state") for n in (0, 1, 3, 2000)]
    assert said == ["no states", "one state", "three states", "2,000 states"]


@pytest.mark.parametrize(
    ("gain", "expected"), [(2, "It doubles by 0.5."), (1, "It stays."), (0, "It is gone.")]
)
def test_a_conclusion_is_left_out_when_its_condition_fails(gain, expected):
    template = (
        "It {{if gain > 1}}doubles by {{1 / gain}}{{elif gain > 0}}stays{{else}}is gone{{end if}}."
    )
    assert fill(template, {"gain": gain}) == expected


def test_conditions_nest_and_leave_no_empty_line_in_a_paragraph():
    template = "One.\n{{if a}}\nTwo.\n{{if 1 / a > 0}}\nThree.\n{{end if}}\n{{end if}}\nFour."
    assert fill(template, {"a": 0}) == "One.\nFour."
    assert fill(template, {"a": -1}) == "One.\nTwo.\nFour."
    assert fill(template, {"a": 1}) == "One.\nTwo.\nThree.\nFour."


@pytest.mark.parametrize("template", ["{{if True}} a", "a {{end if}}", "a {{else}} b"])
def test_a_condition_without_its_other_end_is_refused(template):
    with pytest.raises(ValueError, match=r"\{\{if \.\.\.\}\}"):
        fill(template, {})


def test_the_site_replaces_a_quoted_paragraph():
    text = "Before.\n\n<!-- quote a.ipynb::name -->\nFor Jupyter\nalone.\n\nAfter."
    assert to_myst(text) == "Before.\n\n{glue:text}`a.ipynb::name:s`\n\nAfter."
