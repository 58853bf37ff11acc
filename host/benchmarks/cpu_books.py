"""Ordinary work at the default tolerance on one thread, beside QuantLib's best engine for it.

python host/benchmarks/cpu_books.py [--only books hard]

It prints Markdown tables. docs/cpu.md has the method.
"""

from __future__ import annotations

import argparse
import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cpu_peers as peers
import numpy as np
from cpu import race, shown  # which also sets one thread
from cpu_peers import Trade

import pascaline
from pascaline.books.samples import sample_book
from pascaline.support.tables import markdown_lines

#: A peer's settings by name, from the cheapest up.
Settings = dict[str, Callable[[Trade], float]]
Row = tuple[str, str, str, str, str]

_GREEKS = ("delta", "gamma", "vega", "rho")
_PUT: Trade = dict(spot=100.0, vol=0.2, rate=0.05, maturity=1, right="put", strike=100)
_PUT["exercise"] = "american"
_MAX_PUT = _PUT | dict(spot=[40] * 3, vol=[0.2, 0.3, 0.5], correlation=0, payoff="max")
_MAX_PUT |= dict(maturity=1 / 12)
_BASKET = _PUT | dict(spot=[100, 25, 90], vol=[0.4, 0.5, 0.25], dividend_yield=[0.02, 0.035, 0.08])
_BASKET |= dict(rate=0.1, maturity=273 / 365, payoff="basket", weights=[1, -2, -1], strike=-30)
_BASKET["correlation"] = [[1, 0.2, 0.6], [0.2, 1, -0.3], [0.6, -0.3, 1]]
_TOUCH = _PUT | dict(spot=1.1, vol=0.08, dividend_yield=0.02, rate=0.04, maturity=0.5, strike=1.15)
_TOUCH |= dict(payoff="digital", right="call", cash=1e6)
#: Each with its value and its tolerance plus that value's uncertainty. The values are from QdFp,
#: from finite differences for three assets, and from the first-passage density for the one-touch.
_HARD = (
    ("A three-year put", _PUT | dict(vol=0.4, rate=0.08, maturity=3, strike=90), 13.410831, 1e-3),
    ("A basket put on three assets, long one and short two", _BASKET, 15.198391, 1.1e-2),
    ("A put on the maximum of three, at the money", _MAX_PUT | dict(strike=40), 0.285802, 4.4e-3),
    ("The same, to be exercised today", _MAX_PUT | dict(strike=45), 5.0, 4e-3),
    ("A one-touch that pays a million", _TOUCH, 478755.483, 10.0),
)


def _row(work: str, ours: float, peer: str, theirs: float) -> Row:
    ratio = f"{theirs / ours:,.0f}" if theirs >= 100 * ours else f"{theirs / ours:.2g}"
    return work, shown(ours), peer, shown(theirs), ratio


def _arrays(trades: list[Trade]) -> Trade:
    """A book as the keywords of one call."""
    keywords = {name: value for name, value in trades[0].items() if name != "id"}
    for name in keywords.keys() & {"spot", "vol", "rate", "maturity"}:
        keywords[name] = np.squeeze([trade[name] for trade in trades])
    if "correlation" in keywords:
        one = np.eye(len(trades[0]["spot"]))
        keywords["correlation"] = np.array([np.where(one, 1, t["correlation"]) for t in trades])
    return keywords


def _qdfp() -> Settings:
    schemes = ("fast", "accurate", "highPrecision")
    return {f"QdFp, {scheme}": peers.QdFp(scheme).price for scheme in schemes}


def _grids(*settings: tuple[int, int]) -> Settings:
    return {
        f"Fdndim, grid {grid}, {steps} steps": functools.partial(
            peers.finite_differences, grid=grid, steps=steps
        )
        for grid, steps in settings
    }


def cheapest(settings: Settings, cases: list[tuple[Trade, float, float]]) -> tuple[str, float]:
    """The first setting that is within each case's tolerance of its value, and its time a trade."""
    for name, peer in settings.items():
        times = []
        for trade, value, within in cases:
            call = functools.partial(peer, trade)
            ((seconds, price),) = race(call, rounds=5 if len(cases) >= 20 else 1)
            times.append(seconds)
            if abs(price - value) > within:
                break
        else:
            return name, sum(times) / len(times)
    return f"{name}, and still outside the tolerance", sum(times) / len(times)


def _book(
    work: str,
    kind: str,
    count: int,
    sample: int,
    settings: Settings,
    tolerance: float | None = None,
) -> Row:
    """The peer takes its cheapest setting that meets our tolerance on the first `sample` trades."""
    trades = sample_book(kind, count)
    some, keywords = trades[:sample], _arrays(trades)
    share = 1e-5 if len(trades[0]["spot"]) < 3 else 1e-4
    allowed = [tolerance or share * max(trade["spot"]) for trade in some]
    exact = pascaline.price_book(some, tolerance=min(allowed) / 5).price
    cases = list(zip(some, exact, allowed, strict=True))
    name, theirs = cheapest(settings, cases)
    ((ours, result),) = race(lambda: pascaline.price(**keywords, tolerance=tolerance))
    if not (result.converged.all() and (abs(result.price[:sample] - exact) <= allowed).all()):
        sys.exit(f"{work}: a price is not converged, or is outside the tolerance")
    return _row(work, ours / count, name, theirs)


def _alone() -> Iterator[Row]:
    fast, put = peers.QdFp("fast"), _PUT | dict(spot=[100.0], vol=[0.2])
    quote = peers.QdFp("highPrecision").price(put)
    unknown = {name: value for name, value in _PUT.items() if name != "vol"}
    for work, ours, peer, theirs, value, within in (
        (
            "One American put, alone",
            lambda: pascaline.price(**_PUT),
            "QdFp, fast",
            lambda: fast.price(put),
            *(quote, 1e-3),
        ),
        (
            "Its implied vol, alone",
            lambda: pascaline.implied_vol(price=quote, **unknown),
            "Brent over QdFp, fast",
            lambda: fast.implied_vol(put, quote),
            *(0.2, 3e-5),
        ),
    ):
        timed = race(*[ours] * 10, *[theirs] * 10, rounds=20)
        if any(abs(float(result) - value) > within for _, result in timed):
            sys.exit(f"{work}: an answer is more than {within:g} from {value:g}")
        seconds = [each for each, _ in timed]
        yield _row(work, min(seconds[:10]), peer, min(seconds[10:]))


def _greeks() -> Row:
    """The peer takes its cheapest scheme that agrees with 99% of our Greeks, to 0.5% or 1e-4."""
    trades = sample_book("1-american", 400)
    keywords = _arrays(trades)
    ((ours, result),) = race(lambda: pascaline.price(**keywords, greeks=True), rounds=3)
    found = np.column_stack([getattr(result, name) for name in _GREEKS])
    for scheme in ("fast", "accurate"):
        peer = peers.QdFp(scheme).greeks
        ((theirs, right),) = race(lambda: np.array([*map(peer, trades)]), rounds=2)  # noqa: B023
        agreed = (abs(found - right) <= np.maximum(0.005 * abs(right), 1e-4)).all(axis=1).mean()
        if agreed >= 0.99:
            name = f"QdFp, {scheme}, seven prices"
            return _row("American puts with Greeks", ours / len(trades), name, theirs / len(trades))
    sys.exit(f"only {agreed:.1%} of the Greeks agree with QdFp's")


def books() -> Iterator[tuple[str, ...]]:
    yield "Work, a trade", "Pascaline", "QuantLib's best engine", "Its time", "Its time over ours"
    yield from _alone()
    yield _book("A book of American puts", "1-american", 2000, 200, _qdfp())
    yield _book("The same, to 1e-5", "1-american", 100, 20, _qdfp(), 1e-5)
    yield _greeks()
    plane = _grids((50, 100), (70, 200), (100, 400), (140, 800))
    yield _book("American puts on the minimum of two", "2-american-min", 128, 2, plane)
    yield _book("American basket puts on two", "2-american-basket", 128, 2, plane)
    closed: Settings = {"Stulz's formula": peers.stulz}
    yield _book("European puts on the minimum of two", "2-european-min", 128, 32, closed)
    space = _grids((20, 50), (30, 100), (40, 200))
    yield _book("American puts on the minimum of three", "3-american-min", 16, 2, space)
    choi: Settings = {
        f"Choi, lambda {n}": functools.partial(peers.choi, fineness=n) for n in (2, 3, 5, 10, 20)
    }
    yield _book("European basket puts on three", "3-european-basket", 32, 32, choi)


def hard() -> Iterator[tuple[str, ...]]:
    yield "A hard American, alone", "Steps", "Error", "Its estimate", "Time"
    for name, trade, value, within in _HARD:
        call: Callable[[], Any] = functools.partial(pascaline.price, **trade)
        ((seconds, result),) = race(call, rounds=2)
        if not (result.converged and abs(result.price - value) <= within):
            sys.exit(f"{name}: {result.price} is not converged, or is not {value}")
        errors = f"{abs(result.price - value):.0e}", f"{result.error_estimate:.0e}"
        yield name, f"{result.steps:,}", *errors, shown(seconds)


def main() -> None:
    sections = {"books": books, "hard": hard}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    warnings.filterwarnings("ignore", ".*the Greeks did not settle")  # their agreement is checked
    for name in parser.parse_args().only:
        right = (1, 3, 4) if name == "books" else (1, 2, 3, 4)
        print(*markdown_lines(list(sections[name]()), right=right), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
