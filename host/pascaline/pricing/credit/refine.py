"""Run a credit lattice at a given number of steps, or at more and more until its price settles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.backends import Backend, Task, finished
from pascaline.errors import refuse_all
from pascaline.lattices.richardson import Samples, Series
from pascaline.lattices.solvers import phases
from pascaline.pricing.method import Method
from pascaline.pricing.priced import Priced, repeated
from pascaline.pricing.refinement import Goal, refine, samples_of

#: The steps of the first lattice.
FIRST_STEPS = 48
#: The error falls as 1 / steps. Two extrapolations can agree by chance, so a part of the correction
#: counts towards the estimate too.
_SERIES = Series(
    (1.0, 2.0, 4.0, 8.0, 16.0, 32.0), (1.0,), 1.0, 3, compared=1, safety=1.0, correction=0.1
)
#: A bond's dates and its issuer's default leave a part of the error erratic. So more lattices
#: must agree, and more closely.
_WARY_SERIES = replace(_SERIES, compared=2, safety=2.0)
#: The default tolerance is the larger of these shares: of the price, and of the spot or principal.
_OF_PRICE, _OF_SIZE = 1e-4, 1e-7


def price_credit(
    method: Method,
    backend: Backend,
    value: Callable[[int, int], float],
    first_steps: Callable[[int], int],
    size: Floats,
    wary: bool = False,
) -> Task[Priced]:
    """Price each row by `value(row, steps)`."""
    count = len(size)
    backend.require_host_solvers(count, "instrument", "a credit lattice")
    if method.lattice not in ("auto", "multi-phase"):
        refuse_all(count, "lattice", f"{method.lattice} has no default boundary; use multi-phase")

    def lattice(rows: Ints, steps: Ints) -> Priced:
        values = phases.each_row(lambda at: value(int(rows[at]), int(steps[at])), len(rows))
        return Priced(values.root, values.errors, steps=steps)

    if method.steps:
        priced = lattice(np.arange(count), np.full(count, method.steps))
    else:
        first = np.array([first_steps(row) for row in range(count)], dtype=np.int64)

        def lattices(sizes: tuple[float, ...], rows: Ints) -> Task[Samples]:
            return finished(samples_of([lattice(rows, first[rows] * int(n)) for n in sizes]))

        if method.tolerance:
            goal = Goal(np.full((count, 1), method.tolerance), 0.0, len(_SERIES.sizes))
        else:
            goal = Goal(_OF_SIZE * size[:, None], _OF_PRICE, len(_SERIES.sizes))
        refined = yield from refine(lattices, _WARY_SERIES if wary else _SERIES, goal)
        priced = refined.priced(np.maximum(refined.values[:, 0], 0.0))
    priced.lattice = repeated("multi-phase", count)
    if method.greeks:
        priced.warn(np.arange(count), "greeks: credit instruments have none")
    return priced
