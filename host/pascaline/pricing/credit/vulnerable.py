"""A European option, with or without an exponential barrier, whose writer may default.

The first phase is the stock's lattice, which has a row on the barrier and gives the claim: the
option's value with no default. The claim sets the default boundary for the second phase.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, take
from pascaline.backends import Backend, Task
from pascaline.lattices.planning import payoff_of
from pascaline.lattices.solvers import phases
from pascaline.plan import TIE
from pascaline.pricing.credit import firm, refine
from pascaline.pricing.method import Method
from pascaline.pricing.priced import Priced
from pascaline.trades.batch import Trades
from pascaline.trades.credit import VulnerableOptions
from pascaline.trades.limits import MAX_STEPS


def price(batch: VulnerableOptions, method: Method, backend: Backend) -> Task[Priced]:
    trades = batch.trades

    def first_steps(row: int) -> int:
        pull = (trades.log_drift[row, 0] - batch.growth[row]) / trades.vol[row, 0]
        needed = min(2 * pull**2 * trades.maturity[row], MAX_STEPS) if trades.barriers else 0
        return max(refine.FIRST_STEPS, math.ceil(needed))

    def value(row: int, steps: int) -> float:
        return _value(take(batch, [row]), steps)

    return refine.price_credit(method, backend, value, first_steps, trades.spot[:, 0])


class _Stock:
    """The first phase. Its rows move with the barrier, or else with the stock's drift."""

    def __init__(self, option: VulnerableOptions, steps: int) -> None:
        trade = option.trades
        maturity, vol, drift = trade.maturity[0], trade.vol[0, 0], trade.log_drift[0, 0]
        dt, origin = maturity / steps, math.log(trade.spot[0, 0])
        spacing = phases.SPACING * vol * math.sqrt(dt)
        anchor, growth, side, self.knock = origin, drift, 0, ""
        for barrier in trade.barriers:
            growth, side = option.growth[0], 1 if barrier.direction == "up" else -1
            anchor, self.knock = math.log(barrier.level[0]) - growth * maturity, barrier.knock

        travel, spread = (drift - growth) * maturity, vol * math.sqrt(maturity)
        centre, chances = phases.branch(travel / steps / spacing, phases.SPACING**-2)
        if centre != 0:
            raise phases.Unbuildable("steps: the drift outweighs the volatility; use more steps")
        low = origin - anchor + min(travel, 0) - phases.REACH * spread
        high = origin - anchor + max(travel + spread**2, 0) + phases.REACH * spread
        phases.check_size((high - low) / spacing, 0, "check the units of vol")
        layers = np.arange(math.floor(low / spacing), math.ceil(high / spacing) + 1)
        self.hit = (side * layers >= 0) & bool(side)
        self._live = side * layers <= 0
        self._position = (origin - anchor) / spacing - layers[self._live][0]

        self.children = np.clip(np.arange(len(layers))[:, None] + phases.MOVES, 0, len(layers) - 1)
        self.weights = np.tile(chances * math.exp(-trade.rate[0] * dt), (len(layers), 1))
        self.surprise = (phases.MOVES * spacing - travel / steps) / vol  # of the Brownian motion
        self.payoff = _mean_payoff(trade, anchor + growth * maturity + spacing * layers, spacing)

    def step_back(self, claim: Floats) -> Floats:
        return (claim[self.children] * self.weights).sum(axis=1)

    def at_spot(self, values: Floats) -> Floats:
        return phases.interpolate(values[self._live], self._position)


def _mean_payoff(trade: Trades, log_prices: Floats, spacing: float) -> Floats:
    """The payoff averaged around each node, so that it does not matter where the strike falls."""
    strike, sign = trade.strike[0], 1 if trade.right == "call" else -1
    kink = math.log(strike) if strike > 0 else -math.inf
    start = np.clip(kink, log_prices - spacing / 2, log_prices + spacing / 2)
    end = log_prices + sign * spacing / 2
    return np.maximum(np.exp(end) - np.exp(start) - strike * (end - start), 0.0) / spacing


def _value(option: VulnerableOptions, steps: int) -> float:
    trade, writer = option.trades, option.writer
    maturity, rate, recovery = trade.maturity[0], trade.rate[0], writer.recovery[0]
    dt = maturity / steps

    def log_boundary(claim: Floats, level: int) -> Floats:
        debt = option.debt[0] * math.exp(-rate * (maturity - level * dt))
        return np.log(debt + option.claim_counts * claim)

    def headroom(claim: Floats) -> float:
        return float(math.log(writer.assets[0]) - log_boundary(claim, 0))

    for barrier in trade.barriers:
        gap = math.log(barrier.level[0] / trade.spot[0, 0]) - option.growth[0] * maturity
        if (gap if barrier.direction == "up" else -gap) <= TIE:
            vanilla = replace(option, trades=trade.with_contract(barriers=()))
            return _value(vanilla, steps) if barrier.knock == "in" else 0.0
    if maturity == 0:
        due = payoff_of(trade)(0, trade.spot)[0] * all(b.knock == "out" for b in trade.barriers)
        return float(due if headroom(due) >= 0 else due * recovery * math.exp(headroom(due)))

    stock = _Stock(option, steps)
    vol, correlation = writer.vol[0], writer.correlation[0]
    spread = vol * math.sqrt(maturity)
    owed = math.log(writer.assets[0] / option.debt[0]) + rate * maturity
    most = math.log1p(option.claim_counts * stock.payoff.max() / option.debt[0])
    variance = vol**2 * (1 - correlation**2) * dt
    columns = firm.Columns.spanning(
        owed - most - spread**2 / 2 - phases.REACH * spread,
        owed + phases.REACH * spread,
        math.sqrt(variance),
        option.watched,
        len(stock.payoff),
        steps,
    )
    growth = (rate - vol**2 / 2) * dt + correlation * vol * stock.surprise
    solvent = columns.above(0.0)
    share = solvent + (1 - solvent) * recovery * np.exp(np.minimum(columns.headroom, 0.0))

    # Each state has a claim by row and a value by node. A knock-in waits in a second state.
    claims = [stock.payoff] + [np.zeros_like(stock.payoff)] * (stock.knock == "in")
    values = [claim[:, None] * share for claim in claims]
    for level in reversed(range(steps + 1)):
        for state, later in enumerate(claims):
            claim = stock.step_back(later) if level < steps else later
            if state == len(claims) - 1:
                claim = np.where(stock.hit, claims[0] if state else 0.0, claim)
            if level < steps:
                rise = log_boundary(later, level + 1)[stock.children]
                shift = growth - rise + log_boundary(claim, level)[:, None]
                values[state] = columns.step_back(
                    values[state], stock.children, stock.weights, shift, variance
                )
            if columns.absorbing:
                values[state][:, 0] = recovery * claim
            claims[state] = claim
        values[-1][stock.hit] = values[0][stock.hit] if stock.knock == "in" else 0.0

    claim = stock.at_spot(claims[-1])
    if option.watched and headroom(claim) <= 0:
        return float(recovery * claim * math.exp(headroom(claim)))
    return max(float(columns.at(stock.at_spot(values[-1]), headroom(claim))), 0.0)
