"""What a chapter calls: its parameters and scenario, prose, figures, tables and claims."""

from typing import TYPE_CHECKING

from .._lazy import load_on_use

if TYPE_CHECKING:
    from ..comparison import Comparison, compare
    from .chapter import glue, setup
    from .claims import claim, robustness, verdict
    from .figures import figure, figure_numbers
    from .parameters import Choice, File, Flag, Integer, Number, Numbers, States, Text
    from .prose import counted, literal, say, table
    from .scenario import Scenario, ScenarioFile
    from .style import COLOURS
else:
    __getattr__, __dir__ = load_on_use(
        __name__,
        {
            ".chapter": ["glue", "setup"],
            ".claims": ["claim", "robustness", "verdict"],
            "..comparison": ["Comparison", "compare"],
            ".figures": ["figure", "figure_numbers"],
            ".parameters": [
                "Choice",
                "File",
                "Flag",
                "Integer",
                "Number",
                "Numbers",
                "States",
                "Text",
            ],
            ".prose": ["counted", "literal", "say", "table"],
            ".scenario": ["Scenario", "ScenarioFile"],
            ".style": ["COLOURS"],
        },
    )

__all__ = [
    "COLOURS",
    "Choice",
    "Comparison",
    "File",
    "Flag",
    "Integer",
    "Number",
    "Numbers",
    "Scenario",
    "ScenarioFile",
    "States",
    "Text",
    "claim",
    "compare",
    "counted",
    "figure",
    "figure_numbers",
    "glue",
    "literal",
    "robustness",
    "say",
    "setup",
    "table",
    "verdict",
]
