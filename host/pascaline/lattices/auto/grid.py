"""What the trees of every scheme have in common."""

from __future__ import annotations

import abc
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across, changed
from pascaline.backends import Abilities
from pascaline.lattices.auto.axes import Axes
from pascaline.lattices.auto.blur import Kinks
from pascaline.lattices.auto.functions import blurred_function
from pascaline.lattices.auto.gaps import Unresolved
from pascaline.lattices.auto.reduction import Change
from pascaline.lattices.auto.schemes import Scheme
from pascaline.plan import Blur, Formula, Numbers, Payoff, Plan, Rule
from pascaline.trades.batch import Trades

#: The smoothing's width in nodes, for a kink and for a jump. They leave 3 exp(-2 (pi width)**2) of
#: the error that depends on where the edge falls, which is 2e-3 and 2e-5.
_WIDTHS = (0.6, 0.78)
#: An edge crosses several turned axes at every phase, which cancels most of that error unaided.
_TURNED_WIDTHS = (0.48, 0.7)
#: The most that it spans in the logs of several assets, as it takes prices to be linear across it.
_WIDEST = 0.13


@dataclass
class Trees:
    """A grid's trees of some sizes. Arrays have the size as their first axis."""

    plans: list[Plan]
    steps: Floats  # (sizes, trades)
    origin: Floats  # (sizes, trades, assets), or the same for every size
    stride: Floats  # (sizes, trades, assets, axes)
    position: Floats | None = None  # (sizes, trades, axes): where the spot lies in a box of roots
    rounding: Floats | None = None  # (sizes, trades): an American's cost of waiting a step today
    variance: Numbers = 1.0  # of that rule
    missed: Floats | float = 0.0  # the share of the scale that no finer tree would put right
    unresolved: Unresolved | None = None  # of the last size


@dataclass(frozen=True)
class Setting:
    """Trades whose trees share a plan, and what every kind of tree needs to know of them."""

    scheme: Scheme
    abilities: Abilities  # of the backend that will run the trees
    chosen: int | None  # the last tree's steps, if the user chose them
    trades: Trades
    change: Change | None  # how `trades` stand for the ones that were asked for
    payoff: Payoff | Formula
    axes: Axes
    first_steps: Floats  # (trades,), that were wanted for the tree of size one
    scale: Floats  # (trades,), the size of the sums at stake
    drift: Floats  # a bound on the share of `scale` that interest and yields move by expiry
    intrinsic: Floats | None  # what exercise pays today, if it may be allowed
    kinks: Kinks | None  # if the last level is the payoff's `Blur`


@dataclass(frozen=True)
class Grid(Setting, abc.ABC):
    def __len__(self) -> int:
        return len(self.scale)

    @abc.abstractmethod
    def trees(self, sizes: tuple[float, ...], negligible: Numbers, width: int = 1) -> Trees:
        """Each has a box of roots around the spot, `width` nodes wide or as a barrier needs."""

    @abc.abstractmethod
    def cost(self) -> tuple[Floats, Floats, int, float]:
        """Each trade's steps at size one and its work on dates, a step's branches and its work.

        The work is for one node.
        """

    @property
    def one_sided(self) -> bool:
        """Slopes come from the side where the holder waits, as the other has a kink."""
        return self.scheme.near and self.trades.assets == 1

    def smoothing(self, stride: Floats, jump: bool) -> Floats | float:
        """A rule's width. Among four or more axes an edge needs none, and it widens the window."""
        if self.axes.moving > 3 or not self.axes.moving:
            return 0.0
        if self.trades.assets == 1 and not self.trades.market.escrowed:
            return _WIDTHS[jump]
        turned = self.axes.moving > 1 and not self.axes.pinned
        spacing = np.sqrt(across(np.maximum, across(np.add, stride * stride)))
        return np.minimum((_TURNED_WIDTHS if turned else _WIDTHS)[jump], _WIDEST / spacing)

    def last_level(self, rule: Rule, dt: Floats, stride: Floats) -> Rule:
        """The payoff's `rule`, smoothed to suit steps of `dt` years."""
        if isinstance(self.payoff, Formula):
            return changed(rule, source=blurred_function(self.trades, self.payoff, dt))
        if self.kinks:
            kinks, root = self.kinks, np.sqrt(dt)
            return changed(rule, source=Blur(kinks.assets * root[:, None], kinks.strike * root))
        if clips(self.trades, self.abilities):
            return rule
        return changed(rule, width=self.smoothing(stride, self.payoff.cash is not None))

    def around_spot(self, sizes: int, width: int) -> Floats:
        """Where the spot lies in a box of roots of this width, (sizes, trades, axes)."""
        position = np.full((sizes, len(self), self.axes.moves.shape[2]), float(width // 2))
        if self.one_sided and isinstance(self.payoff, Payoff):
            position[:] = (width - 1) * (self.payoff.sign * self.payoff.weights > 0)
        return position


def clips(trades: Trades, abilities: Abilities) -> bool:
    """A smoothed jump or payoff dips below zero, which the fabric's barriers and exercise clip."""
    return not abilities.smooths and bool(trades.barriers or trades.exercise == "american")


def scale_of(trades: Trades, payoff: Payoff | Formula) -> Floats:
    """The size of what the holder may receive, which bounds the values in the tree."""
    if trades.contract.clauses:
        return trades.contract.clauses.size
    if not isinstance(payoff, Payoff):
        scale = across(np.maximum, trades.spot)
    elif payoff.cash is not None:
        scale = payoff.cash
    elif trades.payoff in ("basket", "spread", "exchange"):
        long = np.maximum(payoff.sign * payoff.weights, 0.0) * trades.spot
        scale = across(np.add, long) + np.maximum(-payoff.sign * payoff.strike, 0.0)
    elif payoff.sign < 0:
        scale = payoff.strike + across(np.maximum, payoff.shifts)
    else:
        shifts = payoff.shifts * (payoff.combine in ("abs", "norm"))
        scale = across(np.maximum, trades.spot + shifts)
    for barrier in trades.barriers:
        scale = np.maximum(scale, barrier.rebate)
    return scale + 1e-300
