"""A trade's dates, in order, and the steps between them. Every tree has a level on each date.

A tree of size n takes n times the steps of the tree of size one in every interval. All that is
uneven about the dates is then the same at each size, and so the error falls smoothly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, changed
from pascaline.plan import Action, Rule, by_date
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT, bends_of, variance_ratios

#: An interval gets steps for its variance, but for no less than this share of its length.
_LEAST_EFFORT = 0.5
#: Steps whose lengths differ by less than this share are the same but for rounding.
_SAME = 1e-9


@dataclass(frozen=True)
class Timetable:
    """The runs of equal steps in the tree of size one, as (trades, runs). Some have no steps."""

    steps: Floats
    ends: Floats  # the level on which each ends
    dt: Floats  # of one step, in years
    middles: Floats  # in years


def timetable_of(
    trades: Trades, actions: Sequence[Action], steps: Floats, breaks: Sequence[Floats] = ()
) -> tuple[Timetable, list[Action]]:
    """With about so many steps, and the actions with their levels in place of their times.

    A run ends wherever a curve bends, and at each of the times in `breaks`.
    """
    count, expiry = len(trades), trades.maturity[:, None]
    given = [*breaks, bends_of(trades), expiry]
    breaking = sum(each.shape[1] for each in given)
    for action in actions:
        until = action.until if isinstance(action, Rule) else None
        given += [by_date(each, count) for each in (action.at, until) if each is not None]
    times = np.concatenate(given, axis=1)
    absent = np.isnan(times)
    times = np.fmin(times, expiry)
    order = np.argsort(times, axis=1, kind="stable")
    flat = order + times.shape[1] * np.arange(count)[:, None]
    ends = times.ravel()[flat]
    lengths = np.diff(ends, axis=1, prepend=0.0)
    lengths *= lengths > INSTANT * expiry

    effort = lengths / expiry
    if trades.curves and any(trades.curves.vol):  # steps of about equal variance
        ratios = variance_ratios(trades, ends - lengths / 2)
        effort *= np.fmax.reduce(ratios, axis=2, initial=_LEAST_EFFORT)
        effort /= effort.sum(axis=1, keepdims=True)
    counts = np.ceil(effort * steps[:, None] * (1 - 1e-7))
    reached, levels = counts.cumsum(axis=1), np.empty(times.shape)
    levels.ravel()[flat] = reached
    levels[absent] = np.nan

    cuts = np.cumsum([each.shape[1] for each in given[:-1]])
    parts = iter(np.split(levels, cuts, axis=1)[len(breaks) + 2 :])
    placed: list[Action] = []
    for action in actions:
        action = changed(action, at=next(parts))
        if isinstance(action, Rule) and action.until is not None:
            action = changed(action, until=next(parts))
        placed.append(action)

    # Of the intervals that have steps, those with equal ones and no break between make one run.
    rows, columns = counts.nonzero()
    dt, broken = (lengths / np.maximum(counts, 1))[rows, columns], (order < breaking).cumsum(axis=1)
    passed = (broken - (order < breaking))[rows, columns]
    unequal = np.abs(np.diff(dt)) > _SAME * dt[1:]
    last = np.append((np.diff(rows) > 0) | (np.diff(passed) != 0) | unequal, True)
    rows, columns = rows[last], columns[last]
    runs = np.arange(len(rows)) - rows.searchsorted(rows)
    stops, stop_times = np.zeros((2, count, runs.max() + 1))
    stops[rows, runs], stop_times[rows, runs] = reached[rows, columns], ends[rows, columns]
    stops, stop_times = (np.maximum.accumulate(each, axis=1) for each in (stops, stop_times))
    own, years = (np.diff(each, axis=1, prepend=0.0) for each in (stops, stop_times))
    return Timetable(own, stops, years / np.maximum(own, 1), stop_times - years / 2), placed
