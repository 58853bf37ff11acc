"""Earlier releases, installed from this repository's history, as yardsticks for the host's time."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
FIRST, LATEST = "fe047f3", "af71e48"
REPEATS = 3  # each time is the best of so many


def release_python(commit: str = FIRST) -> Path:
    folder = ROOT / "build" / f"release-{commit}"
    python = folder / "venv" / "bin" / "python"
    if not (folder / "ready").exists():
        (folder / "source").mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            raise SystemExit(f"the benchmark needs commit {commit}; fetch the whole history")
        subprocess.run(["tar", "-x"], cwd=folder / "source", input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", folder / "source"], check=True)
        (folder / "ready").touch()
    return python


def timed(python: Path | str, function: str, *arguments: Any, **job: Any) -> dict[str, Any]:
    """What `timer.py` says of a call to that Python's Pascaline, on one thread."""
    environment = os.environ | {"PASCALINE_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [python, "-W", "ignore", Path(__file__).with_name("timer.py")],
        input=json.dumps(dict(function=function, arguments=arguments, **job)),
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)


def cpu_seconds(python: Path | str, trades: dict[str, Any] | list[dict[str, Any]]) -> float:
    """What that Python's Pascaline takes for a book, or for keywords, at best."""
    if isinstance(trades, list):
        return timed(python, "price_book", trades, repeats=REPEATS)["seconds"]
    return timed(python, "price", keywords=trades, repeats=REPEATS)["seconds"]
