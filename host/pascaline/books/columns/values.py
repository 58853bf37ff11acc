"""Read one number or time of a trade, and the names in one of its barriers or dividends."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pascaline.books.columns.descriptions import foreign_term, truth_of
from pascaline.books.columns.names import meanings_of, misspelling, misspelt
from pascaline.books.day_counts import DayCount, actual_365, day_count_named
from pascaline.books.notation import Notation, Undated
from pascaline.books.numerals import Percent
from pascaline.errors import TradeError
from pascaline.trades.book_schema import FLAT
from pascaline.trades.fields import TIMES, Field, Kind
from pascaline.trades.limits import MAX_ENTRIES
from pascaline.trades.schema import DIVIDEND
from pascaline.trades.terms import shown, squeezed

#: How a curve's times are read.
CURVE_TIMES = Field(Kind.TIME, "", amount=True)
_EX_DATES = (DIVIDEND["time"], FLAT["dividend_time"])


class UndatedTrade(TradeError):
    """A trade has a date, and nothing says what today is."""


@functools.lru_cache(maxsize=1024)
def _entry_names(names: tuple[Any, ...], spec: Field) -> tuple[dict[Any, str], str]:
    """The field that each of an object's names means, and what is wrong with them, if anything."""
    meanings, known = meanings_of(spec.entries), dict[Any, str]()
    for name in names:
        for field, _ in meanings.get(squeezed(str(name)), ())[:1]:
            if field in known.values():
                return known, f"{field}: two names both give it; rename or remove one"
            known[name] = field
    for name in names:
        if name not in known and (field := misspelt(str(name), spec.entries, known.values()) or ""):
            return known, misspelling(name, field)
    return known, ""


def entry_fields(entry: Any, spec: Field, prefix: str, ignored: dict[str, None]) -> dict[str, Any]:
    """The values of one object in a list field, such as a barrier, by field."""
    if not isinstance(entry, Mapping):
        raise TradeError(f"{prefix[:-1]}: {shown(entry)} is not an object; give names and values")
    known, error = _entry_names(tuple(entry), spec)
    if error:
        raise TradeError(prefix + error)
    for name in entry:
        if name not in known:
            if reason := foreign_term(str(name), entry[name]):
                raise TradeError(prefix + reason)
            ignored[f"{prefix.partition('[')[0]}.{name}"] = None
    return {field: entry[name] for name, field in known.items() if entry[name] is not None}


def check_length(name: str, length: int) -> None:
    if length > MAX_ENTRIES:
        raise TradeError(f"{name}: {length:,} entries pass the limit of {MAX_ENTRIES:,}; use fewer")


class Scalars:
    """Reads the numbers of trades that share a valuation date. Raises `TradeError`."""

    def __init__(self, notation: Notation) -> None:
        self.today: datetime | None = notation.today
        self.per_year: float = 1
        self.day_count: DayCount = actual_365
        self._notation = notation

    def set_today(self, value: Any) -> None:
        """Count this trade's dates from its own valuation date."""
        try:
            self.today = self._notation.day(value)
        except ValueError as reason:
            raise TradeError(f"valuation_date: {shown(value)} {reason}") from None

    def set_day_count(self, value: Any) -> None:
        try:
            self.day_count = day_count_named(value)
        except ValueError as reason:
            raise TradeError(f"day_count: {shown(value)} {reason}") from None

    def number(self, value: Any, spec: Field, name: str) -> float:
        """One number, or one time in years."""
        try:
            if spec.kind in TIMES:
                clock = self.today, self.per_year, self.day_count
                number = self._notation.years(value, *clock, at_open=spec in _EX_DATES)
            elif spec.flag or spec.kind is Kind.FLAG:
                number = truth_of(value)
            else:
                number = self._notation.number(value)
            if isinstance(number, Percent) and spec.amount:  # 105% means something, but not 1.05
                raise ValueError("is a percentage; give the amount itself")
        except ValueError as reason:
            error = UndatedTrade if isinstance(reason, Undated) else TradeError
            named = spec.curve and isinstance(value, str) and re.match(r"\s*[^\W\d]", value)
            known = ", ".join(list(self._notation.curves)[:10]) * bool(spec.curve)
            more = f", or the name of a curve in --curves{f' ({known})' * bool(known)}"
            more = more if (named or known) and "." not in name else ""
            raise error(f"{name}: {shown(value)} {reason}{more}") from None
        return number


def misfit(name: str, value: Any, kind: Kind) -> TradeError:
    return TradeError(f"{name}: {shown(value)} does not fit; give {kind.value}")
