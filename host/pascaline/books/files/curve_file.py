"""Read the curves that a book may name, from JSON, CSV, Excel, Parquet or Python objects.

A table has a column of times and one for each curve; or the three columns `curve`, `time` and
`value`; or a column for each tenor, and a row for each day or each curve.
"""

from __future__ import annotations

import itertools
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pascaline.books.columns.cells import UNKNOWNS, is_blank, python_value
from pascaline.books.columns.curves import ByDay, curve_key, parts_of_curve
from pascaline.books.columns.header import RATE_UNITS, TIME_UNITS, parts_of, unit_named
from pascaline.books.files.opening import named
from pascaline.books.files.small_tables import (
    Rows,
    contents_of,
    frame_rows,
    record_rows,
    under_header,
)
from pascaline.books.frames import is_frame
from pascaline.books.layouts import layout_of
from pascaline.books.notation import Notation, is_tenor
from pascaline.books.numerals import Percent, is_number
from pascaline.errors import TradeError, UsageError
from pascaline.trades.terms import shown, squeezed

Named = Iterator[tuple[Any, Any]]

_NAME = ("curve", "name", "curvename", "id")
_TIME = (
    *("time", "times", "tenor", "date", "maturity", "expiry", "term", "t", *TIME_UNITS),
    *("pillar", "pillars", "tenors", "period", "bucket", "maturitydate", "enddate", "ttm"),
)
_UNIT = re.compile(
    r"\s*[(\[]?\s*(%|(?<![a-z])bps?|(?<=[(\[])(percent|pct|fraction))\s*[)\]]?\s*$", re.I
)
_LAYOUT = "give a column time and one for each curve, or the columns curve, time and value"
#: No curve is longer, in years. Rows that are closer, in days, are a history and not one curve.
_LONGEST, _DAILY = 100, 5


def add_curves(notation: Notation, sources: Any) -> None:
    """`sources` is a path, a DataFrame, a dictionary of curves by name, or a list of them."""
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if source is None:
            continue
        is_path = isinstance(source, str | os.PathLike)
        notation.files += [os.path.abspath(source)] if is_path else []
        # A file of curves need not write its numbers and dates as the book does.
        reader = _Reader(notation.blank(), notation.today, Path(source).stem if is_path else "")
        with named(os.fspath(source) if is_path else "curves"):
            try:
                found = list(reader.in_file(source) if is_path else reader.in_object(source))
            except TradeError as error:
                raise UsageError(str(error)) from None
            if not found:
                raise UsageError(f"it holds no curve; {_LAYOUT}")
            for name, curve in found:
                if not isinstance(name, str) or is_blank(name) or is_number(name):
                    raise UsageError(f"{shown(name)} cannot be a curve's name; use one such as USD")
                if notation.curves.setdefault(curve_key(name), curve) is not curve:
                    raise UsageError(f"{name}: two curves have this name; rename or remove one")
        notation.notes.update(reader.notation.notes)


def _keys(row: Sequence[Any]) -> list[str]:
    return [squeezed(parts_of(cell)[0]) if isinstance(cell, str) else "" for cell in row]


def _is_header(row: Sequence[Any]) -> bool:
    timed = len(list(filter(None, keys := _keys(row)))) > 1 and not set(keys).isdisjoint(_TIME)
    return timed or sum(is_tenor(_UNIT.sub("", str(cell))) for cell in row[1:]) > 1


def _titled(heading: str) -> tuple[str, str]:
    """A heading without its unit, and that unit."""
    title = _UNIT.sub("", heading := unicodedata.normalize("NFKC", heading))
    return title, unit_named(heading[len(title) :])


class _Reader:
    """A value whose unit is known becomes a `Percent`. A date stays one, as todays may differ."""

    def __init__(self, notation: Notation, today: datetime | None, stem: str) -> None:
        self.notation, self._today, self._stem = notation, today, stem

    def in_file(self, path: Any) -> Named:
        is_json, contents = contents_of(path, "curves", _is_header, self.notation)
        if is_json and contents and all(_is_point(record) for record in contents):
            is_json, contents = False, record_rows(contents)
        for record in contents if is_json else ():
            yield from self.in_object(record)
        yield from () if is_json else self._in_rows(contents)

    def in_object(self, source: Any) -> Named:
        if is_frame(source):
            yield from self._in_rows(frame_rows(source, _is_header))
            return
        if not isinstance(source, Mapping):
            raise UsageError(
                f"{shown(source)} does not fit; give a file, or a dictionary of curves"
            )
        for key in source:
            if squeezed(str(key)) in _NAME and isinstance(source[key], str):
                source = {source[key]: {k: v for k, v in source.items() if k != key}}
                break
        for name, curve in source.items():
            if not isinstance(curve, Mapping):
                raise UsageError(f"{name}: {shown(curve)} is no curve; give its times and values")
            values, times = parts_of_curve(curve, str(name), self.notation).values()
            if len(values) != len(times):
                counts = f"{len(times)} time(s) and {len(values)} value(s)"
                raise UsageError(f"{name}: it has {counts}; give a value for each time")
            self.notation.dates.observe(cell for cell in times if isinstance(cell, str))
            yield (
                name,
                self._curve(name, [(*point, "") for point in zip(times, values, strict=True)]),
            )

    def _in_rows(self, rows: Rows) -> Named:
        headings, body = under_header(rows, _is_header, self.notation)
        if not headings:
            raise UsageError(f"it has no header; {_LAYOUT}")
        keys, titles = _keys(headings), list(map(_titled, headings))
        time = next((at for at, key in enumerate(keys) if key in _TIME), None)
        owner = next((at for at, key in enumerate(keys) if key in _NAME), None)
        others = [at for at, heading in enumerate(headings) if heading and at not in (time, owner)]
        # A column of words is one of remarks.
        others = [at for at in others if any(re.search(r"\d", str(row[at])) for row in body)]
        tenors = [at for at in others if is_tenor(titles[at][0])]
        if tenors and (time is None or self._is_history([row[time] for row in body], headings)):
            yield from self._across(headings, body, tenors, time, owner)
            return
        if time is None or (owner is not None and len(others) != 1):
            raise UsageError(f"it has {len(others)} columns of values beside its names; {_LAYOUT}")
        unit = parts_of(headings[time])[1] or keys[time]
        for at in others:
            points: dict[Any, list[tuple[Any, Any, str]]] = {}
            spelt: dict[str, Any] = {}
            for row in body:
                name = titles[at][0] if owner is None else row[owner]
                name = spelt.setdefault(curve_key(str(name)), name)
                if owner is not None or row[at] == row[at]:  # NaN is a DataFrame's blank
                    points.setdefault(name, []).append((row[time], row[at], titles[at][1]))
            for name, some in points.items():
                if len(some) == 1 < len(points):
                    self.notation.notes[f"{name}: it has one point; check its name"] = None
                curve = self._curve(name, some, unit, gaps=owner is None)
                yield from [(name, curve)] if curve["times"] else ()

    def _is_history(self, cells: list[Any], headings: list[str]) -> bool:
        """Whether these are days that each had a curve, and not the dates of one curve's points."""
        self.notation.dates.assume(layout_of(headings).get("date-order"))
        days = [self._time("date", cell, "years") for cell in cells]
        if not all(isinstance(day, datetime) for day in days):
            return False
        days = sorted(day.toordinal() for day in days)
        close = any(b - a <= _DAILY for a, b in itertools.pairwise(days)) or len(days) == 1
        return close or bool(self._today and self._today.toordinal() in days)

    def _across(
        self, headings: list[str], body: Rows, tenors: list[int], time: Any, owner: Any
    ) -> Named:
        layout, curves = layout_of(headings), dict[Any, Any]()
        unit, often = layout.section("unit").get("rate", ""), float(layout.get("compounding") or 0)
        if often:
            note = f"its yields are taken as zero rates, compounded {often:g} times a year"
            self.notation.notes[f"{self._stem} has the layout {layout.name}: {note}"] = None
        titles = {at: _titled(headings[at]) for at in tenors}
        for row in body:
            name = row[owner or 0] if owner is not None or time is None else self._stem or "curve"
            points = [(tenor, row[at], own or unit) for at, (tenor, own) in titles.items()]
            curve = self._curve(name, points, "years", often, True)
            if time is None:
                yield name, curve
            elif curve["times"]:
                day = self._time(name, row[time], "").date()
                if curves.setdefault(name, ByDay()).setdefault(day, curve) != curve:
                    raise UsageError(f"{name}: two rows have the day {day}; remove one")
        yield from curves.items()

    def _curve(
        self, name: Any, points: list[Any], unit: str = "", often: float = 0, gaps: bool = False
    ) -> dict[str, list[Any]]:
        """From (time, value, the value's unit), in any order. `unit` is that of the times.

        With `gaps`, an empty cell is the usual way to have no point.
        """
        read = []
        for time, value, own in points:
            if not is_blank(value):
                read.append((self._time(name, time, unit), self._value(name, value, own, often)))
            elif not gaps or (isinstance(value, str) and value.strip().lower() in UNKNOWNS):
                self.notation.notes[f"{name}: a point with no value is left out, at {time}"] = None
        years = [time for time, _ in read if not isinstance(time, datetime)]
        monthly = {3, 6, 12} <= set(years) and 5 not in years
        if unit not in TIME_UNITS and (max(years, default=0) > _LONGEST or monthly):
            cure = "write them as 3M or 90D, or head their column years, months or days"
            raise UsageError(f"{name}: its times do not look like years; {cure}")
        if self._today or len(years) in (0, len(read)):
            today = self._today or datetime(2000, 1, 1)
            read.sort(key=lambda point: Notation().years(point[0], today))
        return {"times": [time for time, _ in read], "values": [value for _, value in read]}

    def _time(self, name: Any, cell: Any, unit: str) -> Any:
        try:
            cell, per_year = python_value(cell), TIME_UNITS.get(unit, 1)
            return self.notation.dates.read(cell) or self.notation.years(cell, None, per_year)
        except ValueError as reason:
            raise UsageError(f"{name}: the time {shown(cell)} {reason}") from None

    def _value(self, name: Any, cell: Any, unit: str, often: float) -> float:
        try:
            number = self.notation.number(python_value(cell))
            if unit and not isinstance(number, Percent):
                number = Percent(number / RATE_UNITS[unit])
            return Percent(often * math.log1p(number / often)) if often else number
        except ValueError as reason:
            raise UsageError(f"{name}: the value {shown(cell)} {reason}") from None


def _is_point(record: Any) -> bool:
    simple = isinstance(record, dict) and {dict, list}.isdisjoint(map(type, record.values()))
    return simple and _is_header(list(record))
