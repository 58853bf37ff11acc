"""A market over time: its forwards, its averages to expiry, and its parallel shifts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.trades.batch import Market, Trades
from pascaline.trades.curves import Curve, Curves

#: Times closer than this share of the maturity are one date.
INSTANT = 2e-9


@dataclass(frozen=True)
class Forwards:
    """The market at several times, which are the second axis of each array."""

    rate: Floats  # (trades, times)
    carry: Floats  # (trades, times, assets)
    vol: Floats  # (trades, times, assets)


def forwards_at(market: Market, times: Floats) -> Forwards:
    """The forwards just after each of `times`, (trades, any)."""

    def along(curve: Curve | None, flat: Floats) -> Floats:
        return flat[:, None] + np.zeros_like(times) if curve is None else curve.forward(times)

    flat = (None,) * market.spot.shape[1]
    curves = market.curves or Curves(None, flat, flat)
    rate = along(curves.rate, market.rate)
    paid = np.stack(list(map(along, curves.dividend_yield, market.dividend_yield.T)), axis=2)
    carry = rate[:, :, None] - paid
    if market.futures is not None:
        carry = np.where(market.futures[:, None], 0.0, carry)
    return Forwards(rate, carry, np.stack(list(map(along, curves.vol, market.vol.T)), axis=2))


def bends_of(trades: Trades) -> Floats:
    """When some forward changes during each trade's life, (trades, any), in no order.

    A row with fewer such times than another is filled with the maturity.
    """
    if trades.curves is None:
        return np.empty((len(trades), 0))
    bends, maturity = trades.curves.bends(), trades.maturity[:, None]
    live = (bends > INSTANT * maturity) & (bends < (1 - INSTANT) * maturity)
    return np.where(live, bends, maturity)[:, live.any(axis=0)]


def pieces_of(trades: Trades) -> tuple[Floats, Floats]:
    """The middle and the length of each part of a life in which no forward changes."""
    ends = np.sort(np.column_stack([bends_of(trades), trades.maturity]), axis=1)
    lengths = np.diff(ends, axis=1, prepend=0.0)
    return ends - lengths / 2, lengths


def variance_ratios(trades: Trades, times: Floats) -> Floats:
    """Each forward variance over its average to expiry, or NaN if that is zero."""
    with np.errstate(all="ignore"):
        ratios = (forwards_at(trades.market, times).vol / trades.vol[:, None]) ** 2
    return np.where(trades.vol[:, None] > 0, ratios, np.nan)


def is_bent(trades: Trades) -> Bools:
    """The trades whose curves are not flat up to their expiry."""
    return np.asarray((bends_of(trades) < trades.maturity[:, None]).any(axis=1))


def averaged(trades: Trades) -> Trades:
    """In the flat market that gives the prices the same law at expiry."""
    if trades.curves is None or trades.assets == 1 or not any(trades.curves.vol):
        return trades.with_market(curves=None)
    middles, lengths = pieces_of(trades)
    deviations = forwards_at(trades.market, middles).vol * np.sqrt(lengths)[:, :, None]
    deviations /= np.linalg.norm(deviations, axis=1, keepdims=True) + 1e-300
    # Assets that are volatile at different times end up less correlated.
    overlap = np.minimum(deviations.transpose(0, 2, 1) @ deviations, 1.0)
    correlation = np.where(np.eye(trades.assets), 1.0, trades.correlation * overlap)
    return trades.with_market(curves=None, correlation=correlation)


def today(trades: Trades) -> Trades:
    """In the flat market that has today's forwards."""
    now = forwards_at(trades.market, INSTANT * trades.maturity[:, None])
    paid = now.rate - now.carry[:, 0]
    return trades.with_market(
        curves=None, rate=now.rate[:, 0], dividend_yield=paid, vol=now.vol[:, 0]
    )


def shifted(trades: Trades, rate: Floats, vol: Floats) -> Trades:
    """With the rate and each asset's volatility moved in parallel, by (trades,) and by asset."""
    market, maturity = trades.market, trades.maturity
    market = replace(market, rate=market.rate + rate, vol=market.vol + vol)
    if curves := market.curves:
        vols = tuple(
            curve and curve.shifted(by) for curve, by in zip(curves.vol, vol.T, strict=True)
        )
        for asset, curve in enumerate(vols):
            if curve is not None:
                market.vol[:, asset] = curve.to(maturity)
        moved = Curves(curves.rate and curves.rate.shifted(rate), curves.dividend_yield, vols)
        market = replace(market, curves=moved)
    if market.futures is not None:
        paid = np.where(market.futures, market.rate[:, None], market.dividend_yield)
        market = replace(market, dividend_yield=paid)
    return Trades(trades.contract, market)


def can_shift(trades: Trades, asset: int, by: Floats) -> Bools:
    """Whether an asset's volatility can move `by` so much and keep its forward variances."""
    curve = trades.curves.vol[asset] if trades.curves else None
    if curve is None:
        return np.ones(len(trades), dtype=bool)
    moved = curve.shifted(by)
    return np.asarray((moved.values >= 0).all(axis=1) & ~moved.falls().any(axis=1))


def interest_to(market: Market, times: Floats) -> Floats:
    """Minus the log of the discount factor to each of `times`, (trades, any)."""
    return _accrued(market.curves.rate if market.curves else None, market.rate, times)


def growth_to(market: Market, times: Floats) -> Floats:
    """The log of each forward over its spot, but for dividends, as (trades, times, assets)."""
    curves = market.curves.dividend_yield if market.curves else (None,) * market.spot.shape[1]
    paid = [_accrued(*pair, times) for pair in zip(curves, market.dividend_yield.T, strict=True)]
    growth = interest_to(market, times)[:, :, None] - np.stack(paid, axis=2)
    return growth if market.futures is None else growth * ~market.futures[:, None]


def variance_to(market: Market, times: Floats) -> Floats:
    """Each log price's variance from today to each of `times`, (trades, times, assets)."""
    curves = market.curves.vol if market.curves else (None,) * market.spot.shape[1]
    pairs = zip(curves, market.vol.T**2, strict=True)
    return np.maximum(np.stack([_accrued(*pair, times) for pair in pairs], axis=2), 0.0)


def _accrued(curve: Curve | None, flat: Floats, times: Floats) -> Floats:
    return flat[:, None] * times if curve is None else curve.total(times)


def escrow_at(market: Market, maturity: Floats, times: Floats) -> Floats:
    """At each of `times`, the value of the cash dividends from then to expiry, both included.

    The result is (trades, times, assets).
    """
    worth = np.zeros((*times.shape, market.spot.shape[1]))
    interest, slack = interest_to(market, times), INSTANT * maturity[:, None]
    for dividend in market.dividends:
        time = dividend.time[:, None]
        ahead = (time >= times - slack) & (time <= maturity[:, None] + slack)
        discount = np.exp(interest - interest_to(market, np.minimum(time, maturity[:, None])))
        worth[:, :, dividend.asset] += ahead * dividend.amount[:, None] * discount
    return worth


def escrow_today(trades: Trades) -> Floats:
    """The present value of each asset's cash dividends to expiry, (trades, assets)."""
    return escrow_at(trades.market, trades.maturity, np.zeros((len(trades), 1)))[:, 0]
