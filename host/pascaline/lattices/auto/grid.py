"""Group trades by the shape of their trees, and work out what all of a trade's trees share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, across, any_of
from pascaline.backends import Abilities
from pascaline.lattices.auto.axes import (
    Axes,
    axes_of,
    is_digital,
)
from pascaline.lattices.auto.counts import first_steps, interval_keys, is_plain_share
from pascaline.lattices.auto.exercise import can_round, near_boundary, waiting_cost
from pascaline.lattices.auto.groups import split
from pascaline.lattices.auto.last_level import OPPOSED, Kinks, kinks_of
from pascaline.lattices.auto.on_curves import Intervals, intervals_of
from pascaline.lattices.auto.pins import Pins, pins_of
from pascaline.lattices.auto.reduction import Change, reduced
from pascaline.lattices.auto.ridges import has_ridges
from pascaline.lattices.auto.shape import (
    TAME,
    UNEVEN,
    WILD,
    Facts,
    LastLevel,
    Shape,
    shape_of,
)
from pascaline.lattices.auto.time_grid import IDLE, TimeGrid, time_grid_of, timetable_of
from pascaline.lattices.auto.turns import plane_angles
from pascaline.lattices.planning import exercisable_now, payoff_at, payoff_of
from pascaline.plan import Formula, Payoff
from pascaline.trades.batch import Trades

Parts = tuple[Trades, Axes, "Pins | None", TimeGrid, Floats]

#: The variances of a log price by expiry above which a trade's spread is wide, and wild.
_WIDE_VARIANCE, _WILD_VARIANCE = 4.0, 16.0
#: Where kinks meet, volatilities this far apart make the spread wide, and strikes uneven.
_WIDE_RATIO = 5.0
#: In deviations. A strike that is further off does not matter enough to tilt the tree towards it.
_MOST_TILT = 3.0


@dataclass(frozen=True)
class Grid:
    """Trades whose trees have one shape."""

    shape: Shape
    trades: Trades
    change: Change | None  # how `trades` stand for the ones that were asked for
    payoff: Payoff | Formula
    axes: Axes
    pins: Pins | None
    first_steps: int  # of the tree of size one, before they are shared among the intervals
    drops: Floats  # (trades, events, 2): each dividend's amount and its fraction
    lengths: Floats  # (trades, events + 1), in years
    scale: Floats  # (trades,), the size of the sums at stake
    drift: Floats  # a bound on the share of `scale` that interest and yields move by expiry
    intrinsic: Floats | None  # what exercise pays today, if it is allowed
    kinks: Kinks | None  # for a blurred last level
    moneyness: Floats | None  # for a centred tree: Black's d2
    waiting_cost: Floats | None  # for a plain American
    intervals: Intervals | None  # where the trees have a level at each bend of a curve

    def __len__(self) -> int:
        return len(self.scale)


def grids(
    trades: Trades,
    abilities: Abilities,
    steps: int | None,
    spanning: bool = False,
    like: Grid | None = None,
) -> Iterator[tuple[Ints, Grid]]:
    """Group the trades by the shape of their trees. With `steps`, the last tree has that many.

    `spanning` is for the Greeks: each asset's price can then move alone along the grid.

    With `like`, the trades are that grid's own, each several times over and slightly moved. They
    get trees like its trees, or else their differences would be those of the trees.
    """
    angles = None
    if like and like.axes.angles is not None:
        angles = like.axes.angles.repeat(len(trades) // len(like))
    for rows, some, change in reduced(trades):
        turned, near = None if angles is None else angles[rows], None
        roundable = abilities.rounds_exercise and can_round(some)
        if roundable and not like and (some.assets == 2 or (spanning and some.assets == 1)):
            near = near_boundary(some)
        if turned is None and some.assets == 2:
            turned = plane_angles(some, near)
        for middle, alike, axes in axes_of(
            some, spanning or bool(some.dividends), abilities.reach, turned
        ):
            pins = pins_of(axes.frame, axes.pinned) if axes.pinned else None
            times, drift = time_grid_of(alike), _drift(alike)
            variance = across(np.maximum, alike.vol) ** 2 * alike.maturity
            if like is None:
                total = first_steps(alike, axes.moving, pins, times, variance, drift, steps)
            else:
                total = like.first_steps
            close: Bools | bool = bool(like and like.shape.facts.near)
            if near is not None and axes.moving == some.assets:
                close = near[middle]
            keys = [
                total,
                _spread(alike, variance),
                roundable,
                close,
                *(pins.gap.T > 0 if pins else ()),
            ]
            if times.effort is not None:
                keys += interval_keys(alike, pins, times, total, steps)
            parts = (alike, axes, pins, times, drift)
            for inner, part, key in _split(parts, keys):
                yield rows[middle[inner]], _grid(*part, change, key, abilities, steps)


def _split(parts: Parts, keys: list[Any]) -> Iterator[tuple[Ints | slice, Parts, list[int]]]:
    """A key that is a plain number is the same for every trade, which is the usual case."""
    if all(isinstance(key, int) for key in keys):
        return iter([(slice(None), parts, keys)])
    table = np.empty((len(parts[0]), len(keys)), dtype=np.int64)
    for column, key in enumerate(keys):
        table[:, column] = key
    return split(parts, table)


def _drift(trades: Trades) -> Floats:
    yields = across(np.maximum, np.abs(trades.dividend_yield))
    return (yields + np.abs(trades.rate)) * trades.maturity


def _spread(trades: Trades, variance: Floats) -> Ints | int:
    wide = variance > _WIDE_VARIANCE
    if trades.assets > 1 and trades.payoff not in ("basket", "spread", "exchange", "geometric"):
        wide |= across(np.maximum, trades.vol) > _WIDE_RATIO * across(np.minimum, trades.vol)
        wide |= trades.correlation.min(axis=(1, 2)) < OPPOSED
    spread = wide.astype(np.int64) + (variance > _WILD_VARIANCE) if any_of(wide) else TAME
    if trades.payoff == "multi_strike":
        apart = trades.strikes.max(axis=1) > _WIDE_RATIO * trades.strikes.min(axis=1)
        return np.where(apart & (spread != WILD), UNEVEN, spread)
    return spread


def _grid(
    trades: Trades,
    axes: Axes,
    pins: Pins | None,
    times: TimeGrid,
    drift: Floats,
    change: Change | None,
    key: list[int],
    abilities: Abilities,
    steps: int | None,
) -> Grid:
    payoff, digital = payoff_of(trades), is_digital(trades)
    total, spread, roundable, close, *rest = key
    corridors, dated = rest[: len(axes.pinned)], rest[len(axes.pinned) :]
    slots = times.events.shape[1]
    events = tuple(kind for kind in dated[:slots] if kind != IDLE)
    even, timetable = True, None
    if dated:
        counts = tuple(dated[slots : slots + len(events) + 1])
        even = bool(dated[2 * slots + 1]) and not trades.curves
        if (rules := dated[2 * slots + 2 :]) and (trades.curves or not all(rules)):
            timetable = timetable_of(rules, len(trades.barriers), len(events))
    else:
        counts = (-(-total // 4) * 4 if any(corridors) and steps is None else total,)
    facts = Facts(
        trades.assets,
        trades.exercise,
        payoff.combine if isinstance(payoff, Payoff) else None,
        digital,
        bool(roundable),
        bool(close),
        has_ridges(trades),
        tuple((barrier.asset, barrier.knock) for barrier in trades.barriers),
        axes.moving,
        axes.pinned,
        axes.ridges,
        tuple(corridors),
        events,
        counts,
        even,
        spread,
        steps,
        abilities,
        timetable,
        bool(trades.curves) and not timetable,
        bool(trades.dividends) and _recombines(trades, axes, times),
        is_plain_share(trades),
    )
    shape = shape_of(facts)
    kinks = cost = None
    if shape.last_level in (LastLevel.BLURRED, LastLevel.BLURRED_STEP):
        assert isinstance(payoff, Payoff)
        kinks = kinks_of(trades, payoff, shape.widened)
    if shape.rounded or (facts.axes and can_round(trades)):
        assert isinstance(payoff, Payoff)
        cost = waiting_cost(trades, payoff, facts.near)
    lengths = times.shares[:, : len(counts)] * trades.maturity[:, None]
    return Grid(
        shape,
        trades,
        change,
        payoff,
        axes,
        pins,
        total,
        times.drops[:, : len(events)],
        lengths,
        _scale(trades, payoff),
        drift,
        payoff_at(payoff, trades.spot) if exercisable_now(trades) else None,
        kinks,
        _moneyness(trades, payoff) if shape.centred else None,
        cost,
        intervals_of(trades, axes, lengths) if timetable and trades.curves else None,
    )


def _recombines(trades: Trades, axes: Axes, times: TimeGrid) -> bool:
    """A pinned axis must keep its nodes on their barrier, so no drop can move them."""
    if axes.ridges or np.isin(times.events, axes.pinned).any():
        return False
    return trades.market.escrowed or not times.drops[:, :, 0][times.events >= 0].any()


def _scale(trades: Trades, payoff: Payoff | Formula) -> Floats:
    """The size of what the holder may receive, which bounds the values in the tree."""
    if not isinstance(payoff, Payoff):
        scale = across(np.maximum, trades.spot)
    elif payoff.cash is not None:
        scale = payoff.cash
    elif trades.payoff in ("basket", "spread", "exchange"):
        long = np.maximum(payoff.sign * payoff.weights, 0.0) * trades.spot
        scale = across(np.add, long) + np.maximum(-payoff.sign * payoff.strike, 0.0)
    elif payoff.sign < 0:
        scale = payoff.strike + across(np.maximum, payoff.shifts)
    else:
        scale = across(
            np.maximum, trades.spot + payoff.shifts * (payoff.combine in ("abs", "norm"))
        )
    for barrier in trades.barriers:
        scale = np.maximum(scale, barrier.rebate)
    return scale + 1e-300


def _moneyness(trades: Trades, payoff: Payoff | Formula) -> Floats:
    assert isinstance(payoff, Payoff)
    level = np.abs((payoff.strike + payoff.shifts[:, 0]) / payoff.weights[:, 0])
    mean = np.log(trades.spot[:, 0] / level) + trades.log_drift[:, 0] * trades.maturity
    score = mean / (trades.vol[:, 0] * np.sqrt(trades.maturity))
    return np.fmax(np.fmin(score, _MOST_TILT), -_MOST_TILT)
