"""Run trees, and read the value at the spot and its slopes from the nodes around it."""

from __future__ import annotations

import functools

import numpy as np

from pascaline.arrays import Floats, across, any_of
from pascaline.backends import Task
from pascaline.lattices.auto.exercise import erratic_error, sides, unrounded_error
from pascaline.lattices.auto.grid import Grid, Trees
from pascaline.lattices.auto.interpolation import by_log_spots, lagrange
from pascaline.lattices.auto.schemes import ROUGH
from pascaline.lattices.planning import payoff_at
from pascaline.lattices.richardson import Samples
from pascaline.plan import Payoff, rounded

#: Where waiting gains less than this many steps' interest, the exercise boundary is within a few
#: nodes of the root. The error is then not yet in its smooth form, and is this much larger.
_NEAR_STEPS, _NEAR_CAUTION = 8.0, 3.0


def sample(
    grid: Grid, sizes: tuple[float, ...], negligible: Floats | float, slopes: bool = False
) -> Task[Samples]:
    """The value on the tree of each size. Unless exercise is rounded, that leaves out today's.

    With `slopes`, its first and then its second derivatives by the grid's log spots follow it.
    """
    trees = grid.trees(sizes, negligible, 3 if slopes else 1)
    ran = yield trees.plans
    boxes = np.array([values.box for values in ran])
    if grid.axes.ridges and grid.intrinsic is not None:
        _exercise_ridges(grid, trees, boxes)
    abilities, scheme = grid.abilities, grid.scheme
    noise = abilities.noise + trees.missed + (negligible if abilities.follows_negligible else 0.0)
    if scheme.series.decay == ROUGH:
        # With little volatility, several trees can hit a barrier at the same wrong time.
        noise = noise + grid.drift / trees.steps
    doubt = np.empty((len(sizes), len(grid), 1))
    doubt[:, :, 0] = grid.scale * noise
    if trees.position is None:
        price = boxes.reshape(len(sizes), -1)
    else:
        price = _derivative(boxes, trees.position)
    caution, american = None, grid.trades.exercise == "american"
    if scheme.rounded:
        price, boxes = _exercised_today(grid, trees, price, boxes, doubt[:, :, 0], slopes)
    elif american and grid.intrinsic is not None:
        if trees.rounding is not None and not slopes:
            doubt[:, :, 0] += unrounded_error(price, grid.intrinsic, trees.rounding, grid.scale)
        premium = (price - grid.intrinsic) / grid.scale
        near = (grid.intrinsic > 0) & (premium < _NEAR_STEPS * grid.drift / trees.steps)
        caution = np.where(near, _NEAR_CAUTION, 1.0)
    found = price[:, :, None]
    if slopes:
        found, doubt = _with_slopes(grid, trees, boxes, price, doubt)
    samples = Samples(found, trees.steps.astype(np.int64), doubt, caution, {})
    if trees.unresolved is not None:
        premium = price[-1] - payoff_at(grid.payoff, grid.trades.spot)
        samples.unresolved = (grid.scale * trees.unresolved.share(premium / grid.scale))[:, None]
    return samples.tally(ran)


def _exercised_today(
    grid: Grid, trees: Trees, held: Floats, boxes: Floats, doubt: Floats, slopes: bool
) -> tuple[Floats, Floats]:
    """The value and the boxes after the rounded rule. It adds what the rule may hide to `doubt`."""
    payoff, width, variance = grid.payoff, trees.rounding, trees.variance
    assert isinstance(payoff, Payoff) and width is not None
    # Where it cannot be exercised today, the rule still leaves its error later.
    today = payoff.gain(slice(None), grid.trades.spot)
    if not slopes:
        aligned = payoff.combine if grid.scheme.near else None
        doubt += erratic_error(
            held, today, width, grid.scale, grid.drift, trees.steps, grid.axes.moving, aligned
        )
        if payoff.combine == "max" and payoff.sign > 0 and grid.axes.moving > 1:
            # Each asset has a boundary of its own, and the rule's one width suits only one.
            doubt += unrounded_error(held, today, width, grid.scale)
    if grid.intrinsic is None or not (slopes or any_of(held < today + width / variance)):
        return held, boxes
    if slopes:
        # Gamma jumps at the boundary, so the Greeks must be sure of the side. Inside is exact.
        inside, unsure = sides(held, today, width)
        doubt[:] = np.where(unsure & grid.one_sided, width, doubt * ~inside)
        gain = payoff.gain(slice(None), np.exp(_log_prices(trees, boxes)))
        nodes = np.moveaxis(boxes.reshape(*width.shape, -1), 2, 0)
        boxes = np.moveaxis(rounded(nodes, gain, width, variance), 0, 2).reshape(boxes.shape)
    return rounded(held, today, width, variance), boxes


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


def _exercise_ridges(grid: Grid, trees: Trees, boxes: Floats) -> None:
    """Exercise the roots on a ridge, as the values beside them lead up to that."""
    assert grid.axes.ridges
    log_prices = _log_prices(trees, boxes)
    ratios = log_prices[..., grid.axes.pinned] - log_prices[..., grid.axes.ridges.base, None]
    edge = (np.abs(ratios) < 1e-7).any(axis=3)
    flat = np.moveaxis(boxes.reshape(*edge.shape[1:], -1), 2, 0)
    flat[edge] = np.maximum(flat, payoff_at(grid.payoff, np.exp(log_prices)))[edge]
