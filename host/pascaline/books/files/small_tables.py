"""The rows of a small file that goes with a book, such as its curves or its dividends."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pascaline.books.columns.cells import is_blank, listed
from pascaline.books.files import delimited, excel, jsonbook, parquet
from pascaline.books.files.opening import kind_of
from pascaline.books.files.rows import HEADER_SEARCH
from pascaline.books.files.text import Text, encoding_of
from pascaline.books.frames import series_cells
from pascaline.books.notation import Notation
from pascaline.errors import UsageError
from pascaline.trades.limits import MAX_COLUMNS, MAX_CURVE_FILE

Rows = Sequence[Sequence[Any]]
IsHeader = Callable[[Sequence[Any]], bool]


def contents_of(path: Any, sheet: str, is_header: IsHeader, notation: Notation) -> tuple[bool, Any]:
    """Whether the file is JSON, and its records if so, or else its rows."""
    with open(path, "rb") as stream:
        kind = kind_of(stream)
        if kind == "xlsx":
            return False, excel.sheet_rows(stream, sheet)
        if os.fstat(stream.fileno()).st_size > MAX_CURVE_FILE:
            raise UsageError(f"it passes the limit of {MAX_CURVE_FILE // 2**20} MB; split it")
        if kind == "parquet":
            return False, parquet.rows_of(stream)
        text = Text(stream, encoding_of(stream, None, notation.notes))
        if text.start(2**16).lstrip()[:1] in ("[", "{"):
            return True, jsonbook.document(text)
        lines = list(text.lines())

    def has_header(separator: str) -> bool:
        rows = delimited.rows_of(lines[:HEADER_SEARCH], separator)
        return any(isinstance(row, list) and is_header(row) for _, row in rows)

    separator = max(delimited.SEPARATORS, key=has_header)
    notation.numerals.usual = None if separator == ";" else "."
    rows = []
    for number, row in delimited.rows_of(lines, separator):
        if not isinstance(row, list):
            raise UsageError(f"row {number}: {row.error}")
        rows.append(row)
    return False, rows


def frame_rows(frame: Any, is_header: IsHeader) -> Rows:
    """A DataFrame's index is its times, if no column is."""
    frame = frame if is_header(list(frame.columns)) else frame.rename_axis("time").reset_index()
    columns = [listed(series_cells(frame.iloc[:, at])) for at in range(frame.shape[1])]
    return [list(frame.columns), *zip(*columns, strict=True)]


def record_rows(records: Sequence[Mapping[str, Any]]) -> Rows:
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > MAX_COLUMNS:
        raise UsageError(f"its names pass the limit of {MAX_COLUMNS:,} columns; remove some")
    return [names, *([record.get(name) for name in names] for record in records)]


def under_header(rows: Rows, is_header: IsHeader, notation: Notation) -> tuple[list[str], Rows]:
    """The headings, and the filled rows below them, at one width. Both are empty with no header."""
    top = next((at for at, row in enumerate(rows[:HEADER_SEARCH]) if is_header(row)), None)
    if top is None:
        return [], []
    headings, body = ["" if is_blank(cell) else str(cell).strip() for cell in rows[top]], []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        filled = [at for at, cell in enumerate(row) if not is_blank(cell) and cell != "\x1a"]
        if any(at >= len(headings) or (at and not headings[at]) for at in filled):
            raise UsageError(f"row {number}: it has a cell under no heading; remove it")
        if filled and list(row) != list(rows[top]):
            body.append([*row, *[None] * len(headings)][: len(headings)])
    texts = [cell for row in body for cell in row if isinstance(cell, str)]
    notation.numerals.observe(texts)
    notation.dates.observe(texts)
    return headings, body
