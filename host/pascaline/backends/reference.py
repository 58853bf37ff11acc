"""The whole tree in plain float64 NumPy: slow, and short enough to check by eye.

This defines what a plan means. Every other backend is tested against it. It leaves out no node,
whatever the plan finds negligible.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.interface import Backend, Collect
from pascaline.backends.values import Values
from pascaline.plan import (
    TIE,
    Action,
    Blur,
    Drop,
    Formula,
    Numbers,
    Plan,
    Rule,
    Stencil,
    by_date,
    rounded,
)
from pascaline.smoothing import NEIGHBOURS, corrected, smoothed, step

#: Turns the values on one box of nodes, as (sets, *box), into those on the box before it in time.
Move = Callable[[Floats], Floats]
#: Picks one trade's number for one date.
Pick = Callable[[Numbers], float]


class ReferenceBackend(Backend):
    name = "reference"
    abilities = replace(CpuBackend.abilities, follows_negligible=False)

    def submit(self, plans: Sequence[Plan]) -> Collect:
        return lambda: [
            Values(np.array([_Tree(plan, row).roots() for row in range(len(plan))]))
            for plan in plans
        ]


class _Tree:
    """One trade. Forward from the roots, each step and action widens the box that it reads."""

    def __init__(self, plan: Plan, row: int) -> None:
        self.plan, self.row, self.stride = plan, row, plan.stride[row]
        self.low, self.shape = np.zeros(plan.dimensions, dtype=np.int64), np.array(plan.box)
        self.origin, self.discount = plan.origin[row], 0.0

    def roots(self) -> Floats:
        moves = []
        for level, after in enumerate([*self._steps(), None]):
            for action, pick in reversed(list(self._due(level))):
                is_rule = isinstance(action, Rule)
                moves.append(self._rule(action, pick) if is_rule else self._drop(action, pick))  # type: ignore[arg-type]
            if after:
                moves.append(self._step(*after))
        values = np.zeros((self.plan.sets, *self.shape))
        for move in reversed(moves):
            values = move(values)
        return values[-1]

    def _steps(self) -> Iterator[tuple[list[Stencil], Floats, float]]:
        def own(array: Floats, run: int, axes: int) -> Floats:
            return array[self.row] if array.ndim == axes else array[self.row, run % array.shape[1]]

        for segment in self.plan.segments:
            for run, count in enumerate(by_date(segment.steps, len(self.plan))[self.row]):
                stencils = [replace(s, weights=own(s.weights, run, 2)) for s in segment.stencils]
                each = stencils, own(segment.drift, run, 2), float(own(segment.discount, run, 1))
                yield from [each] * int(count)

    def _due(self, level: int) -> Iterator[tuple[Action, Pick]]:
        def own(numbers: Numbers) -> Floats:
            return by_date(numbers, len(self.plan))[self.row]

        for action in self.plan.actions:
            until = action.until if isinstance(action, Rule) else None
            within = (own(action.at) <= level) & (
                level <= own(action.at if until is None else until)
            )
            for date in np.flatnonzero(within)[:1].tolist():
                yield action, lambda numbers, date=date: own(numbers).take(date, mode="wrap")  # type: ignore[misc]

    def _nodes(self) -> Ints:
        return np.moveaxis(np.indices(tuple(self.shape)), 0, -1) + self.low

    def _step(self, stencils: list[Stencil], drift: Floats, discount: float) -> Move:
        self.shape = self.shape + sum(np.max(stencil.offsets, axis=0) for stencil in stencils)
        self.origin, self.discount = self.origin + drift, self.discount + discount

        def back(values: Floats) -> Floats:
            for stencil in stencils:
                shape = values.shape[1:] - np.max(stencil.offsets, axis=0)
                average = np.zeros((len(values), *shape))
                for offset, weight in zip(stencil.offsets, stencil.weights, strict=True):
                    children = (slice(o, o + n) for o, n in zip(offset, shape, strict=True))
                    average += weight * values[(slice(None), *children)]
                values = average
            return values * math.exp(-discount)

        return back

    def _drop(self, drop: Drop, pick: Pick) -> Move:
        assert drop.direction is not None
        nodes = self._nodes()
        price = np.exp(self.origin + nodes @ self.stride.T)[..., drop.asset]
        left = pick(drop.kept) * price - pick(drop.amount)
        fall = np.log(np.maximum(left, np.minimum(price, pick(drop.floor))) / price)
        places = nodes + fall[..., None] * drop.direction[self.row]
        first, axes = np.floor(places).astype(np.int64) - 1, tuple(range(len(self.shape)))
        low = self.low = first.min(axis=axes)
        self.shape = first.max(axis=axes) + 4 - low

        def back(values: Floats) -> Floats:
            read = np.zeros((len(values), *price.shape))
            for node in itertools.product(range(4), repeat=len(axes)):
                term = values[(slice(None), *np.moveaxis(first - low + node, -1, 0))]
                for x, own in zip(np.moveaxis(places - first, -1, 0), node, strict=True):
                    term = term * math.prod((x - k) / (own - k) for k in range(4) if k != own)
                read += term
            return read

        return back

    def _rule(self, rule: Rule, pick: Pick) -> Move:
        width, sign = pick(rule.width), -1 if rule.op == "lower" else 1
        kinked = width > 0 and rule.op in ("raise", "lower")
        self.low, self.shape = self.low - NEIGHBOURS * kinked, self.shape + 2 * NEIGHBOURS * kinked
        nodes, origin, rounding = self._nodes(), self.origin, pick(rule.rounding)
        rounding *= math.exp(self.discount)

        def back(values: Floats) -> Floats:
            log_prices, old = origin + nodes @ self.stride.T, values[rule.target]
            new = self._value(rule, pick, np.exp(log_prices), values) + np.zeros(old.shape)
            if rule.op == "add":
                new = old + new
            elif kinked:
                new = old + sign * corrected(sign * (new - old))
            elif rounding:
                new = rounded(old, new, rounding, pick(rule.variance))
            elif rule.op != "replace":
                new = sign * np.maximum(sign * old, sign * new)
            share = pick(rule.share) * self._within(rule, pick, log_prices)
            values = values.copy()
            values[rule.target] = np.where(share == 1, new, old + share * (new - old))
            return (
                values[(slice(None), *[slice(NEIGHBOURS, -NEIGHBOURS)] * old.ndim)]
                if kinked
                else values
            )

        return back

    def _value(self, rule: Rule, pick: Pick, prices: Floats, values: Floats) -> Floats | float:
        source, payoff, amount = rule.source, self.plan.payoff, pick(rule.amount)
        if source is None or isinstance(source, int):
            return amount if source is None else values[source] + amount
        if isinstance(source, Formula):
            return source(self.row, prices)
        if isinstance(payoff, Formula):
            return np.maximum(payoff(self.row, prices), amount)
        width = pick(rule.width) * (rule.op in ("add", "replace"))
        if widths := (source if isinstance(source, Blur) else width):
            return smoothed(payoff, self.row, prices, self.stride, amount, widths)
        sharp = payoff.gain if payoff.cash is None else payoff
        return np.maximum(sharp(self.row, prices), amount)

    def _within(self, rule: Rule, pick: Pick, log_prices: Floats) -> Floats | float:
        short: Floats | float = 1.0
        for bound in rule.region:
            past = bound.side * (log_prices[..., bound.asset] - pick(bound.level))
            width = pick(rule.width) * float(np.linalg.norm(self.stride[bound.asset]))
            short = short * (1 - (step(past, width) if width else past >= -TIE))
        return short if rule.inverted or not rule.region else 1 - short
