"""A barrier that is watched all the time, and lies between two nodes.

A value's distance from the barrier's own falls to zero along a line. The node beyond the barrier
stands too high on that line, so a step leaves too much in the first node inside. A share of the
barrier's rule there takes away just that much.
"""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Floats, changed
from pascaline.plan import Rule, by_date


def partly(rule: Rule, origin: Floats, spacing: Floats, variance: Floats, ends: Floats) -> Rule:
    """From the barrier's `rule`, and its asset's nodes as (trades, 1).

    Each run of steps has its `variance` in nodes, and `ends` on some level.
    """
    (bound,) = rule.region
    assert rule.until is not None
    level = by_date(bound.level, len(origin))
    place = bound.side * (level - origin) / spacing
    inside = place + 1 - np.ceil(place - 1e-6)
    excess = variance / 2 * np.maximum(1 - inside, 0.0)
    first = np.maximum(rule.at, ends - np.diff(ends, prepend=0.0))
    last = np.minimum(rule.until, ends) - 1
    return changed(
        rule,
        at=np.where(first <= last, first, np.nan),
        until=last,
        region=(changed(bound, level=level - bound.side * spacing * (inside + 0.5)),),
        share=excess / (inside + excess),
    )
