"""Split a batch into the rows that can share a plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pascaline.arrays import Ints, Record, all_of, take


def split(record: Record, keys: Any) -> Iterator[tuple[Ints, Record, list[int]]]:
    """For each distinct row of `keys`: where it occurs, those rows of `record`, and the key."""
    if len(keys) == 1 or all_of(keys == keys[0]):
        yield np.arange(len(keys)), record, keys[0].tolist()
        return
    order = np.lexsort(keys.T)
    changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    for rows in np.split(order, np.flatnonzero(changes) + 1):
        yield rows, take(record, rows), keys[rows[0]].tolist()


def split_by(record: Record, keys: list[Any]) -> Iterable[tuple[Any, Record, list[int]]]:
    """As `split`, by a list of columns. One that is a plain number is the same for every row."""
    columns = [key for key in keys if not isinstance(key, int)]
    if not columns:
        return [(slice(None), record, keys)]
    table = np.empty((len(columns[0]), len(keys)), dtype=np.int64)
    for column, key in enumerate(keys):
        table[:, column] = key
    return split(record, table)
