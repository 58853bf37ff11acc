"""Polynomials through equally spaced nodes."""

from __future__ import annotations

import functools

import numpy as np

from pascaline.arrays import Floats


@functools.cache
def _coefficients(nodes: int, derivative: int) -> Floats:
    """Row p holds each Lagrange basis polynomial's coefficient of (x - the middle)^p."""
    basis = np.linalg.inv(np.vander(np.arange(nodes) - (nodes - 1) / 2, increasing=True))
    for _ in range(derivative):  # by hand, as importing numpy.polynomial takes longer than a book
        basis = basis[1:] * np.arange(1, len(basis))[:, None]
    return basis


def lagrange(position: Floats, nodes: int, derivative: int = 0) -> Floats:
    """Weights, on a new last axis, for the values at 0, 1, ..., `nodes` - 1."""
    x = position.ravel() - (nodes - 1) / 2
    weights = np.zeros((nodes, len(x)))  # NumPy is slow along a short last axis
    for row in _coefficients(nodes, derivative)[::-1, :, None]:
        weights *= x
        weights += row
    return weights.T.reshape(*position.shape, nodes)


def by_log_spots(slope: Floats, curve: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Derivatives by the log spots, from those along the columns of `directions`."""
    inverse = np.linalg.inv(directions)
    return (slope[:, None] @ inverse)[:, 0], inverse.transpose(0, 2, 1) @ curve @ inverse
