"""Sierag and Hanzon's replicating portfolio.

A step of the simplex tree has k + 1 outcomes, so k assets and cash can match the option in each.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats
from pascaline.backends import Task
from pascaline.backends.values import weighted_sum
from pascaline.errors import refuse_all
from pascaline.lattices import simplex
from pascaline.plan import Action, Plan, Rule
from pascaline.pricing.priced import Priced
from pascaline.trades.batch import Trades


def price_with_hedge(trades: Trades, steps: int) -> Task[Priced]:
    """The price, with `hedge_units` of each asset and the `hedge_cash` to hold for one step.

    The portfolio costs the price. Its dividends are reinvested.
    """
    if steps < 2:
        refuse_all(
            len(trades), "steps", "the hedge needs a tree after its first step; use 2 or more"
        )
    plan = simplex.plan(trades, steps)
    (segment,) = plan.segments
    moves = segment.drift[:, :, None] + plan.stride @ np.transpose(segment.stencils[0].offsets)
    *outcomes, whole = yield [*(_after(plan, move) for move in np.moveaxis(moves, 2, 0)), plan]
    # The outcomes weigh nothing, but their errors and cycles count.
    priced = Priced.of(weighted_sum([*((0.0, outcome) for outcome in outcomes), (1.0, whole)]))

    dt = trades.maturity[:, None] / steps
    growth = np.exp(moves + (trades.dividend_yield * dt)[:, :, None])
    values = np.stack([outcome.root for outcome in outcomes], axis=1)[:, None, :]
    # Where assets move as one, many portfolios replicate, and this takes the smallest.
    spread = np.nan_to_num(growth - growth.mean(axis=2, keepdims=True))
    spread[np.abs(spread) < 1e-14] = 0.0
    amounts = ((values - values[:, :, :1]) @ np.linalg.pinv(spread, 1e-9))[:, 0]
    priced.hedge_units = amounts / trades.spot
    if (futures := trades.market.futures) is not None:
        # A futures contract costs nothing to enter, and its gain is not reinvested.
        priced.hedge_units *= np.exp(futures * trades.rate[:, None] * dt)
        amounts = amounts * ~futures
    priced.hedge_cash = priced.price - amounts.sum(axis=1)
    return priced


def _after(plan: Plan, move: Floats) -> Plan:
    """What is left of a one-segment plan after its first step."""
    origin = plan.origin + move

    def later(rule: Action) -> Rule:
        """A barrier that was reached at the root stays reached."""
        assert isinstance(rule, Rule)
        region = tuple(
            replace(
                b, level=np.where(b.reached(slice(None), plan.origin), origin[:, b.asset], b.level)
            )
            for b in rule.region
        )
        until = None if rule.until is None else rule.until - 1
        return replace(rule, at=rule.at - 1, until=until, region=region)

    segment = replace(plan.segments[0], steps=plan.steps - 1)
    return replace(
        plan, origin=origin, segments=(segment,), actions=tuple(map(later, plan.actions))
    )
