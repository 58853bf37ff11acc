"""Dividends that leave the tree recombining: proportional ones, and escrowed ones.

Each is a step of no length with one branch. A proportional dividend moves every node by the same
log price. Under the escrowed model the tree is that of the spot less its dividends' value. That
value is one more asset of the plan, with no variance, which the payoff adds back.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.backends.reference import last_level
from pascaline.lattices.auto.grid import Grid
from pascaline.plan import (
    Barrier,
    Blur,
    Formula,
    Payoff,
    Plan,
    Segment,
    Smoothing,
    Stencil,
    Terminal,
)

#: What stands for no dividends at all, as a share of the spot, since a plan's prices are in logs.
_NOTHING = 1e-9


def with_drops(grid: Grid, plan: Plan, ends: tuple[int, ...]) -> Plan:
    """From a plan that has one segment for each interval, and events at the levels `ends`."""
    events, count = grid.shape.facts.events, len(plan)
    paid = [event for event, kind in enumerate(events) if kind >= 0]
    stay = (Stencil(((0,) * plan.dimensions,), np.ones((count, 1))),)
    segments, amounts = list(plan.segments), np.zeros((len(plan.segments), count, plan.assets))
    for event in reversed(paid):
        own = np.arange(plan.assets) == events[event]
        amount, fraction = grid.drops[:, event].T[:, :, None] * own
        segments.insert(event + 1, Segment(1, stay, np.log1p(-fraction), np.zeros(count)))
        amounts = np.insert(amounts, event + 1, amount, axis=0)
    levels = np.sort([*range(plan.steps + 1), *(ends[event] for event in paid)])
    plan = on_levels(plan, levels, segments=tuple(segments))
    return _escrowed(plan, grid.trades.spot, amounts) if grid.trades.market.escrowed else plan


def on_levels(plan: Plan, levels: slice | Ints, **changes: Any) -> Plan:
    """With the exercise and barrier flags of these of its levels, and any other changes."""

    def cut(barrier: Barrier) -> Barrier:
        if not barrier.watched:
            return barrier
        return replace(barrier, watched=np.frombuffer(barrier.watched, bool)[levels].tobytes())

    return replace(
        plan,
        exercise=plan.exercise[:, levels],
        knock_outs=tuple(map(cut, plan.knock_outs)),
        knock_ins=tuple(map(cut, plan.knock_ins)),
        **changes,
    )


def _escrowed(plan: Plan, spot: Floats, amounts: Floats) -> Plan:
    """`amounts` is what each segment pays out, (segments, trades, assets)."""
    discounts = np.cumsum([each.steps * each.discount for each in plan.segments], axis=0)
    paying = np.flatnonzero(amounts.any(axis=(0, 1))).astype(np.int64)
    # In today's money, what is still to be paid as each segment starts, and after the last.
    ahead = np.cumsum((amounts * np.exp(-discounts)[:, :, None])[::-1], axis=0)[::-1]
    logs = np.log(np.concatenate([ahead, 0 * ahead[:1]]) + _NOTHING * spot)[:, :, paying]
    segments = tuple(
        replace(each, drift=np.hstack([each.drift, each.discount[:, None] + drop]))
        for each, drop in zip(plan.segments, np.diff(logs, axis=0), strict=True)
    )
    payoff, terminal = _adding_back(plan, paying)
    return replace(
        plan,
        origin=np.hstack([plan.origin + np.log1p(-ahead[0] / spot), logs[0]]),
        stride=np.pad(plan.stride, ((0, 0), (0, len(paying)), (0, 0))),
        segments=segments,
        payoff=payoff,
        terminal=terminal,
    )


def _adding_back(plan: Plan, paying: Ints) -> tuple[Payoff | Formula, Terminal | None]:
    """The payoff and the last level, where each of `paying` has its dividends after the assets."""
    payoff, terminal, assets = plan.payoff, plan.terminal, plan.assets

    def padded(array: Floats) -> Floats:
        return np.pad(array, [(0, 0)] + [(0, len(paying))] * (array.ndim - 1))

    if isinstance(payoff, Payoff) and payoff.combine == "sum":
        weights = np.hstack([payoff.weights, payoff.weights[:, paying]])
        if isinstance(terminal, Blur):
            terminal = replace(terminal, kinks=padded(terminal.kinks))
        elif isinstance(terminal, Smoothing):
            terminal = Smoothing(
                padded(terminal.covariance), padded(terminal.growth), terminal.discount
            )
        return replace(payoff, weights=weights, shifts=padded(payoff.shifts)), terminal

    def exercised(row: Floats, prices: Floats) -> Floats:
        whole = prices[..., :assets].copy()
        whole[..., paying] += prices[..., assets:]
        return payoff(int(row), whole)

    def last(row: Floats, prices: Floats) -> Floats:
        return last_level(plan, int(row), np.log(prices[..., :assets]))

    rows = np.arange(len(plan), dtype=float)
    return Formula(exercised, rows), Formula(last, rows)
