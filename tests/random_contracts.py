"""Seeded trades that cross every payoff, exercise, barrier, calendar, dividend model and market.

A trade draws all its dates from a few, so that they often coincide, or miss by minutes or days.
"""

import itertools

import numpy as np

from random_markets import curve
from random_trades import wall
from timeline import accrued

PAYOFFS = ("vanilla", "digital")
JOINT_PAYOFFS = (
    *("max", "min", "basket", "geometric", "spread", "exchange", "binary_max"),
    *("better_off", "worse_off", "multi_strike", "pyramid", "madonna"),
)
EXERCISES = ("european", "bermudan", "american", "late american")
#: Each barrier's knock. Two are on opposite sides, unless one knocks in and the other out.
KNOCKS = {
    "knock-out": ("out",),
    "knock-in": ("in",),
    "two knock-outs": ("out", "out"),
    "two knock-ins": ("in", "in"),
    "in and out": ("in", "out"),
}
CALENDARS = ("continuous", "window", "listed dates", "regular dates")
DIVIDENDS = ("no dividends", "cash", "proportional", "escrowed", "futures")
MARKETS = ("flat", "curves")
ASSETS = ("one asset", "two assets", "three assets")
WORDS = (*ASSETS, *PAYOFFS, *JOINT_PAYOFFS, *EXERCISES, "no barrier", *KNOCKS, *CALENDARS)
WORDS += (*DIVIDENDS, *MARKETS)


def _shuffled(*choices):
    kinds = list(itertools.product(*choices))
    return [kinds[at] for at in np.random.default_rng(0).permutation(len(kinds))]


_PLAIN = _shuffled(PAYOFFS, EXERCISES, ["no barrier"], [""], DIVIDENDS, MARKETS)
_UNESCROWED = [each for each in DIVIDENDS if each != "escrowed"]
_BARRED = _shuffled(PAYOFFS, EXERCISES, KNOCKS, CALENDARS, _UNESCROWED, MARKETS)
ONE_ASSET_KINDS = _PLAIN + _BARRED


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


class _Dates:
    """Draws times before expiry. With `near`, a third of them just miss one of the few."""

    def __init__(self, rng, maturity, near):
        self.rng, self.maturity, self.near = rng, maturity, near
        shares = rng.uniform(0.02, 0.98, 7) if near else (np.arange(7) + rng.uniform(0.5, 1, 7)) / 8
        self.few = shares * maturity

    def __call__(self, least, most, expiry=0.0):
        """`expiry` is the chance that the last is expiry, or with `near` just before it."""
        rng = self.rng
        times = rng.choice(self.few, rng.integers(least, most + 1), replace=False)
        times = np.append(times, [self.maturity] * (rng.random() < expiry))
        if self.near:
            times = np.append(times, times[: int(least < most and rng.random() < 0.3)])
            gaps = np.exp(rng.uniform(np.log(1e-5), np.log(5e-3), len(times)))
            gaps = np.minimum(gaps, self.maturity / 100) * (rng.random(len(times)) < 1 / 3)
            times += gaps * np.where(times < self.maturity, rng.choice([-1, 1], len(times)), -1)
        return np.unique(times).tolist()


def _market(rng, assets, curved):
    def either(low, high, power=1):
        flat = not curved or rng.random() < 0.25
        return rng.uniform(low, high) if flat else curve(rng, low, high, power)

    size = float(_pick(rng, [1, 40, 100, 100, 2500]))
    spans = [(0.02, 0.3), (0.3, 1.5), (0.3, 1.5), (1, 5 if assets == 1 else 2.5)]
    trade = dict(
        spot=(size * rng.uniform(0.9, 1.1, assets)).tolist(),
        vol=[either(0.1, 0.7 if assets == 1 else 0.45, 2) for _ in range(assets)],
        dividend_yield=[either(0, 0.07) if rng.random() < 0.5 else 0.0 for _ in range(assets)],
        rate=either(-0.01, 0.09),
        maturity=rng.uniform(*_pick(rng, spans)),
        right=_pick(rng, ["call", "put"]),
    )
    trade["strike"] = trade["spot"][0] * float(np.exp(rng.normal(0, _deviation(trade, 0) / 2)))
    if assets > 1:
        rho = rng.uniform(-0.6 / (assets - 1) ** 1.5, 0.75)
        trade["correlation"] = np.where(np.eye(assets), 1.0, rho).tolist()
    return trade


def _deviation(trade, asset):
    return min(float(np.sqrt(accrued(trade["vol"][asset], trade["maturity"], 2))), 0.6)


def _payoff(rng, trade, name, american):
    terms, spots = dict(payoff=name), np.array(trade["spot"])
    if name in ("digital", "binary_max"):
        terms["cash"] = _pick(rng, [1.0, 100.0])
        if american:  # or it would be exercised at once
            terms["right"] = "call" if trade["strike"] > spots.max() else "put"
    if name in ("multi_strike", "pyramid", "madonna"):
        terms["strikes"] = (spots * rng.uniform(0.85, 1.15, len(spots))).tolist()
    if name in ("spread", "pyramid", "madonna"):
        terms["strike"] = spots[0] * _deviation(trade, 0) * rng.uniform(0.1, 1)
    if name == "basket":
        terms["weights"] = rng.dirichlet([5] * len(spots)).tolist()
    if name in ("exchange", "better_off", "worse_off"):
        terms["right"] = "call"
    if american and name in ("max", "min", "pyramid", "madonna"):
        # The other right has a ridge, on which differences converge too slowly to judge anything.
        terms["right"] = "put" if name == "min" else "call"
    trade = trade | terms
    if name in ("exchange", "better_off", "worse_off", "multi_strike"):
        del trade["strike"]
    return trade


def _calendar(rng, dates, name):
    if name == "window":
        start, end = dates(2, 2)
        return _pick(rng, [dict(start=start), dict(end=end), dict(start=start, end=end)])
    if name == "listed dates":
        return dict(monitoring=dates(1, 5, expiry=0.5))
    if name == "regular dates":
        words = ["monthly"] * 3 + ["weekly"] * 2 + ["daily"] * (dates.maturity < 1.5)
        return dict(monitoring=_pick(rng, words) if dates.near else "monthly")
    return {}


def _barriers(rng, trade, dates, knocks, calendar):
    sides = rng.permutation(["up", "down"]).tolist()
    if len(set(knocks)) == 2:
        sides[1] = _pick(rng, sides)
    size = trade.get("cash", trade["spot"][0])
    rebates = {knock: size * _pick(rng, [0.0, 0.0, 0.02]) for knock in ("in", "out")}
    barriers, watch = [], _calendar(rng, dates, calendar)
    for knock, side in zip(knocks, sides, strict=False):
        asset = int(rng.integers(len(trade["spot"])))
        spans = [(0.3, 1.6)] * 4 + [(0.02, 0.3)] * dates.near
        gap = rng.uniform(*_pick(rng, spans)) * _deviation(trade, asset)
        if ("start" in watch or "monitoring" in watch) and rng.random() < 0.1:
            gap /= -4  # the spot is beyond a barrier that is not watched yet
        level = trade["spot"][asset] * float(np.exp(gap if side == "up" else -gap))
        barriers.append(wall(side, knock, level, rebates[knock], asset) | watch)
        if rng.random() < 0.3:
            watch = _calendar(rng, dates, _pick(rng, CALENDARS))
    return barriers


def _dividends(rng, trade, dates, model):
    if model == "futures":
        return dict(futures=True, dividend_yield=[0.0] * len(trade["spot"]))
    if model == "no dividends":
        return {}
    # Nothing says whether a Bermudan that lists expiry may be exercised before a drop then.
    listed = not isinstance(trade["exercise"], str) and trade["maturity"] in trade["exercise"]
    paid = []
    for time in dates(1, 4, expiry=0 if listed else 0.08):
        asset = int(rng.integers(len(trade["spot"])))
        share = rng.uniform(0.05, 1) * min(0.03, _deviation(trade, asset) / 3)
        drop = dict(amount=share * trade["spot"][asset])
        drop = dict(fraction=share) if model == "proportional" else drop
        paid.append(dict(asset=asset, time=time) | drop)
    return dict(dividends=paid) | (dict(dividend_model=model) if model == "escrowed" else {})


def _joint_kind(rng, turn, assets):
    names = [n for n in JOINT_PAYOFFS if assets == 2 or n not in ("spread", "exchange")]
    payoff = names[turn % len(names)]
    # The worse of several prices has a ridge too, and an American binary a corner.
    exercise = _pick(rng, EXERCISES[: 2 if payoff in ("worse_off", "binary_max") else 4])
    knock = _pick(rng, ["no barrier"] * 4 + list(KNOCKS)[: 5 if assets == 2 else 2])
    calendar = _pick(rng, CALENDARS) if knock in KNOCKS else ""
    return payoff, exercise, knock, calendar, _pick(rng, _UNESCROWED), _pick(rng, MARKETS)


def assets_of(seed):
    return 3 if seed % 500 == 499 else 2 if seed % 100 == 50 else 1


def random_contract(seed):
    """A trade, and the words for its kind. A third of those on one asset have no barrier."""
    rng, assets = np.random.default_rng([seed, 22]), assets_of(seed)
    if assets > 1:
        kind = _joint_kind(rng, seed // (100 if assets == 2 else 500), assets)
    elif seed % 3 == 0:
        kind = _PLAIN[seed // 3 % len(_PLAIN)]
    else:
        kind = _BARRED[(seed - seed // 3) % len(_BARRED)]
    payoff, exercise, knock, calendar, model, market = kind
    trade = _market(rng, assets, market == "curves")
    trade = _payoff(
        rng, trade, payoff, exercise == "american" or (assets > 1 and "american" in exercise)
    )
    dates = _Dates(rng, trade["maturity"], near=assets == 1)
    trade["exercise"] = dates(1, 6, expiry=0.4) if exercise == "bermudan" else exercise.split()[-1]
    if exercise == "late american":
        trade["exercise_start"] = dates(1, 1)[0]
    if knock in KNOCKS:
        trade["barriers"] = _barriers(rng, trade, dates, KNOCKS[knock], calendar)
    trade |= _dividends(rng, trade, dates, model)
    return dict(id=f"sweep-{seed}") | trade, [ASSETS[assets - 1], *filter(None, kind)]


def random_barrier(seed):
    """A European with one barrier that is always watched, with vol to 0.7 and five years."""
    rng = np.random.default_rng([seed, 23])
    vol, maturity = rng.uniform(0.08, 0.7), rng.uniform(0.02, 5)
    side, knock = _pick(rng, ["up", "down"]), _pick(rng, ["in", "out"])
    gap = rng.uniform(0.02, 1) * min(2 * vol * np.sqrt(maturity), 0.9)
    level = 100 * float(np.exp(gap if side == "up" else -gap))
    trade = dict(
        id=f"barrier-{seed}",
        spot=[100.0],
        vol=[vol],
        dividend_yield=[rng.uniform(0, 0.05)],
        rate=rng.uniform(0, 0.09),
        maturity=maturity,
        right=_pick(rng, ["call", "put"]),
        strike=rng.uniform(65, 140),
        barriers=[wall(side, knock, level, _pick(rng, [0.0, 0.0, 0.0, 3.0]))],
    )
    return trade, [f"{side}-and-{knock}"]
