"""Seeded plans that use everything a plan can say, with no lattice behind them."""

from dataclasses import replace

import numpy as np

from pascaline.plan import Blur, Bound, Drop, Formula, Payoff, Plan, Rule, Segment, Stencil

COMBINES = ["sum", "max", "min", "geometric", "abs", "norm"]
MOST_STEPS = {1: 300, 2: 40, 3: 7, 4: 3}


def random_plan(seed, formulas=True, rows=2, shape=None):
    rng = np.random.default_rng(seed)
    dimensions, assets = int(rng.choice([1, 1, 2, 2, 3, 4])), int(rng.choice([1, 1, 2, 3, 4]))
    dimensions, assets = shape or (dimensions, assets)
    segments = tuple(_segment(rng, rows, assets, dimensions) for _ in range(rng.integers(1, 4)))
    steps = sum(segment.steps for segment in segments)
    size = rng.choice([0.1, 0.5, 3.0]) / np.sqrt(steps + 1)
    stride = rng.normal(0, size, (rows, assets, dimensions))
    for segment in segments:
        mean = sum(s.weights @ np.array(s.offsets, dtype=float) for s in segment.stencils)
        segment.drift[:] = rng.normal(0, size**2, (rows, assets))
        segment.drift[:] -= (stride @ mean[:, :, None])[:, :, 0]

    def barriers(**terms):
        sides = rng.choice([-1, 1], rng.choice([0, 0, 0, 1, 2])).tolist()
        levels = (np.log(100) + side * rng.uniform(-0.02, 0.6, rows) for side in sides)
        bounds = [
            Bound(int(rng.integers(assets)), *each) for each in zip(sides, levels, strict=True)
        ]
        return [Rule("replace", 0, steps, region=(bound,), **terms) for bound in bounds]

    def formula():
        return Formula(
            lambda p, prices: prices.max(axis=-1) - p[0], rng.uniform(80, 120, (rows, 1))
        )

    last = formula() if formulas and rng.random() < 0.1 else "payoff"
    actions = [Rule("replace", steps, source=last)]
    if share := rng.choice([0, 0.1, 0.9, 1]):
        levels = some_levels(rng, rows, steps, share) if share < 1 else None
        exercise = Rule("raise", 0, steps, "payoff", -np.inf)
        actions.append(exercise if levels is None else replace(exercise, at=levels, until=None))
    ins, outs = barriers(target=1, source=0), barriers(amount=rng.uniform(0, 3, rows))
    if ins:
        actions += [Rule("replace", steps, target=1, amount=rng.uniform(0, 3, rows)), *ins]
        outs += [replace(each, target=1) for each in outs]
    payoff = formula() if formulas and rng.random() < 0.1 else _payoff(rng, rows, assets)
    origin = np.log(rng.uniform(90, 110, (rows, assets)))
    return Plan(origin, stride, segments, payoff, (*actions, *outs))


def some_levels(rng, rows, steps, share):
    return np.where(rng.random((rows, steps + 1)) < share, np.arange(steps + 1), np.nan)


def random_line(seed, formulas=True):
    """A plan of the kind that the CPU steps in place: one asset, one dimension."""
    rng, plan = np.random.default_rng([seed, 2]), random_plan(seed, formulas, shape=(1, 1))
    segments = []
    for segment in plan.segments:
        weights = rng.dirichlet(np.full(rng.integers(1, 4), rng.choice([0.2, 5.0])), len(plan))
        offsets = tuple((offset,) for offset in range(weights.shape[1]))
        drift = -plan.stride[:, :, 0] * (weights @ np.array(offsets))
        segments.append(
            Segment(segment.steps, (Stencil(offsets, weights),), drift, segment.discount)
        )
    actions = [each for each in plan.actions if seed % 2 or not (each.region or each.target)]
    return replace(plan, segments=tuple(segments), actions=tuple(actions))


def with_every_option(plan, seed):
    """Add what `auto` asks for an option: a box of roots, rounding, smoothing, barrier dates."""
    rng, rows, payoff = np.random.default_rng([seed, 1]), len(plan), plan.payoff
    last, *others = plan.actions
    if last.source == "payoff" and isinstance(payoff, Payoff) and rng.random() < 0.7:
        widths = rng.uniform(-0.5, 4, (rows, plan.assets + 1)).clip(0)
        blurred = replace(last, source=Blur(widths[:, 1:], widths[:, 0]))
        last = blurred if rng.random() < 0.4 else replace(last, width=rng.uniform(0.3, 1, rows))
    plain = isinstance(payoff, Payoff) and payoff.cash is None

    def varied(rule):
        if rule.op == "raise":
            rounding = rng.uniform(-0.1, 0.5, rows).clip(0) * plain
            return replace(rule, rounding=rounding, variance=rng.choice([1, 0.3], rows))
        if rule.region and rng.random() < 0.5:
            levels = some_levels(rng, rows, plan.steps, rng.choice([0.1, 0.9]))
            rule = replace(rule, at=levels, until=None)
        paid = rule.region and rule.source is None and rng.random() < 0.5
        return replace(rule, source="payoff") if paid else rule

    roots = tuple(rng.choice([1, 1, 2, 3], plan.dimensions).tolist())
    return replace(plan, actions=(last, *map(varied, others)), roots=roots)


def with_dated_rules(plan, seed):
    """Add every kind of rule, each on its own two dates, with numbers for each."""
    rng, rows = np.random.default_rng([seed, 5]), len(plan)
    actions = list(plan.actions)
    for op in rng.permutation(["add", "raise", "lower", "replace"]).tolist():
        region = tuple(
            Bound(asset, int(rng.choice([-1, 1])), np.log(rng.uniform(85, 115, (rows, 2))))
            for asset in rng.integers(plan.assets, size=rng.integers(3)).tolist()
        )
        at = np.sort(rng.integers(0, plan.steps + 1, (rows, 2)), axis=1)
        # More of these would read further than a window is widened for them.
        smooth = rng.random() < 0.7 and op != ("raise", "lower")[seed % 2]
        rule = Rule(
            op,
            at,
            source=[None, 0, "payoff"][rng.integers(3)],
            amount=rng.uniform(0, 10, (rows, 2)),
            target=int(rng.integers(plan.sets)),
            region=region,
            inverted=bool(rng.integers(2)),
            share=rng.choice([1, 1, 0.4], (rows, 2)),
            width=rng.uniform(0.4, 0.9, rows) * smooth,
        )
        actions.insert(rng.integers(1, len(actions) + 1), rule)
    return replace(plan, actions=tuple(actions))


def with_drops(plan, seed):
    rng, rows = np.random.default_rng([seed, 3]), len(plan)
    asset = int(rng.integers(plan.assets))
    stride = plan.stride[:, asset]
    drop = Drop(
        np.sort(rng.integers(0, plan.steps + 1, (rows, 2)), axis=1),
        asset,
        kept=rng.uniform(0.97, 1, (rows, 2)),
        amount=rng.uniform(0, 3, (rows, 2)),
        floor=rng.uniform(30, 70, rows),
        direction=stride / (stride**2).sum(axis=1, keepdims=True).clip(1e-4),
    )
    return replace(plan, actions=(*plan.actions, drop))


def with_own_steps(plan, seed):
    """Let each trade share a segment's steps among three runs its own way, some with none."""
    rng, rows = np.random.default_rng([seed, 4]), len(plan)

    def in_runs(segment):
        steps = [rng.multinomial(segment.steps, p) for p in rng.dirichlet([0.3] * 3, rows)]
        drift = segment.drift[:, None] + rng.normal(0, 1e-4, (rows, 3, plan.assets))
        discount = rng.normal(2e-4, 5e-4, (rows, 3))
        return Segment(np.array(steps), segment.stencils, drift, discount)

    return replace(plan, segments=tuple(map(in_runs, plan.segments)))


def _segment(rng, rows, assets, dimensions):
    def stencil():
        branches, longest = rng.choice([1, 2, 3, 3, 4, 5, 8, 9, 11]), rng.choice([1, 2, 2, 3])
        offsets = rng.integers(0, longest + 1 if dimensions < 4 else 2, (branches, dimensions))
        weights = rng.dirichlet(np.full(branches, rng.choice([0.2, 5.0])), rows)
        return Stencil(tuple(map(tuple, offsets.tolist())), weights)

    stencils = tuple(stencil() for _ in range(rng.choice([1, 1, 2])))
    steps = int(rng.integers(0, MOST_STEPS[dimensions] // len(stencils) + 1))
    return Segment(steps, stencils, np.zeros((rows, assets)), rng.normal(2e-4, 5e-4, rows))


def _payoff(rng, rows, assets):
    combine, sign = str(rng.choice(COMBINES)), int(rng.choice([-1, 1]))
    ones, strike = np.ones((rows, assets)), rng.uniform(80, 120, rows)
    if combine in ("max", "min") and rng.random() < 0.3:
        return Payoff(combine, sign, ones, 0 * ones, strike, rng.uniform(1, 10, rows))
    weights = rng.uniform(-0.3 if combine == "sum" else 0.8, 1.2, (rows, assets))
    if combine in ("sum", "geometric"):
        return Payoff(combine, sign, weights, 0 * ones, strike)
    if combine in ("max", "min") and rng.random() < 0.5:
        return Payoff(combine, sign, weights, 0 * ones, strike)
    return Payoff(combine, sign, weights, rng.uniform(70, 90, (rows, assets)), strike / 5)
