"""Run trees, and read the value at the spot and its slopes from the nodes around it."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from pascaline.arrays import Floats, across, any_of
from pascaline.backends import Task
from pascaline.lattices.auto.clock import on_clock
from pascaline.lattices.auto.dividends import values_with_dividends
from pascaline.lattices.auto.exercise import erratic_error, exercised, sides, unrounded_error
from pascaline.lattices.auto.grid import Grid
from pascaline.lattices.auto.interpolation import by_log_spots, lagrange
from pascaline.lattices.auto.shape import ROUGH
from pascaline.lattices.auto.tree import Trees, trees_of
from pascaline.lattices.planning import payoff_at
from pascaline.lattices.richardson import Samples
from pascaline.plan import Payoff

#: Where waiting gains less than this many steps' interest, the exercise boundary is within a few
#: nodes of the root. The error is then not yet in its smooth form, and is this much larger.
_NEAR_STEPS, _NEAR_CAUTION = 8.0, 3.0


def sample(
    grid: Grid, sizes: tuple[float, ...], negligible: Floats | float, slopes: bool = False
) -> Task[Samples]:
    """The value on the tree of each size. Unless exercise is rounded, that leaves out today's.

    With `slopes`, its first and then its second derivatives by the grid's log spots follow it.
    """
    trees, shape = trees_of(grid, sizes, negligible, 3 if slopes else 1), grid.shape
    if shape.paying:
        ran = yield from values_with_dividends(grid, trees)
    elif shape.facts.clocked:
        clocked = zip(trees.plans, trees.steps.tolist(), strict=True)
        ran = yield [on_clock(grid.trades, *each) for each in clocked]
    else:
        ran = yield trees.plans
    boxes = np.array([values.box for values in ran])
    if grid.pins and grid.intrinsic is not None:
        _exercise_edges(grid, trees, boxes)
    abilities, steps = shape.facts.abilities, trees.steps[:, None]
    noise = abilities.noise + trees.missed + (negligible if abilities.follows_negligible else 0.0)
    if shape.series.decay == ROUGH:
        # With little volatility, several trees can hit a barrier at the same wrong time.
        noise = noise + grid.drift / steps
    doubt = np.empty((len(sizes), len(grid), 1))
    doubt[:, :, 0] = grid.scale * noise
    if trees.rounding is not None:
        boxes = _exercised_today(grid, trees, boxes, trees.rounding, doubt[:, :, 0])
    elif grid.waiting_cost is not None and grid.intrinsic is not None and trees.position is None:
        width = grid.waiting_cost * grid.trades.maturity / steps
        held = boxes.reshape(width.shape)
        doubt[:, :, 0] += unrounded_error(held, grid.intrinsic, width, grid.scale)
    if trees.position is None:
        price = boxes.reshape(len(sizes), -1)
    else:
        price = _derivative(boxes, trees.position)
    found = price[:, :, None]
    if slopes:
        found, doubt = _with_slopes(grid, trees, boxes, price, doubt)
    caution = None
    if grid.intrinsic is not None and not shape.rounded:
        premium = (price - grid.intrinsic) / grid.scale
        near = (grid.intrinsic > 0) & (premium < _NEAR_STEPS * grid.drift / steps)
        caution = np.where(near, _NEAR_CAUTION, 1.0)
    return Samples(found, steps.repeat(len(grid), axis=1), doubt, caution, {}).tally(ran)


def _exercised_today(
    grid: Grid, trees: Trees, boxes: Floats, width: Floats, doubt: Floats
) -> Floats:
    """The boxes after the rounded rule. It updates `doubt` with what the rule may hide."""
    assert isinstance(grid.payoff, Payoff)
    today = grid.payoff.gain(slice(None), grid.trades.spot)
    if trees.position is None:
        held, steps = boxes.reshape(width.shape), trees.steps[:, None]
        doubt += erratic_error(held, today, width, grid.scale, grid.drift, steps, grid.shape.facts)
        return exercised(held, today, width)
    # Gamma jumps at the boundary, so the Greeks must be sure of the side. Inside, they are exact.
    held = _derivative(boxes, trees.position)
    inside, unsure = sides(held, today, width)
    doubt[:] = np.where(unsure & grid.shape.one_sided, width, doubt * ~inside)
    gain = grid.payoff.gain(slice(None), np.exp(_log_prices(trees, boxes)))
    nodes = np.moveaxis(boxes.reshape(*width.shape, -1), 2, 0)
    return np.moveaxis(exercised(nodes, gain, width), 0, 2).reshape(boxes.shape)


def _log_prices(trees: Trees, boxes: Floats) -> Floats:
    """At the roots, as (nodes, sizes, trades, assets)."""
    nodes = np.indices(boxes.shape[2:]).reshape(boxes.ndim - 2, -1).T
    return trees.origin + across(np.add, trees.stride * nodes[:, None, None, None])


def _derivative(boxes: Floats, position: Floats, *axes: int) -> Floats:
    """Of the polynomial through each box, at `position`, along each of `axes` in turn."""
    for axis in reversed(range(position.shape[2])):
        weights = lagrange(position[:, :, axis], boxes.shape[-1], axes.count(axis))
        boxes = across(np.add, boxes * weights.reshape(*boxes.shape[:2], *(1,) * axis, -1))
    return boxes


def _with_slopes(
    grid: Grid, trees: Trees, boxes: Floats, price: Floats, doubt: Floats
) -> tuple[Floats, Floats]:
    assert trees.position is not None
    axes, stride = range(boxes.ndim - 2), trees.stride.reshape(-1, *trees.stride.shape[2:])
    along = functools.partial(_derivative, boxes, trees.position)
    slope = np.array([along(a).ravel() for a in axes]).T
    curve = np.array([[along(a, b).ravel() for a in axes] for b in axes]).T
    first, second = by_log_spots(slope, curve, stride)
    found = np.column_stack([price.ravel(), first, second.reshape(len(first), -1)])
    per_node = np.abs(np.linalg.inv(stride)).max(axis=(1, 2)).reshape(doubt.shape)
    orders = np.repeat([0, 1, 2], [1, first[0].size, second[0].size])
    return found.reshape(*price.shape, -1), doubt * per_node**orders


def _exercise_edges(grid: Grid, trees: Trees, boxes: Floats) -> None:
    """Exercise the roots on a ridge or a barrier, where the values beside them lead up to that."""
    log_prices = _log_prices(trees, boxes)
    edge: Any = np.zeros(log_prices.shape[:3], dtype=bool)
    if ridges := grid.axes.ridges:
        ratios = log_prices[..., grid.axes.pinned] - log_prices[..., ridges.base, None]
        edge = (np.abs(ratios) < 1e-7).any(axis=3)
    for barrier in trees.plans[0].knock_outs if grid.shape.exercises_on_barriers else ():
        edge |= barrier.is_watched(0) & barrier.reached(slice(None), log_prices)
    if any_of(edge):
        flat = np.moveaxis(boxes.reshape(*edge.shape[1:], -1), 2, 0)
        flat[edge] = np.maximum(flat, payoff_at(grid.payoff, np.exp(log_prices)))[edge]
