"""An option on one asset, with any terms that the interface has, by finite differences.

A mesh has nodes on the spot, the strike and the barriers, and is fine where dates are close. Its
cells and its time steps are halved until the extrapolated value stops moving.
"""

import itertools
from typing import NamedTuple

import numpy as np

import compiled
from oracles import sign_of
from timeline import in_full, shifted, timeline

_DEVIATIONS = 6.0
#: Each cell of the mesh is cut into this many. A cubic needs three. They are primes, as grids that
#: share a node beside an exercise boundary would share an error too.
_PARTS = (3, 5, 11, 23, 47, 97, 193)


class Estimate(NamedTuple):
    value: float
    uncertainty: float


def extrapolated(solve, sizes, aim, least=4):
    """Richardson's limit of `solve`, whose error is as 1/size², and how far off that may be.

    The change before last counts too, as two limits can agree by chance.
    """
    values, limits = [solve(sizes[0])], []
    for coarse, fine in itertools.pairwise(sizes):
        values.append(solve(fine))
        limits.append(values[-1] + (values[-1] - values[-2]) / ((fine / coarse) ** 2 - 1))
        if len(values) >= least:
            changes = np.abs(np.diff(limits[-3:], axis=0))
            uncertainty = np.maximum(changes[-1], changes[0] * (coarse / fine) ** 3)
            if np.all(uncertainty <= aim(limits[-1])):
                break
    return Estimate(limits[-1], uncertainty)


def _sharp_places(trade, line):
    """Each price at which values have a jump, with the time for which that must be resolved."""
    ahead = np.append(line.lengths[1:], np.inf)
    gaps = np.minimum(np.append(np.inf, line.lengths[1:]), ahead)
    places = [(trade["strike"], line.lengths[-1])] if trade["strike"] > 0 else []
    jumps = [(b["level"], line.watched[:, at]) for at, b in enumerate(trade["barriers"])]
    if "cash" in trade:
        jumps.append((trade["strike"], line.exercise | (ahead == np.inf)))
    paying = np.flatnonzero((line.kept[:, 0] < 1 - 1e-12) | (line.dropped[:, 0] > 0))
    for level, rows in jumps:
        places.append((level, gaps[rows].min(initial=trade["maturity"]) / 4))
        for row in paying:  # a dividend moves a jump that comes with it or soon after
            soon = line.times[row:][rows[row:]].min(initial=np.inf) - line.times[row]
            moved = (level + line.dropped[row, 0]) / line.kept[row, 0]
            places.append((moved, soon + line.lengths[row]))
    return [(price, time) for price, time in places if 0 < time < np.inf]


def mesh_through(fixed, x, count):
    """Zero, the `fixed` prices, and enough others for `count` cells up to each log price `x`."""
    marks, mesh = np.interp(np.log(fixed), x, count), [[0.0]]
    for price, start, end in zip(fixed, marks, marks[1:], strict=False):
        between = np.linspace(start, end, int(np.ceil(end - start)) + 1)[1:-1]
        mesh += [[price], np.exp(np.interp(between, count, x))]
    return np.concatenate([*mesh, fixed[-1:]])


def _mesh(trade, line, spot):
    variance, drift = line.total(line.variance[:, 0]), line.lengths * line.carry[:, 0]
    deviation, centre = np.sqrt(variance), np.log(spot)
    reach = _DEVIATIONS * deviation + variance / 2
    lowest = spot * line.kept.prod() * np.exp(drift.clip(max=0).sum() - reach)
    low = np.log(max(lowest - line.dropped.sum(), lowest / 20))
    high = centre + drift.clip(min=0).sum() + reach
    levels = [barrier["level"] for barrier in trade["barriers"]]
    low, high = np.min([low, *np.log(levels) - 0.01]), np.max([high, *np.log(levels) + 0.01])
    fixed = {np.exp(low), np.exp(high), spot, *levels}
    fixed |= {trade["strike"]} if np.exp(low) < trade["strike"] < np.exp(high) else set()
    fixed = np.array(sorted(fixed))

    places, times = np.array([(spot, line.lengths[1]), *_sharp_places(trade, line)]).T
    places, widths = np.log(places), deviation * np.sqrt(times / trade["maturity"])
    around = places[:, None] + widths[:, None] * np.sinh(np.linspace(-9, 9, 55))
    x = np.unique(np.append(around, np.linspace(low, high, 100)).clip(low, high))
    # Under a strong drift, values near a boundary vary over less than a deviation.
    scale = deviation / np.clip(2 * np.abs(drift).sum() / deviation, 1, 8)
    spacing = np.minimum(
        0.15 * np.hypot(scale, (x - centre) / 1.5),
        0.4 * np.hypot(widths[:, None], x - places[:, None]).min(axis=0),
    )
    count = np.append(0, np.cumsum(np.diff(x) * 2 / (spacing[1:] + spacing[:-1])))
    return mesh_through(fixed, x, count)


def _with_a_still_strike(trade):
    """An American digital pays when the spot less the escrow reaches the strike less the escrow.

    That level moves between the nodes, so the price is measured in units of it.
    """
    line = timeline(trade, np.linspace(0, trade["maturity"], 49))
    before = 1 - line.escrow[:, 0] / trade["strike"]
    after = np.append(
        1 - (line.escrow[:, 0] * np.exp(-line.rate * line.lengths))[1:] / trade["strike"], 1
    )
    spot = (trade["spot"][0] - line.escrow[0, 0]) / before[0]
    line.carry[1:, 0] += np.log(after[:-1] / before[1:]) / line.lengths[1:]
    line.kept[:, 0], line.escrow[:] = np.minimum(before / after, 1), 0
    return line, spot


class _Problem:
    def __init__(self, trade):
        line = timeline(trade)
        spot = trade["spot"][0] - line.escrow[0, 0]
        if "cash" in trade and line.american.any() and line.escrow.any():
            line, spot = _with_a_still_strike(trade)
        self.line, self.spot = line, spot
        ins = [each["rebate"] for each in trade["barriers"] if each["knock"] == "in"]
        self.terms = [sign_of(trade), trade["strike"], trade.get("cash", 0), "cash" in trade]
        self.terms += [1 + bool(ins), max(ins, default=0)]
        self.barriers = [
            (1 if b["direction"] == "up" else -1, b["level"], b["knock"] == "in", b["rebate"])
            for b in trade["barriers"]
        ]
        bits = 2 ** np.arange(len(self.barriers))
        steps = np.ceil((3 + 2 * line.american) * np.sqrt(line.lengths / trade["maturity"]))
        steps = np.maximum(steps, 1 + (line.american & (line.watched & ~line.live).any(axis=1)))
        date = (line.exercise, line.kept, line.dropped, line.escrow, line.watched @ bits)
        period = (line.lengths, line.rate, line.carry, line.variance, line.american)
        self.dates = np.column_stack([*date, *period, line.live @ bits, steps])

    def values(self, mesh, parts, spots):
        spots = np.array(spots, float)
        tables = (self.barriers, len(self.barriers), self.dates, len(self.dates), mesh, len(mesh))
        compiled.call("differences", "roll_back", self.terms, *tables, parts, spots, len(spots))
        return spots


def one_asset(trade, aim=1e-6):
    """The value and its uncertainty, which is refined to `aim` of the spot or of the cash."""
    problem = _Problem(trade := in_full(trade))
    mesh, aim = _mesh(trade, problem.line, problem.spot), aim * trade.get("cash", trade["spot"][0])
    # With no exercise boundary the error is smooth, so hundreds of dates can spare a grid.
    least = 3 if len(problem.dates) > 100 and not problem.line.exercise.any() else 4

    def solve(parts):
        return problem.values(mesh, parts, [problem.spot])[0]

    found = extrapolated(solve, _PARTS, lambda _: aim, least)
    return Estimate(*map(float, found))


def greeks(trade):
    """Each Greek by name, refined to a tenth of its documented accuracy of 0.3% or 6e-5."""
    problem = _Problem(trade := in_full(trade))
    line, spot = problem.line, problem.spot
    mesh = _mesh(trade, line, spot)
    cells = mesh[np.searchsorted(mesh, spot) + np.array([-1, 0, 1])] - spot
    vols = [_Problem(trade | dict(vol=[shifted(trade["vol"][0], by)])) for by in (5e-4, -5e-4)]
    rates = [_Problem(trade | dict(rate=shifted(trade["rate"], by))) for by in (2e-4, -2e-4)]

    def solve(parts):
        half_gamma, delta, value = np.polyfit(
            cells / parts, problem.values(mesh, parts, spot + cells / parts), 2
        )
        growth = line.carry[1, 0] * spot + line.rate[1] * line.escrow[0, 0]
        theta = line.rate[1] * value - growth * delta - line.variance[1, 0] * spot**2 * half_gamma
        gain = sign_of(trade) * (trade["spot"][0] - trade["strike"])
        if line.american[1] and gain > 0 and abs(value - trade.get("cash", gain)) < 1e-11 * value:
            theta = 0.0
        bumped = [each.values(mesh, parts, [each.spot])[0] for each in (*vols, *rates)]
        vega, rho = (bumped[0] - bumped[1]) / 1e-3, (bumped[2] - bumped[3]) / 4e-4
        return np.array([delta, 2 * half_gamma, vega, theta, rho])

    found = extrapolated(solve, _PARTS[:-1], lambda limit: np.maximum(3e-4 * abs(limit), 6e-6))
    names = ("delta", "gamma", "vega", "theta", "rho")
    return {name: Estimate(float(v), float(u)) for name, v, u in zip(names, *found, strict=True)}
