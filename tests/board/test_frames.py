"""The frame reader, on seeded streams of frames and faults that are cut at random places."""

import random
import struct

import pytest

from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import BOARDS, board_named
from pascaline.backends.fpga.remote import frames
from pascaline.backends.fpga.remote.frames import Frame, Kind, Malformed, Reader
from pascaline.errors import BackendError

MAGIC = b"\x89PSC"


def head(length, kind=1, version=1):
    """As docs/remote.md lays it out."""
    return MAGIC + struct.pack("<HHI", version, kind, length)


def read(stream, chance):
    reader, found, start = Reader(), [], 0
    while start < len(stream):
        size = chance.choice([1, 2, 5, 12, 100, 10_000])
        found += reader.feed(stream[start : start + size])
        start += size
    return found


def good_frame(chance):
    """Its body may look like the start of another."""
    parts = [chance.randbytes(chance.randrange(40)), MAGIC, head(3), b""]
    kind, body = chance.choice(list(Kind)), b"".join(chance.choices(parts, k=chance.randrange(4)))
    return head(len(body), kind) + body, Frame(kind, body)


def fault(chance):
    """Some bytes, and words that the reader must say of them."""
    noise = b"".join(chance.choices([b"\x89", b"\x89PS", b"PSC\n", b"\0"], k=chance.randrange(9)))
    return chance.choice(
        [
            (b"Welcome" + noise.replace(b"\x89PSC", b""), "no frame"),
            (b"\x89PS", "no frame"),
            (
                head(frames.MOST_BYTES + 1 + chance.randrange(1 << 20)),
                "past the limit of 67,108,864",
            ),
            (head(4, version=7) + MAGIC, "version 7 of the link, and this end version 1"),
            (head(2, kind=99) + b"..", "unknown kind 99"),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_each_fault_is_named_once_and_no_frame_is_lost(seed):
    chance = random.Random(seed)
    for _ in range(100):
        pieces = []
        for _ in range(chance.randrange(1, 12)):
            pieces += [fault(chance)] * (chance.random() < 0.4) + [good_frame(chance)]
        found = read(b"".join(data for data, _ in pieces), chance)
        for each, (data, wanted) in zip(found, pieces, strict=True):
            if isinstance(wanted, Frame):
                assert (each, bytes(each)) == (wanted, data)
            else:
                assert isinstance(each, Malformed) and wanted in each.reason


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_stream_reads_the_same_however_it_is_cut(seed):
    chance, faults = random.Random(seed), 0
    for _ in range(200):
        stream = bytearray(b"".join(good_frame(chance)[0] for _ in range(8)))
        for _ in range(chance.randrange(1, 5)):
            at = chance.randrange(len(stream))
            stream[at : at + chance.randrange(3)] = chance.randbytes(chance.randrange(3))
        whole = Reader().feed(bytes(stream))
        assert read(bytes(stream), chance) == whole
        assert all(bytes(frame) in stream for frame in whole if isinstance(frame, Frame))
        faults += any(isinstance(frame, Malformed) for frame in whole)
    assert faults > 50


def test_a_frame_is_bounded_at_both_ends(monkeypatch):
    monkeypatch.setattr(frames, "MOST_BYTES", 10)
    longest = Frame(Kind.REPLY, bytes(10))
    assert Reader().feed(bytes(longest)) == [longest]
    assert "11 bytes is past the limit" in Reader().feed(head(11))[0].reason
    with pytest.raises(BackendError, match="11 bytes is past the limit"):
        bytes(Frame(Kind.REPLY, bytes(11)))


@pytest.mark.parametrize("name", [*BOARDS, "kv260:engines=1,cells=9", "pynq-z2:protocol=1"])
def test_a_size_crosses_the_link(name):
    board = board_named(name)
    assert frames.size_of(frames.size_frame(board, True).body) == (board, True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            b'{"protocol": 99}',
            f"protocol 99, and this release knows only those up to {spec.VERSION}",
        ),
        (b'{"protocol": 1, "board": "kv260", "shape": 0, "timed": true}', "cannot have engines=0"),
        (b"[]", "no accelerator's size"),
        (b"\xff", "no accelerator's size"),
    ],
)
def test_a_size_that_cannot_be_used_is_refused(body, message):
    with pytest.raises(BackendError, match=message):
        frames.size_of(body)
