"""Array type names, and row selection for records that hold one row a trade."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Ints = NDArray[np.int64]
    Bools = NDArray[np.bool_]
else:
    Floats = Ints = Bools = np.ndarray

Record = TypeVar("Record")
Array = TypeVar("Array", Floats, Bools)
_PLAIN = frozenset({type(None), bool, int, float, str})


def take(record: Record, rows: Any) -> Record:
    """Return `record` with only `rows` (a slice, a mask or indices) of every array in it.

    Arrays in a batch record always have the trade as their first axis. What the whole batch
    shares is held in plain Python values, which pass through untouched.
    """
    taken: Record = _taken([record], rows, {})[0]
    return taken


def _taken(items: Iterable[Any], rows: Any, records: dict[int, Any]) -> list[Any]:
    """A record that is held in several places is cut once, and kept in `records`."""
    parts = []
    for item in items:
        kind: type = type(item)
        if kind in _PLAIN:
            part = item
        elif isinstance(item, np.ndarray):
            part = item[rows]
        elif kind is tuple:  # a named tuple is one shared value
            part = item and tuple(_taken(item, rows, records))
        elif isinstance(item, dict):
            part = dict(zip(item, _taken(item.values(), rows, records), strict=True))
        elif not (names := _field_names(kind)):
            part = item
        elif (part := records.get(id(item))) is None:
            part = records[id(item)] = object.__new__(kind)  # a frozen `__init__` is slow
            fields = _taken(map(vars(item).get, names), rows, records)
            part.__dict__.update(zip(names, fields, strict=True))
        parts.append(part)
    return parts


@functools.cache
def _field_names(kind: type) -> tuple[str, ...]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return tuple(each.name for each in fields)


def any_of(flags: Any) -> bool:
    """As `flags.any()`, which takes four times as long on the short arrays of a single quote."""
    return bool(np.count_nonzero(flags))


def all_of(flags: Any) -> bool:
    return bool(np.count_nonzero(flags) == flags.size)


def across(combine: np.ufunc, values: Array) -> Array:
    """Reduce the last axis, which is short. NumPy's own reductions are slow along such an axis."""
    total: Any = values[..., 0]
    for index in range(1, values.shape[-1]):
        total = combine(total, values[..., index])
    return total
