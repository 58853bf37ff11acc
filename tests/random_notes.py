"""Seeded random worst-of notes and convertibles."""

import numpy as np

from random_markets import curve


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _market(rng, assets, maturity, plain=False):
    """A `plain` one has flat vols and no cash dividends, which simulation needs."""
    curved = rng.random() < 0.25

    def either(low, high, power=1):
        return curve(rng, low, high, power) if curved else rng.uniform(low, high)

    spot = rng.uniform(20, 400, assets)
    market = dict(spot=spot.tolist(), maturity=maturity, rate=either(0.005, 0.06))
    market["vol"] = [rng.uniform(0.15, 0.4) if plain else either(0.15, 0.4, 2) for _ in spot]
    market["dividend_yield"] = rng.uniform(0, 0.04, assets).tolist()
    if assets > 1:
        market["correlation"] = rng.uniform(0.1, 0.7)
    if rng.random() < 0.25:
        drop = "fraction" if plain else _pick(rng, "amount", "fraction")
        market["dividends"] = [
            {"asset": asset, "time": time, drop: 0.015 * (price if drop == "amount" else 1)}
            for asset, price in enumerate(spot.tolist())
            for time in np.arange(rng.uniform(0.02, 0.5), maturity, 0.5).tolist()
        ]
    return market


def random_note(seed):
    """One in twenty is on four or five assets, and the others on up to three."""
    rng = np.random.default_rng([seed, 26])
    assets = (1, 2, 1, 3, 2)[seed % 5] if seed % 20 != 19 else _pick(rng, 4, 5)
    count, period = int(rng.integers(2, 9)), _pick(rng, 0.25, 0.25, 0.5)
    times = (period * (np.arange(count) + _pick(rng, 1, rng.uniform(0.15, 1)))).tolist()
    monitoring = _pick(rng, "maturity", "maturity", "daily", "continuous", times)
    simulated = assets > 3 or (assets == 3 and monitoring in ("daily", "continuous"))
    note = dict(id=f"note-{seed}", instrument="note") | _market(rng, assets, times[-1], simulated)
    note["initial"] = (note["spot"] * rng.uniform(0.92, 1.15, assets)).tolist()
    note |= dict(observations=times, monitoring=monitoring, knock_in=rng.uniform(0.5, 0.7))
    note |= dict(coupon=period * rng.uniform(0.04, 0.12), coupon_barrier=_pick(rng, 0, 0.7, 0.85))
    if note["coupon_barrier"] and rng.random() < 0.5:
        note |= dict(memory=True, missed_coupons=note["coupon"] * int(rng.integers(3)))
    style = _pick(rng, "autocall", "late", "step-down", "never", *["issuer"] * 2 * (not simulated))
    if style == "step-down":
        premiums = (1 + note["coupon"] * np.arange(1, count + 1)).tolist()
        note |= dict(autocall=np.linspace(1, 0.8, count).tolist(), redemption=premiums, coupon=0)
        note["final_redemption"] = _pick(rng, 1, premiums[-1])
    elif style == "issuer":
        note["issuer_call"] = times[int(rng.integers(count - 1)) : -1]
    elif style != "never":
        note["autocall"] = [None] + [1.05] * (count - 1) if style == "late" else 1
    extras = dict(knocked_in=True, put_strike=rng.uniform(0.7, 0.95), credit_spread=0.012)
    return note | {name: value for name, value in extras.items() if rng.random() < 0.15}


def random_convertible(seed):
    """In turn: no call, a call, and a call with a trigger."""
    rng = np.random.default_rng([seed, 27])
    maturity = _pick(rng, 3, 5, rng.uniform(1, 7))
    bond = dict(id=f"convertible-{seed}", instrument="convertible") | _market(rng, 1, maturity)
    ratio = 100 * rng.uniform(0.6, 1.2) / bond["spot"][0]
    bond |= dict(principal=100, conversion_ratio=ratio, coupon_rate=rng.uniform(0, 0.06))
    bond["coupons_per_year"] = _pick(rng, 1, 2, 4)
    if rng.random() < 0.8:
        bond |= dict(hazard_rate=rng.uniform(0.005, 0.06), recovery_rate=_pick(rng, 0, 0.4))
        bond["stock_drop"] = _pick(rng, 0, 0.5, 1)
    if seed % 3:
        start = _pick(rng, 0, *rng.uniform(0.1, 0.6, 3)) * maturity
        call = dict(start=start, end=maturity, price=_pick(rng, 100, rng.uniform(102, 115)))
        bond["calls"] = [call | (dict(trigger=130 / ratio) if seed % 3 == 2 else {})]
    if rng.random() < 0.4:
        bond["puts"] = [dict(time=rng.uniform(0.3, 0.8) * maturity, price=rng.uniform(95, 100))]
    return bond
