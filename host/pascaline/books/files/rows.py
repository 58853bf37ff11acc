"""Find the header among a sheet's first rows, and turn the rows below it into chunks."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from pascaline.books.chunk import CHUNK_ROWS, Chunk
from pascaline.books.columns.header import header_score
from pascaline.books.columns.symbols import parsed
from pascaline.books.columns.table import Table
from pascaline.books.layouts import layout_of
from pascaline.books.reading import Reading
from pascaline.errors import UsageError
from pascaline.trades.limits import MAX_COLUMNS
from pascaline.trades.terms import shown, squeezed

#: How far down the header may be.
HEADER_SEARCH = 100
#: A block is cut short at this many cells, so that a wide table needs no more memory.
_CHUNK_CELLS = 2**19

NO_HEADER = (
    f"none of its first {HEADER_SEARCH} rows is a header that names columns such as spot, strike "
    "or symbol; give --column FIELD=HEADING, or --header NAME,NAME,... if it has no headings"
)


class Damaged(NamedTuple):
    """A row that cannot be split into cells with certainty."""

    cells: list[Any]
    error: str


Row = tuple[int, "list[Any] | Damaged"]


def best_header(rows: Iterable[Row], reading: Reading) -> tuple[int, int]:
    """The header's score, which is 0 if there is none, and its row number.

    With `--header`, that is the number of the last row above the trades.
    """
    top = [
        (n, cells) for n, cells in itertools.islice(rows, HEADER_SEARCH) if isinstance(cells, list)
    ]
    if width := len(reading.header):
        fitting = [1 + (_reach(c) == width) for _, c in top if width / 2 < _reach(c) <= width]
        # A count of the rows, or a title, is far shorter than they are.
        first = next((n for n, cells in top if 2 * _reach(cells) > width), 1)
        return sum(fitting), first - 1
    named = set(map(squeezed, reading.columns.values()))

    def score(cells: Any) -> int:
        keys = {squeezed(cell[:80]) for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)}
        layout = layout_of(keys, reading.layout)
        known = layout.fits(keys) * (1000 if layout.get("rows") else 10 * len(layout.headings))
        return known + header_score(cells) + 10 * len(named & keys)

    most, number = max(((score(cells), -number) for number, cells in top), default=(0, 0))
    return most, -number


def _reach(cells: Sequence[Any]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if _filled([cell])), default=0)


def row_chunks(
    rows: Iterator[Row], header: int, reading: Reading, blank: str | None
) -> Iterator[Chunk]:
    """`blank` is an empty cell: "" in text, where a row's length matters, and None in Excel."""
    top = [cells for _, cells in itertools.islice(rows, header)]
    if reading.header and any(map(_filled, top)):
        reading.guess(f"the trades begin in row {header + 1}")
    *top, headings = [*top, reading.header] if reading.header else top
    if not isinstance(headings, list):
        raise UsageError(NO_HEADER)
    title = [cells for cells in top if isinstance(cells, list)]
    table = Table(["" if heading is None else heading for heading in headings], reading, title)
    trades = _under(headings, rows)
    if statement := table.layout.get("rows"):
        wanted = re.compile(statement).match
        trades = (
            row for row in trades if wanted("\t".join(map(str, getattr(row[1], "cells", row[1]))))
        )
    size = min(CHUNK_ROWS, _CHUNK_CELLS // len(headings) + 1)
    block = list(itertools.islice(trades, size))
    while True:
        numbers, lines = [row[0] for row in block], [row[1] for row in block]
        errors = _square(lines, numbers, len(headings), table.needed, reading, blank)
        damaged = bool(errors)
        columns: Sequence[Any] = list(zip(*lines, strict=True)) or [()] * len(headings)
        chunk = table.chunk(columns, numbers, errors)
        chunk.whole &= not (damaged or statement or reading.header)
        yield chunk
        if not (block := list(itertools.islice(trades, size))):
            return


def _under(headings: list[Any], rows: Iterator[Row]) -> Iterator[Row]:
    """A header may come again on each page or for each expiry, below a title of one cell."""
    title = None
    for row in rows:
        cells = row[1]
        if cells == headings:
            title = None
        elif _filled(cells):
            if title:
                yield title
            alone = type(cells) is list and len(headings) > 2 and not _filled(cells[1:])
            title = row if alone and " " in str(cells[0]).strip() and not parsed(cells[0]) else None
            if title is None:
                yield row
    if title:
        yield title


def _filled(cells: Sequence[Any]) -> bool:
    for cell in cells:
        if cell is not None and (not isinstance(cell, str) or cell.strip(" \t\xa0\x1a")):
            return True
    return False


def _square(
    lines: list[Any],
    numbers: list[int],
    width: int,
    needed: int,
    reading: Reading,
    blank: str | None,
) -> dict[int, str]:
    """Bring every row to the header's width. Return the errors of those that do not fit it."""
    errors: dict[int, str] = {}
    lengths = Counter(map(len, lines))
    if set(lengths) <= {width} and Damaged not in set(map(type, lines)):
        return errors
    usual, short = lengths.most_common(1)[0][0], []
    for row, cells in enumerate(lines):
        if isinstance(cells, Damaged):
            cells, errors[row] = cells
        elif blank is not None and len(cells) > width:
            # An unquoted 1,234 moves every later cell along, and may push out only a blank.
            if _filled(cells[width:]) or len(cells) != usual:
                count = f"it has {len(cells)} cells for {width} columns, ending {shown(cells[-1])}"
                errors[row] = f"{count}; put quotes round a cell that holds the separator"
        elif blank is not None and len(cells) < needed:
            short.append(numbers[row])
        lines[row] = (cells + [blank] * (width - len(cells)))[:width]
    if short:
        others = f" and {len(short) - 1:,} more" if len(short) > 1 else ""
        note = f"row {short[0]}{others}: it ends early, and its last cells are read as blank"
        reading.notes[note] = None
    return errors
