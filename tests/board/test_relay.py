"""The server's side of the link, over the board's driver, with each fault of a client."""

import struct
import threading

import numpy as np
import pytest

from builders import one_trade
from pascaline.arrays import take
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import SMALL
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.backends.fpga.device import Bare
from pascaline.backends.fpga.remote import frames, relay
from pascaline.backends.fpga.remote.frames import Frame, Kind, packet_frame
from pascaline.backends.fpga.simulators.axi_dma import MM2S
from pascaline.backends.fpga.simulators.model import rtl_device
from pascaline.backends.fpga.simulators.pynq_board import SimulatedBoard
from pascaline.lattices import SCHEMES
from sabotage import Sabotage
from servers import PATIENCE, Client

PUTS = take(one_trade(exercise="american"), np.zeros(6, dtype=int))
PLAN = SCHEMES["crr"](PUTS.with_contract(strike=np.linspace(90, 112, 6)), 10)
PACKETS = list(Compilation([PLAN], SMALL).packets(1))
SENT = [packet_frame(packet) for packet in PACKETS]


@pytest.fixture(scope="module")
def replies():
    device = rtl_device(SMALL)
    return [Frame(Kind.REPLY, device.exchange(p.words, p.most_clocks).tobytes()) for p in PACKETS]


@pytest.fixture
def driver():
    driver = SimulatedBoard(SMALL).driver()
    driver.connect()
    return driver


@pytest.fixture
def board(driver):
    return driver._device


class Gate:
    """Holds the driver up as it starts a packet, until the test has arranged what comes next."""

    def __init__(self, board, packet):
        self.reached, self.open, self.started = threading.Event(), threading.Event(), 0
        begin = board.dma.begin

        def held(channel):
            begin(channel)
            self.started += channel == MM2S
            if channel == MM2S and self.started == packet + 1:
                self.reached.set()
                assert self.open.wait(PATIENCE)

        board.dma.begin = held


def test_more_packets_than_it_holds_are_answered_in_order(driver, replies):
    client = Client.of(driver)
    client.send(*SENT * 4)
    assert [client.answer() for _ in SENT * 4] == replies * 4


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "no frame"),
        (
            b"\x89PSC" + struct.pack("<HHI", 1, 3, 2**32 - 1),
            "4,294,967,295 bytes is past the limit",
        ),
        (
            b"\x89PSC" + struct.pack("<HHI", 9, 1, 0),
            "version 9 of the link, and this end version 1",
        ),
        (b"\x89PSC" + struct.pack("<HHI", 1, 77, 0), "unknown kind 77"),
        (Frame(Kind.REPLY, bytes(16)), "REPLY frame is no request"),
        (Frame(Kind.PACKET, bytes(7)), "no whole words"),
        (Frame(Kind.PACKET, bytes(16)), "no whole words"),
        (Frame(Kind.PACKET, SENT[0].body[:-1]), "no whole words"),
        (packet_frame(Bare(PACKETS[0].words, 2**60, 1)), "past the limit"),
        (packet_frame(Bare(PACKETS[0].words, 0, 10_000)), "longer than its buffer"),
    ],
)
def test_a_malformed_frame_gets_an_error_in_its_place(driver, replies, data, message):
    client = Client.of(driver)
    client.send(SENT[0], data, Frame(Kind.HELLO), SENT[1])
    first, error, size, last = (client.answer() for _ in range(4))
    assert error.kind == Kind.ERROR and message in error.body.decode()
    assert [first, last] == replies[:2] and size == frames.size_frame(SMALL, True)


def test_a_malformed_packet_gets_the_accelerators_refusal(driver, replies):
    client, words = Client.of(driver), PACKETS[0].words
    client.send(*(packet_frame(Bare(cut, 1, 10_000)) for cut in (words[1:], words[:2])), SENT[0])
    ends = [frames.words_of(client.answer().body)[-1:] for _ in range(2)]
    statuses = [spec.END.column(end, "status").item() for end in ends]
    assert statuses == [spec.Status.BAD_HEADER, spec.Status.TOO_SHORT]
    assert client.answer() == replies[0]


def test_a_fault_of_the_device_is_passed_on_and_the_next_packet_runs(board, driver, replies):
    Sabotage(board, after=1, fault=("hang",))
    client = Client.of(driver)
    client.send(*SENT[:2], Frame(Kind.HELLO), SENT[2])
    first, error, _, last = (client.answer() for _ in range(4))
    assert error.kind == Kind.ERROR and b"gave no reply" in error.body
    assert [first, last] == [replies[0], replies[2]]


def test_a_client_that_dies_in_mid_batch_leaves_the_device_reset(board, driver, replies):
    gate, doomed = Gate(board, packet=1), Client.of(driver)
    doomed.send(*SENT, bytes(SENT[0])[:20])
    assert gate.reached.wait(PATIENCE)
    doomed.die()
    gate.open.set()
    doomed.relay.join(PATIENCE)
    assert gate.started < len(SENT) and not board.memory.blocks
    assert all(channel.data is None for channel in board.dma.channels.values())
    client = Client.of(driver)
    client.send(SENT[3])
    assert client.answer() == replies[3]


def test_a_client_waits_its_turn_and_hears_that_the_server_lives(
    board, driver, replies, monkeypatch
):
    monkeypatch.setattr(relay, "PULSE", 0.01)
    gate, first, second = Gate(board, packet=0), Client.of(driver), Client.of(driver)
    first.send(*SENT[:3])
    assert gate.reached.wait(PATIENCE)
    second.send(*SENT[3:])
    assert [second.next().kind for _ in range(3)] == [Kind.BUSY] * 3 and gate.started == 1
    gate.open.set()
    # The first reads nothing until the second has finished, and does not hold the device meanwhile.
    assert [second.answer() for _ in range(3)] == replies[3:]
    assert [first.answer() for _ in range(3)] == replies[:3]


@pytest.mark.parametrize(("seconds", "turns"), [(0, len(SENT)), (PATIENCE, 1)])
def test_a_busy_client_lets_go_after_its_turn(driver, replies, monkeypatch, seconds, turns):
    monkeypatch.setattr(relay, "TURN", seconds)
    monkeypatch.setattr(relay, "_LINGER", PATIENCE)
    taken, link = [], driver.link
    monkeypatch.setattr(driver, "link", lambda: taken.append(1) or link())
    client = Client.of(driver)
    client.send(*SENT)
    assert [client.answer() for _ in SENT] == replies and len(taken) == turns
    client.die()
