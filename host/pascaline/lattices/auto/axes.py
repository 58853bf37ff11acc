"""The directions in which a tree moves.

An asset with a barrier is pinned: it has an axis to itself, fixed in price, with nodes on the
barrier. So are the ratios of assets, where exercise follows the ridges on which they are equal.
The other axes are uncorrelated, follow the mean, and are turned as `turns.py` says.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, all_of
from pascaline.lattices.actions import CASH_PAYOFFS
from pascaline.lattices.auto.directions import decomposed
from pascaline.lattices.auto.groups import split
from pascaline.lattices.auto.ridges import Ridges, frames_of
from pascaline.lattices.auto.turns import fixed_turn, plane_turns
from pascaline.lattices.common import as_offsets, lower_factor
from pascaline.trades.batch import Trades

#: By the number of axes, the most steps that a hard trade's first tree may take.
_MOST_FIRST_STEPS = {0: 16384, 1: 16384, 2: 256, 3: 48, 4: 16, 5: 6}
_MOST_PINNED = 4
#: Pinned axes must be able to carry their correlations over this. The rest is for their drift.
_MOST_COUPLING = 0.996


@dataclass(frozen=True)
class Axes:
    moves: Floats  # (trades, assets, axes): what one deviation of a year does to the log prices
    frame: Trades  # the trades themselves, but on ridges each other asset is a ratio to the base
    pinned: tuple[int, ...]  # the asset of the frame that each of the first axes moves
    ridges: Ridges | None  # if the pinned axes are those ratios
    moving: int  # the axes after these have no variance, and only make the grid span every price
    angles: Floats | None = None  # (trades,), by which two free axes are turned


def most_first_steps(axes: int) -> int:
    return _MOST_FIRST_STEPS.get(axes, 2)


@functools.cache
def along(axis: int, axes: int, branches: int) -> tuple[tuple[int, ...], ...]:
    """The offsets of a walk along one axis."""
    return as_offsets(np.arange(branches)[:, None] * (np.arange(axes) == axis))


def is_digital(trades: Trades) -> bool:
    return trades.payoff in CASH_PAYOFFS


def drift_steps(trades: Trades) -> Floats:
    """The steps at which each asset's drift in one step is small beside its deviation."""
    return 4 * trades.log_drift**2 * trades.maturity[:, None] / (trades.vol**2 + 1e-100)


def axes_of(
    trades: Trades, spanning: bool, reach: int, angles: Floats | None = None
) -> Iterator[tuple[Ints, Trades, Axes]]:
    """With `spanning`, each asset's price can move alone along the grid.

    With `angles`, two free axes are turned by those.
    """
    if trades.assets == 1 and not (trades.barriers or is_digital(trades)) and all_of(trades.vol):
        yield np.arange(len(trades)), trades, Axes(trades.vol[:, :, None], trades, (), None, 1)
        return
    for outer, alike, frames, ridges in frames_of(trades, reach):
        for rows, (some, frame), flags in split((alike, frames), _pinned(frames, ridges)):
            pinned = tuple(asset for asset, flag in enumerate(flags) if flag)
            order = [*pinned, *(asset for asset, flag in enumerate(flags) if not flag)]
            factor = _factor(frame, order)
            for inner, (part, seen, own), used in split((some, frame, factor), factor.any(axis=1)):
                at, turned = outer[rows[inner]], None
                if angles is not None and not pinned and used == [True, True]:
                    turned = angles[at]
                moves, moving = _moves(seen, own, pinned, order, used, spanning, turned)
                if ridges:
                    moves[:, np.arange(trades.assets) != ridges.base] += moves[:, ridges.base, None]
                followed = ridges if pinned else None
                yield at, part, Axes(moves, seen, pinned, followed, moving, turned)


def _moves(
    frame: Trades,
    factor: Floats,
    pinned: tuple[int, ...],
    order: list[int],
    used: list[int],
    spanning: bool,
    angles: Floats | None,
) -> tuple[Floats, int]:
    free = [column for column in range(len(pinned), frame.assets) if used[column]]
    turn = fixed_turn(len(free)) if angles is None else plane_turns(angles)
    moves = [factor[:, :, free] @ turn]
    if pinned:
        moves.insert(0, _pinned_moves(frame, factor[:, :, : len(pinned)], pinned))
    moving = len(pinned) + len(free)
    if moving < frame.assets and (spanning or not moving):
        still = [asset for asset, flag in zip(order, used, strict=True) if not flag]
        widths = np.maximum(frame.vol, 0.01)[:, :, None] * np.eye(frame.assets)
        moves.append(widths[:, :, still if spanning else still[:1]])
    return np.concatenate(moves, axis=2), moving


def _pinned(trades: Trades, ridges: Ridges | None) -> Bools:
    wanted = np.zeros(trades.spot.shape, dtype=bool)
    wanted[:, [barrier.asset for barrier in trades.barriers]] = True
    if is_digital(trades) and trades.exercise == "american" and not trades.market.escrowed:
        wanted[trades.strike > 0] = True  # it is exercised at its strike
    if not wanted.any() or (ridges and trades.assets == 3):  # a triangle has its own conditions
        return wanted
    # Walks that are fixed in price must carry the drift, and the correlation.
    wanted &= (drift_steps(trades) <= most_first_steps(trades.assets)) & (trades.vol > 1e-8)
    wanted &= np.cumsum(wanted, axis=1) <= _MOST_PINNED
    for rows, correlation, flags in split(trades.correlation, wanted.copy()):
        assets = np.flatnonzero(flags)
        if len(assets) > 1:
            room = (1 - _MOST_COUPLING) * np.eye(len(assets))
            closer = correlation[:, assets[:, None], assets] - room
            wanted[rows[decomposed(closer, len(assets))[1] > 0, None], assets[1:]] = False
    return wanted


def _factor(trades: Trades, order: list[int]) -> Floats:
    """A factor of the covariance that is triangular when the assets are taken in `order`."""
    if trades.assets == 1:
        return trades.vol[:, :, None]
    live = trades.vol > 0
    correlation = trades.correlation * (live[:, :, None] & live[:, None, :])
    correlation = correlation[:, order][..., order]
    turned = trades.with_market(vol=trades.vol[:, order], correlation=correlation)
    return lower_factor(turned)[:, np.argsort(order)]


def _pinned_moves(trades: Trades, factor: Floats, pinned: tuple[int, ...]) -> Floats:
    """Each pinned asset moves alone among them, and the others by their regression on it."""
    moves = factor @ np.linalg.inv(factor[:, pinned]) * trades.vol[:, None, pinned]
    moves[:, pinned] = trades.vol[:, pinned, None] * np.eye(len(pinned))  # without the rounding
    return moves
