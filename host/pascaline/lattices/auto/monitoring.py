"""Let a barrier that is watched on many even dates stand as one that is watched all the time.

Between two dates the price overshoots the barrier, on average by 0.5826 of a period's deviation s,
so the barrier moves out by that much (Broadie, Glasserman and Kou, "A continuity correction for
discrete barrier options", 1997). The overshoot also has a variance, of s**2 / 4, which matters
where the payoff jumps at the barrier. It costs the first node inside the barrier a share
s**2 / (8 h**2) of that jump at expiry, where h is the spacing. What is then left falls as the
number of dates to the power 3/2, and is added to the error's estimate.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.lattices.auto.groups import split
from pascaline.trades.batch import Barrier, Trades

_OVERSHOOT = 0.5825971579  # minus zeta(1/2), over the root of two pi
#: What is left for each barrier, as a share of the sums at stake, if there were one date.
LEFT = 0.015
#: It may take up this share of the tolerance.
_SHARE = 0.6
#: In a period's deviations. Nearer to the barrier, a price is not yet the continuous one's.
_CLEARANCE = 3.0


def as_continuous(trades: Trades, allowed: Floats) -> Iterator[tuple[Ints, Trades]]:
    """Mark such barriers with their `period`, where that errs by less than is `allowed`.

    That is a share of the sums at stake.
    """
    dated = [each for each in trades.barriers if each.calendar and not each.calendar.continuous]
    plain = trades.exercise == "european" and not (trades.curves and any(trades.curves.vol))
    # A drop may carry the price across the barrier, from where the two prices are far apart.
    paying = {each.asset for each in trades.dividends} & {each.asset for each in dated}
    if not (dated and plain) or paying:
        yield np.arange(len(trades)), trades
        return
    periods = [_period(trades, barrier) for barrier in dated]
    fits = sum(LEFT * (period / trades.maturity) ** 1.5 for period in periods) <= _SHARE * allowed
    for rows, some, (marked,) in split(trades, fits[:, None]):
        own = iter(periods)
        barriers = tuple(
            replace(each, calendar=None, period=next(own)[rows])
            if marked and each.calendar and not each.calendar.continuous
            else each
            for each in some.barriers
        )
        yield rows, some.with_contract(barriers=barriers)


def _period(trades: Trades, barrier: Barrier) -> Floats:
    """NaN unless the dates run evenly from today to expiry, and the spot is clear of the level."""
    assert barrier.calendar is not None
    times, expiry = barrier.calendar.times, trades.maturity[:, None]
    even = np.minimum(times[:, :1] * np.arange(1, times.shape[1] + 1), expiry)
    period = times[:, 0]
    regular = (np.abs(times - even) < 1e-6 * times[:, :1]).all(axis=1)
    regular &= times[:, -1] > trades.maturity - 1e-6 * period
    side = 1 if barrier.direction == "up" else -1
    away = side * np.log(barrier.level / trades.spot[:, barrier.asset])
    clear = away > _CLEARANCE * trades.vol[:, barrier.asset] * np.sqrt(period)
    return np.where(regular & clear, period, np.nan)


def shifted_out(trades: Trades) -> Trades:
    """With each marked barrier where the continuous one stands."""

    def moved(barrier: Barrier) -> Barrier:
        if barrier.period is None:
            return barrier
        overshoot = _OVERSHOOT * trades.vol[:, barrier.asset] * np.sqrt(barrier.period)
        side = 1 if barrier.direction == "up" else -1
        return replace(barrier, level=barrier.level * np.exp(side * overshoot))

    return trades.with_contract(barriers=tuple(map(moved, trades.barriers)))


def left_out(trades: Trades) -> Floats | float:
    """Of the sums at stake."""
    marked = (each.period for each in trades.barriers if each.period is not None)
    return sum(LEFT * (period / trades.maturity) ** 1.5 for period in marked)
