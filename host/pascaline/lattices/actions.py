"""What a contract does on its dates, as a plan's actions with times in years in place of levels.

On one date, exercise comes first, then a dividend's drop, and then a look at the barriers. The
actions are in the order of a backward pass, but for one thing. The drop comes before that look,
whose barrier moves to make up for it, so that no jump is ever interpolated.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pascaline.arrays import Bools, Floats, any_of, changed
from pascaline.plan import TIE, Action, Bound, Drop, Rule
from pascaline.trades.batch import Barrier, Trades
from pascaline.trades.forwards import INSTANT, escrow_at

#: These pay a fixed amount.
CASH_PAYOFFS = ("digital", "binary_max")
#: As puts, these gain from any drop, so their holder waits for it.
_FALLING = ("vanilla", "digital", "max", "min", "basket", "geometric", "multi_strike")
#: In instants: enough to give a time a level of its own.
NUDGE = 4


def actions_of(trades: Trades, textbook: bool = False) -> list[Action]:
    """Set 0 is the option. With knock-ins, set 1 is what it is worth until one has happened.

    An American may be exercised just short of a knock-out, and so on it, but not in a `textbook`.
    """
    drops = drops_of(trades)
    if trades.contract.clauses:
        return [*trades.contract.clauses.rules(trades), *drops]
    expiry, floor = trades.maturity, -np.inf if callable(trades.payoff) else 0.0
    actions: list[Action] = [Rule("replace", expiry, source="payoff", amount=floor)]
    ins = [barrier for barrier in trades.barriers if barrier.knock == "in"]
    if ins:
        actions.append(Rule("replace", expiry, target=1, amount=ins[0].rebate))
    start = np.full(len(trades), np.inf)
    if trades.exercise == "american":
        start = (
            0 * expiry if trades.contract.exercise_start is None else trades.contract.exercise_start
        )
        actions.append(Rule("raise", start, expiry, "payoff", -np.inf))
    dates = trades.exercise_times if textbook else _exercise_dates(trades, drops, start)

    cash = trades.payoff in CASH_PAYOFFS
    always: list[Rule] = []
    dated_ins: list[Rule] = []
    dated_outs: list[Rule] = []
    for barrier in ins + [each for each in trades.barriers if each.knock == "out"]:
        looks, out = _looks(barrier, trades, drops), barrier.knock == "out"
        for look in looks:
            rules = list(knocks(barrier, look, bool(ins)))
            if out and not textbook and trades.exercise != "european":
                rules[:1] = _exercising(rules[0], start, dates[:, : 0 if cash else None], expiry)
            (always if look.until is not None else dated_outs if out else dated_ins).extend(rules)
    exercise = [_exercise(trades, dates, textbook)] if dates.size else []
    # A jump is best made last, as any kink that came after it would be mistaken. Cash has no kink.
    dated = [*dated_outs, *exercise] if cash else [*exercise, *dated_outs]
    return [*actions, *always * bool(drops), *drops, *dated_ins, *dated, *always]


def bound_of(barrier: Barrier, level: Floats | None = None) -> Bound:
    side = 1 if barrier.direction == "up" else -1
    return Bound(barrier.asset, side, np.log(barrier.level if level is None else level))


def knocks(barrier: Barrier, look: Rule, waiting: bool) -> Iterator[Rule]:
    """What a barrier does where and when it is looked at, if there is a set `waiting` or not."""
    if barrier.knock == "in":
        yield changed(look, target=1, source=0)
    else:
        yield from (changed(look, target=n, amount=barrier.rebate) for n in range(1 + waiting))


def drops_of(trades: Trades) -> list[Drop]:
    """One for each asset that pays. Dividends on one date are taken as one."""
    drops, expiry = [], trades.maturity[:, None]
    for asset in sorted({each.asset for each in trades.dividends}):
        own = [each for each in trades.dividends if each.asset == asset]
        times, amounts = np.array([(each.time, each.amount) for each in own]).transpose(1, 2, 0)
        kept = 1 - np.array([0 * e.time if e.fraction is None else e.fraction for e in own]).T
        live = (times <= expiry * (1 + INSTANT)) & ((amounts != 0) | (kept != 1))
        times = np.where(live, np.minimum(times, expiry), np.nan)
        order = np.arange(len(times))[:, None], np.argsort(times, axis=1, kind="stable")
        times, kept, amounts = times[order], kept[order], amounts[order]
        same = np.diff(times) < INSTANT * expiry
        for column in np.flatnonzero(same.any(axis=0))[::-1].tolist():
            rows, later = same[:, column], column + 1
            amounts[rows, column] = (amounts[:, column] * kept[:, later] + amounts[:, later])[rows]
            kept[rows, column] *= kept[rows, later]
            times[rows, later] = np.nan
        if used := np.flatnonzero(np.isfinite(times).any(axis=0)).max(initial=-1) + 1:
            drops.append(Drop(times[:, :used], asset, kept[:, :used], amounts[:, :used]))
    return drops


def _exercise_dates(trades: Trades, drops: list[Drop], start: Floats) -> Floats:
    """A Bermudan's after today and before expiry, or an American's just before each drop."""
    expiry, slack = trades.maturity[:, None], INSTANT * trades.maturity[:, None]
    if trades.exercise != "american":
        dates = trades.exercise_times
        return np.where((dates > slack) & (dates < expiry - slack), dates, np.nan)
    gaining = trades.right == "call" or trades.payoff not in _FALLING or trades.barriers
    if not (drops and gaining) and not (drops and (trades.weights < 0).any()):
        return trades.exercise_times
    dates = np.sort(np.hstack([drop.at for drop in drops]), axis=1)
    return np.where((dates > slack) & (dates > start[:, None] - slack), dates, np.nan)


def _exercise(trades: Trades, dates: Floats, textbook: bool) -> Rule:
    if textbook or trades.payoff not in CASH_PAYOFFS:
        return Rule("raise", dates, source="payoff", amount=-np.inf)
    # As a region, a digital's jump is smoothed apart from the kink.
    levels = trades.strike[:, None, None] + np.zeros(trades.assets)
    if trades.market.escrowed:  # the tree's prices are without the dividends to come
        levels = levels - escrow_at(trades.market, trades.maturity, np.nan_to_num(dates))
    levels = np.log(np.maximum(levels, 1e-300)) + TIE
    region = tuple(Bound(asset, 1, levels[..., asset]) for asset in range(trades.assets))
    return Rule("raise", dates, amount=trades.cash, region=region, inverted=trades.right == "put")


def _looks(barrier: Barrier, trades: Trades, drops: list[Drop]) -> Iterator[Rule]:
    """When and where a barrier is looked at, as rules that still lack their values."""
    calendar, slack = barrier.calendar, INSTANT * trades.maturity[:, None]
    drop = next((each for each in drops if each.asset == barrier.asset), None)
    if calendar and not calendar.continuous:
        dates = np.where(calendar.times > slack, calendar.times, np.nan)
    else:
        first, last = calendar.times.T if calendar else (0 * trades.maturity, trades.maturity)
        instant = last - first < slack[:, 0]  # a window of no length is a date
        opens = closes = np.isnan(first)
        if drop:  # the watch on a drop's date comes after it, and if it is the last, as a date's
            opens, closes = (
                (np.abs(drop.at - end[:, None]) < slack).any(axis=1) for end in (first, last)
            )
        opens = opens | (np.abs(trades.exercise_times - first[:, None]) < slack).any(axis=1)
        start = np.where(instant, np.nan, first + NUDGE * slack[:, 0] * (opens & (first > 0)))
        end = last - NUDGE * slack[:, 0] * closes
        yield Rule("replace", start, end, region=(bound_of(barrier),))
        dates = np.where((instant | closes) & (last > slack[:, 0]), last, np.nan)[:, None]
        down = barrier.direction == "down"
        if (
            drop
            and trades.exercise == "american"
            and (down or (calendar and barrier.knock == "out"))
        ):
            # A drop may jump the barrier, or be the first watch, and leave no time to exercise.
            at, until = (
                np.asarray(drop.at),
                last[:, None] - slack if down else first[:, None] + slack,
            )
            within = (at > first[:, None] - slack) & (at < until)
            dates = np.sort(np.hstack([dates, np.where(within, at, np.nan)]), axis=1)
        if np.isnan(dates).all():
            return
    level = barrier.level[:, None]
    for date, kept, amount in (
        zip(*(np.transpose(x) for x in (drop.at, drop.kept, drop.amount)), strict=True)
        if drop
        else ()
    ):
        if any_of(same := np.abs(dates - date[:, None]) < slack):
            level = np.where(same, ((barrier.level + amount) / kept)[:, None], level)
    yield Rule("replace", dates, region=(bound_of(barrier, level),))


def _exercising(knock: Rule, start: Floats, dates: Floats, expiry: Floats) -> list[Rule]:
    """A knock-out, as one rule for when the holder may exercise first and one for when not."""
    at, until = np.asarray(knock.at), knock.until
    if until is None:
        slack = INSTANT * expiry[:, None]
        first = (at > start[:, None] - slack) | _among(at, dates, expiry)
        before, after = np.where(first, np.nan, at), np.where(first, at, np.nan)
        rules = [changed(knock, at=before), changed(knock, at=after, source="payoff")]
    else:
        late = np.maximum(at, start)
        rules = [
            changed(knock, at=np.where(at < start, at, np.nan), until=np.minimum(until, start)),
            changed(knock, at=np.where(late <= until, late, np.nan), source="payoff"),
        ]
    return [rule for rule in rules if not np.isnan(rule.at).all()]


def _among(times: Floats, others: Floats, expiry: Floats) -> Bools:
    """Whether each of a row's `times` is one of its `others`."""
    rows = 2.0 * np.arange(len(times))[:, None]  # keeps the rows apart in one sorted list
    known = np.sort((rows + others / expiry[:, None]).ravel())
    wanted = rows + times / expiry[:, None]
    nearest = np.append(known, np.nan)[known.searchsorted(wanted - INSTANT)]
    return np.asarray(nearest < wanted + INSTANT)
