"""The widths by which a payoff's kinks are blurred: about one step's deviation across each.

A blur is the accelerator's way to smooth a last level. It is never below the payoff, which also
suits an American.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints, across, any_of
from pascaline.plan import Payoff
from pascaline.trades.batch import Trades

#: For a call or a digital, this share of a step's blur on the kink between two assets all but
#: cancels the error from the corner where it meets the strike. A put's lower prices do that.
_NARROWER = 0.7
#: Below this correlation, kinks meet in a corner so thin that each blur is cut to this share.
OPPOSED, _THIN = -0.95, 0.5
#: One width serves all the assets at the strike. It is at most this many times the calmest's own.
_WIDEST = 3.0
#: Without early exercise, the blur of a kink and of a jump is this many deviations of a step.
_WIDER = (1.15, 1.45)
#: How far the prices spread. A blur of one width suits a wide trade less well, and a wild one not.
TAME, WIDE, WILD = range(3)
#: The variances of a log price by expiry above which a trade is wide, and wild.
_WIDE_VARIANCE, _WILD_VARIANCE = 4.0, 16.0
#: Where kinks meet, volatilities this far apart make a trade wide, and strikes wild.
_WIDE_RATIO = 5.0


@dataclass(frozen=True)
class Kinks:
    """The deviation over a year, in money, of what crosses each kink. See `Blur`."""

    assets: Floats  # (trades, assets)
    strike: Floats  # (trades,)


def kinks_of(trades: Trades, payoff: Payoff) -> Kinks:
    """A wider blur adds smooth error, but leaves less that depends on where the kinks fall.

    With no exercise to outweigh it, that is all the erratic error that there is. There is more of
    it at a jump, and below zero correlation.
    """
    kinks = _one_step(trades, payoff)
    if trades.exercise == "american":
        return kinks
    wider = _WIDER[payoff.cash is not None] + np.zeros(len(trades))
    if trades.assets > 1:
        wider *= np.interp(trades.correlation.min(axis=(1, 2)), (-0.5, 0.0), (_WIDER[0], 1.0))
    return Kinks(kinks.assets * wider[:, None], kinks.strike * wider)


def _one_step(trades: Trades, payoff: Payoff) -> Kinks:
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
    return Kinks(np.sqrt(np.abs(apart) / np.maximum(np.arange(trades.assets), 1)), across_strike)


def spread_of(trades: Trades) -> Ints | int:
    variance = across(np.maximum, trades.vol) ** 2 * trades.maturity
    wide = variance > _WIDE_VARIANCE
    if trades.assets > 1 and trades.payoff not in ("basket", "spread", "exchange", "geometric"):
        wide |= across(np.maximum, trades.vol) > _WIDE_RATIO * across(np.minimum, trades.vol)
        wide |= trades.correlation.min(axis=(1, 2)) < OPPOSED
    wild = variance > _WILD_VARIANCE
    if trades.payoff == "multi_strike":
        wild |= trades.strikes.max(axis=1) > _WIDE_RATIO * trades.strikes.min(axis=1)
    elif not any_of(wide):
        return TAME
    return np.where(wild, WILD, wide)
