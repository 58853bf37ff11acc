"""`make bitstream`, with its Tcl run under tclsh against stand-ins that record AMD's commands."""

import json
import math
import os
import shutil
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pynq
import pytest

import build
from pascaline.backends.fpga.boards import BOARDS, board_named
from pascaline.backends.fpga.driver.manifest import find_overlay
from pascaline.backends.fpga.driver.overlay import set_clock
from pascaline.backends.fpga.simulators import build as simulators
from pascaline.backends.fpga.simulators import tools
from pascaline.backends.fpga.simulators.handoff import handoff

ROOT = Path(__file__).parents[2]


@pytest.fixture
def flow(tmp_path, monkeypatch):
    """Runs the build, in a folder with a space in its name, and gives what was recorded."""
    tclsh = tools.program("tclsh", "install Tcl")
    (tmp_path / "bin").mkdir()
    for name in ("vivado", "vitis_hls"):
        script = tmp_path / "bin" / name
        script.write_text(
            f'#!/bin/sh\nexec {tclsh} {Path(__file__).parent}/amd_stand_in.tcl "$@"\n'
        )
        script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PASCALINE_OVERLAYS", str(tmp_path / "out"))
    step = build._run

    def quick(name, command, folder, *cure):
        """The vectors and the benches take seconds, and have tests of their own."""
        if command[0] != sys.executable:
            return step(name, command, folder, *cure)
        assert Path(command[1]).is_file()
        (folder / "vectors.txt").touch()
        with (folder.parent / "calls.tsv").open("a") as calls:
            print(Path(command[1]).name, *command[2:], sep="\t", file=calls)

    monkeypatch.setattr(build, "_run", quick)

    def run(board="pynq-z2", kernel="hls", *options):
        places = ["--work", str(tmp_path / "a b"), "--out", str(tmp_path / "out")]
        monkeypatch.setattr(
            sys, "argv", ["", "--board", board, "--kernel", kernel, *places, *options]
        )
        build.main()
        kind = "kernel" if "--kernel-only" in options else kernel
        return Design(tmp_path / "a b" / f"{board}-{kind}")

    return run


class Design:
    def __init__(self, folder):
        self.folder = folder
        record = folder.parent / "calls.tsv"
        self.calls = [line.split("\t") for line in record.read_text().splitlines()]
        self.cells = {call[-1]: call[-2] for call in self.named("record_cell")}
        self.buses = dict(self.named("connect_bd_intf_net"))
        self.nets = self.named("connect_bd_net")
        self.settings = {}
        for *option, words, cell in self.named("set_property"):
            if option == ["-dict"]:
                words = words.replace("CONFIG.", "").split()
                self.settings.setdefault(cell, {}).update(zip(words[::2], words[1::2], strict=True))

    def named(self, command):
        return [call[1:] for call in self.calls if call[0] == command]

    def pins(self, cell):
        ends = [end for pair in (*self.nets, *self.buses.items()) for end in pair]
        return {end.split("/")[1] for end in ends if end.startswith(f"{cell}/")}


def parameters(module):
    return {item.get("NAME"): item.get("VALUE") for item in module.find("PARAMETERS")}


@pytest.mark.parametrize("kernel", ["hls", "rtl"])
@pytest.mark.parametrize("board", BOARDS)
def test_the_design_is_the_simulated_one(flow, board, kernel):
    design, simulated = flow(board, kernel), ElementTree.fromstring(handoff(BOARDS[board]))
    ps, dma = simulated.iter("MODULE")
    assert ps.get("VLNV").startswith(design.cells["ps"] + ":")
    assert dma.get("VLNV") == design.cells["dma"]
    assert parameters(dma).items() <= design.settings["dma"].items()

    window = ps.find(".//MEMRANGE").attrib
    _, offset, _, size, *_, segment = design.named("assign_bd_address")[0]
    assert segment == "{INSTANCE}/{SLAVEBUSINTERFACE}/{ADDRESSBLOCK}".format(**window)
    assert int(offset, 16) == int(window["BASEVALUE"], 16)
    assert int(offset, 16) + int(size, 16) - 1 == int(window["HIGHVALUE"], 16)
    assert design.buses[f"ps/{window['MASTERBUSINTERFACE']}"] == "control/S00_AXI"
    assert design.buses["control/M00_AXI"] == "dma/S_AXI_LITE"

    # The streams are wired as in sim/harness/pascaline_timed.sv, and reset as the DMA's model is.
    assert {
        "dma/M_AXIS_MM2S": "stamp/s_jobs",
        "stamp/m_jobs": "kernel/jobs",
        "kernel/prices": "stamp/s_prices",
        "stamp/m_prices": "dma/S_AXIS_S2MM",
    }.items() <= design.buses.items()
    sources = {sink: source for source, sink in design.nets}
    assert len(sources) == len(design.nets)
    assert sources["kernel/ap_rst_n"] == sources["stamp/ap_rst_n"] == "dma/mm2s_prmry_reset_out_n"
    assert len({source for sink, source in sources.items() if sink.lower().endswith("clk")}) == 1
    assert all(design.pins(cell) for cell in design.cells)

    size, built = find_overlay(board)
    manifest = json.loads(built.bitfile.with_suffix(".json").read_text())
    assert (size, manifest["kernel"], manifest["protocol"]) == (BOARDS[board], kernel, 2)
    assert built.megahertz == {"pynq-z2": 100, "kv260": 200, "zcu104": 250}[board]
    assert bool(design.named("csynth_design")) == (kernel == "hls")


@pytest.mark.parametrize("board", ["pynq-z2", "kv260"])
def test_names_are_those_in_handoffs_that_vivado_wrote(flow, board):
    """pynqmetadata ships two, of a Zynq-7000 design and of a Zynq UltraScale+ one."""
    settable, pins, required = {}, {}, {}
    for file in Path(find_spec("pynqmetadata").origin).parent.glob("tests/hwhs/*.hwh"):
        for module in ElementTree.parse(file).iter("MODULE"):
            kind = module.get("MODTYPE")
            settable.setdefault(kind, set()).update(parameters(module))
            ports = [*module.iter("PORT"), *module.iter("BUSINTERFACE")]
            # That design uses the UltraScale+'s port HP2 where this one uses HP0.
            names = {port.get("NAME").replace("HP2", "HP0").replace("hp2", "hp0") for port in ports}
            pins.setdefault(kind, set()).update(names)
            clocked = [p for p in module.iter("PORT") if p.get("SIGIS") in ("clk", "rst")]
            required.setdefault(kind, {p.get("NAME") for p in clocked if p.get("DIR") == "I"})

    design = flow(board, "rtl")
    kinds = {cell: vlnv.split(":")[2] for cell, vlnv in design.cells.items() if ":ip:" in vlnv}
    assert Counter(kinds.values())["axi_interconnect"] == 2
    for cell, kind in kinds.items():
        assert set(design.settings.get(cell, ())) <= settable[kind], cell
        # Neither design has a fan.
        assert design.pins(cell) - {"emio_ttc0_wave_o"} <= pins[kind], cell
    assert required["axi_dma"] <= design.pins("dma")
    for cell in ("control", "memory"):
        ports = {pin.removesuffix("_AXI") for pin in design.pins(cell) if pin.endswith("_AXI")}
        assert len(ports) == sum(map(int, design.settings[cell].values()))
        assert {f"{port}_{pin}" for port in ports for pin in ("ACLK", "ARESETN")} < design.pins(
            cell
        )


def test_smartconnect_stands_in_where_the_interconnect_is_withdrawn(flow, monkeypatch):
    usual = flow("pynq-z2", "rtl")
    (usual.folder.parent / "calls.tsv").unlink()
    monkeypatch.setenv("STAND_IN_WITHDRAWN", "axi_interconnect")
    design = flow("pynq-z2", "rtl")
    assert (design.buses, design.settings) == (usual.buses, usual.settings)
    for cell in ("control", "memory"):
        assert design.cells[cell] == "xilinx.com:ip:smartconnect:1.0"
        assert {pin for pin in design.pins(cell) if "_AXI" not in pin} == {"aclk", "aresetn"}
        assert ["ps/FCLK_CLK0", f"{cell}/aclk"] in design.nets


def test_only_the_kv260_drives_a_fan(flow):
    assert "fan" not in flow("zcu104", "rtl").cells
    design = flow("kv260", "rtl")
    assert design.settings["ps"]["PSU__TTC0__WAVEOUT__IO"] == "EMIO"
    assert design.nets[-2:] == [["ps/emio_ttc0_wave_o", "fan/waves"], ["fan/off", "fan_en_b"]]
    assert ["-fileset", "constrs_1", "fan.xdc"] in design.named("add_files")
    (line,) = (design.folder / "fan.xdc").read_text().splitlines()
    assert "PACKAGE_PIN A12 IOSTANDARD LVCMOS33" in line and line.endswith(" [get_ports fan_en_b]")


def test_the_platform_is_kept_where_pynq_will_not_load_it(flow, monkeypatch, tmp_path):
    flow("pynq-z2", "rtl")
    assert [file.name for file in tmp_path.glob("out/*.xsa")] == ["pascaline-pynq-z2-platform.xsa"]
    monkeypatch.setenv("STAND_IN_FAILS", "write_hw_platform")
    flow("pynq-z2", "rtl")
    assert find_overlay("pynq-z2") and not list(tmp_path.glob("out/*.xsa"))


def test_the_blocks_fit_the_rtl(flow):
    design = flow("kv260", "rtl")
    files = design.named("add_files")[0][-1][1:-1].split("} {")
    files.sort(key=lambda file: "_pkg" not in file)
    copies = [Path(shutil.copy(file, design.folder)).name for file in files]
    lint = ["--lint-only", "-Wall", "-Wno-MULTITOP"]
    simulators.run([tools.verilator(), *lint, *copies], design.folder)
    for cell in ("stamp", "kernel"):
        text = (design.folder / f"{design.cells[cell]}.v").read_text()
        assert all(f":1.0 {pin} " in text for pin in design.pins(cell))


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--no-csim", "csynth_design export_design create_project run_benches.py"),
        ("--no-benches", "vectors.py csim_design csynth_design export_design create_project"),
        ("--kernel-only", "vectors.py csim_design csynth_design run_benches.py"),
    ],
)
def test_steps_can_be_left_out(flow, tmp_path, options, wanted):
    steps = ("vectors.py", "csim_", "csynth_", "export_", "create_project", "run_benches.py")
    calls = flow("pynq-z2", "hls", options).calls
    assert [call[0] for call in calls if call[0].startswith(steps)] == wanted.split()
    assert (tmp_path / "out").exists() == (options != "--kernel-only")


@pytest.mark.parametrize("guarded", ["", "parser"])
def test_the_kernel_alone_is_reported_on(flow, monkeypatch, capsys, guarded):
    monkeypatch.setenv("STAND_IN_GUARDED", guarded)
    flow("pynq-z2", "hls", "--kernel-only", "--cells", "48")
    said = capsys.readouterr().out
    assert "42,400 LUT, 68,400 FF, 240 DSP, 135 BRAM36, 0 URAM and a period of 7.2 ns" in said
    assert "would shrink it, as it has 240 DSP of the 220 allowed" in said
    assert ("first-call guard in parser." in said) == ("guard" in said) == bool(guarded)


def test_vitis_simulates_first_and_its_verilog_is_benched(flow):
    design = flow("kv260", "hls", "--megahertz", "125")
    steps = ["vectors.py", "csim_design", "csynth_design", "export_design", "run_benches.py"]
    assert [call[0] for call in design.calls if call[0] in steps] == steps
    verilog = str(design.folder / "hls/solution/syn/verilog")
    assert design.named("run_benches.py") == [["--board", "kv260", "--verilog", verilog]]
    assert design.named("create_clock")[0][1] == "125MHz"
    assert design.settings["ps"]["PSU__CRL_APB__PL0_REF_CTRL__FREQMHZ"] == "125"
    words = design.named("export_design")[0]
    export = dict(zip(words[::2], words[1::2], strict=True))
    assert design.cells["kernel"] == "{-vendor}:{-library}:{-ipname}:{-version}".format(**export)
    # Vitis is given no include path, so the kernel's own headers must all lie beside it.
    includes = tools.hls_includes(design.folder)[2:]
    for source in ("pascaline.cpp", "pascaline_tb.cpp"):
        simulators.run([tools.compiler(), "-MM", *includes, f"sources/{source}"], design.folder)


def test_the_size_asked_for_is_the_one_built(flow):
    design = flow("kv260", "hls", "--engines", "5", "--cells", "12", "--level-words", "65536")
    size, _ = find_overlay("kv260")
    assert (size.engines, size.cells, size.level_words) == (5, 12, 65536)
    assert board_named(design.named("vectors.py")[0][0]) == size
    assert f"SHAPE = {size.shape};" in (design.folder / "sources/spec.hpp").read_text()


def test_an_earlier_protocol_cannot_be_built(flow, capsys):
    with pytest.raises(SystemExit):
        flow("pynq-z2", "hls", "--protocol", "1")
    assert "unrecognized arguments: --protocol" in capsys.readouterr().err


# The stand-in's engine takes 3 block RAMs beside its cells. The PYNQ-Z2 allows the kernel 220 DSPs
# and 134 block RAMs.
@pytest.mark.parametrize(
    ("board", "options", "cell", "size", "most_runs"),
    [
        ("pynq-z2", "", {"DSP": 9}, "pynq-z2:cells=24", 2),
        ("pynq-z2", "", {"BRAM": 2.5}, "pynq-z2:cells=28", 2),
        ("pynq-z2", "--cells 48", {}, "pynq-z2:cells=44", 2),
        ("pynq-z2", "--engines 2", {}, "pynq-z2", 2),
        ("pynq-z2", "--level-words 163840", {}, "pynq-z2:cells=9,level_words=118784", 3),
        # Its 64 UltraRAMs hold 4 x 131,072 values. Of 138 block RAMs, 4 x 21 cells take all.
        ("kv260", "--engines 4", {}, "kv260:engines=4,cells=21", 3),
        ("kv260", "--engines 4 --level-words 135168", {}, "kv260:level_words=135168", 2),
    ],
)
def test_a_design_shrinks_until_it_fits_before_vivado_starts(
    flow, monkeypatch, board, options, cell, size, most_runs
):
    for resource, count in cell.items():
        monkeypatch.setenv(f"STAND_IN_VITIS_CELL_{resource}", str(count))
    design = flow(board, "hls", *options.split())
    assert find_overlay(board)[0].name == design.named("vectors.py")[-1][0] == size
    *vitis, vivado = (c[0] for c in design.calls if c[0] in ("csynth_design", "create_project"))
    assert (set(vitis), vivado) == ({"csynth_design"}, "create_project")
    assert 2 <= len(vitis) <= most_runs


@pytest.mark.parametrize("kernel", ["hls", "rtl"])
def test_vivados_own_count_shrinks_a_design_before_it_is_placed(flow, monkeypatch, kernel):
    monkeypatch.setenv("STAND_IN_VIVADO_CELL_LUT", "1400")
    design = flow("pynq-z2", kernel)
    assert find_overlay("pynq-z2")[0].cells == (47_880 - 4_000) // 1400
    runs = [call[0] for call in design.named("launch_runs")]
    assert runs == ["synth_1", "synth_1", "impl_1"]


def test_vitiss_guess_at_the_logic_shrinks_nothing(flow, monkeypatch):
    for resource in ("LUT", "FF"):
        monkeypatch.setenv(f"STAND_IN_VITIS_CELL_{resource}", "9000")
    assert len(flow().named("csynth_design")) == 1 and find_overlay("pynq-z2")[0].cells == 34


def test_shrinking_can_be_turned_off(flow, monkeypatch, capsys):
    monkeypatch.setenv("STAND_IN_VITIS_CELL_DSP", "7")
    flow("pynq-z2", "hls", "--no-shrink")
    assert find_overlay("pynq-z2")[0].cells == 34
    assert "Vitis estimates 238 DSP of the 220 allowed" in capsys.readouterr().out


@pytest.mark.parametrize(("estimate", "aim"), [("9.900", "100"), ("11.020", "90")])
def test_vivado_aims_no_higher_than_vitis_estimates(flow, monkeypatch, estimate, aim):
    monkeypatch.setenv("STAND_IN_ESTIMATE", estimate)
    assert flow().settings["ps"]["PCW_FPGA0_PERIPHERAL_FREQMHZ"] == aim


class Clocks:
    """`pynq.Clocks`, with PYNQ's own choice of dividers, on a PLL at this rate."""

    def __init__(self, pll):
        self.pll = pll
        self.VALID_CLOCK_DIV_PRODUCTS = pynq.ps._ClocksZynq.VALID_CLOCK_DIV_PRODUCTS

    @property
    def fclk0_mhz(self):
        return self.pll / math.prod(self.dividers)

    @fclk0_mhz.setter
    def fclk0_mhz(self, wanted):
        self.dividers = pynq.ps._ClocksBase._get_2_divisors(self, self.pll, wanted, 6, 6)


@pytest.mark.parametrize(
    ("board", "design_pll", "slack", "period", "board_pll", "divider"),
    [
        ("pynq-z2", 1600, 0.0, 10, 1000, 10),
        ("pynq-z2", 1600, -0.001, 10, 1000, 11),
        ("pynq-z2", 1600, -0.9, 10, 1000, 11),
        ("pynq-z2", 1600, -1.01, 10, 1000, 12),
        ("pynq-z2", 1000, -14.0, 10, 1000, 25),
        ("kv260", 1000, -0.3, 5, 1500, 8),
        ("kv260", 1500, 0.1, 5.333, 1499.985, 8),
        ("kv260", 1500, 0.1, 5.333, 1000, 6),
        ("zcu104", 1500, -0.5, 4, 1500, 7),
    ],
)
def test_the_board_runs_at_the_fastest_clock_that_it_makes_and_that_met_timing(
    flow, monkeypatch, board, design_pll, slack, period, board_pll, divider
):
    monkeypatch.setenv("STAND_IN_PLL", f"{design_pll}.0")
    monkeypatch.setenv("STAND_IN_SETUP", f"{slack:.3f}")
    flow(board, "rtl")
    met, needed = find_overlay(board)[1].megahertz, period - min(slack, 0)
    assert needed - 1e-4 <= 1000 / met < 1.04 * needed
    clocks = Clocks(board_pll)
    set_clock(clocks, met)
    assert math.prod(clocks.dividers) == divider


@pytest.mark.parametrize(("target", "last"), [("bitstream", ""), ("kernel", " --kernel-only")])
def test_make_passes_each_option_on(target, last):
    options = ["BOARD=kv260", "ENGINES=1", "CELLS=9", "LEVEL_WORDS=8192", "MHZ=150", "SHRINK=0"]
    command = ["make", "--dry-run", "-C", ROOT, target, *options, "CSIM=0", "BENCHES=0"]
    words = subprocess.check_output(command, text=True).replace("\\", "").split()
    wanted = "--engines 1 --cells 9 --level-words 8192 --megahertz 150 --no-shrink"
    assert f"--board kv260 --kernel hls {wanted} --no-csim --no-benches{last}" in " ".join(words)


@pytest.mark.parametrize(
    ("name", "answer", "message"),
    [
        ("FAILS", "csim_design", "Vitis HLS failed.*CSIM=0 skips"),
        ("RELEASE", "2022.2", "2022.2 cannot test .* install AMD Vitis 2023.1.*KERNEL=rtl"),
        ("INTERVAL", "2", "section_0_1_s has II = 2.*KERNEL=rtl builds"),
        ("INTERVAL", "undef", "section_0_1_s has II = undef"),
        ("MODULES", "pascaline parser", "too few"),
        ("MODULES", "section_0 section_1 section_2", "did not write .*pascaline_csynth.xml"),
        ("ESTIMATE", "undef", "gives no .*EstimatedClockPeriod"),
        ("VITIS_CELL_DSP", "200", "no size fits a kv260"),
        ("BOARD_FILES", "", "synthesis failed"),
        ("FAILS", "validate_bd_design", "synthesis failed"),
        ("SYNTH_1", "0%", "synthesis failed"),
        ("IMPL_1", "60%", "place and route failed"),
        ("SETUP", "NA", "gives no setup slack"),
        ("CLOCK", "other", "gives no period"),
        ("HOLD", "-0.001", "hold slack is -0.001 ns"),
        ("PULSE", "-0.3", "pulse slack is -0.3 ns"),
        ("WRITES", "0", "did not write"),
    ],
)
def test_a_bad_build_fails_and_writes_no_overlay(
    flow, monkeypatch, tmp_path, name, answer, message
):
    monkeypatch.setenv(f"STAND_IN_{name}", answer)
    with pytest.raises(SystemExit, match=message):
        flow("kv260")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("present", "message"),
    [((), "vivado is not on PATH; install"), (("vivado",), "KERNEL=rtl builds from")],
)
def test_without_the_tools_make_says_at_once_what_to_install(tmp_path, present, message):
    for name in present:
        (tmp_path / name).touch(mode=0o755)
    options = [f"PYTHON={sys.executable}", f"VENV={tmp_path / 'venv'}"]
    command = [shutil.which("make"), "-C", ROOT, "bitstream", *options]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode != 0
    assert message in done.stderr
    assert not (tmp_path / "venv").exists()
