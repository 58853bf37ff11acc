"""A grid's trees, as plans.

Each axis is a three-point walk whose jump is sqrt(3) deviations, and so has the normal's moments up
to the fifth. A shorter step keeps the jump and takes it less often. A binomial tree has
two-point walks instead.

The trees of several sizes are built together, so the arrays here have the size as their first axis
and the trade as their second.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pascaline.arrays import Floats, Ints, across
from pascaline.lattices.auto.grid import Grid
from pascaline.lattices.auto.last_level import expected_payoff
from pascaline.lattices.auto.on_curves import (
    Walk,
    longest_steps,
    walks_on_curves,
    without_idle_walks,
)
from pascaline.lattices.auto.pins import Pins
from pascaline.lattices.auto.ridges import triangular_walk
from pascaline.lattices.auto.shape import LastLevel, Shape
from pascaline.lattices.auto.stencils import coupled
from pascaline.lattices.auto.time_grid import EXERCISE, by_level
from pascaline.lattices.common import as_offsets
from pascaline.lattices.moments import three_point
from pascaline.lattices.planning import barriers_of
from pascaline.plan import (
    NEGLIGIBLE,
    Blur,
    Formula,
    Payoff,
    Plan,
    Segment,
    Smoothing,
    Stencil,
)

#: The price at the spot is interpolated from this many nodes of each pinned axis.
_PINNED_NODES = 6
_MOVE, _STAY = np.array([1 / 6, -1 / 3, 1 / 6]), np.array([0.0, 1.0, 0.0])
_LEAN, _BRANCHES = np.array([-0.5, 0.5])[:, None, None], np.arange(3.0)


@dataclass(frozen=True)
class Trees:
    plans: list[Plan]
    steps: Ints  # (sizes,), with those for which the last level stands
    ends: tuple[tuple[int, ...], ...]  # by size, the level of each event
    origin: Floats  # (sizes, trades, assets)
    stride: Floats  # (sizes, trades, assets, axes)
    position: Floats | None  # (sizes, trades, axes): where the spot lies in a box of roots
    missed: Floats | float  # (sizes, trades): the share of a correlation that could not be carried
    rounding: Floats | None  # (sizes, trades), of the exercise rule
    counts: list[list[int]]  # by size and interval, the steps that branch
    drift: Floats  # (sizes, trades, intervals, assets), of each of those steps
    walks: list[Walk]

    def totals(self) -> Floats:
        """By the end of each interval: the drift, and the node's mean and variance on each axis.

        It is for trees with as many axes as assets.
        """
        step = np.zeros((3, *self.drift.shape))
        step[0] = self.drift
        for offsets, weights in self.walks:
            moves = np.array(offsets, dtype=float)
            mean = weights @ moves
            step[1] += mean
            step[2] += weights @ moves**2 - mean**2
        return (step * np.array(self.counts, dtype=float)[:, None, :, None]).cumsum(axis=3)


class _Levels(NamedTuple):
    counts: list[list[int]]  # by size and interval, the steps that branch
    divisors: Floats  # (sizes, 1, intervals): all of each interval's steps
    steps: Ints
    ends: tuple[tuple[int, ...], ...]
    exercise: list[bytes]  # by size, a flag for each level
    watched: list[tuple[bytes, ...]]  # by size and barrier, if there is a timetable


def trees_of(
    grid: Grid, sizes: tuple[float, ...], negligible: Floats | float = NEGLIGIBLE, width: int = 1
) -> Trees:
    """Each has a box of roots around the spot, `width` nodes wide or as wide as a barrier needs."""
    trades, shape = grid.trades, grid.shape
    levels = _levels(shape, sizes)
    intervals = levels.divisors.shape[2]
    whole = intervals < grid.lengths.shape[1]
    dt = (trades.maturity[:, None] if whole else grid.lengths) / levels.divisors
    if grid.intervals is None:
        longest, discount = across(np.maximum, dt), trades.rate[:, None] * dt
        stride, walks, drift, gaps, missed = _steps(grid, sizes, levels, dt, longest)
    else:
        by_axis = longest_steps(grid.intervals, dt)
        longest, discount = by_axis.max(axis=2), grid.intervals.rate * dt
        stride, walks, drift, gaps, missed = _steps_on_curves(grid, sizes, dt, by_axis)
    origin, roots, position = _roots(grid, stride, gaps, width)
    terminals, last_segments = _last_levels(grid, longest if shape.adds_blur else dt[:, :, -1])
    rounding = None
    if shape.rounded and grid.waiting_cost is not None:
        rounding = grid.waiting_cost * longest
    knock_outs = barriers_of(trades, "out") if trades.barriers else ()
    knock_ins = barriers_of(trades, "in") if trades.barriers else ()

    plans = []
    for size, (counts, allowed) in enumerate(zip(levels.counts, levels.exercise, strict=True)):
        segments = [
            Segment(
                count,
                tuple([Stencil(offsets, weights[size, :, i]) for offsets, weights in walks]),
                drift[size, :, i],
                discount[size, :, i],
            )
            for i, count in enumerate(counts)
            if count
        ]
        plan = Plan(
            origin[size],
            stride[size],
            (*segments, *last_segments[size : size + 1]),
            grid.payoff,
            np.ndarray((len(grid), len(allowed)), bool, allowed, 0, (0, 1)),  # alike by row
            knock_outs,
            knock_ins,
            terminals[size],
            shape.exercises_on_barriers,
            roots,
            negligible,
            0.0 if rounding is None else rounding[size],
        )
        plans.append(_on_timetable(grid, plan, levels.watched[size]) if levels.watched else plan)
    nodes, steps = (origin, stride, position), (levels.counts, drift, walks)
    return Trees(plans, levels.steps, levels.ends, *nodes, missed, rounding, *steps)


@functools.lru_cache(maxsize=128)
def _levels(shape: Shape, sizes: tuple[float, ...]) -> _Levels:
    facts = shape.facts
    table = [[max(round(count * size), 1) for count in facts.counts] for size in sizes]
    ends = tuple(tuple(itertools.accumulate(counts[:-1])) for counts in table)
    watched, windows = [], []
    if timetable := facts.timetable:
        watched = [
            tuple(each and by_level(each, counts).tobytes() for each in timetable.watched)
            for counts in table
        ]
        windows = [by_level(timetable.exercise, counts) for counts in table if timetable.exercise]
    if facts.even and not shape.paying and len(set(facts.counts)) == 1:
        table = [[sum(counts)] for counts in table]
    divisors, exercise = np.array(table, dtype=float)[:, None], []
    steps = np.array([sum(counts) for counts in table], dtype=np.int64)
    for size, (counts, dates) in enumerate(zip(table, ends, strict=True)):
        counts[-1] -= shape.smoothed
        unbranched = shape.last_level == LastLevel.BLURRED_STEP
        allowed = bytearray([facts.exercise == "american"]) * (sum(counts) + 1 + unbranched)
        if windows and facts.exercise == "american":
            allowed[:] = windows[size].tobytes()
        if unbranched or shape.last_level == LastLevel.BLURRED:
            allowed[-1] = False
        for level, kind in zip(dates, facts.events, strict=True):
            allowed[level] |= kind == EXERCISE
        # Exercise today is left to the caller. Coarse trees would all agree on it, rightly or not.
        allowed[0] = False
        exercise.append(bytes(allowed))
    return _Levels(table, divisors, steps, ends, exercise, watched)


def _on_timetable(grid: Grid, plan: Plan, watched: tuple[bytes, ...]) -> Plan:
    segments = plan.segments
    if grid.intervals and plan.dimensions > 1:
        segments = tuple(without_idle_walks(each, plan.stride) for each in segments)
    outs, ins = (barriers_of(grid.trades, knock, watched) for knock in ("out", "in"))
    return replace(plan, segments=segments, knock_outs=outs, knock_ins=ins)


def _steps(
    grid: Grid, sizes: tuple[float, ...], levels: _Levels, dt: Floats, longest: Floats
) -> tuple[Floats, list[Walk], Floats, Floats | None, Floats | float]:
    """The stride, the walks, the drift, the pinned axes' spacing, and the correlation missed."""
    pinned, moves = grid.axes.pinned, grid.axes.moves
    axes, first_free = moves.shape[2], len(pinned)
    jump, free = _free_walk(grid, levels, dt, longest)  # a jump is in deviations of a year
    stride = moves * jump[:, :, None, None]
    # The drift makes each forward exact, except where it must keep the nodes on a barrier.
    drift = grid.trades.carry[:, None] * dt[..., None]
    walks: list[Walk] = []
    gaps = None
    missed: Floats | float = 0.0
    if grid.pins:
        frame, ridges = grid.axes.frame, grid.axes.ridges
        if ridges and first_free == 2:
            gap, offsets, weights = triangular_walk(frame, pinned, ridges.obtuse, dt, longest)
            offsets = tuple(offset[:axes] for offset in offsets)
            jumps = gap[:, :, None] / frame.vol[:, pinned]
        else:
            jumps = _pinned_jumps(
                grid, grid.pins, sizes, longest[:, :, None].repeat(first_free, axis=2)
            )
            offsets, weights, missed = _pinned_walk(grid, jumps, dt)
        stride[..., :first_free] = moves[:, :, :first_free] * jumps[:, :, None]
        walks.append((offsets, weights))
        if first_free < grid.trades.assets:
            drift -= _growth(offsets, weights, stride)
        gaps = jumps * frame.vol[:, pinned]
    if first_free < grid.axes.moving:
        branches = free.shape[3]
        moved = stride[:, :, None, :, first_free : grid.axes.moving, None] * _BRANCHES[:branches]
        growths = across(np.logaddexp, moved + np.log(free)[:, :, :, None, None])
        drift -= across(np.add, growths)
        walks += [(_along(a, axes, branches), free) for a in range(first_free, grid.axes.moving)]
    if gaps is not None:
        middle = max(map(max, offsets)) / 2
        base = drift[..., ridges.base, None] if ridges else 0.0
        drift[..., pinned] = base - middle * gaps[:, :, None]
    return stride, walks or [(_along(0, axes, 1), np.ones((*dt.shape, 1)))], drift, gaps, missed


def _steps_on_curves(
    grid: Grid, sizes: tuple[float, ...], dt: Floats, longest: Floats
) -> tuple[Floats, list[Walk], Floats, Floats | None, Floats | float]:
    """As `_steps`, with each interval's own market, and `longest` by axis."""
    assert grid.intervals is not None
    pinned, axes = grid.axes.pinned, grid.axes.moves.shape[2]
    jumps, gaps = np.sqrt(3 * longest), None
    if grid.pins:
        jumps[:, :, : len(pinned)] = _pinned_jumps(
            grid, grid.pins, sizes, longest[:, :, : len(pinned)]
        )
        gaps = jumps[:, :, : len(pinned)] * grid.axes.frame.vol[:, pinned]
    stride = grid.axes.moves * jumps[:, :, None]
    walks, missed = walks_on_curves(grid.intervals, jumps, dt)
    drift = grid.intervals.carry * dt[..., None] - sum(_growth(*walk, stride) for walk in walks)
    if gaps is not None:
        base = drift[..., ridges.base, None] if (ridges := grid.axes.ridges) else 0.0
        drift[..., pinned] = base - gaps[:, :, None]
    return stride, walks or [(_along(0, axes, 1), np.ones((*dt.shape, 1)))], drift, gaps, missed


def _growth(offsets: tuple[tuple[int, ...], ...], weights: Floats, stride: Floats) -> Floats:
    """The log of what one walk multiplies each price by, on average."""
    moved = np.array(offsets, dtype=float) @ stride.swapaxes(2, 3)
    most = moved.max(axis=2, keepdims=True)
    return most + np.log(weights @ np.exp(moved - most))


def _free_walk(grid: Grid, levels: _Levels, dt: Floats, longest: Floats) -> tuple[Floats, Floats]:
    """The jump and the weights of each axis that is not pinned."""
    if not grid.shape.binomial:
        return np.sqrt(3 * longest), (dt / longest[:, :, None])[..., None] * _MOVE + _STAY
    if grid.moneyness is None:
        return np.sqrt(4 * longest), np.full((*dt.shape, 2), 0.5)
    # As Leisen and Reimer (1996) do, lean the walk so that the last level's middle node is the
    # strike. Unlike the nearest node, that one stays on the strike smoothly as the steps grow.
    lean = grid.moneyness / np.sqrt(levels.divisors[:, :, 0])
    stretch = np.sqrt(1 + lean * lean)
    weights = _LEAN * (lean / stretch) + 0.5
    return np.sqrt(4 * longest) * stretch, weights.transpose(1, 2, 0)[:, :, None]


def _pinned_jumps(grid: Grid, pins: Pins, sizes: tuple[float, ...], longest: Floats) -> Floats:
    jump = np.sqrt(3 * longest)
    if not any(grid.shape.facts.corridors):
        return jump
    gap = pins.gap / grid.axes.frame.vol[:, grid.axes.pinned]
    spacings, root = gap / jump, np.sqrt(sizes)[:, None, None]
    if grid.shape.facts.steps is None:
        # An even number at size one stays whole at every size, so that the error falls smoothly.
        spacings = 2 * np.rint(spacings / root / 2) * root
    return np.where(gap > 0, gap / (np.maximum(np.rint(spacings), 1.0) - pins.odd / 2), jump)


def _pinned_walk(
    grid: Grid, jumps: Floats, dt: Floats
) -> tuple[tuple[tuple[int, ...], ...], Floats, Floats | float]:
    """One stencil for all the pinned axes, so that no step can jump over a barrier."""
    trades, pinned, axes = grid.axes.frame, grid.axes.pinned, grid.axes.moves.shape[2]
    deviation = np.sqrt(dt)[..., None] / jumps[:, :, None]
    mean = (trades.log_drift[:, pinned] / trades.vol[:, pinned] / jumps)[:, :, None] * dt[..., None]
    marginals = three_point(mean, np.maximum(deviation**2 + mean**2, np.abs(mean)))
    if len(pinned) == 1:
        return _along(0, axes, 3), marginals[:, :, :, 0], 0.0
    correlation = trades.correlation[:, pinned][:, None, :, pinned]
    covariance = correlation * deviation[..., None] * deviation[..., None, :]
    offsets, weights, left_out = coupled(marginals, covariance)
    others = np.zeros((len(offsets), axes - len(pinned)), dtype=np.int64)
    return as_offsets(np.hstack([offsets, others])), weights, 3 * left_out.max(axis=2)


@functools.cache
def _along(axis: int, axes: int, branches: int) -> tuple[tuple[int, ...], ...]:
    return as_offsets(np.arange(branches)[:, None] * (np.arange(axes) == axis))


def _roots(
    grid: Grid, stride: Floats, gaps: Floats | None, width: int
) -> tuple[Floats, tuple[int, ...], Floats | None]:
    """The box's first log prices, its size, and where the spot lies in it."""
    log_spot = np.log(grid.trades.spot)
    if width == 1 and not grid.pins:
        return log_spot[None].repeat(len(stride), axis=0), (), None
    axes = stride.shape[3]
    roots, position = (width,) * axes, np.full((*stride.shape[:2], axes), float(width // 2))
    if grid.shape.one_sided and isinstance(grid.payoff, Payoff):
        position[:] = (width - 1) * (grid.payoff.sign * grid.payoff.weights > 0)
    if grid.pins and gaps is not None:
        pinned = gaps.shape[2]
        roots = (_PINNED_NODES,) * pinned + roots[pinned:]
        position[:, :, :pinned] = grid.pins.position(gaps, _PINNED_NODES)
    return log_spot - across(np.add, stride * position[:, :, None]), roots, position


def _last_levels(
    grid: Grid, dt: Floats
) -> tuple[list[Blur | Smoothing | Formula | None], list[Segment]]:
    """By size: the last level, and any step without branches that leads to it."""
    trades, shape = grid.trades, grid.shape
    if shape.last_level == LastLevel.SHARP:
        return [None] * len(dt), []
    if grid.kinks is None:
        return [expected_payoff(trades, grid.payoff, each) for each in dt * shape.blur], []
    years = dt * shape.blur
    root = np.sqrt(years)
    kinks, strikes = grid.kinks.assets * root[:, :, None], grid.kinks.strike * root
    blurs: list[Blur | Smoothing | Formula | None] = [
        Blur(kinks[size], strikes[size]) for size in range(len(dt))
    ]
    if not shape.smoothed:
        return blurs, []
    # The blur has the variance of the last steps, which leaves their growth and their discount.
    # A jump that is normal in the price, not in its log, lies off centre by one variance.
    growth = trades.carry - trades.vol**2 if shape.facts.digital else trades.carry
    drift, discount = growth * years[:, :, None], trades.rate * years
    stay = (Stencil(_along(0, grid.axes.moves.shape[2], 1), np.ones((len(grid), 1))),)
    return blurs, [Segment(1, stay, drift[size], discount[size]) for size in range(len(dt))]
