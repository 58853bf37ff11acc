"""Pass packets between an accelerator here and a machine that prices with --backend remote.

For a board named ssh://HOST, that machine starts this command itself, with --stdio.

examples:
  pascaline serve --backend rtl --socket /tmp/board.sock &
  pascaline price book.csv --backend remote --board unix:/tmp/board.sock
"""

from __future__ import annotations

import argparse
import functools
import signal
import sys

from pascaline.backends import open_device
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.remote import server
from pascaline.backends.pynq import this_board
from pascaline.errors import UsageError

_BACKENDS = ("pynq", "pynq-sim", "rtl", "golden")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, backends = parser.add_argument, ", ".join(_BACKENDS)
    add(
        "--backend",
        metavar="B",
        choices=_BACKENDS,
        default="pynq",
        help=f"{backends} (default: pynq)",
    )
    add("--board", metavar="NAME", help=f"{', '.join(BOARDS)} (default: this board, or pynq-z2)")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--socket", metavar="PATH", help="listen at a Unix socket that only you can open")
    add("--stdio", action="store_true", help="serve one client, on standard input and output")


def run(arguments: argparse.Namespace) -> int:
    board = arguments.board or this_board() or "pynq-z2"
    device = functools.cache(lambda: open_device(arguments.backend, board))
    if arguments.stdio and sys.stdout.isatty():
        raise UsageError("--stdio: frames cannot pass through a terminal; run it by ssh -T")
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(stop, lambda *_: sys.exit())  # so that the device is left quiet
    if arguments.stdio:
        server.serve_stdio(device)
        return 0
    size = device().board.name  # first, so that the socket exists only once it can be served
    with server.listening(arguments.socket) as listener:
        where = f"unix:{listener.getsockname()}"
        print(
            f"pascaline: serving {arguments.backend}, sized for {size}, at {where}", file=sys.stderr
        )
        server.serve_clients(listener, device())
    return 0
