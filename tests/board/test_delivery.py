"""What a user meets first: the overlay's files, `pascaline doctor` and the notebooks."""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pascaline import price_book
from pascaline.backends import pynq as backend
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.bit_fields import from_integers
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.backends.fpga.driver import manifest as files
from pascaline.backends.fpga.driver import overlay
from pascaline.books import samples
from pascaline.cli import bench, main, self_test
from pascaline.errors import BackendError
from sabotage import simulated

Z2 = BOARDS["pynq-z2"]


@pytest.fixture
def bitfile(tmp_path, monkeypatch):
    monkeypatch.setenv("PASCALINE_OVERLAYS", str(tmp_path))
    bitfile = tmp_path / "pascaline-pynq-z2.bit"
    for suffix in (".bit", ".hwh"):
        bitfile.with_suffix(suffix).write_text(suffix)
    manifest = files.identity(Z2, bitfile) | {"megahertz": 80}
    bitfile.with_suffix(".json").write_text(json.dumps(manifest))
    return bitfile


def test_an_overlay_is_found_in_the_named_or_the_present_folder(bitfile, monkeypatch):
    assert files.find_overlay("pynq-z2") == (Z2, files.Build(bitfile, 80))
    monkeypatch.delenv("PASCALINE_OVERLAYS")
    monkeypatch.chdir(bitfile.parent)
    assert files.find_overlay("pynq-z2") == (Z2, files.Build(bitfile, 80))


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".bit", None, "run make bitstream BOARD=pynq-z2"),
        (".bit", "cut short", "has sha256.bit"),
        (".hwh", None, "incomplete"),
        (".hwh", "another build's", "has sha256.hwh"),
        (".json", None, "incomplete"),
        (".json", "[3]", "incomplete"),
        (".json", "{}", "incomplete"),
    ],
)
def test_files_that_are_not_of_one_build_are_refused(bitfile, suffix, text, message):
    file = bitfile.with_suffix(suffix)
    file.unlink() if text is None else file.write_text(text)
    with pytest.raises(BackendError, match=message):
        files.find_overlay("pynq-z2")


def test_an_overlay_of_a_later_release_or_another_board_is_not_loaded(bitfile):
    with pytest.raises(BackendError, match="name the board whose overlay is there: pynq-z2"):
        files.find_overlay("kv260")
    manifest = bitfile.with_suffix(".json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"protocol": 99}))
    with pytest.raises(BackendError, match="speaks protocol 99, and this release knows only"):
        files.find_overlay("pynq-z2")


def doctor(capsys, *options):
    status = main(["doctor", *options])
    lines = [line.split(None, 2) for line in capsys.readouterr().out.splitlines()[1:]]
    return status, {line[0]: (line[1], line[2]) for line in lines}


def test_doctor_says_what_is_missing(capsys, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(backend, "_FPGA_MANAGER", Path("/no/fpga"))
    status, report = doctor(capsys)
    assert status == 0
    assert report["cpu"][0] == report["golden"][0] == "works"
    assert report["rtl"][0] == "missing"
    assert "install a C++ compiler" in report["rtl"][1]
    assert report["pynq"] == ("missing", "this machine has no FPGA; use a PYNQ board, or pynq-sim")


@pytest.fixture
def as_a_board(monkeypatch, tmp_path):
    monkeypatch.setattr(backend, "_FPGA_MANAGER", tmp_path)
    monkeypatch.setenv("BOARD", "Pynq-Z2")


def test_doctor_tests_a_board_against_the_golden_model(capsys, monkeypatch, as_a_board):
    driver = simulated(Z2).driver()
    monkeypatch.setattr(backend, "_driver", lambda _: driver)
    status, report = doctor(capsys)
    assert (status, report["pynq"][0]) == (0, "works")

    receive = overlay._Link.receive

    def with_a_stuck_bit(*arguments):
        reply = receive(*arguments)
        reply[:-1, 0] |= 1 << spec.RESULT.fields["value"][0]
        return reply

    monkeypatch.setattr(overlay._Link, "receive", with_a_stuck_bit)
    status, report = doctor(capsys)
    assert (status, report["pynq"][0]) == (1, "FAILS")
    assert "differ from the golden model's" in report["pynq"][1]


def without_exercise_at(cells, monkeypatch):
    """A fault in the commands, which the hardware and its golden model then share."""
    packets, lost = Compilation.packets, from_integers([spec.RULE.pack_one(exercise=cells)])

    def faulty(*arguments):
        for packet in packets(*arguments):
            words = packet.words
            memory = (ctypes.c_int64 * words.size).from_address(words.ctypes.data)
            rules = spec.RULE.column(words, "op") == spec.Op.RULE
            np.ctypeslib.as_array(memory).reshape(words.shape)[rules] &= ~lost
            yield packet

    monkeypatch.setattr(Compilation, "packets", faulty)


@pytest.mark.parametrize("cells", [1, 1 << 17, 1 << Z2.cells - 1, -1 << 32])
def test_doctor_sees_a_fault_in_any_cells_commands(monkeypatch, cells):
    without_exercise_at(cells, monkeypatch)
    with pytest.raises(BackendError, match="past their error bounds from cpu's"):
        self_test.check("golden", "pynq-z2")


def test_doctor_fails_a_board_that_is_as_wrong_as_its_model(capsys, monkeypatch, as_a_board):
    driver = simulated(Z2).driver()
    monkeypatch.setattr(backend, "_driver", lambda _: driver)
    without_exercise_at(-1 << 32, monkeypatch)
    status, report = doctor(capsys)
    assert (status, report["pynq"][0], report["cpu"][0]) == (1, "FAILS", "works")
    assert "from cpu's" in report["pynq"][1]


def test_doctor_times_a_board_beside_the_cpu(capsys, monkeypatch, as_a_board):
    driver = simulated(Z2).driver()
    monkeypatch.setattr(backend, "_driver", lambda _: driver)
    monkeypatch.setattr(self_test, "check", lambda *_: "as the test above shows")
    monkeypatch.setattr(bench, "KINDS", ["1-barrier"])
    monkeypatch.setattr(bench, "_MOST_TRADES", 2)
    monkeypatch.setenv("PASCALINE_SECONDS", "1000")
    assert main(["doctor", "--bench"]) == 0
    kind, cpu, cpu_met, board, board_met, ratio, gap = capsys.readouterr().out.split()[-7:]
    assert (kind, cpu_met, board_met) == ("1-barrier", "2/2", "2/2")
    assert float(ratio) == pytest.approx(float(board) / float(cpu.replace(",", "")), rel=0.02)
    assert 0 < float(gap) < 2e-3


@pytest.mark.parametrize("kind", samples.KINDS)
def test_a_sample_book_is_priced_and_grows_at_its_end(kind):
    book = samples.sample_book(kind, 3)
    assert book == samples.sample_book(kind, 5)[:3] != samples.sample_book(kind, 3, 1)
    assert (price_book(book, steps=8).price > 0).all()


def test_another_boards_overlay_is_never_loaded(as_a_board):
    with pytest.raises(BackendError, match="this is a pynq-z2, not a kv260"):
        backend.open_backend("kv260")


def test_pynq_delivers_the_notebooks(tmp_path):
    pynq = Path(sys.executable).with_name("pynq")
    command = [pynq, "get-notebooks", "pascaline", "--ignore-overlays", "--path", tmp_path]
    subprocess.run(command, check=True, env={"PATH": str(pynq.parent)})
    source = Path(__file__).parents[2] / "host" / "notebooks"
    wanted = {file.name for file in source.glob("*.*")} - {"__init__.py", ".ipynb_checkpoints"}
    assert {file.name for file in (tmp_path / "pascaline").iterdir()} == wanted
    assert "1_first_price.ipynb" in wanted
