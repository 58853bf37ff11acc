"""Read JSON and JSON Lines."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from pascaline.books.chunk import Chunk
from pascaline.books.files.text import TOO_LONG, Text
from pascaline.books.nesting import TOO_DEEP
from pascaline.books.reading import Reading
from pascaline.books.records import record_chunks
from pascaline.errors import TradeError, UsageError
from pascaline.trades.limits import MAX_JSON


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keep both of two values with one name, so that the name is refused as given twice."""
    record = dict(pairs)
    if len(record) < len(pairs):
        record = {}
        for name, value in pairs:
            record[name + " " if name in record else name] = value
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def json_chunks(text: Text, suffix: str, reading: Reading) -> Iterator[Chunk]:
    if _is_lines(text, suffix):
        for chunk in record_chunks(_lines(text), "line", reading):
            chunk.progress = text.progress()
            yield chunk
        return
    records, done = document(text), 0
    for chunk in record_chunks(enumerate(records, 1), "trade", reading):
        done += len(chunk)
        chunk.progress = min(done / len(records), 1)
        yield chunk


def _is_lines(text: Text, suffix: str) -> bool:
    """The content decides, as each kind is often saved under the other's name."""
    first, second, *_ = [*filter(str.strip, text.start(2**16).splitlines()), "", ""]
    by_name = suffix in (".jsonl", ".ndjson")
    if first.strip() == "{":
        return False
    if first.lstrip().startswith("["):
        return by_name and first.rstrip().endswith("]") and second.startswith("{")
    return by_name or (first.lstrip().startswith("{") and second.lstrip().startswith("{"))


def _lines(text: Text) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(text.lines(), 1):
        if line is None:
            yield number, TradeError(TOO_LONG)
        elif line := line.strip(" \t\r\n\x1a,"):
            try:
                yield number, _DECODER.decode(line)
            except ValueError as error:
                reason = str(error).replace("line 1 ", "").partition(" (")[0]
                yield number, TradeError(f"it is not JSON ({reason}); give one object a line")
            except RecursionError:
                yield number, TradeError(TOO_DEEP)


def document(text: Text) -> list[Any]:
    """A list, an object, or several of them one after another."""
    if text.size > MAX_JSON:
        raise UsageError(
            f"JSON is limited to {MAX_JSON // 2**20} MB; use JSON Lines, which streams"
        )
    source, end, records = text.start().rstrip(" \t\r\n\x1a"), 0, []
    try:
        while end < len(source):
            while source[end].isspace() and end + 1 < len(source):
                end += 1
            value, end = _DECODER.raw_decode(source, end)
            records += value if isinstance(value, list) else [value]
    except ValueError as error:
        raise UsageError(f"it is not JSON ({str(error).partition(' (')[0]}); mend it") from None
    except RecursionError:
        raise UsageError(TOO_DEEP) from None
    return records
