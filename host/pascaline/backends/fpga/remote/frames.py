"""What a client and a server say to each other. docs/remote.md lays the frames out."""

from __future__ import annotations

import json
import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pascaline.arrays import Ints
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import Board, board_of
from pascaline.backends.fpga.device import Bare, Outgoing
from pascaline.errors import BackendError

VERSION = 1
#: The longest body, which is also about the longest transfer that the DMA makes.
MOST_BYTES = 1 << 26
#: Frames that a client may have sent and had no answer to. The server reads no more until it has.
MOST_UNANSWERED = 8

_MAGIC = b"\x89PSC"
#: The magic, the version, the kind and the body's length. Every version keeps this layout.
_HEAD = struct.Struct("<4sHHI")
#: Before a packet's words: the results that it asks for, and a bound on its clocks.
_BOUNDS = struct.Struct("<QQ")
_WORD_BYTES = spec.WORD_BITS // 8
_SAME_RELEASE = "install the same release on the PC and the board"


class Kind(IntEnum):
    HELLO = 1  # answered by SIZE
    SIZE = 2
    PACKET = 3  # answered by REPLY
    REPLY = 4
    ERROR = 5  # in place of either answer
    BUSY = 6  # answers nothing, but shows that the server is there


@dataclass(frozen=True)
class Frame:
    kind: Kind
    body: bytes = b""

    def __bytes__(self) -> bytes:
        if len(self.body) > MOST_BYTES:
            raise BackendError(_too_long(len(self.body)))
        return _HEAD.pack(_MAGIC, VERSION, self.kind, len(self.body)) + self.body


@dataclass(frozen=True)
class Malformed:
    reason: str


#: Bytes between frames, such as a login script prints.
STRAY = Malformed("some bytes were no frame; let nothing else write to the link")


class Reader:
    """Cuts a stream into frames. Where it loses its place it says so once, and finds the next."""

    def __init__(self) -> None:
        self._bytes, self._lost = bytearray(), False

    def feed(self, data: bytes) -> list[Frame | Malformed]:
        """What is complete now that `data` has come."""
        found: list[Frame | Malformed] = []
        self._bytes += data
        while True:
            if not _MAGIC.startswith(self._bytes[: len(_MAGIC)]):
                found += self._skip(STRAY)
                continue
            if len(self._bytes) < _HEAD.size:
                return found
            _, version, kind, length = _HEAD.unpack_from(self._bytes)
            if length > MOST_BYTES:
                found += self._skip(Malformed(_too_long(length)))
                continue
            if len(self._bytes) < (end := _HEAD.size + length):
                return found
            found.append(_frame(version, kind, bytes(memoryview(self._bytes)[_HEAD.size : end])))
            del self._bytes[:end]
            self._lost = False

    def _skip(self, fault: Malformed) -> list[Malformed]:
        start = self._bytes.find(_MAGIC[0], 1)
        del self._bytes[: start if start > 0 else None]
        known, self._lost = self._lost, True
        return [] if known else [fault]


def _too_long(length: int) -> str:
    return f"a frame of {length:,} bytes is past the limit of {MOST_BYTES:,}; use fewer steps"


def _frame(version: int, kind: int, body: bytes) -> Frame | Malformed:
    if version != VERSION:
        return Malformed(
            f"the other end speaks version {version} of the link, and this end version {VERSION}; "
            + _SAME_RELEASE
        )
    if kind not in list(Kind):
        return Malformed(f"a frame is of the unknown kind {kind}; {_SAME_RELEASE}")
    return Frame(Kind(kind), body)


def packet_frame(packet: Outgoing) -> Frame:
    bounds = _BOUNDS.pack(packet.results, packet.most_clocks)
    return Frame(Kind.PACKET, b"".join((bounds, np.ascontiguousarray(packet.words).data)))


def packet_of(body: bytes) -> Bare:
    words = words_of(body, _BOUNDS.size)
    results, most_clocks = _BOUNDS.unpack_from(body)
    if (results + 1) * _WORD_BYTES >= MOST_BYTES:
        raise BackendError(_too_long((results + 1) * _WORD_BYTES))
    return Bare(words, results, most_clocks)


def words_of(body: bytes, start: int = 0) -> Ints:
    if len(body) <= start or (len(body) - start) % _WORD_BYTES:
        raise BackendError(f"a frame of {len(body):,} bytes holds no whole words; {_SAME_RELEASE}")
    return np.frombuffer(body, np.int64, offset=start).reshape(-1, 2)


def size_frame(board: Board, timed: bool) -> Frame:
    """The fields that an overlay's manifest has for its size."""
    size = {"board": board.model, "protocol": board.protocol, "shape": board.shape, "timed": timed}
    return Frame(Kind.SIZE, json.dumps(size).encode())


def size_of(body: bytes) -> tuple[Board, bool]:
    """The server's accelerator, and whether its replies carry cycle counts."""
    try:
        size = json.loads(body)
        if size["protocol"] > spec.VERSION:
            raise BackendError(
                f"its overlay speaks protocol {size['protocol']}, and this release knows only "
                f"those up to {spec.VERSION}; {_SAME_RELEASE}"
            )
        return board_of(size), bool(size["timed"])
    except (KeyError, TypeError, ValueError) as error:
        raise BackendError(f"it gave no accelerator's size ({error}); {_SAME_RELEASE}") from error
