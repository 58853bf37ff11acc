"""Choose a smaller size for a design that the tools say is too large."""

from __future__ import annotations

from collections.abc import Iterator

from pascaline.backends.fpga.boards import BANK_WORDS, SIZES, Board, capacity, resized

Usage = dict[str, float]  # by the names of `capacity`

#: The share of the FPGA that an overlay may take. Past these in logic, it is unlikely to route.
_SHARE = {"LUT": 0.9, "FF": 0.8, "DSP": 1.0, "BRAM36": 1.0, "URAM": 1.0}
#: What Vitis counts, and an allowance for the DMA, which it leaves out. Its LUTs and flip-flops are
#: guesses, often far above Vivado's counts, so they shrink nothing.
_SHELL = {"DSP": 0, "BRAM36": 6, "URAM": 0}
#: A step of `hexanomial`, the longest of any lattice, and a cell for the payoff.
_FEWEST_CELLS = 8


def limits(board: Board, kernel_alone: bool) -> Usage:
    whole = {name: count * _SHARE[name] for name, count in capacity(board).items()}
    return {name: whole[name] - shell for name, shell in _SHELL.items()} if kernel_alone else whole


def excess(used: Usage, allowed: Usage) -> str:
    """What does not fit, in words; empty if all does."""
    return ", ".join(
        f"{used[name]:,g} {name} of the {limit:,g} allowed"
        for name, limit in allowed.items()
        if used[name] > limit
    )


def smaller_sizes(board: Board) -> Iterator[Board]:
    """Best first. Cells and engines go before level memory: they cost speed, and it costs range."""
    for level_words in range(board.level_words, SIZES["level_words"][0] - 1, -BANK_WORDS):
        for engines in range(board.engines if level_words == board.level_words else 1, 0, -1):
            for cells in range(board.cells, min(_FEWEST_CELLS, board.cells) - 1, -1):
                size = resized(board, engines=engines, cells=cells, level_words=level_words)
                if size.shape != board.shape:
                    yield size


def scaled(used: Usage, board: Board, other: Board) -> Usage:
    """What `other` would use, if `board` uses this.

    All but the level memory is put down to the cells. That errs low for a shorter chain, so the
    search passes over no length that fits, and may need a second step.
    """
    ratio = other.engines * other.cells / (board.engines * board.cells)
    return {
        name: max(count - _level(board, name), 0) * ratio + _level(other, name)
        for name, count in used.items()
    }


def _level(board: Board, name: str) -> int:
    """A bank is half an UltraRAM, or four block RAMs of 4,096 by 9 bits."""
    banks = board.level_banks
    each = {"URAM": (banks + 1) // 2} if board.ultra_ram else {"BRAM36": 4 * banks}
    return board.engines * each.get(name, 0)
