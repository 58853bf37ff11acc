"""How many trees a trade may take.

Refinement stops by a count of work and not by the clock, so that a price never depends on the load.
"""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Iterable

import numpy as np

from pascaline.arrays import Ints
from pascaline.errors import UsageError
from pascaline.lattices.auto.grid import Grid
from pascaline.lattices.work import tree_work
from pascaline.trades.limits import MAX_STEPS

#: The unit of work is a few multiply-adds on one node. A core does about this many in a second.
_WORK_A_SECOND = 1e9
#: This much is always granted, so that a price has the few small trees that an estimate needs.
_LEAST_SECONDS = 1e-3
_USUAL_SECONDS = 10
TOO_LARGE = (
    "steps: the coarsest tree with a level on each of its dates passes the budget of work; "
    "use fewer dates or assets, or raise PASCALINE_SECONDS"
)


def budget() -> float:
    """The most work that one trade's price may take."""
    text = os.environ.get("PASCALINE_SECONDS", "").strip()
    try:
        if (seconds := float(text) if text else _USUAL_SECONDS) > 0:
            return max(seconds, _LEAST_SECONDS) * _WORK_A_SECOND
    except ValueError:
        pass
    raise UsageError(f"PASCALINE_SECONDS: {text!r} is not a time above zero; set one, or unset it")


def affordable(work: Iterable[float], most: float) -> int:
    """How many of these trees fit in so much work. The first does, if it fits the usual."""
    count = 0
    for spent in itertools.accumulate(work):
        if spent > (most if count else max(most, _USUAL_SECONDS * _WORK_A_SECOND)):
            break
        count += 1
    return count


class Allowance:
    """How many of a series' trees each trade of a grid may take."""

    def __init__(self, grid: Grid, sizes: tuple[float, ...], work: float) -> None:
        self._steps, self._dates, *each = grid.cost()
        self._count = functools.partial(_trees, sizes, max(grid.axes.moving, 1), *each, work)
        steps, dates = (
            own.item() if len(grid) == 1 else float(own.max()) for own in (self._steps, self._dates)
        )
        #: Every trade may take so many. Steps that the user chose have no limit.
        self.least = self._count(steps, dates)
        if grid.chosen is not None and steps * sizes[-1] <= 2 * grid.chosen + 64 * sizes[-1]:
            self.least = len(sizes)

    def of(self, rows: Ints) -> Ints:
        pairs = zip(self._steps[rows].tolist(), self._dates[rows].tolist(), strict=True)
        return np.maximum([self._count(*pair) for pair in pairs], self.least)


@functools.lru_cache(maxsize=4096)
def _trees(
    sizes: tuple[float, ...],
    axes: int,
    branches: int,
    node: float,
    most: float,
    steps: float,
    dates: float,
) -> int:
    counts = (size * steps for size in sizes if size * steps <= MAX_STEPS or size == sizes[0])
    return affordable((tree_work(count, axes, branches, node, dates) for count in counts), most)
