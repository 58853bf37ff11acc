"""Plans on their way through an accelerator: their packets, and the values received so far."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pascaline._native import Compiler, Packet
from pascaline.arrays import Ints
from pascaline.backends.formulas import formula_values
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.compiler.packets import check_trailer
from pascaline.backends.fpga.compiler.refusals import message
from pascaline.backends.values import Values
from pascaline.errors import BackendError
from pascaline.plan import Plan

#: A packet is cut at about this many words for each engine, unless one job alone is longer. That
#: keeps it in the host's cache, and is still a millisecond's work for the fabric.
PACKET_WORDS = 1 << 14

# Once glibc has freed a block this large, it keeps as much for reuse. Otherwise it hands each
# packet's memory back to the system, and page faults take a third of the compiler's time.
np.empty(15 << 20, dtype=np.uint8)


class Compilation:
    def __init__(self, plans: Sequence[Plan], board: Board) -> None:
        self._board, self._compiler = board, Compiler(tuple(plans), board, formula_values)
        self._shapes = [(len(plan), *plan.box) for plan in plans]
        rows = sum(shape[0] for shape in self._shapes)
        self._values = np.full(sum(map(math.prod, self._shapes)), np.nan)
        self._bounds, self._cycles = np.zeros(rows), np.zeros(rows, dtype=np.int64)

    def packets(self, words: int = PACKET_WORDS) -> Iterator[Packet]:
        """Each is compiled as it is taken. A row that is refused is in none of them."""
        while packet := self._compiler.next(words * self._board.engines):
            yield packet

    def resume(self) -> bool:
        """Once every reply is in, go on with the rows whose levels the host had to act on."""
        return self._compiler.resume()

    def read(self, packet: Packet, reply: Ints) -> None:
        """Take in the reply to one of the packets, or raise `BackendError` if it is not one."""
        check_trailer(reply, self._board)
        if not self._compiler.read(packet, reply[:-1], self._values, self._bounds, self._cycles):
            raise BackendError(
                f"the accelerator sent {len(reply) - 1} results, where {packet.results} were "
                "asked for; try again"
            )

    @property
    def cycles(self) -> int:
        """Of the replies so far: by the device's count, or by the cycle model if it keeps none."""
        return int(self._cycles.sum())

    def values(self, timed: bool = False) -> list[Values]:
        """For each plan. A row with no reply yet is NaN, and has no error."""
        values, row, value = [], 0, 0
        for shape in self._shapes:
            rows, row = slice(row, row + shape[0]), row + shape[0]
            box = self._values[value : (value := value + math.prod(shape))].reshape(shape)
            values.append(
                Values(box, {}, self._bounds[rows], self._cycles[rows] if timed else None)
            )
        for plan, refused, limit, need, most in self._compiler.refusals():
            values[plan].errors[refused] = message(self._board.name, limit, need, most)
        return values
