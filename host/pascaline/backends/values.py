"""What a backend returns for a plan, and how results for parts of a batch are put together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from pascaline.arrays import Floats, Ints

Self = TypeVar("Self", bound="Rows")


class Rows:
    """A dataclass of results. Each array has the trade as its first axis, or is None.

    A row in `errors` has no meaning in the arrays. Its entry reads "field: reason; cure".
    """

    errors: dict[int, str]

    def fields(self) -> dict[str, Any]:
        """The arrays that are there, by name."""
        return {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}

    def place(self: Self, rows: Ints, part: Self) -> None:
        """Take in the results of some of the rows."""
        own = self.fields()
        count = len(next(iter(own.values())))
        for name, column in part.fields().items():
            if name not in own:
                blank = None if column.dtype == object else 0
                own[name] = np.full((count, *column.shape[1:]), blank, column.dtype)
                setattr(self, name, own[name])
            own[name][rows] = column
        self.errors.update({int(rows[row]): why for row, why in part.errors.items()})


@dataclass
class Values(Rows):
    """A plan's values on its box of roots. A row in `errors` is NaN."""

    box: Floats  # (trades, *plan.box)
    errors: dict[int, str] = field(default_factory=dict)
    error_bound: Floats | None = None  # on the rounding, from a backend that has fixed point
    cycles: Ints | None = None  # from a backend that counts them

    @classmethod
    def blank(cls, count: int, box: tuple[int, ...] = ()) -> Values:
        return cls(np.full((count, *box), np.nan))

    @property
    def root(self) -> Floats:
        """Each trade's value at node (0, ..., 0)."""
        return self.box.reshape(len(self.box), math.prod(self.box.shape[1:]))[:, 0]

    def tally(self, parts: Iterable[Values], weight: float = 1.0) -> Values:
        """Take in the errors, bounds and cycles of values that these were made from."""
        for part in parts:
            if part.errors:
                self.errors = part.errors | self.errors
            self.cycles = added(self.cycles, part.cycles)
            if part.error_bound is not None:
                self.error_bound = added(self.error_bound, abs(weight) * part.error_bound)
        return self


def weighted_sum(parts: Sequence[tuple[float, Values]], floor: bool = False) -> Values:
    """Of several values for the same rows. With `floor`, none is left below zero."""
    box = np.sum([weight * part.box for weight, part in parts], axis=0)
    total = Values(np.maximum(box, 0.0) if floor else box)
    for weight, part in parts:
        total.tally([part], weight)
    return total


def added(first: Any, second: Any) -> Any:
    """The sum of two counts, either of which may be None for a count that is not kept."""
    return second if first is None else first if second is None else first + second
