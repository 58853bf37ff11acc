"""Trades given as the rows of a table, read a column at a time."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.chunk import Chunk, Column, alike, of_like_length
from pascaline.books.columns import market_data
from pascaline.books.columns.assembly import assembled
from pascaline.books.columns.cells import Cells, distinct, is_blank, listed, texts_in
from pascaline.books.columns.choice import Choice, choose
from pascaline.books.columns.contents import Contents
from pascaline.books.columns.descriptions import claims_in
from pascaline.books.columns.header import Slot, candidates
from pascaline.books.columns.listings import Listings, no_options
from pascaline.books.columns.names import VENDOR
from pascaline.books.columns.numbered import PER_ASSET, Parts
from pascaline.books.columns.reader import read_cells
from pascaline.books.columns.sides import sides_of
from pascaline.books.columns.symbols import Symbols
from pascaline.books.columns.units import Doubts
from pascaline.books.columns.unused_terms import is_set, warning_for
from pascaline.books.earlier import earlier_results
from pascaline.books.reading import Reading
from pascaline.errors import TradeError
from pascaline.trades.book_schema import PRICING, QUOTES
from pascaline.trades.fields import NUMERIC, Kind
from pascaline.trades.schema import INSTRUMENTS
from pascaline.trades.terms import DATED, Terms, plain, squeezed

Columns = Sequence[Sequence[Any]]

#: Columns that mean something only together.
_PARTNERS = {
    "barrier": "barrier_type",
    "dividend_amount": "dividend_time",
    "dividend_fraction": "dividend_time",
    "dividend_time": "dividend_amount dividend_fraction",
}


class Table:
    """A header, which turns each block of the rows below it into a chunk.

    The first block settles what the columns hold. `title` is the rows above the header. `records`
    are JSON objects or dictionaries that have the same names.
    """

    def __init__(
        self,
        headings: Sequence[Any],
        reading: Reading,
        title: Sequence[Sequence[Any]] = (),
        records: bool = False,
    ) -> None:
        self._reading, self._notation, self._records = reading, reading.notation, records
        self._sides = sides_of(headings, title[-1] if title else ())
        self._headings = self._sides.headings if self._sides else headings
        self._title = market_data.in_title(title)
        self._choice, self._stale = Choice(), set[int]()
        self._today: datetime | None = None  # for every row, if the book itself shows it
        self._whole_days = False
        self._defaults = dict(reading.defaults)
        self._doubts, self._listings = Doubts(not records), Listings(reading.account)
        self._count, self._chosen = 0, False
        #: How many cells a row needs to reach the last field.
        self.needed = max(
            (at + 1 for at, name in enumerate(headings) if _names_a_term(str(name))), default=0
        )

    @property
    def trades_a_row(self) -> int:
        return 2 if self._sides else 1

    def chunk(self, columns: Columns, numbers: Sequence[Any], errors: dict[int, str]) -> Chunk:
        """A column is a sequence of cells or an array of numbers. `errors` are unreadable rows."""
        if self._sides:
            columns = self._sides.stacked(columns)
            numbers = [number for number in numbers for _ in range(2)]
            errors = {2 * row + side: error for row, error in errors.items() for side in range(2)}
        if self._chosen:
            self._observe(columns)
        else:
            self._choose(columns)
        count, slots = len(numbers), self._choice.slots
        chunk = Chunk(self._ids(self._cells("id", columns), count), numbers, "row", errors=errors)
        chunk.whole = not self._sides
        by_position = {slot.position: slot for slot in reversed(slots)}
        for at, (heading, cells) in enumerate(zip(self._headings, columns, strict=True)):
            field = slot.field if (slot := by_position.get(at)) else None
            chunk.columns.append(Column(heading, cells, field, _is_echoed(slot), at in self._stale))
        self._read(chunk, columns)
        return chunk

    def _cells(self, name: str, columns: Columns) -> Sequence[Any] | None:
        slot = self._choice.slot(name)
        return None if slot is None else columns[slot.position]

    def _words(self, name: str, columns: Columns, count: int) -> Sequence[Any] | None:
        """A column's cells, with the field's default in its blanks."""
        cells, default = self._cells(name, columns), self._reading.default(name)
        if default is None:
            return None if cells is None else listed(cells)
        given = [None] * count if cells is None else listed(cells)
        return [default if is_blank(cell) else cell for cell in given]

    def _choose(self, columns: Columns) -> None:
        reading = self._reading
        self._stale = earlier_results(self._headings, columns, reading.answer)
        fresh = ["" if at in self._stale else name for at, name in enumerate(self._headings)]
        self._choice = choice = choose(fresh, columns, reading, not self._records)
        choice.spare = [at for at in choice.spare if at not in self._stale]
        if self._stale:
            reading.account["the results of an earlier run are replaced"] = None
        self._chosen = True
        self._observe(columns)
        self._find_today(columns)
        spot = self._title[1]
        if spot and not any(slot.field == "spot" for slot in (*choice.slots, *self._defaults)):
            self._defaults[Slot(-1, "spot")] = spot.replace(",", "")
            self._guess(f"spot {spot} from the title")
        if self._sides:
            self._guess(self._sides.account)
        reading.notes.update(dict.fromkeys(choice.notes))
        for slot in choice.slots:
            heading = str(self._headings[slot.position]).strip()
            unit = f" in {slot.unit}" if slot.divisor != 1 else ""
            if slot.field == "symbol":
                self._guess(f"expiry, right and strike from the symbols in {heading}")
            elif squeezed(heading) != squeezed(slot.name) or unit:
                reading.account[f"{slot.name} from {heading}{unit}"] = None
                reading.guessed |= slot.rank >= VENDOR or bool(unit and slot.kind is not Kind.TIME)

    def _guess(self, line: str) -> None:
        self._reading.account[line], self._reading.guessed = None, True

    def _find_today(self, columns: Columns) -> None:
        """With no sure valuation date, take what the book shows, if it has dates to count."""
        slot, symbols = self._choice.slot("valuation_date"), self._cells("symbol", columns)
        if self._notation.today is not None or (slot and slot.rank < VENDOR):
            return
        if not slot and not self._title[0]:
            return
        expiries = self._cells("maturity", columns)
        dates = [] if expiries is None else Contents(expiries).dates
        days = market_data.moments(columns[slot.position], self._notation) if slot else []
        stale = slot and "last" in squeezed(str(self._headings[slot.position]))
        if slot and (stale or not (dates or symbols is not None)):
            self._choice.slots.remove(slot)
            self._choice.spare += [slot.position] * (not dates and symbols is None)
        if not dates and symbols is None:
            return
        timed = any(day.time() != time() for day in dates)
        self._whole_days = not (
            timed or (symbols is not None and Symbols.of(symbols).deribit.any())
        )
        if slot and not stale:
            return
        (stated,) = market_data.moments([self._title[0]], self._notation)
        known = [stated] if stated else [day.replace(tzinfo=None) for day in days if day]
        if known:
            self._today = datetime.combine(max(known), time())
            source = "the title" if stated else "the latest trade"
            self._guess(f"today {self._today:%Y-%m-%d} from {source} (--valuation-date overrides)")

    def _todays(self, columns: Columns, count: int) -> Sequence[Any] | None:
        if self._today is not None:
            return [self._today] * count
        cells = self._cells("valuation_date", columns)
        if cells is None or not self._whole_days:
            return cells
        days = zip(market_data.moments(cells, self._notation), listed(cells), strict=True)
        return [day.date() if day else cell for day, cell in days]

    def _read(self, chunk: Chunk, columns: Columns) -> None:
        count, choice = len(chunk), self._choice
        ignored = {str(self._headings[at]): None for at in choice.spare}
        todays, day_counts = self._todays(columns, count), self._words("day_count", columns, count)
        if day_counts is not None:
            chunk.errors.update(market_data.unknown_day_counts(day_counts) | chunk.errors)

        def cells_of(slot: Slot, cells: Sequence[Any]) -> Cells:
            if slot.field == "instrument":
                cells = self._instruments(cells)
            return read_cells(
                cells, slot, todays, self._notation, ignored, self._records, day_counts
            )

        def default(slot: Slot, value: Any) -> Cells:
            notation = self._notation.of_caller()
            return read_cells([value] * count, slot, todays, notation, ignored, True, day_counts)

        numeric = [s for s in choice.slots if s.field in PRICING or s.kind is Kind.NUMBER]
        read = {slot: cells_of(slot, columns[slot.position]) for slot in numeric}
        defaults = {slot: default(slot, value) for slot, value in self._defaults.items()}
        beside = _beside(read, defaults)
        for cells in read.values():
            chunk.errors.update(cells.errors | chunk.errors)
        _clear_padding(read, count)

        symbols, doubts = None, []
        if (texts := self._cells("symbol", columns)) is not None:
            symbols = Symbols.of(texts)
            chunk.errors.update(no_options(texts, symbols, read) | chunk.errors)
            days = market_data.moments([None] * count if todays is None else todays, self._notation)
            today = market_data.day_numbers([day or self._notation.today for day in days])
            doubts = self._listings.apply(symbols, today, day_counts, read)
        bonds = any(slot.field == "principal" for slot in (*read, *defaults))
        spots = {slot: each for slot, each in defaults.items() if slot.name == "spot"}
        for rows, warning in doubts + self._doubts.of(read | spots, bonds):
            chunk.doubt(rows, warning)

        quotes = None
        if self._reading.quotes and (given := {n: beside[n] for n in QUOTES if n in beside}):
            quotes = market_data.quotes(given, chunk)
            if symbols is not None and symbols.in_coin.any():
                quotes = self._in_money(quotes, symbols, {**spots, **read})
        self._positions(chunk, columns, beside, symbols)
        claims = [self._claims(at, columns[at], ignored) for at in choice.described]
        for at in set(choice.spare).difference(choice.described):
            if warning := warning_for(str(self._headings[at])):
                values, places = distinct(columns[at])
                sets = [not is_blank(value) and is_set(value) for value in values]
                chunk.doubt(np.array(sets, bool)[places], warning)
        dated = np.full(count, self._notation.today is not None)
        if todays is not None:
            dated |= ~market_data.mapped(is_blank, todays, bool)
        self._group(chunk, read, defaults, claims, quotes, dated)
        chunk.ignored = [name for name in ignored if not is_blank(name)]

    def _instruments(self, cells: Sequence[Any]) -> Sequence[Any]:
        """Many books keep a ticker or a description under `instrument`."""
        values, places = distinct(cells)
        for at, value in enumerate(values):
            if not is_blank(value) and not (isinstance(value, str) and plain(value) in INSTRUMENTS):
                values[at] = "option"
                if not claims_in("instrument", value):
                    note = f"an instrument that is not {' or '.join(INSTRUMENTS)} is an option"
                    self._reading.notes[note] = None
        return [values[place] for place in places.tolist()]

    def _in_money(self, quotes: Floats, symbols: Symbols, read: dict[Slot, Cells]) -> Floats:
        """Deribit quotes in coins. Some exports have turned that into dollars already."""
        spots = [cells.numbers for slot, cells in read.items() if slot.name == "spot"]
        if not spots or (quotes[symbols.in_coin] > 2).mean() > 0.5:
            return quotes
        self._guess("quotes in coins, which are multiplied by the spot")
        return np.where(
            symbols.in_coin, quotes * np.where(spots[-1] > 0, spots[-1], spots[0]), quotes
        )

    def _positions(
        self, chunk: Chunk, columns: Columns, beside: dict[str, Cells], symbols: Symbols | None
    ) -> None:
        words = functools.partial(self._words, columns=columns, count=len(chunk))
        chunk.underlyings = market_data.underlyings(words("underlying") or words("symbol"), symbols)
        if "quantity" in beside:
            multiplier = beside.get("multiplier")
            chunk.sizes = market_data.sizes(beside["quantity"], multiplier, words("side"), chunk)
            if multiplier is None and symbols is not None and not symbols.deribit.any():
                note = "multiplier: none is given, so it is 1; most listed options have 100"
                self._reading.notes[f"{note}: give --set multiplier=100"] = None

    def _claims(self, position: int, cells: Sequence[Any], ignored: dict[str, None]) -> Cells:
        name, claims = str(self._headings[position]), Cells.blank(len(cells))
        values, places = distinct(cells)
        forms = [None if is_blank(value) else claims_in(name, value) or None for value in values]
        claims.codes = np.array([claims.code_of(form) for form in forms], np.int64)[places]
        if len(claims.forms) > 1:
            ignored.pop(name, None)
            for field in {claim.field for form in claims.forms[1:] for claim in form if claim.word}:
                if not self._choice.slot(field):
                    self._guess(f"{field} from {name}")
        return claims

    def _group(
        self,
        chunk: Chunk,
        read: dict[Slot, Cells],
        defaults: dict[Slot, Cells],
        claims: list[Cells],
        quotes: Floats | None,
        dated: Bools,
    ) -> None:
        good = np.arange(len(chunk))
        good = np.delete(good, list(chunk.errors)) if chunk.errors else good
        codes = [cells.codes for cells in (*read.values(), *defaults.values(), *claims)]
        codes.append(dated.astype(np.int64))
        lengths = sum(cells.lengths for cells in (*read.values(), *defaults.values()))
        for rows in (part for some in alike(codes, good) for part in of_like_length(some, lengths)):
            given = _parts(read, rows)
            if quotes is not None:
                given["price"] = {(): quotes[rows]}
            said = [claim for each in claims for claim in each.forms[each.codes[rows[0]]] or ()]
            try:
                fields = assembled(given, said, _parts(defaults, rows), self._reading.quotes)
            except TradeError as error:
                chunk.errors.update(dict.fromkeys(rows.tolist(), str(error)))
                continue
            chunk.groups.append(Terms(rows, fields | {DATED: True} if dated[rows[0]] else fields))
            if "exercise" not in fields and "principal" not in fields and self._is_listed():
                note = "exercise: nothing gives it, so it is european; if these are American"
                self._reading.notes[f"{note}, as on US shares, give --set exercise=american"] = None

    def _is_listed(self) -> bool:
        """Whether this is a chain or a broker's file, whose owner did not choose its fields."""
        slots = [slot for slot in self._choice.slots if slot.field in (*PRICING, "symbol")]
        return self._reading.quotes or bool(self._sides) or any(s.rank >= VENDOR for s in slots)

    def _ids(self, cells: Sequence[Any] | None, count: int) -> Sequence[Any]:
        """A trade with no id is known by its position."""
        positions = range(self._count + 1, self._count + count + 1)
        self._count += count
        if cells is None or self._records:  # whose ids have been taken as they are
            return positions
        return [
            (cell.strip() or n) if isinstance(cell, str) else n if is_blank(cell) else cell
            for cell, n in zip(listed(cells), positions, strict=True)
        ]

    def _observe(self, columns: Columns) -> None:
        """Learn the decimal mark and the date order from the whole block, before reading any."""
        notation = self._notation
        for slot in self._choice.slots:
            if slot.field == "valuation_date":
                notation.dates.observe(texts_in(columns[slot.position]))
            elif slot.kind in NUMERIC and (slot.field in PRICING or slot.field in QUOTES):
                texts = texts_in(columns[slot.position])
                notation.numerals.observe(texts)
                if slot.kind is Kind.TIME:
                    notation.dates.observe(texts)
            elif slot.kind is Kind.SCHEDULE:
                lists = dict.fromkeys(texts_in(columns[slot.position]))
                notation.dates.observe(item for text in lists for item in notation.items(text))


def _names_a_term(heading: str) -> bool:
    return any(slot.field in PRICING and slot.rank < VENDOR for slot in candidates(heading))


def _is_echoed(slot: Slot | None) -> bool:
    """JSON output repeats the user's columns, but not those that plainly state the trade."""
    own = slot is not None and slot.field in (*PRICING, "id", "valuation_date", "day_count")
    return slot is None or not own or slot.rank >= VENDOR


def _parts(read: dict[Slot, Cells], rows: Any) -> dict[str, Parts]:
    given: dict[str, Parts] = {}
    for slot, cells in read.items():
        if (value := cells.value(rows)) is not None:
            given.setdefault(slot.field, {})[slot.assets] = value
    return given


def _beside(read: dict[Slot, Cells], defaults: dict[Slot, Cells]) -> dict[str, Cells]:
    """Take out the columns on which no price depends, with their defaults in their blanks."""
    beside = {slot.field: read.pop(slot) for slot in list(read) if slot.field not in PRICING}
    for slot in [slot for slot in defaults if slot.field not in PRICING]:
        default = defaults.pop(slot)
        cells = beside.setdefault(slot.field, default)
        blank = cells.codes == 0
        cells.codes[blank], cells.numbers[blank] = cells.code_of(()), default.numbers[blank]
    return beside


def _clear_padding(read: dict[Slot, Cells], count: int) -> None:
    """Blank the zeros that fill a mixed book's unused cells, such as a one-asset row's `vol_2`."""
    if not any(slot.assets or slot.field in _PARTNERS for slot in read):
        return
    assets = np.ones(count, dtype=np.int64)
    for slot, cells in read.items():
        if slot.field in ("spot", "vol") and slot.assets:
            used = _used(cells)
            assets[used] = np.maximum(assets[used], slot.assets[0])
    by_name = {(slot.field, slot.assets): cells for slot, cells in read.items()}
    for slot, cells in read.items():
        if slot.field in _PARTNERS:
            used = np.zeros(count, dtype=bool)
            for name in _PARTNERS[slot.field].split():
                if partner := by_name.get((name, slot.assets)):
                    used |= _used(partner)
            cells.codes[(cells.numbers == 0) & ~used] = 0
        elif slot.assets and slot.field in PER_ASSET:
            cells.codes[(cells.numbers == 0) & (assets < slot.assets[0])] = 0


def _used(cells: Cells) -> Bools:
    return (cells.codes > 0) & (cells.numbers != 0)
