"""The `coopofdma` command: its arguments, and the exit status of each kind of failure."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import options
from .book import add_commands
from .output import tell


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # argparse would take -94dBm, or -1e-3, for an unknown option. It has no public setting
        # for what counts as a negative number, so a test watches this private one.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = _parser()
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.print_help(sys.stderr)
        return 2
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack a file name's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # Python flushes once more as it exits, and would report the same pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        tell("interrupted.")
        return 130
    except MemoryError:
        tell("there is not enough memory. Use fewer states; docs/channels.md says how many fit.")
    except OSError as error:
        tell(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except ValueError as error:
        tell(str(error))
    return 2


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="coopofdma",
        description="Optimal power control for two-user cooperative OFDMA, and its book.",
        epilog=f"examples:\n{options.EXAMPLES}\n  coopofdma build --quick\n\n{options.FORMAT}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"coopofdma {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    options.add_commands(commands.add_parser)
    add_commands(commands)
    return parser
