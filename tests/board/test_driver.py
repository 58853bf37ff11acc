"""The board driver, on the real pynq library, over the simulated DMA and the RTL.

`make test-pynq` runs these on the boards' own versions too, where only NumPy can be counted on.
"""

import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pynq
import pytest

import pascaline
from builders import one_trade
from pascaline.arrays import take
from pascaline.backends import pynq_sim
from pascaline.backends.accelerator import AcceleratorBackend
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import BOARDS, SMALL
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.backends.fpga.driver.dma import GRACE
from pascaline.backends.fpga.driver.lock import exclusive
from pascaline.backends.fpga.driver.manifest import Build
from pascaline.backends.fpga.golden.interpreter import GoldenDevice
from pascaline.backends.fpga.simulators import axi_dma
from pascaline.backends.fpga.simulators.axi_dma import MM2S, S2MM
from pascaline.backends.fpga.simulators.handoff import handoff
from pascaline.backends.fpga.simulators.model import rtl_device
from pascaline.backends.fpga.simulators.pynq_board import (
    ACCESS_SECONDS,
    SimulatedBoard,
    SimulatedDriver,
)
from pascaline.errors import BackendError
from pascaline.lattices import SCHEMES
from sabotage import PYNQ_3, Sabotage, simulated

PUTS = take(one_trade(exercise="american"), np.zeros(12, dtype=int))
PLAN = SCHEMES["crr"](PUTS.with_contract(strike=np.linspace(90, 112, 12)), 10)
GOLDEN = AcceleratorBackend("test", GoldenDevice(SMALL)).run(PLAN).root
ONE_JOB = 1  # words in a packet: too few for a second job


@pytest.fixture
def board():
    return simulated(SMALL)


@pytest.fixture
def engine(board):
    driver = board.driver()
    driver.connect()
    return AcceleratorBackend("test", driver, ONE_JOB)


def assert_works(engine):
    priced = engine.run(PLAN)
    assert not priced.errors
    np.testing.assert_array_equal(priced.root, GOLDEN)


def salvaged(engine, message=None):
    """The values that a task is left with when the device fails under it."""

    def task():
        return (yield [PLAN])[0]

    results = engine.drive_all([(0, task())])
    _, values = next(results)
    with pytest.raises(BackendError, match=message):
        next(results)
    return values


def mixed_book(count):
    random = np.random.default_rng(3)
    wall = [{"direction": "down", "knock": "out", "level": 70, "rebate": 1}]
    kinds = [
        (1, {}),
        (1, {"payoff": "digital", "cash": 10}),
        (1, {"barriers": wall}),
        (2, {"payoff": "min"}),
        (2, {"payoff": "spread", "strike": 2}),
        (2, {"payoff": "madonna", "strikes": 100, "strike": 20, "exercise": "european"}),
        (3, {"payoff": "basket"}),
    ]
    for kind in random.choice(len(kinds), count, p=[0.4, 0.15, 0.15, 0.12, 0.1, 0.05, 0.03]):
        assets, fields = kinds[kind]
        yield {
            "spot": random.uniform(85, 115, assets).tolist(),
            "vol": random.uniform(0.1, 0.4, assets).tolist(),
            "rate": random.uniform(0, 0.06),
            "maturity": random.uniform(0.5, 1.5),
            "right": ("call", "put")[random.integers(2)],
            "strike": random.uniform(90, 110),
            "exercise": ("european", "american", [0.2, 0.4])[random.integers(3)],
            **({"correlation": random.uniform(-0.3, 0.7)} if assets > 1 else {}),
            **fields,
        }


@pytest.fixture
def behind_backend(monkeypatch):
    """The board behind the backend `pynq-sim`."""
    board = simulated(BOARDS["pynq-z2"])
    driver = board.driver()
    driver.connect()
    monkeypatch.setattr(pynq_sim, "_driver", lambda _: driver)
    return board


def test_a_mixed_book_equals_golden_bit_for_bit(behind_backend):
    book, watch = list(mixed_book(1000)), Sabotage(behind_backend)
    found, golden = (
        pascaline.price_book(book, backend=backend, lattice="simplex", steps=8)
        for backend in ("pynq-sim", "golden")
    )
    assert not found.errors
    assert found.price.tobytes() == golden.price.tobytes()
    assert watch.packets > 20


def test_cycles_are_those_of_the_rtl(engine):
    direct = AcceleratorBackend("test", rtl_device(SMALL), ONE_JOB).run(PLAN)
    np.testing.assert_array_equal(engine.run(PLAN).cycles, direct.cycles)


def test_buffers_grow_for_a_long_packet(board, engine):
    many = take(PLAN, np.arange(600) % 12)
    priced = AcceleratorBackend("test", engine.device).run(many)
    np.testing.assert_array_equal(priced.root, np.tile(GOLDEN, 50))
    assert max(map(len, board.memory.blocks.values())) > 1 << 16
    assert len(board.memory.blocks) <= 4


def test_the_next_packet_is_packed_while_the_fabric_works(board, engine, monkeypatch):
    busy, packets = [], Compilation.packets

    def watched(*arguments):
        for packet in packets(*arguments):
            busy.append(board.dma.channels[S2MM].data is not None)
            yield packet

    monkeypatch.setattr(Compilation, "packets", watched)
    assert_works(engine)
    assert busy == [False] + [True] * 11


def test_the_fabric_works_on_one_task_while_the_host_thinks_about_another(board, engine):
    busy = []

    def task():
        for _ in range(3):
            [values] = yield [take(PLAN, [0])]
            busy.append(board.dma.channels[S2MM].data is not None)
        return values.root[0]

    assert dict(engine.drive_all(enumerate([task(), task()]))) == {0: GOLDEN[0], 1: GOLDEN[0]}
    assert busy == [True] * 5 + [False]


@pytest.mark.parametrize("steps", [10, 3000])
def test_the_fabric_idles_for_six_or_seven_accesses_between_packets(board, engine, steps):
    """The seventh is a second look, if the reply ends just after the first."""
    plan, accesses, access = take(SCHEMES["crr"](PUTS, steps), range(4)), [], board._access

    def counted(address):
        offset = access(address)
        accesses.append(all(channel.data is None for channel in board.dma.channels.values()))
        accesses[-1] |= board.dma.channels[S2MM].data is not None and not board.dma._answering
        return offset

    with engine.device.link() as link:
        board._access, (first, *rest) = counted, Compilation([plan], SMALL).packets(ONE_JOB)
        link.send(first)
        for packet in rest:
            link.send(packet)
            accesses.clear()
            link.receive()
            assert 6 <= sum(accesses) <= 7
        start = board.monotonic()
        accesses.clear()
        link.receive()
    assert board.monotonic() - start >= len(accesses) * 0.99 * ACCESS_SECONDS > 0


def test_work_that_is_given_up_leaves_the_board_free(board, engine):
    def task(rounds):
        for _ in range(rounds):
            yield [PLAN]

    tasks = engine.drive_all(enumerate([task(1), task(5)]))
    next(tasks)
    tasks.close()
    assert not board.memory.blocks
    assert_works(AcceleratorBackend("test", board.driver()))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (("hang",), "gave no reply in 0.05"),
        (("error", MM2S, axi_dma.INTERNAL_ERROR), "send channel stopped with an internal error"),
        (("error", MM2S, axi_dma.SLAVE_ERROR), "send channel stopped with a slave error"),
        (("error", MM2S, axi_dma.DECODE_ERROR), "send channel stopped with a decode error"),
        (("error", S2MM, axi_dma.INTERNAL_ERROR), "receive channel stopped with an internal"),
        (("error", S2MM, axi_dma.SLAVE_ERROR), "receive channel stopped with a slave error"),
        (("error", S2MM, axi_dma.DECODE_ERROR), "receive channel stopped with a decode error"),
        (("error", S2MM, 0), "another program may have reset it"),
        (("shorten",), "reply was cut short at 1 words"),
        (("lengthen",), "a transfer longer than its buffer"),
        (("report_version", spec.VERSION + 1), f"speaks protocol {spec.VERSION + 1}"),
        (("wedge",), "gave no reply"),
    ],
)
def test_a_fault_is_named_in_time_and_loses_nothing(board, engine, fault, message):
    Sabotage(board, after=5, fault=fault)
    start = board.monotonic()
    priced = salvaged(engine, message)
    waits = {"hang": 1, "wedge": 2}.get(fault[0], 0)  # a wedged DMA's reset times out too
    assert board.monotonic() - start < (waits + 0.1) * GRACE
    np.testing.assert_array_equal(priced.root[:5], GOLDEN[:5])
    assert np.isnan(priced.root[5:]).all()
    assert not board.memory.blocks
    assert all(channel.data is None for channel in board.dma.channels.values())
    assert_works(engine)


@pytest.mark.parametrize(
    ("fault", "message"),
    [(("report_version", 0), "speaks protocol 0"), (("hang",), "gave no reply")],
)
def test_an_overlay_that_fails_its_greeting_is_refused(board, fault, message):
    driver = board.driver()
    Sabotage(board, after=0, fault=fault)
    with pytest.raises(BackendError, match=message):
        driver.connect()
    assert not board.memory.blocks
    assert board.dma.channels[S2MM].data is None
    assert_works(AcceleratorBackend("test", driver))


def driver_of(board, size=SMALL, patience=5.0, megahertz=100):
    build = Build(board.handoff, megahertz)
    return SimulatedDriver(size, lambda: build, board, board.folder / "lock", patience)


def test_an_overlay_of_another_size_is_refused(board):
    with pytest.raises(BackendError, match=r"'cells': 5.*pynq-z2 had.*of one build"):
        driver_of(board, BOARDS["pynq-z2"]).connect()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"/dma"', '"/other"', "has no block named dma"),
        ('length_width" VALUE="26"', 'length_width" VALUE="3"', "past the DMA's limit of 7"),
        (r'addr_width" VALUE="\d+"', 'addr_width" VALUE="20"', "past the DMA's 20-bit addresses"),
        ("</EDKSYSTEM>", "", "could not be loaded"),
    ],
)
def test_a_foreign_design_is_refused(board, old, new, message):
    board.handoff.write_text(re.sub(old, new, handoff(board.board)))
    with pytest.raises(BackendError, match=message):
        board.driver().connect()


def test_an_ultrascale_with_buffers_above_four_gigabytes():
    board = SimulatedBoard(replace(SMALL, processor="zynq_ultra"))
    engine = AcceleratorBackend("test", board.driver())
    assert_works(engine)
    assert min(board.memory.blocks) >= 1 << 32


def test_no_memory_keeps_the_overlay_usable(board, engine, monkeypatch):
    def refuse(shape, dtype):
        raise RuntimeError("Allocate failed")

    with monkeypatch.context() as patch:
        patch.setattr(board, "allocate", refuse)
        with pytest.raises(BackendError, match="contiguous memory could not be had"):
            engine.run(PLAN)
    assert_works(engine)


@pytest.mark.parametrize("step", ["flush", "invalidate"])
def test_the_simulation_shows_up_a_missed_cache_operation(board, engine, monkeypatch, step):
    monkeypatch.setattr(board, step, lambda *_: None)
    assert np.isnan(salvaged(engine).root).all()


def test_ctrl_c_keeps_the_finished_part_of_a_book(behind_backend):
    put = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100)
    book, options = [put, put | {"right": "call"}], dict(lattice="crr", steps=20)
    golden = pascaline.price_book(book, backend="golden", **options).price
    Sabotage(behind_backend, after=1, fault=("call", lambda: signal.raise_signal(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt) as caught:
        pascaline.price_book(book, backend="pynq-sim", **options)

    kept = caught.value.results.price
    assert np.count_nonzero(kept == golden) == np.count_nonzero(np.isnan(kept)) == 1
    assert not behind_backend.memory.blocks
    again = pascaline.price_book(book, backend="pynq-sim", **options)
    np.testing.assert_array_equal(again.price, golden)


def test_a_packet_left_half_sent_is_cleared(board, engine):
    address = board.memory.reserve(4096)
    board.dma.write(MM2S + axi_dma.ADDRESS, address)
    board.dma.write(MM2S + axi_dma.LENGTH, 4096)
    board.dma.run(20)
    assert board.dma.channels[MM2S].data is not None
    assert_works(engine)


class Record:
    """PYNQ's record of the loaded bitstream, written and read as on a board."""

    def __init__(self, board, folder, monkeypatch):
        self.state, self.folder, self.loads = pynq.pl_server.global_state, folder, 0
        monkeypatch.setattr(self.state, "STATE_DIR", str(folder))
        download = board.download

        def recorded(bitstream, parser=None):
            if self.state.global_state_file_exists():
                self.shut_down = list(self.state.load_global_state().shutdown_ips)
            self.save(bitstream.bitfile_name)
            self.loads += 1
            download(bitstream, parser)

        monkeypatch.setattr(board, "download", recorded)

    def save(self, bitfile):
        name, digest = str(bitfile), self.state.bitstream_hash(bitfile)
        record = self.state.GlobalState(
            bitfile_name=name, bitfile_hash=digest, active_name="", timestamp=""
        )
        record.add("manager", 0)
        self.state.save_global_state(record)

    def load_another(self):
        """As another program would, from a file that it then deletes."""
        other = self.folder / "other.bit"
        other.write_text("another design")
        self.save(other)
        other.unlink()


@pytest.fixture
def record(board, tmp_path, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # pynq's, on pydantic 2
        yield Record(board, tmp_path, monkeypatch)


def test_the_overlay_is_loaded_again_only_if_replaced(board, record, engine):
    def reloads():
        before = record.loads
        assert_works(engine)
        return record.loads - before

    assert not reloads()
    with board.clock.bound(board):
        pynq.Overlay(str(board.handoff), device=board)
    assert reloads()
    record.save(board.handoff)
    assert not reloads()
    record.save(__file__)
    assert reloads()
    record.load_another()
    record.shut_down = []
    assert reloads()
    assert record.shut_down == ["manager"]
    next(record.folder.glob("global_pl_state*")).write_text('{"bitfile_na')
    assert reloads()
    record.state.clear_global_state()
    assert reloads()
    assert not reloads()


def test_no_bitstream_is_hashed_for_a_batch(record, engine, monkeypatch):
    monkeypatch.setattr(record.state, "bitstream_hash", pytest.fail)
    assert_works(engine)


def test_recovery_leaves_another_programs_design_alone(board, record, engine, monkeypatch):
    def replaced_in_mid_batch():
        record.load_another()
        patch.setattr(board, "_access", lambda _: pytest.fail("a register was touched"))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), engine.device.link():
        replaced_in_mid_batch()
    assert not board.memory.blocks
    assert_works(engine)


def test_threads_take_turns(board, engine, monkeypatch):
    users, write = [], board.write_registers

    def recorded(address, data):
        users.append(threading.current_thread())
        time.sleep(1e-4)  # let the others in, if the lock would
        write(address, data)

    monkeypatch.setattr(board, "write_registers", recorded)
    prices = []

    def price():
        prices.append(AcceleratorBackend("test", engine.device, ONE_JOB).run(PLAN).root)

    threads = [threading.Thread(target=price) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    np.testing.assert_array_equal(prices, [GOLDEN] * 3)
    assert sum(one is not other for one, other in pairwise(users)) == 2


def test_another_process_holds_the_overlay_until_it_is_killed(board):
    hold = (
        "import sys; from pascaline.backends.fpga.driver.lock import exclusive\n"
        "with exclusive(sys.argv[1], 5): print(flush=True); input()"
    )
    command = [sys.executable, "-c", hold, str(board.folder / "lock")]
    engine = AcceleratorBackend("test", driver_of(board, patience=0.05))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(BackendError, match=f"process {other.pid} is using it"):
            engine.run(PLAN)
        assert board.monotonic() == 0  # no register was touched
        other.kill()
    assert_works(engine)


def test_a_lock_that_cannot_be_made_says_so(tmp_path):
    with pytest.raises(BackendError, match="cannot be locked"), exclusive(tmp_path / "no/lock", 1):
        pass


@pytest.mark.parametrize(
    ("processor", "met", "expected"),
    [
        ("zynq", 100, 100),
        ("zynq", 90, 1000 / 12),
        ("zynq", 140, 125),
        ("zynq_ultra", 250, 1499.985 / 6),
        ("zynq_ultra", 200, 1499.985 / 8),
    ],
)
def test_the_clock_is_the_fastest_within_the_one_that_met_timing(processor, met, expected):
    board = SimulatedBoard(replace(SMALL, processor=processor))
    driver = driver_of(board, board.board, megahertz=met)
    if processor == "zynq" and not PYNQ_3:
        with pytest.raises(BackendError, match="cannot set a Zynq-7000's clocks, so use pynq 3"):
            driver.connect()
    else:
        driver.connect()
        assert board.clock.hertz == pytest.approx(expected * 1e6)
    assert not hasattr(pynq.Clocks, "_real_instance")  # which a real board's must be left to be
