"""Trees for trades with dates or barriers, whose steps can be of any length.

Each axis moves up, moves down or stays. A shorter step keeps the spacing and moves less often.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pascaline.arrays import Floats, across, any_of, changed
from pascaline.lattices.actions import NUDGE, actions_of, bound_of, knocks
from pascaline.lattices.auto.axes import Axes
from pascaline.lattices.auto.escrow import with_moving_drops
from pascaline.lattices.auto.exercise import can_round, waiting_costs
from pascaline.lattices.auto.gaps import Gaps, gaps_of
from pascaline.lattices.auto.grid import Grid, Setting, Trees, clips
from pascaline.lattices.auto.pins import PINNED_NODES, Pins
from pascaline.lattices.auto.ridges import triangle
from pascaline.lattices.auto.strays import partly
from pascaline.lattices.auto.timetable import Timetable, timetable_of
from pascaline.lattices.auto.walks import (
    MOVING,
    Walks,
    covariance_of,
    growth_of,
    jumps_of,
    missed_share,
    walks_of,
)
from pascaline.plan import (
    Action,
    Drop,
    Numbers,
    Payoff,
    Plan,
    Rule,
    Segment,
    by_date,
)
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT, Forwards, forwards_at

#: A dividend cannot take more than the asset is worth: it leaves at least this share of the spot.
_LEAST_LEFT = 1e-8
#: An exercise boundary gains more from closer nodes than from the normal law's fourth moment.
_MOVING_TO_ROUND = 0.5
#: Steps in which the nodes that a smoothed kink leaves below the payoff rise above it again.
_SETTLING = 3


@dataclass(frozen=True)
class Trinomial(Grid):
    timetable: Timetable
    forwards: Forwards  # by run
    actions: tuple[Action, ...]  # on the levels of the tree of size one
    jumps: Floats  # (trades, axes): its spacing, in deviations of an average year
    walks: Walks
    pins: Pins | None
    waiting: Floats | None  # (trades, runs): what it costs an American a year; NaN if it never does
    moving_drops: bool  # its dividends move whole levels
    smooths: bool  # the dates' kinks and jumps are smoothed
    gaps: Gaps | None

    def cost(self) -> tuple[Floats, Floats, int, float]:
        assets, named = self.trades.assets, isinstance(self.payoff, Payoff) and self.payoff.combine
        function = not named or (self.trades.market.escrowed and named != "sum")
        sets = 1 + max(each.target for each in self.actions if isinstance(each, Rule))
        taps = 3 * len(self.walks.free) + 2 * len(self.walks.directions)
        node = sets * (0.25 if assets == 1 else 0.4 * taps)
        if function and self.trades.exercise == "american" and assets == 1:
            node += 30  # a call to Python for so few nodes
        dates = np.full(len(self), (2000.0 if function else 20.0) * assets)
        for action in self.actions[1:]:
            if isinstance(action, Rule) and action.until is not None:
                node += (20 if function and action.source == "payoff" else 0.3) * assets
            else:
                each = 4.0**assets * sets + 10 if isinstance(action, Drop) else 2.0 * assets
                dates += np.isfinite(action.at).sum(axis=1) * (each + 20 * assets * function)
        return self.timetable.ends[:, -1], dates, 3, node

    def trees(self, sizes: tuple[float, ...], negligible: Numbers, width: int = 1) -> Trees:
        table, axes, pinned = self.timetable, self.axes, self.axes.pinned
        scales = np.array(sizes)[:, None]
        strides = axes.moves * (self.jumps / np.sqrt(scales)[..., None])[:, :, None]
        origins, roots = np.log(self.trades.spot) + 0 * strides[..., 0], ()
        trees = Trees([], scales * table.ends[:, -1], origins, strides)
        trees.missed = missing = np.zeros(trees.steps.shape)
        if width > 1 or pinned:
            trees.position = self.around_spot(len(sizes), width)
            roots = (PINNED_NODES,) * len(pinned) + (width,) * (self.jumps.shape[1] - len(pinned))
            if self.pins:
                spacing = self._spacing() / np.sqrt(scales)[..., None]
                trees.position[..., : len(pinned)] = self.pins.position(spacing)
            origins = trees.origin = origins - across(np.add, strides * trees.position[:, :, None])
        if self.waiting is not None:
            trees.rounding = np.nan_to_num(self.waiting[:, 0]) * table.dt[:, 0] / scales
            trees.variance = np.clip(self.walks.variance[:, 0], 1e-9, 1.0)
        if self.gaps:
            trees.unresolved = self.gaps.unresolved(sizes[-1])

        floors = self._floors(negligible)
        for number, (size, origin, stride) in enumerate(zip(sizes, origins, strides, strict=True)):
            segment, missed = self._steps(size, stride)
            if any_of(missed):
                missing[number] += missed_share(missed, self.walks, table.steps)
            actions = [self._action(each, size, origin, stride, floors) for each in self.actions]
            actions[1:1] = self._overshoots(size, stride) + self._strays(actions, size, origin)
            plan = Plan(origin, stride, (segment,), self.payoff, tuple(actions), roots, negligible)
            if self.moving_drops:
                plan = with_moving_drops(plan, self.trades.spot, self.trades.market.escrowed)
            trees.plans.append(plan)
        return trees

    def _spacing(self) -> Floats:
        """The pinned axes' spacing in log price."""
        pinned = self.axes.pinned
        return self.jumps[:, : len(pinned)] * self.axes.frame.vol[:, pinned]

    def _steps(self, size: float, stride: Floats) -> tuple[Segment, Floats]:
        """The drift makes each forward exact, except where it must keep the nodes on a barrier."""
        stencils, missed = self.walks.stencils(size)
        dt, pinned = self.timetable.dt / size, list(self.axes.pinned)
        drift = self.forwards.carry * dt[..., None]
        for stencil in stencils if len(pinned) < self.trades.assets else ():
            drift -= growth_of(stencil, stride)
        if pinned:
            staying = np.array(stencils[0].offsets[len(self.walks.directions)][: len(pinned)])
            base = drift[..., ridges.base, None] if (ridges := self.axes.ridges) else 0.0
            drift[..., pinned] = base - (staying * self._spacing() / np.sqrt(size))[:, None]
        steps, discount = self.timetable.steps * size, self.forwards.rate * dt
        return Segment(steps, tuple(stencils), drift, discount), missed

    def _action(
        self, action: Action, size: float, origin: Floats, stride: Floats, floors: Floats | None
    ) -> Action:
        at = action.at * size
        if isinstance(action, Drop):
            assert floors is not None
            inverse = 1 / stride if stride.shape[1:] == (1, 1) else np.linalg.inv(stride)
            floor, direction = floors[:, action.asset], inverse[:, :, action.asset]
            return changed(action, at=at, floor=floor, direction=direction)
        if action.until is not None:
            rule = changed(action, at=at, until=action.until * size)
            return self._exercise(rule, size) if rule.op == "raise" and not rule.region else rule
        if action.op == "replace" and action.source == "payoff" and not action.region:
            dt = across(np.maximum, self.timetable.dt) / size
            return self.last_level(changed(action, at=at), dt, stride)
        sharp = clips(self.trades, self.abilities) if action.region else action.op == "replace"
        if sharp or not self.smooths:
            return changed(action, at=at)
        width = self.smoothing(stride, bool(action.region))
        if action.op in ("add", "replace") and self.pins and action.region:
            width = np.where(self._is_midway(action, origin, size), 0.0, by_date(width, len(self)))
        return changed(action, at=at, width=width)

    def _exercise(self, rule: Rule, size: float) -> Rule:
        """Exercise today is left to the caller. Coarse trees would all agree on it."""
        table, ends = self.timetable, self.timetable.ends * size
        assert rule.until is not None and self.waiting is not None
        # The accelerator can let a holder exercise on a knock-out only on a level of exercise.
        last = rule.until - (self.abilities.smooths or not self.trades.barriers)
        # A step's rule is on the level that it leads back to. That of a drop has one of its own.
        first = ends - table.steps * size + self.moving_drops
        first = np.maximum(np.maximum(rule.at, 1), first) + 0 * self.waiting
        settling = _SETTLING * bool(self.gaps and not self.trades.barriers)
        early = (ends < ends[:, -1:]) * (1 + settling)
        rule = changed(rule, at=first, until=np.minimum(last, ends - early))
        if not self.scheme.rounded:
            return rule
        variance = np.clip(self.walks.variance, 1e-9, 1.0)
        return changed(rule, rounding=self.waiting * table.dt / size, variance=variance)

    def _is_midway(self, rule: Rule, origin: Floats, size: float) -> Any:
        midway, gaps = np.ones((len(self), 1), dtype=bool), self._spacing() / np.sqrt(size)
        for bound in rule.region:
            if bound.asset not in self.axes.pinned or self.axes.ridges:
                return False
            away = by_date(bound.level, len(self)) - origin[:, bound.asset, None]
            place = away / gaps[:, self.axes.pinned.index(bound.asset), None]
            midway = midway & (np.abs(place % 1 - 0.5) < 1e-6)
        return midway

    def _overshoots(self, size: float, stride: Floats) -> list[Rule]:
        """What a barrier that stands for dates still owes at expiry. See `monitoring.py`."""
        rules: list[Rule] = []
        waiting = any(barrier.knock == "in" for barrier in self.trades.barriers)
        last = self.timetable.ends[:, -1] * size
        for barrier in self.trades.barriers:
            if barrier.period is not None:
                bound, gap = bound_of(barrier), across(np.maximum, np.abs(stride[:, barrier.asset]))
                share = self.trades.vol[:, barrier.asset] ** 2 * barrier.period / (8 * gap**2)
                inside = changed(bound, level=bound.level - bound.side * gap)
                look = Rule("replace", last, region=(inside,), share=share)
                rules += knocks(barrier, look, waiting)
        return rules

    def _strays(self, actions: list[Action], size: float, origin: Floats) -> list[Rule]:
        if not (self.pins and any_of(self.pins.stray) and self.scheme.name == "mixed"):
            return []
        rules, table = [], self.timetable
        for rule in reversed(actions):
            if isinstance(rule, Drop):  # the barriers before it are the same again
                break
            if rule.until is not None and rule.region:
                asset = rule.region[0].asset
                spacing = self._spacing()[:, [self.axes.pinned.index(asset)]]
                variance = self.forwards.vol[..., asset] ** 2 * table.dt / spacing**2
                nodes = origin[:, [asset]], spacing / np.sqrt(size)
                rules.append(partly(rule, *nodes, variance, table.ends * size))
        return rules

    def _floors(self, negligible: Numbers) -> Floats | None:
        """The prices below which no drop need take the assets, as paths there are too rare.

        They set how far down the window goes.
        """
        drops = [each for each in self.actions if isinstance(each, Drop)]
        if not drops:
            return None
        trades, paid = self.trades, np.zeros(self.trades.spot.shape)
        for drop in drops:
            paid[:, drop.asset] = np.where(np.isnan(drop.at), 0.0, drop.amount).sum(axis=1)
        deviation = trades.vol * np.sqrt(trades.maturity)[:, None] + 1e-300
        middle = np.log(trades.spot) + np.minimum(trades.log_drift, 0) * trades.maturity[:, None]
        for drop in drops:
            middle[:, drop.asset] += np.log(np.where(np.isnan(drop.at), 1.0, drop.kept)).sum(axis=1)
        # Holding back a path that ends below twice its dividends costs at most the floor itself.
        score = np.maximum((middle - np.log(2 * paid + 1e-300)) / deviation, 0.0)
        rarity = np.exp(np.minimum(score**2 / 2, 99))
        affordable = by_date(negligible, len(self)) * trades.spot * rarity
        least = max(_LEAST_LEFT, 10 * self.abilities.noise) * trades.spot  # fixed point has no less
        return np.maximum(np.minimum(paid, affordable), least)


def trinomial(setting: Setting, pins: Pins | None, smooths: bool) -> Trinomial:
    scheme, trades, axes = setting.scheme, setting.trades, setting.axes
    moving = _moves_whole_levels(trades, axes)
    actions = actions_of(_before_expiry(trades) if moving else trades)
    ends_runs = moving or trades.exercise == "american"
    breaks = [np.asarray(each.at) for each in actions if isinstance(each, Drop) and ends_runs]
    table, actions = timetable_of(trades, actions, setting.first_steps, breaks)
    forwards = forwards_at(trades.market, table.middles)
    covariance = covariance_of(trades, axes, forwards)
    jumps = jumps_of(axes, covariance, table, _MOVING_TO_ROUND if scheme.rounded else MOVING)
    if pins:
        _fit_pins(jumps, axes, pins, table, scheme.series.sizes[0])
    walks, waiting = walks_of(axes, covariance, forwards, jumps, table.dt), None
    if trades.exercise == "american":
        waiting = np.zeros(table.dt.shape)
        if can_round(trades) and isinstance(setting.payoff, Payoff):
            ends = table.middles + table.dt * table.steps / 2
            waiting = waiting_costs(trades, setting.payoff, forwards, table.middles, ends)
    stride, mixed = axes.moves * jumps[:, None], scheme.name == "mixed"
    gaps = gaps_of(trades, actions, table, walks.variance, stride, mixed)
    return Trinomial(
        **vars(setting), timetable=table, forwards=forwards, actions=tuple(actions), jumps=jumps,
        walks=walks, pins=pins, waiting=waiting, moving_drops=moving, smooths=smooths, gaps=gaps,
    )  # fmt: skip


def _moves_whole_levels(trades: Trades, axes: Axes) -> bool:
    """A pinned axis must keep its nodes on their barrier, so no drop can move them."""
    paying = {each.asset for each in trades.dividends}
    if not paying or axes.ridges or paying & {*axes.pinned}:
        return False
    return trades.market.escrowed or not any(any_of(each.amount) for each in trades.dividends)


def _before_expiry(trades: Trades) -> Trades:
    """With any dividend at expiry just before it, so that a step follows."""
    slack = NUDGE * INSTANT * trades.maturity
    latest = trades.maturity - slack
    dividends = (
        changed(each, time=np.where(np.abs(each.time - trades.maturity) < slack, latest, each.time))
        for each in trades.dividends
    )
    return trades.with_market(dividends=tuple(dividends))


def _fit_pins(jumps: Floats, axes: Axes, pins: Pins, table: Timetable, first_size: float) -> None:
    """Change the pinned axes' spacing, so that their nodes fall on every ridge or barrier."""
    pinned, vol = len(axes.pinned), axes.frame.vol[:, axes.pinned]
    if axes.ridges and pinned > 1:
        spacing = triangle(axes.frame, axes.pinned)[2] * np.sqrt(across(np.maximum, table.dt))
        jumps[:, :pinned] = spacing[:, None] / vol
    gap, fine = pins.gap / vol, jumps[:, :pinned]
    # A whole number at size one is whole at every square size.
    spacings = np.maximum(np.floor(gap / fine + 0.15), 1.0)
    jumps[:, :pinned] = np.where(gap > 0, gap / spacings, fine)
