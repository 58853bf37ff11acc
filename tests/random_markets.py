"""Seeded random trades in markets that are not flat, each with a way to value it with no tree."""

import numpy as np

import market_oracles
from random_trades import wall
from timeline import accrued

_TENORS = (1 / 52, 1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5)


def curve(rng, low, high, power=1):
    """Its forwards wander between `low` and `high`, over standard tenors or any times."""
    count = int(rng.integers(2, 8))
    standard = rng.choice(_TENORS, count, replace=False)
    times = np.sort(standard if rng.random() < 0.6 else rng.uniform(0.02, 3, count))
    walk = rng.uniform(low, high) + np.cumsum(rng.normal(0, (high - low) / 5, count))
    totals = np.cumsum(np.clip(walk, low, high) ** power * np.diff(times, prepend=0))
    return dict(times=times.tolist(), values=((totals / times) ** (1 / power)).tolist())


def _market(rng, assets, curved):
    """Each of the rate, the yields and the vols is a curve with probability `curved`."""

    def either(low, high, power=1):
        return curve(rng, low, high, power) if rng.random() < curved else rng.uniform(low, high)

    size = float(rng.choice([1, 40, 100, 100, 2500]))
    trade = dict(
        spot=(size * rng.uniform(0.88, 1.12, assets)).tolist(),
        vol=[either(0.12, 0.5, 2) for _ in range(assets)],
        dividend_yield=[either(0, 0.06) if rng.random() < 0.6 else 0.0 for _ in range(assets)],
        rate=either(-0.005, 0.09),
        maturity=float(rng.choice([rng.uniform(0.05, 0.5), rng.uniform(0.5, 3), 1, 2])),
        payoff="vanilla",
        right=str(rng.choice(["call", "put"])),
        strike=size,
        exercise="european",
    )
    if assets > 1:
        rho = rng.uniform(-0.6 / (assets - 1), 0.85)
        trade["correlation"] = np.where(np.eye(assets), 1.0, rho).tolist()
    return trade


def _times(rng, trade, most):
    return np.sort(rng.uniform(0.03, 0.97, rng.integers(1, most + 1)) * trade["maturity"]).tolist()


def _barrier(rng, trade, asset=0, direction=None, knock=None):
    direction = direction or str(rng.choice(["up", "down"]))
    deviation = np.sqrt(accrued(trade["vol"][asset], trade["maturity"], 2))
    gap = rng.uniform(0.25, 1.5) * deviation * (1 if direction == "up" else -1)
    rebate = float(rng.choice([0, 0, 0.02])) * trade["strike"]
    knock = knock or str(rng.choice(["out", "out", "in"]))
    return wall(direction, knock, trade["spot"][asset] * np.exp(gap), rebate, asset)


def _dates(rng, trade):
    if rng.random() < 0.3:
        return dict(monitoring=_times(rng, trade, 8))
    count = max(round(trade["maturity"] * rng.choice([4, 12, 12, 52])), 1)
    return dict(monitoring=(np.arange(1, count + 1) / count * trade["maturity"]).tolist())


def _window(rng, trade):
    start, end = rng.uniform([0.05, 0.55], [0.45, 0.95]) * trade["maturity"]
    return [dict(start=start), dict(end=end), dict(start=start, end=end)][rng.integers(3)]


def _early(rng, trade):
    if rng.random() < 0.75:
        return dict(exercise="american")
    return dict(exercise=_times(rng, trade, 8))


def _sometimes_early(rng, trade):
    return dict(exercise="american") if rng.random() < 0.3 else {}


def _dividends(rng, trade, drop, most):
    return [
        {"asset": 0, "time": t, drop: rng.uniform(0.2, 1) * most} for t in _times(rng, trade, 4)
    ]


def _corridor(rng, trade):
    calendars = [(_dates, _window, lambda *_: {})[rng.integers(3)](rng, trade) for _ in range(2)]
    pair = [_barrier(rng, trade, 0, direction, "out") for direction in ("down", "up")]
    return dict(barriers=[b | calendar for b, calendar in zip(pair, calendars, strict=True)])


def _several(rng, trade, payoffs):
    assets, payoff = len(trade["spot"]), str(rng.choice(payoffs))
    terms = dict(payoff=payoff)
    if payoff in ("spread", "exchange"):
        terms |= dict(right="call", strike=0.05 * trade["strike"] * (payoff == "spread"))
    return terms | (dict(weights=[1 / assets] * assets) if payoff == "basket" else {})


def _two_american(rng, trade):
    terms = _several(rng, trade, ["min", "max", "basket"])
    right = {"min": "put", "max": "call"}.get(terms["payoff"], trade["right"])
    return terms | dict(exercise="american", right=right)


def _futures(rng, trade):
    return dict(futures=True, dividend_yield=[0.0] * len(trade["spot"]))


_ONE, _TWO = market_oracles.crank_nicolson, market_oracles.two_assets_by_differences
_EXPIRY, _REDUCED = market_oracles.at_expiry, market_oracles.as_one_asset
#: The assets, how often a field is a curve, the oracle, and what makes the other terms.
KINDS = {
    "curves": (1, 0.8, _ONE, _early),
    "american on curves": (1, 0.9, _ONE, lambda *_: dict(exercise="american")),
    "barrier on curves": (
        1,
        0.8,
        _ONE,
        lambda r, t: dict(barriers=[_barrier(r, t)]),
        _sometimes_early,
    ),
    "futures": (1, 0.5, _ONE, _futures, _early),
    "proportional": (
        1,
        0.3,
        _ONE,
        lambda r, t: dict(dividends=_dividends(r, t, "fraction", 0.04)),
        _early,
    ),
    "escrowed": (
        1,
        0.3,
        _ONE,
        lambda r, t: dict(dividends=_dividends(r, t, "amount", 0.04 * t["strike"])),
        lambda *_: dict(dividend_model="escrowed"),
        _early,
    ),
    "cash on curves": (
        1,
        0.8,
        _ONE,
        lambda r, t: dict(dividends=_dividends(r, t, "amount", 0.03 * t["strike"])),
        _early,
    ),
    "exercise start": (
        1,
        0.3,
        _ONE,
        lambda r, t: dict(exercise="american", exercise_start=_times(r, t, 1)[0]),
    ),
    "barrier dates": (
        1,
        0.3,
        _ONE,
        lambda r, t: dict(barriers=[_barrier(r, t) | _dates(r, t)]),
        _sometimes_early,
    ),
    "barrier window": (
        1,
        0.3,
        _ONE,
        lambda r, t: dict(barriers=[_barrier(r, t) | _window(r, t)]),
        _sometimes_early,
    ),
    "corridor": (1, 0.3, _ONE, _corridor),
    "two at expiry": (
        2,
        0.8,
        _EXPIRY,
        lambda r, t: _several(r, t, ["max", "min", "basket", "spread"]),
    ),
    "futures spread": (2, 0.4, _EXPIRY, _futures, lambda r, t: _several(r, t, ["spread"])),
    "three at expiry": (3, 0.8, _EXPIRY, lambda r, t: _several(r, t, ["basket"])),
    "two as one": (
        2,
        0.7,
        _REDUCED,
        lambda r, t: _several(r, t, ["geometric", "exchange"]),
        _early,
    ),
    "three as one": (3, 0.7, _REDUCED, lambda r, t: _several(r, t, ["geometric"]), _early),
    "two american": (2, 0.5, _TWO, _two_american),
    "two with a barrier": (
        2,
        0.7,
        _TWO,
        lambda r, t: _several(r, t, ["max", "min", "basket"]),
        lambda r, t: dict(barriers=[_barrier(r, t, int(r.integers(2)), knock="out")]),
    ),
}


def random_market(seed):
    """A trade, and the function that values it. Seeds take the kinds in turn."""
    rng = np.random.default_rng([seed, 16])
    kind = list(KINDS)[seed % len(KINDS)]
    assets, curved, oracle, *makers = KINDS[kind]
    trade = _market(rng, assets, curved) | dict(id=f"{kind} {seed}")
    for make in makers:
        trade |= make(rng, trade)
    return trade, oracle
