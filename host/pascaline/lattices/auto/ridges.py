"""Put nodes on the ridges of a payoff, where two assets are equal.

An American put on the maximum, or call on the minimum, is exercised on those ridges, which then act
as barriers would. So the tree follows the ratios of the assets to one of them, the base, and fixes
the ratios' nodes in place. With three assets, both ratios take the same spacing, which also puts
nodes where they equal each other: a triangular lattice.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pascaline.arrays import Floats, Ints, across
from pascaline.lattices.auto.groups import split
from pascaline.trades.batch import Barrier, Trades
from pascaline.trades.forwards import averaged

_EXTREMES = ("min", "max", "worse_off")
#: The moves of the two ratios when one asset jumps alone, and then when two jump apart.
_MOVES = np.array([[1, 0], [0, 1], [-1, -1], [1, 2], [2, 1], [1, -1]])
#: The square of the spacing, in variances of one step of the most volatile ratio.
_SPACING = 2.0
#: A triangular lattice must carry the drift with this few steps, which every first tree has.
_FEWEST_STEPS = 6


class Ridges(NamedTuple):
    base: int
    obtuse: bool  # some steps must jump over a ridge, which costs half an order


def has_ridges(trades: Trades, style: str = "american") -> bool:
    name, call = trades.payoff, trades.right == "call"
    peaked = name == "worse_off" or name in (("min",) if call else ("max", "pyramid", "madonna"))
    return trades.exercise == style and peaked and (trades.assets > 1 or name not in _EXTREMES)


def frames_of(trades: Trades, reach: int) -> Iterator[tuple[Ints, Trades, Trades, Ridges | None]]:
    """Groups of rows and their trades, with the trades as the tree sees them, and their ridges."""
    every, flat = np.arange(len(trades)), averaged(trades) if trades.curves else trades
    pinnable = has_ridges(trades) and trades.payoff in _EXTREMES and not trades.barriers
    # Escrowed dividends move a ridge, and curves would take the triangular lattice out of shape.
    if not pinnable or trades.market.escrowed or trades.assets > (2 if trades.curves else 3):
        yield every, trades, flat, None
    elif trades.assets == 2:
        yield every, trades, _ratio_frame(flat, 1), Ridges(1, False)
    else:
        # With the leader as the base, no ridge passes between the nodes around the spot.
        leaders = (np.argmax if trades.payoff == "max" else np.argmin)(trades.spot, axis=1)
        for rows, some, (base,) in split(trades, leaders[:, None]):
            frame = _ratio_frame(some, base)
            variances, leans, spacing = triangle(frame, tuple(a for a in range(3) if a != base))
            obtuse = (variances[:, 3:] > 0).any(axis=1)
            steps = (leans * (variances > 0) * spacing[:, None]) ** 2 * some.maturity[:, None]
            fits = (variances >= 0).all(axis=1) & (steps <= _FEWEST_STEPS).all(axis=1)
            keys = np.column_stack([fits & (~obtuse | (reach >= 4)), obtuse])
            for inner, (part, own), (fit, wide) in split((some, frame), keys):
                ridges = Ridges(base, bool(wide)) if fit else None
                yield rows[inner], part, own if fit else part, ridges


def _ratio_frame(trades: Trades, base: int) -> Trades:
    """Each other asset becomes its ratio to the base, with a barrier to mark where they cross."""
    others = np.arange(trades.assets) != base
    mix = np.eye(trades.assets)
    mix[others, base] = -1.0
    covariance = mix @ trades.covariance @ mix.T
    vol = np.sqrt(np.maximum(np.einsum("tii->ti", covariance), 0.0))
    one = np.ones(len(trades))
    marks = tuple(
        Barrier(asset, "down", "out", one, one) for asset in np.flatnonzero(others).tolist()
    )
    return trades.with_contract(barriers=marks).with_market(
        spot=trades.spot / np.where(others, trades.spot[:, base, None], 1.0),
        vol=vol,
        dividend_yield=trades.rate[:, None] - trades.log_drift @ mix.T - vol**2 / 2,
        correlation=np.clip(covariance / (vol[:, :, None] * vol[:, None] + 1e-300), -1, 1),
    )


def triangle(frame: Trades, ratios: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """Each of `_MOVES`' variance and its lean towards the drift, and the spacing, for one year.

    This is Selling's decomposition of the covariance, with one step of his reduction.
    """
    (x, y), covariance = ratios, frame.covariance
    xx, yy, xy = covariance[:, x, x], covariance[:, y, y], covariance[:, x, y]
    alone = np.column_stack([xx - xy, yy - xy, xy])
    apart = np.maximum(-alone, 0.0)
    alone = np.where(alone < 0, 0.0, alone - 2 * across(np.add, apart)[:, None])
    first, second = frame.log_drift[:, x], frame.log_drift[:, y]
    pull = np.array([yy * first - xy * second, xx * second - xy * first]) / (xx * yy - xy * xy)
    widest = np.maximum(np.maximum(xx, yy), xx + yy - 2 * xy)
    leans = across(np.add, pull.T[:, None] * _MOVES)
    return np.hstack([alone, apart]), leans, np.sqrt(_SPACING * widest)
