"""The picture of the floor and the level, which levels.js redraws as user 1's price moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from IPython.display import HTML

from coopofdma import Channel, powers_at_prices

from .._types import Floats, Pair
from .sliders import rounded, with_sliders
from .style import CODEWORDS

_FACTORS = np.arange(15, 51) / 25  # the slider's stops, as multiples of the figure's price

# Once the script has drawn, its picture stands in for the figure's image, on the site and in
# JupyterLab. The caption and the downloads stay. Paper gets the image, which the downloads match.
_IN_PLACE_OF = """
  @media screen {{
    body:has(#levels svg) figure#{figure} :is(img, button),
    .jp-OutputArea:has(#levels svg) img {{ display: none; }}
  }}
  @media print {{ #levels {{ display: none; }} }}
  #levels .reading {{ display: inline; }}
"""


class Panel(NamedTuple):
    """A row of states in which both users have the same gains, and the partner hears best.

    One of `direct` and `inter_user` is an array with a gain for each state, and `label` names it.
    """

    title: str
    label: str
    direct: float | Floats
    inter_user: float | Floats

    @property
    def channel(self) -> Channel:
        """The states, on one subchannel."""
        return Channel(self.direct, self.direct, self.inter_user, self.inter_user)

    @property
    def varied(self) -> Floats:
        """The gain that differs from state to state."""
        return np.asarray(self.direct if np.ndim(self.direct) else self.inter_user)


def price_slider(figure: str, panels: Sequence[Panel], mu: Pair, prices: Pair, beta: float) -> HTML:
    """Theorem 1 in the states of `panels`, with a slider that moves user 1's price from `prices`.

    Display it in the cell that makes the book's figure named `figure`, which is its still picture.
    """
    if not all(np.all(np.greater(panel.inter_user, panel.direct)) for panel in panels):
        raise ValueError("The slider shows p12 and p21, so inter-user gains must pass direct ones.")
    lambda1, lambda2 = prices
    stops = lambda1 * _FACTORS
    data = {
        "prices": stops.tolist(),
        "first": int(np.flatnonzero(_FACTORS == 1)[0]),
        "lambda2": lambda2,
        "beta": beta,
        "colours": {"fresh": CODEWORDS["partner"], "common": CODEWORDS["common"]},
        "panels": [
            {
                "title": panel.title,
                "label": panel.label,
                "gains": panel.varied.tolist(),
                "stops": [_bars(panel.channel, mu, (price, lambda2), beta) for price in stops],
            }
            for panel in panels
        ],
    }
    return with_sliders("levels", data, style=_IN_PLACE_OF.format(figure=figure))


def _bars(channel: Channel, mu: Pair, prices: Pair, beta: float) -> dict[str, list]:
    """Each state's four powers, what the receiver hears of them, and the level of (36)."""
    p, s10, s20 = powers_at_prices(channel, mu, prices, beta), channel.s10, channel.s20
    bars = {
        "p12": p.p12,
        "p21": p.p21,
        "pU1": p.pu1,
        "pU2": p.pu2,
        "fresh": s10 * p.p12 + s20 * p.p21,
        "common": (np.sqrt(s10 * p.pu1) + np.sqrt(s20 * p.pu2)) ** 2,
        "level": beta * (s10 / prices[0] + s20 / prices[1]),
    }
    return {name: rounded(values.ravel(), size=1) for name, values in bars.items()}
