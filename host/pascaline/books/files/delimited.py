"""Read CSV and TSV, whatever the separator."""

from __future__ import annotations

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator

from pascaline.books.chunk import Chunk
from pascaline.books.files.rows import (
    HEADER_SEARCH,
    NO_HEADER,
    Damaged,
    Row,
    best_header,
    row_chunks,
)
from pascaline.books.files.text import TOO_LONG, Text
from pascaline.books.reading import Reading
from pascaline.errors import UsageError

SEPARATORS, SPACES = ",;\t|", " "
#: Lines in one quoted cell. Past this, the quote is taken to be a stray.
_MOST_LINES = 200


def dialect_of(text: Text, reading: Reading) -> tuple[str, int, str]:
    """The separator under which some early row names the most fields, that row's number, and the
    text above it.
    """
    lines = list(itertools.islice(text.lines(), HEADER_SEARCH))
    headers = {each: best_header(rows_of(lines, each), reading) for each in SEPARATORS}
    separator = max(headers, key=lambda each: headers[each][0])
    if not headers[separator][0]:  # the words of a title may look like a header, so spaces are last
        headers[separator := SPACES] = best_header(rows_of(lines, SPACES), reading)
    if not headers[separator][0]:
        names = f"no row has about the {len(reading.header)} cells that --header names; check it"
        raise UsageError(names if reading.header else NO_HEADER)
    header, unread = headers[separator][1], iter(lines)
    deque(itertools.islice(rows_of(unread, separator), max(header - 1, 0)), maxlen=0)
    # A quoted cell may have several lines. After a stray quote, `rows_of` has read too far.
    taken = len(lines) - len(list(unread))
    if taken >= len(lines):
        taken = header - 1
    return separator, header, "".join(line or "" for line in lines[:taken])


def delimited_chunks(text: Text, separator: str, header: int, reading: Reading) -> Iterator[Chunk]:
    if separator == ";":
        reading.notation.numerals.usual = None
    for chunk in row_chunks(rows_of(text.lines(), separator), header, reading, ""):
        chunk.progress, chunk.whole = text.progress(), chunk.whole and separator != SPACES
        yield chunk


def rows_of(lines: Iterable[str | None], separator: str) -> Iterator[Row]:
    """Number the rows as a spreadsheet would. A stray quote spoils its own row and no other."""
    source = iter(lines)
    ahead: deque[str | None] = deque()  # read while looking for a closing quote, and given back
    for number in itertools.count(1):
        line = ahead.popleft() if ahead else next(source, "")
        if line is None:
            yield number, Damaged([], TOO_LONG)
        elif separator == SPACES and line:
            yield number, [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        elif '"' in line:
            yield number, _quoted(line, separator, ahead, source)
        elif line:
            yield number, line.rstrip("\r\n").split(separator)
        else:
            return


def _quoted(
    line: str, separator: str, ahead: deque[str | None], source: Iterator[str | None]
) -> list[str] | Damaged:
    taken: list[str | None] = []

    def feed() -> Iterator[str]:
        yield line
        while len(taken) < _MOST_LINES:
            taken.append(more := ahead.popleft() if ahead else next(source, ""))
            if not more:
                return
            yield more

    padded = separator + ' "' in line
    try:
        return next(csv.reader(feed(), delimiter=separator, skipinitialspace=padded, strict=True))
    except csv.Error as error:
        ahead.extendleft(reversed(taken))
        problem = str(error)
    if line.count('"') % 2 == 0:  # such as a space after the closing quote
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=padded))
        except csv.Error as error:
            problem = str(error)
    cure = 'close each quote, and write a quote inside a cell as ""'
    return Damaged(line.rstrip("\r\n").split(separator), f"it cannot be split ({problem}); {cure}")
