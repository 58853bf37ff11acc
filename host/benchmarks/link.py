"""Project each book's trades a second for a PYNQ-Z2 that plans for itself, and behind a laptop.

python host/benchmarks/link.py [--arm-factor 14] [--megabytes 10] [--round-trip 1] [--only KIND ...]

A book is priced once on the RTL, which gives each packet's reply and cycles. It is then priced with
those replies played back, on a clock that counts the host's own time, and the waits that a link and
a fabric would cause.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
import warnings
from collections import deque
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from figures import CLOCK, table

import pascaline
from pascaline.arrays import Ints
from pascaline.backends import BACKENDS
from pascaline.backends.accelerator import AcceleratorBackend
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.device import Outgoing
from pascaline.backends.fpga.remote.connection import Connection
from pascaline.backends.fpga.simulators.model import rtl_device
from pascaline.backends.fpga.simulators.pynq_board import ACCESS_SECONDS
from pascaline.books import samples

Book = list[dict[str, Any]]

#: A book has about this many cycles, but neither fewer trades nor more than these.
_CYCLES, _FEWEST, _MOST = 5e6, 4, 2048
#: The fabric idles for this long between two packets. A test of the driver holds it to that.
_GAP = 7 * ACCESS_SECONDS
_CLOCKS_A_WORD = 2  # through the PYNQ-Z2's 64-bit port
_REPEATS = 3


@dataclass(frozen=True)
class Setting:
    host_factor: float = 1.0  # the planning core's time, over this machine's
    bytes_a_second: float = np.inf
    round_trip: float = 0.0
    relayed: bool = False  # the board starts each packet itself, and does not wait for the planner


class Projection:
    """A device and its link, which work out when each reply would have come."""

    board, timed = BOARDS["pynq-z2"], True

    def __init__(self, setting: Setting, replies: list[Ints]) -> None:
        self._setting, self._replies = setting, replies
        self.depth = Connection.depth if setting.relayed else 2
        self._waiting: deque[tuple[float, Outgoing]] = deque()  # each with its arrival on the board
        self._count, self._wire_free, self._fabric_free = 0, 0.0, 0.0
        self.now = self.host = self.wire = self.fabric = 0.0
        self._began = time.process_time()

    def link(self) -> nullcontext[Projection]:
        return nullcontext(self)

    def catch_up(self) -> None:
        spent = (time.process_time() - self._began) * self._setting.host_factor
        self.now, self.host = self.now + spent, self.host + spent

    def send(self, packet: Outgoing) -> None:
        self.catch_up()
        self._wire_free = max(self.now, self._wire_free) + self._carried(packet.words)
        self._waiting.append((self._wire_free + self._setting.round_trip / 2, packet))
        self._began = time.process_time()

    def receive(self) -> Ints:
        self.catch_up()
        arrival, packet = self._waiting.popleft()
        if self._count == len(self._replies):
            self._replies.append(rtl_device(self.board).exchange(packet.words, packet.most_clocks))
        reply, self._count = self._replies[self._count], self._count + 1
        cycles = spec.END.column(reply[-1:], "cycles").item()
        busy = max(cycles, _CLOCKS_A_WORD * len(packet.words)) / CLOCK
        self._fabric_free = max(arrival, self._fabric_free) + _GAP + busy
        self.fabric += busy
        back = self._fabric_free + self._setting.round_trip / 2 + self._carried(reply)
        self.now = max(self.now, back)
        if not self._setting.relayed:
            self._fabric_free = self.now
        self._began = time.process_time()
        return reply

    def _carried(self, words: Ints) -> float:
        seconds = words.nbytes / self._setting.bytes_a_second
        self.wire += seconds
        return seconds


_device: list[Projection] = []
BACKENDS["projection"] = __name__


def open_backend(board: str) -> AcceleratorBackend:
    return AcceleratorBackend("projection", _device[0])


def projected(book: Book, setting: Setting, replies: list[Ints]) -> tuple[Projection, Any]:
    """With no `replies` yet, the RTL is run to make them."""
    _device[:] = [Projection(setting, replies)]
    results = pascaline.price_book(book, backend="projection")
    _device[0].catch_up()
    return _device[0], results


def cpu_seconds(book: Book) -> float:
    began = time.process_time()
    pascaline.price_book(book)
    return time.process_time() - began


def recorded(kind: str) -> tuple[Book, list[Ints], Any]:
    """A book of about `_CYCLES`, with the RTL's replies and the results that they give."""
    count = _FEWEST
    while True:
        print(f"simulating {count:,} of {kind}", file=sys.stderr, flush=True)
        book, replies = samples.sample_book(kind, count), list[Ints]()
        run, results = projected(book, Setting(), replies)
        # It grows by steps, as a chain's first few trades say little of the rest.
        growth = min(_CYCLES / (run.fabric * CLOCK or _CYCLES), 8, _MOST / count)
        if growth < 1.5:
            return book, replies, results
        count = int(count * growth)


def row(kind: str, alone: Setting, behind: Setting) -> tuple[str, ...]:
    book, replies, first = recorded(kind)
    cpu = _rate(len(book), min(cpu_seconds(book) for _ in range(_REPEATS)))
    if len(first.errors) == len(book):
        return f"`{kind}`", f"{len(book):,}", "refused", "", "refused", "", "", cpu
    count = len(book) - len(first.errors)
    best = []
    for setting in (alone, behind):
        runs = [projected(book, setting, replies) for _ in range(_REPEATS)]
        if any(results.price.tobytes() != first.price.tobytes() for _, results in runs):
            raise SystemExit(f"{kind}: the packets were not those whose replies were recorded")
        best.append(min((run for run, _ in runs), key=lambda run: run.now))
    cells = [text for r in best for text in (_rate(count, r.now), f"{r.fabric / r.now:.0%}")]
    parts = {"laptop": best[1].host, "link": best[1].wire, "fabric": best[1].fabric}
    trades = f"{count:,} of {len(book):,}" if first.errors else f"{count:,}"
    return f"`{kind}`", trades, *cells, max(parts, key=parts.__getitem__), cpu


def _rate(count: int, seconds: float) -> str:
    """To two figures, which is more than the assumptions bear."""
    return f"{float(f'{count / seconds:.2g}'):,g}"


def main() -> None:
    kinds = [*samples.KINDS, *samples.DATED_KINDS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--arm-factor", type=float, default=14, help="the ARM's time, over this machine's")
    add("--megabytes", type=float, default=10, help="that the link carries in a second")
    add("--round-trip", type=float, default=1, help="in milliseconds")
    add("--only", nargs="+", choices=kinds, default=kinds)
    given = parser.parse_args()
    os.environ["PASCALINE_THREADS"] = "1"
    warnings.simplefilter("ignore", pascaline.PascalineWarning)
    alone = Setting(given.arm_factor)
    behind = Setting(1, given.megabytes * 1e6, given.round_trip / 1e3, relayed=True)
    print(
        f"Assumed: the board's ARM takes {given.arm_factor:g} times as long as the core here, "
        f"and the link carries {given.megabytes:g} MB/s with a round trip of {given.round_trip:g} "
        f"ms. The fabric runs at {CLOCK / 1e6:g} MHz, and idles {_GAP * 1e3:g} ms a packet.\n"
    )
    heads = "Book", "Trades", "Board alone", "Fabric busy", "Behind a laptop", "Fabric busy"
    table((*heads, "Busiest part", "`cpu`, one core"), *(row(k, alone, behind) for k in given.only))


if __name__ == "__main__":
    main()
