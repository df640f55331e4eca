"""Pack solved policies into explorer.html, which redraws them with no server."""

import json
from collections.abc import Sequence
from importlib.resources import files

import numpy as np
from IPython.display import HTML
from matplotlib import colormaps
from matplotlib.colors import to_hex

from coopofdma import Channel, Region, Solution


def explorer(channel: Channel, solutions: Sequence[Solution], regions: Sequence[Region]) -> HTML:
    """The explorer for `solutions`, one per stop of the priority slider, on a uniform grid.

    `channel` comes from `Channel.uniform_grid`. `regions` holds its region with cooperation
    and its region without.
    """
    direct, inter_user = np.unique(channel.s10), np.unique(channel.s12)
    grid = (len(direct), len(direct), len(inter_user), len(inter_user))
    equal = np.arange(len(direct))

    def maps(power: np.ndarray) -> list:
        # Subchannel 1 where s10 = s20, indexed [direct gain][s12][s21].
        return power[:, 0].reshape(grid)[equal, equal].round(3).tolist()

    data = {
        "direct": direct.tolist(),
        "interUser": inter_user.tolist(),
        "regions": [region.boundary.round(5).tolist() for region in regions],
        "colours": [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 1, 64))],
        "stops": [
            {
                "mu": np.asarray(solution.mu).tolist(),
                "rates": np.asarray(solution.rates).tolist(),
                **{name: maps(getattr(solution.powers, name)) for name in ("p12", "p21", "pu1")},
            }
            for solution in solutions
        ],
    }
    page = files("coopofdma.book").joinpath("explorer.html").read_text(encoding="utf-8")
    return HTML(page.replace("__DATA__", json.dumps(data, separators=(",", ":"))))
