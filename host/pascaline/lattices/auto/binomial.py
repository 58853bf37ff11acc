"""Trees for trades with no dates, whose uncorrelated axes each take one of two branches.

That puts the nodes of each level between those of the last, which evens out where an exercise
boundary falls among them. It is also the accelerator's cheapest step.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across
from pascaline.lattices.auto.axes import along
from pascaline.lattices.auto.clock import on_clock
from pascaline.lattices.auto.exercise import can_round, waiting_cost
from pascaline.lattices.auto.grid import Grid, Setting, Trees
from pascaline.plan import Numbers, Payoff, Plan, Rule, Segment, Stencil
from pascaline.trades.batch import Trades

#: In deviations. A strike that is further off does not matter enough to tilt the tree towards it.
_MOST_TILT = 3.0
_SIDES = np.array([-0.5, 0.5])


@dataclass(frozen=True)
class Binomial(Grid):
    moneyness: Floats | None  # Black's d2, if the last level has a node on the strike
    waiting_cost: Floats | None

    def cost(self) -> tuple[Floats, Floats, int, float]:
        assets, function = self.trades.assets, callable(self.trades.payoff)
        node = 0.3 if assets == 1 else 0.8 * self.axes.moving
        if self.trades.exercise == "american":
            node += (20 if function else 0.3) * assets
        return self.first_steps, np.full(len(self), (2000 if function else 20) * assets), 2, node

    def trees(self, sizes: tuple[float, ...], negligible: Numbers, width: int = 1) -> Trees:
        trades, moves, moving = self.trades, self.axes.moves, self.axes.moving
        steps = _column(sizes) * self.first_steps
        dt = trades.maturity / steps
        root = np.sqrt(dt)
        if self.moneyness is None:
            jump, weights = 2 * root, np.full((*dt.shape, 2), 0.5)
        else:
            # As Leisen and Reimer (1996) do, lean the walk so that the last level's middle node is
            # the strike. Unlike the nearest node, that one stays on it smoothly as the steps grow.
            stretch = np.hypot(lean := self.moneyness / np.sqrt(steps), 1.0)
            jump, weights = 2 * root * stretch, (lean / stretch)[..., None] * _SIDES + 0.5
        stride, logs = moves * jump[:, :, None, None], np.log(weights)[:, :, None, None]
        growths = np.logaddexp(logs[..., 0], logs[..., 1] + stride[..., :moving])
        drift = trades.carry * dt[..., None] - across(np.add, growths)  # each forward is exact
        discount, origin = trades.rate * dt, np.log(trades.spot)[None]
        trees, roots = Trees([], steps, origin, stride), ()
        if width > 1:
            trees.position, roots = self.around_spot(len(sizes), width), (width,) * moves.shape[2]
            origin = trees.origin = origin - across(np.add, stride * trees.position[:, :, None])
        if self.waiting_cost is not None:
            trees.rounding = self.waiting_cost * dt
        offsets = [along(axis, moves.shape[2], 2) for axis in range(moving)]
        widths = trees.rounding if self.scheme.rounded else None
        for size, last in enumerate(steps):
            rules = [self.last_level(Rule("replace", last, None, "payoff"), dt[size], stride[size])]
            if trades.exercise == "american":
                # Exercise today is left to the caller. Coarse trees would all agree on it.
                rounding = 0.0 if widths is None else widths[size]
                rules.append(Rule("raise", 1, last - 1, "payoff", -np.inf, rounding=rounding))
            stencils = tuple([Stencil(each, weights[size]) for each in offsets])
            segment = Segment(last, stencils, drift[size], discount[size])
            runs = (on_clock(trades, segment) if trades.curves else segment,)
            nodes = origin[size if width > 1 else 0], stride[size]
            trees.plans.append(Plan(*nodes, runs, self.payoff, tuple(rules), roots, negligible))
        return trees


def binomial(setting: Setting) -> Binomial:
    trades, payoff = setting.trades, setting.payoff
    moneyness = cost = None
    if isinstance(payoff, Payoff):
        moneyness = _moneyness(trades, payoff) if setting.kinks and trades.assets == 1 else None
        cost = waiting_cost(trades, payoff, setting.scheme.near) if can_round(trades) else None
    return Binomial(**vars(setting), moneyness=moneyness, waiting_cost=cost)


@functools.lru_cache(maxsize=256)
def _column(sizes: tuple[float, ...]) -> Floats:
    return np.array(sizes)[:, None]


def _moneyness(trades: Trades, payoff: Payoff) -> Floats:
    level = np.abs((payoff.strike + payoff.shifts[:, 0]) / payoff.weights[:, 0])
    mean = np.log(trades.spot[:, 0] / level) + trades.log_drift[:, 0] * trades.maturity
    score = mean / (trades.vol[:, 0] * np.sqrt(trades.maturity))
    return np.fmax(np.fmin(score, _MOST_TILT), -_MOST_TILT)
