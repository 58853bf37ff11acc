"""A count of a tree's work that is the same on every machine and backend."""

from __future__ import annotations

import math

#: The radius of a window in standard deviations, for up to three axes. With more the tolerance is
#: looser, and the window narrower.
_RADII = (7.0, 5.5)


def level_nodes(steps: float, axes: int, branches: int) -> float:
    """About how many nodes matter after some steps, with two or three branches on each axis."""
    radius = _RADII[axes > 3] * math.sqrt(steps / (4 if branches == 2 else 3)) + 1
    ball = (math.sqrt(math.pi) * radius) ** axes / math.gamma(1 + axes / 2)
    return min(ball, (1.0 + (branches - 1) * steps) ** axes)


def tree_work(steps: float, axes: int, branches: int, node: float, last_node: float = 0) -> float:
    """`node` is the work of one node in one step, and `last_node` of one on the last level."""
    # A window's width grows as the square root of its level.
    return level_nodes(steps, axes, branches) * (node * steps / (1 + axes / 2) + last_node)
