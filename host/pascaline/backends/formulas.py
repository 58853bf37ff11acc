"""A plan's Python formulas, as the native code calls them."""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Floats
from pascaline.plan import Formula, Plan


def formula_values(plan: Plan, row: int, terminal: bool, buffer: bytearray) -> Floats:
    """The last level's or the payoff's, at the prices in `buffer`."""
    prices = np.frombuffer(buffer).reshape(-1, plan.assets)
    formula = plan.terminal if terminal and isinstance(plan.terminal, Formula) else plan.payoff
    values = np.empty((1, len(prices)))
    with np.errstate(all="ignore"):  # a value that is not finite becomes the trade's error
        values[0] = formula(row, prices)
    return values
