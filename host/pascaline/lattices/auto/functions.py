"""The last level of a payoff that is a Python function, whose kinks can only be sampled."""

from __future__ import annotations

import functools
import math
import statistics

import numpy as np

from pascaline.arrays import Floats
from pascaline.plan import Formula
from pascaline.trades.batch import Trades

_SAMPLES = 89
_GENERATOR = (1, 55, 23, 14, 40, 9, 29, 5, 17, 37, 11, 26)  # a number for each asset
#: Jumps are looked for in cells of this width in the log price, out to so many deviations.
_CELL, _DEVIATIONS, _MOST_CELLS = 2.0**-9, 7.0, 2**15
_MOST_JUMPS = 200


def blurred_function(trades: Trades, payoff: Formula, dt: Floats) -> Formula:
    """Its mean over one more step of `dt` years, which has no growth and no discount."""
    sizes, directions = np.linalg.eigh(trades.covariance * dt[:, None, None])
    factor = (directions * np.sqrt(np.maximum(sizes, 0.0))[:, None, :])[:, :, ::-1]
    returns = np.exp(_normal_points(trades.assets) @ factor.transpose(0, 2, 1))
    returns /= returns.mean(axis=1, keepdims=True)
    places, jumps = _jumps(trades, payoff) if trades.assets == 1 else np.empty((2, 0))
    passed = np.concatenate([[0.0], jumps.cumsum()])

    def mean_payoff(parameters: Floats, prices: Floats) -> Floats:
        total, deviation = np.zeros(prices.shape[:-1]), parameters[0]
        for factors in parameters[1:].reshape(_SAMPLES, -1):
            moved = prices * factors
            total += payoff(0, moved) - passed[places.searchsorted(moved[..., 0], "right")]
        total /= _SAMPLES
        # Samples would leave a part of each jump, so those are taken in closed form.
        for place, jump in zip(places, jumps, strict=True):
            score = np.log(prices[..., 0] / place) / deviation - deviation / 2
            total += jump * np.vectorize(math.erfc)(-score / math.sqrt(2)) / 2
        return total

    deviations = np.sqrt(np.abs(sizes[:, -1])) + 1e-300
    return Formula(mean_payoff, np.column_stack([deviations, returns.reshape(len(trades), -1)]))


def _jumps(trades: Trades, payoff: Formula) -> tuple[Floats, Floats]:
    """The first price past each of one asset's jumps, and its size, by halving every cell."""
    deviation = trades.vol[:, 0] * np.sqrt(trades.maturity)
    reach = (_DEVIATIONS + deviation) * deviation + np.abs(trades.carry[:, 0]) * trades.maturity + 1
    first, last = (np.log(trades.spot[:, 0]) + side * np.minimum(reach, 50) for side in (-1, 1))
    cell = max(_CELL, (last.max() - first.min()) / _MOST_CELLS)
    edges = np.exp(cell * np.arange(first.min() // cell, last.max() // cell + 2))

    def paid(prices: Floats) -> Floats:
        return payoff(0, prices[:, None]) + np.zeros(len(prices))

    low, high = edges[:-1], edges[1:]
    below, above = paid(low), paid(high)
    while len(low) and (high > np.nextafter(low, np.inf)).any():
        middle = (low + high) / 2
        between = paid(middle)
        upper = np.abs(above - between) > np.abs(between - below)
        low, below = np.where(upper, [middle, between], [low, below])
        high, above = np.where(upper, [high, above], [middle, between])
        kept = np.abs(above - below) > 1e-7 * (np.abs(above) + np.abs(below) + low)
        low, high, below, above = low[kept], high[kept], below[kept], above[kept]
    largest = np.sort(np.argsort(-np.abs(above - below))[:_MOST_JUMPS])
    return high[largest], (above - below)[largest]


@functools.cache
def _normal_points(size: int) -> Floats:
    """A lattice of normal points, Fibonacci's in the plane, with mean zero and unit covariance."""
    ranks = (np.arange(_SAMPLES)[:, None] - _SAMPLES // 2) * np.array(_GENERATOR[:size])
    uniform = ((ranks + _SAMPLES // 2) % _SAMPLES + 0.5) / _SAMPLES
    points = np.vectorize(statistics.NormalDist().inv_cdf)(uniform)
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / _SAMPLES)).T
