"""The second phase of both credit lattices: the firm's assets, measured from its default boundary.

Values are (rows, columns). A row is a node of the first variable, the stock or the short rate. A
column is a value of ln(assets / boundary), so one column lies on the boundary however it curves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pascaline.arrays import Floats, Ints
from pascaline.lattices.solvers import phases

#: Weights on five columns whose third moment is one, and whose lower moments are zero.
_SKEW = np.array([-1, 2, 0, -2, 1]) / 12


@dataclass(frozen=True)
class Columns:
    spacing: float
    headroom: Floats  # each column's ln(assets / boundary)
    absorbing: bool  # whether the first column is a boundary that ends the claim

    @classmethod
    def spanning(
        cls, low: float, high: float, deviation: float, watched: bool, rows: int, steps: int
    ) -> Columns:
        """Columns for a step of this standard deviation, cut at the boundary if it is `watched`."""
        spacing = phases.SPACING * deviation
        low = max(low, 0.0) if watched else low
        nodes = rows * ((high - low) / spacing + 4)
        cure = "use fewer steps, a larger firm_vol or a firm_correlation further from -1 and 1"
        phases.check_size(nodes, 9 * nodes * steps, cure)
        first = math.floor(low / spacing)
        last = max(math.ceil(high / spacing), first + 3)
        return cls(
            spacing, spacing * np.arange(first, last + 1, dtype=float), watched and first == 0
        )

    def above(self, headroom: Floats | float, smooth: bool = False) -> Floats:
        """The share of each column that lies above `headroom`.

        With `smooth`, a column's weight falls linearly to its neighbours, so that the error that a
        jump leaves does not depend on where it lies among them.
        """
        gap = np.clip((self.headroom - headroom) / self.spacing, -1.0, 1.0)
        if not smooth:
            return np.clip(gap + 0.5, 0.0, 1.0)
        return 0.5 + gap * (1 - np.abs(gap) / 2)

    def step_back(
        self,
        values: Floats,
        children: Ints,
        weights: Floats,
        shift: Floats,
        variance: float,
        smooth: bool = False,
    ) -> Floats:
        """Average over the branches from each node.

        The arrays are (rows, 3): the first phase's branches, as the rows that they reach, their
        discounted probabilities, and the mean change in headroom along each. `variance` is that
        of the change.
        """
        count = len(self.headroom)
        mean, variance = np.clip(shift / self.spacing, -count, count), variance / self.spacing**2
        centre, chances = phases.branch(mean, variance)
        if smooth:
            # Three branches about a mean that misses the centre are skewed, and the skew flips with
            # the centre. That leaves an erratic error of order sqrt(dt), which two more cancel.
            miss = (mean - centre)[:, :, None]
            skew = miss * (1 - 3 * variance - miss**2)
            chances = np.pad(chances, [(0, 0), (0, 0), (1, 1)]) - skew * _SKEW
        width = chances.shape[2]
        margin = int(np.abs(centre).max()) + width // 2
        padded = values[:, np.clip(np.arange(-margin, count + margin), 0, count - 1)]
        if self.absorbing:
            phases.reflect(padded, 1, margin, -1, values[:, 0])
        windows = sliding_window_view(padded, count + width - 1, axis=1)
        reached = windows[children, centre + margin - width // 2]
        moves = (weights[:, :, None] * chances).transpose(0, 2, 1) @ reached
        return np.add.reduce([moves[:, move, move : move + count] for move in range(width)])

    def at(self, values: Floats, headroom: float) -> Floats:
        return phases.interpolate(values.T, (headroom - self.headroom[0]) / self.spacing)
