from collections.abc import Callable

from pascaline.arrays import Floats, Ints
from pascaline.plan import Plan

#: The instruction sets that this CPU can run, fastest first.
KERNELS: tuple[str, ...]

class Batch:
    """A plan, copied into native memory."""

    def __init__(self, plan: Plan, /) -> None: ...
    def nodes(self) -> float:
        """About how many nodes all the rows compute."""
    def record(self) -> str:
        """The text that the program `replay` reads."""

def solve(
    plan: Plan,
    formula: Callable[[Plan, int, int, bytearray], Floats],
    threads: int,
    memory: float,
    kernels: int,
    roots: Floats,
    /,
) -> dict[int, float]:
    """Write the values at the roots. Returns the bytes needed by each row that passes `memory`."""

class Packet:
    """Commands for an accelerator."""

    @property
    def words(self) -> Ints:
        """(words, 2): the low and high halves of each."""
    @property
    def results(self) -> int: ...
    @property
    def clocks(self) -> int:
        """From its first word to its last result, by the cycle model."""
    @property
    def most_clocks(self) -> int:
        """A time within which working hardware has replied."""

class Compiler:
    """The command compiler. backends/fpga/compiler/compilation.py is its only caller."""

    def __init__(
        self,
        plans: tuple[Plan, ...],
        board: object,
        formula: Callable[[Plan, int, int, bytearray], Floats],
        /,
    ) -> None: ...
    def next(self, words: int, /) -> Packet | None: ...
    def resume(self) -> bool: ...
    def read(
        self, packet: Packet, results: Ints, values: Floats, bounds: Floats, cycles: Ints, /
    ) -> bool: ...
    def refusals(self) -> list[tuple[int, int, str, float, float]]:
        """The plan, the row, the limit that it passed, what it needs, and the most there is."""
