"""`coopofdma region`: the boundary of the rate region."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from . import options, output

if TYPE_CHECKING:
    from ..region import Region

EXAMPLES = "  coopofdma region gains.mat --plot region.png --csv region.csv"


def add_command(add_parser: options.AddParser) -> None:
    parser = options.new_command(add_parser, "region", "trace a channel's rate region", EXAMPLES)
    parser.add_argument(
        "--points", type=int, default=33, metavar="N", help="most boundary points (default: 33)"
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="draw it between no cooperation and the bound on every code; or .pdf, .svg",
    )
    parser.add_argument("--csv", type=Path, metavar="OUT.csv", help="write the boundary's points")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from .._display import UNIT
    from ..capacity import outer_region
    from ..region import rate_region
    from .problem import read

    output.check_output(args.plot, args.file, (".png", ".pdf", ".svg"))
    output.check_output(args.csv, args.file, (".csv",))
    task = read(args)
    channel, power, points = task.channel, task.power, args.points
    with output.working() as show:

        def progress(name: str) -> Callable[[int, int], None]:
            show(name)
            return lambda done, total: show(f"{name}: point {done} of {total}")

        name = task.scheme_name
        region = rate_region(
            channel, power, **task.settings, points=points, callback=progress(name)
        )
        curves = {name: region}
        if args.plot:
            name, alone = "No cooperation", channel.without_cooperation()
            curves[name] = rate_region(alone, power, points=points, callback=progress(name))
        converged = all(curve.converged for curve in curves.values())
        if converged and args.plot:  # This one is a bound even if a solve stops short.
            name = "Outer bound on every code"
            curves[name] = outer_region(channel, power, points, callback=progress(name))
        if converged:
            show("Writing")
            output.write_whole(
                {args.csv: lambda p: _write(p, region), args.plot: lambda p: _plot(p, curves)}
            )
    print(task.heading())
    print(f"\nBoundary in {UNIT}, summed over subchannels")
    print(f"{'R1':>13}{'R2':>13}{'mu1':>11}{'mu2':>11}")
    for (r1, r2), (mu1, mu2) in zip(region.boundary, region.mu, strict=True):
        print(f"{r1:13.6g}{r2:13.6g}{mu1:11.4g}{mu2:11.4g}")
    return 0 if converged else output.stopped_short("a point", bool(args.plot or args.csv))


def _write(path: Path, region: "Region") -> None:
    import numpy as np

    table = np.hstack([region.boundary, region.mu])
    np.savetxt(path, table, fmt="%s", delimiter=",", header="R1,R2,mu1,mu2", comments="")


def _plot(path: Path, curves: dict[str, "Region"]) -> None:
    from matplotlib.figure import Figure

    from ..book.style import use_style

    use_style()
    figure = Figure(figsize=(5.2, 4.8))
    axes = figure.subplots()
    for name, curve in curves.items():
        curve.plot(axes, label=name)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=200)
