"""Richardson extrapolation over a series of ever finer trees, and the estimate of its error."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.backends.values import Values, added
from pascaline.errors import Unfinished

#: Extrapolating from trees closer in size than this magnifies their noise too much.
_LEAST_RATIO = 1.45

Weights = list[float]  # one for each tree; they are too few to gain from NumPy


def richardson_weights(sizes: Sequence[float], orders: Sequence[float] = (1.0,)) -> Floats:
    """Weights on trees of these sizes that cancel the errors c / size^order.

    The weights sum to one, and each tree after the first cancels one more of the `orders`.
    """
    return np.array(_cancelling(sizes, orders, range(len(sizes))))


def _cancelling(sizes: Sequence[float], orders: Sequence[float], used: Iterable[int]) -> Weights:
    """Richardson's table: each column mixes neighbours of the last, so that one more order goes."""
    column = [[float(tree == own) for tree in range(len(sizes))] for own in used]
    for order in orders[: len(column) - 1]:
        left = [sum(w / size**order for w, size in zip(e, sizes, strict=True)) for e in column]
        column = [
            [(b * x - a * y) / (b - a) for x, y in zip(first, second, strict=True)]
            for (first, a), (second, b) in itertools.pairwise(zip(column, left, strict=True))
        ]
    [weights] = column
    return weights


@dataclass(frozen=True, eq=False)
class Series:
    """Ever finer trees for one trade, and how their error falls: as powers of one over the size."""

    sizes: tuple[float, ...]  # rising, and in proportion to the steps
    orders: tuple[float, ...]  # of the smooth errors, which extrapolation removes
    decay: float  # the order of the error that is left
    least: int  # trees before an estimate is trusted
    compared: int = 3  # earlier results that the newest is held against, as one may agree by chance
    safety: float = 2.5  # multiplies those differences
    correction: float = 0.0  # the estimate is at least this share of what the last order changed

    def weights(self, trees: int) -> Floats:
        """On the last few of the first `trees` trees, as (sums, trees, 1, 1).

        The first sum is the best value, and each of the others an estimate of its error.
        """
        if trees not in self._weights:
            table = _weights(self, trees)
            first = [any(each) for each in zip(*table, strict=True)].index(True)
            self._weights[trees] = np.array(table)[:, first:, None, None]
        return self._weights[trees]

    @functools.cached_property
    def _weights(self) -> dict[int, Floats]:
        return {}


def _weights(series: Series, trees: int) -> list[Weights]:
    """An estimate is the change since an earlier tree, over the share of error lost in between."""
    last, sizes, orders = trees - 1, series.sizes[:trees], series.orders
    best = _extrapolation(sizes, orders, last)
    if trees == 1:  # there is nothing to compare, so no digit can be vouched for
        return [best, best]
    # The first trees have too little to extrapolate from, and count only for want of others.
    first = max(last - series.compared, min(len(orders), last - 2), 0)
    gone = [(sizes[last] / size) ** series.decay - 1 for size in sizes[first:last]]
    # Trees close in size differ mostly by noise, which must not be magnified into a trend.
    least = min(max(gone), 2**series.decay - 1)
    others = [
        (_extrapolation(sizes, orders, earlier), series.safety / max(share, least))
        for earlier, share in enumerate(gone, first)
    ]
    if series.correction:
        others.append((_extrapolation(sizes, orders[:-1], last), series.correction))
    changes = [[(b - o) * gain for b, o in zip(best, other, strict=True)] for other, gain in others]
    return [best, *changes]


def _extrapolation(sizes: Sequence[float], orders: Sequence[float], last: int) -> Weights:
    """Weights that use the trees up to `last`, for as many orders as those can cancel."""
    used = [last]
    for tree in reversed(range(last)):
        if sizes[used[-1]] >= _LEAST_RATIO * sizes[tree] and len(used) <= len(orders):
            used.append(tree)
    return _cancelling(sizes, orders, used)


@dataclass
class Samples:
    """What some trees of a series gave. Quantity 0 is the price, and is NaN where a tree failed."""

    values: Floats  # (trees, trades, quantities)
    steps: Ints  # (trees, trades)
    doubt: Floats  # as `values`: error that the trees cannot show by differing, such as rounding
    caution: Floats | None  # (trees, trades); multiplies the error that they do show
    errors: dict[int, str]  # why a row's first failed tree failed, if that is known
    error_bound: Floats | None = None  # (trades,), the largest of any tree
    cycles: Ints | None = None  # (trades,), of all the trees
    unresolved: Floats | None = None  # (trades, quantities): what only a finer tree would show

    def tally(self, trees: Iterable[Values | Samples]) -> Samples:
        """Take in what a backend said of some trees for the same rows, in rising size."""
        for tree in trees:
            if tree.errors:
                stopped = {r: why for r, why in tree.errors.items() if isinstance(why, Unfinished)}
                self.errors = tree.errors | self.errors | stopped
            if tree.error_bound is not None:
                earlier = 0.0 if self.error_bound is None else self.error_bound
                self.error_bound = np.maximum(earlier, tree.error_bound)
            self.cycles = added(self.cycles, tree.cycles)
        return self

    def followed_by(self, finer: Samples) -> Samples:
        cautions = [each for each in (self.caution, finer.caution) if each is not None]
        return Samples(
            np.concatenate([self.values, finer.values]),
            np.concatenate([self.steps, finer.steps]),
            np.concatenate([self.doubt, finer.doubt]),
            np.concatenate(cautions) if cautions else None,
            self.errors,
            self.error_bound,
            self.cycles,
            finer.unresolved,
        ).tally([finer])

    def part(self, rows: Ints, trees: int | None = None) -> Samples:
        """Some rows' first trees, none of which failed."""
        return Samples(
            self.values[:trees, rows],
            self.steps[:trees, rows],
            self.doubt[:trees, rows],
            None if self.caution is None else self.caution[:trees, rows],
            {},
            None if self.error_bound is None else self.error_bound[rows],
            None if self.cycles is None else self.cycles[rows],
            None if self.unresolved is None else self.unresolved[rows],
        )
