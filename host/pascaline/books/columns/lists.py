"""A column of lists or of objects, put together from the columns of what they hold.

Lists of dates that differ only in length have one form, and are padded to the longest in a group.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.books.columns.cells import Cells, Nested, places_of
from pascaline.trades.terms import PLACE


class Lists:
    """Lists that lie end to end in one column of `items`.

    `lengths` are `np.intp`, which is all that `repeat` and `reduceat` take on a 32-bit machine.
    """

    def __init__(self, items: Cells, lengths: Ints) -> None:
        self.items, self.lengths, self.starts = items, lengths, np.cumsum(lengths) - lengths

    def errors(self, named: Callable[[int, int, str], str]) -> dict[int, str]:
        """Each list's first error. `named` is given the list, the place in it and the error."""
        errors: dict[int, str] = {}
        for item, error in sorted(self.items.errors.items()):
            row = int(self.starts.searchsorted(item, "right")) - 1
            if row not in errors:
                errors[row] = named(row, item - int(self.starts[row]), error)
        return errors

    def as_arrays(self) -> Cells:
        """Each list is an array if its items are alike, or else a tuple of them."""
        cells = self._cells(self._layouts(self.items.codes, self.lengths), self._array)
        filled = self.lengths > 0
        cells.numbers[filled] = self.items.numbers[self.starts[filled]]
        return cells

    def show_largest(self, cells: Cells) -> None:
        """Let each list's largest bare number stand for it, in the doubts about units."""
        if len(rows := np.flatnonzero(self.lengths)):
            sizes = np.where(self.items.bare, np.abs(self.items.numbers), 0.0)
            most = np.fmax.reduceat(sizes, self.starts[rows])
            cells.numbers[rows], cells.bare[rows] = np.where(most > 0, most, np.nan), most > 0

    def as_times(self) -> Cells:
        """A shorter list repeats its latest time."""
        cells = self._cells(([()], np.zeros_like(self.lengths)), lambda _: Nested(self._times))
        cells.lengths = self.lengths
        return cells

    def as_objects(self) -> Cells:
        cells = self._cells(self._layouts(self.items.codes, self.lengths), self._tuple)
        if not isinstance(self.items.lengths, int):
            sums = np.append(0, np.cumsum(self.items.lengths))
            cells.lengths = sums[self.starts + self.lengths] - sums[self.starts]
        return cells

    def as_dividends(self, assets: Floats) -> Cells:
        """Each run of like dividends on an asset is padded with its last, which pays nothing."""
        owners = np.repeat(np.arange(len(self.lengths)), self.lengths)
        order = np.lexsort((assets, owners)) if assets.any() else np.arange(len(owners))
        codes = self.items.codes[order]
        firsts = np.flatnonzero(np.diff(codes, prepend=-1) | np.diff(owners, prepend=-1))
        sizes = np.diff(firsts, append=len(codes))
        runs = np.bincount(owners[firsts], minlength=len(self.lengths)).astype(np.int64)
        first_run = np.cumsum(runs) - runs

        def padded(layout: tuple[int, ...], rows: Ints) -> tuple[dict[str, Any], ...]:
            entries = []
            for run in first_run[rows] + np.arange(len(layout))[:, None]:
                steps = np.arange(sizes[run].max())[:, None]
                items = order[firsts[run] + np.minimum(steps, sizes[run] - 1)]
                whole = self.items.value(items.ravel()) | {PLACE: items - self.starts[rows]}
                for name, values in whole.items():
                    if isinstance(values, np.ndarray):
                        values = values.reshape(items.shape)
                        paid = name in ("amount", "fraction")
                        whole[name] = np.where(steps < sizes[run], values, 0.0) if paid else values
                    else:
                        whole[name] = [values] * len(steps)
                each = zip(*whole.values(), strict=True)
                entries += [dict(zip(whole, values, strict=True)) for values in each]
            return tuple(entries)

        layouts = self._layouts(codes[firsts], runs)
        cells = self._cells(layouts, lambda layout: Nested(functools.partial(padded, layout)))
        cells.lengths = self.lengths
        return cells

    @staticmethod
    def _layouts(codes: Ints, lengths: Ints) -> tuple[list[tuple[int, ...]], Ints]:
        """The different runs of `codes` that have these lengths, and each one's place."""
        if not len(codes) or not np.count_nonzero(codes != codes[0]):
            alike = not np.count_nonzero(lengths != lengths[0])
            rows, places = ([0], lengths * 0) if alike else places_of(lengths.tolist())
            return [tuple(codes[: lengths[row]].tolist()) for row in rows], places
        rest = iter(codes.tolist())
        keys = [tuple(itertools.islice(rest, length)) for length in lengths.tolist()]
        rows, places = places_of(keys)
        return [keys[row] for row in rows], places

    def _cells(self, layouts: tuple[Sequence[Any], Ints], form: Callable[[Any], Nested]) -> Cells:
        return _nested(layouts[1], [form(layout) for layout in layouts[0]])

    def _array(self, layout: tuple[int, ...]) -> Nested:
        forms = [self.items.forms[code] for code in set(layout)]
        each = getattr(forms[0], "shape", forms[0]) if len(forms) == 1 else None
        if type(each) is not tuple:
            return self._tuple(layout)
        shape = (len(layout), *each)

        def array(rows: Ints) -> Floats:
            items = self.starts[rows, None] + np.arange(len(layout))
            return self.items.value(items.ravel()).reshape(-1, *shape)

        return Nested(array, shape)

    def _tuple(self, layout: tuple[int, ...]) -> Nested:
        places = range(len(layout))
        return Nested(lambda rows: tuple(self.items.value(self.starts[rows] + i) for i in places))

    def _times(self, rows: Ints) -> Floats:
        lengths = self.lengths[rows, None]
        steps = np.arange(lengths.max())
        times = self.items.numbers[self.starts[rows, None] + np.minimum(steps, lengths - 1)]
        return np.where(steps < lengths, times, times.max(axis=1, keepdims=True))


def objects(parts: Mapping[str, Cells], count: int) -> Cells:
    """Objects from a column for each of their fields. An object has the first of their errors."""
    codes = np.zeros(count, np.int64)
    for part in parts.values():
        if np.count_nonzero(part.codes != part.codes[:1]):
            codes = np.unique(codes * len(part.forms) + part.codes, return_inverse=True)[1]

    def value(rows: Ints) -> dict[str, Any]:
        return {name: part.value(rows) for name, part in parts.items() if part.codes[rows[0]]}

    cells = _nested(codes, [Nested(value) for _ in range(codes.max(initial=0) + 1)])
    cells.lengths = sum(part.lengths for part in parts.values())
    for part in parts.values():
        cells.errors = part.errors | cells.errors
    return cells


def _nested(places: Ints, forms: list[Nested]) -> Cells:
    cells = Cells.blank(len(places))
    cells.codes, cells.forms, cells.source = places + 1, [None, *forms], np.arange(len(places))
    return cells
