"""How one book writes its numbers and times."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

from pascaline.books.dates import Dates
from pascaline.books.day_counts import DAYS_A_YEAR, DayCount, actual_365, years_between
from pascaline.books.numerals import Numerals
from pascaline.errors import UsageError
from pascaline.trades.terms import shown

#: How many of each unit make a year.
PER_YEAR = {"d": DAYS_A_YEAR, "w": DAYS_A_YEAR / 7, "m": 12, "y": 1}
_TENOR = re.compile(r"([\d.,]+) ?(d|days?|w|weeks?|m|months?|y|yrs?|years?)", re.IGNORECASE)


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
        self.curves: dict[str, Mapping[str, Any]] = {}
        #: What has been read beside the book, which no output may replace.
        self.files: list[str] = []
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
        notation.curves = self.curves
        return notation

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
    ) -> float:
        """A date, a tenor such as 6M, or a number of units of which `per_year` make a year."""
        if isinstance(value, timedelta):
            return value / timedelta(days=DAYS_A_YEAR)
        if (day := self.dates.read(value)) is not None:
            if today is None:
                cure = "give --valuation-date, or a valuation_date field"
                raise Undated(f"is a date, and nothing says what today is; {cure}")
            return years_between(today, day, day_count)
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
        elif re.search("[a-z]{3}", text, re.IGNORECASE):
            return [text]
        elif self.numerals.mark == "." or re.search("[-./]", text):
            separator = r"[,\s]"
        else:
            separator = r",?\s"
        return [item for part in re.split(separator, text) if (item := part.strip(" '\""))]
