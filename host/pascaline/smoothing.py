"""What a plan's smoothing means.

A kink or a jump between two nodes makes an error that depends on just where it falls.

Where the prices alone say where it is, as at a strike or a barrier, it is convolved with a Gaussian
about a node wide. That adds a smooth error, so it is done with three variances, and extrapolated to
none. What is left is of sixth order in the spacing.

Where a value meets a set, as at an exercise boundary, the place is known only from the nodes beside
it. Those are corrected by what Euler and Maclaurin's formula says that a sum over them would miss.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pascaline.arrays import Floats
from pascaline.plan import Blur, Payoff

#: Past this many widths, a kink or a jump is left as it is.
REACH = 5.5
#: Each Gaussian's variance, in squares of a rule's width, and its weight.
_GAUSSIANS = ((1, 3), (2, -3), (3, 1))
#: A node's correction depends on the nodes up to this far away.
NEIGHBOURS = 3
#: Row p has the coefficient of x**p in each Lagrange polynomial on the nodes -1, 0, 1 and 2.
_CUBIC = np.linalg.inv(np.vander(np.arange(-1.0, 3.0), increasing=True))


def step(distance: Floats, width: float) -> Floats:
    """One where `distance` is above zero, smoothed."""
    return np.sum([weight * _normal(distance, n * width**2)[0] for n, weight in _GAUSSIANS], axis=0)


def corrected(lead: Floats) -> Floats:
    """The larger of `lead` and zero on a box of nodes. The `NEIGHBOURS` at its edges are wrong.

    Each line of nodes is corrected where it crosses zero, by the square of its axis's part in the
    normal there.
    """
    total = np.maximum(lead, 0.0)
    slopes = np.reshape(np.gradient(lead), (-1, *lead.shape))
    for axis in range(lead.ndim):
        crossing = np.nonzero(lead * np.roll(lead, -1, axis) < 0)
        four = [
            (*crossing[:axis], (crossing[axis] + by) % lead.shape[axis], *crossing[axis + 1 :])
            for by in range(-1, 3)
        ]
        place, changes = _corrections(np.array([lead[nodes] for nodes in four]))
        normal = (1 - place) * slopes[(slice(None), *four[1])] + place * slopes[
            (slice(None), *four[2])
        ]
        for nodes, change in zip(four, changes, strict=True):
            total[nodes] += change * normal[axis] ** 2 / ((normal**2).sum(axis=0) + 1e-300)
    return total


def _corrections(leads: Floats) -> tuple[Floats, Floats]:
    """Where the cubic through four nodes is zero between the middle two, and what each gains."""

    def derivatives(x: Floats, a: Any, b: Any, c: Any, d: Any) -> list[Floats]:
        return [
            a + x * (b + x * (c + x * d)),
            b + x * (2 * c + 3 * x * d),
            2 * c + 6 * x * d,
            6 * d,
        ]

    x, cubic = leads[1] / (leads[1] - leads[2]), _CUBIC @ leads
    for _ in range(2):
        value, slope, *_ = derivatives(x, *cubic)
        x = np.clip(x - value * slope / (slope**2 + 1e-300), 0.0, 1.0)
    _, first, second, third = derivatives(x, *cubic)
    # Bernoulli's polynomials at x, over their factorials.
    b2, b3, b4 = (
        (x * x - x + 1 / 6) / 2,
        x * (x - 0.5) * (x - 1) / 6,
        ((x * (x - 1)) ** 2 - 1 / 30) / 24,
    )
    moments = (
        b2 * first - b3 * second + b4 * third,
        3 * b4 * second - 2 * b3 * first,
        3 * b4 * first,
    )
    weights = derivatives(x, *_CUBIC[:, :, None])
    return x, np.sign(leads[2]) * sum(m * w for m, w in zip(moments, weights, strict=False))


def smoothed(
    payoff: Payoff, row: int, prices: Floats, stride: Floats, floor: float, widths: Blur | float
) -> Floats:
    """The payoff with a blur, or smoothed over so many nodes."""
    if isinstance(widths, Blur):
        return _convolved(payoff, row, prices, 0 * stride, floor, widths)
    moves = [(weight, math.sqrt(n) * widths * stride) for n, weight in _GAUSSIANS]
    return np.sum([w * _convolved(payoff, row, prices, each, floor) for w, each in moves], axis=0)


def _convolved(
    payoff: Payoff, row: int, prices: Floats, moves: Floats, floor: float, blur: Blur | None = None
) -> Floats:
    """The mean payoff if the log prices make these normal moves, with its terms taken as normal.

    Each maximum, minimum or size is replaced in turn by the normal with its mean and variance
    (Clark, "The greatest of a finite set of random variables", 1961). A blur gives the variances.
    """

    def square(loads: Floats) -> Floats:
        return (loads**2).sum(axis=-1)

    sizes = np.moveaxis(payoff.weights[row] * prices, -1, 0)
    terms = [size - shift for size, shift in zip(sizes, payoff.shifts[row], strict=True)]
    loads = [size[..., None] * own for size, own in zip(sizes, moves, strict=True)]
    given = np.zeros(len(terms)) if blur is None else blur.kinks[row] ** 2
    # Of the total's variance, `rest` is what its loads on the moves do not explain.
    total, load, rest = np.sum(terms, axis=0), np.sum(loads, axis=0), np.zeros(1)
    if payoff.combine in ("max", "min"):
        side, total, load = 1 if payoff.combine == "max" else -1, terms[0], loads[0]
        for term, own, variance in zip(terms[1:], loads[1:], given[1:], strict=True):
            lead, apart = side * (term - total), square(own - load) + rest
            taken, excess = _normal(lead, variance if blur else apart)
            rest = (1 - taken) * (rest + taken * (apart - rest)) + (lead - excess) * excess
            total, load = total + side * excess, load + taken[..., None] * (own - load)
    elif payoff.combine == "abs":
        total, load = -total, -load
        for term, own, variance in zip(terms, loads, given, strict=True):
            taken, excess = _normal(term, variance if blur else square(own))
            rest = rest + 4 * (taken * (1 - taken) * square(own) + (term - excess) * excess)
            total, load = total + 2 * excess, load + 2 * taken[..., None] * own
    elif payoff.combine == "geometric":
        total = np.prod(terms, axis=0) ** (1 / len(terms))
        load = total[..., None] * moves.mean(axis=0)
    elif payoff.combine == "norm":
        mean_square = np.sum([t**2 + square(own) for t, own in zip(terms, loads, strict=True)], 0)
        load = (np.array(terms)[..., None] * loads).sum(axis=0) / np.sqrt(mean_square + 1e-300)[
            ..., None
        ]
        total = np.sqrt(np.maximum(mean_square - square(load), 0.0))
    gain = payoff.sign * (total - payoff.strike[row])
    variance = blur.strike[row] ** 2 if blur else square(load) + rest
    if not blur and len(terms) == 1 and payoff.combine not in ("abs", "norm") and floor > -np.inf:
        # The mean of the price and the kink's in place of the price, which suits wide spacings.
        kink = (
            payoff.strike[row] + payoff.shifts[row, 0] + (payoff.cash is None) * payoff.sign * floor
        )
        variance = variance * np.maximum(kink / sizes[0], 0.0)
    if payoff.cash is not None:
        low, high = max(floor, 0.0), max(floor, payoff.cash[row])
        return low + (high - low) * _normal(gain, variance)[0]
    return gain if floor == -np.inf else floor + _normal(gain - floor, variance)[1]


def _normal(mean: Floats, variance: Floats | float) -> tuple[Floats, Floats]:
    """For a normal x, the chance that it is above zero and the mean of max(x, 0)."""
    near = mean**2 < REACH**2 * variance
    width = np.sqrt(np.where(near, variance, 1.0))
    z = np.where(near, mean, 0.0) / width
    chance = np.where(near, np.vectorize(math.erfc)(-z / math.sqrt(2)) / 2, mean > 0)
    return chance, mean * chance + near * width * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
