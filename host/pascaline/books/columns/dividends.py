"""Dividends that come as lists in a table's cells, or from a file of their own."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pascaline.books.chunk import Chunk
from pascaline.books.columns.cells import UNDATED, Cells, is_blank, listed
from pascaline.books.columns.header import Slot
from pascaline.books.columns.lists import Lists, objects
from pascaline.books.notation import Notation
from pascaline.books.numerals import is_number
from pascaline.errors import UsageError
from pascaline.trades.limits import MAX_ENTRIES
from pascaline.trades.terms import squeezed

DROPS = ("dividend_amount", "dividend_fraction")


@dataclass
class Schedules:
    """The dividends of each underlying, or under the name "" of every trade."""

    by_name: dict[str, list[dict[str, Any]]]

    def of(self, chunk: Chunk) -> list[Any]:
        if "" in self.by_name or (chunk.underlyings is None and len(self.by_name) == 1):
            return [next(iter(self.by_name.values())) or None] * len(chunk)
        if chunk.underlyings is None:
            cure = "give --column underlying=HEADING, or --set underlying=NAME"
            raise UsageError(f"the dividends are by underlying, and the book names none; {cure}")
        lists = [self.by_name.get(squeezed(str(name))) for name in chunk.underlyings]
        reason = "the file of dividends does not have this underlying, so it gives none"
        chunk.doubt(np.array([each is None for each in lists], bool), f"underlying: {reason}")
        return [each or None for each in lists]


def read_lists(
    slots: Sequence[Slot],
    columns: Sequence[Sequence[Any]],
    notation: Notation,
    read: Callable[[Slot, Sequence[Any], Any], Cells],
) -> dict[Slot, Cells]:
    """The flat columns of dividends, if some row has several. `read` takes each cell's row too.

    Such a row's dividends are all in its column of times.
    """
    found = {}
    for timed in (slot for slot in slots if slot.field == "dividend_time"):
        for paid in (s for s in slots if s.field in DROPS and s.assets == timed.assets):
            times, drops = (list(listed(columns[slot.position])) for slot in (timed, paid))
            pairs = {
                row: pair
                for row, cells in enumerate(zip(times, drops, strict=True))
                if (pair := _split(*cells, notation))
            }
            if not pairs or timed in found:
                continue
            for row in pairs:
                times[row] = drops[row] = "" if isinstance(times[row], str) else None
            rows, lengths = np.array(list(pairs)), np.array([len(t) for t, _ in pairs.values()])
            parts = {}
            for slot, rest, at in ((timed, times, 0), (paid, drops, 1)):
                found[slot] = read(slot, [None if is_blank(c) else c for c in rest], None)
                items = list(itertools.chain.from_iterable(pair[at] for pair in pairs.values()))
                parts[slot.field.removeprefix("dividend_")] = read(
                    slot, items, rows.repeat(lengths)
                )
            lists = Lists(objects(parts, int(lengths.sum())), lengths)
            whole = lists.as_dividends(np.zeros(lengths.sum()))
            whole.errors = lists.errors(lambda _row, _at, error: error)
            for place, (some, amounts) in enumerate(pairs.values()):
                if len(some) > MAX_ENTRIES or any(each is None for each in (*some, *amounts)):
                    cure = f"give one for each time, up to the limit of {MAX_ENTRIES:,}"
                    whole.errors[place] = f"{paid.name}: it does not match {timed.name}; {cure}"
            undated = parts["time"].codes == parts["time"].code_of(UNDATED)
            whole.codes[np.logical_or.reduceat(undated, lists.starts)] = whole.code_of(UNDATED)
            found[timed].put(rows, whole)
    return found


def _split(times: Any, drops: Any, notation: Notation) -> tuple[list[Any], list[Any]] | None:
    """Two lists of one length, with None for what either lacks, if there is a list."""
    if is_blank(times) or is_blank(drops):
        return None
    both = [
        notation.items(cell) if isinstance(cell, str) else list(np.ravel(np.array(cell, object)))
        for cell in (times, drops)
    ]
    texts = isinstance(times, str) and isinstance(drops, str)
    if texts and len(both[0]) == 1 and not times.lstrip().startswith("["):
        return None
    if isinstance(times, str) and is_number(times):  # 0,5 is one time, but 30,90 may be two
        paired = len(both[1]) > 1 and not times.strip().startswith("0")
        if not (paired or re.search(r",\d{3}$", times)) or not (
            notation.numerals.has_points or not is_number(str(drops))
        ):
            return None
    if not both[0] or not (texts or np.ndim(times) or len(both[0]) > 1):
        return None
    if len(both[1]) == 1:
        return both[0], both[1] * len(both[0])
    some, amounts = zip(*itertools.zip_longest(*both), strict=True)
    return list(some), list(amounts)
