"""A model of AMD's AXI DMA 7.1 in direct register mode, written from its product guide, PG021.

It moves a word a clock each way, and knows nothing of bursts or of the memory's latency.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pascaline.backends.fpga import spec
from pascaline.backends.fpga.simulators.model import Streams

Bytes = NDArray[np.uint8]

MM2S, S2MM = 0x00, 0x30
DMACR, DMASR, ADDRESS, ADDRESS_MSB, LENGTH = 0x00, 0x04, 0x18, 0x1C, 0x28
RS, RESET = 0x1, 0x4
HALTED, IDLE, INTERNAL_ERROR, SLAVE_ERROR, DECODE_ERROR = 0x1, 0x2, 0x10, 0x20, 0x40
IOC_IRQ, ERR_IRQ = 0x1000, 0x4000

_ANY_ERROR = INTERNAL_ERROR | SLAVE_ERROR | DECODE_ERROR
_WORD_BYTES = spec.WORD_BITS // 8
_RESET_CLOCKS = 12_000  # long enough that a driver which does not wait for it fails
_SLICE = 4096  # clocks between looks at Ctrl-C


class Core(Protocol):
    """What lies between the DMA's two streams."""

    def reset(self) -> None: ...

    def pump(self, streams: Streams, clocks: int) -> None: ...


class Memory:
    """Physical memory, as the DMA sees it."""

    def __init__(self, base: int) -> None:
        self.blocks: dict[int, Bytes] = {}
        self._next = base

    def reserve(self, size: int) -> int:
        address = self._next
        self.blocks[address] = np.full(size, 0xA5, dtype=np.uint8)
        self._next += -(-size // 4096) * 4096
        return address

    def span(self, address: int, size: int) -> Bytes | None:
        for start, block in self.blocks.items():
            if start <= address and address + size <= start + len(block):
                return block[address - start : address - start + size]
        return None


@dataclass
class Channel:
    registers: dict[int, int] = field(default_factory=lambda: {DMASR: HALTED})
    data: Bytes | None = None  # the memory of the transfer under way

    def complete(self) -> None:
        self.data = None
        self.registers[DMASR] |= IDLE | IOC_IRQ

    def fail(self, error: int) -> None:
        """An error halts the channel, and only a reset clears it."""
        self.data = None
        self.registers[DMACR] &= ~RS
        self.registers[DMASR] = self.registers[DMASR] & ~IDLE | error | ERR_IRQ | HALTED


class AxiDma:
    def __init__(self, core: Core, memory: Memory, parameters: dict[str, int]) -> None:
        self.core, self._memory = core, memory
        self._length_mask = (1 << parameters["c_sg_length_width"]) - 1
        self._address_mask = (1 << parameters["c_addr_width"]) - 1
        self.reset()

    def reset(self) -> None:
        """The overlay wires the DMA's reset output to the core."""
        self.channels = {MM2S: Channel(), S2MM: Channel()}
        self._streams, self._resetting = Streams(), 0
        self._answering = False  # the core has had a packet, and its reply has not ended
        self.core.reset()

    def read(self, offset: int) -> int:
        base, register = _decode(offset)
        value = self.channels[base].registers.get(register, 0)
        return value | RESET if register == DMACR and self._resetting else value

    def write(self, offset: int, value: int) -> None:
        base, register = _decode(offset)
        registers = self.channels[base].registers
        if self._resetting:
            return
        if register == DMACR and value & RESET:
            self._resetting = _RESET_CLOCKS
        elif register == DMACR and not registers[DMASR] & _ANY_ERROR:
            registers[DMACR] = value
            status = registers[DMASR]
            registers[DMASR] = status & ~HALTED if value & RS else status & ~IDLE | HALTED
        elif register == DMASR:
            registers[DMASR] &= ~(value & (IOC_IRQ | ERR_IRQ))
        elif register in (ADDRESS, ADDRESS_MSB):
            registers[register] = value
        elif register == LENGTH:
            registers[LENGTH] = value & self._length_mask
            if registers[LENGTH] and not registers[DMASR] & HALTED:
                self.begin(base)

    def begin(self, base: int) -> None:
        channel = self.channels[base]
        registers = channel.registers
        address = registers.get(ADDRESS_MSB, 0) << 32 | registers.get(ADDRESS, 0)
        registers[DMASR] &= ~IDLE
        channel.data = self._memory.span(address & self._address_mask, registers[LENGTH])
        if channel.data is None:
            channel.fail(DECODE_ERROR)
            return
        streams, words = self._streams, registers[LENGTH] // _WORD_BYTES
        if base == MM2S:
            streams.source, streams.in_words = channel.data.ctypes.data, words
            self._answering = True
        else:
            # A word of room past the buffer shows up a packet that is too long for it. PG021
            # leaves what follows undefined; here it is an internal error.
            self._received = np.empty((words + 1) * _WORD_BYTES, dtype=np.uint8)
            streams.out, streams.out_room = self._received.ctypes.data, words + 1

    def run(self, clocks: int) -> None:
        if self._resetting > clocks:
            self._resetting -= clocks
        elif self._resetting:
            self.reset()
        else:
            for start in range(0, clocks, _SLICE):
                if not self._move(min(_SLICE, clocks - start)):
                    break

    def _move(self, clocks: int) -> bool:
        send, receive, streams = self.channels[MM2S], self.channels[S2MM], self._streams
        if send.data is None:
            streams.in_words = 0
        if receive.data is None:
            streams.out_room = 0
        if send.data is None and (receive.data is None or not self._answering):
            return False
        self.core.pump(streams, clocks)
        if send.data is not None and not streams.in_words:
            send.complete()
        if receive.data is not None and not streams.out_room:
            receive.fail(INTERNAL_ERROR)
        elif receive.data is not None and streams.ended:
            size = len(self._received) - streams.out_room * _WORD_BYTES
            receive.data[:size] = self._received[:size]
            receive.registers[LENGTH] = size
            receive.complete()
            self._answering = False
        streams.ended = 0
        return True


def _decode(offset: int) -> tuple[int, int]:
    return (MM2S, offset) if offset < S2MM else (S2MM, offset - S2MM)
