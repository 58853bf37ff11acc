"""The refinement loop: take finer and finer trees until the extrapolated values stop moving."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, across, all_of, any_of
from pascaline.backends import Task, Values
from pascaline.backends.values import Rows
from pascaline.errors import Unfinished
from pascaline.lattices.richardson import Samples, Series
from pascaline.pricing.budget import TOO_LARGE, Allowance
from pascaline.pricing.priced import Priced, Texts

#: Runs the trees of some sizes for some rows, which are in rising order.
Sampler = Callable[[tuple[float, ...], Ints], Task[Samples]]

_SEE = "see error_estimate"
_NO_BUDGET = f"a finer tree would pass the budget of work; {_SEE}, or raise PASCALINE_SECONDS"
_NO_FINER_TREE = f"there is no finer tree; {_SEE}"
_OVERFLOW = f"a finer tree overflows float64; {_SEE}"
_ROUNDING = f"finer trees cannot remove what error is left, such as the backend's rounding; {_SEE}"


@dataclass(frozen=True)
class Goal:
    """Each quantity is done within `absolute` or `relative`, whichever is more."""

    absolute: Floats  # (trades, quantities)
    relative: float
    trees: Allowance | int  # the most that each trade may take


@dataclass
class Refined(Rows):
    values: Floats  # (trades, quantities), extrapolated
    estimate: Floats  # of each value's error
    converged: Bools  # (trades,)
    finest: Floats  # (trades,), the finest tree's own price
    steps: Ints  # of that tree
    error_bound: Floats | None = None
    cycles: Ints | None = None
    errors: dict[int, str] = field(default_factory=dict)
    shortfall: Texts = None  # why a row that is not converged went no further

    @classmethod
    def blank(cls, count: int, quantities: int) -> Refined:
        values, estimate = np.full((2, count, quantities), np.nan)
        no, zero = np.zeros(count, dtype=bool), np.zeros(count, dtype=np.int64)
        return cls(values, estimate, no, np.full(count, np.nan), zero)

    def stop(self, rows: Ints | list[int], why: str) -> None:
        if self.shortfall is None:
            self.shortfall = np.full(len(self.converged), None, dtype=object)
        self.shortfall[rows] = why

    def explain(self, priced: Priced, what: str) -> None:
        """Give each row that is not converged a warning that says why."""
        if self.shortfall is not None:
            for why in filter(None, dict.fromkeys(self.shortfall[~self.converged])):
                priced.warn((self.shortfall == why) & ~self.converged, f"{what}, as {why}")

    def priced(self, price: Floats, to_tolerance: bool = True) -> Priced:
        priced = Priced(
            price,
            self.errors,
            error_estimate=self.estimate[:, 0],
            steps=self.steps,
            error_bound=self.error_bound,
            cycles=self.cycles,
        )
        if to_tolerance:
            priced.converged = self.converged
            self.explain(priced, "the tolerance was not reached")
        return priced


def refine(sample: Sampler, series: Series, goal: Goal) -> Task[Refined]:
    """Go on until each trade meets the goal or a limit.

    A trade whose first tree fails gets an error. One whose later tree fails keeps what it has,
    unless the backend left it `Unfinished`, or the user asked for that tree by its steps.
    """
    rows, absolute, allowance = np.arange(len(goal.absolute)), goal.absolute, goal.trees
    fewest = allowance if isinstance(allowance, int) else allowance.least
    if not fewest and not isinstance(allowance, int):
        whole, some = Refined.blank(*absolute.shape), np.flatnonzero(allowance.of(rows))
        whole.errors = dict.fromkeys(np.delete(rows, some).tolist(), TOO_LARGE)
        for row in some[:, None]:  # a trade this near the limit is all the work that there is
            alone = Goal(absolute[row], goal.relative, int(allowance.of(row)[0]))
            whole.place(
                row, (yield from refine(functools.partial(_of, sample, row), series, alone))
            )
        return whole
    done = min(series.least, fewest)
    samples = yield from sample(series.sizes[:done], rows)
    whole, going = _judged(samples, series, absolute, goal.relative)
    while any_of(going):
        if done >= fewest:
            spent = going if isinstance(allowance, int) else going & (done >= allowance.of(rows))
            whole.stop(rows[spent], _NO_BUDGET if done < len(series.sizes) else _NO_FINER_TREE)
            if not any_of(going := going & ~spent):
                break
        (kept,) = going.nonzero()
        rows, absolute = rows[kept], absolute[kept]
        finer = yield from sample(series.sizes[done : done + 1], rows)
        samples, done = samples.part(kept).followed_by(finer), done + 1
        refined, going = _judged(samples, series, absolute, goal.relative)
        whole.place(rows, refined)
    return whole


def _of(sample: Sampler, rows: Ints, sizes: tuple[float, ...], among: Ints) -> Task[Samples]:
    return sample(sizes, rows[among])


def _judged(
    samples: Samples, series: Series, absolute: Floats, relative: float
) -> tuple[Refined, Bools]:
    """The best values so far, and the rows that a finer tree could improve."""
    sound = np.isfinite(samples.values[:, :, 0])
    if all_of(sound):
        return _extrapolated(samples, series, absolute, relative)
    usable = np.logical_and.accumulate(sound).sum(axis=0)
    whole, going = Refined.blank(*samples.values.shape[1:]), np.zeros(len(usable), dtype=bool)
    for trees in np.unique(usable[usable > 0]).tolist():
        rows = np.flatnonzero(usable == trees)
        part, more = _extrapolated(samples.part(rows, trees), series, absolute[rows], relative)
        whole.place(rows, part)
        going[rows] = more & (trees == len(sound))
    asked_for = series.least == len(series.sizes)
    for row in np.flatnonzero(usable < len(sound)).tolist():
        why = samples.errors.get(row)
        if why and (not usable[row] or isinstance(why, Unfinished) or asked_for):
            whole.errors[row] = why
        elif usable[row]:
            whole.stop([row], f"a finer tree was refused ({why})" if why else _OVERFLOW)
    return whole, going


def _extrapolated(
    samples: Samples, series: Series, absolute: Floats, relative: float
) -> tuple[Refined, Bools]:
    trees, weights = len(samples.values), series.weights(len(samples.values))
    # Not a matrix product, whose rounding would depend on a trade's place in its batch.
    sums = np.add.reduce(weights * samples.values[-weights.shape[1] :], axis=1)
    values, moved, doubt = sums[0], np.maximum.reduce(np.abs(sums[1:])), samples.doubt[-1]
    if samples.caution is not None:
        moved *= samples.caution[-1, :, None]
    if samples.unresolved is not None:
        moved += samples.unresolved
    estimate = moved + doubt
    # NaN marks a quantity that does not exist, and counts as met.
    short = estimate > (np.maximum(absolute, relative * np.abs(values)) if relative else absolute)
    going = across(np.logical_or, short) | (trees < series.least)
    refined = Refined(
        values, estimate, ~going, samples.values[-1, :, 0].copy(), samples.steps[-1].copy()
    )
    refined.cycles = samples.cycles
    if samples.error_bound is not None:
        refined.error_bound = samples.error_bound * np.abs(weights[0]).sum()
    if trees >= max(series.least, 2) and any_of(going):
        stuck = (moved <= doubt) & (doubt >= 0.99 * samples.doubt[-2])
        if any_of(hopeless := going & ~across(np.logical_or, short & ~stuck)):
            refined.stop(np.flatnonzero(hopeless), _ROUNDING)
            going &= ~hopeless
    return refined, going


def samples_of(trees: Sequence[Priced]) -> Samples:
    """From the plain prices of trees in rising size, each with its `steps`."""
    prices = np.array([tree.price for tree in trees])
    steps = np.zeros(prices.shape, dtype=np.int64)
    for size, tree in enumerate(trees):
        prices[size, list(tree.errors)] = np.nan
        steps[size] = 0 if tree.steps is None else tree.steps
    samples = Samples(prices[:, :, None], steps, np.zeros((*prices.shape, 1)), None, {})
    return samples.tally(Values(t.price, t.errors, t.error_bound, t.cycles) for t in trees)
