"""Greeks from `auto`'s trees, refined and extrapolated as the price is.

Delta and gamma come from the nodes around the root of one tree, so they are as smooth in the spot
as the price, and theta from them by the pricing equation. The others come from pairs of trees of
the same size.

By an American's exercise boundary, theta is the small difference of large parts of that equation.
There it comes from a pair of trees too, and the equation gives gamma instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, take
from pascaline.backends import Abilities, Task, Values, together
from pascaline.lattices.auto.grid import Grid
from pascaline.lattices.auto.readout import sample
from pascaline.lattices.auto.schemes import ROUGH
from pascaline.lattices.auto.sorting import grids
from pascaline.lattices.richardson import Samples, Series
from pascaline.plan import NEGLIGIBLE
from pascaline.pricing import greeks
from pascaline.pricing.budget import Allowance, budget
from pascaline.pricing.priced import Priced, gather_tasks
from pascaline.pricing.refinement import Goal, refine
from pascaline.trades.batch import Trades

#: A wide bump averages over the noise of early exercise and of fixed point. Otherwise it is narrow,
#: and by an exercise boundary so narrow that it all but never crosses it.
_WIDE_BUMP, _NARROW_BUMP, _BOUNDARY_BUMP = 0.01, 0.002, 1e-4
#: A backend's rounding below this does not show in a narrow bump.
_QUIET = 1e-10
#: A backend states its worst rounding. The refinement's goal is well inside the accuracy that is
#: promised, so a Greek is held to the rounding's root mean square, which is this share of that.
_TYPICAL_NOISE = 0.2
#: Past this many doublings, fixed point's rounding is all that is left of a Greek's error.
_NOISY_TREES = 7
#: Each Greek is within one of these, on every backend.
_RELATIVE, _ABSOLUTE = 3e-3, 6e-5
#: Its estimate must be within this share of the first, as a difference of trees is less regular.
_MARGIN = 0.8
#: The Greeks have a budget of work of their own, which is this share of the price's.
_BUDGET_SHARE = 0.25


def greeks_of(trades: Trades, abilities: Abilities, steps: int | None) -> Task[Priced]:
    """The Greeks, `greeks_converged` and `cycles`. No trade may be settled."""
    abilities = replace(abilities, noise=abilities.noise * _TYPICAL_NOISE)
    designs = grids(trades, abilities, steps, spanning=True)
    parts = [(rows, _refined(take(trades, rows), grid)) for rows, grid in designs]
    return gather_tasks(len(trades), parts)


def _refined(trades: Trades, grid: Grid) -> Task[Priced]:
    assets, sampler = trades.assets, _Sampler(trades, grid)
    absolute = np.full((len(trades), 1 + greeks.width(assets)), _ABSOLUTE)
    absolute[:, 0] = np.inf  # the price has its own refinement
    # Gamma shrinks as the spot grows, and must not pass for zero.
    small = _RELATIVE * grid.scale / trades.spot.max(axis=1) ** 2
    absolute[:, 1 + assets : 1 + assets * (assets + 1)] = np.minimum(small, _ABSOLUTE)[:, None]
    series = _series(grid)
    trees = Allowance(grid, series.sizes, _BUDGET_SHARE * budget() / sampler.trees)
    refined = yield from refine(sampler, series, Goal(absolute, _MARGIN * _RELATIVE, trees))

    values = refined.values[:, 1:]
    now = _exercised(grid, refined.finest)
    values[now] = sampler.of_payoff[now]
    priced = Priced(refined.finest, refined.errors, cycles=refined.cycles)
    if grid.chosen is None:
        priced.greeks_converged = refined.converged
        refined.explain(priced, "the Greeks did not settle")
    greeks.unpack(values, assets, priced)
    return priced


def _series(grid: Grid) -> Series:
    series = grid.scheme.series
    plain = grid.scheme.rounded and not grid.trades.barriers
    if plain and grid.axes.moving == 1 and grid.chosen is None:
        # A difference magnifies the erratic error, and so would a second order or a coarse tree.
        # By the boundary, trees also agree until their nodes are closer than the spot is to it.
        safety = 4.0 if grid.one_sided else 1.5
        sizes = series.sizes[grid.scheme.binomial :][: _NOISY_TREES if _noisy(grid) else None]
        return Series(sizes, (1.0,), 1.0, 4, compared=2, safety=safety)
    if series.decay > ROUGH and min(series.orders, default=2) > 1:
        series = replace(series, orders=(1.0, *series.orders))  # from differencing three nodes
    return series


def _exercised(grid: Grid, price: Floats) -> Bools:
    """Where a tree's value, with the trade as its last axis, says to exercise today."""
    if grid.intrinsic is None:
        return np.zeros(price.shape, dtype=bool)
    margin = 1e-14 * grid.scale if grid.scheme.rounded else 0.0
    return (grid.intrinsic > 0) & (price < grid.intrinsic + margin)


class _Sampler:
    """Gives the price and then the packed Greeks, for `refine`."""

    def __init__(self, trades: Trades, grid: Grid) -> None:
        self._trades, self._grid, share = trades, grid, _bump(grid)
        bumps = greeks.bumps_of(trades, share, 10.0 if _noisy(grid) else 4.0)
        self._pairs = [_Pairs(grid, bumps)]
        if grid.one_sided:
            self._pairs.append(_Pairs(grid, greeks.maturity_bumps(trades, share)))
        self.trees = 1 + sum(pairs.bumps.each for pairs in self._pairs)
        self.of_payoff = greeks.of_payoff(trades)

    def __call__(self, sizes: tuple[float, ...], rows: Ints) -> Task[Samples]:
        grid, tiled = take(self._grid, rows), np.tile(rows, len(sizes))
        tasks = [pairs.slopes(sizes, rows) for pairs in self._pairs]
        base, *slopes = yield from together([sample(grid, sizes, _negligible(grid), True), *tasks])
        price, many, size = base.values[:, :, 0], take(self._trades, tiled), grid.trades.assets
        value, first, second = np.split(base.values.reshape(len(many), -1), [1, 1 + size], axis=1)
        value, second = value[:, 0], second.reshape(-1, size, size)
        doubts = base.doubt.reshape(len(many), -1)[:, [0, 1, -1]].T
        if grid.one_sided:
            seen = take(self._grid.trades, tiled)
            second = greeks.second_by_equation(seen, value, first, -slopes[1].values.ravel())
            doubts[2] = 2 * doubts[0] / (self._pairs[1].bumps.widths[tiled] * seen.vol**2)[:, 0]
        if grid.change:
            first, second = grid.change.slopes(value, first, second)
        named = greeks.packed(many, value, first, second, slopes[0].values.reshape(len(many), -1))
        if grid.scheme.rounded:
            now = _exercised(grid, price).ravel()
            named[now] = self.of_payoff[tiled[now]]
        doubt = greeks.packed(
            many,
            doubts[0],
            doubts[1, :, None] + 0 * first,
            doubts[2, :, None, None] + 0 * second,
            doubts[0, :, None] / self._pairs[0].bumps.widths[tiled],
        )
        failed = np.any([np.isnan(each.doubt).any(axis=2) for each in slopes], axis=0)
        price = np.where(failed, np.nan, price)
        base.values = np.column_stack([price.ravel(), named]).reshape(*price.shape, -1)
        base.doubt = np.column_stack([doubts[0], np.abs(doubt)]).reshape(base.values.shape)
        if base.unresolved is not None:  # no Greek is nearer than the slope by the spot is
            share = base.unresolved[:, :1] / grid.scale[:, None]
            whole = np.where(share > 0, np.abs(base.values[-1]) + share, 0.0)
            base.unresolved = whole * np.sqrt(share)
        return base.tally(slopes)


def _negligible(grid: Grid) -> float:
    """What a window leaves out must not show in the difference of two trees."""
    if _noisy(grid) and grid.axes.moving == 1 and not grid.scheme.rounded:
        # Fixed point's usual window would err more than such a tree, and a wider one costs little.
        return grid.abilities.noise / 8
    return NEGLIGIBLE / 100 if _bump(grid) == _BOUNDARY_BUMP else NEGLIGIBLE


def _noisy(grid: Grid) -> bool:
    return grid.abilities.noise > _QUIET


def _bump(grid: Grid) -> float:
    if _noisy(grid):
        return _WIDE_BUMP
    if grid.one_sided:
        return _BOUNDARY_BUMP
    smooth = grid.scheme.name in ("expiry", "dated", "barrier") and grid.axes.moving < 4
    smooth |= (grid.scheme.binomial or grid.scheme.name == "american") and grid.trades.assets == 1
    return _NARROW_BUMP if smooth else _WIDE_BUMP


class _Pairs:
    """Trees for trades that are moved up and down, and the differences between them."""

    def __init__(self, grid: Grid, bumps: greeks.Bumps) -> None:
        self.bumps = bumps
        self._grids = list(grids(bumps.trades, grid.abilities, grid.chosen, like=grid))

    def slopes(self, sizes: tuple[float, ...], rows: Ints) -> Task[Samples]:
        """One quantity for each parameter. Its `doubt` is NaN where a tree failed."""
        each, places, tasks = self.bumps.each, [], []
        owner = np.full(len(self.bumps.widths), -1)
        owner[rows] = np.arange(len(rows))
        for at, grid in self._grids:
            if len(kept := np.flatnonzero(owner[at // each] >= 0)):
                places.append((owner[at[kept] // each], at[kept] % each))
                tasks.append(sample(take(grid, kept), sizes, _negligible(grid)))
        prices, reports = np.empty((len(sizes), len(rows), each)), []
        for (owners, moves), trees in zip(places, (yield from together(tasks)), strict=True):
            prices[:, owners, moves] = trees.values[:, :, 0]
            report = Values(prices, {int(owners[row]): why for row, why in trees.errors.items()})
            if trees.cycles is not None:
                report.cycles = np.bincount(owners, trees.cycles, len(rows)).astype(np.int64)
            reports.append(report)
        rises = prices[:, :, ::2] - prices[:, :, 1::2]
        steps = np.zeros(rises.shape[:2], dtype=np.int64)
        return Samples(rises / self.bumps.widths[rows], steps, 0 * rises, None, {}).tally(reports)
