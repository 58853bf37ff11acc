"""Price on the `auto` lattice: refine to a tolerance, and say how good the price is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, Ints, all_of, any_of, take
from pascaline.backends import Abilities, Backend, Task, finished, together
from pascaline.lattices.auto.grid import Grid, scale_of
from pascaline.lattices.auto.monitoring import as_continuous, left_out
from pascaline.lattices.auto.readout import sample
from pascaline.lattices.auto.reduction import restated
from pascaline.lattices.auto.sorting import grids
from pascaline.lattices.planning import payoff_of, settled
from pascaline.lattices.richardson import Samples
from pascaline.plan import NEGLIGIBLE
from pascaline.pricing import greeks
from pascaline.pricing.auto_greeks import greeks_of
from pascaline.pricing.budget import Allowance, budget
from pascaline.pricing.method import Method, tolerance_of
from pascaline.pricing.priced import Priced, gather_tasks
from pascaline.pricing.refinement import Goal, refine
from pascaline.trades.batch import Trades

#: The share of the tolerance that a tree's window may cost, with more than three axes.
_WIDE_WINDOW_SHARE = 0.1
#: The default tolerance is at least this share of the sums at stake, as float64 rounds them.
_DIGITS = 1e-12


def price_auto(trades: Trades, method: Method, abilities: Abilities) -> Task[Priced]:
    """Refine until the error is within the tolerance, or else up to a tree of the chosen steps."""
    tolerance, parts = tolerance_of(trades, method), []
    for rows, some in restated(trades):
        may_be_settled = some.barriers or not all_of(some.maturity)
        if may_be_settled and any_of(done := settled(some)[0]):
            parts.append((rows[done], finished(_without_trees(take(some, done), method))))
            rows, some = rows[~done], take(some, ~done)
        if len(rows) and some.barriers and method.steps is None:
            for inner, part in as_continuous(
                some, tolerance[rows] / scale_of(some, payoff_of(some))
            ):
                at = rows[inner]
                # One asset can afford its dates, and a small Greek may be sensitive to them.
                own = take(some, inner) if method.greeks and some.assets == 1 else part
                parts.append((at, _with_trees(part, own, method, abilities, tolerance[at])))
        elif len(rows):
            parts.append((rows, _with_trees(some, some, method, abilities, tolerance[rows])))
    return gather_tasks(len(trades), parts)


def value_of_waiting(trades: Trades, backend: Backend, steps: int) -> Priced:
    """One tree's value of not exercising today. It is NaN for a trade that has already ended."""

    def one(grid: Grid) -> Task[Priced]:
        tree = yield from sample(grid, grid.scheme.series.sizes[-1:], NEGLIGIBLE)
        return Priced(tree.values[0, :, 0], tree.errors)

    def every() -> Task[Priced]:
        live = np.flatnonzero(~settled(trades)[0])
        plain = replace(backend.abilities, rounds_exercise=False)
        designs = grids(take(trades, live), plain, steps) if len(live) else ()
        return (
            yield from gather_tasks(len(trades), [(live[at], one(grid)) for at, grid in designs])
        )

    return backend.drive(every())


def _without_trees(trades: Trades, method: Method) -> Priced:
    _, paid, price = settled(trades)
    count = len(trades)
    yes = np.ones(count, dtype=bool) if method.steps is None else None
    priced = Priced(price, {}, np.zeros(count), yes, steps=np.zeros(count, dtype=np.int64))
    if method.greeks:
        priced.greeks_converged = yes
        greeks.unpack(np.where(paid[:, None], greeks.of_payoff(trades), 0.0), trades.assets, priced)
    return priced


def _with_trees(
    trades: Trades, for_greeks: Trades, method: Method, abilities: Abilities, tolerance: Floats
) -> Task[Priced]:
    designs = grids(trades, abilities, method.steps)
    parts = [(rows, _refined(grid, method, tolerance[rows])) for rows, grid in designs]
    prices = gather_tasks(len(trades), parts)
    if not method.greeks:
        return prices
    return _with_greeks(prices, greeks_of(for_greeks, abilities, method.steps))


def _with_greeks(prices: Task[Priced], slopes: Task[Priced]) -> Task[Priced]:
    priced, more = yield from together([prices, slopes])
    priced.add_greeks(more)
    return priced


def _refined(grid: Grid, method: Method, tolerance: Floats) -> Task[Priced]:
    abilities = grid.abilities
    share = _WIDE_WINDOW_SHARE if grid.axes.moving > 3 else abilities.window_share
    least = max(abilities.noise / 10, 1e-15)
    negligible = np.minimum(np.maximum(share * tolerance / grid.scale, least), 1e-4)

    def trees(sizes: tuple[float, ...], rows: Ints) -> Task[Samples]:
        if len(rows) == len(grid):
            return sample(grid, sizes, negligible)
        return sample(take(grid, rows), sizes, negligible[rows])

    if method.tolerance is None:
        tolerance = np.maximum(tolerance, _DIGITS * grid.scale)
    series, left = grid.scheme.series, grid.scale * left_out(grid.trades)
    goal = Goal((tolerance - left)[:, None], 0.0, Allowance(grid, series.sizes, budget()))
    refined = yield from refine(trees, series, goal)
    price = refined.values[:, 0]
    refined.estimate[:, 0] += left
    if grid.intrinsic is not None:
        price = np.maximum(price, grid.intrinsic)
    if not (callable(grid.trades.payoff) or grid.trades.contract.clauses):
        price = np.maximum(price, 0.0)
    return refined.priced(price, to_tolerance=method.steps is None)
