"""Each released protocol's own RTL and manifest, under today's compiler and driver."""

import hashlib
import json
import os

import numpy as np
import pytest

import pascaline
from pascaline.backends import pynq_sim
from pascaline.backends.fpga.driver.manifest import find_overlay
from pascaline.backends.fpga.simulators import build, pynq_board, tools
from random_trades import tolerance_of
from release import overlay
from release.program import WRITTEN

ARCHIVES = {1: overlay.ARCHIVE, 2: overlay.SECOND_ARCHIVE}


def library_of(folder, version):
    """The frozen RTL behind today's harness, which only clocks it. It is built once."""
    pump = [tools.source_root() / "sim" / "harness" / name for name in ("rtl_pump.cpp", "pump.hpp")]
    digest = hashlib.sha256(b"".join([version.encode(), *(file.read_bytes() for file in pump)]))
    library = build.cache_folder() / f"rtl-release-0.1.0-{digest.hexdigest()[:16]}.so"
    if not library.exists():
        packages = [folder / "pascaline_spec_pkg.sv", folder / "pascaline_pkg.sv"]
        modules = sorted({*folder.glob("*.sv"), *folder.glob("*.v")} - {*packages})
        command = [tools.verilator(), "--cc", "--exe", "--build", "--top-module", "pascaline_timed"]
        library.parent.mkdir(parents=True, exist_ok=True)
        built = library.with_suffix(f".{os.getpid()}")
        command += [
            "--x-initial",
            "unique",
            "--Mdir",
            "objects",
            "-o",
            built,
            "-LDFLAGS",
            "-shared",
        ]
        command += ["-CFLAGS", "-fPIC -std=c++17", "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0"]
        build.run(list(map(str, [*command, *packages, *modules, pump[0]])), folder)
        built.replace(library)
    return library


@pytest.fixture(scope="module", autouse=True, params=ARCHIVES)
def released(request, tmp_path_factory):
    """`pynq-sim` finds the release's manifest, and its simulated fabric is the release's RTL."""
    folder, loaded = tmp_path_factory.mktemp("overlay"), []
    library = library_of(folder, overlay.unpack(ARCHIVES[request.param], folder))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PASCALINE_OVERLAYS", str(folder))
        patch.setattr(pynq_board, "rtl_library", lambda board: loaded.append(board) or library)
        patch.setattr(pynq_board, "handoff", lambda _: next(folder.glob("*.hwh")).read_text())
        pynq_sim._driver.cache_clear()
        pascaline.price_book(overlay.BOOK[:1], backend="pynq-sim", lattice="crr", steps=4)
        assert loaded
        yield request.param, folder
        pynq_sim._driver.cache_clear()


def test_a_board_would_load_its_files(released):
    protocol, folder = released
    manifest = json.loads((folder / "pascaline-pynq-z2.json").read_text())
    assert (manifest["release"], manifest["protocol"]) == ("0.1.0", protocol)
    board, found = find_overlay("pynq-z2")
    assert (board.shape, found.megahertz) == (manifest["shape"], 100)


@pytest.mark.parametrize("lattice", ["simplex", "decoupled"])
def test_a_mixed_book_of_textbook_trees(lattice):
    found, exact = (
        pascaline.price_book(overlay.TREE_BOOK, backend=backend, lattice=lattice, steps=20)
        for backend in ("pynq-sim", "cpu")
    )
    assert not found.errors
    spots = np.array([np.max(trade["spot"]) for trade in overlay.TREE_BOOK])
    assert (np.abs(found.price - exact.price) <= 2e-6 * spots).all()


@pytest.mark.parametrize("trade", overlay.BOOK)
def test_the_default_lattice_meets_the_default_tolerance(trade):
    within = tolerance_of(dict(spot=np.atleast_1d(trade["spot"])))
    exact = pascaline.price(**trade, tolerance=within / 10)
    found = pascaline.price(**trade, backend="pynq-sim")
    assert found.converged and found.price == pytest.approx(exact.price, abs=within)


@pytest.mark.parametrize("released", [1], indirect=True)
@pytest.mark.parametrize("name", overlay.BENCHMARKS)
def test_the_textbook_trees_take_no_more_cycles_than_they_did(name):
    trees = overlay.BENCHMARKS[name]
    found = pascaline.price(**trees, backend="pynq-sim")
    assert 0 < np.sum(found.cycles) <= json.loads((WRITTEN / "cycles.json").read_text())[name]
    exact = pascaline.price(**trees).price
    assert found.price == pytest.approx(exact, abs=2e-6 * np.max(trees["spot"]))
