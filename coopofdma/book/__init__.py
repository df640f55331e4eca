"""What a chapter calls: its parameters and scenario, prose, figures, tables and claims."""

from typing import TYPE_CHECKING

from .._lazy import load_on_use

if TYPE_CHECKING:
    from .chapter import glue as glue
    from .chapter import setup as setup
    from .claims import claim as claim
    from .claims import robustness as robustness
    from .claims import verdict as verdict
    from .comparison import Comparison as Comparison
    from .comparison import compare as compare
    from .figures import figure as figure
    from .figures import figure_numbers as figure_numbers
    from .parameters import Choice as Choice
    from .parameters import File as File
    from .parameters import Flag as Flag
    from .parameters import Integer as Integer
    from .parameters import Number as Number
    from .parameters import Numbers as Numbers
    from .parameters import States as States
    from .parameters import Text as Text
    from .prose import counted as counted
    from .prose import literal as literal
    from .prose import say as say
    from .prose import table as table
    from .scenario import Scenario as Scenario
    from .scenario import ScenarioFile as ScenarioFile
    from .style import COLOURS as COLOURS
else:
    __all__, __getattr__, __dir__ = load_on_use(__name__)
