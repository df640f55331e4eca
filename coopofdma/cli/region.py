"""`coopofdma region`: the boundary of the rate region."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .._display import RateUnit, bits_per_second
from ..capacity import outer_region
from ..region import Region, rate_region
from ..solvers import solve
from . import clashes, output
from .problem import read

_ALONE = "No cooperation"


def run(args: argparse.Namespace) -> int:
    output.check_output(args.plot, args.file, (".png", ".pdf", ".svg"))
    output.check_output(args.csv, args.file, (".csv",))
    task = read(args)
    clashes.check(task)
    channel, limits = task.channel, task.limits | {"points": args.points}
    with output.working() as show:

        def progress(name: str) -> Callable[[int, int], None]:
            show(name)
            return lambda done, total: show(f"{name}: point {done} of {total}")

        region = rate_region(
            channel, **limits, **task.settings, callback=progress(task.scheme_name)
        )
        greatest_sum = solve(channel, **task.limits, **task.settings)
        unit = RateUnit.of(task.width, region.support((1, 1)))
        curves = {task.scheme_name: region}
        if args.plot:
            apart = channel.without_cooperation()
            curves[_ALONE] = rate_region(apart, **limits, callback=progress(_ALONE))
        converged = all(curve.converged for curve in curves.values())
        if converged and args.plot:  # This one is a bound even if a solve stops short.
            name = f"Outer bound on every code{', ignoring the peak' if task.peak else ''}"
            curves[name] = outer_region(channel, task.usable, args.points, callback=progress(name))
        if converged:
            show("Writing")
            output.write_whole(
                {
                    args.csv: partial(_write, region, task.width),
                    args.plot: partial(_plot, curves, unit),
                }
            )
    print(f"{task.heading()}\n\nBoundary in {unit.name}, summed over subchannels")
    print(f"{'R1':>13}{'R2':>13}{'mu1':>11}{'mu2':>11}")
    for (r1, r2), (mu1, mu2) in zip(region.boundary * unit.factor, region.mu, strict=True):
        print(f"{r1:13.6g}{r2:13.6g}{mu1:11.4g}{mu2:11.4g}")
    print(f"\nPeak power reached at the greatest sum: {task.powers_text(greatest_sum.peak_used)}")
    return 0 if converged else output.stopped_short("a point", bool(args.plot or args.csv))


def _write(region: Region, width: float | None, path: Path) -> None:
    columns = {"R1,R2": region.boundary, "mu1,mu2": region.mu}
    if width:
        columns["R1_bps,R2_bps"] = region.boundary * bits_per_second(width)
    table = np.hstack(list(columns.values()))
    np.savetxt(path, table, fmt="%s", delimiter=",", header=",".join(columns), comments="")


def _plot(curves: dict[str, Region], unit: RateUnit, path: Path) -> None:
    from matplotlib.figure import Figure

    from ..book.style import save, use_style

    use_style()
    figure = Figure(figsize=(5.2, 5.4))
    axes = figure.subplots()
    for name, curve in curves.items():
        replace(curve, boundary=curve.boundary * unit.factor).plot(axes, label=name)
    axes.set(xlabel=f"$R_1$ ({unit.name})", ylabel=f"$R_2$ ({unit.name})")
    figure.legend(loc="outside lower center")
    save(figure, path, path.suffix[1:].lower())
