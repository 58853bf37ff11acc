"""Compiles an oracle's C++ on first use, and calls it."""

import ctypes
import functools
import hashlib
import os
import subprocess
from pathlib import Path

import numpy as np

_HERE = Path(__file__).parent
_FLAGS = ("-std=c++17", "-O3", "-march=native", "-fno-strict-aliasing", "-shared", "-fPIC")


@functools.cache
def _library(name):
    source = _HERE / f"{name}.cpp"
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:12]
    built = _HERE.parent / "build" / "oracles" / f"{name}-{digest}.so"
    if not built.exists():
        built.parent.mkdir(parents=True, exist_ok=True)
        # Another process may be building it too.
        mine = built.with_suffix(f".{os.getpid()}")
        subprocess.run([os.environ.get("CXX", "c++"), *_FLAGS, source, "-o", mine], check=True)
        mine.replace(built)
    return ctypes.CDLL(str(built))


def call(name, function, *arguments):
    """An int goes as one, and all else as an array of doubles, which is not copied if it is one."""
    held = [a if isinstance(a, int) else np.ascontiguousarray(a, float) for a in arguments]
    passed = [a if isinstance(a, int) else a.ctypes.data_as(ctypes.c_void_p) for a in held]
    getattr(_library(name), function)(*passed)
