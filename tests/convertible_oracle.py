"""A convertible in Ayache, Forsyth and Vetzal's model, by implicit finite differences."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from differences import Estimate, extrapolated, mesh_through
from timeline import SAME, in_full, timeline

_DEFAULTS = dict(coupon_rate=0, coupons_per_year=2, calls=(), puts=(), hazard_rate=0)
_DEFAULTS |= dict(recovery_rate=0, stock_drop=1)


class _Convertible:
    def __init__(self, record):
        self.terms = terms = _DEFAULTS | in_full(record)
        self.ratio, self.face = terms["conversion_ratio"], terms["principal"]
        self.coupon = self.face * terms["coupon_rate"] / terms["coupons_per_year"]
        self.coupons = np.arange(terms["maturity"], SAME, -1 / terms["coupons_per_year"])
        windows = [call[edge] for call in terms["calls"] for edge in ("start", "end")]
        self.line = timeline(terms, [*self.coupons, *windows, *(p["time"] for p in terms["puts"])])

    def mesh(self):
        """It is fine where the shares are worth a call's price, which moves as interest accrues.

        Values have a kink there, so the error is as the spacing and not its square.
        """
        terms, line = self.terms, self.line
        deviation = np.sqrt(line.total(line.variance[:, 0]))
        reach = 5.5 * deviation + (terms["hazard_rate"] + 0.1) * terms["maturity"]
        centre = np.log(terms["spot"][0])
        x = centre + np.linspace(-reach, reach, 20001)
        spacing = 0.15 * np.hypot(deviation / 2, x - centre)
        fixed = {terms["spot"][0], (self.face + self.coupon) / self.ratio, *np.exp(x[[0, -1]])}
        for call in terms["calls"]:
            low, high = np.log((call["price"] + np.array([0, self.coupon])) / self.ratio)
            spacing = np.minimum(spacing, 0.002 + 0.3 * np.abs(x - x.clip(low, high)))
            fixed |= {call["price"] / self.ratio, call.get("trigger", terms["spot"][0])}
        fixed = np.array(sorted(fixed))
        fixed = fixed[np.diff(fixed, prepend=0) > 1e-9 * fixed]
        return mesh_through(fixed, x, np.cumsum((x[1] - x[0]) / spacing))

    def accrued(self, time):
        periods = (time - self.terms["maturity"]) * self.terms["coupons_per_year"]
        return self.coupon * (round(periods, 7) % 1)

    def cap(self, prices, time, open_at):
        """The most that the bond is worth, under the calls that are open at `open_at`."""
        cap = np.full(len(prices), np.inf)
        for call in self.terms["calls"]:
            if call["start"] - SAME < open_at < call["end"] + SAME:
                paid = np.maximum(call["price"] + self.accrued(time), self.ratio * prices)
                allowed = prices >= call.get("trigger", 0) * (1 - 1e-9)
                cap = np.where(allowed, np.minimum(cap, paid), cap)
        return cap

    def on_date(self, prices, values, row):
        """Going back: the drop, then the choices, then the coupon."""
        line, time = self.line, self.line.times[row]
        if line.dropped[row, 0] or line.kept[row, 0] < 1:
            after = np.maximum(prices * line.kept[row, 0] - line.dropped[row, 0], 0)
            values = CubicSpline(prices, values)(after)
        if row == len(line.times) - 1:
            return np.maximum(values, self.ratio * prices)
        values = np.maximum(np.minimum(values, self.cap(prices, time, time)), self.ratio * prices)
        for put in self.terms["puts"]:
            if abs(put["time"] - time) < SAME:
                values = np.maximum(values, put["price"] + self.accrued(time))
        return values + self.coupon * (np.abs(self.coupons - time) < SAME).any()

    def march(self, prices, values, row, parts):
        """Backward differences of second order in time, after one step of Euler's."""
        terms, line = self.terms, self.line
        hazard, drop, shares = terms["hazard_rate"], terms["stock_drop"], self.ratio * prices
        below, inner, above = np.diff(prices)[:-1], prices[1:-1], np.diff(prices)[1:]
        spread, drift = (
            line.variance[row, 0] * inner**2,
            (line.carry[row, 0] + hazard * drop) * inner,
        )
        down = np.pad((spread - drift * above) / (below * (below + above)), 1)
        up = np.pad((spread + drift * below) / (above * (below + above)), 1)
        centre = down + up + line.rate[row] + hazard
        centre[-1] -= (
            line.carry[row, 0] + hazard * drop
        )  # values there are in proportion to the price
        recovered = hazard * np.maximum(shares * (1 - drop), terms["recovery_rate"] * self.face)
        steps = parts * int(np.ceil(8 * np.sqrt(line.lengths[row])))
        dt, before, side = line.lengths[row] / steps, None, np.zeros(len(prices))
        soon = line.times[row] - 1e-6  # the issuer may call an instant before the date
        values = np.minimum(values, self.cap(prices, soon, soon))
        for time in line.times[row] - dt * np.arange(1, steps + 1):
            weight, known = (
                (dt, values) if before is None else (dt / 1.5, (4 * values - before) / 3)
            )
            bands = (-weight * down[1:], 1 + weight * centre, -weight * up[:-1])
            limits = shares, self.cap(prices, time, time + dt / 2)
            before = values
            values, side = _between(bands, known + weight * recovered, *limits, side)
        return values

    def value(self, mesh, parts):
        prices = np.interp(
            np.arange((len(mesh) - 1) * parts + 1) / parts, np.arange(len(mesh)), mesh
        )
        values = np.full(len(prices), self.face + self.coupon)
        for row in range(len(self.line.times) - 1, 0, -1):
            values = self.march(prices, self.on_date(prices, values, row), row, parts)
        return np.interp(self.terms["spot"][0], prices, self.on_date(prices, values, 0))


def _between(bands, known, floor, cap, side):
    """Policy iteration. `side` says which nodes are held at the floor (-1) or at the cap (1)."""
    lower, middle, upper = bands
    side = np.where(cap <= floor, -1, np.where((side > 0) & (cap == np.inf), 0, side))
    for _ in range(len(known)):
        free = side == 0
        right = np.where(free, known, np.where(side < 0, floor, cap))
        values = dgtsv(lower * free[1:], np.where(free, middle, 1), upper * free[:-1], right)[3]
        wanted = known - np.append(0, lower * values[:-1]) - np.append(upper * values[1:], 0)
        wanted, slack = wanted / middle, 1e-13 * np.where(free, -values, values)
        again = np.where((wanted < floor + slack) | (cap <= floor), -1, wanted > cap - slack)
        if (again == side).all():
            break
        side = again
    return values, side


def convertible_value(record, aim=2e-5):
    """The value and its uncertainty, which is refined to `aim` of the principal."""
    bond = _Convertible(record)
    mesh = bond.mesh()
    found = extrapolated(
        lambda n: bond.value(mesh, n), (2, 3, 5, 11, 23), lambda _: aim * bond.face
    )
    return Estimate(*map(float, found))
