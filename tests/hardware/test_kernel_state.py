"""No process of the HLS kernel needs a constructor to run, so Vitis need build no first-call guard.

g++ makes a guard for each static that has a constructor, and so finds them all.
"""

import ctypes
import re
import subprocess

from pascaline.backends.fpga import generate
from pascaline.backends.fpga.simulators import build, tools
from pascaline.backends.fpga.simulators.model import Model, Streams
from pascaline.support.sources import source_root
from verify.cases import RING

KERNEL = "".join(file.read_text() for file in (source_root() / "hls" / "kernel").iterdir())


def symbols(library, *flags):
    command = ["nm", "--dynamic", "--defined-only", "--no-sort", "--print-size", *flags, library]
    return [
        line.split(None, 3) for line in subprocess.check_output(command, text=True).splitlines()
    ]


def test_each_static_with_a_constructor_is_marked_and_starts_as_zeros(tmp_path):
    generate.write(RING, tmp_path)  # a size that has every kind of process
    root, library = source_root(), str(tmp_path / "kernel.so")
    flags = [*build.HLS_FLAGS, "-shared", "-fPIC", "-fno-gnu-unique", *tools.hls_includes(tmp_path)]
    sources = ["-include", "pascaline.cpp", str(root / "sim" / "harness" / "hls_pump.cpp")]
    build.run([tools.compiler(), *flags, *sources, "-o", library], tmp_path)
    Model(library).pump(Streams(), 1)  # which runs every constructor
    found = {
        plain[-1]: (mangled[-1], int(mangled[1], 16))
        for mangled, plain in zip(symbols(library), symbols(library, "--demangle"), strict=True)
    }
    streams = set(re.findall(r"static hls::stream<\w+> (\w+)", KERNEL))
    names = set()
    for guard in found:
        static = guard.removeprefix("guard variable for ")
        name = static.rpartition("::")[2]
        if static != guard and "accelerator::" in static.partition("(")[0] and name not in streams:
            symbol, size = found[static]
            state = (ctypes.c_char * size).in_dll(ctypes.CDLL(library), symbol)
            assert not any(state.raw), f"{static} does not start as zeros"
            names.add(name)
    assert names == set(re.findall(r"(\w+)(?:\[[^]]*\])* ZEROED[,;]", KERNEL))
    assert {"cells", "moved", "second"} <= names
