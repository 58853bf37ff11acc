"""Say which backends work here, and what each of the others needs.

On a board, or given a server's address, it also tests that accelerator against the golden model and
the CPU.

examples:
  pascaline doctor
  pascaline doctor --board ssh://xilinx@pynq --bench
  pascaline doctor --simulate --board kv260
"""

from __future__ import annotations

import argparse
import platform
from pathlib import Path

import numpy as np

from pascaline import __version__
from pascaline.backends import BACKENDS, open_backend, open_device
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.driver.pynq_import import import_pynq
from pascaline.backends.fpga.remote.address import FORMS, address_of, is_address
from pascaline.backends.fpga.simulators import tools
from pascaline.backends.pynq import on_board, this_board
from pascaline.backends.size import simulated_size
from pascaline.cli import bench, self_test
from pascaline.errors import BackendError

_SIMULATORS = {
    "hls": (tools.compiler, lambda: tools.hls_includes(Path())),
    "rtl": (tools.compiler, tools.verilator),
    "pynq-sim": (tools.compiler, tools.verilator, import_pynq),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--backend", metavar="B", choices=BACKENDS, help="look at this one alone, beside cpu")
    boards = f"{', '.join(BOARDS)}, or a server's address"
    add("--board", metavar="NAME", help=f"{boards} (default: this board, or pynq-z2)")
    add("--simulate", action="store_true", help="build and test the simulators too (minutes)")
    add("--bench", action="store_true", help="time ordinary books on the accelerator and the CPU")


def run(arguments: argparse.Namespace) -> int:
    server = address_of(arguments.board).name if is_address(arguments.board) else None
    board = (None if server else arguments.board) or this_board() or "pynq-z2"
    size = simulated_size(board).name
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"pascaline {__version__}, {versions}, {platform.machine()}, sized for {size}")
    verdicts = {}
    for backend in dict.fromkeys(["cpu", arguments.backend]) if arguments.backend else BACKENDS:
        where = server if server and backend == "remote" else board
        verdict, detail = _examine(backend, where, arguments.simulate)
        print(f"{backend:<9} {verdict:<8} {detail.removeprefix('backend: ')}", flush=True)
        verdicts[backend] = verdict
    if arguments.bench and verdicts["cpu"] == "works":
        accelerator = "remote" if server else "pynq"
        bench.report(accelerator if verdicts.get(accelerator) == "works" else None, server or board)
    return int("FAILS" in verdicts.values())


def _examine(backend: str, board: str, simulate: bool) -> tuple[str, str]:
    if backend == "remote" and not is_address(board):
        return "missing", f"no server is named; give --board {FORMS}"
    lacks = []
    for need in _SIMULATORS.get(backend, ()):
        try:
            need()
        except BackendError as error:
            lacks.append(str(error).removeprefix("backend: "))
    if lacks:
        return "missing", f"\n{'':19}".join(lacks)
    if backend in _SIMULATORS and not simulate:
        return "ready", "its tools are here; it is built at first use, or by --simulate"
    try:
        open_backend(backend, board)
        size = f"sized for {open_device(backend, board).board.name}: " if is_address(board) else ""
        return "works", size + self_test.check(backend, board)
    except BackendError as error:
        return "missing" if backend == "pynq" and not on_board() else "FAILS", str(error)
