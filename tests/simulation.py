"""Contracts on several assets that depend on the prices on many dates, by Sobol simulation.

Sobol points give the prices on a few dates, by a Brownian bridge. A path's other dates are drawn
only where it is near a barrier, so daily monitoring costs little more than monthly.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

import oracles
from differences import Estimate
from grids import gain
from timeline import in_full, timeline

_BATCHES = 32
#: A bridge is not drawn if its chance of reaching a barrier is below exp(-this).
_UNLIKELY = 12.0


class Paths:
    """Log prices with flat vols and no cash dividends. `at[row]` has a row for each path."""

    def __init__(self, trade, line, rows, count, seed):
        self.rng, self.times = np.random.default_rng(seed), line.times
        growth = (line.carry - line.variance / 2) * line.lengths[:, None] + np.log(line.kept)
        self.trend = np.log(trade["spot"]) + np.cumsum(growth, axis=0)
        self.variance, vol = line.variance[1], np.sqrt(line.variance[1])
        sizes, axes = np.linalg.eigh(np.outer(vol, vol) * trade["correlation"])
        self.factor = (axes * np.sqrt(sizes)).T[::-1]
        self.rows = sorted({0, *rows, len(line.times) - 1})
        sobol = qmc.Sobol(len(vol) * (len(self.rows) - 1), seed=self.rng)
        normals = iter(ndtri(sobol.random(count) + 2.0**-32).T.reshape(-1, len(vol), count))
        last = np.sqrt(line.times[-1]) * next(normals).T @ self.factor
        noise, spans = {0: 0 * last, self.rows[-1]: last}, [self.rows]
        for span in spans:
            if len(span) > 2:
                half = len(span) // 2
                ends = (span[0], span[half], span[-1], noise[span[0]], noise[span[-1]])
                noise[span[half]] = self._between(*ends, next(normals).T)
                spans += [span[: half + 1], span[half:]]
        self.at = {row: self.trend[row] + each for row, each in noise.items()}

    def _between(self, first, middle, last, start, end, normals):
        early, time, late = self.times[[first, middle, last]]
        share = (time - early) / (late - early)
        return (
            start + share * (end - start) + np.sqrt(share * (late - time)) * normals @ self.factor
        )

    def fall(self, levels, watched, asked):
        """Whether each path that is `asked` about is at or below `levels` on a `watched` row."""
        levels, fallen = np.log(levels), np.zeros(len(asked), bool)
        for row in self.rows:
            if watched[row]:
                fallen |= (self.at[row] <= levels).any(axis=1)

        def search(first, last, paths, start, end):
            if last - first < 2 or not len(paths):
                return
            room = (start - levels) * (end - levels) * 2 / self.variance
            near = (
                room.min(axis=1) < _UNLIKELY * (self.times[last] - self.times[first])
            ) & ~fallen[paths]
            paths, start, end, middle = paths[near], start[near], end[near], (first + last) // 2
            ends = (start - self.trend[first], end - self.trend[last])
            normals = self.rng.standard_normal(start.shape)
            here = self.trend[middle] + self._between(first, middle, last, *ends, normals)
            if watched[middle]:
                fallen[paths[(here <= levels).any(axis=1)]] = True
            search(first, middle, paths, start, here)
            search(middle, last, paths, here, end)

        paths = np.flatnonzero(asked & ~fallen)
        for first, last in zip(self.rows, self.rows[1:], strict=False):
            search(first, last, paths, self.at[first][paths], self.at[last][paths])
        return fallen


def averaged(batch, paths):
    """The mean of independent batches. Its uncertainty is three standard errors."""
    count = min(paths // _BATCHES, 2**15)
    means = np.array([batch(count, seed).mean() for seed in range(paths // count)])
    return Estimate(means.mean(), 3 * means.std(ddof=1) / np.sqrt(len(means)))


def worst_of_knock_in(trade, paths=2**20):
    """A European `min` or `max` with a down-and-in barrier on each asset, all on one calendar.

    The option with no barriers has a value by quadrature, so only the knock-out is simulated.
    """
    line = timeline(trade := in_full(trade))
    kinds = {(each["direction"], each["knock"], each["rebate"]) for each in trade["barriers"]}
    assert kinds == {("down", "in", 0)} and trade["exercise"] == "european"
    levels = [each["level"] for each in sorted(trade["barriers"], key=lambda b: b["asset"])]
    rows = np.linspace(0, len(line.times) - 1, 9).astype(int)

    def batch(count, seed):
        drawn = Paths(trade, line, rows, count, seed)
        paid = np.maximum(gain(trade, np.exp(drawn.at[rows[-1]]).T), 0)
        return paid * ~drawn.fall(levels, line.watched[:, 0], paid > 0)

    out, uncertainty = np.exp(-line.total(line.rate)) * np.array(averaged(batch, paths))
    return Estimate(float(oracles.extremum(trade) - out), float(uncertainty))
