"""Vasicek's short rate: dr = reversion (long_run - r) dt + vol dW, under the pricing measure."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.lattices.solvers import phases


def decayed(speed: float, time: float) -> float:
    """The integral of exp(-speed t) from zero to `time`."""
    return -math.expm1(-speed * time) / speed if speed * time > 1e-12 else time


@dataclass(frozen=True)
class Vasicek:
    start: float
    reversion: float
    long_run: float
    vol: float

    def variance(self, time: float) -> float:
        """The variance of the rate's integral over `time`."""
        a, duration = self.reversion, decayed(self.reversion, time)
        if a * time < 1e-3:  # the exact form would cancel to nothing
            return self.vol**2 * time**3 * (1 / 3 - a * time / 4 + 7 * (a * time) ** 2 / 60)
        return (self.vol / a) ** 2 * (time - duration - a * duration**2 / 2)

    def log_discount(self, rates: Floats, time: float) -> Floats:
        """The log price of a default-free unit due in `time`."""
        mean = self.long_run * time + (rates - self.long_run) * decayed(self.reversion, time)
        return self.variance(time) / 2 - mean


@dataclass(frozen=True)
class RateStep:
    """Where each row of a `RateGrid` goes in `length` years. Arrays are (rows, 3)."""

    length: float
    variance: float
    children: Ints
    chances: Floats
    surprise: Floats  # the move less its mean


class RateGrid:
    """A bond lattice's first phase. Its rows are values of x, where dx = -reversion x dt + dW.

    It spans what x can reach by `horizon`, and takes steps of up to `dt`.
    """

    def __init__(self, model: Vasicek, maturity: float, horizon: float, dt: float) -> None:
        self.model, self.horizon, self.dt = model, horizon, dt
        a = model.reversion
        self.spacing = phases.SPACING * math.sqrt(decayed(2 * a, dt))
        # Discounting gives low rates more weight than their probability.
        tilt = model.vol * decayed(a, maturity) * decayed(a, horizon)
        reach = (phases.REACH * math.sqrt(decayed(2 * a, horizon)) + tilt) / self.spacing
        phases.check_size(
            2 * reach, 6 * reach * horizon / dt, "use fewer steps, and check rate_vol"
        )
        self.root = math.ceil(reach)
        self.factor = self.spacing * np.arange(-self.root, self.root + 1)

    def step(self, length: float) -> RateStep:
        variance = decayed(2 * self.model.reversion, length)
        mean = self.factor * math.exp(-self.model.reversion * length)
        centre, chances = phases.branch(mean / self.spacing, variance / self.spacing**2)
        reached = centre[:, None] + phases.MOVES
        children = np.clip(reached + self.root, 0, 2 * self.root)
        return RateStep(length, variance, children, chances, self.spacing * reached - mean[:, None])

    def read(self, values: Floats, coarser: RateGrid) -> Floats:
        """Values on the rows of another grid, at this one's."""
        places = self.factor / coarser.spacing + coarser.root
        return np.array([phases.interpolate(values, place) for place in places])

    def rates(self, time: float) -> Floats:
        model = self.model
        mean = model.long_run + (model.start - model.long_run) * math.exp(-model.reversion * time)
        return mean + model.vol * self.factor
