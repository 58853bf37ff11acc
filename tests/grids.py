"""An option on two or three assets, by explicit differences on an even grid of log prices.

It takes any payoff, exercise, dividends of the `spot` model and curves, and two barrier levels an
asset. Kinks and jumps are blurred over about a node, which leaves an error that extrapolates.
"""

import functools
import itertools

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

import compiled
from differences import Estimate, extrapolated
from oracles import sign_of
from timeline import in_full, timeline

_DEVIATIONS = {2: 5.2, 3: 4.6}
#: The nodes to a standard deviation at expiry, over `_NODES`.
_SIZES = {2: (2, 3, 4, 6, 8, 12), 3: (2, 3, 4, 6)}
_BLUR = 0.6
_NODES = {2: 5, 3: 1.75}


def gain(trade, prices):
    """What exercise pays where that is positive. `prices` has an array for each asset."""
    name, sign = trade["payoff"], sign_of(trade)
    most, least = (functools.partial(functools.reduce, f) for f in (np.maximum, np.minimum))
    gaps = [price - strike for price, strike in zip(prices, trade.get("strikes", ()), strict=False)]
    if name in ("better_off", "worse_off"):
        return (most if name == "better_off" else least)(prices)
    if name == "multi_strike":
        return most([sign * gap for gap in gaps])
    weights = trade.get("weights", [1 / len(prices)] * len(prices))
    level = dict(
        max=lambda: most(prices),
        binary_max=lambda: most(prices),
        min=lambda: least(prices),
        basket=lambda: sum(w * price for w, price in zip(weights, prices, strict=True)),
        geometric=lambda: functools.reduce(np.multiply, prices) ** (1 / len(prices)),
        spread=lambda: prices[0] - prices[1],
        exchange=lambda: prices[0] - prices[1],
        pyramid=lambda: sum(np.abs(gap) for gap in gaps),
        madonna=lambda: np.sqrt(sum(gap**2 for gap in gaps)),
    )[name]()
    return sign * (level - trade["strike"])


def _density(score):
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def blurred_step(nodes):
    """From 0 to 1 as `nodes` passes zero. The blur is a Gaussian's, less the variance it adds."""
    score = np.clip(nodes / _BLUR, -30, 30)
    return ndtr(score) + score * _density(score) / 2


def blurred_maximum(first, second):
    excess = first - second
    slopes = (np.gradient(excess, axis=axis) for axis in range(excess.ndim))
    width = _BLUR * np.sqrt(sum(slope**2 for slope in slopes)) + 1e-100
    score = np.clip(excess / width, -30, 30)
    return second + excess * ndtr(score) + width * _density(score) / 2


class _Grid:
    """`values` has the option once it has knocked in, and then any before that."""

    def __init__(self, trade, size):
        self.trade, self.line, self.count = trade, timeline(trade), len(trade["spot"])
        self.axes = [self.axis(asset, size) for asset in range(self.count)]
        self.spacing = np.array([axis[1] - axis[0] for axis in self.axes])
        self.logs = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        self.shape = tuple(map(len, self.axes))
        self.paid = self.payoff(self.logs)
        self.unhit = [b["rebate"] for b in trade["barriers"] if b["knock"] == "in"][:1]
        self.values = None

    def axis(self, asset, size):
        """Nodes lie on the barriers, or else on the strike, where an American has its corner."""
        trade, line = self.trade, self.line
        deviation, spot = np.sqrt(line.total(line.variance[:, asset])), trade["spot"][asset]
        levels = {b["level"] for b in trade["barriers"] if b["asset"] == asset}
        own = trade["strikes"][asset] if "strikes" in trade else trade["strike"]
        levels = np.log(sorted(levels | ({own} if "cash" in trade else set()) or [own or spot]))
        spacing = deviation / _NODES[self.count]
        if gap := levels[-1] - levels[0]:
            spacing = gap / np.ceil(gap / spacing)
        drift = line.total(line.carry[:, asset]) + np.log(line.kept[:, asset]).sum()
        drift -= line.dropped[:, asset].sum() / spot
        reach = _DEVIATIONS[self.count] * deviation + deviation**2 / 2
        ends = np.log(spot) + np.array([min(drift, 0) - reach, max(drift, 0) + reach]) - levels[0]
        first, last = np.round(ends / spacing * size)
        return levels[0] + spacing / size * np.arange(first, last + 1)

    def payoff(self, logs):
        paid = gain(self.trade, [np.exp(x) for x in logs]) + np.zeros(self.shape)
        return self.trade["cash"] * (paid > -1e-9) if "cash" in self.trade else paid

    def at_expiry(self, logs):
        """The payoff's mean over each cell. For a binary that is a product over the assets."""
        if "cash" in self.trade:
            scores = [
                (np.log(self.trade["strike"]) - x) / h
                for x, h in zip(logs, self.spacing, strict=True)
            ]
            under = functools.reduce(np.multiply, [blurred_step(score) for score in scores])
            return self.trade["cash"] * (under if sign_of(self.trade) < 0 else 1 - under)
        points = {2: 6, 3: 3}[self.count]
        within = (np.arange(points) + 0.5) / points - 0.5
        total = 0.0
        for shift in itertools.product(within, repeat=self.count):
            moved = [x + by * h for x, by, h in zip(logs, shift, self.spacing, strict=True)]
            total += np.maximum(self.payoff(moved), 0)
        return total / points**self.count

    def past(self, barrier, logs):
        """How many nodes beyond the barrier."""
        asset, side = barrier["asset"], 1 if barrier["direction"] == "up" else -1
        return side * (logs[asset] - np.log(barrier["level"])) / self.spacing[asset]

    def dropped(self, row):
        """The log prices after a date's dividends, and the values there."""
        logs, values = list(self.logs), self.values
        for asset, axis in enumerate(self.axes):
            kept, amount = self.line.kept[row, asset], self.line.dropped[row, asset]
            if kept < 1 or amount:
                after = np.log(np.maximum(np.exp(axis) * kept - amount, np.exp(axis[0])))
                logs[asset] = after.reshape(logs[asset].shape)
                if values is not None:
                    values = CubicSpline(axis, values, axis=asset + 1)(after)
        if values is None:
            values = [self.at_expiry(logs), *(np.full(self.shape, each) for each in self.unhit)]
        return logs, list(values)

    def cross(self, row):
        """A node that is partly beyond a barrier takes a mixture of the two outcomes."""
        line = self.line
        logs, values = self.dropped(row)

        def exercised(waiting):
            if not line.exercise[row]:
                return waiting
            if "cash" in self.trade and not line.american[row]:
                cash = self.trade["cash"]
                return waiting + self.at_expiry(self.logs) / cash * np.maximum(cash - waiting, 0)
            # An American's values already lie along the payoff, and a blur would lift them.
            maximum = np.maximum if line.american[row] else blurred_maximum
            return maximum(self.paid, waiting + np.zeros(self.shape))

        watched = [
            b for b, flag in zip(self.trade["barriers"], line.watched[row], strict=True) if flag
        ]
        live = line.live[min(row + 1, len(line.live) - 1)] & (row + 1 < len(line.live))
        chances = []
        for barrier in watched:
            past, at = self.past(barrier, logs), self.trade["barriers"].index(barrier)
            chances.append(past > 1e-6 if live[at] else blurred_step(past))
        for barrier, chance in zip(watched, chances, strict=True):
            if barrier["knock"] == "in":
                values[1] = values[1] + chance * (values[0] - values[1])
        values[0] = exercised(values[0])
        for barrier, chance in zip(watched, chances, strict=True):
            if barrier["knock"] == "out":
                ends = [exercised(barrier["rebate"]), barrier["rebate"]]
                values = [v + chance * (end - v) for v, end in zip(values, ends, strict=False)]
        self.values = np.ascontiguousarray(values)

    def stencil(self, row):
        """The offsets and weights of the pricing equation's right side, in central differences."""
        line, strides = self.line, np.array(self.values.strides[1:]) // 8
        spread = np.sqrt(line.variance[row]) / self.spacing
        lean = (line.carry[row] - line.variance[row] / 2) / self.spacing
        terms = [(0, -(spread**2).sum() - line.rate[row])]
        for stride, each, by in zip(strides, spread, lean, strict=True):
            terms += [(stride, (each**2 + by) / 2), (-stride, (each**2 - by) / 2)]
        for a, b in itertools.combinations(range(self.count), 2):
            cross = self.trade["correlation"][a][b] * spread[a] * spread[b] / 4
            for side in (1, -1):
                terms += [(way * (strides[a] + side * strides[b]), side * cross) for way in (1, -1)]
        return np.array(terms).T

    def march(self, row, size):
        line, values = self.line, self.values
        kind = np.ones(values.shape)
        kind[(slice(None), *[slice(1, -1)] * self.count)] = 0
        live = [b for b, flag in zip(self.trade["barriers"], line.live[row], strict=True) if flag]
        for barrier in sorted(live, key=lambda each: each["knock"]):
            gone = np.broadcast_to(self.past(barrier, self.logs) > -1e-6, self.shape)
            if barrier["knock"] == "in":
                kind[1, gone], values[1, gone] = 2, values[0, gone]
            else:
                kind[:, gone], values[:, gone] = 1, barrier["rebate"]
        floor = self.paid if line.american[row] else np.full(self.shape, -np.inf)
        np.maximum(values[0], floor, out=values[0])
        offsets, weights = self.stencil(row)
        steps = int(np.ceil(-1.3 * weights[0] * line.lengths[row] + 0.01 * size**2))
        weights = weights * line.lengths[row] / steps + (offsets == 0)
        edge, nodes = int(offsets.max()), values[0].size
        extent = (len(values), nodes, edge, nodes - edge)
        terms = (offsets, weights, len(weights), steps)
        compiled.call("explicit", "march", values, kind, floor, *extent, *terms)

    def today(self):
        """A spline through the nodes on the spot's side of each barrier that is watched today."""
        values, trade = self.values[-1], self.trade
        for asset, axis in enumerate(self.axes):
            near = np.abs(axis - np.log(trade["spot"][asset])) < 5 * self.spacing[asset]
            for barrier, watched in zip(trade["barriers"], self.line.watched[0], strict=True):
                if watched and barrier["asset"] == asset:
                    near &= self.past(barrier, self.axes) < 1e-6
            values = CubicSpline(axis[near], values[near])(np.log(trade["spot"][asset]))
        return float(values)


def _solve(trade, size):
    grid = _Grid(trade, size)
    for row in range(len(grid.line.times) - 1, 0, -1):
        grid.cross(row)
        grid.march(row, size)
    return grid.today()


def several_assets(trade, aim=0.2):
    """The value and its uncertainty, which is refined to `aim` default tolerances."""
    trade = in_full(trade)
    count = len(trade["spot"])
    aim *= trade.get("cash", max(trade["spot"])) * {2: 1e-5, 3: 1e-4}[count]
    found = extrapolated(functools.partial(_solve, trade), _SIZES[count], lambda _: aim)
    return Estimate(*map(float, found))
