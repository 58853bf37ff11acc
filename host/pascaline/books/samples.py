"""Seeded books of ordinary trades, for `pascaline doctor --bench` and the project's benchmarks."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import Any

Trade = dict[str, Any]
Draw = Callable[[float, float], float]

_AMERICAN = {"right": "put", "exercise": "american"}
_DOWN_AND_OUT = {"asset": 0, "direction": "down", "knock": "out", "level": 75}
_CURVE = {
    "times": [1 / 12, 0.25, 0.5, 0.75, 1, 2],
    "values": [0.03, 0.032, 0.035, 0.036, 0.038, 0.04],
}
_LISTED_CURVE = {
    "times": [1 / 12, 0.25, 0.5, 1, 2, 5],
    "values": [0.045, 0.0435, 0.042, 0.04, 0.038, 0.0385],
}
#: The days to each of a listed share's expiries, at the least. Each has ten strikes.
_EXPIRIES = (7, 21, 42, 70, 105, 161, 252, 371, 525, 735)
_QUARTER = 91

#: Each kind's number of assets, and the terms that its trades share.
KINDS: dict[str, tuple[int, Trade]] = {
    "1-american": (1, _AMERICAN),
    "1-curve": (1, {**_AMERICAN, "rate": _CURVE}),
    "1-dividends": (1, _AMERICAN),
    "1-barrier": (1, {"right": "call", "barriers": [_DOWN_AND_OUT]}),
    "2-american-min": (2, {"payoff": "min", **_AMERICAN}),
    "2-american-basket": (2, {"payoff": "basket", **_AMERICAN}),
    "2-european-min": (2, {"payoff": "min", "right": "put"}),
    "3-american-min": (3, {"payoff": "min", **_AMERICAN}),
    "3-european-basket": (3, {"payoff": "basket", "right": "put"}),
}
#: Kinds whose trades each have their own dates, as real ones do.
DATED_KINDS = (
    "1-listed",
    "1-bermudan",
    "1-daily-barrier",
    "2-bermudan-min",
    "2-american-dividends",
    "3-daily-knock-in",
)


def sample_book(kind: str, count: int, seed: int = 0) -> list[Trade]:
    """`count` trades of a kind in `KINDS` or `DATED_KINDS`.

    A book is the same on every machine, and a longer one begins with the shorter.
    """
    draw = random.Random(f"{kind} {seed}").uniform
    if kind in DATED_KINDS:
        trades: list[Trade] = []
        while len(trades) < count:
            trades += _chain(draw) if kind == "1-listed" else [_dated(kind, draw)]
        return [{"id": f"t{number}", **trade} for number, trade in enumerate(trades[:count])]
    assets, terms = KINDS[kind]
    book = [
        {"id": f"t{number}", **_market(draw, assets, (91, 547), 0), **terms}
        for number in range(count)
    ]
    if kind == "1-dividends":
        for number, trade in enumerate(book):
            own = random.Random(f"{number} {seed}").uniform
            trade["dividends"] = _until(_quarterly(own, trade["spot"][0]), trade["maturity"])
    return book


def _market(draw: Draw, assets: int, days: tuple[int, int], least_correlation: float) -> Trade:
    return {
        "spot": [round(draw(85, 115), 2) for _ in range(assets)],
        "vol": [round(draw(0.15, 0.4), 3) for _ in range(assets)],
        "rate": round(draw(0.01, 0.06), 4),
        "maturity": round(draw(*days)) / 365,
        "strike": 100,
        **({"correlation": round(draw(least_correlation, 0.7), 2)} if assets > 1 else {}),
    }


def _quarterly(draw: Draw, spot: float) -> list[Trade]:
    """Three years of cash dividends that yield 1% to 5%, from a first date of the share's own."""
    amount = round(spot * draw(0.01, 0.05) / 4, 2)
    days = range(int(draw(1, _QUARTER)), 3 * 365, _QUARTER)
    return [{"time": day / 365, "amount": amount} for day in days]


def _until(dividends: list[Trade], maturity: float, **terms: int) -> list[Trade]:
    return [{**terms, **each} for each in dividends if each["time"] < maturity]


def _dated(kind: str, draw: Draw) -> Trade:
    """A put, on the minimum if there are several assets."""
    assets = int(kind[0])
    trade = _market(draw, assets, (365 if assets == 3 else 183, 730), 0.2)
    trade |= {"right": "put"} | ({"payoff": "min"} if assets > 1 else {})
    if "bermudan" in kind:
        days = range(round(365 * trade["maturity"]), 0, -_QUARTER)
        trade["exercise"] = [day / 365 for day in reversed(days)]
    elif "dividends" in kind:
        trade |= {"exercise": "american", "dividends": []}
        for asset, spot in enumerate(trade["spot"]):
            trade["dividends"] += _until(_quarterly(draw, spot), trade["maturity"], asset=asset)
    else:
        knock = "in" if "knock-in" in kind else "out"
        daily = {"knock": knock, "level": round(draw(60, 80)), "monitoring": "daily"}
        trade["barriers"] = [{**_DOWN_AND_OUT, "asset": asset, **daily} for asset in range(assets)]
    return trade


def _chain(draw: Draw) -> list[Trade]:
    """A hundred American calls and puts on one share, with a skew and a fee for borrowing it."""
    spot, level = round(draw(50, 350), 2), draw(0.18, 0.45)
    share = {"spot": [spot], "rate": _LISTED_CURVE, "dividend_yield": [round(draw(0, 0.01), 4)]}
    dividends, chain = _quarterly(draw, spot), []
    for days in _EXPIRIES:
        maturity = (days + int(draw(0, 7))) / 365
        paid = _until(dividends, maturity, asset=0)
        for _ in range(10):
            deviations = draw(-1.5, 1.5)
            option = {
                "vol": [round(level * (1 - 0.1 * deviations + 0.02 * deviations**2), 4)],
                "maturity": maturity,
                "exercise": "american",
                "right": "call" if draw(0, 1) < 0.5 else "put",
                "strike": round(spot * math.exp(deviations * level * math.sqrt(maturity)), 1),
            }
            chain.append(share | option | ({"dividends": paid} if paid else {}))
    return chain
