"""The whole tree in plain float64 NumPy: slow, and short enough to check by eye.

This defines what a plan means. Every other backend is tested against it. It leaves out no node,
whatever the plan finds negligible.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.interface import Backend, Collect
from pascaline.backends.reference_smoothing import blurred, smoothed
from pascaline.backends.reference_table import tabled
from pascaline.backends.values import Values
from pascaline.plan import Blur, Payoff, Plan, Segment, Smoothing, Table


class ReferenceBackend(Backend):
    name = "reference"
    abilities = replace(CpuBackend.abilities, follows_negligible=False)

    def submit(self, plans: Sequence[Plan]) -> Collect:
        return lambda: [
            Values(np.array([backward_induction(plan, row) for row in range(len(plan))]))
            for plan in plans
        ]


def backward_induction(plan: Plan, row: int) -> Floats:
    """One trade's values on the box of roots."""
    if plan.counts is not None:
        own = zip(plan.segments, plan.counts[row], strict=True)
        plan = replace(plan, segments=tuple(replace(each, steps=int(n)) for each, n in own))
    steps = [segment for segment in plan.segments for _ in range(segment.steps)]
    shape = np.array(plan.box)
    for step in steps:
        shape += sum(np.max(stencil.offsets, axis=0) for stencil in step.stencils)
    origins = np.cumsum([plan.origin[row]] + [step.drift[row] for step in steps], axis=0)

    # `active` is the option's value once it has knocked in, `waiting` its value before that.
    active = np.zeros(shape)
    waiting = np.full(shape, plan.knock_ins[0].rebate[row]) if plan.knock_ins else active
    for level in reversed(range(len(steps) + 1)):
        if level < len(steps):
            active = _step_back(active, steps[level], row)
            waiting = _step_back(waiting, steps[level], row) if plan.knock_ins else active
        nodes = np.moveaxis(np.indices(active.shape), 0, -1)
        log_prices = origins[level] + nodes @ plan.stride[row].T
        if level == len(steps):
            active = last_level(plan, row, log_prices)
        else:
            active = _settled(plan, row, level, log_prices, active)
        for barrier in plan.knock_ins:
            if barrier.is_watched(level):
                waiting = np.where(barrier.reached(row, log_prices), active, waiting)
        waiting = _knocked_out(plan, row, level, log_prices, waiting)
    values = waiting if plan.knock_ins else active
    if plan.sizes is None:
        return values
    return values * (np.moveaxis(np.indices(plan.box), 0, -1) < plan.sizes[row]).all(axis=-1)


def last_level(plan: Plan, row: int, log_prices: Floats) -> Floats:
    """One trade's values at nodes of the last level, once any knock-in has happened."""
    prices, terminal = np.exp(log_prices), plan.terminal
    if isinstance(terminal, Smoothing):
        assert isinstance(plan.payoff, Payoff)
        values = smoothed(plan.payoff, terminal, row, prices)
    elif isinstance(terminal, Blur):
        assert isinstance(plan.payoff, Payoff)
        values = blurred(plan.payoff, terminal, row, prices)
    elif isinstance(terminal, Table):
        values = tabled(plan.payoff, terminal, row, prices)
    else:
        values = (terminal or plan.payoff)(row, prices) + np.zeros(prices.shape[:-1])
    return _settled(plan, row, plan.steps, log_prices, values)


def _settled(plan: Plan, row: int, level: int, log_prices: Floats, values: Floats) -> Floats:
    """A level after its exercise and its knock-outs."""
    if plan.exercise_on_barriers:
        values = _knocked_out(plan, row, level, log_prices, values)
    if plan.exercise[row, level]:
        values = _exercised(plan, row, level, np.exp(log_prices), values)
    if not plan.exercise_on_barriers:
        values = _knocked_out(plan, row, level, log_prices, values)
    return values


def _exercised(plan: Plan, row: int, level: int, prices: Floats, values: Floats) -> Floats:
    width = np.broadcast_to(plan.rounding, len(plan))[row]
    if not width:
        return np.maximum(values, plan.payoff(row, prices))
    assert isinstance(plan.payoff, Payoff)
    for segment in plan.segments:
        width *= np.exp(min(level, segment.steps) * segment.discount[row])
        level -= min(level, segment.steps)
    gain = plan.payoff.gain(row, prices)
    lead = np.clip((values - gain) / width, -0.5, 1.0)
    return np.maximum(values, gain + width * (np.sqrt(2 * lead + 2) - 1) ** 2)


def _knocked_out(plan: Plan, row: int, level: int, log_prices: Floats, values: Floats) -> Floats:
    for barrier in plan.knock_outs:
        if barrier.is_watched(level):
            values = np.where(barrier.reached(row, log_prices), barrier.rebate[row], values)
    return values


def _step_back(values: Floats, step: Segment, row: int) -> Floats:
    for stencil in step.stencils:
        shape = values.shape - np.max(stencil.offsets, axis=0)
        average = np.zeros(shape)
        for offset, weight in zip(stencil.offsets, stencil.weights[row], strict=True):
            children = tuple(slice(o, o + n) for o, n in zip(offset, shape, strict=True))
            average += weight * values[children]
        values = average
    return np.asarray(values * np.exp(-step.discount[row]))
