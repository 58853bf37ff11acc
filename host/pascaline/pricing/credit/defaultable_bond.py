"""A straight, callable or putable bond under a Vasicek short rate, whose issuer may default.

The first phase is the short rate's lattice. The default boundary is Briys and de Varenne's, a
share of the principal discounted at the rates of the day, so it differs from row to row.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats, take
from pascaline.backends import Backend, Task
from pascaline.pricing.credit import refine
from pascaline.pricing.credit.issuer import Issuer
from pascaline.pricing.credit.kinks import averaged_maximum
from pascaline.pricing.credit.vasicek import RateGrid, RateStep, Vasicek
from pascaline.pricing.method import Method
from pascaline.pricing.priced import Priced
from pascaline.trades.credit import Bonds

#: Years within which two times are the same.
_SAME = 1e-9
#: A date within this share of the time that a grid was made for has too few nodes in reach of
#: today to show its kink, so the lattice goes on from there on a finer grid.
_SOON = 1 / 8
#: The first lattice has a step for each date, up to this many.
_MOST_STEPS = 3 * refine.FIRST_STEPS


def price(bonds: Bonds, method: Method, backend: Backend) -> Task[Priced]:
    def first_steps(row: int) -> int:
        dates = len(_dates(take(bonds, [row])))
        return min(max(refine.FIRST_STEPS, dates), _MOST_STEPS)

    def value(row: int, steps: int) -> float:
        bond = take(bonds, [row])
        if method.steps:
            return _value(_on_even_steps(bond, steps), steps, 1, textbook=True)
        first = first_steps(row)
        return _value(bond, first, steps // first, textbook=False)

    wary = not _open_all_the_time(bonds)
    return refine.price_credit(method, backend, value, first_steps, bonds.principal, wary)


def _coupon_times(bond: Bonds) -> Floats:
    """When coupons fall due, after today and before maturity. They count back from maturity."""
    count = math.ceil((bond.maturity[0] - _SAME) * bond.frequency[0]) if bond.coupon[0] else 0
    return bond.maturity[0] - np.arange(1, count) / bond.frequency[0]


def _accrued(bond: Bonds, time: float) -> float:
    periods = (bond.maturity[0] - time) * bond.frequency[0]
    return float(bond.coupon[0] * (math.ceil(periods - _SAME) - periods))


def _dates(bond: Bonds) -> list[float]:
    """The times that need a level: today, maturity, and each date of a call or a put.

    An option that is open all the time changes its price at each coupon, so those are its dates.
    """
    if bond.dates is None:
        times = _coupon_times(bond) if _open_all_the_time(bond) else np.empty(0)
        times = times if len(times) <= _MOST_STEPS else times[:0]
    else:
        times = bond.dates[0]
    times = np.sort(np.append(0.0, times))
    distinct = (np.diff(times, prepend=-1.0) > _SAME) & (times < bond.maturity[0] - _SAME)
    return [*times[distinct].tolist(), float(bond.maturity[0])]


def _on_even_steps(bond: Bonds, steps: int) -> Bonds:
    """The bond with each date moved to the nearest level of a textbook lattice."""
    if bond.dates is None or bond.maturity[0] == 0:
        return bond
    levels = np.minimum(np.rint(bond.dates / bond.maturity[0] * steps), steps)
    return replace(bond, dates=levels * bond.maturity[0] / steps)


def _open_all_the_time(bonds: Bonds) -> bool:
    return bonds.dates is None and bool(bonds.put.any() or np.isfinite(bonds.call).any())


def _may_exercise(bond: Bonds, time: float) -> bool:
    if bond.dates is None:
        return _open_all_the_time(bond)
    return bool((np.abs(bond.dates[0] - time) <= _SAME).any())


class _Lattice:
    """The values on one level, from maturity back to today.

    With `smooth`, its error does not depend on where kinks, jumps and coupons fall among the nodes
    and levels, so it can be extrapolated.
    """

    def __init__(self, bond: Bonds, model: Vasicek, dt: float, smooth: bool) -> None:
        maturity, coupon = float(bond.maturity[0]), bond.coupon[0]
        self.bond, self.coupons, self.smooth = bond, _coupon_times(bond), smooth
        self.grid = RateGrid(model, maturity, maturity, dt)
        self.issuer = bond.issuer and Issuer(bond, bond.issuer, self.grid, smooth)
        call, put = (bond.call[0], bond.put[0]) if _may_exercise(bond, maturity) else (np.inf, 0.0)
        due = np.clip(bond.principal[0], put, call) + coupon
        self.values = np.full((len(self.grid.factor), 1), due)
        if self.issuer:
            held = self.issuer.put(0 * self.values, put + coupon) if put else 0 * self.values
            self.values = self.issuer.demand(held, min(bond.principal[0], call) + coupon)
            self.issuer.default(self.values)

    def refine(self, time: float, dt: float) -> None:
        coarser = self.grid
        self.grid = RateGrid(coarser.model, float(self.bond.maturity[0]), time, dt)
        self.values = self.grid.read(self.values, coarser)
        if self.issuer:
            self.values = self.issuer.refined(self.values, self.grid)

    def exercise(self, time: float) -> None:
        bond = self.bond
        larger = averaged_maximum if self.smooth else np.maximum
        call, put = (price[0] + _accrued(bond, time) for price in (bond.call, bond.put))
        held = self.values
        if call < np.inf:
            self.values = -larger(-held, -call)
        if bond.put[0] and self.issuer:
            self.values = self.issuer.put(self.values, put)
        elif bond.put[0]:  # from the values before the call, whose kink may be in the same cell
            self.values = self.values + (larger(held, put) - held)

    def step_back(self, time: float, step: RateStep) -> None:
        """To the level at `time`.

        A smooth lattice shares a coupon between the step's two levels, by how near it is to each.
        It is then lost to a default about as often as it would be on its own date.
        """
        model, dt, coupon = self.grid.model, step.length, self.bond.coupon[0]
        rates, later = (self.grid.rates(each)[:, None] for each in (time, time + dt))
        waits = (
            self.coupons[(self.coupons > time + _SAME) & (self.coupons <= time + dt + _SAME)] - time
        )
        interest = dt * (rates + later[step.children, 0]) / 2
        shares = waits / dt * bool(self.issuer and self.smooth)  # of the later level
        if self.issuer:
            for wait, share in zip(waits, shares, strict=True):
                self.values += coupon * share * np.exp(later * (dt - wait))
            self.issuer.default(self.values)
            self.values = self.issuer.step_back(self.values, time, step, interest)
        else:
            weights = step.chances * np.exp(-interest)
            self.values = (weights[:, :, None] * self.values[step.children]).sum(axis=1)
        for wait, share in zip(waits, shares, strict=True):
            self.values += coupon * (1 - share) * np.exp(model.log_discount(rates, wait))
        if self.issuer:
            self.issuer.default(self.values)

    def today(self) -> float:
        row = self.values[self.grid.root]
        return self.issuer.today(row) if self.issuer else float(row[0])


def _value(bond: Bonds, steps: int, parts: int, textbook: bool) -> float:
    """Each date has a level. Steps of at most maturity / `steps` are each cut into `parts`."""
    maturity, firms = float(bond.maturity[0]), bond.issuer
    model = Vasicek(bond.rate[0], bond.reversion[0], bond.long_run[0], bond.rate_vol[0])
    assets, recovery = (firms.assets[0], firms.recovery[0]) if firms else (np.inf, 1.0)

    def paid_today(owed: float) -> float:
        return float(owed if assets >= owed else recovery * assets)

    if maturity == 0:
        return paid_today(bond.principal[0] + bond.coupon[0])
    floor = bond.covenant[0] * bond.principal[0] * np.exp(model.log_discount(bond.rate, maturity))
    if assets <= floor[0]:
        return float(recovery * assets)

    # An option that is open all the time leaves no kink, and must see each coupon on one level.
    any_time = _open_all_the_time(bond)
    span, dates = maturity, [0.0, maturity] if textbook else _dates(bond)
    lattice = _Lattice(bond, model, span / steps / parts, smooth=not (textbook or any_time))
    for end, start in itertools.pairwise(reversed(dates)):
        if end < _SOON * span and lattice.smooth:
            span = 2 * end
            lattice.refine(end, span / steps / parts)
        count = parts * max(math.ceil((end - start) / span * steps - _SAME), 1)
        step = lattice.grid.step((end - start) / count)
        for level in reversed(range(count)):
            later = start + (level + 1) * step.length
            if later < maturity - _SAME / 2 and _may_exercise(bond, later):
                lattice.exercise(later)
            lattice.step_back(start + level * step.length, step)

    # Today's choice is made at today's assets, which lie between columns.
    if not _may_exercise(bond, 0.0):
        return lattice.today()
    call, put = (price[0] + _accrued(bond, 0.0) for price in (bond.call, bond.put))
    return float(max(min(lattice.today(), call), paid_today(put) if bond.put[0] else 0.0))
