"""Dates as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone

from pascaline.errors import UsageError

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    short: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for short in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|2\d)\d\d)()(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_NAMED = (
    re.compile(rf"{_WEEKDAY}{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_WEEKDAY}{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d)"),
)
_ORDERS = {"dmy": "day", "mdy": "month"}
_LONGEST = 60
#: What is left of an Excel date that has lost its format: days, here from 1982 to 2119.
LEAST_SERIAL = 30_000
_SERIAL, _SERIAL_ZERO = re.compile(r"[3-7]\d{4}(?:\.\d+)?"), datetime(1899, 12, 30)
#: Unix time, here from 2001 to 2096, in seconds or in thousandths, millionths or billionths of one.
_UNIX = re.compile(r"([1-3]\d{9})((?:\d{3}){0,3})(?:\.\d+)?")


class Snapshot(datetime):
    """When a vendor took its quotes. Its time of day counts only on an option's last day."""


class Dates:
    """Reads one book's dates. Its other dates show what 03/04/2027 means, unless `order` does."""

    def __init__(self, order: str | None, notes: dict[str, None]) -> None:
        if order is not None and order not in _ORDERS:
            raise UsageError(f"date_order: {order!r} is unknown; use dmy or mdy")
        self._stated = order
        self._seen: set[str] = set()
        self._notes = notes

    def observe(self, texts: Iterable[str]) -> None:
        """Note the order of those `texts` that can be read in only one way."""
        for text in dict.fromkeys(texts):
            if ("/" in text or "-" in text) and len(readings := _readings(text)) == 1:
                self._seen.update(readings)

    @property
    def in_doubt(self) -> bool:
        return not self._stated and not self._seen

    def assume(self, order: str) -> None:
        """Take a layout's order, unless a date has shown one."""
        self._seen = self._seen or {order} & _ORDERS.keys()

    def compare(self, pairs: Iterable[tuple[str, int]]) -> None:
        """Note the order under which texts are these days, as `date.toordinal` counts them."""
        for text, day in set(pairs):
            orders = [o for o, read in _readings(text).items() if read.toordinal() == day]
            self._seen.update(orders * (len(orders) == 1))

    def read(self, value: object) -> datetime | None:
        """None if `value` is no date. Raises `ValueError`, with the cure, if it could be two."""
        if isinstance(value, datetime):
            return value
        if isinstance(value, date):
            return datetime(value.year, value.month, value.day)
        if isinstance(value, int | float) and LEAST_SERIAL <= value < 1e19:
            value = repr(value).removesuffix(".0") if value < 1e8 else f"{value:.0f}"
        if isinstance(value, str) and (unix := _UNIX.fullmatch(value.strip())):
            return datetime.fromtimestamp(int(unix[1]), timezone.utc)
        if isinstance(value, str) and _SERIAL.fullmatch(value.strip()):
            self._notes["a five-digit time is read as an Excel date: 46388 is 2027-01-01"] = None
            return _SERIAL_ZERO + timedelta(days=float(value))
        readings = _readings(value) if isinstance(value, str) else {}
        if self._stated and readings and self._stated not in readings:
            raise ValueError(f"does not have the {_ORDERS[self._stated]} first; check --date-order")
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if self._stated:
            return readings[self._stated]
        if len(self._seen) != 1:
            choice = " or ".join(f"{day:%Y-%m-%d}" for day in readings.values())
            raise ValueError(f"could be {choice}; settle it with --date-order dmy or mdy")
        (order,) = self._seen
        note = f"every date is read {_ORDERS[order]} first, as the book shows"
        self._notes[f"{note}; --date-order overrides"] = None
        return readings[order]


def _readings(text: str) -> dict[str, datetime]:
    """The date that `text` is under each order that fits it."""
    if len(text) > _LONGEST:
        return {}
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split()).lstrip("'")
    clock = _CLOCK.search(text)
    readings = {}
    for order, (year, month, day) in _days(text[: clock.start()] if clock else text).items():
        try:
            moment = datetime(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
            readings[order] = _at(moment, clock) if clock else moment
        except ValueError:
            continue
    return readings


def _days(text: str) -> dict[str, tuple[str, str, str]]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day = (part for part in match.groups() if part is not None)
        return dict.fromkeys(_ORDERS, (year, month, day))
    if match := _YEAR_LAST.fullmatch(text):
        first, separator, second, year = match.groups()
        if separator == ".":  # wherever dates have dots, the day comes first
            return dict.fromkeys(_ORDERS, (year, second, first))
        return {"dmy": (year, second, first), "mdy": (year, first, second)}
    for pattern in _NAMED:
        if (match := pattern.fullmatch(text)) and match["month"] in MONTHS:
            named = match["year"], str(MONTHS[match["month"]]), match["day"]
            return dict.fromkeys(_ORDERS, named)
    return {}


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, half, zone = clock.groups()
    hours = int(hour) % 12 + (12 if half == "pm" else 0) if half else int(hour)
    moment = day.replace(hour=hours, minute=int(minute), second=int(second or 0))
    if zone is None:
        return moment
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return moment.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
