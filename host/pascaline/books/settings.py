"""How a book is to be priced, and the pieces into which its groups are cut."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass

from pascaline.arrays import Bools, take
from pascaline.backends import Backend, Task, check_backend
from pascaline.backends.fpga.boards import board_named
from pascaline.backends.fpga.remote.address import address_of, is_address
from pascaline.books.chunk import Chunk, of_like_calendars
from pascaline.errors import UsageError
from pascaline.pricing import Method, lattice_names, recipe_of
from pascaline.pricing.instruments import price_terms
from pascaline.pricing.inversion import implied_terms
from pascaline.pricing.priced import Priced
from pascaline.pricing.small_quotes import implied_vols
from pascaline.trades.limits import MAX_STEPS
from pascaline.trades.options import asset_count
from pascaline.trades.terms import Terms, shown

#: Nodes that `auto` is expected to visit for one, two, three and more assets.
_NODES_TO_TOLERANCE = (1e5, 2e6, 1e7, 2e9)
#: What checking and planning one trade costs, in nodes.
_OVERHEAD = 5e3
#: About a second of a CPU: long enough to fill an accelerator, short enough for Ctrl-C.
PIECE_COST = 2e9
#: Below this many nodes, sending a piece off takes longer than pricing it.
_LEAST_COST = 1e7
_USUAL = Method()


@dataclass(frozen=True)
class Job:
    """An empty backend or board leaves the choice to each worker, or to the defaults."""

    method: Method
    backend: str
    board: str
    unknown: str = ""  # the field to solve for, from each trade's quote; if empty, the price

    @property
    def device(self) -> tuple[str, str]:
        """The backend and the board, or their defaults."""
        return self.backend or "cpu", self.board or "pynq-z2"

    def with_defaults(self) -> Job:
        return Job(self.method, *self.device, self.unknown)


def checked_job(
    backend: str | None,
    board: str | None,
    lattice: str,
    steps: int | None,
    tolerance: float | None,
    greeks: bool,
    unknown: str = "",
) -> Job:
    if not (backend or board or greeks) and steps is tolerance is None and lattice == "auto":
        return Job(_USUAL, "", "", unknown)
    if backend:
        check_backend(backend)
    if board and is_address(board):
        address_of(board)
        if backend not in ("remote", "cpu"):
            raise UsageError(f"board: {board} is a server's address; use the backend remote")
    elif board:
        board_named(board)
    if lattice != "auto" and str(lattice).partition(":")[0] not in lattice_names():
        cure = f"use one of {', '.join(lattice_names())}"
        raise UsageError(f"lattice: {shown(lattice)} is unknown; {cure}")
    if lattice != "auto":
        recipe_of(lattice)
    if steps is not None and tolerance is not None:
        raise UsageError("steps and tolerance exclude each other; give one of them")
    if steps is not None:
        if not isinstance(steps, numbers.Integral) or not 1 <= steps <= MAX_STEPS:
            limit = f"give a whole number from 1 to the limit of {MAX_STEPS:,}"
            raise UsageError(f"steps: {shown(steps)} does not fit; {limit}")
        steps = int(steps)
    if tolerance is not None and not (
        isinstance(tolerance, numbers.Real) and 0 < tolerance < math.inf
    ):
        raise UsageError(f"tolerance: {shown(tolerance)} does not fit; give a number above zero")
    return Job(Method(lattice, steps, tolerance, bool(greeks)), backend or "", board or "", unknown)


def predicted_cost(terms: Terms, method: Method) -> float:
    """Roughly how many nodes one of these trades takes. Only the order of magnitude matters."""
    assets = min(max(asset_count(terms), 1), 20)
    if method.steps is None:
        nodes = _NODES_TO_TOLERANCE[min(assets, len(_NODES_TO_TOLERANCE)) - 1]
    else:
        # A level is cut to a window some eleven standard deviations wide.
        nodes = method.steps * min(method.steps / 2 + 1, 6 * math.sqrt(method.steps)) ** assets
    return _OVERHEAD + nodes * assets * (3 + 4 * assets if method.greeks else 1)


@dataclass(frozen=True)
class Piece:
    """Trades that go to a backend in one call."""

    terms: Terms
    cost: float

    def part(self, rows: Bools | slice) -> Piece:
        terms = take(self.terms, rows)
        return Piece(terms, self.cost * len(terms) / len(self.terms))


def pieces(chunk: Chunk, method: Method, budget: float = PIECE_COST) -> Iterator[Piece]:
    """Cut each group into pieces of equal size, and of about `budget` predicted nodes at most."""
    for terms in (part for group in chunk.groups for part in of_like_calendars(group)):
        cost = predicted_cost(terms, method)
        whole = Piece(terms, cost * len(terms))
        size = math.ceil(len(terms) / max(math.ceil(whole.cost / budget - 1e-9), 1)) or 1
        for start in range(0, len(terms), size):
            yield whole if size >= len(terms) else whole.part(slice(start, start + size))


def shared_budget(chunk: Chunk, method: Method, parts: int) -> float:
    """The budget that cuts a chunk into at least so many pieces, unless they would be tiny."""
    total = sum(predicted_cost(terms, method) * len(terms) for terms in chunk.groups)
    return min(max(total / parts, _LEAST_COST), PIECE_COST)


def task_of(terms: Terms, job: Job, backend: Backend) -> Task[Priced]:
    if job.unknown == "vol":
        return implied_vols(terms, job.method, backend)
    if job.unknown:
        return implied_terms(terms, job.unknown, job.method, backend)
    return price_terms(terms, job.method, backend)


def price_piece(terms: Terms, job: Job, backend: Backend) -> Priced:
    return backend.drive(task_of(terms, job, backend))
