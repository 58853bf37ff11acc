"""What a tree may miss where two dates are closer together than its nodes can tell.

Finer trees may then agree with each other and still be wrong, so this is added to the estimate.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, across
from pascaline.lattices.actions import CASH_PAYOFFS
from pascaline.lattices.auto.timetable import Timetable
from pascaline.plan import Action, Rule, by_date
from pascaline.trades.batch import Trades

#: A tree sees what the price does in a gap once that has this variance in nodes. Smoothing, or a
#: second kind of edge, takes more.
_RESOLVED, _RESOLVED_WHEN_MIXED = 1.0, 4.0
#: An edge that is further from the spot than this many of the gap's deviations is not met in it.
_REACH = 6.0
#: Holding on is worth more than exercise by about half of the distance to the boundary, or less.
_SLOPE = 0.5
#: Gaps below this variance are dates that were moved apart only to give them a step.
_NONE = 1e-6


@dataclass(frozen=True)
class Unresolved:
    """Each array has a share of each trade's scale."""

    jumps: Floats
    kink: Floats  # the first one's, which matters only if the spot is near it

    def share(self, premium: Floats) -> Floats:
        """Given by what share the price is above the payoff."""
        return self.jumps + self.kink * (premium < _SLOPE * _REACH * self.kink)


@dataclass(frozen=True)
class Gaps:
    """Variances in the nodes of the tree of size one, (trades,)."""

    jumps: Floats  # the least between a jump and an edge before or after it
    kink: Floats  # from today to the first kink
    whole: Floats
    spacing: Floats  # the widest, in log price
    resolved: float

    def unresolved(self, size: float) -> Unresolved:
        gaps = np.array([self.jumps, self.kink])
        jumps, kink = np.where(size * gaps < self.resolved, gaps, 0.0)
        return Unresolved(np.sqrt(jumps / self.whole), np.sqrt(kink) * self.spacing)


def gaps_of(
    trades: Trades,
    actions: Sequence[Action],
    table: Timetable,
    variance: Floats,
    stride: Floats,
    mixed: bool,
) -> Gaps | None:
    """With the actions on their levels, and a step's `variance` in each run. None without dates."""
    rules = [each for each in actions if isinstance(each, Rule)]
    kinks = [each.at for each in rules if each.op in ("raise", "lower") and each.until is None]
    jumps = [each for each in rules if each.region]
    whole_lives = all(each.calendar is None for each in trades.barriers) and not mixed
    if not kinks and all(each.until is not None and whole_lives for each in jumps):
        return None
    totals, last = (variance * table.steps).cumsum(axis=1), table.ends[:, -1:]

    def variance_to(levels: Floats) -> Floats:
        rows = np.arange(len(last))[:, None]
        apart = rows * (last.max() + 1)  # keeps the rows apart in one sorted list
        runs = (table.ends + apart).ravel().searchsorted(levels + apart)
        return totals.ravel()[runs] - (table.ends.ravel()[runs] - levels) * variance.ravel()[runs]

    def least(gaps: Floats) -> Floats:
        return np.where(gaps > _NONE, gaps, np.inf).min(axis=1, initial=np.inf)

    spacings = np.sqrt(across(np.add, stride**2))
    digital = trades.payoff in CASH_PAYOFFS
    first_kink = np.fmin.reduce(np.hstack([*kinks, last]), axis=1)[:, None]
    shortest = np.full(len(last), np.inf)
    for rule in jumps:  # it meets its own jump on its next date, and a digital's at expiry
        edges = [
            each for each in (rule.at, rule.until, last if digital else None) if each is not None
        ]
        reached = variance_to(np.sort(np.fmin(np.hstack(edges), last), axis=1, kind="stable"))
        gaps = np.diff(reached, axis=1, prepend=0.0)
        for bound in rule.region:
            spot = np.log(trades.spot[:, bound.asset, None])
            away = np.fmin.reduce(np.abs(by_date(bound.level, len(last)) - spot), axis=1)
            near = reached > (away / spacings[:, bound.asset] / _REACH)[:, None] ** 2
            shortest = np.minimum(shortest, least(gaps * near))
    if jumps:
        places = [(each.asset, each.level) for each in trades.barriers]
        places += [(asset, trades.strike + 1e-300) for asset in range(trades.assets) if digital]
        for (asset, one), (other, two) in itertools.combinations(places, 2):
            if asset == other:  # so too for two jumps that are within a few nodes
                nodes = np.log(one / two) / spacings[:, asset]
                shortest = np.minimum(shortest, least((nodes[:, None] / 2) ** 2))
    resolved = _RESOLVED_WHEN_MIXED if mixed else _RESOLVED
    kink, whole = least(variance_to(first_kink)), totals[:, -1] + 1e-300
    return Gaps(shortest, kink, whole, across(np.maximum, spacings), resolved)
