"""A bond's issuer: the second phase of the bond's lattice, and what the issuer can pay."""

from __future__ import annotations

import math

import numpy as np

from pascaline.arrays import Floats
from pascaline.lattices.solvers import phases
from pascaline.pricing.credit import firm
from pascaline.pricing.credit.kinks import averaged_maximum
from pascaline.pricing.credit.vasicek import RateGrid, RateStep, decayed
from pascaline.trades.credit import Bonds, Firms


class Issuer:
    """It follows the backward induction, and holds the default boundary of the latest level."""

    def __init__(self, bond: Bonds, firms: Firms, grid: RateGrid, smooth: bool) -> None:
        self._smooth = smooth
        self._maturity, self._recovery = bond.maturity[0], firms.recovery[0]
        self._vol, self._correlation = firms.vol[0], firms.correlation[0]
        self._log_debt = math.log(bond.principal[0] * (bond.covenant[0] or 1))
        self._has_boundary = bond.covenant[0] > 0
        self._any_time, self._watched_put = bond.dates is None, 0.0
        discount = grid.model.log_discount(bond.rate, self._maturity)[0]
        self._start = math.log(firms.assets[0]) - self._log_debt - float(discount)
        self._lay_out(grid)

    def _lay_out(self, grid: RateGrid) -> None:
        """Columns for the time up to the grid's horizon."""
        model, root = grid.model, math.sqrt(grid.horizon)
        longest = model.vol * decayed(model.reversion, self._maturity)  # the boundary's volatility
        spread = self._vol * root + min(longest * root, math.sqrt(model.variance(self._maturity)))
        self._grid = grid
        self._boundary = self._log_boundary(grid.horizon)
        self._columns = firm.Columns.spanning(
            self._start - spread**2 / 2 - phases.REACH * spread,
            self._start + phases.REACH * spread,
            math.sqrt(self._given_the_rate(grid.step(grid.dt))[1]),
            self._has_boundary,
            len(grid.factor),
            math.ceil(grid.horizon / grid.dt),
        )

    def _given_the_rate(self, step: RateStep) -> tuple[float, float]:
        """How the log of the assets leans on the rate's surprise, and the variance that is left."""
        covariance = (
            self._correlation * self._vol * decayed(self._grid.model.reversion, step.length)
        )
        slope = covariance / step.variance
        return slope, self._vol**2 * step.length - slope * covariance

    def refined(self, values: Floats, grid: RateGrid) -> Floats:
        """Move to a finer grid at its horizon. `values` are on its rows already."""
        coarser = self._columns
        self._lay_out(grid)
        return np.column_stack([coarser.at(values, each) for each in self._columns.headroom])

    def _log_boundary(self, time: float) -> Floats:
        rates = self._grid.rates(time)[:, None]
        return self._log_debt + self._grid.model.log_discount(rates, self._maturity - time)

    def _surplus(self, owed: float) -> Floats:
        """ln(assets / owed) at each node, in spacings."""
        return (self._columns.headroom + self._boundary - math.log(owed)) / self._columns.spacing

    def demand(self, held: Floats, owed: float) -> Floats:
        """The better of `held` and `owed`, asked for on one date. A firm short of it defaults."""
        solvent = self._columns.above(math.log(owed) - self._boundary, self._smooth)
        paid = (averaged_maximum if self._smooth else np.maximum)(held, owed)
        # A smooth lattice's cap, a column further up, puts no kink where the outcomes are mixed.
        most = owed * math.exp(self._columns.spacing * self._smooth)
        left = self._recovery * np.minimum(np.exp(self._boundary + self._columns.headroom), most)
        return solvent * paid + (1 - solvent) * np.maximum(held, left)

    def put(self, held: Floats, owed: float) -> Floats:
        """The better of `held` and a put, which is watched if it may be used at any instant."""
        if not self._any_time:
            return self.demand(held, owed)
        self._watched_put = owed
        return np.where(self._surplus(owed) >= 0, np.maximum(held, owed), held)

    def default(self, values: Floats) -> None:
        """Set the values on the boundary. A holder who is watching puts an instant before."""
        if self._columns.absorbing:
            assets, put = np.exp(self._boundary[:, 0]), self._watched_put
            values[:, 0] = np.maximum(self._recovery * assets, np.where(put <= assets, put, 0.0))

    def step_back(self, values: Floats, time: float, step: RateStep, interest: Floats) -> Floats:
        """From the level just reached to the one at `time`. `interest` is earned on each branch."""
        children, put = step.children, self._watched_put
        slope, variance = self._given_the_rate(step)
        growth = interest + slope * step.surprise - self._vol**2 / 2 * step.length
        views = [self._seen_from(side, values, put) for side in (1, -1)] if put else [values]
        later, self._boundary = self._boundary, self._log_boundary(time)
        shift = growth - later[children, 0] + self._boundary
        branches = children, step.chances * np.exp(-interest), shift, variance, self._smooth
        earlier = [self._columns.step_back(view, *branches) for view in views]
        return np.where(self._surplus(put) >= 0, *earlier) if put else earlier[0]

    def _seen_from(self, side: int, values: Floats, owed: float) -> Floats:
        """The values for the nodes whose assets are above (1) or below (-1) a watched put.

        The holder puts just as the assets reach `owed`, a level that no column follows. A branch
        that jumps over it continues the slope from its own side, as in `phases.reflect`.
        """
        surplus, rows = self._surplus(owed), np.arange(len(values))[:, None]
        below = (surplus < 0).sum(axis=1, keepdims=True) - 1
        clear = np.clip(below + (2 if side > 0 else -1), 0, values.shape[1] - 1)
        slope = (values[rows, clear] - owed) / np.maximum(side * surplus[rows, clear], 1.0)
        return np.where(
            side * surplus < 0, np.maximum(values, owed + slope * side * surplus), values
        )

    def today(self, row: Floats) -> float:
        return float(self._columns.at(row, self._start))
