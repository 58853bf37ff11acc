"""Trades given as a pandas DataFrame."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from pascaline.books.chunk import CHUNK_ROWS, Chunk
from pascaline.books.columns.table import Table
from pascaline.books.reading import Reading


def is_frame(book: object) -> bool:
    """Whoever holds a DataFrame has imported pandas, so this need not."""
    return "pandas" in sys.modules and isinstance(book, sys.modules["pandas"].DataFrame)


def frame_chunks(frame: Any, reading: Reading) -> Iterator[Chunk]:
    """A message names a row by its label in the index."""
    table = Table(reading.renamed(list(frame.columns)), reading)
    for start in range(0, max(len(frame), 1), CHUNK_ROWS):
        block = frame.iloc[start : start + CHUNK_ROWS]
        columns = [series_cells(block.iloc[:, position]) for position in range(block.shape[1])]
        chunk = table.chunk(columns, block.index, {})
        chunk.progress = (start + len(block)) / max(len(frame), 1)
        yield chunk


def series_cells(series: Any) -> Any:
    if series.dtype == np.float32:
        # By way of its shortest digits, so that 0.2 stays 0.2.
        return series.to_numpy().astype(str).astype(float)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu":
        return series.to_numpy()
    missing = series.isna().tolist()
    return [None if gap else cell for cell, gap in zip(series.tolist(), missing, strict=True)]
