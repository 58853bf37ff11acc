"""Read and write Excel workbooks, a row at a time."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from pascaline.books.chunk import Chunk
from pascaline.books.files.output import Report, as_text
from pascaline.books.files.rows import NO_HEADER, Row, best_header, row_chunks
from pascaline.books.numerals import Percent
from pascaline.books.reading import Reading
from pascaline.errors import PascalineError, UsageError
from pascaline.support.extras import optional
from pascaline.trades.limits import MAX_COLUMNS, MAX_UNPACKED

_SHEET_ROWS = 1_048_576
#: XML cannot hold these. Excel's own escape for them is _x0001_.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: Whole numbers with more digits than this would lose some.
_EXACT = 10**15


@contextlib.contextmanager
def _readable() -> Iterator[None]:
    """A damaged workbook raises whatever its ZIP, XML or style parser happens to."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except PascalineError:
        raise
    except Exception as error:
        cure = "open it in a spreadsheet, and save it as .xlsx or CSV"
        raise UsageError(f"it is not a readable workbook ({error!r}); {cure}") from None


def excel_chunks(stream: IO[bytes], wanted: str | None, reading: Reading) -> Iterator[Chunk]:
    with _readable():
        sheet, header = _choose(stream, wanted, reading)
        last = sheet.max_row
        chunks = row_chunks(_rows(sheet, stream), header, reading, None)
    while True:
        with _readable():
            chunk = next(chunks, None)
        if chunk is None:
            return
        if last and len(chunk):
            chunk.progress = min(chunk.numbers[-1] / last, 1)
        yield chunk


def sheet_rows(stream: IO[bytes], title: str) -> list[Any]:
    """Every row of the sheet that has this title, or else of the first one."""
    with _readable():
        sheets = _open(stream, values=True).worksheets
        sheet = next((each for each in sheets if each.title.casefold() == title), sheets[0])
        return [cells for _, cells in _rows(sheet, stream)]


def _open(stream: IO[bytes], values: bool) -> Any:
    if sum(part.file_size for part in zipfile.ZipFile(stream).infolist()) > MAX_UNPACKED:
        raise UsageError(f"it unpacks past the limit of {MAX_UNPACKED // 2**30} GB; use CSV")
    return optional("openpyxl", "excel").load_workbook(stream, read_only=True, data_only=values)


def _choose(stream: IO[bytes], wanted: str | None, reading: Reading) -> tuple[Any, int]:
    sheets = _open(stream, values=True).worksheets
    titles = ", ".join(sheet.title for sheet in sheets)
    if wanted is not None:
        sheets = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not sheets:
            raise UsageError(f"it has no sheet {wanted!r}; give --sheet one of {titles}")
    else:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    headers = []
    for sheet in sheets:
        last = sheet.max_row
        score, row = best_header(_rows(sheet, stream), reading)
        sheet._max_row = last
        if score:
            headers.append((sheet, row, score))
    if not headers:
        raise UsageError(NO_HEADER)
    # A sheet of market data names a few fields. One that names five could be a book itself.
    best = max(score for *_, score in headers)
    books = [(sheet, row) for sheet, row, score in headers if score >= min(best, 50)]
    if len(books) > 1:
        titles = ", ".join(sheet.title for sheet, _ in books)
        raise UsageError(f"several sheets hold trades ({titles}); choose one with --sheet")
    return books[0]


def _rows(sheet: Any, stream: IO[bytes]) -> Iterator[Row]:
    sheet.reset_dimensions()  # many writers record the wrong size
    formulas: Iterator[tuple[int, Any]] | None = None
    for number, cells in enumerate(sheet.iter_rows(), 1):
        cells = cells[: MAX_COLUMNS + 1]
        values = [_value(cell) for cell in cells]
        # A formula that was never calculated has no value, and must not pass for a blank.
        if any(cell.value is None and hasattr(cell, "row") for cell in cells):
            if formulas is None:
                twin = _open(stream, values=False)[sheet.title]
                twin.reset_dimensions()
                formulas = enumerate(twin.iter_rows(values_only=True), 1)
            written = next(row for at, row in formulas if at == number)
            for column, cell in enumerate(cells):
                if cell.value is None and cell.data_type == "n" and written[column] is not None:
                    values[column] = str(getattr(written[column], "text", written[column]))
        while values and values[-1] is None:
            values.pop()
        yield number, values


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and re.search(r'(?<![\\"])%', cell.number_format):
        return Percent(value)
    return value


def write_excel(report: Report, stream: IO[bytes]) -> None:
    """A book that is longer than a sheet goes on in the next."""
    openpyxl = optional("openpyxl", "excel")
    workbook = openpyxl.Workbook(write_only=True)

    def new_sheet() -> Any:
        sheet = workbook.create_sheet("Prices")
        sheet.freeze_panes = "A2"
        for position, name in enumerate(report.names, 1):
            letter = openpyxl.utils.get_column_letter(position)
            sheet.column_dimensions[letter].width = min(max(len(str(name)) + 2, 13), 40)
        sheet.append([_cell(openpyxl, sheet, name) for name in report.names])
        return sheet

    packed = io.BytesIO()
    try:
        sheet, count = new_sheet(), 1
        for columns in report.blocks(typed=True):
            for row in zip(*columns, strict=True):
                if count == _SHEET_ROWS:
                    sheet, count = new_sheet(), 1
                sheet.append([_cell(openpyxl, sheet, value) for value in row])
                count += 1
        workbook.save(packed)
    except BaseException:
        # Left open, openpyxl's writers would each print a traceback as they are collected.
        for sheet in workbook.worksheets:
            with contextlib.suppress(Exception):
                sheet.close()
            with contextlib.suppress(Exception):
                sheet._writer.close()
        raise
    stream.write(packed.getbuffer())


def _cell(openpyxl: Any, sheet: Any, value: Any) -> Any:
    if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, Percent):
        cell = openpyxl.cell.WriteOnlyCell(sheet, float(value))
        cell.number_format = "0.00%"
        return cell
    if isinstance(value, int | float | decimal.Decimal):
        if abs(value) < _EXACT if isinstance(value, int) else math.isfinite(value):
            return value
    elif isinstance(value, datetime.date | datetime.time) and not getattr(value, "tzinfo", None):
        return value
    text = _CONTROL.sub(lambda match: f"_x{ord(match[0]):04X}_", as_text(value))
    cell = openpyxl.cell.WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # text stays text, even when it starts with =
    return cell
