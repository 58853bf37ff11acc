"""European knock-ins by in-out parity, for a backend that holds only one set of values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.backends.values import Values, weighted_sum
from pascaline.plan import Action, Drop, Payoff, Plan, Rule, by_date


def without_knock_ins(plan: Plan) -> list[Plan]:
    """The plans whose values make this one's. With early exercise there are none but itself."""
    if plan.sets != 2:
        return [plan]
    rules, last = [each for each in plan.actions if isinstance(each, Rule)], plan.last_levels
    linear = (r.op == "replace" or not (last > by_date(r.at, len(plan)).T).any() for r in rules)
    if not all(linear):
        return [plan]

    # An option knocks in unless the same barriers, as knock-outs, would have let it live.
    # The real knock-outs pay their rebates either way, so those count once, in `active`.
    def of_set(number: int) -> list[Action]:
        return [each for each in plan.actions if isinstance(each, Drop) or each.target == number]

    active, waiting = of_set(0), of_set(1)
    (rebate,) = (each for each in rules if each.target == 1 and not each.region)
    barriers = [
        each if isinstance(each, Drop) else replace(each, target=0, source=None, amount=0.0)
        for each in waiting
        if each is not rebate
    ]
    plans = [replace(plan, actions=tuple(active)), replace(plan, actions=(active[0], *barriers))]
    if np.any(rebate.amount):
        nothing = np.zeros_like(plan.origin)
        cash = Payoff("sum", 1, nothing, nothing, -by_date(rebate.amount, len(plan))[:, 0])
        paid = Rule("replace", rebate.at, source="payoff")
        plans.append(replace(plan, payoff=cash, actions=(paid, *barriers)))
    return plans


def with_knock_ins(plan: Plan, parts: list[Values]) -> Values:
    """From the values of the plans that `without_knock_ins` gave."""
    if len(parts) == 1:
        return parts[0]
    never_negative = isinstance(plan.payoff, Payoff) and not plan.roots
    return weighted_sum(list(zip((1, -1, 1), parts, strict=False)), floor=never_negative)
