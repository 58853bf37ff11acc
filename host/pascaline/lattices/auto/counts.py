"""How many steps a trade's first tree takes, and how they are shared among its intervals."""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, across, any_of
from pascaline.lattices.auto.axes import drift_steps, first_step_range, is_digital
from pascaline.lattices.auto.pins import Pins
from pascaline.lattices.auto.shape import FIXED_PARTS
from pascaline.lattices.auto.time_grid import EXERCISE, TimeGrid
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import INSTANT

#: Giving every interval the same steps may multiply them by this much.
_MOST_EVENED = 4.0


def first_steps(
    trades: Trades,
    axes: int,
    pins: Pins | None,
    times: TimeGrid,
    variance: Floats,
    drift: Floats,
    steps: int | None,
) -> Floats | int:
    """The steps of the tree of size one: enough that it behaves as finer ones do."""
    needed = across(np.maximum, pins.steps) if pins else None
    if steps is not None:
        return steps if needed is None else np.maximum(steps, needed * FIXED_PARTS[0])
    (usual, most), wanted = first_step_range(axes), 2 * variance
    if trades.exercise == "american":
        layer = drift_steps(trades)
        # An asset with next to no volatility has no boundary layer worth resolving.
        layer = across(np.maximum, layer * (layer < 64 * most))
        wanted = np.maximum(wanted, np.maximum(1.9 * usual * drift, layer))
    if times.shortest is not None:
        wanted = np.maximum(wanted, 0.5 / times.shortest)
    if needed is None and not any_of(wanted > usual):
        return usual
    wanted = np.maximum(np.minimum(wanted, most), usual if needed is None else needed)
    # Powers of two, so that a book falls into few groups.
    return usual * 2 ** np.ceil(np.log2(np.maximum(wanted / usual, 1.0)))


def _unit(pins: Pins | None, steps: int | None) -> Ints | int:
    """A corridor's sizes are squares of halves, so its steps come in fours."""
    return np.where(pins.gap.any(axis=1, keepdims=True), 4, 1) if pins and steps is None else 1


def interval_keys(
    trades: Trades, pins: Pins | None, times: TimeGrid, total: Floats | int, steps: int | None
) -> list[Floats]:
    """The events, each interval's steps, whether every step is equally long, and any rules."""
    shares, rules = (
        times.shares,
        () if times.rules is None else times.rules.reshape(len(times.rules), -1).T,
    )
    unit = _unit(pins, steps)
    counts = (
        np.ceil(times.effort * np.reshape(total, (-1, 1)) / unit - 1e-6) * unit * (shares > INSTANT)
    )
    if steps is None and any_of(evened := _bears_short_steps(trades, times)):
        counts = np.where(evened[:, None], _evened(counts / unit) * unit, counts)
    each = np.where(shares > 0, shares / np.maximum(counts, 1), np.inf)
    even = np.abs(each.min(axis=1) * counts.sum(axis=1) - 1) < INSTANT
    return [*times.events.T, *counts.T, even, *rules]


def is_plain_share(trades: Trades) -> bool:
    """One asset with dividends, and a payoff whose only flaw is a kink."""
    rough = trades.barriers or is_digital(trades) or callable(trades.payoff)
    return bool(trades.dividends) and trades.assets == 1 and not rough


def _bears_short_steps(trades: Trades, times: TimeGrid) -> Bools:
    """The trades on one asset whose shape `adds_blur`, which then does not shrink with a step."""
    if trades.curves:
        return np.full(len(trades), trades.assets == 1)
    return np.asarray((times.events > EXERCISE).any(axis=1) & is_plain_share(trades))


def _evened(counts: Floats) -> Floats:
    """The same round number of steps in every interval, unless that would take too many.

    Dividends and a curve's bends fall differently in each trade's life, so a book would otherwise
    need a shape for nearly every trade. With one axis, a shape costs more than the added steps.
    """
    most = counts.max(axis=1, keepdims=True)
    grain = 2 ** np.maximum(np.floor(np.log2(most)) - 1, 0)
    same = np.ceil(most / grain) * grain * (counts > 0)
    return np.where((same.sum(axis=1) <= _MOST_EVENED * counts.sum(axis=1))[:, None], same, counts)
