"""A last level with no kinks for the nodes to straddle, so that the error falls smoothly.

Either each kink is blurred by about one step's deviation, which every backend can do for itself,
or the level holds the payoff's expected value one step before expiry.
"""

from __future__ import annotations

import functools
import statistics
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across
from pascaline.plan import Formula, Payoff, Smoothing
from pascaline.trades.batch import Trades

#: For a call or a digital, this share of a step's blur on the kink between two assets all but
#: cancels the error from the corner where it meets the strike. A put's lower prices do that.
_NARROWER = 0.7
#: Below this correlation, kinks meet in a corner so thin that each blur is cut to this share.
OPPOSED, _THIN = -0.95, 0.5
#: One width serves all the assets at the strike. It is at most this many times the calmest's own.
_WIDEST = 3.0
_SAMPLES = 89
_GENERATOR = (1, 55, 23, 14, 40, 9, 29, 5, 17, 37, 11, 26)  # a number for each asset


@dataclass(frozen=True)
class Kinks:
    """The deviation over a year, in money, of what crosses each kink. See `Blur`."""

    assets: Floats  # (trades, assets)
    strike: Floats  # (trades,)


def kinks_of(trades: Trades, payoff: Payoff, widened: bool) -> Kinks:
    """Each is taken where the prices are most likely to end on that kink."""
    vol, strike = trades.vol, payoff.strike
    if trades.assets == 1 and payoff.combine != "abs":
        return Kinks(vol, np.abs(strike + payoff.shifts[:, 0]) * vol[:, 0])  # the first is not read
    covariance = trades.covariance
    forwards = payoff.weights * trades.spot * np.exp(trades.carry * trades.maturity[:, None])
    if payoff.combine == "geometric":
        return Kinks(vol, strike * np.sqrt(np.abs(covariance.mean(axis=(1, 2)))))
    if payoff.combine == "abs":
        return Kinks(payoff.shifts * vol, np.sqrt(across(np.add, (forwards * vol) ** 2)))
    if payoff.combine == "sum":
        # Scale the long side up and the short side down, or the reverse, to meet the strike.
        long, short = (across(np.add, np.maximum(side * forwards, 0.0)) for side in (1, -1))
        root = np.sqrt(strike**2 + 4 * long * short)
        up, down = (root + strike) / (2 * long + 1e-300), (root - strike) / (2 * short + 1e-300)
        sizes = np.where(forwards > 0, up[:, None], down[:, None] * (forwards < 0)) * forwards
        return Kinks(vol, np.sqrt(np.abs(np.einsum("ta,tab,tb->t", sizes, covariance, sizes))))

    at_strike = strike[:, None] + payoff.shifts
    widths = at_strike * vol
    if payoff.cash is None:
        across_strike = np.sqrt(across(np.add, widths**2) / trades.assets)
        # Two assets matter where they meet in the money.
        level = across(np.add, forwards - payoff.shifts) / trades.assets
        beyond = payoff.sign * across_strike * np.sqrt(trades.maturity) / 2
        level = (np.maximum if payoff.sign > 0 else np.minimum)(level, strike + beyond)
        sizes = np.maximum(level[:, None] + payoff.shifts, np.minimum(forwards, at_strike) / 2)
    else:
        across_strike, sizes = across(np.maximum, widths), at_strike
    if payoff.cash is not None or payoff.sign > 0:
        sizes = _NARROWER * sizes
    thin = np.interp(trades.correlation.min(axis=(1, 2)), (OPPOSED, OPPOSED + 0.05), (_THIN, 1.0))
    calmest = across(np.minimum, np.where(vol > 0, vol, np.inf))
    narrowest = calmest * across(np.maximum, at_strike)
    sizes, across_strike = thin[:, None] * sizes, thin * np.fmin(across_strike, _WIDEST * narrowest)
    moves = covariance * sizes[:, :, None] * sizes[:, None]
    own = np.einsum("taa->ta", moves)
    apart = np.tril(own[:, :, None] + own[:, None] - 2 * moves).sum(axis=2)
    kinks = Kinks(np.sqrt(np.abs(apart) / np.maximum(np.arange(trades.assets), 1)), across_strike)
    return _widened(kinks, trades, payoff) if widened else kinks


def _widened(kinks: Kinks, trades: Trades, payoff: Payoff) -> Kinks:
    """For a European on the larger or smaller of two assets.

    A wider blur adds smooth error, but leaves less that depends on where the kinks fall. There is
    more of that below zero correlation. The factors are about the least that keep random trades
    within the tolerance.
    """
    more = np.interp(trades.correlation[:, 0, 1], (-0.5, 0.0), (1.2, 1.0))
    between = 1.15 if payoff.combine == "max" else 1.0
    return Kinks(kinks.assets * between * more[:, None], kinks.strike * 1.15 * more)


def expected_payoff(trades: Trades, payoff: Payoff | Formula, dt: Floats) -> Formula | Smoothing:
    covariance = trades.covariance * dt[:, None, None]
    growth, discount = trades.carry * dt[:, None], trades.rate * dt
    if isinstance(payoff, Payoff):
        return Smoothing(covariance, growth, discount)

    # A function can only be sampled.
    sizes, directions = np.linalg.eigh(covariance)
    factor = (directions * np.sqrt(np.maximum(sizes, 0.0))[:, None, :])[:, :, ::-1]
    returns = np.exp(_normal_points(trades.assets) @ factor.transpose(0, 2, 1))
    returns *= np.exp(growth)[:, None] / returns.mean(axis=1, keepdims=True)

    def mean_payoff(parameters: Floats, prices: Floats) -> Floats:
        total = np.zeros(prices.shape[:-1])
        for factors in parameters[1:].reshape(_SAMPLES, -1):
            total += payoff(0, prices * factors)
        return total * np.exp(-parameters[0]) / _SAMPLES

    return Formula(mean_payoff, np.column_stack([discount, returns.reshape(len(trades), -1)]))


@functools.cache
def _normal_points(size: int) -> Floats:
    """A lattice of normal points, Fibonacci's in the plane, with mean zero and unit covariance."""
    ranks = (np.arange(_SAMPLES)[:, None] - _SAMPLES // 2) * np.array(_GENERATOR[:size])
    uniform = ((ranks + _SAMPLES // 2) % _SAMPLES + 0.5) / _SAMPLES
    points = np.vectorize(statistics.NormalDist().inv_cdf)(uniform)
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / _SAMPLES)).T
