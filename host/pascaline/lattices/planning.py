"""Turn a trade's contract terms into a plan's payoff, and make the plans of textbook trees."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.errors import refuse
from pascaline.lattices.actions import CASH_PAYOFFS, actions_of, bound_of
from pascaline.plan import Bound, Formula, Numbers, Payoff, Plan, Rule, Segment, by_date
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT, is_bent

#: How each named payoff combines its assets.
PAYOFFS = {
    "vanilla": "sum",
    "digital": "max",
    "max": "max",
    "min": "min",
    "basket": "sum",
    "geometric": "geometric",
    "spread": "sum",
    "exchange": "sum",
    "binary_max": "max",
    "better_off": "max",
    "worse_off": "min",
    "multi_strike": "max",
    "pyramid": "abs",
    "madonna": "norm",
}


def payoff_of(trades: Trades) -> Payoff | Formula:
    name = trades.payoff
    if callable(name):
        return Formula(lambda _, prices: name(prices), np.empty((len(trades), 0)))
    combine, sign = PAYOFFS[name], 1 if trades.right == "call" else -1
    weights, shifts = np.zeros(trades.spot.shape) + 1.0, np.zeros(trades.spot.shape)
    strike = trades.strike
    if name == "basket":
        weights = trades.weights
    if name in ("spread", "exchange"):
        weights[:, 1] = -1.0
    if name in ("multi_strike", "pyramid", "madonna"):
        shifts = trades.strikes
    if name in ("exchange", "better_off", "worse_off", "multi_strike"):
        strike = np.zeros_like(strike)
    if name in ("better_off", "worse_off"):
        sign = 1
    if name == "multi_strike" and sign < 0:
        combine = "min"  # the best of the puts: max(K - S) is -min(S - K)
    cash = trades.cash if name in CASH_PAYOFFS else None
    return Payoff(combine, sign, weights, shifts, strike, cash)


def payoff_at(payoff: Payoff | Formula, prices: Floats) -> Floats:
    """Each trade's payoff at its own row of `prices`. A function is the same for every trade."""
    if isinstance(payoff, Payoff):
        return payoff(slice(None), prices)
    flat = prices.reshape(-1, prices.shape[-1])
    return (payoff(0, flat) + np.zeros(len(flat))).reshape(prices.shape[:-1])


def intrinsic(trades: Trades) -> Floats:
    return payoff_at(payoff_of(trades), trades.spot)


def exercisable_now(trades: Trades) -> bool:
    """An American, with no start and no knock-in to wait for."""
    started = trades.exercise == "american" and trades.contract.exercise_start is None
    return started and all(barrier.knock == "out" for barrier in trades.barriers)


def exercise_today(trades: Trades, payoff: Payoff | Formula) -> Floats | None:
    """What it pays, which is minus infinity where it is not allowed. None if it is nowhere."""
    if trades.exercise != "bermudan":
        return payoff_at(payoff, trades.spot) if exercisable_now(trades) else None
    today = trades.exercise_times[:, 0] <= INSTANT * trades.maturity
    if not today.any() or any(barrier.knock == "in" for barrier in trades.barriers):
        return None
    return np.where(today, payoff_at(payoff, trades.spot), -np.inf)


def _years(trades: Trades) -> Floats:
    """The maturity, or any other time to share among the steps where that is zero."""
    return np.where(trades.maturity > 0, trades.maturity, 1.0)


def exercise_levels(trades: Trades, steps: int) -> Bools:
    """Where exercise is allowed among equal steps. A date moves to the nearest level."""
    shape, start = (len(trades), steps + 1), trades.contract.exercise_start
    if trades.exercise != "bermudan" and start is None:
        return np.broadcast_to(trades.exercise == "american", shape)
    maturity = _years(trades)[:, None]
    if start is not None:
        return np.arange(steps + 1) >= np.rint(start[:, None] / maturity * steps)
    nearest = np.rint(trades.exercise_times / maturity * steps).astype(np.int64)
    allowed = np.zeros(shape, dtype=bool)
    np.put_along_axis(allowed, np.clip(nearest, 0, steps), True, axis=1)
    return allowed


@dataclass(frozen=True)
class Barrier(Bound):
    rebate: Floats


def barriers_of(trades: Trades, knock: str) -> tuple[Barrier, ...]:
    own = (each for each in trades.barriers if each.knock == knock)
    return tuple(Barrier(**vars(bound_of(each)), rebate=each.rebate) for each in own)


def hit_today(trades: Trades, knock: str) -> list[tuple[Bools, Floats]]:
    """For each such barrier, the trades that have already reached it, and its rebate."""
    hits = []
    own = [barrier for barrier in trades.barriers if barrier.knock == knock]
    for barrier, planned in zip(own, barriers_of(trades, knock), strict=True):
        hit = planned.reached(slice(None), np.log(trades.spot))
        if barrier.calendar:
            hit &= barrier.calendar.times[:, 0] <= INSTANT * trades.maturity
        hits.append((hit, barrier.rebate))
    return hits


def settled(trades: Trades) -> tuple[Bools, Bools, Floats]:
    """The trades that need no tree, those of them that pay the payoff, and their prices."""
    done = trades.maturity == 0
    paid = done.copy()
    price = intrinsic(trades) if done.any() else np.zeros(len(trades))
    if not trades.barriers:
        return done, paid, price
    if knock_ins := hit_today(trades, "in"):
        paid &= np.any([hit for hit, _ in knock_ins], axis=0)
        price = np.where(paid, price, knock_ins[0][1])
    for out, rebate in hit_today(trades, "out"):
        done, paid, price = done | out, paid & ~out, np.where(out, rebate, price)
    return done, paid, price


def require_textbook(trades: Trades, lattice: str = "a textbook tree") -> None:
    """Refuse what a tree of identical steps cannot have."""
    if trades.flat:
        return
    if trades.dividends:
        paid = sum(d.amount + (0 if d.fraction is None else d.fraction) for d in trades.dividends)
        reason = f"{lattice} has no cash or proportional dividends; use auto"
        refuse(np.asarray(paid > 0), "dividends", reason)
    if curves := trades.curves:
        by_field = {
            "rate": [curves.rate],
            "dividend_yield": curves.dividend_yield,
            "vol": curves.vol,
        }
        names = ", ".join(name for name, each in by_field.items() if any(each))
        refuse(is_bent(trades), names, f"{lattice} takes no curve; use auto")
    for calendar in filter(None, (barrier.calendar for barrier in trades.barriers)):
        partial = (calendar.times[:, 0] > 0) | (calendar.times[:, -1] < trades.maturity)
        reason = f"{lattice} has no start, end or monitoring dates; use auto"
        refuse(partial | (not calendar.continuous), "barriers", reason)


def uniform_plan(trades: Trades, stride: Floats, *segments: Segment) -> Plan:
    """The plan of a textbook tree: it starts at the spot, and its steps are equally long.

    A date moves to the nearest level.
    """
    require_textbook(trades)
    steps, years = sum(segment.steps for segment in segments), _years(trades)
    plain = trades.with_market(dividends=()).with_contract(maturity=years)

    def nearest(times: Numbers | None) -> Any:
        return (
            None if times is None else np.rint(by_date(times, len(years)) / years[:, None] * steps)
        )

    rules = tuple(
        replace(rule, at=nearest(rule.at), until=nearest(rule.until))
        for rule in actions_of(plain, textbook=True)
        if isinstance(rule, Rule)
    )
    return Plan(np.log(trades.spot), stride, segments, payoff_of(trades), rules)
