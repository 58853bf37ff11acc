"""The kink that a call or a put leaves on its date."""

from __future__ import annotations

import numpy as np

from pascaline.arrays import Floats


def averaged_maximum(values: Floats, amount: float) -> Floats:
    """The larger of the two, averaged over each node's cell, across which `values` are linear.

    The plain maximum's error depends on where the kink falls among the nodes, so two lattices can
    agree by chance. This one's does not, and extrapolation removes it.
    """
    slopes = [np.gradient(values, axis=axis) for axis in (0, 1) if values.shape[axis] > 1]
    width = np.sqrt(sum(slope**2 for slope in slopes))
    overlap = np.maximum(width / 2 - np.abs(values - amount), 0.0)
    return np.maximum(values, amount) + overlap**2 / np.where(overlap > 0, 2 * width, 1.0)
