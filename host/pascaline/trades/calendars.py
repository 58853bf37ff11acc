"""The checks of when a barrier is watched, and of when an American may first be exercised."""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Floats
from pascaline.trades.batch import Calendar
from pascaline.trades.limits import MAX_ENTRIES, MAX_YEARS
from pascaline.trades.schema import DATES_A_YEAR
from pascaline.trades.terms import Terms, choice_of

#: A time that was printed with fewer digits than the maturity may pass it by this fraction.
_SAME_TIME = 1e-6


def within_life(terms: Terms, name: str, maturity: Floats) -> Floats:
    """A field's time, or its list of times in rising order, from today to expiry."""
    times = terms.number(name)
    last = maturity if times.ndim == 1 else maturity[:, None]
    inside = (times >= 0) & (times <= last * (1 + _SAME_TIME))
    terms.require(name, times, inside, "is not between 0 and the maturity; give years")
    times = np.minimum(times, last)
    return times if times.ndim == 1 else np.sort(times, axis=1)


def exercise_start_of(terms: Terms, exercise: str, maturity: Floats) -> Floats | None:
    start = within_life(terms, "exercise_start", maturity)
    if exercise != "american":
        reason = f"is for an American, and this is {exercise}; set exercise to american"
        terms.require("exercise_start", start, start == 0, reason)
    return start if start.any() else None


def calendar_of(barrier: Terms, maturity: Floats) -> Calendar | None:
    """None for a barrier that is watched all the time."""
    if barrier.fields.keys().isdisjoint(("start", "end", "monitoring")):
        return None
    start = within_life(barrier, "start", maturity)
    end = np.minimum(barrier.number("end", np.inf), maturity)
    barrier.require("end", end, end >= start, "is before the start; swap them")
    if isinstance(barrier.fields.get("monitoring"), np.ndarray):
        dates, slack = within_life(barrier, "monitoring", maturity), _SAME_TIME * maturity
        inside = (dates >= (start - slack)[:, None]) & (dates <= (end + slack)[:, None])
        reason = "is not between the barrier's start and end; give the dates alone"
        barrier.require("monitoring", dates, inside, reason)
        return Calendar(dates, continuous=False)
    word = barrier.word("monitoring")
    if word != "continuous":
        return Calendar(_evenly(barrier, start, end, DATES_A_YEAR[word]), continuous=False)
    if not start.any() and (end == maturity).all():
        return None
    return Calendar(np.column_stack([start, end]), continuous=True)


def dates_implied(terms: Terms) -> Floats | None:
    """About how many dates a word such as `daily` gives each trade's barriers, if any has one."""
    words = [each.get("monitoring") for each in terms.fields.get("barriers", ())]
    named = [choice_of(word, DATES_A_YEAR) for word in words if isinstance(word, str)]
    a_year = sum(DATES_A_YEAR[name] for name in named if name)
    if not a_year or "maturity" not in terms:
        return None
    return np.fmin(np.abs(terms.fields["maturity"]), MAX_YEARS) * a_year


def _evenly(barrier: Terms, start: Floats, end: Floats, a_year: int) -> Floats:
    """Equal periods of about the given length, with a date at the end of each."""
    counts = np.maximum(np.rint((end - start) * a_year), 1.0)
    reason = f"dates pass the limit of {MAX_ENTRIES:,}; watch it less often, or continuously"
    barrier.require("monitoring", counts, counts <= MAX_ENTRIES, reason)
    left = (counts - 1)[:, None] - np.arange(counts.max())
    np.maximum(left, 0.0, out=left)
    left *= ((end - start) / counts)[:, None]
    return np.subtract(end[:, None], left, out=left)
