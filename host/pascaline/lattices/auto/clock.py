"""Curves on a tree of equal steps, by a change of clock.

If the assets' variances accrue in proportion, steps of equal variance all have one stencil. The
tree is then that of the flat market with the same law at expiry, and keeps all that makes that one
converge smoothly. Only the drift and the discount differ: each piece of the curves is a segment,
and so is each step in which a curve bends.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.lattices.auto.axes import is_digital
from pascaline.lattices.auto.ridges import has_ridges
from pascaline.plan import Plan, Segment
from pascaline.trades.batch import Trades
from pascaline.trades.curves import Curve
from pascaline.trades.forwards import bends_of, growth_to, interest_to, pieces_of, variance_ratios

#: Where the variance accrues more slowly than this, a step would be too long for exercise.
_SLOWEST = 0.2


def has_clock(trades: Trades) -> Bools:
    """The Americans whose curves need no levels of their own."""
    plain = trades.exercise == "american" and trades.contract.exercise_start is None
    pinned = trades.barriers or trades.dividends or is_digital(trades) or has_ridges(trades)
    if trades.curves is None or pinned or not plain:
        return np.zeros(len(trades), dtype=bool)
    if not any(trades.curves.vol):
        return np.ones(len(trades), dtype=bool)
    middles, lengths = pieces_of(trades)
    ratios = variance_ratios(trades, middles)
    alike = (np.ptp(ratios, axis=2) < 1e-9) & (ratios[:, :, 0] > _SLOWEST)
    return np.asarray((alike | (lengths == 0)).all(axis=1))


def on_clock(trades: Trades, plan: Plan, steps: int) -> Plan:
    """A flat market's plan, along the curves. With its last level, it has `steps` steps."""
    assert trades.curves is not None
    bends, maturity = bends_of(trades), trades.maturity[:, None]
    vol = next(filter(None, trades.curves.vol), None)
    places = steps * (bends / maturity if vol is None else vol.total(bends) / vol.total(maturity))
    around = np.hstack([np.floor(places + 1e-7), np.ceil(places - 1e-7)])
    flat, *rest = plan.segments
    ends = np.sort(np.minimum(around, flat.steps), axis=1).astype(np.int64)
    levels = np.pad(ends, ((0, 0), (1, 1)), constant_values=(0, flat.steps))
    times, counts = _times_at(trades, levels / steps), np.diff(levels)
    discount = np.diff(interest_to(trades.market, times)) / np.maximum(counts, 1)
    growth = np.diff(growth_to(trades.market, times), axis=1) / np.maximum(counts, 1)[:, :, None]
    drift = growth + (flat.drift - trades.carry * maturity / steps)[:, None]
    used = np.flatnonzero(counts.any(axis=0)).tolist() or [0]
    segments = [
        Segment(int(counts[0, i]), flat.stencils, drift[:, i], discount[:, i]) for i in used
    ]
    later = np.zeros((len(plan), 1)) + [segment.steps for segment in rest]
    return replace(plan, segments=(*segments, *rest), counts=np.hstack([counts[:, used], later]))


def _times_at(trades: Trades, shares: Floats) -> Floats:
    """When each of these shares of the variance to expiry has accrued, (trades, shares)."""
    assert trades.curves is not None
    maturity, vol = trades.maturity[:, None], next(filter(None, trades.curves.vol), None)
    if vol is None:
        return shares * maturity
    inverse = Curve(vol.totals, 1 / np.maximum(vol.values**2, 1e-300), 1)
    # A curve may stand still from expiry on, and its inverse has no value there.
    return np.where(shares < 1, inverse.total(shares * vol.total(maturity)), maturity)
