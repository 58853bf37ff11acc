"""The registers that divide a PLL's clock for the fabric, from AMD's UG585 and UG1087."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import pynq

_BOUND = threading.RLock()


@dataclass(frozen=True)
class _Block:
    driver: str  # its class in `pynq.ps`
    addresses: range
    pll: tuple[int, int]  # the address of the IO PLL's control, and what a PYNQ image leaves there
    pll_hertz: float
    dividers: int  # the address of the first fabric clock's control
    second_divider: int  # its lowest bit there; the first's is 8


_BLOCKS = {
    "zynq": _Block(
        "_ClocksZynq",
        range(0xF800_0000, 0xF800_0200),
        (0xF800_0108, 20 << 12),
        1e9,
        0xF800_0170,
        20,
    ),
    "zynq_ultra": _Block(
        "_ClocksUltrascale",
        range(0xFF5E_0000, 0xFF5E_0100),
        (0xFF5E_0020, 1 << 16 | 90 << 8),
        1499.985e6,
        0xFF5E_00C0,
        16,
    ),
}


class FabricClock:
    def __init__(self, processor: str) -> None:
        self._block = block = _BLOCKS[processor]
        self.addresses = block.addresses
        self.registers = dict([block.pll, (block.dividers, 20 << 8 | 1 << block.second_divider)])

    @property
    def hertz(self) -> float:
        control = self.registers[self._block.dividers]
        first, second = (control >> lowest & 0x3F for lowest in (8, self._block.second_divider))
        return self._block.pll_hertz / (first * second)

    @contextmanager
    def bound(self, device: Any) -> Iterator[None]:
        """Meanwhile `pynq.Clocks`, of which a process has one, sets this clock and no real one."""
        with _BOUND:
            with patch.object(pynq.Device, "_active_device", device, create=True):
                control = getattr(pynq.ps, self._block.driver)()
            with patch.object(pynq.Clocks, "_real_instance", control, create=True):
                yield
