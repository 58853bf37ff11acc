"""The subcommands. Each is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import contextlib
import gc
import os
import sys
from collections.abc import Sequence

from pascaline import __version__
from pascaline.cli import doctor, implied, price, reproduce, serve
from pascaline.errors import PascalineError
from pascaline.support.tables import printable

#: The first line of a module's docstring is its summary; the rest follows the options in `--help`.
COMMANDS = {
    "price": price,
    "implied": implied,
    "reproduce": reproduce,
    "doctor": doctor,
    "serve": serve,
}

_BROKEN_PIPE = 141


def run(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="pascaline",
        description="Option prices on recombining trees, on a CPU or an FPGA.",
        epilog="Example: pascaline price book.csv -o priced.csv",
    )
    parser.add_argument("--version", action="version", version=f"pascaline {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary, _, rest = (module.__doc__ or "").partition("\n")
        module.add_arguments(
            commands.add_parser(
                name,
                help=summary,
                description=summary,
                epilog=rest.strip("\n"),
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
        )
    arguments = parser.parse_args(argv)
    # A book makes millions of short-lived lists, and searching them for cycles is wasted time.
    gc.set_threshold(50_000)
    try:
        status: int = COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _drop_output()
        return _BROKEN_PIPE
    except (PascalineError, OSError, MemoryError) as error:
        _drop_output()
        reason = "there is too little free memory" if isinstance(error, MemoryError) else error
        with contextlib.suppress(OSError):
            print("pascaline:", *map(printable, str(reason).splitlines()), file=sys.stderr)
        return 2
    return status


def _drop_output() -> None:
    """If standard output cannot take what is left, Python must not try it again on the way out."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
