"""Seeded plans that use everything a plan can say, with no lattice behind them."""

import dataclasses

import numpy as np

from pascaline.plan import Barrier, Blur, Formula, Payoff, Plan, Segment, Smoothing, Stencil, Table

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

    def barriers():
        sides = rng.choice([-1, 1], rng.choice([0, 0, 0, 1, 2])).tolist()
        return tuple(
            Barrier(
                int(rng.integers(assets)),
                side,
                np.log(100) + side * rng.uniform(-0.02, 0.6, rows),
                rng.uniform(0, 3, rows),
            )
            for side in sides
        )

    def formula():
        return Formula(
            lambda p, prices: prices.max(axis=-1) - p[0], rng.uniform(80, 120, (rows, 1))
        )

    return Plan(
        origin=np.log(rng.uniform(90, 110, (rows, assets))),
        stride=stride,
        segments=segments,
        payoff=formula() if formulas and rng.random() < 0.1 else _payoff(rng, rows, assets),
        exercise=rng.random((rows, steps + 1)) < rng.choice([0, 0.1, 0.9, 1]),
        knock_outs=barriers(),
        knock_ins=barriers(),
        terminal=formula() if formulas and rng.random() < 0.1 else None,
    )


def random_line(seed, formulas=True):
    """A plan of the kind that the CPU steps in place: one asset, one dimension, no barriers."""
    rng, plan = np.random.default_rng([seed, 2]), random_plan(seed, formulas, shape=(1, 1))
    segments = []
    for segment in plan.segments:
        weights = rng.dirichlet(np.full(rng.integers(1, 4), rng.choice([0.2, 5.0])), len(plan))
        offsets = tuple((offset,) for offset in range(weights.shape[1]))
        drift = -plan.stride[:, :, 0] * (weights @ np.array(offsets))
        segments.append(
            Segment(segment.steps, (Stencil(offsets, weights),), drift, segment.discount)
        )
    return dataclasses.replace(plan, segments=tuple(segments), knock_outs=(), knock_ins=())


def with_every_option(plan, seed):
    """Add what only `auto` asks for: a box of roots, rounding, smoothing and barrier dates."""
    rng, rows = np.random.default_rng([seed, 1]), len(plan)
    terminal = plan.terminal
    if terminal is None and isinstance(plan.payoff, Payoff) and rng.random() < 0.5:
        shocks = rng.normal(0, 0.03, (rows, plan.assets, plan.assets))
        growth, discount = rng.normal(0, 1e-3, (rows, plan.assets)), rng.normal(0, 1e-3, rows)
        terminal = Smoothing(shocks @ shocks.transpose(0, 2, 1), growth, discount)
        if rng.random() < 0.5:
            widths = rng.uniform(-0.5, 4, (rows, plan.assets + 1)).clip(0)
            terminal = Blur(widths[:, 1:], widths[:, 0])
    payoff = plan.payoff
    plain = isinstance(payoff, Payoff) and payoff.cash is None and not payoff.shifts.any()
    varied = dataclasses.replace(
        plan,
        terminal=terminal,
        rounding=rng.uniform(-0.1, 0.5, rows).clip(0) * plain,
        exercise_on_barriers=bool(rng.random() < 0.5),
        roots=tuple(rng.choice([1, 1, 2, 3], plan.dimensions).tolist()),
    )

    def on_some_levels(barriers):
        flags = [rng.random(plan.steps + 1) < rng.choice([0.1, 0.9]) for _ in barriers]
        return tuple(
            dataclasses.replace(barrier, watched=some.tobytes() * int(rng.random() < 0.5))
            for barrier, some in zip(barriers, flags, strict=True)
        )

    outs, ins = on_some_levels(plan.knock_outs), on_some_levels(plan.knock_ins)
    return dataclasses.replace(varied, knock_outs=outs, knock_ins=ins)


def with_a_table(plan, seed):
    """Add what only a cash dividend asks for: a last level from a table, and boxes of any size."""
    rng, rows, axes = np.random.default_rng([seed, 3]), len(plan), plan.dimensions
    box, roots = rng.integers(4, 9, axes), rng.integers(1, 5, axes)
    plain = isinstance(plan.payoff, Payoff) and plan.payoff.combine == "sum" and plan.assets == 1
    table = Table(
        values=rng.uniform(-1, 20, (rows, *box)),
        sizes=rng.integers(4, box + 1, (rows, axes)).astype(float),
        origin=np.log(rng.uniform(60, 90, (rows, plan.assets))),
        inverse=rng.uniform(-1, 8, (rows, axes, plan.assets)) / plan.assets,
        asset=int(rng.integers(plan.assets)),
        kept=rng.uniform(0.9, 1, rows),
        amount=rng.uniform(0, 30, rows),
        floor=rng.uniform(0, 70, rows),
        kink=rng.uniform(0, 0.3, rows) * plain,
        knock_outs=plan.knock_outs[:1],
    )
    sizes = rng.integers(1, roots + 1, (rows, axes)).astype(float)
    return dataclasses.replace(plan, terminal=table, roots=tuple(roots.tolist()), sizes=sizes)


def with_own_counts(plan, seed):
    """Let each trade share the steps among the segments its own way, and leave some with none."""
    rng = np.random.default_rng([seed, 4])
    shares = rng.dirichlet(np.full(len(plan.segments), 0.3), len(plan))
    counts = [rng.multinomial(plan.steps, each) for each in shares]
    return dataclasses.replace(plan, counts=np.array(counts, dtype=float))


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
