"""The host takes the accelerator's size from the overlay."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import pascaline
from pascaline.backends import pynq as backend
from pascaline.backends.fpga import boards
from pascaline.backends.fpga.boards import BOARDS, board_named
from pascaline.backends.fpga.driver import manifest as files
from pascaline.backends.fpga.simulators.pynq_board import SimulatedBoard, SimulatedDriver
from pascaline.backends.size import simulated_size
from pascaline.errors import BackendError, UsageError

BOOK = Path(__file__).parents[2] / "host" / "examples" / "book.jsonl"
ODD = "pynq-z2:engines=3,cells=11,level_words=53248"
ODD_SHAPE = 3 | 11 << 3 | 10 << 9 | 53248 << 13  # as docs/protocol.md lays it out


@pytest.fixture
def overlay(tmp_path, monkeypatch):
    """Writes an overlay's files, with a manifest that has just the fields of release 0.1.0."""
    monkeypatch.setenv("PASCALINE_OVERLAYS", str(tmp_path))

    def write(board="pynq-z2", shape=ODD_SHAPE, **changes):
        manifest = {"board": board, "protocol": 2, "shape": shape}
        for suffix in (".bit", ".hwh"):
            (tmp_path / f"pascaline-{board}{suffix}").write_text(suffix)
            manifest[f"sha256{suffix}"] = hashlib.sha256(suffix.encode()).hexdigest()
        manifest |= {"kernel": "hls", "megahertz": 100.0, "release": "0.1.0"}
        manifest |= {"slack_ns": {"setup": 0.2, "hold": 0.01, "pulse": 0.0}, "built": "2026-12-01"}
        file = tmp_path / f"pascaline-{board}.json"
        file.write_text(json.dumps(manifest | changes))
        return str(file)

    return write


@pytest.fixture
def plug_in(monkeypatch, tmp_path):
    """Puts a simulated board behind the backend `pynq`, and gives its fabric's clock."""

    def plug(size):
        board = SimulatedBoard(board_named(size))
        parse = board.get_bitfile_metadata
        monkeypatch.setattr(board, "get_bitfile_metadata", lambda _: parse(str(board.handoff)))
        monkeypatch.setattr(backend, "_device", lambda: board)
        monkeypatch.setattr(backend, "Driver", SimulatedDriver)
        monkeypatch.setattr(backend, "_LOCK", tmp_path / "lock")
        monkeypatch.setattr(backend, "_driver", backend._driver.__wrapped__)
        return board.clock

    return plug


def test_the_example_book_is_right_on_a_size_that_is_in_no_table(overlay, monkeypatch):
    manifest = overlay()
    monkeypatch.delenv("PASCALINE_OVERLAYS")
    tree = dict(lattice="simplex", steps=24)
    found = pascaline.price_book(BOOK, backend="pynq-sim", board=manifest, **tree)
    assert not found.errors
    cpu = pascaline.price_book(BOOK, **tree)
    for row, wanted in zip(found, cpu.price, strict=True):
        assert abs(row["price"] - wanted) <= row["error_bound"] < 2e-3
    same, other = (
        pascaline.price_book(BOOK, backend="golden", board=size, **tree).price
        for size in (ODD, "pynq-z2")
    )
    np.testing.assert_array_equal(found.price, same)
    assert (found.price != other).any()


def test_a_board_takes_its_size_and_clock_from_the_manifest(overlay, plug_in):
    overlay(megahertz=83.333)
    clock = plug_in(ODD)
    put = dict(spot=36, vol=0.2, rate=0.06, maturity=1, right="put", strike=40, exercise="american")
    found, golden, cpu = (
        pascaline.price(**put, lattice="crr", steps=100, backend=each).price
        for each in ("pynq", "golden", "cpu")
    )
    assert found == golden == pytest.approx(cpu, abs=1e-4)
    assert clock.hertz == pytest.approx(1e9 / 12)


def test_a_manifest_that_the_hardware_contradicts_is_refused(overlay, plug_in):
    overlay(shape=ODD_SHAPE + (1 << 3))
    plug_in(ODD)
    with pytest.raises(BackendError, match=r"has .*'cells': 11.*manifest .*'cells': 12"):
        backend.open_backend("pynq-z2")


@pytest.mark.parametrize(
    ("board", "shape", "size"),
    [
        ("pynq-z2", 503321897, (1, 37, 61440)),
        ("kv260", 671094066, (2, 38, 81920)),
        ("zcu104", 671094068, (4, 38, 81920)),
    ],
)
def test_the_manifests_of_release_0_1_0_load(overlay, board, shape, size):
    overlay(board, shape, protocol=1)
    found, build = files.find_overlay(board)
    assert (found.engines, found.cells, found.level_words, build.megahertz) == (*size, 100)
    assert found.protocol == 1
    assert board_named(found.name) == found


def test_a_name_alone_is_the_default_size_unless_an_overlay_is_pointed_to(overlay, monkeypatch):
    manifest = Path(overlay())
    assert simulated_size("pynq-z2").name == ODD
    assert simulated_size("kv260") == BOARDS["kv260"]
    assert simulated_size("pynq-z2:engines=1") == BOARDS["pynq-z2"]
    monkeypatch.delenv("PASCALINE_OVERLAYS")
    monkeypatch.chdir(manifest.parent)
    assert simulated_size("pynq-z2") == BOARDS["pynq-z2"]
    monkeypatch.setattr(backend, "_FPGA_MANAGER", manifest.parent)
    assert simulated_size("pynq-z2").name == ODD


def test_an_overlay_needs_no_board_file_to_run(overlay):
    board, _ = files.find_overlay(overlay("other", processor="zynq_ultra"))
    assert (board.model, board.shape, board.processor) == ("other", ODD_SHAPE, "zynq_ultra")


def test_an_overlay_of_another_size_than_was_named_is_refused(overlay):
    overlay()
    assert files.find_overlay(ODD)[0].shape == ODD_SHAPE
    with pytest.raises(BackendError, match=f"is {ODD}, not pynq-z2:cells=9"):
        files.find_overlay("pynq-z2:cells=9")


@pytest.mark.parametrize(
    "change",
    [
        {"shape": 0},
        {"shape": "37"},
        {"shape": ODD_SHAPE + (48 << 3)},
        {"protocol": 0},
        {"megahertz": -5},
    ],
)
def test_a_manifest_with_an_impossible_size_or_clock_is_refused(overlay, change):
    overlay(**change)
    with pytest.raises(BackendError, match="is incomplete"):
        files.find_overlay("pynq-z2")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("z2", "is unknown; use one of pynq-z2"),
        ("kv260:cells=49", "cells=49; give a number from 1 to 48"),
        ("kv260:engines=0", "from 1 to 7"),
        ("kv260:level_words=10000", "in steps of 4096"),
        ("kv260:line_words=1000", "a power of two"),
        ("kv260:cell=3", "does not fit"),
        ("kv260:cells=3,cells=4", "at most once"),
        ("nowhere.json", "gives no overlay's size"),
    ],
)
def test_a_bad_size_is_named(name, message):
    with pytest.raises(UsageError, match=message):
        board_named(name)


def test_a_board_is_one_file(tmp_path, monkeypatch):
    text = (boards._FOLDER / "kv260.ini").read_text().replace("URAM = 64", "URAM = 0")
    monkeypatch.setattr(boards, "_FOLDER", tmp_path)
    (tmp_path / "new.ini").write_text(text)
    new = boards._default_size("new")
    assert (new.name, new.processor, new.ultra_ram) == ("new", "zynq_ultra", False)
    (tmp_path / "new.ini").write_text(text.replace("cells", "cell"))
    with pytest.raises(UsageError, match=r"new\.ini is unusable"):
        boards._default_size("new")
