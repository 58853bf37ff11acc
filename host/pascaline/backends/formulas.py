"""A plan's Python formulas, as the native code calls them."""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Floats
from pascaline.plan import Formula, Plan, Rule


def formula_values(plan: Plan, row: int, action: int, buffer: bytearray) -> Floats:
    """That action's own, or else the payoff's, at the prices in `buffer`."""
    prices, rule = np.frombuffer(buffer).reshape(-1, plan.assets), plan.actions[action]
    assert isinstance(rule, Rule)
    formula = rule.source if isinstance(rule.source, Formula) else plan.payoff
    values = np.empty((1, len(prices)))
    with np.errstate(all="ignore"):  # a value that is not finite becomes the trade's error
        values[0] = formula(row, prices)
    return values
