"""Cash dividends: a tree for each period between them, joined by interpolation.

A drop in the price takes a node to a point between nodes. So each period's tree gives a whole box
of values at its start, and the period before reads its last level from that box.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pascaline.arrays import Floats, Ints, across, take
from pascaline.backends import Task, Values, together
from pascaline.backends.cpu import memory_limit
from pascaline.lattices.auto.drops import on_levels, with_drops
from pascaline.lattices.auto.grid import Grid
from pascaline.lattices.auto.tree import Trees
from pascaline.plan import TABLE_NODES, Plan, Table, dropped
from pascaline.trades.forwards import variance_to

#: A dividend cannot take more than the asset is worth: it leaves at least this share of the spot.
_LEAST_LEFT = 1e-8
#: A call is worthless at this share of the lowest price from which it is likely to be paid.
_HOPELESS = 0.25
_MOST_VALUES = 2**22  # in the boxes of the trades that are priced together
_TOO_LARGE = "dividends: the trees between them pass the memory limit; raise PASCALINE_MEMORY_MB"


@dataclass(frozen=True)
class _Joints:
    """One tree's dividends, and after each the box that holds wherever the price may then be."""

    events: tuple[int, ...]  # the grid's number for each dividend
    assets: tuple[int, ...]
    kept: Floats  # (trades, dividends), as are the next two; see `Table`
    amounts: Floats
    floors: Floats
    corners: Floats  # (trades, dividends, assets), the log prices of each box's first node
    sizes: Floats  # (trades, dividends, axes)
    inverse: Floats  # (trades, axes, assets), of the stride
    kinks: Floats  # (trades, dividends)


def values_with_dividends(grid: Grid, trees: Trees) -> Task[list[Values]]:
    """Of trees that have one segment for each interval."""
    each = list(zip(trees.plans, trees.ends, strict=True))
    if grid.shape.facts.recombines:
        return (yield [with_drops(grid, plan, ends) for plan, ends in each])
    memory, joints = memory_limit(), _joints(grid, trees)
    tasks = [_in_parts(*tree, own, memory) for tree, own in zip(each, joints, strict=True)]
    return (yield from together(tasks))


def _joints(grid: Grid, trees: Trees) -> list[_Joints]:
    """For each size of tree. Most arrays here are by size, trade, dividend, and asset or axis."""
    facts, trades, stride = grid.shape.facts, grid.trades, trees.stride
    events = [event for event, kind in enumerate(facts.events) if kind >= 0]
    assets = [facts.events[event] for event in events]
    amounts, kept = grid.drops[:, events, 0], 1 - grid.drops[:, events, 1]
    deviations = np.sqrt(-2 * np.log(trees.plans[0].negligible)).reshape(-1, 1, 1)
    floors = _floors(grid, deviations[:, 0])[:, assets]

    drift, mean, variance = (total[:, :, events] for total in trees.totals())
    origin, to_prices = trees.origin[:, :, None] + drift, stride.swapaxes(2, 3)
    roots, inverse = np.array(trees.plans[0].box, dtype=float), np.linalg.inv(stride)
    spread = np.sqrt(variance_to(trades.market, grid.lengths.cumsum(axis=1)[:, events]))
    centre, reach = origin + mean @ to_prices, deviations * spread
    reach = reach + (np.abs(stride) @ roots)[:, :, None]
    # The lowest and the highest likely price. A call's value lies above the mean by the variance.
    extremes = np.exp(np.minimum([centre - reach, centre + reach + spread**2], 700.0))
    falls = np.empty(extremes.shape[:4])
    for number, asset in enumerate(assets):
        before = np.maximum(extremes[..., number, asset], 1e-300)
        share = dropped(before, kept[:, number], amounts[:, number], floors[:, number]) / before
        extremes[..., number + 1 :, asset] *= share[..., None]
        falls[..., number] = np.log(share)

    moves = falls[..., None] * inverse[..., assets].swapaxes(2, 3)
    half = (deviations + across(np.maximum, spread)[..., None]) * np.sqrt(np.abs(variance))
    low = np.floor(mean - half + np.minimum(*moves).cumsum(axis=2)) - TABLE_NODES
    high = np.ceil(mean + half + np.maximum(*moves).cumsum(axis=2)) + TABLE_NODES
    drops = tuple(events), tuple(assets), kept, amounts, floors
    kinks = np.abs(stride[:, :, 0, :1]) * [_is_kinked(grid, event) for event in events]
    boxes = zip(origin + low @ to_prices, high - low + roots, inverse, kinks, strict=True)
    return [_Joints(*drops, *box) for box in boxes]


def _floors(grid: Grid, deviations: Floats) -> Floats:
    """The prices below which no drop need take the assets. They set how far down the boxes go."""
    trades, facts = grid.trades, grid.shape.facts
    # Fixed point has no use for a price near its own rounding.
    floors = max(_LEAST_LEFT, 10 * facts.abilities.noise) * trades.spot
    if not (facts.plain_share and trades.payoff == "vanilla" and trades.right == "call"):
        return floors
    maturity = trades.maturity[:, None]
    spread = np.sqrt(variance_to(trades.market, maturity))[:, 0]
    rise = (deviations + spread) * spread + np.abs(trades.carry) * maturity
    return np.maximum(floors, _HOPELESS * trades.strike[:, None] * np.exp(-rise))


def _is_kinked(grid: Grid, event: int) -> bool:
    """Whether exercise just before a drop makes a kink, and the price has had time to spread."""
    facts = grid.shape.facts
    eager = grid.trades.right == "call" and facts.combine == "sum" and grid.intrinsic is not None
    return grid.shape.blurs_dates and eager and facts.axes > 0 and any(facts.counts[: event + 1])


def _in_parts(plan: Plan, ends: tuple[int, ...], joints: _Joints, memory: int) -> Task[Values]:
    """As many trades at a time as the memory allows. A trade's values do not depend on that."""
    if 32 * len(plan) * _nodes(joints.sizes.max(axis=0)) <= min(32 * _MOST_VALUES, memory):
        return (yield from _backward_induction(plan, ends, joints))
    values, nodes = Values.blank(len(plan), plan.box), _nodes(joints.sizes)
    fits = 32 * nodes <= memory
    values.errors = dict.fromkeys(np.flatnonzero(~fits).tolist(), _TOO_LARGE)
    for rows in _parts(np.argsort(nodes)[: fits.sum()], joints.sizes):
        values.place(rows, (yield from _backward_induction(*take((plan, ends, joints), rows))))
    return values


def _nodes(sizes: Floats) -> Floats:
    """In the largest of the boxes."""
    return across(np.maximum, across(np.multiply, sizes))


def _parts(rows: Ints, sizes: Floats) -> Iterator[Ints]:
    while len(rows):
        shared = _nodes(np.maximum.accumulate(sizes[rows])) * np.arange(1, len(rows) + 1)
        count = max(np.count_nonzero(shared <= _MOST_VALUES), 1)
        yield rows[:count]
        rows = rows[count:]


def _periods(plan: Plan, ends: tuple[int, ...], joints: _Joints) -> list[Plan]:
    """From the root on. Each but the last is still to be given its last level."""
    cuts = [event + 1 for event in joints.events]
    levels = [ends[event] for event in joints.events]
    periods = [on_levels(plan, slice(levels[0] + 1), segments=plan.segments[: cuts[0]])]
    for number, box in enumerate(joints.sizes.max(axis=0).astype(np.int64).tolist()):
        last = number + 1 == len(cuts)
        period = on_levels(
            plan,
            slice(levels[number], None if last else levels[number + 1] + 1),
            segments=plan.segments[cuts[number] : None if last else cuts[number + 1]],
            origin=joints.corners[:, number],
            roots=tuple(box),
            sizes=joints.sizes[:, number],
        )
        periods.append(period)
    return periods


def _backward_induction(plan: Plan, ends: tuple[int, ...], joints: _Joints) -> Task[Values]:
    *earlier, later = _periods(plan, ends, joints)
    ran = yield [replace(later, knock_ins=()), later] if later.knock_ins else [later]
    active, waiting, whole = ran[0].box, ran[-1].box, Values.blank(0).tally(ran)
    for number, plan in reversed(list(enumerate(earlier))):
        read, later = functools.partial(_after_drop, joints, number, later), plan
        plan = replace(plan, terminal=read(active))
        if not plan.knock_ins:
            ran = yield [plan]
            active = waiting = ran[0].box
            whole.tally(ran)
            continue
        # The value of knocking in during this period, plus that of still waiting at its end.
        zero = np.zeros(len(plan))
        ins = tuple(replace(barrier, rebate=zero) for barrier in plan.knock_ins)
        untouched = replace(
            plan,
            exercise=np.zeros_like(plan.exercise),
            knock_outs=ins + tuple(replace(barrier, rebate=zero) for barrier in plan.knock_outs),
            knock_ins=(),
            terminal=read(waiting),
        )
        ran = yield [replace(plan, knock_ins=()), replace(plan, knock_ins=ins), untouched]
        active, waiting = ran[0].box, ran[1].box + ran[2].box
        whole.tally(ran)
    whole.box = waiting
    return whole


def _after_drop(joints: _Joints, number: int, later: Plan, values: Floats) -> Table:
    """The values just before a dividend, from the box of `values` just after it."""
    return Table(
        values,
        joints.sizes[:, number],
        later.origin,
        joints.inverse,
        joints.assets[number],
        joints.kept[:, number],
        joints.amounts[:, number],
        joints.floors[:, number],
        joints.kinks[:, number],
        tuple(barrier for barrier in later.knock_outs if barrier.is_watched(0)),
    )
