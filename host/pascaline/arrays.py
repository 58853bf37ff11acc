"""Array type names, and row selection for records that hold one row a trade."""

from __future__ import annotations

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
    taken: Record = _taken(record, rows, {})
    return taken


def changed(record: Record, **fields: Any) -> Record:
    """As `dataclasses.replace`, which takes five times as long."""
    copy = object.__new__(type(record))
    copy.__dict__.update(record.__dict__, **fields)
    return copy


def _taken(item: Any, rows: Any, records: dict[int, Any]) -> Any:
    """A record that is held in several places is cut once, and kept in `records`."""
    kind: type = type(item)
    if kind is tuple:  # a named tuple is one shared value
        return item and tuple([_taken(each, rows, records) for each in item])
    if isinstance(item, np.ndarray):
        return item[rows]
    if kind is dict:
        return {key: _taken(each, rows, records) for key, each in item.items()}
    if not (names := getattr(kind, "__dataclass_fields__", None)):
        return item
    if (part := records.get(id(item))) is None:
        part = records[id(item)] = object.__new__(kind)  # a frozen `__init__` is slow
        old: dict[str, Any] = item.__dict__
        new: dict[str, Any] = part.__dict__
        for name in names:
            kind = type(each := old[name])
            if kind is np.ndarray:
                new[name] = each[rows]
            else:
                new[name] = each if kind in _PLAIN else _taken(each, rows, records)
    return part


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
