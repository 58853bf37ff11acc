"""Trades given as records: JSON objects, or Python dictionaries.

Records that have the same names are the rows of one table, and are read as any table is.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pascaline.arrays import Ints
from pascaline.books.chunk import CHUNK_ROWS, Chunk, alike
from pascaline.books.columns.cells import places_of
from pascaline.books.columns.header import candidates
from pascaline.books.columns.table import Table
from pascaline.books.files.rows import row_chunks
from pascaline.books.nesting import TOO_DEEP, is_nested, table_of_nested
from pascaline.books.reading import Reading
from pascaline.errors import TradeError, UsageError
from pascaline.trades.limits import MAX_NESTING
from pascaline.trades.terms import shown, squeezed

Names = tuple[Any, ...]


def record_chunks(
    records: Iterable[tuple[int, Any]], unit: str, reading: Reading
) -> Iterator[Chunk]:
    """Read numbered records. A `TradeError` stands for one that was unreadable."""
    table_of = functools.lru_cache(256)(lambda names: Table(names, reading, records=True))
    remaining, start = iter(records), 0
    while block := list(itertools.islice(remaining, CHUNK_ROWS)):
        if not start and reading.default("strike") is None and is_nested(block[0][1]):
            rows = enumerate(table_of_nested([each for _, each in (*block, *remaining)]))
            for chunk in row_chunks(rows, 1, reading, None):
                yield replace(chunk, unit="trade", whole=False)
            return
        if not start:
            _check_named_columns([record for _, record in block], reading)
        chunk = _chunk(block, start, unit, table_of)
        start += len(chunk)
        yield chunk


def _check_named_columns(records: list[Any], reading: Reading) -> None:
    for slot, heading in reading.columns.items():
        names = (name for record in records if isinstance(record, Mapping) for name in record)
        if squeezed(heading) not in map(squeezed, map(str, names)):
            raise UsageError(f"{slot.name}: no trade has {shown(heading)}; check the name")


def _chunk(
    block: list[tuple[int, Any]], start: int, unit: str, table_of: Callable[[Names], Table]
) -> Chunk:
    numbers, records = zip(*block, strict=True)
    keys: list[Any]
    if set(map(type, records)) == {dict}:
        keys = list(map(tuple, records))
    else:
        keys = [tuple(record) if isinstance(record, Mapping) else None for record in records]
    sorts = [(keys[some[0]], some) for some in _by_key(keys)]
    sides = np.ones(len(records), np.intp)
    for names, some in sorts:
        sides[some] = 1 if names is None else table_of(names).trades_a_row
    firsts, count = np.cumsum(sides) - sides, int(sides.sum())
    ids: Any = np.arange(start + 1, start + count + 1).astype(object)
    chunk = Chunk(ids, numbers if count == len(block) else np.repeat(numbers, sides).tolist(), unit)
    for names, some in sorts:
        own = records if len(sorts) == 1 else [records[at] for at in some.tolist()]
        rows = (firsts[some, None] + np.arange(sides[some[0]])).ravel()
        if names is None:
            chunk.errors.update(zip(rows.tolist(), map(_not_a_record, own), strict=True))
            continue
        columns = [list(map(operator.itemgetter(name), own)) for name in names]
        faults = _identify(names, columns, firsts[some], ids) | _too_deep(names, columns)
        try:
            _merge(chunk, table_of(names).chunk(columns, range(len(own)), faults), rows)
        except UsageError as error:  # what would refuse a table refuses just these records
            chunk.errors.update(dict.fromkeys(rows.tolist(), str(error)))
    chunk.ids = ids.tolist()
    chunk.groups.sort(key=lambda terms: int(terms.rows[0]))
    return chunk


def _by_key(keys: list[Any]) -> list[Ints]:
    rows = np.arange(len(keys), dtype=np.int64)
    return [rows] if keys.count(keys[0]) == len(keys) else alike([places_of(keys)[1]], rows)


def _not_a_record(value: Any) -> str:
    fault = f"trade: {shown(value)} is not an object; give names and values"
    return str(value) if isinstance(value, TradeError) else fault


def _identify(names: Names, columns: list[Any], rows: Ints, ids: Any) -> dict[int, str]:
    """Put the records' own ids in `ids`, even if the rest is then refused."""
    ranks = [
        (slot.rank, at)
        for at, name in enumerate(names)
        for slot in candidates(str(name))
        if slot.field == "id"
    ]
    given, faults = columns[min(ranks)[1]] if ranks else [], {}
    if given and set(map(type, given)) <= {str, int}:
        ids[rows] = np.array(given, object)
        return {}
    for place, value in enumerate(given):
        if isinstance(value, dict | list):
            faults[place] = f"id: {shown(value)} does not fit; give a text or a number"
        elif value is not None:
            ids[rows[place]] = value
    return faults


def _too_deep(names: Names, columns: list[Any]) -> dict[int, str]:
    return {
        place: f"{name}: {TOO_DEEP}"
        for name, cells in zip(names, columns, strict=True)
        if not candidates(str(name)) and {dict, list} & set(map(type, cells))
        for place, cell in enumerate(cells)
        if _deeper(cell, MAX_NESTING - 1)
    }


def _deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    parts = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper(part, levels - 1) for part in parts)


def _merge(whole: Chunk, part: Chunk, rows: Ints) -> None:
    whole.groups += [replace(terms, rows=rows[terms.rows]) for terms in part.groups]
    whole.errors.update({int(rows[row]): error for row, error in part.errors.items()})
    whole.ignored += part.ignored
    whole.doubts += [(rows[some], text) for some, text in part.doubts]
    for name, blank in (("sizes", np.nan), ("underlyings", None)):
        if getattr(part, name) is not None:
            if getattr(whole, name) is None:
                setattr(whole, name, np.full(len(whole), blank))
            getattr(whole, name)[rows] = getattr(part, name)
