"""The `pascaline` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    if "numpy" not in sys.modules:
        # No matrix here is large enough for OpenBLAS's threads. Each would spin for tens of
        # milliseconds as NumPy loads, on a core that the pricing needs.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # NumPy and the rest take a moment to load, and Ctrl-C may come in that moment.
        from pascaline.cli.subcommands import run

        return run(argv)
    except KeyboardInterrupt:
        return _INTERRUPTED
