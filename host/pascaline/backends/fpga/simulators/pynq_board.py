"""A `pynq.Device` whose fabric is the Verilated RTL behind a model of the DMA."""

from __future__ import annotations

import ctypes
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pynq
from pynq.buffer import PynqBuffer
from pynqmetadata.frontends import Metadata

from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.driver.dma import Dma
from pascaline.backends.fpga.driver.manifest import Build
from pascaline.backends.fpga.driver.overlay import Driver
from pascaline.backends.fpga.simulators.axi_dma import AxiDma, Bytes, Memory
from pascaline.backends.fpga.simulators.build import rtl_library
from pascaline.backends.fpga.simulators.clocks import FabricClock
from pascaline.backends.fpga.simulators.handoff import DMA_RANGE, dma_parameters, family_of, handoff
from pascaline.backends.fpga.simulators.model import Model

# The parser that a board uses, which moved between packages.
if pynq.__version__.startswith("3."):
    from pynq.metadata.runtime_metadata_parser import RuntimeMetadataParser
else:
    from pynqmetadata.views.runtime import RuntimeMetadataParser

#: What a register's read or write from Python is reported to take on a PYNQ-Z2.
ACCESS_SECONDS = 30e-6
_MEGAHERTZ = 100


class SimulatedBuffer(PynqBuffer):  # type: ignore[misc]
    """The host's cached copy of a block of memory. Only a flush or an invalidation joins them."""

    device = None  # NumPy 2 has a read-only attribute of this name, and PYNQ sets its own

    def freebuffer(self) -> None:
        blocks = self.__dict__.pop("blocks", None)  # a view has none
        if blocks is not None:
            del blocks[self.bo]


class SimulatedBoard(pynq.Device):  # type: ignore[misc]
    """Its time passes only while the host touches a register or sleeps, so runs repeat exactly."""

    def __init__(self, board: Board) -> None:
        super().__init__(f"pascaline-{board.model}")
        self.capabilities = {"REGISTER_RW": True}
        self.board, self._seconds, self.clock = board, 0.0, FabricClock(board.processor)
        self.memory = Memory(family_of(board).memory_base)
        self.dma = AxiDma(Model(rtl_library(board)), self.memory, dma_parameters(board))
        self.folder = Path(tempfile.mkdtemp(prefix="pascaline-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        # There is no bitstream, so the handoff is what PYNQ is asked to load.
        self.handoff = self.folder / "overlay.hwh"
        self.handoff.write_text(handoff(board))

    def driver(self) -> Driver:
        build = Build(self.handoff, _MEGAHERTZ)
        return SimulatedDriver(self.board, lambda: build, self, self.folder / "lock")

    def monotonic(self) -> float:
        return self._seconds

    def sleep(self, seconds: float) -> None:
        self._seconds += seconds
        self.dma.run(round(seconds * self.clock.hertz))

    def get_bitfile_metadata(self, bitfile_name: str) -> Any:
        return RuntimeMetadataParser(Metadata(input=bitfile_name))

    def download(self, bitstream: Any, parser: Any = None) -> None:
        self.dma.reset()
        self.post_download(bitstream, parser)

    def read_registers(self, address: int, length: int) -> bytes:
        if address in self.clock.addresses:
            return self.clock.registers.get(address, 0).to_bytes(length, "little")
        return self.dma.read(self._access(address)).to_bytes(length, "little")

    def write_registers(self, address: int, data: bytes) -> None:
        if address in self.clock.addresses:
            self.clock.registers[address] = int.from_bytes(data, "little")
        else:
            self.dma.write(self._access(address), int.from_bytes(data, "little"))

    def allocate(self, shape: tuple[int, ...], dtype: str) -> SimulatedBuffer:
        cached = np.zeros(shape, dtype)
        address = self.memory.reserve(cached.nbytes)
        buffer = SimulatedBuffer(
            shape, dtype, buffer=cached, device=self, device_address=address, bo=address
        )
        buffer.blocks = self.memory.blocks
        return buffer

    def flush(self, bo: int, offset: int, pointer: int, size: int) -> None:
        self.memory.blocks[bo][offset : offset + size] = _bytes_at(pointer, size)

    def invalidate(self, bo: int, offset: int, pointer: int, size: int) -> None:
        _bytes_at(pointer, size)[:] = self.memory.blocks[bo][offset : offset + size]

    def _access(self, address: int) -> int:
        offset = address - family_of(self.board).dma_address
        if not 0 <= offset < DMA_RANGE:
            raise MemoryError(f"nothing answers at {address:#x}, which would hang a board")
        self.sleep(ACCESS_SECONDS)
        return offset


class SimulatedDriver(Driver):
    """The driver itself, with the simulated board's time and clock."""

    def __init__(
        self,
        board: Board,
        find: Callable[[], Build],
        device: SimulatedBoard,
        lock: Path,
        patience: float = 600.0,
    ) -> None:
        super().__init__(board, find, device, lock, device, patience)

    def _load(self) -> Dma:
        with self._device.clock.bound(self._device):
            return super()._load()


def _bytes_at(pointer: int, size: int) -> Bytes:
    return np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(pointer))
