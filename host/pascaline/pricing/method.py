"""How to price: the lattice, and its steps or the tolerance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across
from pascaline.lattices.actions import CASH_PAYOFFS
from pascaline.trades.batch import Trades

#: By the number of assets.
_DEFAULT_SHARES = {1: 1e-5, 2: 1e-5, 3: 1e-4}


@dataclass(frozen=True)
class Method:
    """How to price, whichever backend does the work."""

    lattice: str = "auto"
    steps: int | None = None
    tolerance: float | None = None
    greeks: bool = False


def tolerance_of(trades: Trades, method: Method) -> Floats:
    """Each trade's absolute tolerance: the one asked for, or a share of its largest spot.

    For a payoff of cash, the cash takes the spot's place.
    """
    if method.tolerance is not None:
        return np.full(len(trades), float(method.tolerance))
    size = trades.cash if trades.payoff in CASH_PAYOFFS else across(np.maximum, trades.spot)
    return size * _DEFAULT_SHARES.get(trades.assets, 5e-4)
