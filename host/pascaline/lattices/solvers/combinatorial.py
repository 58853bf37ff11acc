"""Lyuu's path counting: a European option's value on the CRR tree, in linear time or less.

A position is a net number of up moves. The paths that touch a barrier are counted by reflection,
and the counts are held as logarithms, so that no step count overflows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.backends import Values
from pascaline.errors import refuse, refuse_all
from pascaline.lattices import crr
from pascaline.lattices.common import require_assets
from pascaline.lattices.moments import barrier_gaps
from pascaline.lattices.planning import Barrier, barriers_of, payoff_of, require_textbook
from pascaline.plan import TIE
from pascaline.trades.batch import Trades
from pascaline.trades.limits import MAX_STEPS

#: The last level is cut this many standard deviations from where its value lies.
_REACH = 12.0
#: Past this vol x sqrt(T), that cut would lie outside the range of a float64.
_MOST_DEVIATION = 15.0
#: About the steps of the first tree, when the price is refined to a tolerance.
_FIRST_STEPS = 2000


def preferred_steps(spot: float, barrier: float, vol: float, maturity: float, layer: int) -> int:
    """The step count that puts the `layer`-th price from the spot on the barrier or just past it.

    It has the parity of `layer`, so that this price is on the last level too.
    """
    steps = math.floor(maturity * (layer * vol / math.log(spot / barrier)) ** 2)
    return steps - (steps - layer) % 2


def preferred_near(trades: Trades, steps: int) -> Ints:
    """For each trade, the first preferred step count from about `steps` on.

    It is for the nearest barrier, and is `steps` itself where there is none ahead.
    """
    counts = np.full(len(trades), steps)
    if trades.assets == 1:
        gaps = barrier_gaps(trades, 0)[0]
        for row in np.flatnonzero(gaps * trades.vol[:, 0] * trades.maturity).tolist():
            gap, vol, maturity = abs(gaps[row]), trades.vol[row, 0], trades.maturity[row]
            layer = math.ceil(gap / vol * math.sqrt(steps / maturity))
            counts[row] = min(preferred_steps(math.exp(gap), 1, vol, maturity, layer), MAX_STEPS)
    return counts


def refined_steps(trades: Trades, size: int) -> Ints:
    """Each trade's steps in a series of trees, whose sizes are powers of four.

    The first tree has a layer on the nearest barrier, or else a digital's strike midway between two
    nodes of its last level. Each later one has twice as many layers to there, so no two are alike.
    """
    counts = np.full(len(trades), _FIRST_STEPS * size, dtype=np.int64)
    if trades.assets > 1:
        return counts
    gaps, midway = barrier_gaps(trades, 0)[0], trades.payoff == "digital" and not trades.barriers
    if midway:
        counts += 1  # for a strike on the spot
        gaps = np.log(np.where(trades.strike > 0, trades.strike / trades.spot[:, 0], 1.0))
    for row in np.flatnonzero(gaps * trades.vol[:, 0] * trades.maturity).tolist():
        gap, vol, maturity = abs(gaps[row]), trades.vol[row, 0], trades.maturity[row]
        first = math.ceil(gap / vol * math.sqrt(_FIRST_STEPS / maturity))
        steps = preferred_steps(math.exp(max(gap, TIE)), 1, vol, maturity, first * math.isqrt(size))
        # A first tree at the limit still gives a price, though nothing can then confirm it.
        counts[row] = min(steps + midway, MAX_STEPS + (size > 1))
    return counts


def solve(trades: Trades, steps: int) -> Values:
    require_assets(trades, "combinatorial", 1)
    require_textbook(trades)
    if trades.exercise != "european":
        refuse_all(len(trades), "exercise", "combinatorial has no early exercise; use crr")
    reason = f"combinatorial takes vol x sqrt(maturity) up to {_MOST_DEVIATION:g}; check the units"
    refuse(trades.vol[:, 0] * np.sqrt(trades.maturity) > _MOST_DEVIATION, "vol", reason)
    jumps, branches = crr.step(trades, steps, "combinatorial")
    payoff, outs, ins = payoff_of(trades), barriers_of(trades, "out"), barriers_of(trades, "in")

    def value(row: int) -> float:
        jump, origin = float(jumps[row]), math.log(trades.spot[row, 0])
        tree = _Tree(steps, float(branches.weights[row, 1]), jump)
        discount = float(trades.rate[row] * trades.maturity[row])
        low, high = (_first_layer(outs, side, row, origin, tree) for side in (-1, 1))
        for layer in sorted((low, high), key=lambda layer: -layer.order):
            if layer.position == 0:
                return layer.rebate
        ends = tree.ends()
        paid = payoff(row, np.exp(origin + jump * ends)[:, None])
        alive = tree.chances(ends, low.position, high.position)
        # A matrix product of this length would wake BLAS threads, which costs more than it saves.
        total = float((alive * paid).sum())
        if ins:
            first, last = (_first_layer(outs + ins, side, row, origin, tree) for side in (-1, 1))
            waiting = tree.chances(ends, first.position, last.position)
            total = float((np.maximum(alive - waiting, 0) * paid).sum())
            total += waiting.sum() * ins[0].rebate[row]
        return total * math.exp(-discount) + _rebates(tree, discount, low, high, ends, alive)

    return Values(np.array([value(row) for row in range(len(trades))]))


@dataclass(frozen=True)
class _Tree:
    steps: int
    up: float
    jump: float

    def log_counts(self, far: int) -> Floats:
        """At `d // 2`, the log of the number of paths that end `d` away, for `d` up to `far`.

        It is relative to the commonest end. Summing outwards from there keeps it precise.
        """
        n = self.steps
        ups = np.arange((n + 1) // 2, min((n + far) // 2, n), dtype=float)
        return np.concatenate([[0.0], np.cumsum(np.log((n - ups) / (ups + 1)))])

    def ends(self) -> Ints:
        """The last level's positions that matter, for a payoff up to the cube of the price."""
        n = self.steps
        if self.up in (0.0, 1.0):
            return np.array([n if self.up else -n])
        centre, reach = n * self.up, _REACH * math.sqrt(n) / 2 + 1
        upward = min(1.5 * n * self.jump, _REACH * math.sqrt(n))
        ups = np.arange(max(int(centre - reach), 0), min(int(centre + reach + upward), n) + 1)
        return 2 * ups - n

    def chances(self, ends: Ints, low: int, high: int) -> Floats:
        """The probability of each end by paths that stay strictly between two positions."""
        n, chances = self.steps, np.zeros(len(ends))
        inside = (low < ends) & (ends < high)
        if low == 0 or high == 0 or len(ends) == 1 or not inside.any():
            return np.where(inside & (low < 0 < high), 1.0, 0.0)
        # An image of the root that is `far` from an end has a negligible share of its paths.
        far = min(int(np.abs(ends).max() + _REACH * math.sqrt(n)), n)
        log_counts = self.log_counts(far)
        own = log_counts[np.abs(ends) // 2]
        weight = own + ends / 2 * math.log(self.up / (1 - self.up))
        weight = np.exp(weight - weight.max())

        # Mirror images of the root, in each barrier and in each other, alternate in sign.
        period = 2 * (high - low)
        turns = 2 * far // period + 1
        images = period * np.arange(-turns, turns + 1)[:, None]

        def share(starts: Ints) -> Floats:
            moves = np.abs(ends[inside] - starts)
            counts = log_counts.take(moves // 2, mode="clip")
            return np.exp(np.where(moves <= far, counts - own[inside], -np.inf)).sum(axis=0)

        untouched = np.maximum(share(images) - share(images + 2 * high), 0.0)
        chances[inside] = weight[inside] / weight.sum() * untouched
        return chances


@dataclass(frozen=True)
class _Layer:
    position: int  # out of the tree's reach if there is no barrier on this side
    rebate: float
    order: int  # of two barriers on one node, the later counts


def _first_layer(
    barriers: tuple[Barrier, ...], side: int, row: int, origin: float, tree: _Tree
) -> _Layer:
    """The first position on one side of the root that is on or beyond one of `barriers`."""
    layer = _Layer(side * (tree.steps + 1), 0.0, -1)
    for order, barrier in enumerate(barriers):
        distance = side * (barrier.level[row] - origin) - TIE
        if barrier.side == side and distance <= tree.steps * tree.jump:
            moves = math.ceil(distance / tree.jump) if distance > 0 else 0
            if moves <= abs(layer.position):
                layer = _Layer(side * moves, float(barrier.rebate[row]), order)
    return layer


def _rebates(
    tree: _Tree, discount: float, low: _Layer, high: _Layer, ends: Ints, alive: Floats
) -> float:
    """The value of rebates paid at the hit.

    With no expiry, that value solves a two-term recurrence in the position, so it has a closed
    form. The paths that are alive at expiry give up the part that they would have had later.
    """
    if low.rebate == high.rebate == 0:
        return 0.0
    rate = discount / tree.steps
    if tree.up in (0.0, 1.0):
        layer = high if tree.up else low
        return layer.rebate * math.exp(-rate * abs(layer.position))
    tilt = math.log((1 - tree.up) / tree.up) / 2
    # Imaginary under some negative rates. The formula has a limit at zero, but cannot take it.
    decay = np.arccosh(complex(math.exp(rate) / (2 * math.sqrt(tree.up * (1 - tree.up))))) or 1e-12
    positions = np.append(ends[alive > 0], 0)
    perpetual = np.zeros(len(positions))
    for layer, other in ((low, high), (high, low)):
        if layer.rebate:
            away, span = np.abs(positions - layer.position), abs(other.position - layer.position)
            reach = np.exp(tilt * (positions - layer.position) - decay * away)
            if abs(other.position) <= tree.steps:
                reach *= np.expm1(-2 * decay * (span - away)) / np.expm1(-2 * decay * span)
            perpetual += layer.rebate * reach.real
    forgone = math.exp(-discount) * (alive[alive > 0] * perpetual[:-1]).sum()
    return max(float(perpetual[-1] - forgone), 0.0)
