"""The numerical oracles, against closed forms, QuantLib and each other. Nothing here is priced."""

import numpy as np
import pytest
from scipy.special import ndtr

import oracles
import random_trades as draw
from differences import greeks, one_asset
from grids import several_assets
from random_contracts import random_contract
from random_trades import PUT, tolerance_of, wall
from simulation import worst_of_knock_in
from timeline import accrued, in_full

ONE_ASSET = (draw.european, draw.american, draw.one_touch, draw.bermudan, draw.dividends)
ONE_ASSET += (draw.barrier, draw.digital_barrier, draw.double_barrier, draw.american_knock_in)


@pytest.mark.parametrize("kind", ONE_ASSET)
@pytest.mark.parametrize("count", [4, pytest.param(200, marks=pytest.mark.slow)])
def test_differences_are_within_a_tenth_of_the_tolerance(kind, count):
    for seed in range(count):
        trade, oracle = kind(np.random.default_rng(seed))
        assert one_asset(trade).value == pytest.approx(oracle(trade), abs=tolerance_of(trade) / 10)


def test_greeks_match_black_and_scholes():
    up = (0.05 + 0.2**2 / 2) / 0.2
    density, owed = np.exp(-(up**2) / 2) / np.sqrt(2 * np.pi), 100 * np.exp(-0.05) * ndtr(0.2 - up)
    exact = [ndtr(up) - 1, density / 20, 100 * density, 0.05 * owed - 10 * density, -owed]
    assert [each.value for each in greeks(PUT).values()] == pytest.approx(exact, rel=1e-5)


def test_a_date_has_exercise_then_the_dividend_then_monitoring():
    """With one date, the value is an integral over the price on it."""
    trade = PUT | dict(exercise=[0.5], dividends=[dict(time=0.5, amount=3)])
    trade["barriers"] = [wall("down", "out", 90, 1) | dict(monitoring=[0.5])]
    deviation, discount = 0.2 * np.sqrt(0.5), np.exp(-0.025)
    z = np.linspace(-8, 8, 2_000_001)
    prices = 100 / discount * np.exp(deviation * z - deviation**2 / 2)
    later = discount * oracles.black((prices - 3) / discount, 100, deviation, -1)
    paid = np.maximum(100 - prices, np.where(prices - 3 > 90, later, 1))
    exact = discount * np.average(paid, weights=np.exp(-(z**2) / 2))
    assert one_asset(trade).value == pytest.approx(exact, abs=5e-5)


def test_an_escrowed_american_digital_is_the_limit_of_bermudans():
    """Those need no change of units. Their error falls as the root of the time between dates."""
    trade = PUT | dict(payoff="digital", cash=1, strike=85, dividend_model="escrowed")
    trade["dividends"] = [dict(time=0.5, amount=8)]
    counts = np.array([32, 64, 128, 256])
    values = [
        one_asset(trade | dict(exercise=[k / n for k in range(1, n)]), 1e-5).value for n in counts
    ]
    limit = np.polyfit(counts**-0.5, values, 3)[-1]
    assert one_asset(trade | dict(exercise="american")).value == pytest.approx(limit, abs=1e-4)


@pytest.mark.parametrize("kind", [draw.two_assets, draw.outside_barrier, draw.exchange])
@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, *range(2, 12)))]
)
def test_grids_are_within_their_uncertainty(kind, seed):
    trade, oracle = kind(np.random.default_rng(seed))
    value, uncertainty = several_assets(trade)
    assert value == pytest.approx(oracle(trade), abs=uncertainty + tolerance_of(trade) / 10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50, 6000, 100))
def test_grids_agree_with_differences_on_dates(seed):
    """The sweep's two-asset trade, with everything moved to its first asset."""
    trade = in_full(random_contract(seed)[0])
    trade = {name: value for name, value in trade.items() if name not in ("cash", "strikes")}
    trade |= dict(payoff="basket", weights=[1, 0], strike=trade["spot"][0])
    for name in ("barriers", "dividends"):
        trade[name] = [each for each in trade[name] if each["asset"] == 0]
    alone = {name: trade[name][:1] for name in ("spot", "vol", "dividend_yield", "futures")}
    value, uncertainty = several_assets(trade)
    exact = one_asset(trade | alone).value
    assert value == pytest.approx(exact, abs=uncertainty + tolerance_of(trade) / 10)


def test_simulation_agrees_with_differences():
    """The second asset is too dear to matter."""
    daily = [wall("down", "in", 80, asset=asset) | dict(monitoring="daily") for asset in (0, 1)]
    pair = PUT | dict(spot=[100, 1000], vol=[0.2, 0.2], dividend_yield=[0, 0], correlation=0.5)
    value, uncertainty = worst_of_knock_in(pair | dict(payoff="min", barriers=daily), 2**19)
    assert uncertainty < 0.01
    assert value == pytest.approx(one_asset(PUT | dict(barriers=daily[:1])).value, abs=uncertainty)


def test_a_curve_continues_at_its_last_forward():
    curve = dict(times=[1, 2], values=[0.01, 0.02])
    assert accrued(curve, np.array([0.5, 1.5, 3])) == pytest.approx([0.005, 0.025, 0.07])
