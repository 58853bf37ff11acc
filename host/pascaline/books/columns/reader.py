"""Read one column: at speed if it is plain numbers, or else each different cell once.

What lists, curves and objects hold is read as further columns, so no trade is read alone.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pascaline.arrays import Floats, Ints, all_of
from pascaline.books.columns.cells import (
    UNDATED,
    UNKNOWNS,
    Cells,
    is_blank,
    keys_of,
    listed,
    places_of,
    python_value,
)
from pascaline.books.columns.curves import ByDay, curve_key, holds_curve, is_curve, parts_of_curve
from pascaline.books.columns.header import RATE_UNITS, Slot
from pascaline.books.columns.lists import Lists, objects
from pascaline.books.columns.values import (
    CURVE_TIMES,
    Scalars,
    UndatedTrade,
    check_length,
    entry_fields,
    misfit,
)
from pascaline.books.dates import LEAST_SERIAL
from pascaline.books.notation import Notation
from pascaline.books.numerals import Percent
from pascaline.errors import TradeError
from pascaline.trades.fields import NUMERIC, TIMES, Field, Kind
from pascaline.trades.limits import MAX_ENTRIES
from pascaline.trades.schema import FIELDS
from pascaline.trades.terms import shown

_RANKS = {Kind.PER_ASSET: 1, Kind.SCHEDULE: 1, Kind.MATRIX: 2, Kind.ENTRIES: 1}
_NUMBERS = {float, int, np.float64}
#: Stands as the error of a date that has no today, until the whole column is read.
_NO_TODAY = "\0"
_ABSENT = type("Absent", (), {})()


class _Wanted(NamedTuple):
    """What a column should hold."""

    name: str  # for messages; "[]" stands for the place in a list
    spec: Field
    kind: Kind  # the field's own, or a number where this is one asset's part of it
    rank: int  # how deep lists may still go
    divisor: float = 1
    curved: bool = False  # whether a curve may stand here

    @classmethod
    def field(cls, name: str, spec: Field, kind: Kind, divisor: float = 1) -> _Wanted:
        return cls(name, spec, kind, _RANKS.get(kind, 0), divisor, bool(spec.curve))


def read_cells(
    cells: Sequence[Any],
    slot: Slot,
    todays: Sequence[Any] | None,
    notation: Notation,
    ignored: dict[str, None],
    records: bool = False,
    day_counts: Sequence[Any] | None = None,
) -> Cells:
    """`todays` and `day_counts` are those columns, if any. In `records` only null is blank."""
    wanted = _Wanted.field(slot.name, slot.spec, slot.kind, slot.divisor)
    types = {float} if isinstance(cells, np.ndarray) else set(map(type, cells))
    if slot.kind in NUMERIC:
        texts = notation.numerals.read_all(cells) if types == {str} else None
        if texts is None:
            gaps = type(None) in types
            filled = [np.nan if cell is None else cell for cell in cells] if gaps else cells
            numbers = _plain(filled, types - {type(None)}, wanted)
        else:
            numbers = _plain(texts, {float}, wanted)
        if numbers is not None and (all_of(given := numbers == numbers) or not records):
            return Cells(given.astype(np.int64), [None, ()], numbers, given)

    reader, cells = _Reader(notation, ignored), listed(cells)
    keys, clocks = keys_of(cells, types), None
    timed = slot.kind in (*TIMES, Kind.ENTRIES) or slot.spec.curve
    if timed and not (todays is None and day_counts is None):
        clocks = reader.set_clocks(todays, day_counts, len(cells))
        keys = list(zip(keys, clocks.tolist(), strict=True))
    rows, places = places_of(keys)
    if len(rows) < len(cells):
        cells, clocks = [cells[row] for row in rows], None if clocks is None else clocks[rows]
    unread: dict[int, str] = {}
    if not types <= {list, dict}:
        cells = _each(lambda cell: _opened(cell, slot, notation, records), cells, unread, _ABSENT)
        types = set(map(type, cells))
    read = reader.column(cells, clocks, wanted, types)
    read.errors |= unread
    for clock, error in reader.faults.items():
        read.errors |= dict.fromkeys(np.flatnonzero(clocks == clock).tolist(), error)
    for row, error in list(read.errors.items()):
        read.codes[row] = read.code_of(UNDATED) if error == _NO_TODAY else 0
        if error == _NO_TODAY:
            del read.errors[row]
    return read if len(rows) == len(places) else read.at(places)


def _opened(cell: Any, slot: Slot, notation: Notation, records: bool) -> Any:
    """A whole cell as a Python value: a blank is absent, and JSON is parsed."""
    cell = python_value(cell)
    if cell is None if records else is_blank(cell):
        if isinstance(cell, str) and cell.lower().strip() in UNKNOWNS:
            notation.notes[f"{cell.strip()} is read as a blank cell"] = None
        return _ABSENT
    if isinstance(cell, str) and cell.lstrip()[:1] in ("[", "{") and slot.kind is not Kind.SCHEDULE:
        try:
            return json.loads(cell)
        except (ValueError, RecursionError):
            cure = "write a list as JSON, such as [40, 41]"
            raise TradeError(f"{slot.name}: {shown(cell)} cannot be read; {cure}") from None
    return cell


def _each(
    read: Callable[[Any], Any], cells: Sequence[Any], errors: dict[int, str], instead: Any
) -> list[Any]:
    values = []
    for row, cell in enumerate(cells):
        try:
            values.append(read(cell))
        except TradeError as error:
            errors[row] = _NO_TODAY if isinstance(error, UndatedTrade) else str(error)
            values.append(instead)
    return values


def _plain(cells: Any, types: set[type], wanted: _Wanted) -> Floats | None:
    """The numbers of cells that are nothing else. A large time may be a date."""
    if types <= _NUMBERS:
        with contextlib.suppress(OverflowError):
            plain = isinstance(cells, np.ndarray)
            numbers = cells.astype(float) if plain else np.fromiter(cells, float, len(cells))
            if wanted.spec.kind not in TIMES or not np.count_nonzero(numbers >= LEAST_SERIAL):
                return numbers if wanted.divisor == 1 else numbers / wanted.divisor
    return None


def _are_words(texts: Sequence[str], wanted: _Wanted) -> bool:
    return wanted.kind is Kind.SCHEDULE and "".join(set(texts)).isalpha()


class _Reader:
    """Each method reads cells of one sort. `clocks` has each cell's place in `_scalars`."""

    def __init__(self, notation: Notation, ignored: dict[str, None]) -> None:
        self._notation, self._ignored = notation, ignored
        self._scalars = [Scalars(notation)]  # for each valuation date and day count
        self.faults: dict[int, str] = {}  # of those that cannot be read
        self._beside_numbers = False  # whether a column that names curves has numbers too

    def set_clocks(self, todays: Any, day_counts: Any, count: int) -> Ints:
        pair = [[None] * count if each is None else listed(each) for each in (todays, day_counts)]
        rows, clocks = places_of(list(zip(*map(keys_of, pair), strict=True)))

        def scalars(row: int) -> Scalars:
            own = Scalars(self._notation)
            for column, take in zip(pair, (own.set_today, own.set_day_count), strict=True):
                if not is_blank(column[row]):
                    take(column[row])
            return own

        self._scalars = _each(scalars, rows, self.faults, self._scalars[0])
        return clocks

    def column(
        self, cells: Sequence[Any], clocks: Ints | None, wanted: _Wanted, types: Any = None
    ) -> Cells:
        types = types or set(map(type, cells))
        numeric = wanted.kind in NUMERIC or (wanted.kind is Kind.SCHEDULE and not wanted.rank)
        if numeric and (numbers := _plain(cells, types, wanted)) is not None:
            ones = np.ones(len(cells), np.int64)
            return Cells(ones, [None, ()], numbers, ones > 0)
        if types == {list} and wanted.rank:
            return self._lists(cells, clocks, wanted)
        if types == {dict} and wanted.curved:
            return self._curves(cells, clocks, wanted)
        worded = wanted.kind in (Kind.WORD, Kind.INDEX, Kind.FLAG) and type(_ABSENT) not in types
        if worded or (types == {str} and not wanted.curved and _are_words(cells, wanted)):
            return self._singles(cells, clocks, wanted)
        sorts: dict[Any, tuple[list[int], list[Any]]] = {}
        for row, cell in enumerate(cells):
            if cell is not _ABSENT:
                read, cell = self._sort(cell, wanted)
                rows, some = sorts.setdefault(read, ([], []))
                rows.append(row)
                some.append(cell)
        whole = Cells.blank(len(cells))
        self._beside_numbers |= self._singles in sorts
        for read, (rows, some) in sorts.items():
            whole.put(np.array(rows), read(some, None if clocks is None else clocks[rows], wanted))
        return whole

    def _sort(self, cell: Any, wanted: _Wanted) -> tuple[Callable[..., Cells], Any]:
        """The method that reads this cell, and the cell as that takes it."""
        if isinstance(cell, np.ndarray):
            cell = cell.tolist()
        if wanted.curved and is_curve(cell, self._notation):
            return self._named if isinstance(cell, str) else self._curves, cell
        if not wanted.rank:
            return self._singles, cell
        if isinstance(cell, list | tuple):
            return self._lists, cell
        if wanted.kind is Kind.SCHEDULE and isinstance(cell, str):
            timed = re.search(r"\d", cell)
            return (self._lists, self._notation.items(cell)) if timed else (self._singles, cell)
        lone = wanted.kind in (Kind.ENTRIES, Kind.SCHEDULE)
        return (self._lists, [cell]) if lone else (self._singles, cell)

    def _singles(self, cells: Sequence[Any], clocks: Ints | None, wanted: _Wanted) -> Cells:
        name, spec, kind, rank, divisor, _ = wanted
        keys, timed = keys_of(cells), spec.kind in TIMES
        if timed and clocks is not None:
            keys = list(zip(keys, clocks.tolist(), strict=True))
        rows, places = places_of(keys)
        forms: dict[Any, int] = {None: 0}

        def single(row: int) -> tuple[int, float, bool]:
            cell, scalars = cells[row], self._scalars[0 if clocks is None else clocks[row]]
            worded = kind is Kind.WORD or (kind is Kind.SCHEDULE and rank)
            if (worded and isinstance(cell, str)) or (spec is FIELDS["payoff"] and callable(cell)):
                return forms.setdefault(cell, len(forms)), np.nan, False
            if kind is Kind.WORD or isinstance(cell, list | tuple):
                raise misfit(name, cell, kind)
            scalars.per_year = divisor if timed else 1
            number = scalars.number(cell, spec, name)
            if kind is Kind.FLAG:
                return forms.setdefault(number, len(forms)), np.nan, False
            if kind is Kind.INDEX and number % 1 != 0:
                raise misfit(name, cell, kind)
            if not timed and not isinstance(number, Percent):
                number /= divisor
            code = forms.setdefault(int(number) if kind is Kind.INDEX else (), len(forms))
            return code, number, self._is_bare(cell, number, divisor)

        errors: dict[int, str] = {}
        found = np.array(_each(single, rows, errors, (0, np.nan, False)), float).reshape(-1, 3).T
        read = Cells(found[0].astype(np.int64), list(forms), found[1], found[2] > 0, errors=errors)
        return read if len(rows) == len(places) else read.at(places)

    def _is_bare(self, cell: Any, read: float, divisor: float) -> bool:
        try:
            number = self._notation.number(cell)
        except ValueError:
            return False
        return not isinstance(number, Percent) and number / divisor == read

    def _lists(self, cells: Sequence[Any], clocks: Ints | None, wanted: _Wanted) -> Cells:
        name, spec, kind, rank, divisor, curved = wanted
        lengths, errors = np.fromiter(map(len, cells), np.intp, len(cells)), dict[int, str]()
        if np.count_nonzero(long := lengths > MAX_ENTRIES):
            _each(lambda length: check_length(name, length), lengths.tolist(), errors, None)
            cells, lengths[long] = [() if long[row] else c for row, c in enumerate(cells)], 0
        items = list(itertools.chain.from_iterable(cells))
        clocks = None if clocks is None else np.repeat(clocks, lengths)
        if kind is Kind.ENTRIES:
            parts, faults = self._entries(items, clocks, wanted)
            lists = Lists(objects(parts, len(items)), lengths)
            lists.items.errors |= faults
            if spec is FIELDS["dividends"]:
                assets = parts["asset"].numbers if "asset" in parts else np.zeros(len(items))
                read = lists.as_dividends(np.where(assets > 0, assets, 0))
            else:
                read = lists.as_objects()
            read.errors = errors | lists.errors(lambda _, at, e: e.replace("[]", f"[{at}]", 1))
            return read

        def named(row: int, at: int, error: str) -> str:
            own = curved and holds_curve(cells[row], self._notation)
            return error.replace(name, f"{name}[{at}]", 1) if own else error

        inner = _Wanted(name, spec, kind, rank - 1, divisor, curved)
        lists = Lists(self.column(items, clocks, inner), lengths)
        read = lists.as_times() if kind is Kind.SCHEDULE else lists.as_arrays()
        if kind is Kind.NUMBER:  # a curve's values
            lists.show_largest(read)
        bad = lengths == 0
        if rank == 2:
            bad |= np.array([len(getattr(f, "shape", ()) or ()) != 2 for f in read.forms])[
                read.codes
            ]
        misfits = {row: str(misfit(name, cells[row], kind)) for row in np.flatnonzero(bad).tolist()}
        read.errors = misfits | lists.errors(named) | errors
        return read

    def _entries(
        self, entries: Sequence[Any], clocks: Ints | None, wanted: _Wanted
    ) -> tuple[dict[str, Cells], dict[int, str]]:
        """A column for each field that some barrier or dividend has, and their own errors."""
        specs, prefix, errors = wanted.spec.entries, f"{wanted.name}[].", dict[int, str]()
        names = set().union(*entries) if set(map(type, entries)) <= {dict} else {None}
        if not names <= specs.keys():
            entries = _each(
                lambda entry: entry_fields(entry, wanted.spec, prefix, self._ignored),
                *(entries, errors, {}),
            )
            names = set().union(*entries)
        parts = {}
        for name in filter(names.__contains__, specs):
            cells = list(map(dict.get, entries, itertools.repeat(name)))
            if type(None) in (types := set(map(type, cells))):
                cells = [_ABSENT if cell is None else cell for cell in cells]
                types = set(map(type, cells))
            own = _Wanted.field(prefix + name, specs[name], specs[name].kind)
            parts[name] = self.column(cells, clocks, own, types)
        return parts, errors

    def _named(self, names: Sequence[str], clocks: Ints | None, wanted: _Wanted) -> Cells:
        """A curve from a file is in the unit of `--unit`, but not in that of the book's heading."""
        units, field = self._notation.units, wanted.name.rstrip("_0123456789")
        divisor = RATE_UNITS.get(units.get(wanted.name, units.get(field, "")), 1)

        def curve_of(row: int) -> Any:
            name, today = names[row], self._scalars[0 if clocks is None else clocks[row]].today
            curve = self._notation.curves[curve_key(name)]
            if isinstance(curve, ByDay):
                if today is None:
                    raise UndatedTrade
                if today.date() not in curve:
                    near = min(curve, key=lambda day: abs(day - today.date()))
                    cure = f"add one, or check the valuation date (the nearest is {near})"
                    raise TradeError(f"{wanted.name}: {name} has no row for {today.date()}; {cure}")
                curve = curve[today.date()]
            bare = [abs(each) for each in curve["values"] if not isinstance(each, Percent)]
            if divisor == 1 or not bare:
                return curve
            # The unit may be meant for the book's own numbers alone.
            small = max(bare) < (2 if field == "vol" else 0.1)
            by = 1 if small and self._beside_numbers else divisor
            if small:
                done = f"{'is not' if by == 1 else 'is'} applied to {name}, whose values are small"
                cure = "write (%) or (fraction) in the curve's heading"
                self._notation.notes[f"--unit {field} {done}; {cure}"] = None
            values = [v if isinstance(v, Percent) else Percent(v / by) for v in curve["values"]]
            return {"times": curve["times"], "values": values}

        errors: dict[int, str] = {}
        curves = _each(curve_of, range(len(names)), errors, {})
        read = self._curves(curves, clocks, wanted._replace(divisor=1))
        read.errors |= errors
        return read

    def _curves(self, curves: Sequence[Any], clocks: Ints | None, wanted: _Wanted) -> Cells:
        name, errors = wanted.name, dict[int, str]()
        owns = {
            "values": _Wanted(f"{name}.values", wanted.spec, Kind.NUMBER, 1, wanted.divisor),
            "times": _Wanted(f"{name}.times", CURVE_TIMES, Kind.TIME, 1),
        }
        lists: list[list[Any]] = []
        if set(map(type, curves)) == {dict} and set(map(len, curves)) == {len(owns)}:
            lists = [list(map(dict.get, curves, itertools.repeat(part))) for part in owns]
        if not lists or not all(set(map(type, each)) == {list} and all(each) for each in lists):
            instead = dict.fromkeys(owns, ())
            curves = _each(
                lambda c: parts_of_curve(c, name, self._notation), curves, errors, instead
            )
            lists = [[list(curve[part]) for curve in curves] for part in owns]
        pairs = zip(owns.items(), lists, strict=True)
        parts = {part: self._lists(cells, clocks, own) for (part, own), cells in pairs}
        read = objects(parts, len(curves))
        read.numbers, read.bare = parts["values"].numbers, parts["values"].bare
        read.errors |= errors
        return read
