"""The plan: what a backend computes, with no finance in it.

A plan is sets of values on the nodes of a tree, steps that average them, and actions that change
them on some levels. A step leads from node `i` of one level to the nodes `i + offset` of the next.
The log prices at node `i` of level `n` are

    origin + stride @ i + (the sum of `drift` over the first n steps)

One plan holds a whole batch: every array has the trade as its first axis. Trades may differ in
their steps and in the levels of their actions. `backends/reference.py` is the same definition as
code.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, across

#: Lattices put nodes exactly on barriers and strikes, and rounding must not decide their side.
#: A log price within TIE of a barrier has hit it; one within TIE of a digital's strike is not paid.
TIE = 1e-9
#: The probability that a backend may leave out of each level, unless a plan allows more.
NEGLIGIBLE = 1e-11

#: One number for all, one for each trade, or (trades, any): one for each run or date of a trade.
Numbers = Floats | Ints | float


@dataclass(frozen=True)
class Stencil:
    """One weighted average over child nodes."""

    offsets: tuple[tuple[int, ...], ...]  # one for each branch; no component is negative
    weights: Floats  # (trades, branches); none is negative, and each row sums to one


@dataclass(frozen=True)
class Segment:
    """A run of identical steps.

    With `steps` as (trades, runs) it is several runs, one after another, that share their offsets.
    The weights, the drift and the discount may then have the run as their second axis.
    """

    steps: int | Numbers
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
class Blur:
    """The plan's `Payoff` with each kink convolved with a Gaussian, as the accelerator makes it.

    The widths are standard deviations in money, and zero leaves a kink sharp. A "max" or "min"
    takes in the assets one by one, each after the first with its own width; an "abs" has a kink
    in each term; the other combinations have only the strike's.
    """

    kinks: Floats  # (trades, assets)
    strike: Floats  # (trades,); for a digital, the width of its jump


@dataclass(frozen=True)
class Bound:
    """A level of one log price."""

    asset: int
    side: int  # +1: reached from below; -1: reached from above
    level: Floats

    def reached(self, row: int | slice, log_prices: Floats) -> Bools:
        distance = self.side * (log_prices[..., self.asset] - self.level[row])
        return np.asarray(distance >= -TIE)


@dataclass(frozen=True)
class Rule:
    """An action that adds a value to one set, raises or lowers the set to it, or replaces it.

    It applies on each level in `at` or, with `until`, on each range of levels. They are in rising
    order; NaN is no level, and one that is repeated counts once. The value depends on `source`:

        None               `amount`
        a set's number     that set plus `amount`
        "payoff"           the plan's payoff, with `amount` as its floor in place of zero
        a Blur or Formula  that function

    Only a `share` of the change is made, and only in the `region`: where any of its bounds is
    reached or, if it is `inverted`, where none is.

    A `width` above zero smooths the kinks and jumps that the rule makes: at the region's edge,
    where a set that is raised or lowered meets the value, and otherwise in the payoff. It is in
    nodes. Unlike a sharp edge's, the error then does not depend on where the edge falls between
    nodes. See `smoothing.py`.

    With a `rounding` g above zero, raising a whole set to a payoff with no cash is the rounded
    exercise rule. A node becomes gain + g x**2 / v, for the x in [0, 1] at which its lead over the
    gain is g (x**2 / v - (1 - x)**2 / 2). Here v is a step's `variance` in nodes, or one for a
    binomial step. Outside that range it is the plain maximum.
    """

    op: Literal["add", "raise", "lower", "replace"]
    at: Numbers
    until: Numbers | None = None
    source: int | Literal["payoff"] | Blur | Formula | None = None
    amount: Numbers = 0.0
    target: int = 0
    region: tuple[Bound, ...] = ()
    inverted: bool = False
    share: Numbers = 1.0
    width: Numbers = 0.0
    rounding: Numbers = 0.0  # in money discounted to the root
    variance: Numbers = 1.0


@dataclass(frozen=True)
class Drop:
    """An action that moves the nodes: one asset's price S drops to `kept * S - amount`.

    It goes no lower than `floor`, and a price below that stays where it is. Each node of every set
    takes the value at its price after the drop, by cubics through the nearest nodes.
    """

    at: Numbers
    asset: int
    kept: Numbers
    amount: Numbers
    floor: Numbers = 0.0
    direction: Floats | None = None  # (trades, dimensions): the nodes in one unit of its log price


Action = Rule | Drop


@dataclass(frozen=True)
class Plan:
    """A batch of backward inductions.

    Every set starts as zero on the last level. Each level, once the steps have made it, takes the
    actions that apply there, in their order. So the first action makes the payoff.

    The result is the last set's values on level 0, on a box of `roots` nodes from node zero
    upwards. A backend may leave out of each level a set of nodes that paths from there reach with
    probability `negligible`.
    """

    origin: Floats  # (trades, assets)
    stride: Floats  # (trades, assets, dimensions)
    segments: tuple[Segment, ...]  # from the root to the last level
    payoff: Payoff | Formula
    actions: tuple[Action, ...]
    roots: tuple[int, ...] = ()  # a size for each dimension, or none for the root alone
    negligible: Numbers = NEGLIGIBLE

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def assets(self) -> int:
        return int(self.stride.shape[1])

    @property
    def dimensions(self) -> int:
        return int(self.stride.shape[2])

    @property
    def sets(self) -> int:
        return 1 + max((each.target for each in self.actions if isinstance(each, Rule)), default=0)

    @property
    def last_levels(self) -> Floats:
        """Each trade's steps."""
        runs = (by_date(segment.steps, len(self)).sum(axis=1) for segment in self.segments)
        return sum(runs, np.zeros(len(self)))

    @property
    def steps(self) -> int:
        """The most that any trade takes."""
        return int(self.last_levels.max(initial=0))

    @property
    def box(self) -> tuple[int, ...]:
        """The shape of each trade's result."""
        return self.roots or (1,) * self.stride.shape[2]


def by_date(numbers: Numbers, trades: int) -> Floats:
    """As (trades, any)."""
    array = np.asarray(numbers, dtype=float)
    return np.full((trades, 1), array) if array.ndim == 0 else array.reshape(trades, -1)


def rounded(held: Floats, gain: Floats, width: Numbers, variance: Numbers = 1.0) -> Floats:
    """A `Rule`'s rounded exercise. A width of zero gives the plain maximum."""
    top, bend = width / variance, width / variance - width / 2
    past = np.minimum(np.maximum(held - gain, -width / 2), top) + width / 2
    x = (np.sqrt(width * width + 4 * bend * past) - width) / (2 * bend + 1e-300)
    return np.maximum(held, gain + top * x * x)
