"""A short cut past the checks for a single call or put whose every number is plainly usual."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pascaline.trades.batch import Contract, Market, Trades
from pascaline.trades.limits import MAX_GROWTH
from pascaline.trades.schema import FIELDS

_NUMBERS = ("spot", "vol", "dividend_yield", "rate", "maturity", "strike")
_NAMES = frozenset((*_NUMBERS, "right", "exercise"))
_USUAL = [(name, FIELDS[name].default or 0.0, *FIELDS[name].safe) for name in _NUMBERS]
_NEEDED = frozenset(name for name in _NAMES if FIELDS[name].required)
_TYPES = (float, int, np.float64)


def plain_option(fields: Mapping[str, Any]) -> Trades | None:
    """What `checks.checked` would give, or None if it might have anything to say or to do."""
    if not _NEEDED <= fields.keys() <= _NAMES:
        return None
    right, exercise = fields["right"], fields.get("exercise", "european")
    if type(right) is not str or right not in ("call", "put"):
        return None
    if type(exercise) is not str or exercise not in ("european", "american"):
        return None
    numbers = []
    for name, default, low, high in _USUAL:
        number = fields.get(name, default)
        if type(number) not in _TYPES or not low <= number <= high:
            return None
        numbers.append(number)
    _, _, paid, rate, maturity, strike = numbers
    if strike < 0 or math.hypot(paid, rate) * maturity > MAX_GROWTH:
        return None
    row = np.array([*numbers, 0.0, 1.0, 1.0, 1.0], float)
    by_asset = row.reshape(-1, 1, 1)
    contract = Contract(
        maturity=row[4:5],
        payoff="vanilla",
        right=right,
        strike=row[5:6],
        strikes=by_asset[6],
        weights=by_asset[7],
        cash=row[8:9],
        exercise=exercise,
        exercise_times=np.empty((1, 0)),
    )
    return Trades(contract, Market(by_asset[0], by_asset[1], by_asset[2], by_asset[9:], row[3:4]))
