"""The size that a model of the accelerator takes."""

from __future__ import annotations

from pascaline.backends.fpga.boards import BOARDS, SIZES, Board, board_named
from pascaline.backends.fpga.driver import manifest as files
from pascaline.backends.pynq import on_board
from pascaline.errors import BackendError, UsageError


def simulated_size(name: str) -> Board:
    """A board's name alone means its overlay's size on a board, and where one is pointed to.

    A price's last bits depend on the size, so only then does a model equal the fabric bit for bit.
    """
    if name in BOARDS and (on_board() or files.named_folder()):
        for folder in files.folders():
            manifest = folder / f"{files.stem(BOARDS[name])}.json"
            if manifest.is_file():
                try:
                    return board_named(str(manifest))
                except UsageError as error:
                    raise BackendError(str(error)) from error
    return board_named(name)


def exact_name(board: Board) -> str:
    """A name that gives a model this size, whatever overlays and board files this machine has."""
    model = board.model if board.model in BOARDS else next(iter(BOARDS))
    return f"{model}:" + ",".join(f"{size}={getattr(board, size)}" for size in SIZES)
