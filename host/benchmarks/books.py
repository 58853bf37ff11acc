"""Ordinary books at the default lattice and tolerance, on the simulated RTL and on the CPU.

python host/benchmarks/books.py [--boards NAME ...]
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from figures import CLOCK, duration, table

import pascaline
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.simulators.build import rtl_library
from pascaline.books.samples import sample_book
from release import REPEATS, cpu_seconds, release_python


@dataclass(frozen=True)
class Book:
    title: str
    kind: str
    count: int
    greeks: bool = False

    @property
    def trades(self) -> list[dict[str, Any]]:
        return sample_book(self.kind, self.count)

    @property
    def keywords(self) -> dict[str, Any] | list[dict[str, Any]]:
        """The same trades as arrays, which leaves the reading of a book out of the CPU's time."""
        trades = self.trades
        if "dividends" in trades[0]:  # one call cannot give each trade its own dates
            return trades
        keywords = {name: value for name, value in trades[0].items() if name != "id"}
        for name in keywords.keys() & {"spot", "vol", "rate", "maturity", "correlation"}:
            if not isinstance(keywords[name], dict):  # the trades share a curve
                keywords[name] = np.squeeze([trade[name] for trade in trades]).tolist()
        return keywords | {"greeks": self.greeks}


BOOKS = (
    Book("One-asset American puts", "1-american", 2000),
    Book("The same, with Greeks", "1-american", 400, greeks=True),
    Book("One-asset American puts, rate curve", "1-curve", 1000),
    Book("One-asset American puts, cash dividends", "1-dividends", 200),
    Book("One-asset down-and-out calls", "1-barrier", 1000),
    Book("Two-asset American puts on the minimum", "2-american-min", 128),
    Book("Two-asset American basket puts", "2-american-basket", 128),
    Book("Two-asset European puts on the minimum", "2-european-min", 128),
    Book("Three-asset European basket puts", "3-european-basket", 32),
    Book("Three-asset American puts on the minimum", "3-american-min", 32),
)


@dataclass(frozen=True)
class Run:
    """All but the last two are for one trade."""

    cycles: float
    words: float
    host_seconds: float
    converged: float  # a share of the trades
    gap: float  # the largest from the `cpu` backend, in tolerances


def simulated(book: Book, board: str) -> Run:
    """Through the command, in a process of its own, as a user would run it."""
    trades = book.trades
    rtl_library(BOARDS[board])
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder) / "stats.json"
        command = [sys.executable, "-m", "pascaline", "price", "-", "--format", "jsonl"]
        command += ["--backend", "rtl", "--board", board, "--stats", str(stats)]
        done = subprocess.run(
            command + ["--greeks"] * book.greeks,
            input="".join(json.dumps(trade) + "\n" for trade in trades),
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        used = json.loads(stats.read_text())
    results = [json.loads(line) for line in done.stdout.splitlines()]
    spots = np.array([trade["spot"] for trade in trades])
    tolerance = spots.max(axis=1) * (1e-5 if spots.shape[1] < 3 else 1e-4)
    gaps = np.abs([r["price"] for r in results] - pascaline.price_book(trades).price) / tolerance
    if not gaps.max() <= 2:
        raise SystemExit(f"{book.title}: the RTL and the CPU differ by {gaps.max():.2g} tolerances")
    converged = np.mean([r["converged"] and r.get("greeks_converged", True) for r in results])
    each = (used[name] / book.count for name in ("cycles", "words_sent", "host_seconds"))
    return Run(next(each), next(each), next(each), float(converged), float(gaps.max()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", nargs="+", choices=BOARDS, default=list(BOARDS))
    boards, release = parser.parse_args().boards, release_python()
    times, details, sizes = [], [], []
    for book in BOOKS:
        runs = (simulated(book, boards[0]) for _ in range(REPEATS))
        first = min(runs, key=lambda run: run.host_seconds)
        others = [simulated(book, board) for board in boards[1:]]
        now, share = cpu_seconds(sys.executable, book.keywords) / book.count, "it has no curves"
        if book.kind != "1-curve":
            share = f"{first.host_seconds * book.count / cpu_seconds(release, book.keywords):.3f}"
        fabric = first.cycles / CLOCK
        seconds = fabric, first.host_seconds, fabric + first.host_seconds, now
        times.append((book.title, f"{first.cycles:,.0f}", *map(duration, seconds)))
        checks = f"{first.converged:.1%}", f"{first.gap:.2f}", f"{first.words:,.0f}"
        details.append((book.title, f"{book.count:,}", *checks, share))
        gains = (f"{first.cycles / run.cycles:.2f}x, {run.converged:.1%}" for run in others)
        sizes.append((book.title, *gains))

    heads = "Simulated cycles", "Projected at 100 MHz", "Host", "Both together", "`cpu`, one core"
    table((f"A trade on a {boards[0]}", *heads), *times)
    checked = "Trades", "Converged", "Furthest from `cpu`, in tolerances", "Words sent a trade"
    table(("The same runs", *checked, "Host, over release 0.1.0's `cpu`"), *details)
    if boards[1:]:
        table((f"Speed a cycle over a {boards[0]}, and share converged", *boards[1:]), *sizes)


if __name__ == "__main__":
    main()
