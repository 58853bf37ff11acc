"""Wang, Lyuu and Dai's lattice for options: a phase an asset, and nodes on critical levels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints, take
from pascaline.backends import Values
from pascaline.errors import refuse
from pascaline.lattices.common import lower_factor
from pascaline.lattices.moments import barrier_gaps
from pascaline.lattices.planning import (
    Barrier,
    barriers_of,
    exercise_levels,
    payoff_of,
    require_textbook,
)
from pascaline.lattices.solvers import phases
from pascaline.trades.batch import Trades

#: Payoffs that are not smooth where one asset passes its strike, and where the strike should lie
#: among the nodes: a kink on a node, and a jump halfway between two.
_STRIKE_PLACES = {
    "vanilla": 0,
    "max": 0,
    "min": 0,
    "multi_strike": 0,
    "digital": 0.5,
    "binary_max": 0.5,
}


@dataclass(frozen=True)
class _Layer:
    """A barrier, as a layer of the grid."""

    axis: int
    side: int
    index: int
    rebate: float


def solve(trades: Trades, steps: int) -> Values:
    require_textbook(trades)
    own_vols = np.einsum("tii->ti", lower_factor(trades))
    reason = "multi-phase needs each asset to have some volatility of its own; use simplex"
    refuse((own_vols <= 0).any(axis=1) & (trades.maturity > 0), "lattice", reason)
    return phases.each_row(lambda row: _value(take(trades, [row]), steps), len(trades))


def _value(trade: Trades, steps: int) -> float:
    origin, payoff = np.log(trade.spot[0]), payoff_of(trade)
    outs, ins = barriers_of(trade, "out"), barriers_of(trade, "in")
    for barrier in reversed(outs):
        if barrier.reached(0, origin):
            return float(barrier.rebate[0])
    if any(barrier.reached(0, origin) for barrier in ins):
        ins = ()
    now = float(payoff(0, trade.spot)[0])
    if trade.maturity[0] == 0:
        return float(ins[0].rebate[0]) if ins else now

    grid = _Grid(trade, steps, outs)
    out_layers, in_layers = grid.layers(outs), grid.layers(ins)
    paid = payoff(0, np.exp(np.stack(np.meshgrid(*grid.axes, indexing="ij"), axis=-1)))
    exercise = exercise_levels(trade, steps)[0]

    # `active` is the option's value once it has knocked in, `waiting` its value before that.
    active = np.array(paid, dtype=float)
    waiting = np.full(paid.shape, ins[0].rebate[0] if ins else 0.0)
    for level in reversed(range(steps + 1)):
        if level < steps:
            active = grid.step_back(active)
            waiting = grid.step_back(waiting) if ins else waiting
        if exercise[level] and level > 0:
            np.maximum(active, paid, out=active)
        for layer in out_layers:
            # The holder of an American option would exercise an instant before the hit.
            at_will = trade.exercise == "american" and exercise[level]
            early = paid.take(layer.index, layer.axis) if at_will else -np.inf
            phases.reflect(
                active, layer.axis, layer.index, layer.side, np.maximum(early, layer.rebate)
            )
        for layer in in_layers:
            knocked_in = active.take(layer.index, layer.axis)
            phases.reflect(waiting, layer.axis, layer.index, layer.side, knocked_in)
        for layer in out_layers if ins else ():
            phases.reflect(waiting, layer.axis, layer.index, layer.side, layer.rebate)
    if ins:
        return grid.at(origin, waiting, out_layers + in_layers)
    held = grid.at(origin, active, out_layers)
    return max(held, now) if exercise[0] else held


class _Grid:
    """One trade's nodes, which are the same at every level, and its branches."""

    def __init__(self, trade: Trades, steps: int, outs: tuple[Barrier, ...]) -> None:
        maturity = float(trade.maturity[0])
        shocks = lower_factor(trade)[0] * math.sqrt(maturity / steps)
        layouts = [_layout(trade, asset, shocks[asset, asset]) for asset in range(trade.assets)]
        anchors, self.spacings = np.array(layouts).T
        drift, spread = trade.log_drift[0] * maturity, trade.vol[0] * math.sqrt(maturity)

        # A call's value lies a variance above the mean.
        low = np.minimum(drift, 0) - phases.REACH * spread
        high = np.maximum(drift + spread**2, 0) + phases.REACH * spread
        for barrier in outs:
            ends = high if barrier.side > 0 else low
            gap = barrier.level[0] - math.log(trade.spot[0, barrier.asset])
            ends[barrier.asset] = min(ends[barrier.asset], gap, key=abs)
        nodes = np.prod((high - low) / self.spacings + 3)
        cure = "use fewer steps, or decoupled"
        phases.check_size(nodes, nodes * 3.0**trade.assets * steps, cure)

        self.offsets, probabilities = _branches(drift / steps, shocks, self.spacings)
        self.weights = probabilities * math.exp(-trade.rate[0] * maturity / steps)
        self.margin = np.abs(self.offsets).max(axis=0)
        first = np.floor((low - anchors) / self.spacings) - self.margin
        last = np.ceil((high - anchors) / self.spacings) + self.margin
        phases.check_size(np.prod(last - first + 1 + 2 * self.margin), 0, cure)
        starts = np.log(trade.spot[0]) + anchors
        self.axes = [
            start + spacing * np.arange(a, b + 1)
            for start, spacing, a, b in zip(starts, self.spacings, first, last, strict=True)
        ]

    def position(self, axis: int, log_price: float) -> float:
        return float((log_price - self.axes[axis][0]) / self.spacings[axis])

    def layers(self, barriers: tuple[Barrier, ...]) -> list[_Layer]:
        """The barriers that lie on the grid, with the nearest on each side after the others."""
        layers = [
            _Layer(b.asset, b.side, round(self.position(b.asset, b.level[0])), float(b.rebate[0]))
            for b in barriers
        ]
        inside = (layer for layer in layers if 0 <= layer.index < len(self.axes[layer.axis]))
        return sorted(inside, key=lambda layer: -layer.side * layer.index)

    def step_back(self, values: Floats) -> Floats:
        padded = np.pad(values, np.repeat(self.margin[:, None], 2, axis=1), mode="edge")
        average = np.zeros_like(values)
        for start, weight in zip((self.offsets + self.margin).tolist(), self.weights, strict=True):
            children = tuple(slice(s, s + n) for s, n in zip(start, values.shape, strict=True))
            average += weight * padded[children]
        return average

    def at(self, origin: Floats, values: Floats, layers: list[_Layer]) -> float:
        """The value at the spot, from the nodes on its side of every barrier."""
        for axis, log_price in enumerate(origin):
            here = [layer for layer in layers if layer.axis == axis]
            first = max((layer.index for layer in here if layer.side < 0), default=0)
            last = min((layer.index for layer in here if layer.side > 0), default=len(values) - 1)
            if last - first < 2:
                reason = "no layer of multi-phase lies between the barriers"
                raise phases.Unbuildable(f"steps: {reason}; use more steps")
            position = self.position(axis, log_price) - first
            values = phases.interpolate(values[first : last + 1], position)
        return float(values)


def _layout(trade: Trades, asset: int, deviation: float) -> tuple[float, float]:
    """A node's log distance from the spot, and the spacing, to fit two critical levels at most."""
    gap, width = (float(each[0]) for each in barrier_gaps(trade, asset))
    spacing, place = phases.SPACING * deviation, 0.0
    strike = trade.strikes[0, asset] if trade.payoff == "multi_strike" else trade.strike[0]
    name = "" if callable(trade.payoff) else trade.payoff
    if not width and name in _STRIKE_PLACES and strike > 0:
        place, to_strike = _STRIKE_PLACES[name], math.log(strike / trade.spot[0, asset])
        if not gap:
            return to_strike + place * spacing, spacing
        width = abs(to_strike - gap)
    count = math.ceil(width / spacing - place) + place
    fits = count > 0 and width / count >= phases.LEAST_SPACING * deviation
    return gap, width / count if fits else spacing


def _branches(mean: Floats, shocks: Floats, spacings: Floats) -> tuple[Ints, Floats]:
    """The 3^k branches of a step. `shocks` is the lower Cholesky factor of its covariance."""
    offsets, probabilities = np.zeros((1, 0), dtype=np.int64), np.ones(1)
    for asset, spacing in enumerate(spacings):
        surprises = offsets * spacings[:asset] - mean[:asset]
        slopes = np.linalg.solve(shocks[:asset, :asset].T, shocks[asset, :asset])
        expected = (mean[asset] + surprises @ slopes) / spacing
        centre, chances = phases.branch(expected, (shocks[asset, asset] / spacing) ** 2)
        moves = (centre[:, None] + phases.MOVES).reshape(-1, 1)
        offsets = np.hstack([np.repeat(offsets, 3, axis=0), moves])
        probabilities = (probabilities[:, None] * chances).ravel()
    return offsets, probabilities
