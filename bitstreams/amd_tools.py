"""Find AMD's tools. Make runs this before it sets anything up, so it needs only Python.

python bitstreams/amd_tools.py hls|rtl|kernel
"""

from __future__ import annotations

import re
import shutil
import subprocess
import sys

#: The kernel asks whether its input port is empty, which UG1399 allows only from this release.
_FIRST_VITIS = "2023.1"
_SOURCE = "then source its settings64.sh, such as /tools/Xilinx/Vitis/2024.1/settings64.sh"
RTL_INSTEAD = "KERNEL=rtl builds from the SystemVerilog, with Vivado alone"


def vivado() -> list[str]:
    """The command that runs a Tcl script, whose name is to follow."""
    if not shutil.which("vivado"):
        raise SystemExit(
            f"vivado is not on PATH; install AMD Vitis {_FIRST_VITIS} or later, which includes "
            f"Vivado and Vitis HLS, with the Zynq-7000 and Zynq UltraScale+ devices, {_SOURCE}. "
            "The backend pynq-sim runs the board's driver without them."
        )
    return ["vivado", "-mode", "batch", "-nojournal", "-source"]


def vitis() -> list[str]:
    if shutil.which("vitis_hls"):
        said = subprocess.run(["vitis_hls", "-version"], capture_output=True, text=True).stdout
        release = re.search(r"v(20\d\d\.\d)", said)
        if not release or release[1] >= _FIRST_VITIS:
            return ["vitis_hls", "-f"]
        fault = f"Vitis HLS {release[1]} cannot test whether an AXI-Stream port is empty"
    elif shutil.which("vitis-run"):  # the later releases have only this
        return ["vitis-run", "--mode", "hls", "--tcl"]
    else:
        fault = "neither vitis_hls nor vitis-run is on PATH"
    raise SystemExit(
        f"{fault}; install AMD Vitis {_FIRST_VITIS} or later, {_SOURCE}. {RTL_INSTEAD}."
    )


#: What each kind of build needs.
_NEEDS = {"hls": (vivado, vitis), "rtl": (vivado,), "kernel": (vitis,)}


def require(build: str) -> None:
    for tool in _NEEDS.get(build, ()):
        tool()


if __name__ == "__main__":
    require(sys.argv[1])
