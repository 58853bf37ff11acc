"""Dividends that move the whole level, and so need no interpolation.

A proportional dividend moves every node by the same log price, unless they must stay on a barrier.
Under the escrowed model the tree is that of the spot less its dividends' value. That value is one
more asset of the plan, with no variance, which the payoff adds back. Either move is a part of the
first step after the date.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.plan import Blur, Drop, Formula, Payoff, Plan, Rule, Segment, Stencil, by_date
from pascaline.smoothing import smoothed

#: What stands for no dividends at all, as a share of the spot, since a plan's prices are in logs.
_NOTHING = 1e-9


def with_moving_drops(plan: Plan, spot: Floats, escrowed: bool) -> Plan:
    """From a plan of one segment, in which a run starts on each drop."""
    (segment,), drops = plan.segments, [each for each in plan.actions if isinstance(each, Drop)]
    steps = np.asarray(segment.steps)
    starts, first = steps.cumsum(axis=1) - steps, np.minimum(steps, 1)
    falls, amounts = np.zeros((2, *segment.drift.shape))
    for drop in drops:
        on = (starts[:, :, None] == np.asarray(drop.at)[:, None]) & (steps > 0)[:, :, None]
        falls[:, :, drop.asset] = (on * np.log(drop.kept)[:, None]).sum(axis=2)
        amounts[:, :, drop.asset] = (on * np.asarray(drop.amount)[:, None]).sum(axis=2)
    drift = segment.drift
    plan = replace(plan, actions=tuple(each for each in plan.actions if isinstance(each, Rule)))
    if escrowed:
        # In today's money, what is still to be paid as each run starts, and after the last.
        discounts = (steps * segment.discount).cumsum(axis=1) - steps * segment.discount
        ahead = (amounts * np.exp(-discounts)[:, :, None])[:, ::-1].cumsum(axis=1)[:, ::-1]
        paying = np.flatnonzero(ahead[:, 0].any(axis=0)).astype(np.int64)
        ahead = np.concatenate([ahead, 0 * ahead[:, :1]], axis=1)
        logs = np.log(ahead + _NOTHING * spot[:, None])[:, :, paying]
        falls = np.concatenate([falls, np.diff(logs, axis=1)], axis=2)
        drift = np.concatenate([drift, segment.discount[:, :, None] + 0 * logs[:, 1:]], axis=2)
        plan = replace(
            _adding_back(plan, paying),
            origin=np.hstack([plan.origin + np.log1p(-ahead[:, 0] / spot), logs[:, 0]]),
            stride=np.pad(plan.stride, ((0, 0), (0, len(paying)), (0, 0))),
        )

    def in_turn(one: Floats, rest: Floats) -> Floats:
        return np.stack([one, rest], axis=2).reshape(len(plan), -1, *one.shape[2:])

    stencils = (Stencil(each.offsets, each.weights.repeat(2, axis=1)) for each in segment.stencils)
    steps, drift = in_turn(first, steps - first), in_turn(drift + falls, drift)
    split = Segment(steps, tuple(stencils), drift, segment.discount.repeat(2, axis=1))
    return replace(plan, segments=(split,))


def _adding_back(plan: Plan, paying: Ints) -> Plan:
    """With a payoff in which each of `paying` has its dividends after the assets."""
    payoff, assets = plan.payoff, plan.assets
    last, *rules = plan.actions
    assert isinstance(last, Rule)
    rows, source = np.arange(len(plan), dtype=float), last.source
    if isinstance(payoff, Payoff) and payoff.combine == "sum":
        more = ((0, 0), (0, len(paying)))
        if isinstance(source, Blur):
            last = replace(last, source=replace(source, kinks=np.pad(source.kinks, more)))
        weights = np.hstack([payoff.weights, payoff.weights[:, paying]])
        added = replace(payoff, weights=weights, shifts=np.pad(payoff.shifts, more))
        return replace(plan, payoff=added, actions=(last, *rules))

    def exercised(row: Floats, prices: Floats) -> Floats:
        whole = prices[..., :assets].copy()
        whole[..., paying] += prices[..., assets:]
        return payoff(int(row), whole)

    def at_expiry(number: Floats, prices: Floats) -> Floats:
        row, prices = int(number), prices[..., :assets]
        if isinstance(source, Formula):
            return source(row, prices)
        assert isinstance(payoff, Payoff)
        widths = source if isinstance(source, Blur) else by_date(last.width, len(rows))[row, 0]
        return smoothed(payoff, row, prices, plan.stride[row], 0.0, widths)

    actions = (replace(last, source=Formula(at_expiry, rows), width=0.0), *rules)
    return replace(plan, payoff=Formula(exercised, rows), actions=actions)
