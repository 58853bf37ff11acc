"""Read the curves that a book may name, from JSON, CSV, Excel, Parquet or Python objects.

A table is either one column of times and then a column for each curve, or the three columns
`curve`, `time` and `value`.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

from pascaline.books.columns.cells import is_blank, listed, python_value
from pascaline.books.columns.curves import curve_key, parts_of_curve
from pascaline.books.columns.header import RATE_UNITS, TIME_UNITS, parts_of, unit_named
from pascaline.books.files import delimited, excel, jsonbook, parquet
from pascaline.books.files.opening import kind_of, named
from pascaline.books.files.text import Text, encoding_of
from pascaline.books.frames import is_frame, series_cells
from pascaline.books.notation import Notation
from pascaline.books.numerals import Percent
from pascaline.errors import TradeError, UsageError
from pascaline.trades.limits import MAX_CURVE_FILE
from pascaline.trades.terms import shown, squeezed

Named = Iterator[tuple[Any, Any]]

_NAME = ("curve", "name", "curvename", "id")
_TIME = ("time", "times", "tenor", "date", "maturity", "expiry", "term", "t", *TIME_UNITS)
_UNIT = re.compile(r"\s*[(\[]?\s*(%|(?<![a-z])bps?)\s*[)\]]?\s*$", re.IGNORECASE)
_LAYOUT = "give a column time and one for each curve, or the columns curve, time and value"


def add_curves(notation: Notation, sources: Any) -> None:
    """`sources` is a path, a DataFrame, a dictionary of curves by name, or a list of them."""
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if source is None:
            continue
        is_path = isinstance(source, str | os.PathLike)
        notation.files += [os.path.abspath(source)] if is_path else []
        # A file of curves need not write its numbers and dates as the book does.
        own = notation.blank()
        with named(os.fspath(source) if is_path else "curves"):
            try:
                found = _in_file(source, own) if is_path else _in_object(source, own)
                if not _keep(found, own, notation.curves):
                    raise UsageError(f"it holds no curve; {_LAYOUT}")
            except TradeError as error:
                raise UsageError(str(error)) from None
        notation.notes.update(own.notes)


def _keep(found: Named, notation: Notation, curves: dict[str, Any]) -> int:
    """Read each curve's numbers. A date stays one, as each trade counts from its own today."""
    before = len(curves)
    for name, curve in found:
        if not isinstance(name, str) or is_blank(name) or _is_number(name):
            raise UsageError(f"{shown(name)} cannot be a curve's name; use one such as USD")
        if curve_key(name) in curves:
            raise UsageError(f"{name}: two curves have this name; rename or remove one")
        if not isinstance(curve, Mapping):
            raise UsageError(f"{name}: {shown(curve)} is no curve; give its times and values")
        parts = {
            k: list(map(python_value, v)) for k, v in parts_of_curve(curve, name, notation).items()
        }
        notation.dates.observe(cell for cell in parts["times"] if isinstance(cell, str))
        curves[curve_key(name)] = {
            "times": [_time(cell, name, notation) for cell in parts["times"]],
            "values": [Percent(_number(cell, name, notation)) for cell in parts["values"]],
        }
    return len(curves) - before


def _is_number(text: str) -> bool:
    return any(_reads(Notation(decimal=mark), text) for mark in ".,")


def _reads(notation: Notation, text: str) -> bool:
    try:
        notation.number(text)
    except ValueError:
        return False
    return True


def _time(cell: Any, name: str, notation: Notation, per_year: float = 1) -> Any:
    try:
        return notation.dates.read(cell) or notation.years(cell, None, per_year)
    except ValueError as reason:
        raise UsageError(f"{name}: the time {shown(cell)} {reason}") from None


def _number(cell: Any, name: str, notation: Notation, divisor: float = 1) -> float:
    try:
        number = notation.number(cell)
    except ValueError as reason:
        raise UsageError(f"{name}: the value {shown(cell)} {reason}") from None
    return number if isinstance(number, Percent) else number / divisor


def _in_object(source: Any, notation: Notation) -> Named:
    if is_frame(source):
        has_times = any(squeezed(parts_of(str(name))[0]) in _TIME for name in source.columns)
        frame = source if has_times else source.rename_axis("time").reset_index()
        columns = [listed(series_cells(frame.iloc[:, at])) for at in range(frame.shape[1])]
        return _in_rows([list(frame.columns), *zip(*columns, strict=True)], notation)
    if not isinstance(source, Mapping):
        raise UsageError(f"{shown(source)} does not fit; give a file, or a dictionary of curves")
    for key in source:
        if squeezed(str(key)) in _NAME and isinstance(source[key], str):
            return iter([(source[key], {k: v for k, v in source.items() if k != key})])
    return iter(source.items())


def _in_file(path: str | os.PathLike[str], notation: Notation) -> Named:
    with open(path, "rb") as stream:
        kind = kind_of(stream)
        if kind != "xlsx" and os.fstat(stream.fileno()).st_size > MAX_CURVE_FILE:
            raise UsageError(f"it passes the limit of {MAX_CURVE_FILE // 2**20} MB; split it")
        if kind == "text":
            yield from _in_text(stream, notation)
        else:
            rows = excel.sheet_rows(stream, "curves") if kind == "xlsx" else parquet.rows_of(stream)
            yield from _in_rows(rows, notation)


def _in_text(stream: IO[bytes], notation: Notation) -> Named:
    text = Text(stream, encoding_of(stream, None, notation.notes))
    if text.start(2**16).lstrip()[:1] in ("[", "{"):
        for record in jsonbook.document(text):
            yield from _in_object(record, notation)
        return
    lines = list(text.lines())
    splits = {mark: list(delimited.rows_of(lines, mark)) for mark in delimited.SEPARATORS}
    separator = max(splits, key=lambda mark: _header([row for _, row in splits[mark]]) >= 0)
    for number, row in splits[separator]:
        if not isinstance(row, list):
            raise UsageError(f"row {number}: {row.error}")
    if separator == ";":
        notation.numerals.usual = None
    yield from _in_rows([row for _, row in splits[separator]], notation)


def _header(rows: Sequence[Sequence[Any]]) -> int:
    """The first row that heads a column of times and another, or -1."""
    for at, row in enumerate(rows):
        names = [squeezed(parts_of(cell)[0]) for cell in row if isinstance(cell, str)]
        if len(list(filter(None, names))) > 1 and set(names) & set(_TIME):
            return at
    return -1


def _in_rows(rows: Iterable[Sequence[Any]], notation: Notation) -> Named:
    rows = list(rows)
    if (top := _header(rows)) < 0:
        raise UsageError(f"it has no header; {_LAYOUT}")
    headings = ["" if is_blank(cell) else str(cell).strip() for cell in rows[top]]
    body = []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        cells = [None if is_blank(cell) else cell for cell in row] + [None] * len(headings)
        if any(
            c is not None for at, c in enumerate(cells) if not (headings[at : at + 1] or [""])[0]
        ):
            raise UsageError(f"row {number}: it has a cell under no heading; remove it")
        body.append(cells)
    texts = [cell for row in body for cell in row if isinstance(cell, str)]
    notation.numerals.observe(texts)
    notation.dates.observe(texts)

    keys = [squeezed(parts_of(heading)[0]) for heading in headings]
    time = next(at for at, key in enumerate(keys) if key in _TIME)
    owner = next((at for at, key in enumerate(keys) if key in _NAME), None)
    others = [at for at, heading in enumerate(headings) if heading and at not in (time, owner)]
    # A column of words is one of remarks.
    others = [at for at in others if any(re.search(r"\d", str(row[at])) for row in body)]
    if owner is not None and len(others) != 1:
        raise UsageError(
            f"it has {len(others)} columns of values beside {headings[owner]}; {_LAYOUT}"
        )
    per_year = TIME_UNITS.get(parts_of(headings[time])[1] or keys[time], 1)
    for column in others:
        title = _UNIT.sub("", headings[column])
        divisor = RATE_UNITS.get(unit_named(headings[column][len(title) :]), 1)
        curves: dict[Any, dict[str, list[Any]]] = {}
        for row in body:
            if row[column] is not None:
                name: Any = title if owner is None else row[owner]
                curve = curves.setdefault(name, {"times": [], "values": []})
                curve["times"].append(_time(row[time], name, notation, per_year))
                curve["values"].append(_number(row[column], name, notation, divisor))
        yield from curves.items()
