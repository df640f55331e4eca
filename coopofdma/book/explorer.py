"""The explorer: solved policies, which explorer.js draws as maps beside the rate region."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from IPython.display import HTML
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from coopofdma import Channel, Region, Solution

from .sliders import rounded, with_sliders
from .style import COLOURS

_TITLES = {
    "p12": "$p_{12}$: user 1 to 2",
    "p21": "$p_{21}$: user 2 to 1",
    "pu1": "$p_{U_1}$: common",
}


def explorer(
    channel: Channel, solutions: Sequence[Solution], regions: Sequence[Region], *, copies: int = 1
) -> HTML:
    """The explorer for `solutions`, one per stop of the priority slider, on a uniform grid.

    `channel` comes from `Channel.uniform_grid`. `regions` holds its region with cooperation
    and its region without. The rates shown are those of `copies` such channels side by side.
    Where no script may run, as in a notebook that Jupyter does not trust, a still picture shows.
    """
    direct, inter_user = np.unique(channel.s10), np.unique(channel.s12)
    grid = (len(direct), len(direct), len(inter_user), len(inter_user))
    equal = np.arange(len(direct))

    def maps(power: np.ndarray) -> np.ndarray:
        # Subchannel 1 where s10 = s20, indexed [direct gain][s12][s21].
        return power[:, 0].reshape(grid)[equal, equal]

    def stop(solution: Solution) -> dict[str, list]:
        powers = np.array([maps(getattr(solution.powers, name)) for name in _TITLES])
        typical = max(solution.power) / channel.subchannels
        return {
            "mu": np.asarray(solution.mu).tolist(),
            "rates": np.multiply(copies, solution.rates).tolist(),
            **dict(zip(_TITLES, rounded(powers, typical), strict=True)),
        }

    boundaries = [copies * region.boundary for region in regions]
    data = {
        "direct": direct.tolist(),
        "interUser": inter_user.tolist(),
        "regions": [rounded(boundary, boundary.max()) for boundary in boundaries],
        "colours": [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 1, 64))],
        "stops": [stop(solution) for solution in solutions],
    }
    still = (
        f'<img src="data:image/png;base64,{_still(data)}" width="600" alt="The rate region with '
        'one point marked, and maps of three powers over the inter-user gains.">'
    )
    return with_sliders("explorer", data, still)


def _still(data: dict) -> str:
    """What the explorer shows with both sliders in the middle, as a PNG in base 64."""
    stop, level = data["stops"][len(data["stops"]) // 2], len(data["direct"]) // 2
    fig = Figure(figsize=(6.4, 5.6), layout="constrained")
    mu1, mu2 = stop["mu"]
    fig.suptitle(f"Priorities ({mu1:.2f}, {mu2:.2f}), direct gains {data['direct'][level]:.3g}")
    rates, *axes = fig.subplots(2, 2).flat

    curves = [("cooperation", COLOURS["blue"]), ("no cooperation", COLOURS["black"])]
    for boundary, (name, colour) in zip(data["regions"], curves, strict=False):
        rates.plot(*np.transpose(boundary), label=name, color=colour)
    point, reach = np.array(stop["rates"]), 1.2 * np.max(data["regions"][0])
    rates.axline(point, point + reach * np.array([mu2, -mu1]), color=COLOURS["red"])
    rates.plot(*point, "o", color=COLOURS["red"])
    rates.set(title="Rate region", xlim=(0, reach), ylim=(0, reach))
    rates.set(xlabel="$R_1$ (bits per use)", ylabel="$R_2$ (bits per use)")
    rates.legend(loc="lower left", handlelength=1.5, fontsize="x-small")

    gains, powers = data["interUser"], np.array([stop[name][level] for name in _TITLES])
    for ax, title, power in zip(axes, _TITLES.values(), powers, strict=True):
        sent = np.ma.masked_equal(power.T, 0)
        cells = ax.pcolormesh(gains, gains, sent, cmap="viridis", vmin=0, vmax=powers.max() or 1)
        ax.set(title=title, xlabel="$s_{12}$", ylabel="$s_{21}$", facecolor="#bdbdbd")
        ax.locator_params(nbins=4)
        ax.grid(False)
    fig.colorbar(cells, ax=[rates, *axes], label="Power", shrink=0.6)

    file = io.BytesIO()
    fig.savefig(file, format="png", dpi=110)
    return base64.b64encode(file.getvalue()).decode()
