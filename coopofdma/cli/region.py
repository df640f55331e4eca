"""`coopofdma region`: the boundary of the rate region."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..files import read_channel
from ..region import Region, rate_region
from . import common


def run(args: argparse.Namespace) -> int:
    common.check_output(args.plot, args.file, (".png", ".pdf", ".svg"))
    common.check_output(args.csv, args.file, (".csv",))
    with common.working() as show:
        show("Reading the channel")
        channel = read_channel(args.file)

        def progress(name: str) -> Callable[[int, int], None]:
            show(name)
            return lambda done, total: show(f"{name}: point {done} of {total}")

        name = f"{args.scheme.capitalize()}SCE"
        options = common.problem(args)
        region = rate_region(channel, **options, points=args.points, callback=progress(name))
        regions = {name: region}
        if args.plot:
            name, alone = "No cooperation", channel.without_cooperation()
            regions[name] = rate_region(
                alone, args.power, points=args.points, callback=progress(name)
            )
        converged = all(each.converged for each in regions.values())
        if converged:
            show("Writing")
            common.write_whole(
                {args.csv: lambda p: _write(p, region), args.plot: lambda p: _plot(p, regions)}
            )
    print(common.heading(args, channel.shape))
    print(f"\nBoundary in {common.UNIT}, summed over subchannels")
    print(f"{'R1':>13}{'R2':>13}{'mu1':>11}{'mu2':>11}")
    for (r1, r2), (mu1, mu2) in zip(region.boundary, region.mu, strict=True):
        print(f"{r1:13.6g}{r2:13.6g}{mu1:11.4g}{mu2:11.4g}")
    return 0 if converged else common.stopped_short("a point", bool(args.plot or args.csv))


def _write(path: Path, region: Region) -> None:
    table = np.hstack([region.boundary, region.mu])
    np.savetxt(path, table, fmt="%s", delimiter=",", header="R1,R2,mu1,mu2", comments="")


def _plot(path: Path, regions: dict[str, Region]) -> None:
    from matplotlib.figure import Figure

    from ..book.style import use_style

    use_style()
    figure = Figure(figsize=(5.2, 4.8))
    axes = figure.subplots()
    for name, region in regions.items():
        axes.plot(*region.boundary.T, label=name)
    axes.set(xlabel=f"$R_1$ ({common.UNIT})", ylabel=f"$R_2$ ({common.UNIT})")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=200)
