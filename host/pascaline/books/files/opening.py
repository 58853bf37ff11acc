"""Open a book, and tell from its content what kind of file it is."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any

from pascaline.books.chunk import Chunk
from pascaline.books.files.delimited import SPACES, delimited_chunks, dialect_of
from pascaline.books.files.excel import excel_chunks
from pascaline.books.files.jsonbook import json_chunks
from pascaline.books.files.parquet import parquet_chunks
from pascaline.books.files.text import LOSSLESS, Text, encoding_of
from pascaline.books.reading import Reading
from pascaline.errors import UsageError

_ZIP, _PARQUET, _OLD_EXCEL, _GZIP = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"


@dataclass
class Source:
    """An open book, and how it was saved."""

    chunks: Iterator[Chunk]
    reading: Reading
    kind: str = ""  # "json", "csv", "xlsx" or "parquet", if it is a file
    separator: str = ","
    encoding: str = "utf-8"
    title: str = ""  # the lines of a CSV file above its header
    name: str = ""
    status: os.stat_result | None = None  # of the file itself, however it was opened

    def is_file(self, path: str) -> bool:
        """Whether `path` is the book itself."""
        return bool(
            self.status and os.path.isfile(path) and os.path.samestat(self.status, os.stat(path))
        )

    def check_outputs(self, results: str, others: Mapping[str, str | None]) -> None:
        """Refuse a further output, given by its flag, that would replace an input or an output."""
        taken = {os.path.realpath(results)} if results != "-" else set()
        for flag, path in others.items():
            if path is not None:
                if path == "-" or os.path.realpath(path) in taken or self.is_file(path):
                    reason = "that holds the book or its results; name another file"
                    raise UsageError(f"{flag} {path}: {reason}")
                self.check_output(path, "")
                taken.add(os.path.realpath(path))

    def check_output(self, path: str, form: str) -> bool:
        """Whether `path` is the book itself. That is refused if `form` would not hold the book.

        So is any other file that was read.
        """
        for other in self.reading.notation.files:
            if os.path.isfile(path) and os.path.isfile(other) and os.path.samefile(path, other):
                raise UsageError(f"{path}: that is an input, and would be lost; name another file")
        if not self.is_file(path):
            return False
        if (self.kind, form) not in (("csv", "csv"), ("csv", "tsv"), ("parquet", "parquet")):
            raise UsageError(f"{path}: the results would destroy the book; give them another name")
        return True


@contextlib.contextmanager
def open_book(book: Any, reading: Reading) -> Iterator[Source]:
    """`book` is a path, "-" for standard input, or an open file, which is left open.

    Every error about the file begins with its name.
    """
    encoding, sheet = reading.flags.get("encoding"), reading.flags.get("sheet")
    given = not isinstance(book, str | os.PathLike)
    path = str(getattr(book, "name", "")) if given else os.fspath(book)
    name = "standard input" if path == "-" else path or "the open file"
    with contextlib.ExitStack() as files:
        with named(name):
            stream: Any = book if given else sys.stdin.buffer
            if not given and path != "-":
                stream = files.enter_context(open(path, "rb"))
            status = None
            with contextlib.suppress(AttributeError, OSError):
                status = os.fstat(stream.fileno())
            if given or path == "-" or not stream.seekable():
                # The encoding is known only after one pass, and Excel is read from its end.
                copy = files.enter_context(tempfile.TemporaryFile())
                while block := stream.read(2**20):
                    if isinstance(block, str):
                        block, encoding = block.encode("utf-8", LOSSLESS), "utf-8"
                    copy.write(block)
                stream = copy
            source = _source(stream, os.path.splitext(path)[1].lower(), reading, encoding, sheet)
        source.chunks = _naming_errors(source.chunks, name)
        source.name, source.status = name, status
        yield source


@contextlib.contextmanager
def named(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(f"{name}: {error.strerror or error}") from None
    except (UsageError, UnicodeError) as error:
        raise UsageError(f"{name}: {error}") from None


def _naming_errors(chunks: Iterator[Chunk], name: str) -> Iterator[Chunk]:
    with named(name):
        yield from chunks


def kind_of(stream: IO[bytes]) -> str:
    """By its first bytes: "xlsx", "parquet" or "text"."""
    stream.seek(0)
    magic = stream.read(4)
    stream.seek(0)
    if magic == _OLD_EXCEL:
        raise UsageError("it is an .xls workbook, or has a password; save it as plain .xlsx")
    if magic.startswith(_GZIP):
        raise UsageError("it is compressed; unpack it, as in `zcat book.gz | pascaline price -`")
    return {_ZIP: "xlsx", _PARQUET: "parquet"}.get(magic, "text")


def _source(
    stream: IO[bytes], suffix: str, reading: Reading, encoding: str | None, sheet: str | None
) -> Source:
    kind = kind_of(stream)
    if kind == "xlsx":
        return Source(excel_chunks(stream, sheet, reading), reading, kind)
    if kind == "parquet":
        return Source(parquet_chunks(stream, reading), reading, kind)

    encoding = encoding_of(stream, encoding, reading.notes)
    text = Text(stream, encoding)
    start = text.start(2**16).lstrip()
    if not start and text.size < 2**16:
        raise UsageError("it is empty; give it some trades")
    if suffix in (".json", ".jsonl", ".ndjson") or (
        start[:1] in "[{" and suffix not in (".csv", ".tsv")
    ):
        return Source(json_chunks(text, suffix, reading), reading, "json")
    separator, header, title = dialect_of(text, reading)
    chunks = delimited_chunks(text, separator, header, reading)
    return Source(chunks, reading, "csv", separator.replace(SPACES, ","), encoding, title)
