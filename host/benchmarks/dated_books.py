"""Books with dividends, exercise dates and monitoring dates, beside the release and QuantLib.

python host/benchmarks/dated_books.py [--seed N] [--only books flat growth]

It prints Markdown tables, in about four minutes once the release is installed.
"""

from __future__ import annotations

import argparse
import functools
import importlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cpu_peers as peers
import numpy as np
from cpu import race  # which also sets one thread
from cpu_books import cheapest
from cpu_peers import Trade
from figures import duration, table

from pascaline.books.samples import sample_book
from release import LATEST, ROOT, release_python, timed

# The oracles are the tests', which are in no package.
sys.path.append(str(ROOT / "tests"))
sweep = importlib.import_module("sweep")

Row = tuple[str, ...]
_PUT: Trade = dict(spot=100.0, vol=0.2, rate=0.05, maturity=1.0, right="put", strike=100.0)


@dataclass(frozen=True)
class Book:
    kind: str
    count: int
    every: int  # one trade in so many is held against a value from no tree
    peer: Callable[..., float] | None = None
    grids: tuple[tuple[int, int], ...] = ()  # the peer's points and steps, from the cheapest up


_LINE = tuple((round(100 * 2 ** (n / 2)), 50 * 2**n) for n in range(9))
_PLANE = ((50, 25), (70, 35), (100, 50), (140, 70), (200, 100), (280, 140))
BOOKS = (
    Book("1-listed", 1000, 1, peers.one_asset_differences, _LINE),
    Book("1-bermudan", 300, 1, peers.one_asset_differences, tuple((2 * n, n) for n, _ in _LINE)),
    Book("1-daily-barrier", 100, 1),
    Book("2-bermudan-min", 32, 4, peers.finite_differences, _PLANE),
    Book("2-american-dividends", 24, 6),
    Book("3-daily-knock-in", 6, 3),
)
FLAT = {"1-american": 2000, "1-barrier": 1000, "2-american-min": 128, "2-american-basket": 128}
FLAT |= {"2-european-min": 128, "3-american-min": 16, "3-european-basket": 32}


def both(function: str, *arguments: Any, **keywords: Any) -> list[dict[str, Any]]:
    """This version's best run and the release's. They take turns, to meet the same noise."""
    job = dict(keywords=keywords, repeats=1000, seconds=0.3)
    runs: dict[Any, list[dict[str, Any]]] = {sys.executable: [], release_python(LATEST): []}
    for _ in range(2):
        for python, made in runs.items():
            if not made or made[0]["seconds"] < 2:  # a long run has averaged its noise
                made.append(timed(python, function, *arguments, **job))
    return [min(made, key=lambda run: run["seconds"]) for made in runs.values()]


def _times(runs: list[dict[str, Any]], count: int) -> Row:
    now, then = (run["seconds"] / count for run in runs)
    return duration(now), duration(then), f"{then / now:.3g}"


def _quantlib(book: Book, cases: list[Trade]) -> Row:
    if not book.peer:
        return "No engine", ""
    settings: dict[str, Callable[[Trade], float]] = {
        f"{grid} points, {steps:,} steps": functools.partial(book.peer, grid=grid, steps=steps)
        for grid, steps in book.grids
    }
    few = cases[:: max(len(cases) // 19, 2)][:19]
    held = [(c, c["value"], sweep.tolerance_of(c) + c["uncertainty"]) for c in few]
    name, seconds = cheapest(settings, held)
    return name, duration(seconds)


def _row(work: str, runs: list[dict[str, Any]], flag: str, errors: list[float]) -> Row:
    """`errors` are in tolerances, of the trades that were checked and have converged."""
    shares = (np.mean([bool(r.get(flag)) for r in run["results"]]) for run in runs)
    worst = f"{max(errors):.2f} of {len(errors):,}" if errors else "None converged"
    return (
        work,
        *_times(runs, len(runs[0]["results"])),
        "{:.1%}, from {:.1%}".format(*shares),
        worst,
    )


def _errors(error: Any, cases: list[Trade], results: list[Trade], flag: str) -> list[float]:
    return [error(c, r) for c, r in zip(cases, results, strict=True) if r.get(flag)]


def _greeks(trades: list[Trade], cases: list[Trade]) -> Row:
    runs, flag = both("price_book", trades, greeks=True), "greeks_converged"
    some = [sweep.with_greeks(case) for case in cases[::11]]
    errors = _errors(sweep.greeks_error, some, runs[0]["results"][::11], flag)
    return _row("The same, with Greeks", runs, flag, errors)


def _implied(cases: list[Trade]) -> Row:
    """The error is how far the quote is from the value at the implied vol."""

    def error(case: Trade, result: Trade) -> float:
        implied = sweep.valued(sweep.terms_of(case) | dict(vol=[result["implied_vol"]]))
        return sweep.price_error(implied, dict(price=case["value"]))

    # A quote that is all but its payoff says nothing of the vol.
    cases = [c for c in cases if abs(c["value"] - abs(c["spot"][0] - c["strike"])) > 0.01]
    quotes = [sweep.terms_of(case) | dict(vol=None, price=case["value"]) for case in cases]
    runs = both("implied_book", quotes)
    errors = _errors(error, cases[::3], runs[0]["results"][::3], "converged")
    return _row("Its implied vols", runs, "converged", errors)


def books(seed: int) -> Iterator[Row]:
    times = "A trade", "The release", "Times as fast"
    checks = "Converged", "Largest error beyond the value's uncertainty, in tolerances"
    yield "Book", *times, *checks, "QuantLib's grid", "Its time"
    for book in BOOKS:
        trades = sample_book(book.kind, book.count, seed)
        cases = [sweep.valued(trade) for trade in trades[:: book.every]]
        runs = both("price_book", trades)
        errors = _errors(sweep.price_error, cases, runs[0]["results"][:: book.every], "converged")
        yield *_row(f"`{book.kind}`", runs, "converged", errors), *_quantlib(book, cases)
        if book.kind == "1-listed":
            yield *_greeks(trades, cases), "", ""
            yield *_implied(cases), "", ""


def flat(seed: int) -> Iterator[Row]:
    yield "With no dates", "A trade", "The release", "Times as fast"
    for kind, count in FLAT.items():
        yield f"`{kind}`", *_times(both("price_book", sample_book(kind, count, seed)), count)
    american = _PUT | dict(exercise="american")
    yield "One American put, alone", *_times(both("price", **american), 1)
    peer = functools.partial(peers.QdFp("fast").price, american | dict(spot=[100.0], vol=[0.2]))
    yield "The same, by QuantLib's QdFp", duration(race(peer, rounds=1000)[0][0]), "", ""


def growth(seed: int) -> Iterator[Row]:
    counts = (10, 100, 1000, 10_000)
    yield "Time, and rise in peak memory, of one put", *(f"{count:,} dates" for count in counts)
    barrier = dict(direction="down", knock="out", level=80)
    kinds: dict[str, Callable[[list[float]], Trade]] = {
        "Exercise dates": lambda times: dict(exercise=times),
        "Monitoring dates": lambda times: dict(barriers=[barrier | dict(monitoring=times)]),
        "Dividends, American": lambda times: dict(
            exercise="american", dividends=[dict(time=t, amount=3 / len(times)) for t in times]
        ),
    }
    for name, terms in kinds.items():
        cells = []
        for count in counts:
            trade = _PUT | terms([(date + 0.5) / count for date in range(count)])
            run = timed(sys.executable, "price_book", [trade], repeats=20, seconds=0.2)
            mark = "" if run["results"][0].get("converged") else ", not converged"
            cells.append(f"{duration(run['seconds'])}, {run['bytes'] / 2**20:.1f} MB{mark}")
        yield name, *cells


def main() -> None:
    sections = {"books": books, "flat": flat, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--seed", type=int, default=0, help="of the books")
    given = parser.parse_args()
    for name in given.only:
        table(*sections[name](given.seed))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
