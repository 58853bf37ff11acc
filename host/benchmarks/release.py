"""Release 0.1.0, installed from this repository's history, as a yardstick for the host's time."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
COMMIT = "fe047f3"
REPEATS = 3  # each time is the best of so many
_TIMER = f"""
import json, sys, time, timeit, pascaline
trades = json.load(sys.stdin)
book = isinstance(trades, list)
price = lambda: pascaline.price_book(trades) if book else pascaline.price(**trades)
print(min(timeit.repeat(price, timer=time.process_time, number=1, repeat={REPEATS})))
"""


def release_python() -> Path:
    folder = ROOT / "build" / f"release-{COMMIT}"
    python = folder / "venv" / "bin" / "python"
    if not (folder / "ready").exists():
        (folder / "source").mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            raise SystemExit(f"the benchmark needs commit {COMMIT}; fetch the whole history")
        subprocess.run(["tar", "-x"], cwd=folder / "source", input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", folder / "source"], check=True)
        (folder / "ready").touch()
    return python


def cpu_seconds(python: Path | str, trades: dict[str, Any] | list[dict[str, Any]]) -> float:
    """What that Python's Pascaline takes for a book, or for keywords, on one thread at best."""
    environment = os.environ | {"PASCALINE_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [python, "-W", "ignore", "-c", _TIMER],
        input=json.dumps(trades),
        env=environment,
        cwd=ROOT / "build",
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return float(done.stdout)
