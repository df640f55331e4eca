"""A chapter's start: its parameters, its scenario and its two kinds of prose cell."""

import ast
import os
import warnings
from collections.abc import Mapping

import numpy as np
from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell

from ..files import ChannelWarning
from ..solution import ConvergenceWarning
from .figures import caption
from .parameters import Rule, States, refuse_unknown
from .prose import fill, literal, say
from .records import MODE, hide, in_build, record
from .scenario import Scenario, ScenarioFile
from .style import use_style

_NARROW = 16  # beyond this many subchannels, a default of states keeps its count of pairs
_FEWEST_STATES = 40
_IGNORES_PEAK = (
    "**This page ignores the scenario's limit on peak power.** It keeps only to the average "
    "budgets, so a user may send more in some states."
)


def setup(**rules: Rule) -> None:
    """Check the chapter's parameters, replace each by its proper type, and set the plotting style.

    Call it in the first code cell after the parameters cell, with one rule for each parameter.
    A draft build takes a rule's `quick` value, unless the user gave that parameter.
    From here on, a cell may start with `%%prose` or `%%caption NAME`.
    """
    shell = get_ipython()
    if shell is None or shell.history_manager is None:
        raise RuntimeError("book.setup() works only in a notebook.")
    given = _injected(shell.history_manager.input_hist_raw)
    refuse_unknown("parameter", given, rules)
    values = {name: rule.read(name, shell.user_ns[name]) for name, rule in rules.items()}
    scenario = next((v for v in values.values() if isinstance(v, Scenario)), None)
    defaults = {name: rule for name, rule in rules.items() if name not in given}

    drafted = _draft_sizes(defaults) if os.environ.get(MODE) == "draft" else {}
    narrowed = _fewer_states(defaults, values | drafted, scenario.subchannels) if scenario else {}
    values |= drafted | narrowed
    shell.user_ns.update(values)

    system = scenario.summary() if scenario and scenario.path else None
    record("parameters", "", values=values, changed=[*given, *(drafted | narrowed)], system=system)
    if scenario and system:
        honours_peak = any(isinstance(r, ScenarioFile) and r.honours_peak for r in rules.values())
        caveat = f"\n>\n> {_IGNORES_PEAK}" if scenario.peak and not honours_peak else ""
        say(f"> **This page is about your scenario**\n>\n> {system}{caveat}")
    for reason, sizes in (("this is a draft", drafted), ("there are many subchannels", narrowed)):
        if listed := ", ".join(f"`{name} = {values[name]}`" for name in sizes):
            say(f"Since {reason}, the chapter runs at a smaller size: {listed}.")

    _set_warnings(users_system=bool(system))
    _add_cell_magics(shell)
    shell.run_line_magic("matplotlib", "inline")
    use_style()


def glue(**values: object) -> None:
    """Keep numbers or text, each under its keyword, for other pages to quote.

    The site's `glue:text` role can show them too, but Jupyter shows that role as raw markup. So
    within a chapter, use a `%%prose` cell, which reads well in both.
    """
    for name, value in values.items():
        plain = np.asarray(value).tolist()  # or the prose would show np.float64(...)
        if not isinstance(plain, int | float):
            plain = str(tuple(plain) if isinstance(plain, list) else plain)
        hide(name, repr(plain))


def _injected(history: list[str]) -> list[str]:
    """The names that papermill set, in the cell it put just before the running one."""
    if len(history) < 2 or not history[-2].startswith("# Parameters\n"):
        return []
    lines = ast.parse(history[-2]).body
    names = (ast.unparse(line.targets[0]) for line in lines if isinstance(line, ast.Assign))
    return [name for name in names if not name.startswith("PAPERMILL_")]  # of --inject-paths


def _draft_sizes(rules: Mapping[str, Rule]) -> dict[str, object]:
    """The values that a draft takes, for the rules that have one."""
    return {
        name: rule.read(name, rule.quick) for name, rule in rules.items() if rule.quick is not None
    }


def _fewer_states(
    rules: Mapping[str, Rule], values: Mapping[str, object], subchannels: int
) -> dict[str, int]:
    """The counts of states to lower, so that a wide channel costs no more than a narrow one."""
    lowered = {}
    for name, rule in rules.items():
        if isinstance(rule, States) and isinstance(states := values[name], int):
            enough = int(max(states * _NARROW // subchannels, _FEWEST_STATES, rule.low))
            if enough < states:
                lowered[name] = enough
    return lowered


def _set_warnings(users_system: bool) -> None:
    """An overflow, or a solver that stopped short, must not slip into the book unseen.

    On our own system either fails the build. On a user's, what the package says about their
    channel is a finding, and goes on the page.
    """
    if in_build():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        warnings.showwarning = _show_warning
    warnings.simplefilter("default", ChannelWarning)
    if users_system:
        warnings.simplefilter("default", ConvergenceWarning)
        warnings.showwarning = _show_warning


_show_as_usual = warnings.showwarning


def _show_warning(message: Warning | str, category: type[Warning], *where, **more) -> None:  # type: ignore[no-untyped-def]
    if issubclass(category, ConvergenceWarning | ChannelWarning):
        say(f"> **Warning**\n>\n> {literal(message)}")
    else:
        _show_as_usual(message, category, *where, **more)


def _add_cell_magics(shell: InteractiveShell) -> None:
    magics = {
        "prose": lambda _, text: say(fill(text, shell.user_ns)),
        "caption": lambda name, text: caption(name.strip(), fill(text, shell.user_ns)),
    }
    for name, magic in magics.items():
        shell.register_magic_function(magic, "cell", name)  # type: ignore[arg-type]
