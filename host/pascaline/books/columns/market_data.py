"""What a book's rows hold beside their trades: day counts, quotes and the sizes of positions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.chunk import Chunk
from pascaline.books.columns.cells import Cells, is_blank, mapped
from pascaline.books.columns.contents import side_of
from pascaline.books.columns.symbols import Symbols
from pascaline.books.day_counts import day_count_named
from pascaline.trades.terms import shown


def unknown_day_counts(cells: Sequence[Any]) -> dict[int, str]:
    """An error for each row whose day count is neither blank nor one that we know."""

    def fault(cell: Any) -> str:
        try:
            if not is_blank(cell):
                day_count_named(cell)
        except ValueError as reason:
            return f"day_count: {shown(cell)} {reason}"
        return ""

    return {row: error for row, error in enumerate(mapped(fault, cells, object)) if error}


def quotes(read: dict[str, Cells], chunk: Chunk) -> Floats:
    """Each row's price, or else the middle of its bid and ask, or else its last price.

    A row with none of them gets NaN, and an error in `chunk`.
    """
    none = Cells.blank(len(chunk))
    price, bid, ask, last = (read.get(name, none) for name in ("price", "bid", "ask", "last"))
    # Half of an ask with no bid says little, whether we halve it or a column of mids does.
    no_bid, traded = (bid.numbers == 0) & (ask.numbers > 0), last.numbers > 0
    halved = no_bid & ((price.codes == 0) | np.isclose(2 * price.numbers, ask.numbers))
    chunk.doubt(halved & traded, "price: the bid is zero, so the mark or last price is used")
    chunk.doubt(
        halved & ~traded, "price: the bid is zero, so half the ask is used; it may be far off"
    )
    market = (bid.numbers >= 0) & (ask.numbers > 0) & ~(halved & traded)
    stated, crossed = (price.codes > 0) & ~halved, market & (bid.numbers > ask.numbers)
    stale = ~stated & ~market & traded
    if "bid" in read and "ask" in read:
        chunk.doubt(stale & ~halved, "price: there is no bid and ask, so the last price is used")
    with np.errstate(all="ignore"):
        apart = market & ((price.numbers > 3 * ask.numbers + 1) | (price.numbers < bid.numbers / 3))
    cure = "if it is not the option's price, give --ignore with its heading"
    chunk.doubt(apart, f"price: it lies far outside the bid and ask; {cure}")
    for cells, rows in ((price, True), (bid, ~stated), (ask, ~stated), (last, ~stated & ~market)):
        used = np.broadcast_to(rows, len(chunk))
        chunk.errors.update({r: e for r, e in cells.errors.items() if used[r]} | chunk.errors)
    _refuse(chunk, crossed & ~stated, "bid: it is above the ask; check the quote")
    if read:
        _refuse(
            chunk,
            ~(stated | market | stale),
            "price: there is no quote; give one, or a bid and ask",
        )
    with np.errstate(all="ignore"):
        middle = (bid.numbers + ask.numbers) / 2
    return np.where(stated, price.numbers, np.where(market, middle, last.numbers))


def _refuse(chunk: Chunk, rows: Bools, error: str) -> None:
    for row in np.flatnonzero(rows).tolist():
        chunk.errors.setdefault(row, error)


def sizes(
    quantity: Cells,
    multiplier: Cells | None,
    sides: Any,
    words: dict[str, str],
    sure: bool,
    chunk: Chunk,
) -> Floats:
    """Quantity times multiplier. A bad one costs a row its position, but not its price.

    An unknown side is an error, unless nothing shows for `sure` that the column is one of sides.
    """
    size = np.where(quantity.codes > 0, quantity.numbers, np.nan)
    for cells in filter(None, (quantity, multiplier)):
        bad = np.isin(np.arange(len(size)), list(cells.errors)) | np.isinf(cells.numbers)
        name = "quantity" if cells is quantity else "multiplier"
        chunk.doubt(bad, f"{name}: it is not a number, so there is no position_value")
        size[bad] = np.nan
    if multiplier is not None:
        with np.errstate(all="ignore"):
            size *= np.where(multiplier.codes > 0, multiplier.numbers, 1)
    if sides is not None:
        signs = mapped(
            lambda cell: np.nan if is_blank(cell) else side_of(cell, words), sides, float
        )
        unknown = (signs == 0) & np.isfinite(size)
        cure = "write buy or sell, or --ignore the column if the quantity has its sign"
        if not sure and not (np.abs(signs) == 1).any():
            chunk.doubt(unknown, f"side: no word of it is known, so it is not used; {cure}")
            return size
        for row in np.flatnonzero(unknown).tolist():
            chunk.errors.setdefault(row, f"side: {shown(sides[row])} is unknown; {cure}")
        chunk.doubt(
            (signs > 0) & (size < 0), "side: it is a purchase, but the quantity is negative"
        )
        size[signs < 0] = -np.abs(size[signs < 0])
    return size


def underlyings(cells: Sequence[Any] | None, symbols: Symbols | None) -> Any:
    """Each row's asset's name: as `cells` has it, or where that is no ticker its symbol's root."""
    if cells is None:
        return None
    names = mapped(lambda cell: None if is_blank(cell) else str(cell).strip(), cells, object)
    if symbols is not None:
        unnamed = np.array([name is None or len(name) > 8 for name in names], bool) & symbols.found
        names[unnamed] = symbols.root[unnamed]
    return names
