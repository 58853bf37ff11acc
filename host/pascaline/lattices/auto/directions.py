"""A covariance as a sum of walks along whole-number directions of a grid.

A matrix whose diagonal outweighs the rest of each row needs only the axes and the diagonals between
two of them. Any other is fitted with longer directions, by non-negative least squares.
"""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from pascaline.arrays import Floats, Ints

Direction = tuple[int, ...]

#: The sets of directions to try in turn: the longest move, and the most axes that move.
_REACHES = ((1, 3), (1, 4), (2, 2), (2, 3), (3, 3), (5, 2), (8, 2))
_MOST_CANDIDATES = 20_000
#: As a share of the largest variance, what is only rounding.
_ROUNDING = 1e-11


def decomposed(covariances: Floats, pinned: int) -> tuple[dict[Direction, Floats], Floats]:
    """Weights w, none negative, with sum(w e e') equal to each of `covariances`, (count, k, k).

    No direction e moves one of the first `pinned` axes by more than one node. Also returns, for
    each matrix, the largest entry of what could not be fitted.
    """
    count, size = covariances.shape[:2]
    unit, largest = np.eye(size, dtype=np.int64), np.einsum("naa->na", covariances).max(axis=1)
    beside = covariances * (1 - unit) * (np.abs(covariances) > _ROUNDING * largest[:, None, None])
    spare = np.einsum("naa->na", covariances) - np.abs(beside).sum(axis=2)
    easy = (spare >= -_ROUNDING * largest[:, None]).all(axis=1)
    weights = {tuple(unit[a].tolist()): easy * np.maximum(spare[:, a], 0.0) for a in range(size)}
    for (a, b), sign in itertools.product(itertools.combinations(range(size), 2), (1, -1)):
        if (some := easy * np.maximum(sign * beside[:, a, b], 0.0)).any():
            weights[tuple((unit[a] + sign * unit[b]).tolist())] = some
    missed = np.zeros(count)
    for row in np.flatnonzero(~easy).tolist():
        entries = np.round(covariances[row] / largest[row], 13)[np.triu_indices(size)]
        fitted, left = _fitted(tuple(entries.tolist()), size, pinned)
        missed[row] = left * largest[row]
        for direction, weight in fitted.items():
            weights.setdefault(direction, np.zeros(count))[row] = weight * largest[row]
    return weights, missed


@functools.lru_cache(maxsize=4096)
def _fitted(
    entries: tuple[float, ...], size: int, pinned: int
) -> tuple[dict[Direction, float], float]:
    """For one matrix's upper triangle: the shortest directions that fit, or else the best."""
    target, (first, second) = np.array(entries), np.triu_indices(size)
    best: tuple[dict[Direction, float], float] = {}, math.inf
    for reach, moving in _REACHES:
        if math.comb(size, min(moving, size)) * (2 * reach) ** moving > _MOST_CANDIDATES:
            continue
        directions = _candidates(size, pinned, reach, moving)
        columns = (directions[:, first] * directions[:, second]).T.astype(float)
        weights = _least_squares(columns, target)
        if (left := float(np.abs(columns @ weights - target).max())) < best[1]:
            used = np.flatnonzero(weights).tolist()
            best = {tuple(directions[k].tolist()): float(weights[k]) for k in used}, left
        if left < _ROUNDING:
            return best[0], 0.0
    return best


@functools.cache
def _candidates(size: int, pinned: int, reach: int, moving: int) -> Ints:
    """One of each pair of opposite directions, and none that is a multiple of another."""
    found, moves = [], [move for move in range(-reach, reach + 1) if move]
    for count in range(1, moving + 1):
        for axes in itertools.combinations(range(size), count):
            for parts in itertools.product(moves, repeat=count):
                direction = np.zeros(size, dtype=np.int64)
                direction[list(axes)] = parts
                short = (np.abs(direction[:pinned]) < 2).all()
                if short and parts[0] > 0 and math.gcd(*parts) == 1:
                    found.append(direction)
    return np.array(found)


def _least_squares(columns: Floats, target: Floats) -> Floats:
    """With no weight below zero, by Lawson and Hanson's method of active sets (1974).

    Of two columns that help as much, it takes in the shorter, whose walk is nearer to normal.
    """
    weights, squares = np.zeros(columns.shape[1]), (columns**2).sum(axis=0)
    for _ in range(10 * len(target)):
        gains = np.where(weights > 0, 0.0, (target - columns @ weights) @ columns / squares)
        if gains.max() < 1e-15:
            break
        used = np.append(np.flatnonzero(weights), gains.argmax())
        while len(used):
            now, fit = weights[used], np.linalg.lstsq(columns[:, used], target, rcond=None)[0]
            if (fit > 0).all():
                weights[used] = fit
                break
            # Go towards the fit as far as the first weight that reaches zero, and drop that.
            room = np.where(fit <= 0, now / (now - fit + 1e-300), np.inf)
            weights[used] = np.maximum(now + room.min() * (fit - now), 0.0)
            weights[used[room.argmin()]] = 0.0
            used = used[weights[used] > 0]
    return weights
