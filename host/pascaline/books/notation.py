"""How one book writes its numbers and times."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from pascaline.books.dates import Dates, Snapshot
from pascaline.books.day_counts import DAYS_A_YEAR, DayCount, actual_365, years_between
from pascaline.books.numerals import Numerals
from pascaline.errors import UsageError
from pascaline.trades.terms import shown, squeezed

#: How many of each unit make a year.
PER_YEAR = {"d": DAYS_A_YEAR, "w": DAYS_A_YEAR / 7, "m": 12, "y": 1}
_TENOR = re.compile(
    r"([\d.,]+)[- ]?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)", re.IGNORECASE
)
#: The money market's overnight, tomorrow-next and spot-next, and the days on which they end.
_NIGHTS = {"on": 1, "overnight": 1, "tn": 2, "sn": 3}
_CLOSE = time(16)


def is_tenor(text: str) -> bool:
    return bool(_TENOR.fullmatch(text.strip())) or squeezed(text) in _NIGHTS


class Undated(ValueError):
    """A time is a date, and nothing says what today is."""


class Notation:
    """Each method raises `ValueError` with a reason and a cure that follow the value's text."""

    def __init__(
        self,
        valuation_date: date | str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
    ) -> None:
        #: What was concluded about the book, which its owner should be told.
        self.notes: dict[str, None] = {}
        #: The curves that a cell may name.
        self.curves: dict[str, Mapping[Any, Any]] = {}
        #: What has been read beside the book, which no output may replace.
        self.files: list[str] = []
        #: The units that the user has given, by field. A named curve is in them too.
        self.units: dict[str, str] = {}
        self.expiry_time: time | None = None
        self._stated = decimal, date_order
        self.numerals = Numerals(decimal, self.notes)
        self.dates = Dates(date_order, self.notes)
        try:
            self.today = None if valuation_date is None else self.day(valuation_date)
        except ValueError as reason:
            raise UsageError(f"valuation_date: {shown(valuation_date)} {reason}") from None

    def blank(self) -> Notation:
        """With what the user has stated, and nothing that the book has shown."""
        return Notation(None, *self._stated)

    def of_caller(self) -> Notation:
        """For a default, which is written by whoever calls, with a decimal point."""
        notation = Notation(self.today)
        notation.curves, notation.units, notation.notes = self.curves, self.units, self.notes
        notation.expiry_time = self.expiry_time
        return notation

    def set_expiry_time(self, text: str | None) -> None:
        """Such as 15:30, 08:00Z or 16:00 America/New_York. One that is already set stays."""
        if text and self.expiry_time is None:
            clock, zone = re.findall(r"(?s)(.*?) ?([A-Za-z]+/\S+)?$", str(text))[0]
            try:
                moment = Dates(None, {}).read(f"2000-01-01 {clock}")
                tzinfo = ZoneInfo(zone) if zone else getattr(moment, "tzinfo", None)
                self.expiry_time = moment.time().replace(tzinfo=tzinfo) if moment else None
            except (ValueError, KeyError, OSError):
                pass
            if self.expiry_time is None:
                cure = 'write it as 15:30, 08:00Z or "16:00 America/New_York"'
                raise UsageError(f"expiry_time: {shown(text)} does not fit; {cure}")

    def years_to(
        self, today: datetime, day: datetime, day_count: DayCount, hour: time | None = None
    ) -> float:
        """Where only today has a time of day, a date means the `hour` of expiry, or the close."""
        hour = self.expiry_time or hour
        if today.time() == time() or day.time() != time():
            return years_between(today, day, day_count)
        universal, last_day = today.utcoffset() == timedelta(), day.date() == today.date()
        if hour is None and not last_day and (universal or isinstance(today, Snapshot)):
            return years_between(datetime.combine(today, time()), day, day_count)
        if hour is None and universal:
            cure = 'give one such as --expiry-time "16:00 America/New_York"'
            raise ValueError(f"is today, and its hour in UTC is not known; {cure}")
        if hour is None:
            self.notes["a date is taken at 16:00 on today's clock; --expiry-time overrides"] = None
        years = years_between(today, datetime.combine(day, hour or _CLOSE), day_count)
        return max(years, 0.0) if last_day and isinstance(today, Snapshot) else years

    def day(self, value: object) -> datetime:
        day = self.dates.read(value)
        if day is None:
            raise ValueError("is not a date; write it as 2027-03-04")
        return day

    def number(self, value: object) -> float:
        if isinstance(value, float):
            return value
        if isinstance(value, str):
            return self.numerals.read(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
            raise ValueError("is not a number; give one, such as 0.2")
        try:
            return float(value)
        except OverflowError:
            return math.inf

    def years(
        self,
        value: object,
        today: datetime | None,
        per_year: float = 1,
        day_count: DayCount = actual_365,
        at_open: bool = False,
    ) -> float:
        """A date, a tenor such as 6M, or a number of units of which `per_year` make a year.

        A dividend's date is `at_open`, before any time of that day.
        """
        if isinstance(value, timedelta):
            return value / timedelta(days=DAYS_A_YEAR)
        if (day := self.dates.read(value)) is not None:
            if today is None:
                cure = "give --valuation-date, or a valuation_date field"
                raise Undated(f"is a date, and nothing says what today is; {cure}")
            if at_open:
                whole = isinstance(today, Snapshot) and day.date() != today.date()
                start = datetime.combine(today, time()) if whole else today
                return years_between(start, day, day_count)
            return self.years_to(today, day, day_count)
        if isinstance(value, str) and squeezed(value) in _NIGHTS:
            return _NIGHTS[squeezed(value)] / DAYS_A_YEAR
        if isinstance(value, str) and (tenor := _TENOR.fullmatch(value.strip())):
            return self.number(tenor[1]) / PER_YEAR[tenor[2][0].lower()]
        try:
            number = self.number(value)
        except ValueError as reason:
            if "--decimal" in str(reason):
                raise
            raise ValueError("is not a time; give years, or a date such as 2027-03-04") from None
        return number if per_year == 1 else number / per_year

    def items(self, text: str) -> list[str]:
        """The times in a list that was typed as one text, such as "0.5; 1"."""
        text = text.strip().strip("[]()")
        if re.search("[;|]", text):
            separator = "[;|]"
        elif re.search(
            r"[a-z]{3}|^[^,]* \d\d?:\d\d[^,]*$|^[\d.,]+ [dwmy][a-z]?$", text, re.IGNORECASE
        ):
            return [text]
        elif self.numerals.mark == "." or re.search("[-./]", text):
            separator = r"[,\s]"
        else:
            separator = r",?\s"
        return [item for part in re.split(separator, text) if (item := part.strip(" '\""))]
