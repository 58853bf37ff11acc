"""Where the nodes of the pinned axes lie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats
from pascaline.lattices.auto.axes import drift_steps, most_first_steps
from pascaline.plan import TIE
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT

#: The price at the spot is interpolated from this many nodes of each pinned axis.
PINNED_NODES = 6


@dataclass(frozen=True)
class Pins:
    """Each array is (trades, pinned axes). A place is a log price less the log spot.

    A barrier that is watched all the time is on a node. One that is watched on dates leaves a jump
    in the value on each, and a jump that is midway between two nodes needs no smoothing.
    """

    anchor: Floats  # the nearest barrier, of those that are watched all the time if there are any
    midway: Floats  # 1 if the anchor lies midway between two nodes, and 0 if it is on one
    gap: Floats  # from the anchor to a second barrier of its kind that the nodes also fit, or zero
    stray: Floats  # 1 if a barrier that is watched all the time is still between nodes
    below: Floats  # on each side of the spot, the nearest barrier that is watched from today on
    above: Floats
    steps: Floats  # the fewest that carry the drift and fill the gap

    def position(self, jump: Floats) -> Floats:
        """Where the spot lies among the nodes around it, none of them beyond a barrier."""
        anchor, nodes = self.anchor / jump + self.midway / 2, PINNED_NODES
        lowest = np.ceil(self.below / jump - anchor - 1e-6)
        highest = np.floor(self.above / jump - anchor + 1e-6) - (nodes - 1)
        first = np.maximum(np.minimum(np.floor(-anchor) - (nodes // 2 - 1), highest), lowest)
        # A barrier that is not on a node may leave no node between itself and the spot.
        return -anchor - np.minimum(first, np.floor(-anchor))


def pins_of(trades: Trades, pinned: tuple[int, ...]) -> Pins:
    columns = np.array([_places(trades, asset) for asset in pinned])
    anchor, midway, gap, stray, below, above = columns.transpose(1, 2, 0)
    variance = trades.vol[:, pinned] ** 2 * trades.maturity[:, None]
    filling = 3 * variance * PINNED_NODES**2 / (gap**2 + 1e-100)
    fits = filling <= 8 * most_first_steps(trades.assets)
    stray = np.maximum(stray, ~fits & (gap > 0) & (midway == 0))
    steps = np.maximum(drift_steps(trades)[:, pinned], filling * fits)
    return Pins(anchor, midway, gap * fits, stray, below, above, np.ceil(steps))


def _places(trades: Trades, asset: int) -> list[Floats]:
    count, spot, slack = len(trades), trades.spot[:, asset], INSTANT * trades.maturity
    own = [barrier for barrier in trades.barriers if barrier.asset == asset]
    columns = []
    for barrier in own:
        calendar = barrier.calendar
        first, last = calendar.times.T[[0, -1]] if calendar else (0 * slack, trades.maturity)
        dated = (last - first < slack) | bool(calendar and not calendar.continuous)
        live = ~dated & (first < slack)
        whole = live & (last > trades.maturity - slack) & (barrier.knock == "out")
        columns.append([np.log(barrier.level / spot), dated, live, whole])
    if trades.payoff in ("digital", "binary_max") and trades.exercise == "american":
        # It is exercised on the first node past its strike, which then acts as a barrier does.
        inside = 4 * TIE * (1 if trades.right == "call" else -1)
        columns.append([np.log(trades.strike / spot) + inside, *np.zeros((3, count))])
    logs, dated, live, whole = np.array(columns, dtype=float).transpose(1, 2, 0)
    below = np.where((logs <= 0) & (live > 0), logs, -np.inf).max(axis=1)
    above = np.where((logs > 0) & (live > 0), logs, np.inf).min(axis=1)
    if len(columns) == 1:
        return [logs[:, 0], dated[:, 0], 0 * below.clip(0), 0 * below.clip(0), below, above]

    # No path gets past a knock-out that is watched from today to expiry, short of a drop.
    lowest = np.where((logs <= 0) & (whole > 0), logs, -np.inf).max(axis=1, keepdims=True)
    highest = np.where((logs > 0) & (whole > 0), logs, np.inf).min(axis=1, keepdims=True)
    rank = np.where((logs < lowest) | (logs > highest), np.inf, np.abs(logs) + 1e3 * dated)
    rank[:, len(own) :] -= 1e3  # only a barrier can do without a node
    rows, first = np.arange(count), rank.argmin(axis=1)
    anchor, midway = logs[rows, first], dated[rows, first]
    rank[(np.abs(logs - anchor[:, None]) < TIE) | (dated != midway[:, None])] = np.inf
    second = logs[rows, rank.argmin(axis=1)]
    gap = np.where(np.isfinite(rank).any(axis=1), np.abs(second - anchor), 0.0)
    stray = (np.isfinite(rank) & (np.abs(logs - second[:, None]) >= TIE) & (dated == 0)).any(axis=1)
    return [anchor, midway, gap, stray.astype(float), below, above]
