"""Seeded books of ordinary trades, for `pascaline doctor --bench` and the project's benchmarks."""

from __future__ import annotations

import random
from typing import Any

_AMERICAN = {"right": "put", "exercise": "american"}
_DOWN_AND_OUT = {"asset": 0, "direction": "down", "knock": "out", "level": 75}
_CURVE = {
    "times": [1 / 12, 0.25, 0.5, 0.75, 1, 2],
    "values": [0.03, 0.032, 0.035, 0.036, 0.038, 0.04],
}

#: Each kind's number of assets, and the terms that its trades share.
KINDS: dict[str, tuple[int, dict[str, Any]]] = {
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


def sample_book(kind: str, count: int, seed: int = 0) -> list[dict[str, Any]]:
    """`count` trades of a kind in `KINDS`, each with its own market and maturity.

    A book is the same on every machine, and a longer one begins with the shorter.
    """
    assets, terms = KINDS[kind]
    draw = random.Random(f"{kind} {seed}").uniform
    book = [
        {
            "id": f"t{number}",
            "spot": [round(draw(85, 115), 2) for _ in range(assets)],
            "vol": [round(draw(0.15, 0.4), 3) for _ in range(assets)],
            "rate": round(draw(0.01, 0.06), 4),
            "maturity": round(draw(91, 547)) / 365,
            "strike": 100,
            **({"correlation": round(draw(0, 0.7), 2)} if assets > 1 else {}),
            **terms,
        }
        for number in range(count)
    ]
    if kind == "1-dividends":
        for number, trade in enumerate(book):
            trade["dividends"] = _quarterly(trade, random.Random(f"{number} {seed}"))
    return book


def _quarterly(trade: dict[str, Any], chance: random.Random) -> list[dict[str, float]]:
    """Cash dividends up to expiry that yield 1% to 5%, from a first date of the share's own."""
    amount = round(trade["spot"][0] * chance.uniform(0.01, 0.05) / 4, 2)
    days = range(int(chance.uniform(1, 91)), round(365 * trade["maturity"]), 91)
    return [{"time": day / 365, "amount": amount} for day in days]
