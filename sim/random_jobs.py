"""Seeded random trades and their plans. One seed names one job, so any failure can be replayed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pascaline._native import Packet
from pascaline.arrays import Floats
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.errors import Refusal
from pascaline.lattices import SCHEMES
from pascaline.plan import Blur, Payoff, Plan, Rule
from pascaline.trades.batch import Barrier, Contract, Market, Trades

_ANY = ("simplex", "simplex", "decoupled", "rendleman-bartter", "beg", "kamrad-ritchken")
LATTICES = {1: ("simplex", "crr", "crr", "trinomial"), 2: (*_ANY, "boyle", "hexanomial"), 3: _ANY}
_MANY: tuple[str, ...] = (
    "max",
    "min",
    "basket",
    "geometric",
    "binary_max",
    "better_off",
    "worse_off",
)
_MANY = (*_MANY, "multi_strike", "pyramid", "madonna")
PAYOFFS = {1: ("vanilla",) * 3 + ("digital",), 2: (*_MANY, "spread", "exchange"), 3: _MANY}


@dataclass(frozen=True)
class Job:
    seed: int
    lattice: str
    trades: Trades
    plan: Plan
    textbook: bool = True  # the plan is the lattice's own, with none of what `auto` adds

    def __str__(self) -> str:
        t = self.trades
        return (
            f"seed {self.seed}: {t.assets}-asset {t.exercise} {t.payoff} {t.right} with "
            f"{len(t.barriers)} barriers, {self.plan.steps} steps of {self.lattice}"
            + ("" if self.textbook else ", embellished")
        )


def random_job(
    seed: int, board: Board, most_steps: tuple[int, int, int], spread: float = 0.6, count: int = 1
) -> Job:
    """`count` trades of one shape that `board` accepts, with vol * sqrt(T) up to `spread`."""
    random = np.random.default_rng(seed)
    assets = int(random.integers(1, 4))
    for _ in range(1000):
        lattice = str(random.choice(LATTICES[assets]))
        trades = random_trades(random, assets, spread, count)
        steps = int(np.ceil(most_steps[assets - 1] * random.uniform() ** 2))
        try:
            job = Job(seed, lattice, trades, SCHEMES[lattice](trades, steps))
        except Refusal:
            continue
        job = embellished(job, random, board) if random.uniform() < 0.5 else job
        compilation = Compilation([job.plan], board)
        if list(compilation.packets()) and not compilation.values()[0].errors:
            return job
    raise AssertionError(f"seed {seed}: {board.name} refused every trade")


def random_packet(
    seed: int, board: Board, most_steps: tuple[int, int, int], count: int = 1
) -> tuple[Job, Packet]:
    job = random_job(seed, board, most_steps, count=count)
    return job, next(Compilation([job.plan], board).packets())


def embellished(job: Job, random: np.random.Generator, board: Board) -> Job:
    """With some of what `auto` adds to a plan, in more combinations than it would."""
    plan, payoff, spot = job.plan, job.plan.payoff, job.trades.spot
    last, *rules = (each for each in plan.actions if isinstance(each, Rule))
    changes: dict[str, Any] = {}
    exercise = next((rule for rule in rules if rule.op == "raise"), None)
    american = exercise is not None and exercise.until is not None and not np.any(exercise.at)
    if random.integers(2) and american:  # it may be exercised on its barriers
        rules = [replace(r, source="payoff") if r.region and not r.target else r for r in rules]
    if random.integers(2):
        changes["roots"] = tuple(random.integers(1, 7 - plan.dimensions, plan.dimensions).tolist())
    if random.integers(2):
        watched = random.uniform(size=plan.steps + 1) < random.uniform()
        levels = np.where(watched, np.arange(plan.steps + 1), np.nan) + np.zeros((len(plan), 1))
        rules = [replace(r, at=levels, until=None) if r.region else r for r in rules]
    if isinstance(payoff, Payoff) and random.uniform() < 0.8:
        step = np.abs(plan.stride).max(axis=2) * spot
        widths = step * 10 ** random.uniform(-2, 0, step.shape)
        last = replace(last, source=Blur(widths * random.integers(2), widths[:, 0]))
    if isinstance(payoff, Payoff) and board.protocol > 1 and random.uniform() < 0.8:
        one_total = payoff.combine in ("sum", "max", "min", "geometric") and not payoff.shifts.any()
        if one_total and payoff.cash is None:
            rounding = spot[:, 0] * 10 ** random.uniform(-6.5, -2.5, len(plan))
            rules = [replace(r, rounding=rounding) if r.op == "raise" else r for r in rules]
    changes["actions"] = (last, *rules)
    return replace(job, plan=replace(plan, **changes), textbook=False)


def random_trades(random: np.random.Generator, assets: int, spread: float, count: int) -> Trades:
    def uniform(low: float, high: float, *shape: int) -> Floats:
        return random.uniform(low, high, (count, *shape))

    size = 10 ** uniform(-1, 4, 1)
    spot, maturity = size * uniform(0.7, 1.3, assets), 10 ** uniform(-1.5, 0.7)
    factors = random.normal(size=(count, assets, assets + 3))
    factors /= np.linalg.norm(factors, axis=2, keepdims=True)
    payoff, right = str(random.choice(PAYOFFS[assets])), str(random.choice(("call", "put")))
    exercise = str(random.choice(("european", "american", "bermudan")))
    dates = np.sort(uniform(0, 1, int(random.integers(1, 6))), axis=1) * maturity[:, None]
    near_zero = payoff in ("spread", "pyramid", "madonna")
    strike = size[:, 0] * (uniform(0, 0.4) if near_zero else uniform(0.7, 1.3))
    if payoff in ("vanilla", "digital") and random.uniform() < 0.3:
        strike = spot[:, 0]  # on a node of many trees
    weights = uniform(0.1, 1, assets) * random.choice((1, 1, 1, -1, 0), (count, assets))
    market = Market(
        spot=spot,
        vol=spread * uniform(0.05, 1, assets) / np.sqrt(maturity)[:, None],
        dividend_yield=uniform(0, 0.08, assets),
        correlation=factors @ factors.transpose(0, 2, 1),
        rate=uniform(-0.02, 0.1),
    )
    contract = Contract(
        maturity=maturity,
        payoff=payoff,
        right=right,
        strike=strike,
        strikes=spot * uniform(0.8, 1.2, assets),
        weights=weights,
        cash=size[:, 0] * uniform(0.01, 0.7),
        exercise=exercise,
        exercise_times=dates if exercise == "bermudan" else dates[:, :0],
    )
    rebate = size[:, 0] * uniform(0, 0.05) * random.integers(2)
    barriers = []
    for place in random.permutation(2 * assets)[: random.choice((0, 0, 0, 0, 1, 1, 2, 3))]:
        asset, up = divmod(int(place), 2)
        distance = uniform(0.1, 2) * market.vol[:, asset] * np.sqrt(maturity)
        level = spot[:, asset] * np.exp(distance if up else -distance)
        barriers.append(Barrier(asset, "up" if up else "down", "out", level, rebate))
    return Trades(replace(contract, barriers=tuple(barriers)), market)
