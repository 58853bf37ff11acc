"""The backends. Each runs plans, and knows nothing of the lattice that made them."""

from __future__ import annotations

import importlib

from pascaline.backends.fpga.device import Device
from pascaline.backends.interface import Abilities, Backend
from pascaline.backends.tasks import Task, finished, together
from pascaline.backends.values import Values
from pascaline.errors import UsageError

__all__ = [
    "BACKENDS",
    "Abilities",
    "Backend",
    "Task",
    "Values",
    "check_backend",
    "finished",
    "open_backend",
    "open_device",
    "together",
]

#: Each backend's module, imported only when it is asked for. It has `open_backend(board)`.
BACKENDS = {
    "cpu": "pascaline.backends.cpu",
    "golden": "pascaline.backends.golden",
    "hls": "pascaline.backends.hls",
    "rtl": "pascaline.backends.rtl",
    "pynq-sim": "pascaline.backends.pynq_sim",
    "pynq": "pascaline.backends.pynq",
    "remote": "pascaline.backends.remote",
}


def check_backend(name: str) -> None:
    if name not in BACKENDS:
        raise UsageError(f"backend: {name!r} is unknown; use one of {', '.join(BACKENDS)}")


def open_backend(name: str, board: str = "pynq-z2") -> Backend:
    check_backend(name)
    backend: Backend = importlib.import_module(BACKENDS[name]).open_backend(board)
    return backend


def open_device(name: str, board: str) -> Device:
    """What takes the packets of any backend but `cpu`."""
    device: Device = importlib.import_module(BACKENDS[name]).open_backend(board).device
    return device
