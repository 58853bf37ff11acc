"""The plan: what a backend computes, with no finance in it.

Level 0 holds the root, node (0, ..., 0). A step leads from node `i` of one level to the nodes
`i + offset` of the next. The log prices at node `i` of level `n` are

    origin + stride @ i + (the sum of `drift` over the first n steps)

One plan holds a whole batch: every array has the trade as its first axis.
`backends/reference.py` is the same definition as code.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Bools, Floats, across

#: Lattices put nodes exactly on barriers and strikes, and rounding must not decide their side.
#: A log price within TIE of a barrier has hit it; one within TIE of a digital's strike is not paid.
TIE = 1e-9
#: The probability that a backend may leave out of each level, unless a plan allows more.
NEGLIGIBLE = 1e-11
#: A `Table` is read from this many nodes of each axis.
TABLE_NODES = 4


@dataclass(frozen=True)
class Stencil:
    """One weighted average over child nodes."""

    offsets: tuple[tuple[int, ...], ...]  # one for each branch; no component is negative
    weights: Floats  # (trades, branches); none is negative, and each row sums to one


@dataclass(frozen=True)
class Segment:
    """A run of identical steps."""

    steps: int
    stencils: tuple[Stencil, ...]  # a step applies them all, one after another
    drift: Floats  # (trades, assets), added to the log prices by each step
    discount: Floats  # (trades,); each step back multiplies values by exp(-discount)


@dataclass(frozen=True)
class Payoff:
    """`max(sign * (combine(weights * prices - shifts) - strike), 0)`, combined over the assets.

    With `cash`, it is `cash` wherever that would be above zero. Such a digital combines by "max"
    or "min", with weights of one and no shifts.
    """

    combine: str  # "sum", "max", "min", "geometric" (mean), "abs" (sum of sizes) or "norm"
    sign: int  # +1 or -1
    weights: Floats  # (trades, assets); positive unless `combine` is "sum"
    shifts: Floats  # (trades, assets); zero for "sum" and "geometric"
    strike: Floats  # (trades,)
    cash: Floats | None = None  # (trades,)

    def __call__(self, row: int | slice, prices: Floats) -> Floats:
        """Trade `row`'s payoff at `prices`, which have the asset as their last axis."""
        gain = self.gain(row, prices)
        if self.cash is None:
            return np.maximum(gain, 0.0)
        return np.where(gain > TIE * self.strike[row], self.cash[row], 0.0)

    def gain(self, row: int | slice, prices: Floats) -> Floats:
        """How far the option is in the money, which is below zero where it is out."""
        combined = _COMBINE[self.combine](self.weights[row] * prices - self.shifts[row])
        return self.sign * (combined - self.strike[row])


_COMBINE: dict[str, Callable[[Floats], Floats]] = {
    "sum": lambda terms: across(np.add, terms),
    "max": lambda terms: across(np.maximum, terms),
    "min": lambda terms: across(np.minimum, terms),
    "geometric": lambda terms: terms.prod(axis=-1) ** (1 / terms.shape[-1]),
    "abs": lambda terms: np.abs(terms).sum(axis=-1),
    "norm": lambda terms: np.sqrt((terms**2).sum(axis=-1)),
}


@dataclass(frozen=True)
class Formula:
    """Values that only Python can compute: `function(parameters[row], prices)`."""

    function: Callable[[Floats, Floats], Floats]
    parameters: Floats  # (trades, any)

    def __call__(self, row: int, prices: Floats) -> Floats:
        return self.function(self.parameters[row], prices)


@dataclass(frozen=True)
class Smoothing:
    """A last level that holds the value of a `Payoff` one lognormal step before it is paid."""

    covariance: Floats  # (trades, assets, assets), of that step's log prices
    growth: Floats  # (trades, assets), the log of each forward over its price
    discount: Floats  # (trades,)


@dataclass(frozen=True)
class Blur:
    """A last level that holds a `Payoff` with each of its kinks convolved with a Gaussian.

    The widths are standard deviations in money, and zero leaves a kink sharp. A "max" or "min"
    takes in the assets one by one, each after the first with its own width; an "abs" has a kink
    in each term; the other combinations have only the strike's.
    """

    kinks: Floats  # (trades, assets)
    strike: Floats  # (trades,); for a digital, the width of its jump


@dataclass(frozen=True)
class Barrier:
    """A level of one log price. It does nothing on a level of the tree where it is not watched."""

    asset: int
    side: int  # +1: reached from below; -1: reached from above
    level: Floats  # (trades,), a log price
    rebate: Floats  # (trades,)
    watched: bytes = b""  # a flag for each level, from the root to the last; none for all of them

    def is_watched(self, level: int) -> bool:
        return not self.watched or bool(self.watched[level])

    def reached(self, row: int | slice, log_prices: Floats) -> Bools:
        distance = self.side * (log_prices[..., self.asset] - self.level[row])
        return np.asarray(distance >= -TIE)


@dataclass(frozen=True)
class Table:
    """A last level that is read from values on another grid, after one asset's price has dropped.

    A price S drops to `kept * S - amount`, but not to below `floor`. The value there is that of the
    cubics through the nearest nodes, or the edge's if it is off the grid. It is the rebate on and
    beyond a knock-out and, if the plan has a `Payoff`, never below zero.

    A `kink` above zero is for a "sum" of one asset that may be exercised before the drop. The level
    then holds the larger of that value and the gain, with the kink averaged over `kink` of log
    price on either side: it adds (s - d) ** 3 / (6 s ** 2) where the two differ by d < s. Here s is
    the change in their difference across `kink`, or zero if the gain itself changes by at most d.
    """

    values: Floats  # (trades, *box)
    sizes: Floats  # (trades, dimensions): how much of that box is used, and at least TABLE_NODES
    origin: Floats  # (trades, assets), the log prices of node zero
    inverse: Floats  # (trades, dimensions, assets), of the grid's stride
    asset: int
    kept: Floats  # (trades,)
    amount: Floats  # (trades,)
    floor: Floats  # (trades,)
    kink: Floats  # (trades,)
    knock_outs: tuple[Barrier, ...] = ()


Terminal = Formula | Smoothing | Blur | Table


def dropped(price: Floats, kept: Floats, amount: Floats, floor: Floats) -> Floats:
    """A `Table`'s drop. A price that is below the floor already stays where it is."""
    return np.maximum(kept * price - amount, np.minimum(price, floor))


@dataclass(frozen=True)
class Plan:
    """A batch of backward inductions that share one shape.

    The last level holds `terminal`, or the payoff if there is none. Each level, after the
    averages that make it, is raised to the payoff where `exercise` is set, and then set to the
    rebate on and beyond each knock-out; of two that overlap, the later counts. With
    `exercise_on_barriers`, exercise comes after the knock-outs instead, and so can beat a rebate.

    With a `rounding` g above zero, exercise is the rounded rule in place of the maximum: a node
    becomes gain + g * phi((value - gain) / g), where the gain is the payoff before it is floored at
    zero, and phi(c) is 0 up to c = -1/2, (sqrt(2 c + 2) - 1) ** 2 up to 1, and c from there on. It
    is only for a payoff with no cash or shifts that is a "sum", "max", "min" or "geometric".

    With knock-ins, the result comes from a second set of values, which starts as the first
    knock-in's rebate and is never exercised. It takes the first set's values on and beyond any
    knock-in, and the knock-outs apply to both.

    With `counts`, each trade shares the plan's steps among the segments in its own way.

    The result is level 0's values on a box of `roots` nodes, from the root upwards. With `sizes`,
    each trade wants only so many of them, and the rest are zero. A backend may leave out of each
    level a set of nodes that paths reach with probability `negligible`.
    """

    origin: Floats  # (trades, assets)
    stride: Floats  # (trades, assets, dimensions)
    segments: tuple[Segment, ...]  # from the root to the last level
    payoff: Payoff | Formula
    exercise: Bools  # (trades, steps + 1), by level
    knock_outs: tuple[Barrier, ...] = ()
    knock_ins: tuple[Barrier, ...] = ()
    terminal: Terminal | None = None
    exercise_on_barriers: bool = False
    roots: tuple[int, ...] = ()  # a size for each dimension, or none for the root alone
    negligible: Floats | float = NEGLIGIBLE  # (trades,), or one for all
    rounding: Floats | float = 0.0  # the same, in money discounted to the root
    sizes: Floats | None = None  # (trades, dimensions)
    counts: Floats | None = None  # (trades, segments)

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def assets(self) -> int:
        return int(self.stride.shape[1])

    @property
    def dimensions(self) -> int:
        return int(self.stride.shape[2])

    @property
    def steps(self) -> int:
        return sum(segment.steps for segment in self.segments)

    @property
    def box(self) -> tuple[int, ...]:
        """The shape of each trade's result."""
        return self.roots or (1,) * self.stride.shape[2]
