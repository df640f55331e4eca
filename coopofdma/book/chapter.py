"""A chapter's start: its parameters, its scenario and its two kinds of prose cell."""

import ast
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell

from ..files import ChannelWarning
from ..solution import ConvergenceWarning
from .figures import caption
from .parameters import Numbers, Rule, States, refuse_unknown
from .prose import fill, literal, say
from .reading import rules_for_powers, with_typed_powers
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
    Beside a scenario, a pair named `power` or `peak` may have units, as in `20dBm,20dBm`. A rule
    of `Numbers` then gives it in watts.
    From here on, a cell may start with `%%prose` or `%%caption NAME`.
    """
    shell = get_ipython()
    if shell is None or shell.history_manager is None:
        raise RuntimeError("book.setup() works only in a notebook.")
    given = _injected(shell.history_manager.input_hist_raw)
    refuse_unknown("parameter", given, rules)
    values, in_force = _read(rules, shell.user_ns)
    scenario = next((v for v in values.values() if isinstance(v, Scenario)), None)
    defaults = {name: rule for name, rule in rules.items() if name not in given}

    drafted = _draft_sizes(defaults) if os.environ.get(MODE) == "draft" else {}
    narrowed = _fewer_states(defaults, values | drafted, scenario.subchannels) if scenario else {}
    values |= drafted | narrowed
    shell.user_ns.update(values)

    system = scenario.summary() if scenario and scenario.path else None
    record("parameters", "", values=values, changed=[*given, *(drafted | narrowed)], system=system)
    if in_force and system:
        replaced = [name for name in rules_for_powers(rules) if values[name] is not None]
        honours_peak = any(isinstance(r, ScenarioFile) and r.honours_peak for r in rules.values())
        caveat = f"\n>\n> {_IGNORES_PEAK}" if in_force.peak and not honours_peak else ""
        summary = in_force.summary(replaced=replaced)
        say(f"> **This page is about your scenario**\n>\n> {summary}{caveat}")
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


def _read(
    rules: Mapping[str, Rule], typed: Mapping[str, Any]
) -> tuple[dict[str, Any], Scenario | None]:
    """Each parameter's value, and the scenario, if there is one, with the powers that they set."""
    has_scenario = any(isinstance(rule, ScenarioFile) for rule in rules.values())
    with_units = rules_for_powers(rules) if has_scenario else {}
    values = {
        name: with_units.get(name, rule).read(name, typed[name]) for name, rule in rules.items()
    }
    scenario = next((value for value in values.values() if isinstance(value, Scenario)), None)
    powers = {name: values[name] for name in with_units if values[name] is not None}
    if scenario is None or not powers:
        return values, scenario
    # A file that is given as a parameter replaces the scenario's channel, and so its noise.
    noise = values.get("noise") if values.get("channel_file") else scenario.noise
    in_force = with_typed_powers(scenario, powers, noise)
    for name in powers:
        if isinstance(rules[name], Numbers):
            values[name] = rules[name].read(name, getattr(in_force, name))
    return values, in_force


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
