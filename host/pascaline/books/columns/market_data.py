"""What a book's rows hold beside their trades: today's date, quotes and the sizes of positions."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.chunk import Chunk
from pascaline.books.columns.cells import Cells, distinct, is_blank
from pascaline.books.columns.contents import SIDES
from pascaline.books.columns.symbols import Symbols
from pascaline.books.day_counts import DAYS_A_YEAR, day_count_named
from pascaline.books.notation import Notation
from pascaline.trades.terms import shown, squeezed

_TITLE_DATE = re.compile(
    r"\b(?:date|as of|as at|as on)\b:? *(?:[\d:]+ ?[ap]m \w+,? )?"
    r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|[a-z]+[ -]\d\d?,?[ -]\d{4}|\d\d?[ -][a-z]+[ -]\d{4})",
    re.IGNORECASE,
)
_TITLE_SPOT = re.compile(r"\s*(?:last|spot|underlying(?: price)?): *(\d[\d,]*\.?\d*)\s*", re.I)


def in_title(title: Sequence[Sequence[Any]]) -> tuple[str | None, str | None]:
    """The date and the spot, if the rows above the header state one of each."""
    texts = [cell for row in title for cell in row if isinstance(cell, str) and len(cell) < 200]
    dates = {match[1] for text in texts for match in _TITLE_DATE.finditer(text)}
    spots = {match[1] for text in texts if (match := _TITLE_SPOT.fullmatch(text))}
    return dates.pop() if len(dates) == 1 else None, spots.pop() if len(spots) == 1 else None


def moments(cells: Sequence[Any], notation: Notation) -> list[datetime | None]:
    """Each row's date, or None where it has none that can be read."""

    def read(cell: Any) -> datetime | None:
        try:
            return None if is_blank(cell) else notation.dates.read(cell)
        except ValueError:
            return None

    return list(mapped(read, cells, object))


def day_numbers(days: Sequence[datetime | None]) -> Floats:
    """As `date.toordinal`, with the time of day, and NaN for None."""

    def number(day: datetime | None) -> float:
        return day.toordinal() + (day.hour + day.minute / 60) / 24 if day else np.nan

    return mapped(number, days, float)


def unknown_day_counts(cells: Sequence[Any]) -> dict[int, str]:
    """An error for each row whose day count is neither blank nor one that we know."""

    def fault(cell: Any) -> str:
        try:
            if not is_blank(cell):
                day_count_named(cell)
        except ValueError as reason:
            return f"day_count: {shown(cell)} {reason}"
        return ""

    return {row: error for row, error in enumerate(mapped(fault, cells, object)) if error}


def years_ahead(todays: Floats, days: Floats, day_counts: Sequence[Any] | None) -> Floats:
    """The years to so many `days` after `todays`, which are `day_numbers`."""
    if day_counts is None:
        return days / DAYS_A_YEAR

    @functools.cache
    def years(today: float, ahead: float, name: str) -> float:
        start = datetime.min + timedelta(days=today - 1)
        return day_count_named(name)(start, start + timedelta(days=ahead))

    counted, unknown = days / DAYS_A_YEAR, unknown_day_counts(day_counts)
    for row in np.flatnonzero(np.isfinite(days)).tolist():
        if row not in unknown and not is_blank(day_counts[row]):
            counted[row] = years(todays[row], days[row], day_counts[row])
    return counted


def mapped(function: Callable[[Any], Any], cells: Sequence[Any], kind: type) -> Any:
    values, places = distinct(cells)
    return np.array([function(value) for value in values], kind)[places]


def quotes(read: dict[str, Cells], chunk: Chunk) -> Floats:
    """Each row's price, or else the middle of its bid and ask, or else its last price.

    A row with none of them gets NaN, and an error in `chunk`.
    """
    none = Cells.blank(len(chunk))
    price, bid, ask, last = (read.get(name, none) for name in ("price", "bid", "ask", "last"))
    market = (bid.numbers >= 0) & (ask.numbers > 0)
    stated, crossed = price.codes > 0, market & (bid.numbers > ask.numbers)
    stale = ~stated & ~market & (last.numbers > 0)
    if "bid" in read and "ask" in read:
        chunk.doubt(stale, "price: there is no bid and ask, so the last price is used")
    with np.errstate(all="ignore"):
        apart = market & ((price.numbers > 3 * ask.numbers + 1) | (price.numbers < bid.numbers / 3))
    cure = "if it is not the option's price, give --ignore with its heading"
    chunk.doubt(apart, f"price: it lies far outside the bid and ask; {cure}")
    for cells, rows in ((price, True), (bid, ~stated), (ask, ~stated), (last, ~stated & ~market)):
        used = np.broadcast_to(rows, len(chunk))
        chunk.errors.update({r: e for r, e in cells.errors.items() if used[r]} | chunk.errors)
    _refuse(chunk, crossed & ~stated, "bid: it is above the ask; check the quote")
    if read:
        _refuse(
            chunk,
            ~(stated | market | stale),
            "price: there is no quote; give one, or a bid and ask",
        )
    with np.errstate(all="ignore"):
        middle = (bid.numbers + ask.numbers) / 2
    return np.where(stated, price.numbers, np.where(market, middle, last.numbers))


def _refuse(chunk: Chunk, rows: Bools, error: str) -> None:
    for row in np.flatnonzero(rows).tolist():
        chunk.errors.setdefault(row, error)


def sizes(
    quantity: Cells, multiplier: Cells | None, sides: Sequence[Any] | None, chunk: Chunk
) -> Floats:
    """Quantity times multiplier. A bad one costs a row its position, but not its price."""
    size = np.where(quantity.codes > 0, quantity.numbers, np.nan)
    for cells in filter(None, (quantity, multiplier)):
        bad = np.isin(np.arange(len(size)), list(cells.errors)) | np.isinf(cells.numbers)
        name = "quantity" if cells is quantity else "multiplier"
        chunk.doubt(bad, f"{name}: it is not a number, so there is no position_value")
        size[bad] = np.nan
    if multiplier is not None:
        with np.errstate(all="ignore"):
            size *= np.where(multiplier.codes > 0, multiplier.numbers, 1)
    if sides is not None:
        short = mapped(lambda cell: SIDES.get(squeezed(str(cell)), 1) < 0, sides, bool)
        size[short] = -np.abs(size[short])
    return size


def underlyings(cells: Sequence[Any] | None, symbols: Symbols | None) -> Any:
    """Each row's asset's name: as `cells` has it, or where that is no ticker its symbol's root."""
    if cells is None:
        return None
    names = mapped(lambda cell: None if is_blank(cell) else str(cell).strip(), cells, object)
    if symbols is not None:
        unnamed = np.array([name is None or len(name) > 8 for name in names], bool) & symbols.found
        names[unnamed] = symbols.root[unnamed]
    return names
