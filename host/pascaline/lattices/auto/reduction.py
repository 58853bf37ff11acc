"""Exact restatements of a trade as one that needs a smaller or better behaved tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.lattices.actions import CASH_PAYOFFS, NUDGE
from pascaline.lattices.auto.groups import split
from pascaline.lattices.auto.markets import refuse_moving_barriers, simplified
from pascaline.lattices.planning import hit_today
from pascaline.trades.batch import Barrier, Calendar, Trades
from pascaline.trades.curves import Curves
from pascaline.trades.forwards import INSTANT, forwards_at, pieces_of

_ONE_LOGNORMAL = ("vanilla", "geometric")
#: Two assets whose log ratio has this deviation at expiry cross with a weight of N(-5.5), or 2e-8.
_SEPARATION = 11.0
_CAPPED_DEVIATION = 16.0


@dataclass(frozen=True)
class Change:
    """If the log spots move by x, the price is exp(power @ x) times the new one's at mix @ x."""

    power: tuple[float, ...]
    mix: tuple[tuple[float, ...], ...]

    def slopes(self, value: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The derivatives by the old log spots, from those by the new."""
        power, mix = np.array(self.power), np.array(self.mix)
        first, value = first @ mix, value[:, None]
        cross = (first + value * power / 2)[:, :, None] * power
        return first + value * power, mix.T @ second @ mix + cross + cross.transpose(0, 2, 1)


def restated(trades: Trades) -> Iterator[tuple[Ints, Trades]]:
    """Drop knock-ins that have already happened, and make American digitals into one-touches."""
    if trades.market.escrowed:
        refuse_moving_barriers(trades)
    start = trades.contract.exercise_start
    knock_ins = hit_today(trades, "in") if trades.barriers else []
    if start is None and not knock_ins:
        yield from _touches(trades)
        return
    no = np.zeros(len(trades), dtype=bool)
    hits = np.any([no, *(hit for hit, _ in knock_ins)], axis=0)
    keys = np.column_stack([hits, no if start is None else start > 0])
    for rows, some, (hit, waits) in split(trades, keys):
        barriers = tuple(each for each in some.barriers if each.knock == "out" or not hit)
        own = some.contract.exercise_start if waits else None
        for inner, part in _touches(some.with_contract(barriers=barriers, exercise_start=own)):
            yield rows[inner], part


def _touches(trades: Trades) -> Iterator[tuple[Ints, Trades]]:
    digital = trades.payoff in CASH_PAYOFFS and trades.exercise == "american"
    outs = all(each.knock == "out" for each in trades.barriers)
    plain = digital and outs and not trades.market.escrowed
    # A drop may pass the strike and a barrier at once, and then the barrier comes first.
    jumps = trades.dividends and any(each.direction == "down" for each in trades.barriers)
    if not plain or (trades.right == "put" and (trades.assets > 1 or jumps)):
        yield np.arange(len(trades)), trades
        return
    # Unless money grows by waiting, or a rebate is more, the holder takes the cash when offered.
    lowest = forwards_at(trades.market, pieces_of(trades)[0]).rate.min(axis=1)
    eager = (lowest >= 0) & (trades.strike > 0) & (trades.maturity > 0)
    for barrier in trades.barriers:
        eager &= barrier.rebate <= trades.cash
    for hit, _ in hit_today(trades, "out"):
        eager &= ~hit
    side = "up" if trades.right == "call" else "down"
    for rows, some, (touch,) in split(trades, eager[:, None]):
        calendars: list[Calendar | None] = [None]
        if (start := some.contract.exercise_start) is not None:
            calendars = [Calendar(np.column_stack([start, some.maturity]), True)]
            if some.dividends:  # the first chance comes before a drop, and a watch after it
                before = start - NUDGE * INSTANT * some.maturity
                calendars.append(Calendar(before[:, None], False))
        barriers = some.barriers + tuple(
            Barrier(asset, side, "out", some.strike, some.cash, calendar)
            for calendar in calendars
            for asset in range(some.assets)
        )
        one_touch = some.with_contract(exercise="european", barriers=barriers, exercise_start=None)
        yield rows, one_touch if touch else some


def reduced(trades: Trades) -> Iterable[tuple[Ints, Trades, Change | None]]:
    """Each group of rows as the simplest trades that have their prices."""
    if trades.flat:
        return _on_fewer_assets(trades)
    return [
        (rows[inner], part, change)
        for rows, some in simplified(trades)
        for inner, part, change in _on_fewer_assets(some)
    ]


def _on_fewer_assets(trades: Trades) -> Iterator[tuple[Ints, Trades, Change | None]]:
    """A geometric mean is one asset, and so is a ratio. A call on one asset is a put in its units.

    A put's values are bounded, so that no volatility overflows them.
    """
    ratio = trades.payoff in ("exchange", "spread")
    curved = trades.curves and trades.assets > 1
    dated = trades.barriers or trades.dividends or trades.contract.clauses or curved
    if dated or not (ratio or trades.payoff in _ONE_LOGNORMAL):
        yield np.arange(len(trades)), _tamed(trades), None
        return
    if trades.payoff == "vanilla" and trades.right == "put":
        yield np.arange(len(trades)), trades, None
        return
    special = trades.strike == 0 if ratio else (trades.strike > 0) & (trades.right == "call")
    for rows, some, (flagged,) in split(trades, special[:, None]):
        if ratio:
            yield (rows, *_exchange(some)) if flagged else (rows, _tamed(some), None)
            continue
        mean = (1 / some.assets,) * some.assets
        one = _geometric(some) if some.assets > 1 else some
        if flagged:
            put = _put(one, one.strike, one.spot[:, 0], one.vol, one.dividend_yield[:, 0], one.rate)
            if curves := one.curves:
                swapped = Curves(curves.dividend_yield[0], (curves.rate,), curves.vol)
                put = put.with_market(curves=swapped)
            yield rows, put, Change(mean, (tuple(-part for part in mean),))
        else:
            yield rows, one, Change((0.0,) * some.assets, (mean,))


def _tamed(trades: Trades) -> Trades:
    """Cap a volatility so high that its size no longer shows in a European's price.

    The asset then ends far below the strike and every other asset, except on the paths that carry
    its own forward, where it ends far above. Uncapped, its prices would overflow.
    """
    root = np.sqrt(trades.maturity)[:, None]
    wild = trades.vol * root > _CAPPED_DEVIATION
    plain = trades.exercise == "european" and not trades.barriers and not trades.dividends
    if not plain or not wild.any() or callable(trades.payoff) or trades.payoff == "geometric":
        return trades
    capped = trades.with_market(vol=np.minimum(trades.vol, _CAPPED_DEVIATION / root))
    safe = np.ones(len(trades), dtype=bool)
    for each in (trades, capped):
        own = each.vol**2
        apart = (own[:, :, None] + own[:, None] - 2 * each.covariance) * root[:, :, None] ** 2
        near = (apart < _SEPARATION**2) & wild[:, None] & ~np.eye(trades.assets, dtype=bool)
        safe &= ~near.any(axis=(1, 2))
    return trades.with_market(vol=np.where(safe[:, None], capped.vol, trades.vol))


def _vol_of(trades: Trades, powers: Floats) -> Floats:
    """The volatility of a product of powers of the assets, as (trades, 1)."""
    loads = (trades.vol * powers)[:, None]
    return np.sqrt(np.maximum(loads @ trades.correlation @ loads.transpose(0, 2, 1), 0.0))[:, 0]


def _geometric(trades: Trades) -> Trades:
    vol = _vol_of(trades, np.full(trades.assets, 1 / trades.assets))
    paid_out = trades.rate - trades.log_drift.mean(axis=1) - vol[:, 0] ** 2 / 2
    spot = np.exp(np.log(trades.spot).mean(axis=1))
    put = _put(trades, spot, trades.strike, vol, trades.rate, paid_out)
    return put.with_contract(right=trades.right)


def _exchange(trades: Trades) -> tuple[Trades, Change]:
    got, given = (0, 1) if trades.right == "call" else (1, 0)
    spot, paid_out, unit = trades.spot, trades.dividend_yield, np.eye(2)
    vol = _vol_of(trades, unit[0] - unit[1])
    put = _put(trades, spot[:, given], spot[:, got], vol, paid_out[:, got], paid_out[:, given])
    return put, Change(tuple(unit[got]), (tuple(unit[given] - unit[got]),))


def _put(
    trades: Trades, spot: Floats, strike: Floats, vol: Floats, rate: Floats, paid_out: Floats
) -> Trades:
    return trades.with_market(
        spot=spot[:, None],
        vol=vol,
        dividend_yield=paid_out[:, None],
        correlation=trades.correlation[:, :1, :1],
        rate=rate,
    ).with_contract(
        payoff="vanilla",
        right="put",
        strike=strike,
        strikes=trades.strikes[:, :1],
        weights=trades.weights[:, :1],
    )
