"""Curves on a tree of equal steps, by a change of clock.

If the assets' variances accrue in proportion, steps of equal variance all have one stencil. The
tree is then that of the flat market with the same law at expiry, and keeps all that makes that one
converge smoothly. Only the drift and the discount differ: each piece of the curves is a run,
and so is each step in which a curve bends.
"""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.lattices.auto.axes import is_digital
from pascaline.lattices.auto.ridges import has_ridges
from pascaline.plan import Segment
from pascaline.trades.batch import Trades
from pascaline.trades.curves import Curve
from pascaline.trades.forwards import (
    bends_of,
    forwards_at,
    growth_to,
    interest_to,
    pieces_of,
    variance_ratios,
)

#: Where the variance accrues more slowly than this, a step would be too long for exercise,
#: and the nodes too far apart for the rounded rule.
_SLOWEST = 0.2
#: Where a rate or a yield doubles or halves at a bend, exercise gathers on that date, which then
#: needs a level. A change of this much is too slight for that, however small the rate.
_SLIGHT = 0.002


def has_clock(trades: Trades) -> Bools:
    """The Americans whose curves need no levels of their own."""
    plain = trades.exercise == "american" and trades.contract.exercise_start is None
    pinned = trades.barriers or trades.dividends or is_digital(trades) or has_ridges(trades)
    if trades.curves is None or pinned or not plain:
        return np.zeros(len(trades), dtype=bool)
    middles, lengths = pieces_of(trades)
    forwards = forwards_at(trades.market, middles)
    rates = np.dstack([forwards.rate, forwards.rate[..., None] - forwards.carry])
    sizes = np.abs(rates)
    calm = np.abs(np.diff(rates, axis=1)) <= np.maximum(sizes[:, 1:], sizes[:, :-1]) / 2 + _SLIGHT
    suited = (calm.all(axis=2) | (lengths[:, 1:] == 0)).all(axis=1)
    if any(trades.curves.vol):
        alike = np.ptp(variance_ratios(trades, middles), axis=2) < 1e-9
        suited &= (alike | (lengths == 0)).all(axis=1) & ~stalls(trades)
    return np.asarray(suited)


def stalls(trades: Trades) -> Bools:
    """Whether some asset's variance all but stops for a time."""
    middles, lengths = pieces_of(trades)
    slow = (variance_ratios(trades, middles) < _SLOWEST).any(axis=2)
    return np.asarray((slow & (lengths > 0)).any(axis=1))


def on_clock(trades: Trades, flat: Segment) -> Segment:
    """A flat market's steps, along the curves."""
    assert trades.curves is not None
    bends, maturity = bends_of(trades), trades.maturity[:, None]
    steps = np.asarray(flat.steps)[:, None]
    vol = next(filter(None, trades.curves.vol), None)
    places = steps * (bends / maturity if vol is None else vol.total(bends) / vol.total(maturity))
    around = np.hstack([0 * steps, np.floor(places + 1e-7), np.ceil(places - 1e-7), steps])
    levels = np.sort(np.minimum(around, steps), axis=1)
    times, counts = _times_at(trades, levels / steps), np.diff(levels)
    discount = np.diff(interest_to(trades.market, times)) / np.maximum(counts, 1)
    growth = np.diff(growth_to(trades.market, times), axis=1) / np.maximum(counts, 1)[:, :, None]
    convexity = flat.drift - trades.carry * maturity / steps
    return Segment(counts, flat.stencils, growth + convexity[:, None], discount)


def _times_at(trades: Trades, shares: Floats) -> Floats:
    """When each of these shares of the variance to expiry has accrued, (trades, shares)."""
    assert trades.curves is not None
    maturity, vol = trades.maturity[:, None], next(filter(None, trades.curves.vol), None)
    if vol is None:
        return shares * maturity
    inverse = Curve(vol.totals, 1 / np.maximum(vol.values**2, 1e-300), 1)
    # A curve may stand still from expiry on, and its inverse has no value there.
    return np.where(shares < 1, inverse.total(shares * vol.total(maturity)), maturity)
