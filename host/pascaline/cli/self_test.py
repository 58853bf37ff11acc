"""Test a backend where it is installed."""

from __future__ import annotations

from typing import Any

import numpy as np

from pascaline.api import price
from pascaline.arrays import Floats
from pascaline.backends import open_backend, open_device
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.fpga.spec import MAX_CELLS
from pascaline.backends.size import exact_name
from pascaline.books.keywords import broadcast
from pascaline.errors import BackendError, TradeError
from pascaline.pricing import Method, price_terms
from pascaline.results import Result

_MARKET: dict[str, Any] = dict(
    vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american"
)
#: QuantLib's price of this put at a spot of 100, on the 1,024-step Cox-Ross-Rubinstein tree.
_PUT, _PUT_TOLERANCE = 6.08961376, 2e-4


def _spots(count: int, *assets: float) -> Any:
    return np.linspace(85, 115, count)[:, None] * assets


#: Puts deep in the money, each with one early date. There is a date on every level, and the tree
#: is longer than any chain, so each cell's exercise alone decides some put's price.
_LEVELS = MAX_CELLS + 2
_EVERY_CELL: dict[str, Any] = dict(
    lattice="crr", steps=_LEVELS, spot=70, exercise=np.arange(1, _LEVELS)[:, None] / _LEVELS
)

#: Between them they use every engine and cell, every lane, the gates, a level sent by the host, a
#: box of results and, for a tree alone, the ring.
_BATCHES: tuple[dict[str, Any], ...] = (
    _EVERY_CELL,
    dict(lattice="crr", steps=200, spot=np.linspace(85, 115, 16)),
    dict(lattice="crr", steps=51, spot=np.linspace(85, 115, 4), payoff="digital"),
    dict(
        lattice="trinomial",
        steps=60,
        spot=np.linspace(85, 115, 4),
        barriers=[dict(direction="down", knock="out", level=75, rebate=3)],
    ),
    dict(lattice="simplex", steps=60, spot=_spots(4, 1, 1.1), correlation=0.5, payoff="min"),
    dict(lattice="simplex", steps=12, spot=_spots(4, 1, 0.9, 1), correlation=0.3, payoff="basket"),
    dict(
        steps=64,
        spot=np.linspace(85, 115, 2),
        barriers=[dict(direction="down", knock="out", level=75)],
    ),
    dict(lattice="simplex", steps=200, spot=_spots(1, 1, 1.1), correlation=0.5, payoff="min"),
    dict(
        lattice="simplex",
        steps=16,
        spot=_spots(2, 1, 1.1),
        correlation=0.5,
        payoff="madonna",
        strikes=100,
        strike=30,
        exercise="european",
    ),
    dict(steps=64, spot=np.linspace(85, 115, 4)),
    dict(steps=48, spot=_spots(2, 1, 1.1), correlation=0.5, payoff="min"),
)


def check(backend: str, board: str) -> str:
    """What the backend was found to agree with, or `BackendError`.

    An accelerator and its golden model get the same commands, so only `cpu` can show a fault in
    those. Only the model can show a fault in the hardware's last bits.
    """
    if backend == "cpu":
        put = _priced(backend, board, dict(lattice="crr", steps=1024, spot=100)).price
        if not abs(put - _PUT) <= _PUT_TOLERANCE:
            raise BackendError(f"an American put came to {put}, not {_PUT}; report this")
        return f"an American put comes to {put:.6f}, and should be {_PUT:.6f}"
    count, cpu = 0, CpuBackend()
    cpu.abilities = open_backend(backend, board).abilities  # so that it gets the same trees
    size = exact_name(open_device(backend, board).board)
    for batch in _BATCHES:
        found = _priced(backend, board, batch)
        if backend != "golden":
            _require(
                found.price == _priced("golden", size, batch).price,
                "differ from the golden model's; build it again from this release before use",
            )
        gap = np.abs(found.price - _on_cpu(cpu, **_MARKET | batch))
        _require(
            gap <= found.error_bound,
            f"are past their error bounds from cpu's, by up to {gap.max():.2g}; do not use it, "
            "and report this",
        )
        count += len(gap)
    agreed = f"{count} prices of one to three assets are within their bounds of cpu's"
    return agreed if backend == "golden" else f"{agreed}, and equal golden's bit for bit"


def _require(right: Any, fault: str) -> None:
    if not right.all():
        raise BackendError(f"{np.count_nonzero(~right)} of a batch of {len(right)} prices {fault}")


def _on_cpu(cpu: CpuBackend, steps: int, lattice: str = "auto", **trade: Any) -> Floats:
    (terms,) = broadcast(trade).chunk.groups
    return cpu.drive(price_terms(terms, Method(lattice, steps), cpu)).price


def _priced(backend: str, board: str, batch: dict[str, Any]) -> Result:
    try:
        return price(backend=backend, board=board, **_MARKET | batch)
    except TradeError as error:
        raise BackendError(str(error)) from error
