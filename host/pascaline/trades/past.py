"""Leave out the dates of a trade that lie before its valuation date."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats, all_of, any_of
from pascaline.errors import refuse
from pascaline.trades.terms import PLACE, Terms, choice_of

#: A barrier that will not be watched again moves this many times as far away.
_OUT_OF_REACH = 1e9


def without_past(terms: Terms) -> Terms:
    """A negative time has passed. Raises `Refusal` for the trades that have expired."""
    fields, maturity = dict(terms.fields), terms.fields.get("maturity")
    if maturity is None:
        return terms
    cure = "leave it out, or check the valuation date"
    reason = f"it is in the past, so the trade has expired; {cure}"
    refuse(_past(maturity), "maturity", reason)
    for name, value in terms.fields.items():
        if name == "dividends":
            fields[name] = tuple(filter(None, map(_dividend, value)))
        elif name == "barriers":
            fields[name] = tuple(_barrier(terms, each, maturity) for each in value)
        elif name == "exercise_start":
            fields[name] = np.where(_past(value), 0.0, value)
        elif name == "exercise" and isinstance(value, np.ndarray):
            fields[name] = _exercise(terms, value, maturity)
        elif isinstance(value, dict):
            fields[name] = _curve(value)
        elif isinstance(value, tuple):
            fields[name] = tuple(_curve(v) if isinstance(v, dict) else v for v in value)
    return replace(terms, fields=fields)


def _past(times: Floats) -> Bools:
    return (times < 0) & (times > -np.inf)


def _to_come(times: Floats, otherwise: Floats) -> Floats:
    """Each past time gives way to the latest, or to `otherwise` if that has passed too."""
    latest = times.max(axis=1)
    return np.where(_past(times), np.where(latest < 0, otherwise, latest)[:, None], times)


def _exercise(terms: Terms, times: Floats, maturity: Floats) -> Floats:
    if "principal" in terms:  # an option can always be exercised at expiry, but not a bond's call
        reason = "every date is in the past; leave out exercise, callable_at and putable_at"
        refuse(np.asarray(_past(times).all(axis=1)), "exercise", reason)
    return _to_come(times, maturity)


def _dividend(entry: dict[str, Any]) -> dict[str, Any] | None:
    if "time" not in entry or not any_of(past := _past(entry["time"])):
        return entry
    if all_of(past) and PLACE in entry:  # without its place, a later one would be misnamed
        return None
    names = entry.keys() & {"time", "amount", "fraction"}
    return entry | {name: np.where(past, 0.0, entry[name]) for name in names}


def _barrier(terms: Terms, entry: dict[str, Any], maturity: Floats) -> dict[str, Any]:
    entry, never = dict(entry), np.zeros(len(maturity), bool)
    began = _past(entry["start"]) if "start" in entry else never
    over = _past(entry["end"]) if "end" in entry else never
    watched = began | over
    if isinstance(dates := entry.get("monitoring"), np.ndarray):
        watched = np.asarray(_past(dates).any(axis=1))
        over = np.asarray(_past(dates).all(axis=1))
        entry["monitoring"] = _to_come(dates, maturity)
    if "start" in entry:
        entry["start"] = np.where(began | over, 0.0, entry["start"])
    if "end" in entry:
        entry["end"] = np.where(over, maturity, entry["end"])
    if "level" in entry:
        up = choice_of(str(entry.get("direction")), ["up"])
        entry["level"] = entry["level"] * np.where(over, _OUT_OF_REACH ** (1 if up else -1), 1.0)
    flag = f"knocked_{choice_of(str(entry.get('knock')), ('in', 'out'))}"
    if flag not in terms and not terms.fields.get("knocked_out"):
        reason = "it was watched before today, and is taken not to have been hit"
        terms.warn("barriers", watched, f"{reason}; settle it with {flag}, true or false")
    return entry


def _curve(curve: dict[str, Floats]) -> dict[str, Floats]:
    """Past points move onto the first piece that is left, where they change nothing."""
    times, values = curve["times"], curve["values"]
    if times.shape != values.shape or not any_of(past := _past(times[:, 0])):
        return curve
    rows, first = np.arange(len(times))[:, None], (times > 0).argmax(axis=1)[:, None]
    points = np.arange(times.shape[1])
    moved = past[:, None] & (points < first)
    return {
        "times": np.where(moved, times[rows, first] * (points + 1) / (first + 1), times),
        "values": np.where(moved, values[rows, first], values),
    }
