"""Prices on curves, futures, dividends and barrier calendars, by finite differences and quadrature.

Each takes a trade in the interface's form, with a list for each per-asset field. Nothing here comes
from the package, the curves' arithmetic included.
"""

import itertools

import numpy as np
from scipy import interpolate, linalg

import oracles

_DEVIATIONS = 6.0


def accrued(curve, time, power=1):
    """The interest, or with a power of 2 the variance, from today to `time`."""
    if not isinstance(curve, dict):
        return curve**power * time
    times = np.array([0.0, *curve["times"]])
    totals = np.array([0.0, *curve["values"]]) ** power * times
    beyond = (totals[-1] - totals[-2]) / (times[-1] - times[-2])
    return np.interp(time, times, totals) + beyond * np.maximum(time - times[-1], 0)


def yields_of(trade):
    count = len(trade["spot"])
    futures = np.broadcast_to(trade.get("futures", False), count)
    given = trade.get("dividend_yield", [0.0] * count)
    return [trade["rate"] if flag else paid for flag, paid in zip(futures, given, strict=True)]


def forwards(trade, start, end):
    """The rate, each carry and each vol, over a time in which none of them changes."""

    def average(curve, power=1):
        return (accrued(curve, end, power) - accrued(curve, start, power)) / (end - start)

    rate = average(trade["rate"])
    carry = np.array([rate - average(paid) for paid in yields_of(trade)])
    return rate, carry, np.sqrt(np.maximum([average(vol, 2) for vol in trade["vol"]], 0))


def dates_of(trade):
    """Today, expiry, and each time between them at which anything happens."""
    curves = [c for c in (trade["rate"], *trade["vol"], *yields_of(trade)) if isinstance(c, dict)]
    times = [time for curve in curves for time in curve["times"]]
    times += [trade.get("exercise_start", 0), *(d["time"] for d in trade.get("dividends", ()))]
    times += [] if isinstance(trade["exercise"], str) else trade["exercise"]
    for barrier in trade.get("barriers", ()):
        times += [barrier.get("start", 0), barrier.get("end", 0), *barrier.get("monitoring", ())]
    last = trade["maturity"]
    return [0.0, *sorted({round(time, 9) for time in times if 1e-8 < time < last - 1e-8}), last]


def _among(time, times):
    return any(abs(time - each) < 1e-8 for each in times)


def _watched(barrier, time):
    if "monitoring" in barrier:
        return _among(time, barrier["monitoring"])
    return barrier.get("start", 0) - 1e-8 < time < barrier.get("end", np.inf) + 1e-8


def _exercisable(trade, time):
    if isinstance(trade["exercise"], str):
        return trade["exercise"] == "american" and time > trade.get("exercise_start", 0) - 1e-8
    return _among(time, trade["exercise"])


def _beyond(barrier, log_price):
    side = 1 if barrier["direction"] == "up" else -1
    return side * (log_price - np.log(barrier["level"])) > -1e-10


def _axis(trade, asset, spot, points):
    """Log prices, with a node on each barrier, or with one that has dates midway between two."""
    deviation = np.sqrt(accrued(trade["vol"][asset], trade["maturity"], 2))
    reach = (
        _DEVIATIONS * deviation + 0.15 * trade["maturity"] + 0.1 * len(trade.get("dividends", ()))
    )
    barriers = [b for b in trade.get("barriers", ()) if b.get("asset", 0) == asset]
    levels = np.log([b["level"] for b in barriers] or [spot])
    halves = [0.5 * ("monitoring" in b) for b in barriers] or [0.0]
    spacing = 2 * reach / points
    if gap := abs(levels[-1] - levels[0]):
        spacing = gap / (np.ceil(gap / spacing) + abs(halves[-1] - halves[0]))
    first = np.floor((np.log(spot) - reach - levels[0]) / spacing) + halves[0]
    return levels[0] + spacing * (first + np.arange(int(2 * reach / spacing) + 2)), spacing


def _extrapolated(solve, coarse, fine):
    """From two grids whose errors are as the squares of their spacings."""
    (rough, wide), (close, narrow) = solve(coarse), solve(fine)
    return close + (close - rough) / ((wide / narrow) ** 2 - 1)


def crank_nicolson(trade, points=1200):
    """One asset, with anything that the interface has but a knock-in beside a knock-out."""
    return _extrapolated(lambda count: _OneAsset(trade, count).value(), points, 2 * points)


class _OneAsset:
    """The columns of `values` are the option once it has knocked in, and before that."""

    def __init__(self, trade, points):
        self.trade, self.points, self.barriers = trade, points, trade.get("barriers", ())
        self.spot = trade["spot"][0] - self.escrow(0.0)
        self.x, self.spacing = _axis(trade, 0, self.spot, points)
        within = np.exp(self.x[:, None] + self.spacing * (np.arange(32) - 15.5) / 32)
        ins = [b.get("rebate", 0) for b in self.barriers if b["knock"] == "in"]
        paid = self.payoff(within).mean(axis=1)
        if "cash" in trade:
            inside = oracles.sign_of(trade) * (self.x - np.log(trade["strike"])) / self.spacing
            paid = trade["cash"] * np.clip(inside + 0.5, 0, 1)
        self.values = np.column_stack([paid, *(np.full_like(paid, each) for each in ins[:1])])

    def payoff(self, prices):
        gain = oracles.sign_of(self.trade) * (prices - self.trade["strike"])
        return self.trade["cash"] * (gain > 0) if "cash" in self.trade else np.maximum(gain, 0)

    def escrow(self, time, slack=-1e-8):
        if self.trade.get("dividend_model") != "escrowed":
            return 0.0
        rate, last = self.trade["rate"], self.trade["maturity"]
        return sum(
            each["amount"] * np.exp(accrued(rate, time) - accrued(rate, each["time"]))
            for each in self.trade["dividends"]
            if time + slack < each["time"] <= last
        )

    def exercised(self, time, slack=-1e-8):
        return self.payoff(np.exp(self.x) + self.escrow(time, slack))

    def value(self):
        dates = dates_of(self.trade)
        for start, end in reversed(list(itertools.pairwise(dates))):
            self.on_date(end)
            self.march(start, end)
        # Today's spot may be near a barrier, beyond which the values are another function's.
        live = np.ones(len(self.x), dtype=bool)
        for barrier in self.barriers:
            if _watched(barrier, 0.0):
                live &= ~_beyond(barrier, self.x) | np.isclose(self.x, np.log(barrier["level"]))
        spline = interpolate.CubicSpline(self.x[live], self.values[live, -1])
        return float(spline(np.log(self.spot))), self.spacing

    def on_date(self, time):
        """Going back: the barriers, then the drop, then exercise."""
        self.knock(time, self.values)
        for each in reversed(self.trade.get("dividends", ())):
            if _among(time, [each["time"]]) and not self.escrow(time):
                after = np.exp(self.x) * (1 - each.get("fraction", 0)) - each.get("amount", 0)
                after = np.log(np.maximum(after, np.exp(self.x[0])))
                with np.errstate(over="ignore"):  # it divides by slopes that are all but zero
                    self.values = interpolate.PchipInterpolator(self.x, self.values)(after)
        if time < self.trade["maturity"] and _exercisable(self.trade, time):
            before = self.values[:, 0].copy()
            self.values[:, 0] = np.maximum(before, self.exercised(time))
            if self.trade["exercise"] != "american":
                self.knock(time, self.values)

    def knock(self, time, values):
        for barrier in self.barriers:
            if _watched(barrier, time):
                gone = _beyond(barrier, self.x)
                values[gone, -1] = (
                    values[gone, 0] if barrier["knock"] == "in" else barrier.get("rebate", 0)
                )

    def march(self, start, end):
        """The steps start short and implicit, as each date may leave a kink or a jump."""
        rate, (carry,), (vol,) = forwards(self.trade, start, end)
        spread, lean = vol**2 / 2 / self.spacing**2, (carry - vol**2 / 2) / 2 / self.spacing
        stencil = np.array([spread + lean, -2 * spread - rate, spread - lean])
        share, middle = (end - start) / self.trade["maturity"], (start + end) / 2
        count = int(np.ceil(15 * np.sqrt(share + 0.05))) * self.points // 100
        times = end - (end - start) * np.linspace(0, 1, count + 1) ** 2
        american = self.trade["exercise"] == "american" and _exercisable(self.trade, middle)
        live = [b for b in self.barriers if "monitoring" not in b and _watched(b, middle)]
        for step, (later, time) in enumerate(itertools.pairwise(times)):
            dt, implicit = later - time, 1.0 if step < 4 else 0.5
            known = self.values.copy()
            change = sum(
                weight * self.values[at : len(self.x) - 2 + at]
                for at, weight in enumerate(stencil[::-1])
            )
            known[1:-1] += (1 - implicit) * dt * change
            floor = self.exercised(time, 1e-8) if american else None
            for column in range(known.shape[1]):
                held = np.zeros(len(self.x), dtype=bool)
                held[[0, -1]] = True
                for barrier in live:
                    if barrier["knock"] == "out" or column:
                        held |= (gone := _beyond(barrier, self.x))
                        known[gone, column] = (
                            self.values[gone, 0] if column else barrier.get("rebate", 0)
                        )
                bands = np.array([[0.0], [1.0], [0.0]]) - implicit * dt * stencil[:, None]
                self.values[:, column] = _solved(
                    bands, known[:, column], held, None if column else floor, self.values[:, column]
                )


def _solved(bands, known, held, floor, guess):
    """One implicit step. With a floor, Howard's policy iteration finds the nodes that exercise."""

    def solve(fixed, right):
        matrix = np.repeat(bands, len(known), axis=1)
        matrix[1, fixed], matrix[0, 1:][fixed[:-1]], matrix[2, :-1][fixed[1:]] = 1.0, 0.0, 0.0
        return linalg.solve_banded((1, 1), matrix, right, check_finite=False)

    if floor is None:
        return solve(held, known)
    known = np.where(held, np.maximum(known, floor), known)
    stops = (guess <= floor) & (floor > 0) & ~held
    for _ in range(200):
        values = solve(held | stops, np.where(stops, floor, known))
        excess = np.convolve(values, bands[:, 0], "same") - known
        again = np.where(stops, excess > -1e-13, values < floor - 1e-13) & (floor > 0) & ~held
        if (again == stops).all():
            break
        stops = again
    return values


def two_assets_by_differences(trade, points=200):
    """Explicit differences, for a max, min or basket with early exercise or knock-outs."""
    return _extrapolated(lambda count: _explicit(trade, count), points, 2 * points)


def _explicit(trade, points):
    (x, dx), (y, dy) = (_axis(trade, a, trade["spot"][a], points) for a in range(2))
    logs = np.meshgrid(x, y, indexing="ij")

    def payoff(first, second):
        prices = np.exp([first, second])
        if trade["payoff"] == "basket":
            level = np.tensordot(trade["weights"], prices, 1)
        else:
            level = getattr(np, trade["payoff"])(prices, axis=0)
        return np.maximum(oracles.sign_of(trade) * (level - trade["strike"]), 0)

    def settle(values, time):
        for barrier in trade.get("barriers", ()):
            if _watched(barrier, time):
                values[_beyond(barrier, logs[barrier["asset"]])] = barrier.get("rebate", 0)
        if _exercisable(trade, time):
            np.maximum(values, paid, out=values)

    parts = (np.arange(6) - 2.5) / 6
    paid, rho = payoff(*logs), trade["correlation"][0][1]
    v = sum(payoff(logs[0] + a * dx, logs[1] + b * dy) for a in parts for b in parts) / 36
    for start, end in reversed(list(itertools.pairwise(dates_of(trade)))):
        settle(v, end)
        rate, carry, vol = forwards(trade, start, end)
        spread, lean = vol / [dx, dy], (carry - vol**2 / 2) / [dx, dy]
        count = int(np.ceil(1.5 * (end - start) * (spread**2).sum()))
        dt = (end - start) / count
        for time in np.linspace(end, start, count + 1)[1:]:
            centre, across = v[1:-1, 1:-1], v[2:] - v[:-2]
            change = spread[0] ** 2 * (v[2:, 1:-1] + v[:-2, 1:-1] - 2 * centre)
            change += spread[1] ** 2 * (v[1:-1, 2:] + v[1:-1, :-2] - 2 * centre)
            change += rho * spread.prod() / 2 * (across[:, 2:] - across[:, :-2])
            change += lean[0] * across[:, 1:-1] + lean[1] * (v[1:-1, 2:] - v[1:-1, :-2])
            centre += dt / 2 * change
            v *= np.exp(-rate * dt)
            settle(v, max(time, start + 1e-7))
    near = [
        np.argsort(np.abs(axis - np.log(s)))[:4]
        for axis, s in zip((x, y), trade["spot"], strict=True)
    ]
    rows, columns = map(np.sort, near)
    spline = interpolate.RectBivariateSpline(x[rows], y[columns], v[np.ix_(rows, columns)])
    return float(spline(*np.log(trade["spot"]))[0, 0]), np.sqrt(dx * dy)


def _by_pieces(trade):
    """The end of each piece, and the rate, the carries and the covariance accrued up to it."""
    dates = dates_of(trade)
    pieces = [forwards(trade, start, end) for start, end in itertools.pairwise(dates)]
    lengths = np.diff(dates)
    rates, carries, vols = (np.array(each) for each in zip(*pieces, strict=True))
    covariances = vols[:, :, None] * vols[:, None] * np.array(trade["correlation"])
    totals = (np.cumsum((each.T * lengths).T, axis=0) for each in (rates, carries, covariances))
    return np.array(dates[1:]), *totals


def at_expiry(trade):
    """A European on several assets, by quadrature over the prices' law at expiry."""
    _, interest, growth, covariance = (each[-1] for each in _by_pieces(trade))
    last, deviation = trade["maturity"], np.sqrt(np.diag(covariance))
    flat = trade | dict(
        rate=interest / last,
        dividend_yield=(interest - growth) / last,
        vol=deviation / np.sqrt(last),
        correlation=covariance / np.outer(deviation, deviation),
    )
    return oracles.two_assets(flat) if len(deviation) == 2 else oracles.basket(flat)


def as_one_asset(trade):
    """A geometric mean is one asset with curves of its own, and so is the ratio in an exchange."""
    times, interest, growth, covariance = _by_pieces(trade)
    spot = np.array(trade["spot"])
    if trade["payoff"] == "geometric":
        variance = covariance.mean(axis=(1, 2))
        log_drift = (growth - np.einsum("paa->pa", covariance) / 2).mean(axis=1)
        paid = interest - log_drift - variance / 2
        terms = dict(spot=[spot.prod() ** (1 / len(spot))])
    else:
        variance = covariance[:, 0, 0] + covariance[:, 1, 1] - 2 * covariance[:, 0, 1]
        paid, interest = interest - growth[:, 0], interest - growth[:, 1]
        terms = dict(spot=[spot[0]], strike=spot[1])

    def curve(values):
        return dict(times=times.tolist(), values=values.tolist())

    terms |= dict(rate=curve(interest / times), dividend_yield=[curve(paid / times)], futures=False)
    return crank_nicolson(trade | terms | dict(vol=[curve(np.sqrt(variance / times))]))
