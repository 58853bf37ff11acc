"""Read the tools' reports. A figure that is missing fails the build, as a bad one does."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from amd_tools import RTL_INSTEAD
from fit import Usage
from pascaline.backends.fpga.boards import Board

_TOP = "pascaline_csynth.xml"
#: Each resource's tag in Vitis's report, and how many of those make one.
_VITIS_TAGS = {
    "LUT": ("LUT", 1),
    "FF": ("FF", 1),
    "DSP": ("DSP", 1),
    "BRAM36": ("BRAM_18K", 2),
    "URAM": ("URAM", 1),
}
#: Each resource's row in Vivado's report, on the 7 series and on UltraScale+.
_VIVADO_ROWS = {
    "LUT": "(?:Slice|CLB) LUTs",
    "FF": "(?:Slice|CLB) Registers",
    "DSP": "DSPs",
    "BRAM36": "Block RAM Tile",
    "URAM": "URAM",
}
#: Vivado's allowance for jitter grows with the period, so a miss is made up with some to spare.
_MISS_MARGIN = 1.05
#: The driver takes a rate this much above the manifest's as the same one, rounded otherwise.
_DRIVER_ROUNDING = 1.001


def check_intervals(folder: Path, board: Board) -> None:
    """Every process of the HLS kernel must start each clock."""
    # Each module's own report is read, as the summary's intervals mean other things.
    reports = sorted(file for file in folder.glob("*_csynth.xml") if file.name != _TOP)
    if sum("section" in report.name for report in reports) < board.engines:
        raise SystemExit(f"{folder} has too few reports of the chain's sections")
    slow = []
    for report in reports:
        path = "PerformanceEstimates/SummaryOfOverallLatency/Interval-max"
        interval = ElementTree.fromstring(_read(report)).findtext(path, "unknown")
        if interval not in ("0", "1"):
            slow.append(f"{report.name.removesuffix('_csynth.xml')} has II = {interval}")
    if slow:
        raise SystemExit(
            f"the kernel misses II = 1: {', '.join(slow)}; see {folder}. {RTL_INSTEAD}"
        )


def guarded_modules(verilog: Path) -> list[str]:
    """Those in which Vitis has built a flag for a static's first call."""
    return [file.stem for file in sorted(verilog.glob("*.v")) if "guard_variable" in _read(file)]


def vitis_estimates(folder: Path) -> tuple[Usage, float]:
    """The kernel's area, and its clock period in nanoseconds."""
    report = ElementTree.fromstring(_read(folder / _TOP))

    def figure(path: str) -> float:
        return _number(report.findtext(path), path, folder / _TOP)

    used = {
        name: figure(f"AreaEstimates/Resources/{tag}") / parts
        for name, (tag, parts) in _VITIS_TAGS.items()
    }
    return used, figure("PerformanceEstimates/SummaryOfTimingAnalysis/EstimatedClockPeriod")


def vivado_usage(report: Path, board: Board) -> Usage:
    """The whole overlay's area, from `report_utilization`."""
    text, used = _read(report), {"URAM": 0.0}
    for name, row in _VIVADO_ROWS.items():
        if name != "URAM" or board.ultra_ram:  # a part without it has no such row
            found = re.search(rf"^\| {row}\*? *\| *(\S+)", text, re.MULTILINE)
            used[name] = _number(found[1] if found else None, f"count of {name}", report)
    return used


@dataclass(frozen=True)
class Timing:
    period: float  # that Vivado checked, in nanoseconds: the nearest that its PLL makes
    slack: dict[str, float]  # the worst of each kind

    @property
    def megahertz(self) -> float:
        """The clock that was met. Every path takes one clock, so a longer one makes up a miss."""
        if self.slack["setup"] >= 0:
            return round(1000 / self.period, 3)
        period = (self.period - _MISS_MARGIN * self.slack["setup"]) * _DRIVER_ROUNDING
        return math.floor(1e6 / period) / 1000


def timing(report: Path) -> Timing:
    """From `report_timing_summary`. It fails unless hold and pulse width are met."""
    text = _read(report)
    table = re.search(r"Design Timing Summary.*?\n( +WNS.*?)\n[ -]+\n(.*?)\n", text, re.DOTALL)
    row = {}
    if table:
        row = dict(zip(re.split(r" {2,}", table[1].strip()), table[2].split(), strict=False))
    slack = {
        check: _number(row.get(f"{column}(ns)"), f"{check} slack", report)
        for check, column in (("setup", "WNS"), ("hold", "WHS"), ("pulse", "WPWS"))
    }
    cures = {"hold": "no clock mends that, so build with fewer CELLS", "pulse": "lower MHZ"}
    for check, cure in cures.items():
        if slack[check] < 0:
            raise SystemExit(
                f"timing is missed: the {check} slack is {slack[check]} ns; {cure}, or see {report}"
            )
    clock = re.search(r"^clk_(?:fpga|pl)_0 +\{.*?\} +(\S+)", text, re.MULTILINE)
    return Timing(_number(clock[1] if clock else None, "period of the clock", report), slack)


def _read(report: Path) -> str:
    if not report.is_file():
        raise SystemExit(f"the tools did not write {report}")
    return report.read_text(errors="replace")


def _number(text: str | None, what: str, report: Path) -> float:
    if not re.fullmatch(r"-?\d+(\.\d+)?", (text or "").strip()):
        raise SystemExit(f"{report} gives no {what}")
    return float(text or "")
