"""Kinds of trade on which coarse trees agree by chance, or on which the order of events counts.

`hard_trades.jsonl` has examples of each, with values from outside and the method of each value.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import pascaline
import sweep
from random_trades import wall

CASES = [*map(json.loads, Path(__file__).with_name("hard_trades.jsonl").read_text().splitlines())]

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")


def held(outcome):
    assert not outcome.refused and not outcome.wrong()
    assert outcome.converged.mean() >= 0.9


def test_examples_are_within_the_tolerance_or_say_that_they_are_not(monkeypatch):
    monkeypatch.setenv("PASCALINE_SECONDS", "3")
    held(sweep.priced(CASES))


def test_the_oracle_agrees_with_the_examples():
    """Two of their values are low by a little more than their uncertainty."""
    for case in (case for case in CASES if len(case["spot"]) == 1):
        value = sweep.valued(sweep.terms_of(case))["value"]
        assert value == pytest.approx(case["value"], abs=2 * case["uncertainty"] + 1e-4), case["id"]


def market(rng, assets=1):
    trade = dict(spot=[100.0] * assets, vol=rng.uniform(0.15, 0.5, assets).tolist())
    trade |= dict(rate=rng.uniform(0.005, 0.08), maturity=rng.uniform(0.25, 2))
    trade |= dict(right=str(rng.choice(["call", "put"])), strike=rng.uniform(85, 115))
    return trade, trade["vol"][0] * np.sqrt(trade["maturity"])


def in_the_money_barrier(rng, trade, deviation):
    side = 1 if trade["right"] == "call" else -1
    start = side * max(side * trade["strike"], side * 100)
    level = start * np.exp(side * deviation * rng.uniform(0.3, 1.2))
    return wall("up" if side > 0 else "down", "out", float(level))


def digital_in_a_corridor(rng):
    trade, deviation = market(rng)
    trade |= dict(right="call" if trade["strike"] > 100 else "put", exercise="american")
    near = in_the_money_barrier(rng, trade, deviation)
    far = wall("down" if near["direction"] == "up" else "up", "out", 1e4 / near["level"])
    return trade | dict(payoff="digital", cash=100.0, barriers=[near, far])


def all_on_one_date(rng):
    trade, deviation = market(rng)
    times = np.sort(rng.uniform(0.05, 0.95, 3) * trade["maturity"]).tolist()
    amount = float(rng.choice([0, 1e-9, 2]))
    trade["dividends"] = [dict(time=time, amount=amount) for time in times[: 2 * (amount > 0)]]
    trade["barriers"] = [in_the_money_barrier(rng, trade, deviation) | dict(monitoring=times)]
    return trade | dict(exercise="american" if rng.random() < 0.3 else times)


def close_monitoring_dates(rng):
    trade, deviation = market(rng)
    first, hours = rng.uniform(0.1, 0.7) * trade["maturity"], rng.uniform(1, 48, 2) / 8760
    times = [first, first + hours[0], trade["maturity"] - hours[1]]
    barrier = in_the_money_barrier(rng, trade, deviation) | dict(monitoring=times)
    right, knock = rng.choice(["call", "put"]), rng.choice(["in", "out"])
    return trade | dict(right=str(right), barriers=[barrier | dict(knock=str(knock))])


def american_with_a_barrier(rng):
    trade, deviation = market(rng)
    barrier = in_the_money_barrier(rng, trade, deviation) | dict(
        knock=str(rng.choice(["in", "out"]))
    )
    terms = dict(right=str(rng.choice(["call", "put"])), dividend_yield=rng.uniform(0, 0.08))
    return trade | terms | dict(exercise="american", barriers=[barrier])


def pyramid_call(rng):
    trade, _ = market(rng, 2)
    trade |= dict(payoff="pyramid", right="call", strike=rng.uniform(5, 25), exercise="american")
    trade |= dict(strikes=rng.uniform(80, 110, 2).tolist(), correlation=rng.uniform(-0.5, 0.7))
    return trade | dict(dividend_yield=rng.uniform(0, 0.08, 2).tolist())


ONE_ASSET = (
    digital_in_a_corridor,
    all_on_one_date,
    close_monitoring_dates,
    american_with_a_barrier,
)


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        *((kind, 20) for kind in ONE_ASSET),
        *(pytest.param(kind, 300, marks=pytest.mark.slow) for kind in ONE_ASSET),
        pytest.param(pyramid_call, 30, marks=pytest.mark.slow),
    ],
)
def test_random_trades_of_each_kind(kind, count):
    trades = (kind(np.random.default_rng([seed, 24])) | dict(id=seed) for seed in range(count))
    held(sweep.priced(map(sweep.valued, trades)))


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_a_payoff_function_with_a_jump(count):
    """It pays 100 above a level and the spot below, which is two digitals in closed form."""
    draws = np.random.default_rng(25).uniform([70, 0.1, 0, 0.25], [99, 0.5, 0.08, 2], (count, 4))
    errors = []
    for level, vol, rate, maturity in [(87.5, 0.16, 0.04, 1.0), *draws.tolist()]:
        deviation = vol * np.sqrt(maturity)
        above = (np.log(100 / level) + rate * maturity) / deviation - deviation / 2
        exact = 100 * (np.exp(-rate * maturity) * ndtr(above) + ndtr(-above - deviation))

        def payoff(prices, level=level):
            return np.where(prices[..., 0] > level, 100.0, prices[..., 0])

        result = pascaline.price(spot=100, vol=vol, rate=rate, maturity=maturity, payoff=payoff)
        if result.converged:
            errors.append(abs(result.price - exact))
    assert len(errors) >= 0.9 * (count + 1) and max(errors) <= 1e-3
