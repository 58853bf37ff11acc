"""Build a board's overlay with Vitis HLS and Vivado. `make bitstream` runs this."""

from __future__ import annotations

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

import amd_tools
import blocks
import fit
import reports
from pascaline import __version__
from pascaline.backends.fpga import generate
from pascaline.backends.fpga.boards import BOARDS, SIZES, Board, board_file, resized
from pascaline.backends.fpga.driver import manifest as files
from pascaline.backends.fpga.simulators import tools
from pascaline.errors import UsageError

FLOW = Path(__file__).resolve().parent
ROOT = FLOW.parent
_SYNTHESIS = Path("hls", "solution", "syn")
#: A board's `protocol` names an overlay from an earlier release. These sources build only today's.
_SIZE_OPTIONS = [size for size in SIZES if size != "protocol"]


@dataclass(frozen=True)
class Options:
    """All of a build but its size, which may shrink."""

    kernel: str
    megahertz: float
    folder: Path
    csim: bool
    kernel_only: bool


def prepare(board: Board, options: Options) -> None:
    """Start the folder afresh, so that nothing of an earlier build can pass for this one's."""
    folder, kernel, device = options.folder, options.kernel, board_file(board.model)["device"]
    shutil.rmtree(folder, ignore_errors=True)
    sources = folder / "sources"
    generate.write(board, sources)
    # With the C++ in one folder, Vitis needs no include path, which it cannot take with spaces.
    for source in (*ROOT.glob("hls/kernel/*"), *ROOT.glob("hls/tb/*.cpp")):
        shutil.copy(source, sources)
    verilog = [ROOT / "hls" / "rtl" / "pascaline_stamp.v"]
    verilog += tools.rtl_sources(sources) if kernel == "rtl" else []
    for name, text in blocks.shells(kernel, fan=bool(device.get("fan_pin"))).items():
        (sources / name).write_text(text)
        verilog.append(sources / name)
    settings = {
        "flow": FLOW,
        "board": board.model,
        **{name: device[name] for name in ("part", "processor", "board_files")},
        "kernel": kernel,
        "fan_pin": device.get("fan_pin", ""),
        "megahertz": f"{options.megahertz:g}",
        "csim": int(options.csim),
        "export": int(not options.kernel_only),
        "jobs": min(os.cpu_count() or 1, 8),
        "verilog": " ".join(f"{{{file}}}" for file in verilog),
    }
    lines = [f"set {name} {{{value}}}" for name, value in settings.items()]
    lines.append("source sources/spec.tcl")
    (folder / "settings.tcl").write_text("\n".join(lines) + "\n")


def run_vitis(board: Board, options: Options) -> tuple[fit.Usage, float]:
    """Synthesize the C++ kernel, and give Vitis's estimates of its area and its clock's period."""
    folder, cure = options.folder, f". {amd_tools.RTL_INSTEAD}"
    if options.csim:
        vectors: list[str | Path] = [ROOT / "sim/vectors.py", board.name, "vectors.txt"]
        _run("Writing vectors", [sys.executable, *vectors], folder)
        cure += ", and CSIM=0 skips the C simulation"
    _run("Vitis HLS", [*amd_tools.vitis(), FLOW / "vitis.tcl"], folder, cure)
    reports.check_intervals(folder / _SYNTHESIS / "report", board)
    if guarded := reports.guarded_modules(folder / _SYNTHESIS / "verilog"):
        print(
            f"warning: Vitis has left a static's first-call guard in {', '.join(guarded)}. It only "
            "writes zeros, but costs LUTs and may slow the clock; report this"
        )
    return reports.vitis_estimates(folder / _SYNTHESIS / "report")


def run_benches(board: Board, folder: Path) -> None:
    verilog = ["--board", board.name, "--verilog", str(folder / _SYNTHESIS / "verilog")]
    cure = f". {amd_tools.RTL_INSTEAD}, and BENCHES=0 skips the benches"
    _run("The benches", [sys.executable, ROOT / "sim/run_benches.py", *verilog], folder, cure)


def report_kernel(board: Board, options: Options) -> None:
    prepare(board, options)
    used, period = run_vitis(board, options)
    area = ", ".join(f"{count:,g} {name}" for name, count in used.items())
    print(f"{board.name} has II = 1, and Vitis estimates {area} and a period of {period:g} ns")
    if excess := fit.excess(used, fit.limits(board, kernel_alone=True)):
        print(f"make bitstream would shrink it, as it has {excess}")


def synthesize(board: Board, options: Options) -> Iterator[tuple[str, fit.Usage, fit.Usage]]:
    """Run each tool in turn, and give what it says the design uses, and what that may be."""
    folder = options.folder
    prepare(board, options)
    if options.kernel == "hls":
        used, period = run_vitis(board, options)
        yield "Vitis estimates", used, fit.limits(board, kernel_alone=True)
        if period * options.megahertz > 1000:
            # Fewer cells would not shorten a path, and Vivado does worse with a hopeless aim.
            slower = math.floor(1000 / period)
            print(f"Vitis estimates a period of {period:g} ns, so Vivado aims for {slower} MHz")
            with (folder / "settings.tcl").open("a") as settings:
                print(f"set megahertz {slower}", file=settings)
    _run("Vivado's synthesis", [*amd_tools.vivado(), FLOW / "vivado.tcl"], folder)
    used = reports.vivado_usage(folder / "synthesis.rpt", board)
    yield "Vivado counts", used, fit.limits(board, kernel_alone=False)


def fitted(board: Board, options: Options, shrink: bool) -> Board:
    """Synthesize `board`, or else the best smaller size that fits."""
    sizes = fit.smaller_sizes(board)
    while True:
        for source, used, allowed in synthesize(board, options):
            if excess := fit.excess(used, allowed):
                print(f"{board.name} is too large: {source} {excess}")
                if shrink:
                    break
        else:
            return board
        hopeful = (size for size in sizes if not fit.excess(fit.scaled(used, board, size), allowed))
        smaller = next(hopeful, None)
        if smaller is None:
            raise SystemExit(f"no size fits a {board.model}; SHRINK=0 builds one regardless")
        board = smaller
        print(f"== Trying {board.name}")


def publish(board: Board, folder: Path, out: Path, facts: dict[str, object]) -> Path:
    project = folder / "vivado"
    made = {
        ".bit": project / "overlay.runs/impl_1/overlay_wrapper.bit",
        ".hwh": project / "overlay.gen/sources_1/bd/overlay/hw_handoff/overlay.hwh",
    }
    for file in made.values():
        if not file.is_file():
            raise SystemExit(f"Vivado did not write {file}; see {folder / 'vivado.log'}")
    out.mkdir(parents=True, exist_ok=True)
    bitfile = out / f"{files.stem(board)}.bit"
    for suffix, file in made.items():
        shutil.copy(file, bitfile.with_suffix(suffix))
    # Under the bitstream's own name, PYNQ would read this in place of the .hwh.
    platform = out / f"{files.stem(board)}-platform.xsa"
    platform.unlink(missing_ok=True)
    if (folder / "overlay.xsa").is_file():
        shutil.copy(folder / "overlay.xsa", platform)
    built = datetime.now(timezone.utc).isoformat(timespec="seconds")
    manifest = files.identity(board, bitfile) | facts | {"release": __version__, "built": built}
    bitfile.with_suffix(".json").write_text(json.dumps(manifest, indent=2) + "\n")
    return bitfile


def implement(board: Board, options: Options, out: Path) -> None:
    folder = options.folder
    _run("Vivado's place and route", [*amd_tools.vivado(), FLOW / "implement.tcl"], folder)
    timing = reports.timing(folder / "timing.rpt")
    if timing.slack["setup"] < 0:
        miss = f"{1000 / timing.period:g} MHz is missed by {-timing.slack['setup']:g} ns"
        print(f"{miss}, so the overlay is kept to {timing.megahertz:g} MHz")
    facts: dict[str, object] = {
        "size": board.name,
        "processor": board.processor,
        "kernel": options.kernel,
        "megahertz": timing.megahertz,
        "period_ns": timing.period,
        "slack_ns": timing.slack,
    }
    bitfile = publish(board, folder, out, facts)
    size = f"ENGINES={board.engines} CELLS={board.cells} LEVEL_WORDS={board.level_words}"
    print(f"wrote {bitfile}, with its .hwh and .json: {size}, at up to {timing.megahertz:g} MHz")


def _run(step: str, command: list[str | Path], folder: Path, cure: str = "") -> None:
    print(f"== {step}", flush=True)
    if subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL).returncode:
        raise SystemExit(f"{step} failed; see the messages above, and the logs in {folder}{cure}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--board", choices=BOARDS, default="pynq-z2")
    add("--kernel", choices=("hls", "rtl"), default="hls")
    for size in _SIZE_OPTIONS:
        add(f"--{size.replace('_', '-')}", type=int, help="default: as in the board's file")
    add("--megahertz", type=float, help="the clock to aim for; default: as in the board's file")
    add("--no-shrink", action="store_true", help="build this size even if it seems too large")
    benches = "run the cocotb benches on Vitis's Verilog; default: if there is any"
    add("--benches", action=argparse.BooleanOptionalAction, help=benches)
    add("--no-csim", action="store_true", help="skip Vitis's C simulation")
    add("--kernel-only", action="store_true", help="stop once Vitis has synthesized the kernel")
    add("--work", type=Path, default=ROOT / "build" / "bitstreams", help="for the tools' projects")
    add("--out", type=Path, default=files.built_folder())
    given = parser.parse_args()
    if given.benches and given.kernel == "rtl":
        parser.error("the benches are for Vitis's Verilog; make test runs them on the RTL")
    if given.kernel_only and given.kernel == "rtl":
        parser.error("only Vitis synthesizes the kernel alone; make synth estimates the RTL")
    megahertz = given.megahertz
    if megahertz is None:
        megahertz = float(board_file(given.board)["device"]["megahertz"])
    if not 1 <= megahertz <= 1000:
        parser.error(f"the clock is in megahertz, from 1 to 1,000, and cannot be {megahertz:g}")
    sizes = {size: value for size in _SIZE_OPTIONS if (value := getattr(given, size)) is not None}
    try:
        asked = resized(BOARDS[given.board], **sizes)
    except UsageError as error:
        parser.error(str(error))
    amd_tools.require("kernel" if given.kernel_only else given.kernel)

    folder = (
        given.work.resolve() / f"{given.board}-{'kernel' if given.kernel_only else given.kernel}"
    )
    options = Options(given.kernel, megahertz, folder, not given.no_csim, given.kernel_only)
    if given.kernel_only:
        report_kernel(asked, options)
    board = asked if given.kernel_only else fitted(asked, options, shrink=not given.no_shrink)
    if given.kernel == "hls" and given.benches is not False:
        run_benches(board, folder)
    if not given.kernel_only:
        implement(board, options, given.out)


if __name__ == "__main__":
    main()
