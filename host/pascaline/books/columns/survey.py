"""What a table's header, its title and its first rows show of how to read it."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Sequence
from typing import Any

from pascaline.books.columns.cells import (
    is_blank,
    listed,
    texts_in,
)
from pascaline.books.columns.choice import Choice, choose
from pascaline.books.columns.contents import Contents
from pascaline.books.columns.dividends import DROPS
from pascaline.books.columns.header import Slot, candidates
from pascaline.books.columns.names import VENDOR
from pascaline.books.columns.symbols import parsed
from pascaline.books.columns.today import Today, in_title
from pascaline.books.earlier import earlier_results
from pascaline.books.layouts import Layout, items
from pascaline.books.reading import Reading
from pascaline.trades.book_schema import PRICING, QUOTES
from pascaline.trades.fields import NUMERIC, TIMES, Kind
from pascaline.trades.terms import squeezed

Columns = Sequence[Sequence[Any]]

_LISTED = ("dividend_time", *DROPS)
#: The rows in which dates are compared with symbols, to learn their order.
_COMPARED = 200


class Survey:
    def __init__(
        self, headings: Sequence[Any], title: Columns, layout: Layout, reading: Reading
    ) -> None:
        self.headings, self._title, self.layout = headings, title, layout
        self._reading, self._notation = reading, reading.notation
        self.choice, self.today, self.defaults = Choice(), Today(), dict(reading.defaults)
        self.stale: set[int] = set()  # the results of an earlier run
        self._notation.set_expiry_time(layout.get("expiry-time"))

    def translated(self, columns: Columns) -> Columns:
        """With our words in place of the layout's, in the columns that may hold their field."""
        columns = list(columns)
        for name in {key.partition(".")[0] for key in self.layout.section("words")} - {"side"}:
            words = self.layout.words(name)
            for at in filter(functools.partial(self._may_hold, name), range(len(columns))):
                columns[at] = [words.get(str(c).strip().casefold(), c) for c in listed(columns[at])]
        return columns

    def _may_hold(self, name: str, position: int) -> bool:
        heading, named = str(self.headings[position]), self._reading.columns
        given = [text for slot, text in named.items() if slot.field == name]
        given += items(self.layout.section("names").get(name, ""))
        return squeezed(heading) in map(squeezed, given) or any(
            slot.field == name for slot in candidates(heading)
        )

    def cells(self, name: str, columns: Columns) -> Sequence[Any] | None:
        slot = self.choice.slot(name)
        return None if slot is None else columns[slot.position]

    def words(self, name: str, columns: Columns, count: int) -> Sequence[Any] | None:
        """A column's cells, with the field's default in its blanks."""
        cells, default = self.cells(name, columns), self._reading.default(name)
        if default is None:
            return None if cells is None else listed(cells)
        given = [None] * count if cells is None else listed(cells)
        return [default if is_blank(cell) else cell for cell in given]

    def choose(self, columns: Columns, table: bool) -> None:
        """Settle what the columns hold, from the first block of rows."""
        reading = self._reading
        self.stale = earlier_results(self.headings, columns, reading.answer)
        fresh = ["" if at in self.stale else name for at, name in enumerate(self.headings)]
        self.choice = choice = choose(fresh, columns, reading, table, self.layout)
        choice.spare = [at for at in choice.spare if at not in self.stale]
        if self.stale:
            reading.account["the results of an earlier run are replaced"] = None
        self.observe(columns)
        self._find_today(columns)
        if not any(slot.field == "spot" for slot in (*choice.slots, *self.defaults)):
            with contextlib.suppress(ValueError):
                spot = self._notation.number(in_title("spot", self._title, self.layout))
                self.defaults[Slot(-1, "spot")] = spot
                self._reading.guess(f"spot {spot:.10g} from the title")
        if self.layout.name:
            reading.account[f"the layout {self.layout.name}"] = None
        reading.notes.update(dict.fromkeys(choice.notes))
        for slot in choice.slots:
            heading = str(self.headings[slot.position]).strip()
            unit = f" in {slot.unit}" if slot.divisor != 1 else ""
            if slot.field == "symbol":
                self._reading.guess(f"expiry, right and strike from the symbols in {heading}")
            elif squeezed(heading) != squeezed(slot.name) or unit:
                reading.account[f"{slot.name} from {heading}{unit}"] = None
                reading.guessed |= slot.rank >= VENDOR or bool(unit and slot.kind is not Kind.TIME)

    def _find_today(self, columns: Columns) -> None:
        """With no sure valuation date, take what the book shows, if it has dates to count."""
        slot, choice = self.choice.slot("valuation_date"), self.choice
        self.today = Today(slot)
        if self._notation.today is not None or (slot and slot.rank < VENDOR):
            return
        stated = in_title("valuation_date", self._title, self.layout)
        if not slot and not stated:
            return
        self._notation.dates.observe([stated or ""])
        times = [columns[s.position] for s in choice.slots if s.kind in TIMES]
        times += [[value] for s, value in self.defaults.items() if s.kind in TIMES]
        needed = choice.slot("symbol") or any(Contents(cells).dates for cells in times)
        needed = bool(needed or self._notation.curves or self._reading.default("dividends"))
        trades = slot and "last" in squeezed(str(self.headings[slot.position]))
        if slot and (trades or not needed):
            choice.slots.remove(slot)
            choice.spare += [slot.position] * (not needed)
            self.today = Today()
        if needed and (trades or not slot):
            self.today.find(self._reading, stated, columns[slot.position] if slot else ())

    def observe(self, columns: Columns) -> None:
        """Learn the decimal mark and the date order from the whole block, before reading any."""
        notation = self._notation
        # A comma among dividends may part two of them, so they are the last evidence.
        for slot in sorted(self.choice.slots, key=lambda slot: slot.field in _LISTED):
            if slot.field in _LISTED and notation.numerals.has_points:
                lists = dict.fromkeys(texts_in(columns[slot.position]))
                notation.dates.observe(item for text in lists for item in notation.items(text))
            elif slot.field == "valuation_date":
                notation.dates.observe(texts_in(columns[slot.position]))
            elif slot.kind in NUMERIC and (slot.field in PRICING or slot.field in QUOTES):
                texts = texts_in(columns[slot.position])
                notation.numerals.observe(texts)
                if slot.kind is Kind.TIME:
                    notation.dates.observe(texts)
            elif slot.kind is Kind.SCHEDULE:
                lists = dict.fromkeys(texts_in(columns[slot.position]))
                notation.dates.observe(item for text in lists for item in notation.items(text))
        if notation.dates.in_doubt and (symbols := self.cells("symbol", columns)) is not None:
            notation.dates.compare(
                (cells[row], symbol.expiry)
                for row, symbol in enumerate(map(parsed, symbols[:_COMPARED]))
                for cells in columns
                if symbol and isinstance(cells[row], str) and re.search("[-/]", cells[row])
            )
        notation.dates.assume(self.layout.get("date-order") * bool(self._title))
