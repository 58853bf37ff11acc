"""Restate a market that is not flat as the plainest one in which a trade has the same price."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pascaline.arrays import Ints
from pascaline.errors import refuse
from pascaline.lattices.auto.clock import has_clock
from pascaline.lattices.auto.groups import split
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT, averaged, escrow_today, is_bent


def refuse_moving_barriers(trades: Trades) -> None:
    """An escrowed tree is of the spot less its dividends, in which a barrier does not stay put."""
    paying = {dividend.asset for dividend in trades.dividends}
    if any(barrier.asset in paying for barrier in trades.barriers):
        reason = "auto has no barrier on an asset with escrowed dividends; use spot"
        refuse(escrow_today(trades).sum(axis=1) > 0, "dividend_model", reason)


def simplified(trades: Trades) -> Iterator[tuple[Ints, Trades]]:
    """None has `futures`, and their curves either all have a clock or all bend without one.

    The derivatives by the log spots are the same, or if escrowed, those by the logs of the spots
    less their dividends.
    """
    paying, in_cash = np.zeros((2, *trades.spot.shape), dtype=bool)
    for each in trades.dividends:
        due = each.time <= (1 + INSTANT) * trades.maturity
        in_cash[:, each.asset] |= due & (each.amount > 0)
        fraction = 0 if each.fraction is None else each.fraction
        paying[:, each.asset] |= due & (each.amount + fraction > 0)
    futures = np.zeros_like(paying) if trades.market.futures is None else trades.market.futures
    keys = np.column_stack([in_cash.any(axis=1), is_bent(trades), paying, futures])
    for rows, some, (cash, bent, *flags) in split(trades, keys):
        dividends = tuple(each for each in some.dividends if flags[each.asset])
        if curves := some.curves if bent else None:
            pairs = zip(curves.dividend_yield, flags[some.assets :], strict=True)
            yields = tuple(curves.rate if future else own for own, future in pairs)
            curves = replace(curves, dividend_yield=yields)
        escrowed = some.market.escrowed and bool(cash)
        some = some.with_market(curves=curves, futures=None, escrowed=escrowed, dividends=dividends)
        if some.exercise == "european" and not some.contract.clauses:
            some = _at_expiry(some, bool(cash))
        for inner, part, _ in split(some, has_clock(some)[:, None]):
            yield rows[inner], part


def _at_expiry(trades: Trades, in_cash: bool) -> Trades:
    """A European with no barrier depends only on the law of the prices at expiry."""
    if trades.market.escrowed:
        rest = tuple(replace(each, amount=0 * each.amount) for each in trades.dividends)
        spot, in_cash = trades.spot - escrow_today(trades), False
        trades = trades.with_market(spot=spot, dividends=rest, escrowed=False)
    if trades.barriers or in_cash:
        return trades
    spot = trades.spot.copy()
    for each in trades.dividends:
        if each.fraction is not None:
            spot[:, each.asset] *= 1 - each.fraction * (each.time < (1 + INSTANT) * trades.maturity)
    return averaged(trades).with_market(spot=spot, dividends=())
