"""Sort trades into grids: those that take the same scheme, and can share a plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, across, all_of, any_of
from pascaline.backends import Abilities
from pascaline.lattices.auto import schemes
from pascaline.lattices.auto.axes import Axes, axes_of, drift_steps, is_digital, most_first_steps
from pascaline.lattices.auto.binomial import binomial
from pascaline.lattices.auto.blur import OPPOSED, TAME, WIDE, kinks_of, spread_of
from pascaline.lattices.auto.clock import has_clock, stalls
from pascaline.lattices.auto.exercise import can_round, near_boundary
from pascaline.lattices.auto.grid import Grid, Setting, clips, scale_of
from pascaline.lattices.auto.groups import split_by
from pascaline.lattices.auto.monitoring import shifted_out
from pascaline.lattices.auto.pins import Pins, pins_of
from pascaline.lattices.auto.reduction import Change, reduced
from pascaline.lattices.auto.ridges import has_ridges
from pascaline.lattices.auto.schemes import ROUGH, Scheme
from pascaline.lattices.auto.trinomial import trinomial
from pascaline.lattices.auto.turns import plane_angles
from pascaline.lattices.planning import PAYOFFS, exercise_today, payoff_of
from pascaline.plan import Payoff
from pascaline.trades.batch import Barrier, Trades

#: A chosen step count is extrapolated from trees with these fractions of it.
_PARTS = (8, 4, 2, 1)
#: A backend that leaves smoothing to the host sends it a level for each date, and gets one back.
#: That takes as long as about a hundred steps. Past so many dates, more steps are the cheaper cure.
_MANY_DATES = 24
#: This share of a life has about one step of the finest tree that every trade takes.
_LATE = 1 / 80


class _Kind(NamedTuple):
    """What sets trades of one contract apart."""

    spread: int
    near: int  # the spot is near the exercise boundary
    corridor: int  # an axis has nodes on two barriers
    stray: int  # a barrier that is watched all the time is not on nodes
    windowed: int  # or is watched only for a part of the life
    crowded: int  # it has many dates
    hurried: int  # the chosen steps are too few for its barriers
    stalled: int  # an American's volatility all but stops for a time
    thin: int  # two kinks may be closer together than the nodes


def grids(
    trades: Trades,
    abilities: Abilities,
    steps: int | None,
    spanning: bool = False,
    like: Grid | None = None,
) -> Iterator[tuple[Ints, Grid]]:
    """With `steps`, the last tree has that many.

    `spanning` is for the Greeks: each asset's price can then move alone along the grid.

    With `like`, the trades are that grid's own, each several times over and slightly moved. They
    get trees like its trees, or else their differences would be those of the trees.
    """
    each = len(trades) // len(like) if like else 1
    for rows, some, change in reduced(shifted_out(trades) if trades.barriers else trades):
        near, angles = None, None
        if like:
            angles = None if like.axes.angles is None else like.axes.angles[rows // each]
        elif some.assets == 2 or (spanning and some.assets == 1):
            rounds = abilities.rounds_exercise and can_round(some) and _is_undated(some)
            near = near_boundary(some) if rounds else None
        if angles is None and some.assets == 2:
            angles = plane_angles(some, near)
        spans = spanning or bool(some.dividends)
        for middle, alike, axes in axes_of(some, spans, abilities.reach, angles):
            pins = pins_of(axes.frame, axes.pinned) if axes.pinned else None
            close = near[middle] if near is not None and axes.moving == some.assets else 0
            keys = _keys(alike, pins, close, abilities, steps)
            for inner, parts, key in split_by((alike, axes, pins), keys):
                at, kind = rows[middle[inner]], _Kind(*key)
                yield at, _grid(*parts, kind, abilities, steps, change, like, at // each)


def _keys(
    trades: Trades, pins: Pins | None, near: Bools | int, abilities: Abilities, steps: int | None
) -> list[Any]:
    none: Any = 0  # a number stands for every trade
    corridor = stray = windowed = crowded = hurried = stalled = none
    thin = trades.assets > 1 and trades.correlation.min(axis=(1, 2)) < OPPOSED
    if trades.exercise == "american" and trades.right == "call":
        for dividend in trades.dividends:  # the kink of exercise before it is by the payoff's
            left = 1 - dividend.time / trades.maturity
            thin = thin | ((left > 0) & (left < _LATE))
    if trades.exercise == "american" and trades.curves and any(trades.curves.vol):
        stalled = stalls(trades)
    if pins:
        corridor, stray = pins.gap.any(axis=1), pins.stray.any(axis=1)
        hurried = steps is not None and across(np.maximum, pins.steps) * _PARTS[0] > steps
    calendars = [each.calendar for each in trades.barriers if each.calendar]
    for each in calendars:
        if each.continuous:
            windowed = windowed | (np.diff(each.times)[:, 0] < trades.maturity)
    for dates in (trades.exercise_times, *(each.times for each in calendars)):
        if dates.shape[1] > _MANY_DATES:
            crowded = crowded | ((np.diff(dates) > 0).sum(axis=1) >= _MANY_DATES)
    return [spread_of(trades), near, corridor, stray, windowed, crowded, hurried, stalled, thin]


def _grid(
    trades: Trades,
    axes: Axes,
    pins: Pins | None,
    kind: _Kind,
    abilities: Abilities,
    steps: int | None,
    change: Change | None,
    like: Grid | None,
    owners: Ints,
) -> Grid:
    payoff, blurs = payoff_of(trades), _can_blur(trades, axes, kind, steps)
    yields = across(np.maximum, np.abs(trades.dividend_yield))
    drift = (yields + np.abs(trades.rate)) * trades.maturity
    if like:
        scheme, first = like.scheme, like.first_steps[owners]
    else:
        scheme = _scheme(trades, axes, kind, abilities, blurs)
        if kind.corridor:
            scheme = schemes.in_a_corridor(scheme)
        if steps is None:
            first = _first_steps(trades, axes, pins, scheme, drift)
        else:
            scheme, first = _chosen(trades, pins, scheme, kind, steps)
    suits = scheme.binomial or not abilities.smooths or trades.exercise == "american"
    blurs = like.kinks is not None if like else suits and blurs
    kinks = kinks_of(trades, payoff) if blurs and isinstance(payoff, Payoff) else None
    scale, today = scale_of(trades, payoff), exercise_today(trades, payoff)
    setting = Setting(
        scheme, abilities, steps, trades, change, payoff, axes, first, scale, drift, today, kinks
    )
    if scheme.binomial:
        return binomial(setting)
    return trinomial(setting, pins, not _left_sharp(trades, kind, abilities))


def _rough(trades: Trades, axes: Axes, kind: _Kind, abilities: Abilities) -> Scheme | None:
    """The scheme for an edge that is neither on nodes nor smoothed, if there is one."""
    count, style, function = axes.moving, trades.exercise, callable(trades.payoff)
    loose = {each.asset for each in trades.barriers if _is_continuous(each)} - {*axes.pinned}
    touched = is_digital(trades) and style == "american"
    stray = kind.stray and (axes.ridges or not abilities.smooths)
    if stray or loose or (touched and len(axes.pinned) < trades.assets):
        return schemes.rough(count, (), ROUGH)
    if has_ridges(trades) and not axes.ridges:
        return schemes.rough(count, (0.5,), 0.6)
    if axes.ridges and axes.ridges.obtuse:
        return schemes.rough(count, (0.5, 1.0), 1.0)
    # A function may have a ridge or a jump. A pyramid has a kink at each asset's strike.
    if (function or trades.payoff == "pyramid") and style != "european":
        return schemes.rough(count, (1.0,), 0.6)
    sharp = _left_sharp(trades, kind, abilities) or (count > 3 and is_digital(trades))
    if sharp or function or has_ridges(trades, "bermudan"):
        return schemes.rough(count, (1.0,), 1.0)
    return None


def _scheme(trades: Trades, axes: Axes, kind: _Kind, abilities: Abilities, blurs: bool) -> Scheme:
    if scheme := _rough(trades, axes, kind, abilities):
        return scheme
    count, style = axes.moving, trades.exercise
    if trades.contract.clauses or kind.stray:
        return schemes.mixed(count, True)
    undated = _is_undated(trades) and not axes.pinned and count > 0
    corners = trades.assets > 1 and PAYOFFS.get(str(trades.payoff)) not in ("sum", "geometric")
    rounds = abilities.rounds_exercise and can_round(trades) and 0 < count < 4 and not kind.stalled
    paid_in_fabric = undated and blurs and style == "european" and not abilities.smooths
    if trades.barriers or (is_digital(trades) and not paid_in_fabric):
        alike = len({_is_continuous(each) for each in trades.barriers}) < 2
        on_nodes = alike and len(trades.barriers) <= len(axes.pinned) + kind.corridor
        if clips(trades, abilities):
            if not on_nodes or (is_digital(trades) and style == "bermudan"):
                return schemes.rough(count, (), ROUGH)
            if not blurs:
                return schemes.rough(count, (1.0,), 1.0)
        if style != "european" or trades.dividends or kind.windowed or not on_nodes:
            erratic = style != "european" or is_digital(trades)
            return schemes.mixed(count, erratic, rounds and abilities.smooths)
        if not axes.pinned:  # jumps on several axes meet in corners
            return schemes.dated(count) if count < 2 else schemes.mixed(count, False)
        return schemes.monitored(count) if kind.crowded else schemes.barrier(count)
    if style == "american":
        if not undated:
            scheme = schemes.american(count, rounds and abilities.smooths and blurs)
            return schemes.warily(scheme, 2.0) if kind.thin and scheme.rounded else scheme
        if not (rounds and blurs):
            return schemes.plain(count)
        scheme = schemes.rounded(count, bool(kind.near))
    elif paid_in_fabric:
        scheme = schemes.blurred(count, corners)
    elif corners and kind.thin:
        return schemes.rough(count, (), 0.6)
    elif undated:
        return schemes.expiry(count)
    else:
        return schemes.dated(count, blurs and not abilities.smooths)
    if trades.payoff == "pyramid" or (corners and kind.thin):  # it may be thinner than the blur
        return schemes.warily(scheme, 3.0)
    return schemes.warily(scheme) if kind.spread != TAME or trades.curves else scheme


def _left_sharp(trades: Trades, kind: _Kind, abilities: Abilities) -> bool:
    """Whether the dates are too many, or their levels too large, for the host to smooth."""
    dear = kind.crowded or trades.assets > 2
    return bool(dear) and trades.exercise == "bermudan" and not abilities.smooths


def _is_continuous(barrier: Barrier) -> bool:
    return barrier.calendar is None or barrier.calendar.continuous


def _is_undated(trades: Trades) -> bool:
    if trades.barriers or trades.exercise == "bermudan" or trades.contract.clauses:
        return False
    return trades.flat or all_of(has_clock(trades))


def _can_blur(trades: Trades, axes: Axes, kind: _Kind, steps: int | None) -> bool:
    """The smooth error that a blur adds takes several trees to remove."""
    suited = kind.spread == TAME or (kind.spread == WIDE and axes.moving == trades.assets)
    named = not callable(trades.payoff) and trades.payoff != "madonna"
    return suited and named and axes.moving < 4 and (steps is None or steps >= _PARTS[0])


def _first_steps(
    trades: Trades, axes: Axes, pins: Pins | None, scheme: Scheme, drift: Floats
) -> Floats:
    """The steps of the tree of size one: enough that it behaves as finer ones do."""
    usual, most = scheme.steps, most_first_steps(axes.moving)
    wanted = across(np.maximum, trades.vol) ** 2 * trades.maturity
    if pins:  # a price is interpolated across several nodes, which must be close in its log
        wanted = wanted * 24
    if trades.exercise == "american":
        layer = drift_steps(trades)
        # An asset with next to no volatility has no boundary layer worth resolving.
        layer = across(np.maximum, layer * (layer < 64 * most))
        wanted = np.maximum(wanted, np.maximum(1.9 * usual * drift, layer / 2))
    wanted = np.minimum(wanted, most)
    if pins:
        wanted = np.maximum(wanted, across(np.maximum, pins.steps) / scheme.series.sizes[0])
    if not any_of(wanted > usual):
        return wanted * 0 + usual
    # Powers of two, so that the accelerator's schedules are few.
    return usual * 2 ** np.ceil(np.log2(np.maximum(wanted / usual, 1.0)))


def _chosen(
    trades: Trades, pins: Pins | None, scheme: Scheme, kind: _Kind, steps: int
) -> tuple[Scheme, Floats]:
    """Only a tree of equal steps can have just so many. Others take a few more."""
    even = (trades.flat and trades.exercise != "bermudan") or scheme.binomial
    sizes: tuple[float, ...]
    if even and not (kind.corridor or kind.hurried):
        sizes = tuple(sorted({max(round(steps / part), 1) for part in _PARTS}))
    else:
        sizes = scheme.series.sizes[: len(_PARTS)] if kind.corridor else _PARTS[::-1]
    first = np.full(len(trades), np.ceil(steps / sizes[-1]))
    if pins:
        first = np.maximum(first, np.ceil(across(np.maximum, pins.steps) / sizes[0]))
    return scheme._replace(series=replace(scheme.series, sizes=sizes, least=len(sizes))), first
