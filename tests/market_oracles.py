"""Trades on several assets and on curves, restated as trades that a simpler oracle can value."""

import numpy as np

import oracles
from differences import one_asset
from grids import several_assets
from timeline import accrued, in_full, timeline

__all__ = ["accrued", "as_one_asset", "at_expiry", "crank_nicolson", "two_assets_by_differences"]


def crank_nicolson(trade, points=None):
    """The value alone of `differences.one_asset`, which finds its own number of points."""
    return one_asset(trade, aim=3e-7).value


def two_assets_by_differences(trade, points=None):
    """Likewise, of `grids.several_assets`."""
    return several_assets(trade).value


def _by_pieces(trade):
    """The end of each piece, and the rate, the carries and the covariance accrued up to it."""
    line = timeline(in_full(trade))
    vols = np.sqrt(line.variance)
    covariances = vols[:, :, None] * vols[:, None] * np.array(trade["correlation"])
    pieces = (line.rate, line.carry, covariances)
    return line.times[1:], *(np.cumsum((each.T * line.lengths).T, axis=0)[1:] for each in pieces)


def at_expiry(trade):
    """A European on several assets, by quadrature over the prices' law at expiry."""
    _, interest, growth, covariance = (each[-1] for each in _by_pieces(trade))
    last, deviation = trade["maturity"], np.sqrt(np.diag(covariance))
    flat = trade | dict(
        rate=interest / last,
        dividend_yield=(interest - growth) / last,
        vol=deviation / np.sqrt(last),
        correlation=covariance / np.outer(deviation, deviation),
    )
    return oracles.two_assets(flat) if len(deviation) == 2 else oracles.basket(flat)


def as_one_asset(trade):
    """A geometric mean is one asset with curves of its own, and so is the ratio in an exchange."""
    times, interest, growth, covariance = _by_pieces(trade)
    spot = np.array(trade["spot"])
    if trade["payoff"] == "geometric":
        variance = covariance.mean(axis=(1, 2))
        log_drift = (growth - np.einsum("paa->pa", covariance) / 2).mean(axis=1)
        paid = interest - log_drift - variance / 2
        terms = dict(spot=[spot.prod() ** (1 / len(spot))])
    else:
        variance = covariance[:, 0, 0] + covariance[:, 1, 1] - 2 * covariance[:, 0, 1]
        paid, interest = interest - growth[:, 0], interest - growth[:, 1]
        terms = dict(spot=[spot[0]], strike=spot[1])

    def curve(values):
        return dict(times=times.tolist(), values=values.tolist())

    terms |= dict(rate=curve(interest / times), dividend_yield=[curve(paid / times)], futures=False)
    return crank_nicolson(trade | terms | dict(vol=[curve(np.sqrt(variance / times))]))
