"""Find today in a book that has no sure valuation date, and what else its title states."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from pascaline.books.chunk import Chunk
from pascaline.books.columns.cells import Cells, is_blank, listed, mapped
from pascaline.books.columns.header import Slot
from pascaline.books.columns.names import VENDOR
from pascaline.books.dates import Snapshot
from pascaline.books.layouts import Layout, built_in
from pascaline.books.notation import Notation
from pascaline.books.reading import Reading

_PARTS = {
    "{number}": r"\$?(\d(?:[\d.,]*\d)?)",
    "{date}": r"(?:[a-z]{3,9}, )?((?:\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|[a-z]+[ -]\d\d?,?[ -]\d{4}|\d\d?[ -][a-z]+[ -]\d{4})\b"
    r"(?:(?:,| @| at)? \d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)?)",
}
#: A title's cells that are longer than this are prose.
_LONGEST = 200


def in_title(name: str, title: Sequence[Sequence[Any]], layout: Layout) -> str | None:
    """The text of a field, if the rows above the header state it in just one way."""
    lines = ("\t".join(str(c)[:_LONGEST] for c in row[:50] if c is not None) for row in title)
    text, found = "\n".join(lines), set[str]()
    for each in (layout, built_in()["general"]) if title else ():
        for pattern in filter(None, each.section("title").get(name, "").splitlines()):
            for part, meaning in _PARTS.items():
                pattern = pattern.replace(part, meaning)
            found.update(match[match.re.groups] for match in re.finditer(f"(?im){pattern}", text))
        if found:
            break
    return re.sub(" (@|at) ", " ", found.pop()) if len(found) == 1 else None


def moments(cells: Sequence[Any], notation: Notation, kind: Any = None) -> list[Any]:
    """Each row's date, as a `kind` of datetime, or None where it has none that can be read."""

    def read(cell: Any) -> datetime | None:
        try:
            day = None if is_blank(cell) else notation.dates.read(cell)
        except ValueError:
            return None
        return kind.combine(day.date(), day.timetz()) if kind and day else day

    return list(mapped(read, cells, object))


class Today:
    """A column that means today, or else the title's date, or else that of the latest trade."""

    def __init__(self, slot: Slot | None = None) -> None:
        self.slot = slot
        self.day: datetime | None = None  # for every row
        self.from_trades = False

    def find(self, reading: Reading, stated: str | None, trades: Sequence[Any]) -> None:
        self.slot, (self.day,) = None, moments([stated], reading.notation, Snapshot)
        days = [day.date() for day in moments(trades, reading.notation) if day]
        if self.day is None and days:
            self.day, self.from_trades = datetime.combine(max(days), time()), True
        if self.day:
            source = "the latest trade" if self.from_trades else "the title"
            reading.guess(f"today {self.day:%Y-%m-%d} from {source} (--valuation-date overrides)")

    def cells(self, columns: Sequence[Any], count: int, notation: Notation) -> Sequence[Any] | None:
        """Each row's today, or None if the book does not give it."""
        if self.slot is None:
            return [self.day] * count if self.day else None
        cells: Sequence[Any] = columns[self.slot.position]
        if self.slot.rank < VENDOR:
            return cells
        days = zip(moments(cells, notation, Snapshot), listed(cells), strict=True)
        return [day or cell for day, cell in days]

    def check(self, chunk: Chunk, todays: Any, spots: Iterable[Cells], notation: Notation) -> None:
        """Many days with one spot are not each day's market, but the dates of trades."""
        if self.slot is None or self.slot.rank < VENDOR:
            return
        prices = {price for each in spots for price in each.numbers[each.codes > 0].tolist()}
        if len(prices) == 1:
            days = [day.toordinal() if day else np.nan for day in moments(todays, notation)]
            reason = "the row is valued on its own date, but later rows have the same spot"
            earlier = np.array(days) < np.fmax.reduce(days) - 1
            chunk.doubt(
                earlier, f"valuation_date: {reason}; if it is not today, give --valuation-date"
            )
