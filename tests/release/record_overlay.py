"""Write `written/overlay-2.tar.xz`, with commit af71e48 installed and no other.

cd tests && PYTHONPATH=RELEASE/bitstreams python -m release.record_overlay

RELEASE is a checkout of that commit.
"""

import tempfile
from pathlib import Path

import build
from pascaline.backends.fpga.simulators.handoff import handoff
from release import overlay

if __name__ == "__main__":
    # Two engines, so that it has a ring, and few cells, so that it is soon compiled.
    board = build.resized(build.BOARDS["pynq-z2"], engines=2, cells=8)
    facts = {"size": board.name, "processor": board.processor, "period_ns": 10.0}
    with tempfile.TemporaryDirectory() as folder:
        overlay.freeze(build, board, handoff(board), facts, Path(folder), overlay.SECOND_ARCHIVE)
