"""A run of consecutive trades, sorted into groups that can be priced as batches."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, take
from pascaline.trades.calendars import dates_implied
from pascaline.trades.terms import Terms

#: Trades read at a time. It bounds the memory that a book needs, and keeps its text in the cache.
CHUNK_ROWS = 8_192
#: Padding may make a group's lists of dates this many times as large. Shorter ones count as `_FEW`.
_MOST_PADDING, _FEW = 4, 8


@dataclass
class Column:
    """One of the user's columns, exactly as it came."""

    name: Any
    cells: Sequence[Any]
    field: str | None  # that it holds, if any
    echoed: bool = True  # whether JSON output, which leaves out the trade itself, repeats it
    stale: bool = False  # whether it is a result of an earlier run
    stored: Any = None  # its Arrow array, if it came from Parquet, so that its type survives

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a column of text as one string, which is many times faster than cell by cell."""
        with contextlib.suppress(TypeError):
            if (text := "\0".join(self.cells)).count("\0") == len(self.cells) - 1:
                return _text_column, (
                    self.name,
                    text,
                    self.field,
                    self.echoed,
                    self.stale,
                    self.stored,
                )
        return Column, (self.name, self.cells, self.field, self.echoed, self.stale, self.stored)


def _text_column(name: Any, text: str, *rest: Any) -> Column:
    return Column(name, text.split("\0"), *rest)


@dataclass
class Chunk:
    """Each row is in exactly one of `groups` and `errors`."""

    ids: Sequence[Any]
    numbers: Sequence[Any]  # where a user finds each trade
    unit: str  # what `numbers` count: "line", "row" or "trade"
    groups: list[Terms] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)  # names that are no field
    columns: list[Column] = field(default_factory=list)  # of a table
    progress: float | None = None  # the share of the book that ends with this chunk, if known
    whole: bool = True  # whether `columns` hold all that the rows did, in the same layout
    doubts: list[tuple[Ints, str]] = field(default_factory=list)  # rows, and a warning for them
    sizes: Floats | None = None  # each row's quantity times its multiplier, or NaN
    underlyings: Any = None  # each row's asset's name, or None

    def __len__(self) -> int:
        return len(self.ids)

    def doubt(self, rows: Bools, warning: str) -> None:
        if rows.any():
            self.doubts.append((np.flatnonzero(rows), warning))


def alike(codes: Sequence[Ints], rows: Ints) -> list[Ints]:
    """Split `rows` into the sets on which each array of small, unsigned `codes` is constant."""
    if len(rows) == 1:
        return [rows]
    key = None
    for code in codes:
        values = code[rows]
        if len(rows) and np.count_nonzero(values != values[0]):
            if key is not None:
                values = np.unique(key * (int(values.max()) + 1) + values, return_inverse=True)[1]
            key = values
    if key is None:
        return [rows] if len(rows) else []
    order = np.argsort(key, kind="stable")
    parts = np.split(rows[order], np.flatnonzero(np.diff(key[order])) + 1)
    return sorted(parts, key=lambda part: int(part[0]))


def of_like_length(rows: Ints, lengths: Any) -> list[Ints]:
    """Split `rows` so that none is padded to the length of a list of dates far longer than most.

    `lengths` has a count of dates for each row of the chunk, or is 0 if none has a list.
    """
    if isinstance(lengths, int):
        return [rows]
    own = np.maximum(lengths[rows], _FEW)
    if own.max() * len(rows) <= _MOST_PADDING * own.sum():
        return [rows]
    long = own * _MOST_PADDING >= own.max()
    return [*of_like_length(rows[~long], lengths), rows[long]]


def of_like_calendars(terms: Terms) -> list[Terms]:
    """As `of_like_length`, for the dates that a word such as `daily` will become."""
    dates = dates_implied(terms)
    parts = [] if dates is None else of_like_length(np.arange(len(terms)), dates)
    return [take(terms, rows) for rows in parts] if len(parts) > 1 else [terms]
