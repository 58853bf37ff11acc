"""An overlay as release 0.1.0 built it for the PYNQ-Z2, in the form that can be run with no board.

`written/overlay.tar.xz` is frozen. It holds that release's SystemVerilog with its generated
package, and the `.hwh` and manifest that go with it. `record.py` made it. `record_overlay.py`
made `overlay-2.tar.xz` likewise, from commit af71e48, which was the first to speak protocol 2.
"""

import hashlib
import tarfile

from release.program import AMERICAN, BASKET, MINIMUM, PAIR, PUT, WRITTEN, barrier

ARCHIVE, SECOND_ARCHIVE = WRITTEN / "overlay.tar.xz", WRITTEN / "overlay-2.tar.xz"
#: What the manifest's checksum is of. There is no real bitstream, and none is ever loaded.
NO_BITSTREAM = b"A stand-in for the bitstream, for the simulated board\n"

_SIERAG = dict(spot=[40, 40], vol=[0.2, 0.3], correlation=0.5, rate=0.04879016, maturity=7 / 12)
#: The performance page's three trees, the last two in shorter batches. Arguments of `price`.
BENCHMARKS = {
    "two-asset American": dict(MINIMUM | _SIERAG, lattice="simplex", steps=500),
    "one-asset Americans": dict(AMERICAN, strike=[100] * 12, lattice="crr", steps=1024),
    "two-asset Europeans": dict(
        _SIERAG, payoff="max", right="call", strike=[35] * 8, lattice="simplex", steps=100
    ),
}
#: Trades that the release's accelerator prices to the default tolerance.
BOOK = [
    PUT,
    AMERICAN,
    dict(PUT, exercise=[0.25, 0.5, 0.75]),
    dict(PUT, payoff="digital", strike=103, cash=100),
    dict(PUT, right="call", barriers=[barrier("down", "out", 90, rebate=2)]),
    dict(PUT, barriers=[barrier("up", "in", 115, rebate=1)]),
    dict(PAIR, payoff="spread", right="call", strike=1),
]
#: And for small textbook trees, a last level that the host sends, and early exercise on more axes.
TREE_BOOK = [
    *BOOK,
    dict(PAIR, payoff="madonna", strikes=[41, 39], strike=3),
    MINIMUM,
    dict(BASKET, exercise="american"),
]


def freeze(flow, board, handoff, facts, folder, path):
    """The release's own flow writes the manifest, about stand-ins for what Vivado would make."""
    for name, content in {
        "overlay.runs/impl_1/overlay_wrapper.bit": NO_BITSTREAM,
        "overlay.gen/sources_1/bd/overlay/hw_handoff/overlay.hwh": handoff.encode(),
    }.items():
        (folder / "vivado" / name).parent.mkdir(parents=True)
        (folder / "vivado" / name).write_bytes(content)
    usual = {"kernel": "rtl", "megahertz": 100.0, "slack_ns": {"setup": 0, "hold": 0, "pulse": 0}}
    bitfile = flow.publish(board, folder, folder, usual | facts)
    flow.generate.write(board, folder)
    files = [*flow.tools.rtl_sources(folder), *map(bitfile.with_suffix, (".hwh", ".json"))]
    files += [flow.ROOT / "hls/rtl/pascaline_stamp.v", flow.ROOT / "sim/harness/pascaline_timed.sv"]
    with tarfile.open(path, "w:xz") as archive:
        for file in files:
            archive.add(file, file.name)


def unpack(path, folder):
    """Returns a name for this version of the archive."""
    with tarfile.open(path) as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    (folder / "pascaline-pynq-z2.bit").write_bytes(NO_BITSTREAM)
    return hashlib.sha256(path.read_bytes()).hexdigest()
