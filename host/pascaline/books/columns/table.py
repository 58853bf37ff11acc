"""Trades given as the rows of a table, read a column at a time."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.chunk import Chunk, Column, alike, of_like_length
from pascaline.books.columns import market_data
from pascaline.books.columns.assembly import assembled
from pascaline.books.columns.cells import (
    Cells,
    Nested,
    distinct,
    is_blank,
    listed,
    mapped,
)
from pascaline.books.columns.descriptions import claims_in
from pascaline.books.columns.dividends import Schedules, read_lists
from pascaline.books.columns.header import Slot, candidates
from pascaline.books.columns.listings import COIN_HOUR, Listings, no_options
from pascaline.books.columns.names import VENDOR
from pascaline.books.columns.numbered import PER_ASSET, Parts
from pascaline.books.columns.reader import read_cells
from pascaline.books.columns.sides import sides_of
from pascaline.books.columns.survey import Columns, Survey
from pascaline.books.columns.symbols import Symbols
from pascaline.books.columns.units import Doubts
from pascaline.books.columns.unused_terms import is_set, warning_for
from pascaline.books.layouts import layout_of
from pascaline.books.reading import Reading
from pascaline.errors import TradeError
from pascaline.trades.book_schema import PRICING, QUOTES
from pascaline.trades.fields import Kind
from pascaline.trades.schema import INSTRUMENTS
from pascaline.trades.terms import DATED, Terms, plain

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
        self.layout = layout_of(headings, reading.layout)
        names = self._sides.headings if self._sides else headings
        self._survey = Survey(names, title, self.layout, reading)
        self._doubts, self._listings = Doubts(not records), Listings(reading)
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
        theirs, columns = columns, self._survey.translated(columns)
        if self._chosen:
            self._survey.observe(columns)
        else:
            self._survey.choose(columns, not self._records)
            self._chosen, self._listings.unsure_today = True, self._survey.today.from_trades
            if self._sides:
                self._reading.guess(self._sides.account)
        count, slots = len(numbers), self._survey.choice.slots
        chunk = Chunk(
            self._ids(self._survey.cells("id", columns), count), numbers, "row", errors=errors
        )
        chunk.whole = not self._sides
        by_position = {slot.position: slot for slot in reversed(slots)}
        for at, (heading, cells) in enumerate(zip(self._survey.headings, theirs, strict=True)):
            field = slot.field if (slot := by_position.get(at)) else None
            chunk.columns.append(
                Column(heading, cells, field, _is_echoed(slot), at in self._survey.stale)
            )
        self._read(chunk, columns)
        return chunk

    def _read(self, chunk: Chunk, columns: Columns) -> None:
        count, survey = len(chunk), self._survey
        ignored = {str(survey.headings[at]): None for at in survey.choice.spare}
        words = functools.partial(survey.words, columns=columns, count=count)
        todays, day_counts = survey.today.cells(columns, count, self._notation), words("day_count")
        if day_counts is not None:
            chunk.errors.update(market_data.unknown_day_counts(day_counts) | chunk.errors)
        texts = survey.cells("symbol", columns)
        symbols = None if texts is None else Symbols.of(texts)
        if symbols is not None and symbols.found.any() and symbols.deribit[symbols.found].all():
            self._notation.set_expiry_time(COIN_HOUR)
        chunk.underlyings = market_data.underlyings(words("underlying") or words("symbol"), symbols)

        read, defaults = self._fields(chunk, columns, todays, day_counts, ignored)
        beside = _beside(read, defaults)
        for cells in read.values():
            chunk.errors.update(cells.errors | chunk.errors)
        _clear_padding(read, count)
        if texts is not None and symbols is not None:
            chunk.errors.update(no_options(texts, symbols, read) | chunk.errors)
            self._listings.apply(symbols, todays, day_counts, read, chunk)
        spots = {slot: each for slot, each in (defaults | read).items() if slot.name == "spot"}
        self._doubt(chunk, columns, read, defaults)
        survey.today.check(chunk, todays, spots.values(), self._notation)

        quotes = None
        if self._reading.quotes and (given := {n: beside[n] for n in QUOTES if n in beside}):
            quotes = market_data.quotes(given, chunk)
            if symbols is not None and symbols.in_coin.any():
                quotes = self._in_money(quotes, symbols, [each.numbers for each in spots.values()])
        self._positions(chunk, columns, beside, symbols)
        claims = [self._claims(at, columns[at], ignored) for at in survey.choice.described]
        dated = np.full(count, self._notation.today is not None)
        if todays is not None:
            dated |= ~mapped(is_blank, todays, bool)
        self._group(chunk, read, defaults, claims, quotes, dated)
        chunk.ignored = [name for name in ignored if not is_blank(name)]

    def _fields(
        self, chunk: Chunk, columns: Columns, todays: Any, day_counts: Any, ignored: dict[str, None]
    ) -> tuple[dict[Slot, Cells], dict[Slot, Cells]]:
        """The columns that hold a trade's terms or numbers, and a column for each default."""

        def cells_of(slot: Slot, cells: Sequence[Any], rows: Any = None) -> Cells:
            """`rows` has each cell's row, if they are not the rows in turn."""
            cells = self._instruments(cells) if slot.field == "instrument" else cells
            own, counts = (
                each if each is None or rows is None else [each[row] for row in rows]
                for each in (todays, day_counts)
            )
            return read_cells(cells, slot, own, self._notation, ignored, self._records, counts)

        def default(slot: Slot, value: Any) -> Cells:
            cells = value.of(chunk) if isinstance(value, Schedules) else [value] * len(chunk)
            notation = self._notation.of_caller()
            return read_cells(cells, slot, todays, notation, ignored, True, day_counts)

        slots = [
            s for s in self._survey.choice.slots if s.field in PRICING or s.kind is Kind.NUMBER
        ]
        lists = read_lists(slots, columns, self._notation, cells_of)
        read = {slot: lists.get(slot) or cells_of(slot, columns[slot.position]) for slot in slots}
        return read, {slot: default(slot, value) for slot, value in self._survey.defaults.items()}

    def _doubt(
        self, chunk: Chunk, columns: Columns, read: dict[Slot, Cells], defaults: dict[Slot, Cells]
    ) -> None:
        """Tell each row of a doubtful unit, of a default that fails it, and of an unused term."""
        bonds = any(slot.field == "principal" for slot in (*read, *defaults))
        spots = {slot: each for slot, each in defaults.items() if slot.name == "spot"}
        for rows, warning in self._doubts.of(read | spots, bonds):
            chunk.doubt(rows, warning)
        for slot, cells in defaults.items():
            own = (each.codes for other, each in read.items() if other.name == slot.name)
            used = next(own, np.zeros(len(chunk))) == 0
            chunk.errors.update({r: e for r, e in cells.errors.items() if used[r]} | chunk.errors)
            if slot.spec.curve and any(isinstance(form, Nested) for form in cells.forms):
                for rows, warning in Doubts(False).of({slot: cells}, bonds):
                    chunk.doubt(rows & used, warning)
        for at in self._survey.choice.spare:
            warning = warning_for(str(self._survey.headings[at]))
            if warning and at not in self._survey.choice.described:
                chunk.doubt(mapped(is_set, columns[at], bool), warning)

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

    def _in_money(self, quotes: Floats, symbols: Symbols, spots: list[Floats]) -> Floats:
        """Deribit quotes in coins. Some exports have turned that into dollars already."""
        if (
            not spots
            or self.layout.get("quotes") == "money"
            or (quotes[symbols.in_coin] > 2).mean() > 0.5
        ):
            return quotes
        self._reading.guess("quotes in coins, which are multiplied by the spot")
        return np.where(
            symbols.in_coin, quotes * np.where(spots[-1] > 0, spots[-1], spots[0]), quotes
        )

    def _positions(
        self, chunk: Chunk, columns: Columns, beside: dict[str, Cells], symbols: Symbols | None
    ) -> None:
        if "quantity" in beside:
            multiplier = beside.get("multiplier")
            sides, words = (
                self._survey.words("side", columns, len(chunk)),
                self.layout.words("side"),
            )
            slot = self._survey.choice.slot("side")
            sure = slot is None or slot.rank < VENDOR
            chunk.sizes = market_data.sizes(
                beside["quantity"], multiplier, sides, words, sure, chunk
            )
            if multiplier is None and symbols is not None and not symbols.deribit.any():
                note = "multiplier: none is given, so it is 1; most listed options have 100"
                self._reading.notes[f"{note}: give --set multiplier=100"] = None

    def _claims(self, position: int, cells: Sequence[Any], ignored: dict[str, None]) -> Cells:
        name, claims = str(self._survey.headings[position]), Cells.blank(len(cells))
        values, places = distinct(cells)
        forms = [None if is_blank(value) else claims_in(name, value) or None for value in values]
        claims.codes = np.array([claims.code_of(form) for form in forms], np.int64)[places]
        if len(claims.forms) > 1:
            ignored.pop(name, None)
            for field in {claim.field for form in claims.forms[1:] for claim in form if claim.word}:
                if not self._survey.choice.slot(field):
                    self._reading.guess(f"{field} from {name}")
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
        slots = [slot for slot in self._survey.choice.slots if slot.field in (*PRICING, "symbol")]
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
