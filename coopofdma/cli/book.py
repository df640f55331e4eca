"""The commands `build`, `accept` and `copy`. Each imports what it needs only when it runs."""

import argparse
import signal
import sys
from pathlib import Path
from typing import Any


def add_commands(subparsers: Any) -> None:
    """Add the book's commands to the command line."""
    text = "run the chapters and build the book"
    build = subparsers.add_parser(
        "build",
        help=text,
        description="Run the chapters and build the book. It is the copy that you are in, or else "
        "the installed one. A run of an unedited chapter is reused while its inputs are the same. "
        "Example: coopofdma build --scenario mine.yml",
    )
    _add_out(build, "where to write the book")
    build.add_argument("--quick", action="store_true", help="build a draft, with small samples")
    build.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="CHAPTER",
        help="run this chapter alone, and keep the others' earlier runs; may be repeated",
    )
    build.add_argument(
        "--scenario", metavar="FILE", help="a YAML file with your own channel and budgets"
    )
    build.add_argument(
        "-p",
        action="append",
        default=[],
        nargs=2,
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter in every chapter that has it; may be repeated",
    )
    build.add_argument("--fresh", action="store_true", help="reuse no earlier run of a chapter")
    build.add_argument(
        "--check",
        action="store_true",
        help="run every chapter, and fail if a figure or verdict differs from the reference",
    )
    build.add_argument("--pdf", action="store_true", help="also print book.pdf; needs Chromium")
    build.set_defaults(run=_build)

    text = "make the last full build the reference for build --check"
    accept = subparsers.add_parser("accept", help=text, description=f"{text.capitalize()}.")
    _add_out(accept, "where that build is")
    accept.set_defaults(run=_accept)

    text = "copy the chapters into a folder, to edit and rerun them"
    copy = subparsers.add_parser("copy", help=text, description=f"{text.capitalize()}.")
    copy.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    copy.set_defaults(run=_copy)


def _add_out(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("_build"), metavar="DIR", help=f"{text} (default: _build)"
    )


def _build(args: argparse.Namespace) -> int:
    from ..builder.build import build
    from ..builder.run import BuildError
    from ..builder.source import find_source

    # These signals then stop the kernels and clear up, as Ctrl-C does, unless nohup turned one off.
    stops = [stop for stop in signal.Signals if stop.name in ("SIGTERM", "SIGHUP")]
    heeded = [stop for stop in stops if signal.getsignal(stop) != signal.SIG_IGN]
    usual = {stop: signal.signal(stop, _interrupt) for stop in heeded}
    try:
        drift = build(
            find_source(),
            args.out,
            quick=args.quick,
            only=args.only,
            parameters=dict(args.parameters),
            scenario=args.scenario,
            fresh=args.fresh,
            check=args.check,
            pdf=args.pdf,
        )
    except BuildError as error:
        print(f"{error}\nThe book in {args.out} was not changed.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("The build was interrupted. The last book is still whole.", file=sys.stderr)
        return 130
    finally:
        for stop, handler in usual.items():
            signal.signal(stop, handler)
    print(f"The book is at {args.out / 'html' / 'index.html'}")
    if args.pdf:
        print(f"The PDF is at {args.out / 'book.pdf'}")
    if drift:
        advice = "If the change is meant, run `coopofdma accept` after a full build."
        print("The build differs from the reference:", *drift, sep="\n  ", file=sys.stderr)
        print(advice, file=sys.stderr)
        return 1
    if args.check:
        print("The figures and verdicts agree with the reference.")
    return 0


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # a terminal that closes sends its signal twice
    raise KeyboardInterrupt


def _accept(args: argparse.Namespace) -> int:
    from ..builder.check import REFERENCE, accept
    from ..builder.source import INSTALLED, find_source

    source = find_source()
    if source == INSTALLED:
        raise ValueError(
            "The installed book cannot be changed. Make your own with `coopofdma copy DIR`."
        )
    accept(args.out, source / REFERENCE)
    print(f"Wrote {source / REFERENCE}")
    return 0


def _copy(args: argparse.Namespace) -> int:
    from ..builder.source import copy_source, find_source

    copy_source(find_source(), args.folder)
    print(f"The chapters are in {args.folder / 'chapters'}.")
    print(f"Run `coopofdma build` inside {args.folder} to build that copy.")
    return 0
