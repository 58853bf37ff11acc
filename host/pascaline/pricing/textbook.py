"""Price on a named lattice: with given steps, with the usual steps, or to a tolerance."""

from __future__ import annotations

import functools

import numpy as np

from pascaline.arrays import Ints, take
from pascaline.backends import Backend, Task, Values, together
from pascaline.backends.values import added, weighted_sum
from pascaline.errors import refuse_all
from pascaline.lattices import SCHEMES, decoupled, simplex
from pascaline.lattices.actions import CASH_PAYOFFS
from pascaline.lattices.planning import require_textbook
from pascaline.lattices.recipes import Recipe, error_order, recipe_of
from pascaline.lattices.richardson import Samples, Series, richardson_weights
from pascaline.lattices.solvers import SOLVERS, combinatorial
from pascaline.lattices.work import tree_work
from pascaline.pricing.budget import affordable, budget
from pascaline.pricing.hedging import price_with_hedge
from pascaline.pricing.priced import Priced, despite_refusals, gather_tasks
from pascaline.pricing.refinement import Goal, refine, samples_of
from pascaline.trades.batch import Trades
from pascaline.trades.limits import MAX_STEPS

#: So that the plans of a book with thousands of rotations fit in memory.
_ROTATIONS_AT_ONCE = 16


def usual_steps(assets: int) -> int:
    return {1: 1000, 2: 200, 3: 48}.get(assets, 12)


def price_textbook(
    trades: Trades, lattice: str, backend: Backend, steps: int | None, tolerance: float | None
) -> Task[Priced]:
    """With `tolerance`, the steps double until the price settles. Nothing is extrapolated."""
    if steps is not None:
        priced = yield from price_at(trades, lattice, steps, backend)
        if (taken := recipe_of(lattice).steps_for(steps)) != steps:
            reason = f"{recipe_of(lattice).name} has no tree of {steps}, so it took {taken}"
            priced.warn(np.ones(len(trades), dtype=bool), f"steps: {reason}")
        return priced
    if tolerance is None:
        counts = np.full(len(trades), usual_steps(trades.assets))
        if lattice == "combinatorial":
            counts = combinatorial.preferred_near(trades, 100_000)
        return (yield from price_at_each(trades, lattice, counts, backend))

    def trees(sizes: tuple[float, ...], rows: Ints) -> Task[Samples]:
        some = take(trades, rows)
        tasks = [price_at_each(some, lattice, _steps_of(some, lattice, n), backend) for n in sizes]
        return samples_of((yield from together(tasks)))

    recipe = recipe_of(lattice)
    series = _series(trades, recipe)
    goal = Goal(np.full((len(trades), 1), tolerance), 0.0, _most_trees(trades, recipe, series))
    refined = yield from refine(trees, series, goal)
    priced = refined.priced(refined.finest)
    if recipe.hedge:
        hedged = yield from price_at_each(trades, lattice, refined.steps, backend)
        priced.hedge_units, priced.hedge_cash = hedged.hedge_units, hedged.hedge_cash
        priced.cycles = added(priced.cycles, hedged.cycles)
    return priced


def price_at(trades: Trades, lattice: str, steps: int, backend: Backend) -> Task[Priced]:
    """The textbook price with these steps, or the next odd number. It may raise `Refusal`."""
    recipe = recipe_of(lattice)
    if steps > MAX_STEPS:
        refuse_all(len(trades), "steps", f"they would pass the limit of {MAX_STEPS:,}; use auto")
    require_textbook(trades, recipe.name)
    steps = recipe.steps_for(steps)
    if recipe.hedge:
        priced = yield from price_with_hedge(trades, steps)
    elif recipe.richardson:
        priced = Priced.of((yield from _extrapolated(trades, recipe, steps, backend)))
    else:
        priced = Priced.of((yield from _tree(trades, recipe, steps, backend)))
    priced.steps = np.full(len(trades), steps, dtype=np.int64)
    return priced


def price_at_each(trades: Trades, lattice: str, steps: Ints, backend: Backend) -> Task[Priced]:
    """As `price_at`, with a step count for each trade. One with no steps is left as NaN."""
    parts = []
    for count in np.unique(steps[steps > 0]).tolist():
        rows = np.flatnonzero(steps == count)
        solve = functools.partial(price_at, lattice=lattice, steps=count, backend=backend)
        parts.append((rows, despite_refusals(solve, take(trades, rows))))
    return gather_tasks(len(trades), parts)


def _series(trades: Trades, recipe: Recipe) -> Series:
    stepped = callable(trades.payoff) or trades.payoff in CASH_PAYOFFS
    decay = 0.5 if stepped else min(error_order(trades, recipe), 2.0)
    if recipe == Recipe("combinatorial"):
        aligned = trades.payoff == "digital" and not trades.barriers
        return Series(tuple(4.0**power for power in range(7)), (), 1.0 if aligned else decay, 4)
    first = max(usual_steps(trades.assets) // 8, 3)
    sizes = tuple(float(first << power) for power in range((MAX_STEPS // first).bit_length()))
    return Series(sizes, (), decay, 4)


def _most_trees(trades: Trades, recipe: Recipe, series: Series) -> int:
    if recipe.name == "combinatorial":  # its work grows so slowly that it needs no budget
        return len(series.sizes)
    node = 10.0 * 3**trades.assets if recipe.name in SOLVERS else 0.5 * trades.assets**2
    node *= max(recipe.rotations, 1) * (20 if callable(trades.payoff) else 1)
    return max(
        affordable((tree_work(n, trades.assets, 3, node) for n in series.sizes), budget()), 1
    )


def _steps_of(trades: Trades, lattice: str, size: float) -> Ints:
    """Path counting takes each trade's preferred counts, which put a layer on its barrier."""
    if lattice == "combinatorial":
        return combinatorial.refined_steps(trades, int(size))
    return np.full(len(trades), int(size))


def _extrapolated(trades: Trades, recipe: Recipe, steps: int, backend: Backend) -> Task[Values]:
    # Odd and even step counts converge along different curves, so both counts have one parity.
    coarse = steps // 2 + (steps // 2 + steps) % 2
    if not 0 < coarse < steps:
        refuse_all(len(trades), "steps", "richardson needs a coarser tree too; use 3 or more")
    trees = yield from together([_tree(trades, recipe, n, backend) for n in (coarse, steps)])
    weights = richardson_weights((coarse, steps), [error_order(trades, recipe)]).tolist()
    return weighted_sum(list(zip(weights, trees, strict=True)), floor=not callable(trades.payoff))


def _tree(trades: Trades, recipe: Recipe, steps: int, backend: Backend) -> Task[Values]:
    if recipe.name in SOLVERS:
        backend.require_host_solvers(len(trades), "lattice", recipe.name)
        return SOLVERS[recipe.name](trades, steps)
    if recipe.rotations:
        turns, sums = simplex.rotations(trades.assets, recipe.rotations), []
        for start in range(0, len(turns), _ROTATIONS_AT_ONCE):
            some = turns[start : start + _ROTATIONS_AT_ONCE]
            trees = yield [simplex.plan(trades, steps, turn) for turn in some]
            sums.append((1.0, weighted_sum([(1 / len(turns), tree) for tree in trees])))
        return weighted_sum(sums)
    if recipe.name == "decoupled":
        return (yield [decoupled.plan(trades, steps, recipe.decomposition)])[0]
    return (yield [SCHEMES[recipe.name](trades, steps)])[0]
