"""Read and write Parquet, a batch at a time."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Iterator, Sequence
from typing import IO, Any

from pascaline.books.chunk import CHUNK_ROWS, Chunk
from pascaline.books.columns.cells import listed
from pascaline.books.columns.table import Table
from pascaline.books.files.output import Report, as_text
from pascaline.books.reading import Reading
from pascaline.errors import PascalineError, UsageError
from pascaline.support.extras import optional


@contextlib.contextmanager
def _opened(stream: IO[bytes]) -> Iterator[tuple[Any, Any]]:
    """PyArrow, and the file."""
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    try:
        yield arrow, parquet.ParquetFile(stream)
    except PascalineError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise UsageError(f"it is not readable Parquet ({error}); write it again") from None


def rows_of(stream: IO[bytes]) -> list[Sequence[Any]]:
    """The header and every row, of a small file."""
    with _opened(stream) as (arrow, source):
        table = source.read()
        columns = [listed(_cells(arrow, column.combine_chunks())) for column in table.columns]
        return [table.column_names, *zip(*columns, strict=True)]


def parquet_chunks(stream: IO[bytes], reading: Reading) -> Iterator[Chunk]:
    with _opened(stream) as (arrow, source):
        schema, total, done = source.schema_arrow, source.metadata.num_rows, 0
        table = Table(reading.renamed(schema.names), reading)
        empty = [arrow.RecordBatch.from_pylist([], schema)]
        for batch in source.iter_batches(CHUNK_ROWS) if total else empty:
            columns = [_cells(arrow, array) for array in batch.columns]
            chunk = table.chunk(columns, range(done + 1, done + len(batch) + 1), {})
            for column, array in zip(chunk.columns, batch.columns, strict=True):
                column.stored = array
            done += len(batch)
            chunk.progress = done / max(total, 1)
            yield chunk


def _cells(arrow: Any, array: Any) -> Any:
    if arrow.types.is_float32(array.type):
        # By way of its shortest digits, so that 0.2 stays 0.2.
        array = array.cast(arrow.string()).cast(arrow.float64())
    numeric = arrow.types.is_floating(array.type) or arrow.types.is_integer(array.type)
    return array.to_numpy() if numeric and not array.null_count else array.to_pylist()


def write_parquet(report: Report, stream: IO[bytes]) -> None:
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    # A file has one schema, so a first pass finds what each column holds in every block.
    held: list[set[Any]] = [set() for _ in report.names]
    for columns in report.blocks(typed=True, stored=True):
        for kinds, cells in zip(held, columns, strict=True):
            kinds.update([cells.type] if isinstance(cells, arrow.Array) else _kinds(cells))
    types = [_type(arrow, kinds) for kinds in held]
    schema = arrow.schema(zip(_distinct(report.names), types, strict=True))
    with parquet.ParquetWriter(stream, schema) as writer:
        for columns in report.blocks(typed=True, stored=True):
            arrays = [_array(arrow, *pair) for pair in zip(columns, types, strict=True)]
            writer.write_batch(arrow.RecordBatch.from_arrays(arrays, schema=schema))


def _kinds(cells: Sequence[Any]) -> set[type]:
    kinds = set(map(type, cells)) - {type(None)}
    if int in kinds and any(type(cell) is int and abs(cell) > 2**53 for cell in cells):
        kinds.add(str)
    return kinds


def _type(arrow: Any, kinds: set[Any]) -> Any:
    if any(isinstance(kind, arrow.DataType) for kind in kinds):
        return next(iter(kinds))
    for allowed, found in (
        (bool, arrow.bool_()),
        (int, arrow.int64()),
        ((int, float), arrow.float64()),
        (datetime.datetime, arrow.timestamp("us")),
    ):
        if kinds and all(
            issubclass(k, allowed) and (k is bool) == (allowed is bool) for k in kinds
        ):
            return found
    return arrow.date32() if kinds == {datetime.date} else arrow.string()


def _array(arrow: Any, cells: Any, kind: Any) -> Any:
    if isinstance(cells, arrow.Array):
        return cells
    if kind == arrow.string():
        cells = [None if cell is None else _encodable(as_text(cell)) for cell in cells]
    return arrow.array(cells, kind)


def _encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def _distinct(names: Sequence[Any]) -> list[str]:
    """Parquet's readers cannot tell two columns of one name apart."""
    distinct: dict[str, None] = {}
    for position, name in enumerate(map(str, names), 1):
        distinct[f"{name}_column_{position}" if name in distinct else name] = None
    return list(distinct)
