"""Verilog shells that put the stamp, the SystemVerilog kernel and a fan into a block design.

Vivado takes only plain Verilog as a block's top, and learns its buses from attributes (UG994).
"""

from __future__ import annotations

from pascaline.backends.fpga import spec

_WIDTHS = {"TDATA": spec.WORD_BITS, "TKEEP": spec.WORD_BITS // 8, "TSTRB": spec.WORD_BITS // 8}
_SIGNALS = ("TDATA", "TKEEP", "TLAST", "TVALID", "TREADY")
_FAN = """\
module fan_block (
  input wire [2:0] waves,
  output wire off
);
  wire [1:0] unused_waves = waves[1:0];
  assign off = waves[2];
endmodule
"""


def shells(kernel: str, fan: bool) -> dict[str, str]:
    """The text of each file, by its name."""
    stamp = {"s_jobs": True, "m_jobs": False, "s_prices": True, "m_prices": False}
    files = {"stamp_block.v": _shell("stamp_block", "pascaline_stamp", stamp, _SIGNALS, lower=True)}
    if kernel == "rtl":
        streams, signals = {"jobs": True, "prices": False}, (*_SIGNALS, "TSTRB")
        files["kernel_block.v"] = _shell("kernel_block", "pascaline", streams, signals, lower=False)
    return files | ({"fan_block.v": _FAN} if fan else {})


def _shell(
    name: str, inner: str, streams: dict[str, bool], signals: tuple[str, ...], lower: bool
) -> str:
    """`streams` says of each whether it comes in."""
    ports = {
        "ap_clk": _info("signal:clock:1.0 ap_clk CLK")
        + _parameter(f"ASSOCIATED_BUSIF {':'.join(streams)}, ASSOCIATED_RESET ap_rst_n")
        + "  input wire",
        "ap_rst_n": _info("signal:reset:1.0 ap_rst_n RST")
        + _parameter("POLARITY ACTIVE_LOW")
        + "  input wire",
    }
    for stream, inward in streams.items():
        for signal in signals:
            way = "input" if inward != (signal == "TREADY") else "output"
            bits = f" [{_WIDTHS[signal] - 1}:0]" if signal in _WIDTHS else ""
            port = f"{stream}_{signal.lower() if lower else signal}"
            ports[port] = _info(f"interface:axis:1.0 {stream} {signal}") + f"  {way} wire{bits}"
    declared = ",\n".join(f"{declaration} {port}" for port, declaration in ports.items())
    joined = ",\n".join(f"    .{port}({port})" for port in ports)
    return f"module {name} (\n{declared}\n);\n  {inner} u_inner (\n{joined}\n  );\nendmodule\n"


def _info(text: str) -> str:
    return f'  (* X_INTERFACE_INFO = "xilinx.com:{text}" *)\n'


def _parameter(text: str) -> str:
    return f'  (* X_INTERFACE_PARAMETER = "{text}" *)\n'
