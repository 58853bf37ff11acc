"""The `remote` backend: this machine plans, and `pascaline serve` passes the packets on."""

from __future__ import annotations

from pascaline.backends.accelerator import AcceleratorBackend
from pascaline.backends.fpga.remote.address import address_of
from pascaline.backends.fpga.remote.client import RemoteDevice


def open_backend(board: str) -> AcceleratorBackend:
    return AcceleratorBackend("remote", RemoteDevice(address_of(board)))
