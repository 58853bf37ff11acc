"""The steps of a trinomial tree.

The grid's spacing is fixed, so each run of steps gets its own variances from its weights. Where
axes are correlated within a run, as pinned ones are, its steps also walk along diagonals.

Arrays are by trade and run. They are for the tree of size one. A finer tree's nodes are closer by
the root of its size, so that only a pinned axis's weights differ, as they carry its drift.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across
from pascaline.lattices.auto.axes import Axes, along
from pascaline.lattices.auto.directions import Direction, decomposed
from pascaline.lattices.auto.timetable import Timetable
from pascaline.lattices.common import as_offsets
from pascaline.lattices.moments import three_point
from pascaline.plan import Stencil
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import Forwards

#: The most that an option's value changes, over its scale, for a given share of its variance.
_VALUE_BY_VARIANCE = 0.25
#: A step moves a third of the time, which gives it the normal law's fourth moment.
MOVING = 1 / 3
_MOST_MOVING = 0.6
#: One stencil can hold this many times a third.
_FULLEST = 2.5
#: The most that a free axis's spacing is refined, as a ratio of variances.
_FINEST = 10.0
#: As a share of its average, a variance that is too small to set an axis's spacing.
_LEAST_VARIANCE = 0.01


@dataclass(frozen=True)
class Walks:
    variance: Floats  # (trades, runs): of a step, in nodes, along the axis that has the most
    free: tuple[Stencil, ...]  # each moves along one direction that no pinned axis has a part in
    directions: tuple[Direction, ...]  # the others, which begin with the pinned axes themselves
    squares: Floats | None  # (trades, runs, directions): the chance of moving along each
    leans: Floats | None  # likewise, how much more of that is forwards
    mean: Floats | None  # (trades, runs, pinned axes), in nodes
    missed: Floats  # (trades, runs): the variance of a step that no direction could carry

    def stencils(self, size: float) -> tuple[list[Stencil], Floats]:
        """Also gives the variance that is missed, or had to be added to carry the drift."""
        if self.squares is None or self.leans is None or self.mean is None:
            return list(self.free), self.missed
        # One stencil holds every direction that moves a pinned axis, so that none jumps a barrier.
        leans, squares = self.leans / np.sqrt(size), self.squares.copy()
        squares[..., : self.mean.shape[2]] += self.mean**2 / size
        added = np.maximum(np.abs(leans) - squares, 0.0)
        squares += added
        total = across(np.add, squares)[..., None]
        chances = np.concatenate([squares - leans, 2 * (1 - total), squares + leans], axis=2)
        ways = np.array(self.directions)
        moves = np.vstack([-ways, 0 * ways[:1], ways]) + np.abs(ways).max(axis=0)
        pinned = Stencil(as_offsets(moves), np.maximum(chances, 0.0) / 2 / np.maximum(total, 1.0))
        missed = self.missed + across(np.add, added) + np.maximum(total[..., 0] - 1, 0.0)
        return [pinned, *self.free], missed


def covariance_of(trades: Trades, axes: Axes, forwards: Forwards) -> Floats:
    """Of the axes over a year, (trades, runs, axes, axes). Their unit is an average year's."""
    count, size, pinned = len(trades), axes.moves.shape[2], list(axes.pinned)
    if trades.curves and any(trades.curves.vol):
        loads = np.linalg.pinv(axes.moves)[:, None] * forwards.vol[:, :, None]
        loads[:, :, axes.moving :] = 0.0
        return loads @ trades.correlation[:, None] @ loads.swapaxes(2, 3)
    covariance = np.zeros((count, 1, size, size)) + np.diag(np.arange(size) < axes.moving)
    if len(pinned) > 1:
        among = axes.frame.correlation[:, pinned][..., pinned]
        covariance[:, 0, : len(pinned), : len(pinned)] = among
    return covariance


def jumps_of(axes: Axes, covariance: Floats, table: Timetable, moving: float) -> Floats:
    """The spacing of each axis, (trades, axes), at which a step is `moving` so often on average."""
    variances, pinned = np.einsum("tiaa->tia", covariance), len(axes.pinned)
    dt = table.dt
    each = variances * dt[..., None]
    longest = each.max(axis=1)
    if not pinned or longest.shape[1] == 1:
        # By variance, so that the fourth cumulants of the longer and the shorter steps cancel.
        weights = each * table.steps[..., None]
        usual = (weights * each).sum(axis=1) / (weights.sum(axis=1) + 1e-300)
        longest = np.maximum(usual, longest * moving / _MOST_MOVING)
    longest = np.where(longest > 0, longest, dt.max(axis=1, keepdims=True))
    if not pinned or longest.shape[1] == 1:
        # An idle axis is only for the Greeks. No step blurs a kink across it, so it keeps close.
        shares = np.where(np.arange(longest.shape[1]) < axes.moving, 1.0, 0.25)
        return np.sqrt(across(np.maximum, longest)[:, None] * shares / moving)
    # Pinned axes carry the most correlation where their variances, in nodes, are the same.
    logs = np.log(variances[:, :, :pinned] + _LEAST_VARIANCE)
    logs -= logs.mean(axis=2, keepdims=True)
    live = (dt > 0)[..., None] if logs.shape[1] > 1 else np.ones((1, 1, 1), dtype=bool)
    most, least = logs.max(1, where=live, initial=-99), logs.min(1, where=live, initial=99)
    balance = np.exp((most + least) / 2)
    # They share one stencil, whose branches must leave room for staying.
    fixed = balance * (longest[:, :pinned] / balance).max(axis=1, keepdims=True)
    fixed *= max(pinned * moving / MOVING / _FULLEST, 1.0)
    free = longest[:, pinned:]
    if covariance.shape[1] > 1:
        # A free axis that follows a pinned one by part of a node gains up to a quarter of that
        # one's variance, in nodes. Its own spacing must be fine enough to have that much to spare.
        beside, own = covariance[:, :, pinned:, :pinned], covariance[:, :, :pinned, :pinned]
        followed = (beside @ np.linalg.pinv(own) * beside).sum(axis=3)
        in_nodes = (variances[:, :, :pinned] / fixed[:, None]).sum(axis=2, keepdims=True) + 1e-300
        spare = (variances[:, :, pinned:] - followed) / in_nodes
        room = 4 * np.where((followed > 1e-20) & live, spare, np.inf).min(axis=1)
        free = np.clip(room, free / _FINEST, free)
    return np.sqrt(np.concatenate([fixed, free], axis=1) / moving)


def walks_of(
    axes: Axes, covariance: Floats, forwards: Forwards, jumps: Floats, dt: Floats
) -> Walks:
    pinned, size, per_jump = len(axes.pinned), jumps.shape[1], 1 / jumps[:, None]
    law = covariance * dt[..., None, None] * per_jump[..., None] * per_jump[..., None, :]
    # Three assets' ridges have a triangular lattice, which may need moves of two nodes.
    short = 0 if axes.ridges and pinned > 1 else pinned
    found, left = decomposed(law.reshape(-1, size, size), short)
    weights = {direction: each.reshape(dt.shape) for direction, each in found.items()}
    free = []
    for direction, each in weights.items():
        if not any(direction[:pinned]):
            offsets = as_offsets(np.arange(-1, 2)[:, None] * direction + np.abs(direction))
            # On a fine spacing, one step's variance may take several walks.
            count = np.ceil(each / MOVING / _FULLEST)
            for walk in range(int(count.max())):
                share = each * (walk < count) / np.maximum(count, 1)
                chances = three_point(0 * share, share)
                chances[share == 0] = (1.0, 0.0, 0.0)  # an idle walk then costs nothing
                free.append(Stencil(offsets, chances))
    variance, missed = across(np.maximum, np.einsum("...aa->...a", law)), left.reshape(dt.shape)
    if not pinned:
        stay = Stencil(along(0, size, 1), np.ones((*dt.shape, 1)))
        return Walks(variance, tuple(free or [stay]), (), None, None, None, missed)

    log_drift = forwards.carry - forwards.vol**2 / 2
    if axes.ridges:
        log_drift = log_drift - log_drift[:, :, axes.ridges.base, None]
    mean = log_drift[:, :, axes.pinned] / axes.frame.vol[:, None, axes.pinned]
    mean = mean * dt[..., None] * per_jump[..., :pinned]
    crossing = {direction: each for direction, each in weights.items() if any(direction[:pinned])}
    squares, ways = np.stack(list(crossing.values()), axis=2), np.array(list(crossing))[:, :pinned]
    leans = np.zeros_like(squares)
    if len(crossing) > 1:  # each direction leans as a change of measure would make it
        tilt = (np.linalg.pinv(law[..., :pinned, :pinned]) @ mean[..., None])[..., 0]
        leans = squares * np.clip(tilt @ ways.T, -1, 1)
    leans[..., :pinned] += mean - leans @ ways
    return Walks(variance, tuple(free), tuple(crossing), squares, leans, mean, missed)


def growth_of(stencil: Stencil, stride: Floats) -> Floats:
    """The log of what a stencil multiplies each price by on average, (trades, runs, assets)."""
    offsets = np.array(stencil.offsets, dtype=float)
    moved = across(np.add, offsets[:, None, None] * stride)  # (branches, trades, assets)
    middle = moved[len(moved) // 2]
    factors = np.exp(np.minimum(moved - middle, 700.0))[:, :, None]
    mean = sum(stencil.weights[:, :, b, None] * factor for b, factor in enumerate(factors))
    return middle[:, None] + np.log(mean)


def missed_share(missed: Floats, walks: Walks, steps: Floats) -> Floats:
    """Of a trade's scale."""
    whole = (steps * walks.variance).sum(axis=1) + 1e-300
    return _VALUE_BY_VARIANCE * (steps * missed).sum(axis=1) / whole
