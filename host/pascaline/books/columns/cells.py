"""One column of a table, before and after it is read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats, Ints

#: What R, pandas, databases and accountants write in an empty cell. Excel's #N/A is an error.
UNKNOWNS = frozenset(("na", "n/a", "nan", "null", "\\n"))
_BLANKS = UNKNOWNS | {"", "-", "--", "\u2013", "\u2014", "none", "<empty>"}
#: The form of a cell that holds a date, when nothing says what today is.
UNDATED = object()


@dataclass(eq=False)
class Nested:
    """The form of lists, curves or objects that are alike."""

    value: Callable[[Ints], Any]  # as `Terms` holds it, of some of them by their `Cells.source`
    shape: tuple[int, ...] | None = None  # of one of them, if it is an array


@dataclass
class Cells:
    """A column that has been read. Rows with the same form can be in one group of trades.

    A form is None for a blank, `()` for a number, a word, an index, a function, or `Nested`.
    """

    codes: Ints  # each row's place in `forms`; 0 is a blank
    forms: list[Any]
    numbers: Floats  # each row's number, or the first of its list
    bare: Bools  # the rows whose number does not show its unit, as 20% and a date do
    source: Any = None  # where each row with a `Nested` form stands among those read with it
    lengths: Any = 0  # how many dates each row has in lists that are padded, if any row has some
    errors: dict[int, str] = field(default_factory=dict)

    @classmethod
    def blank(cls, count: int) -> Cells:
        return cls(np.zeros(count, np.int64), [None], np.full(count, np.nan), np.zeros(count, bool))

    def code_of(self, form: Any) -> int:
        if form not in self.forms:
            self.forms.append(form)
        return self.forms.index(form)

    def value(self, rows: Ints) -> Any:
        """The value, as `Terms` holds it, of rows that share a code. None if they are blank."""
        form = self.forms[self.codes[rows[0]]]
        if type(form) is Nested:
            return form.value(self.source[rows])
        return self.numbers[rows] if type(form) is tuple else form

    def at(self, places: Ints) -> Cells:
        """A column whose rows are these rows of this one."""
        bad = np.flatnonzero(np.isin(places, list(self.errors))).tolist() if self.errors else []
        return Cells(
            *(self.codes[places], self.forms, self.numbers[places], self.bare[places]),
            None if self.source is None else self.source[places],
            self.lengths if isinstance(self.lengths, int) else self.lengths[places],
            {row: self.errors[places[row]] for row in bad},
        )

    def put(self, rows: Ints, part: Cells) -> None:
        """Fill some blank rows from a column that shares no form with the others."""
        self.codes[rows] = np.where(part.codes, part.codes + len(self.forms) - 1, 0)
        self.numbers[rows], self.bare[rows] = part.numbers, part.bare
        self.forms += part.forms[1:]
        self.errors.update({int(rows[row]): error for row, error in part.errors.items()})
        if part.source is not None:
            self.source = np.zeros_like(self.codes) if self.source is None else self.source
            self.source[rows] = part.source
        if not isinstance(part.lengths, int):
            self.lengths = self.lengths + np.zeros_like(self.codes)
            self.lengths[rows] = part.lengths


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    return cell is None or (isinstance(cell, float) and cell != cell)


def distinct(cells: Sequence[Any]) -> tuple[list[Any], Ints]:
    """A column's different cells, and each row's place among them."""
    cells = listed(cells)
    rows, places = places_of(keys_of(cells))
    return [python_value(cells[row]) for row in rows], places


def mapped(function: Callable[[Any], Any], cells: Sequence[Any], kind: type) -> Any:
    """An array of the function's result for each cell, which is found once for equal cells."""
    values, places = distinct(cells)
    return np.array([function(value) for value in values], kind)[places]


def places_of(keys: Sequence[Any]) -> tuple[Sequence[int], Ints]:
    """A row for each different key, and each row's place among those."""
    count = len(set(keys))
    if count == len(keys):
        return range(count), np.arange(count, dtype=np.int64)
    if count == 1:
        return [0], np.zeros(len(keys), np.int64)
    row_of = dict(zip(keys, range(len(keys)), strict=True))
    place = {key: index for index, key in enumerate(row_of)}
    return list(row_of.values()), np.fromiter(map(place.__getitem__, keys), np.int64, len(keys))


def keys_of(cells: Sequence[Any], types: set[type] | None = None) -> Sequence[Any]:
    """A key for each cell that tells True from 1, and that a list has too."""
    types = types or set(map(type, cells))
    if types <= {str, int, type(None)} or types <= {str, float, type(None)}:
        return cells
    if types <= {list, dict, type(None)}:
        return list(map(id, cells))
    simple = (str, int, float, np.generic, type(None))
    return [
        (type(cell), cell if isinstance(cell, simple) or hasattr(cell, "toordinal") else id(cell))
        for cell in cells
    ]


def texts_in(cells: Sequence[Any]) -> Sequence[str]:
    types = set() if isinstance(cells, np.ndarray) else set(map(type, cells))
    if not any(issubclass(each, str) for each in types):
        return ()
    return cells if len(types) == 1 else [cell for cell in cells if isinstance(cell, str)]


def listed(cells: Sequence[Any]) -> Sequence[Any]:
    return cells.tolist() if isinstance(cells, np.ndarray) else cells


def python_value(cell: Any) -> Any:
    if isinstance(cell, np.timedelta64 | np.datetime64):
        return cell.astype(f"{cell.dtype.char}8[us]").item()
    return cell.item() if isinstance(cell, np.generic) else cell
