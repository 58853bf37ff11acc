"""The first word of a packet, and the last of its reply."""

from __future__ import annotations

import functools

from pascaline.arrays import Ints
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.bit_fields import from_integers, to_integers
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.spec import Op, Status
from pascaline.errors import BackendError


def header(board: Board, words: int) -> Ints:
    fields = {"version": board.protocol, "shape": board.shape, "magic": spec.MAGIC}
    return from_integers([spec.BEGIN.pack_one(op=Op.BEGIN, words=words, **fields)])


_FAULTS = {
    Status.BAD_HEADER: "it did not start with a header",
    Status.BAD_WORD: "a command was malformed",
    Status.TOO_SHORT: "it was cut short",
    Status.TOO_LONG: "it ran past its stated length",
    Status.BAD_LEVEL: "its passes did not fit together in the level memory",
}


@functools.cache
def _good_end(protocol: int, shape: int) -> int:
    """The low half of a trailer, which has all but the cycle count."""
    return spec.END.pack_one(op=Op.END, status=Status.OK, version=protocol, shape=shape)


def check_trailer(reply: Ints, board: Board) -> None:
    """Raise `BackendError` unless `reply` ends by saying that this board took the whole packet."""
    if len(reply) and reply.item(-1, 0) == _good_end(board.protocol, board.shape):
        return
    end = spec.END.unpack(to_integers(reply[-1:])[0] if len(reply) else 0)
    if end.op != Op.END:
        raise BackendError(
            f"the accelerator's reply was cut short at {len(reply)} words; try again"
        )
    if end.version != board.protocol:
        raise BackendError(
            f"the accelerator speaks protocol {end.version}, where protocol {board.protocol} was "
            "expected; build the overlay again from this release"
        )
    if end.shape != board.shape:
        found, wanted = (vars(spec.SHAPE.unpack(shape)) for shape in (end.shape, board.shape))
        raise BackendError(
            f"the accelerator has {found}, but the manifest of {board.name} had {wanted}; "
            "copy the .bit, .hwh and .json of one build, and start again"
        )
    if end.status != Status.OK:
        fault = _FAULTS.get(end.status, f"status {end.status}")
        raise BackendError(f"the accelerator refused a packet, as {fault}; try again")
