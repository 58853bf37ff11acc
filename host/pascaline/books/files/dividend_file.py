"""Read dividends' dates and amounts, for every trade or by underlying."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pascaline.books.columns.cells import is_blank, python_value
from pascaline.books.columns.dividends import Schedules
from pascaline.books.columns.header import RATE_UNITS, TIME_UNITS, parts_of
from pascaline.books.files.opening import named
from pascaline.books.files.small_tables import (
    Rows,
    contents_of,
    frame_rows,
    record_rows,
    under_header,
)
from pascaline.books.notation import Notation
from pascaline.books.numerals import Percent
from pascaline.errors import UsageError
from pascaline.trades.terms import shown, squeezed

#: The headings of each column, from the surest. A date of payment or of record is not among them.
_HEADINGS = {
    "time": "exdate exdividenddate exdivdate exeffdate exoreffdate exdividend dividendtime "
    "dividenddate time date days years",
    "amount": "amount cashamount dividendamount dividend dividends cashdividend dividendpershare "
    "amountpershare dps div divamount cash value",
    "fraction": "fraction dividendfraction",
    "underlying": "underlying underlyingsymbol ticker symbol actsymbol stock asset root "
    "security instrument company name code isin",
}
_LAYOUT = "give the columns ex_date and amount (or fraction), and underlying if there are several"


def dividends_in(source: Any, book: Notation) -> Schedules:
    """`source` is a path, a DataFrame or Series, or a list of dictionaries."""
    is_path, notation = isinstance(source, str | os.PathLike), book.blank()
    with named(os.fspath(source) if is_path else "dividends"):
        is_json, rows = True, source
        if is_path:
            book.files.append(os.path.abspath(source))
            is_json, rows = contents_of(source, "dividends", _is_header, notation)
        elif hasattr(source, "iloc"):
            frame = source if source.ndim == 2 else source.to_frame("amount")
            is_json, rows = False, frame_rows(frame, _is_header)
        rows = record_rows(_records(rows)) if is_json else rows
        headings, body = under_header(rows, _is_header, notation)
        if not headings:
            raise UsageError(f"it has no header; {_LAYOUT}")
        columns, by_name = _columns(headings), dict[str, list[dict[str, Any]]]()
        _refuse_repeats(body, columns)
        for row in body:
            cells = {n: python_value(row[at]) for n, at in columns.items() if not is_blank(row[at])}
            owner = squeezed(str(cells.pop("underlying", "")))
            if "time" not in cells or len(cells) < 2 or (not owner and "underlying" in columns):
                raise UsageError(f"{shown(list(row))} has a blank; fill it, or remove the row")
            entry = {n: _read(n, c, headings[columns[n]], notation) for n, c in cells.items()}
            by_name.setdefault(owner, []).append(entry)
    book.notes.update(notation.notes)
    days = [entry["time"] for each in by_name.values() for entry in each]
    if book.today and all(hasattr(d, "date") and d.date() < book.today.date() for d in days):
        book.notes["dividends: the file has none to come; add those that are expected"] = None
    return Schedules(by_name or {"": []})


def _columns(headings: Sequence[Any]) -> dict[str, int]:
    keys = [squeezed(parts_of(cell)[0]) if isinstance(cell, str) else "" for cell in headings]
    found = {n: [key for key in names.split() if key in keys] for n, names in _HEADINGS.items()}
    return {name: keys.index(some[0]) for name, some in found.items() if some}


def _is_header(row: Sequence[Any]) -> bool:
    return "time" in (columns := _columns(row)) and bool(columns.keys() & {"amount", "fraction"})


def _refuse_repeats(body: Rows, columns: dict[str, int]) -> None:
    counts = Counter(tuple(str(row[at]) for at in columns.values()) for row in body)
    for twice in (key for key, count in counts.items() if count > 1):
        raise UsageError(f"{shown(list(twice))} is there twice; remove one, or add them up")


def _records(node: Any, owner: str | None = None, depth: int = 6) -> list[Mapping[str, Any]]:
    """The dividends in JSON, which may be in a wrapper or in a map by underlying."""
    if isinstance(node, list | tuple) and depth:
        return [record for each in node for record in _records(each, owner, depth - 1)]
    if not isinstance(node, Mapping) or not depth:
        return []
    if "time" in (columns := _columns(list(node))):
        return [node if owner is None or "underlying" in columns else {**node, "underlying": owner}]
    own = list(node.values())[columns["underlying"]] if "underlying" in columns else owner
    wrappers = ("data", "result", "results", "dividends", "historical", "rows", "items", "list")
    named_by = {key: own if str(key).lower() in wrappers else key for key in node}
    return [row for key, each in node.items() for row in _records(each, named_by[key], depth - 1)]


def _read(name: str, cell: Any, heading: str, notation: Notation) -> Any:
    key, unit, remark = parts_of(heading)
    try:
        if name == "time":
            per_year = TIME_UNITS.get(unit or key, 1)
            return notation.dates.read(cell) or notation.years(cell, None, per_year)
        number = notation.number(cell)
        if name == "fraction":
            return number if isinstance(number, Percent) else number / RATE_UNITS.get(unit, 1)
        if isinstance(number, Percent) or unit or remark.lower() in ("c", "p", "cents", "pence"):
            raise ValueError("is not in the spot's own money; convert it, or give it as fraction")
    except ValueError as reason:
        raise UsageError(f"{heading}: {shown(cell)} {reason}") from None
    return number
