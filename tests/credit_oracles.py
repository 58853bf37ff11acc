"""Values for claims that may default, by closed forms, Monte Carlo, quadrature and differences."""

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ndtr

from differences import extrapolated
from grids import blurred_maximum, blurred_step


def binormal(a, b, rho):
    def density(x):
        return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) * ndtr((b - rho * x) / np.sqrt(1 - rho**2))

    return quad(density, -12, a, epsabs=1e-13)[0]


def beyond(spot, level, t, years, sign):
    """The value of S - K, paid where S ends above `level` (sign 1) or below it (sign -1)."""
    deviation = t["vol"] * np.sqrt(max(years, 1e-300))
    carry = (t["rate"] - t.get("dividend_yield", 0)) * years
    d = (np.log(spot / level) + carry) / deviation - deviation / 2
    asset, cash = spot * np.exp(carry) * ndtr(sign * (d + deviation)), t["strike"] * ndtr(sign * d)
    return np.exp(-t["rate"] * years) * (asset - cash)


def black_scholes(spot, t, years):
    sign = 1 if t["right"] == "call" else -1
    return sign * beyond(spot, t["strike"], t, years, sign)


def barrier_at(t, years):
    return t["barriers"][0]["level"] * np.exp(-t.get("barrier_growth", 0) * years)


def knock_out(spot, t, years):
    """A knock-out with an exponential barrier, by the method of images."""
    end, up = t["barriers"][0]["level"], t["barriers"][0]["direction"] == "up"
    low, high = (1e-300, end) if up else (end, 1e300)
    sign = 1 if t["right"] == "call" else -1
    low, high = (max(low, t["strike"]), high) if sign > 0 else (low, min(high, t["strike"]))

    def cut(s):
        return sign * (beyond(s, low, t, years, 1) - beyond(s, high, t, years, 1)) * (low < high)

    level = barrier_at(t, years)
    drift = t["rate"] - t.get("dividend_yield", 0) - t["vol"] ** 2 / 2 - t.get("barrier_growth", 0)
    value = cut(spot) - (level / spot) ** (2 * drift / t["vol"] ** 2) * cut(level**2 / spot)
    return np.where((spot < level) if up else (spot > level), np.maximum(value, 0), 0.0)


def _paid_where_writer(t, log_assets, side, weighted=False):
    """The option, paid only where the writer ends above (side 1) or below (side -1) its debt.

    `weighted` multiplies it by the assets over the debt.
    """
    years, rho, sign = t["maturity"], t["firm_correlation"], 1 if t["right"] == "call" else -1
    s, v = t["vol"] * np.sqrt(years), t["firm_vol"] * np.sqrt(years)
    stock = np.log(t["spot"]) + (t["rate"] - t.get("dividend_yield", 0)) * years - s**2 / 2
    firm = log_assets - np.log(t["firm_debt"]) + t["rate"] * years - v**2 / 2

    def moment(i, j):
        scale = np.exp(
            i * stock + j * firm + ((i * s) ** 2 + (j * v) ** 2) / 2 + i * j * rho * s * v
        )
        a = (stock - np.log(t["strike"])) / s + i * s + j * rho * v
        b = firm / v + j * v + i * rho * s
        return scale * binormal(sign * a, side * b, sign * side * rho)

    j = int(weighted)
    return sign * np.exp(-t["rate"] * years) * (moment(1, j) - t["strike"] * moment(0, j))


def klein(t):
    """Klein (1996): default at maturity only, against a fixed debt."""
    assets = np.log(t["firm_assets"])
    return _paid_where_writer(t, assets, 1) + t["recovery"] * _paid_where_writer(
        t, assets, -1, True
    )


def first_passage(t):
    """Default on reaching the discounted debt. The surviving part is an outside barrier option."""
    years = t["maturity"]
    room = np.log(t["firm_assets"] / t["firm_debt"]) + t["rate"] * years
    image = t["spot"] * np.exp(-2 * t["firm_correlation"] * t["vol"] / t["firm_vol"] * room)
    assets = np.log(t["firm_assets"])
    survives = _paid_where_writer(t, assets, 1)
    survives -= np.exp(room) * _paid_where_writer({**t, "spot": image}, assets - 2 * room, 1)
    return t["recovery"] * black_scholes(t["spot"], t, years) + (1 - t["recovery"]) * survives


def _stays_above(before, after, variance):
    """The chance that a Brownian bridge between two heights stays above zero."""
    return -np.expm1(-2 * np.maximum(before, 0) * np.maximum(after, 0) / variance)


def vulnerable_monte_carlo(t, paths, steps, seed=1):
    """A price and its standard error, with the option among the writer's liabilities.

    The discounted claim is a martingale, so the price is the default-free one less the expected
    share of the payoff that default takes away.
    """
    rng, years, rho = np.random.default_rng(seed), t["maturity"], t["firm_correlation"]
    dt, barrier = years / steps, (t.get("barriers") or [None])[0]
    side = 1 if barrier and barrier["direction"] == "down" else -1
    hit = np.zeros(paths, dtype=bool)

    def claim(spot, left):
        if not barrier:
            return black_scholes(spot, t, left)
        out = np.where(hit, 0.0, knock_out(spot, t, left))
        return out if barrier["knock"] == "out" else black_scholes(spot, t, left) - out

    def owed(spot, left):
        return t["firm_debt"] * np.exp(-t["rate"] * left) + claim(spot, left)

    spot, assets = np.full(paths, float(t["spot"])), np.full(paths, float(t["firm_assets"]))
    free, alive = claim(spot, years)[0], np.ones(paths)
    for left in np.linspace(years, 0, steps + 1)[:-1]:
        boundary = owed(spot, left)
        exposure = t["vol"] * np.log(owed(spot * 1.0001, left) / boundary) / 1e-4
        variance = (t["firm_vol"] ** 2 - 2 * rho * t["firm_vol"] * exposure + exposure**2) * dt
        first, second = rng.standard_normal((2, paths)) * np.sqrt(dt)
        drift = t["rate"] - t.get("dividend_yield", 0) - t["vol"] ** 2 / 2
        moved = spot * np.exp(drift * dt + t["vol"] * first)
        shock = t["firm_vol"] * (rho * first + np.sqrt(1 - rho**2) * second)
        grown = assets * np.exp((t["rate"] - t["firm_vol"] ** 2 / 2) * dt + shock)
        if barrier:
            gaps = np.log(spot / barrier_at(t, left)), np.log(moved / barrier_at(t, left - dt))
            clear = _stays_above(side * gaps[0], side * gaps[1], t["vol"] ** 2 * dt)
            hit |= rng.random(paths) >= clear
        cover = grown / owed(moved, left - dt)
        alive *= _stays_above(np.log(assets / boundary), np.log(cover), variance)
        spot, assets = moved, grown
    lost = (1 - alive) * (1 - t["recovery"])
    if t.get("default_check") == "maturity":
        lost = (cover < 1) * (1 - t["recovery"] * cover)
    loss = np.exp(-t["rate"] * years) * claim(spot, 0) * lost
    return free - loss.mean(), loss.std() / np.sqrt(paths)


def duration(t, years):
    return -np.expm1(-t["mean_reversion"] * years) / t["mean_reversion"]


def vasicek(t, years, rate=None):
    """Vasicek (1977): a default-free unit due in `years`."""
    a, vol, b = t["mean_reversion"], t["rate_vol"], duration(t, years)
    level = (t["long_run_rate"] - vol**2 / (2 * a**2)) * (b - years) - vol**2 * b**2 / (4 * a)
    return np.exp(level - b * (t["rate"] if rate is None else rate))


def cash_flows(t):
    """The times and amounts of a bond's payments."""
    period = 1 / t.get("coupons_per_year", 2)
    times = np.arange(t["maturity"], 1e-9, -period)
    amounts = np.full(len(times), t["principal"] * t.get("coupon_rate", 0) * period)
    amounts[0] += t["principal"]
    return times, amounts


def default_free(t):
    times, amounts = cash_flows(t)
    return amounts @ vasicek(t, times)


def jamshidian(t, date, strike, sign):
    """Jamshidian (1989): a call (1) or put (-1) on the payments after `date`."""
    times, amounts = (each[cash_flows(t)[0] > date + 1e-9] for each in cash_flows(t))
    pivot = brentq(lambda r: amounts @ vasicek(t, times - date, r) - strike, -1, 1)
    strikes, a = vasicek(t, times - date, pivot) * vasicek(t, date), t["mean_reversion"]
    spread = t["rate_vol"] * duration(t, times - date) * np.sqrt(-np.expm1(-2 * a * date) / (2 * a))
    d = np.log(vasicek(t, times) / strikes) / spread + spread / 2
    return (
        sign * amounts @ (vasicek(t, times) * ndtr(sign * d) - strikes * ndtr(sign * (d - spread)))
    )


def _forward_variance(t, years):
    """The variance a year of the assets, measured in default-free bonds due in `years`."""
    bond = t["rate_vol"] * duration(t, years)
    return t["firm_vol"] ** 2 + 2 * t["firm_correlation"] * t["firm_vol"] * bond + bond**2


def briys_de_varenne(t, years=None, rate=None, assets=None):
    """Briys and de Varenne (1997): a zero-coupon bond, with one recovery rate throughout."""
    years = t["maturity"] if years is None else years
    free, covenant = t["principal"] * vasicek(t, years, rate), t.get("covenant", 1)
    cover = (t["firm_assets"] if assets is None else assets) / free
    s = np.sqrt(quad(lambda left: _forward_variance(t, left), 0, years)[0])

    def solvent(x):
        d = np.log(x) / s - s / 2
        return ndtr(d), x * ndtr(d + s)

    chance, kept = solvent(cover)
    if covenant:
        image = solvent(covenant**2 / cover)
        chance, kept = chance - cover / covenant * image[0], kept - cover / covenant * image[1]
    # The assets are a martingale, so what defaults leave is what solvent ends do not keep.
    return free * (chance + t["recovery"] * (cover - kept))


def bond_monte_carlo(t, paths, steps, seed=1):
    """A price and its standard error, for a coupon bond or a zero with one call or put date.

    The same paths price the straight zero, whose closed form is the control variate.
    """
    rng, years, rho = np.random.default_rng(seed), t["maturity"], t["firm_correlation"]
    dt, a, face, recovery = years / steps, t["mean_reversion"], t["principal"], t["recovery"]
    floor, (times, amounts) = t.get("covenant", 1) * face, cash_flows(t)
    rate, assets = np.full(paths, float(t["rate"])), np.full(paths, float(t["firm_assets"]))
    alive, discount, extra = np.ones(paths), np.ones(paths), np.zeros(paths)
    room = np.log(assets / (floor * vasicek(t, years)))
    for now in np.arange(1, steps + 1) * dt:
        first, second = rng.standard_normal((2, paths))
        moved = t["long_run_rate"] + (rate - t["long_run_rate"]) * np.exp(-a * dt)
        moved += t["rate_vol"] * np.sqrt(-np.expm1(-2 * a * dt) / (2 * a)) * first
        interest, rate = (rate + moved) / 2 * dt, moved
        shock = t["firm_vol"] * np.sqrt(dt) * (rho * first + np.sqrt(1 - rho**2) * second)
        assets = assets * np.exp(interest - t["firm_vol"] ** 2 / 2 * dt + shock)
        discount *= np.exp(-interest)
        before, room = room, np.log(assets / (floor * vasicek(t, years - now, rate)))
        alive *= _stays_above(before, room, _forward_variance(t, years - now + dt / 2) * dt)
        extra += alive * discount * amounts[1:][np.isclose(times[1:], now)].sum()
        if np.isclose(t.get("exercise", []), now).any():
            held = briys_de_varenne(t, years - now, rate, assets)
            put = t.get("putable_at", 0)
            chosen = np.minimum(held, t.get("callable_at", np.inf))
            chosen = np.maximum(chosen, np.where(assets >= put, put, recovery * assets))
            extra += alive * discount * (chosen - held)
    with_coupon, without = (np.where(assets >= x, x, recovery * assets) for x in (amounts[0], face))
    extra += alive * discount * (with_coupon - without)
    return briys_de_varenne(t) + extra.mean(), extra.std() / np.sqrt(paths)


def putable_by_differences(t, cell=0.008, steps=5000):
    """Explicit finite differences for an American putable bond, at a constant rate, no covenant."""
    years, rate, vol, recovery = t["maturity"], t["rate"], t["firm_vol"], t["recovery"]
    half, dt, amounts = int(5 * vol * np.sqrt(years) / cell), years / steps, cash_flows(t)[1]
    assets = t["firm_assets"] * np.exp(cell * np.arange(-half, half + 1))
    coupon, period = amounts[-1], steps // len(amounts)
    diffusion, drift = dt * vol**2 / cell**2 / 2, dt * (rate - vol**2 / 2) / cell / 2
    values = np.where(assets >= amounts[0], amounts[0], recovery * assets)
    for step in reversed(range(steps)):
        values[1:-1] += diffusion * np.diff(values, 2) + drift * (values[2:] - values[:-2])
        values *= np.exp(-rate * dt)
        values += coupon * ((step + 1) % period == 0 and step + 1 < steps)
        owed = t["putable_at"] + coupon * (step % period) / period
        values = np.where(assets >= owed * np.exp(-cell / 2), np.maximum(values, owed), values)
    return values[half]


def _dates_of(t):
    """Each date after today, latest first, with its coupon and whether it has a call or put."""
    coupons = {round(time, 9): amount for time, amount in zip(*cash_flows(t), strict=True)}
    coupons[round(t["maturity"], 9)] -= t["principal"]
    choices = {round(time, 9) for time in t.get("exercise", ())}
    times = sorted({*coupons, *choices} - {0}, reverse=True)
    return [(time, coupons.get(time, 0.0), time in choices) for time in times]


def _accrued(t, time):
    frequency = t.get("coupons_per_year", 2)
    elapsed = round((time - t["maturity"]) * frequency, 7) % 1
    return t["principal"] * t.get("coupon_rate", 0) / frequency * elapsed


def _rate_deviation(t, years):
    return t["rate_vol"] * np.sqrt(duration(t, 2 * years) / 2)


def _forward_mean(t, years, rate):
    """The short rate's mean after `years`, in the measure of the zero that is due then."""
    mean = t["long_run_rate"] + (rate - t["long_run_rate"]) * np.exp(-t["mean_reversion"] * years)
    return mean - (t["rate_vol"] * duration(t, years)) ** 2 / 2


def bond_by_quadrature(t, points=401):
    """A default-free bond with call or put dates, by the rate's exact law from date to date.

    Values are linear between a grid's rates, so each integral has a closed form.
    """
    dates, values = _dates_of(t), t["principal"]

    def grid(time):
        width = 7 * _rate_deviation(t, time) + (t["rate_vol"] * duration(t, t["maturity"])) ** 2
        return _forward_mean(t, time, t["rate"]) + width * np.linspace(-1, 1, points)

    for (time, coupon, choice), (before, *_) in zip(dates, [*dates[1:], (0,)], strict=True):
        rates, earlier = grid(time), grid(before) if before else np.array([t["rate"]])
        if choice:
            limits = (t.get("putable_at", -np.inf), t.get("callable_at", np.inf))
            values = np.clip(values, *(limit + _accrued(t, time) for limit in limits))
        values = values + coupon + 0 * rates
        mean, deviation = (
            _forward_mean(t, time - before, earlier),
            _rate_deviation(t, time - before),
        )
        spacing = rates[1] - rates[0]
        deviation = np.sqrt(max(deviation**2 - spacing**2 / 6, deviation**2 / 4))  # lines add some
        score = (mean[:, None] - rates) / deviation
        ramps = deviation * (score * ndtr(score) + np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))
        bends = np.diff(np.diff(values), prepend=0, append=0) / spacing
        values = vasicek(t, time - before, earlier) * (values[0] + ramps @ bends)
    return values[0]


def _bond_on_a_grid(t, fineness):
    """Explicit differences in the short rate and in y, the log of the assets over the boundary.

    Values are counted in default-free zeros, in whose measure exp(y) has no drift.
    """
    years, a, vol, face = t["maturity"], t["mean_reversion"], t["rate_vol"], t["principal"]
    debt = face * (t["covenant"] or 1)
    start = np.log(t["firm_assets"] / (debt * vasicek(t, years)))
    spread = np.sqrt(quad(lambda left: _forward_variance(t, left), 0, years)[0])
    dx, dy = _rate_deviation(t, years) / fineness, spread / fineness / 2
    x = dx * np.arange(-5 * fineness, 5 * fineness + 1)[:, None]
    low = 0 if t["covenant"] else int((start - 4.5 * spread - spread**2 / 2) / dy)
    y = dy * np.arange(low, int((start + 4.5 * spread) / dy))

    def zero(time):
        """Rows follow the rate's mean in that measure."""
        drag = vol**2 * duration(t, years - time) * duration(t, 2 * time) / 2
        return vasicek(t, years - time, _forward_mean(t, time, t["rate"]) - drag + x)

    def demanded(held, owed):
        solvent = blurred_step((y + np.log(debt / owed)) / dy)
        short = t["recovery"] * debt * np.exp(y) + 0 * held
        if not held.any():
            return solvent * owed + (1 - solvent) * short
        paid, left = (blurred_maximum(held, each + 0 * held) for each in (owed, short))
        return solvent * paid + (1 - solvent) * left

    dates = _dates_of(t)
    values = demanded(0 * x * y, face + dates[0][1])
    for (time, coupon, choice), (before, *_) in zip(dates, [*dates[1:], (0,)], strict=True):
        if choice and "callable_at" in t:
            values = -blurred_maximum(-values, -(t["callable_at"] + _accrued(t, time)) / zero(time))
        if choice and "putable_at" in t:
            values = demanded(values, (t["putable_at"] + _accrued(t, time)) / zero(time))
        values += coupon / zero(time) * (time < years - 1e-8)
        if t["covenant"]:
            values[:, 0] = t["recovery"] * debt
        fastest = max(_forward_variance(t, left) for left in (years - time, years - before))
        count = int(1.5 * (time - before) * (fastest / dy**2 + (vol / dx) ** 2)) + fineness // 2
        dt = (time - before) / count
        for left in years - time + dt * (np.arange(count) + 0.5):
            cross = vol * (t["firm_correlation"] * t["firm_vol"] + vol * duration(t, left))
            along, across = values[1:-1, 2:] - values[1:-1, :-2], values[2:] - values[:-2]
            change = np.diff(values[1:-1], 2) / dy**2 - along / (2 * dy)
            change *= _forward_variance(t, left) / 2
            change += (vol / dx) ** 2 / 2 * np.diff(values[:, 1:-1], 2, axis=0)
            change += cross / (4 * dx * dy) * (across[:, 2:] - across[:, :-2])
            values[1:-1, 1:-1] += dt * (change - a * x[1:-1] / (2 * dx) * across[:, 1:-1])
            values[[0, -1]] = 2 * values[[1, -2]] - values[[2, -3]]
            values[:, -1] = values[:, -2]
    return vasicek(t, years) * CubicSpline(y, values[5 * fineness])(start)


def bond_by_differences(t, aim=2e-3):
    """A value and its uncertainty, for a bond that may default. No call or put is at maturity."""
    return extrapolated(lambda n: _bond_on_a_grid(t, n), (4, 6, 8, 12, 16, 24), lambda _: aim)
