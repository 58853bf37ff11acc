"""A simulated board, and faults for it. Each lasts until the reset that would clear a real one."""

import ctypes
from dataclasses import replace

import pynq

from pascaline.backends.fpga import spec
from pascaline.backends.fpga.simulators.axi_dma import DMACR, MM2S, RESET
from pascaline.backends.fpga.simulators.pynq_board import SimulatedBoard

PYNQ_3 = pynq.__version__.startswith("3.")


def simulated(size):
    """A board of this size, with a processor that the installed pynq can drive."""
    return SimulatedBoard(size if PYNQ_3 else replace(size, processor="zynq_ultra"))


class Sabotage:
    """Sits between the DMA and the RTL, and spoils the packet that follows `after` good ones.

    `fault` is the name of one of the methods below `pump`, and its arguments.
    """

    def __init__(self, board, after=-1, fault=()):
        self.packets, self._fault = 0, None
        self._dma, self._core = board.dma, board.dma.core
        begin = self._dma.begin

        def counted(channel):
            begin(channel)
            if channel == MM2S:
                if self.packets == after:
                    self._fault = fault
                self.packets += 1

        self._dma.core, self._dma.begin = self, counted

    def reset(self):
        self._fault = None
        self._core.reset()

    def pump(self, streams, clocks):
        if self._fault is None:
            self._core.pump(streams, clocks)
        else:
            getattr(self, self._fault[0])(streams, clocks, *self._fault[1:])

    def hang(self, streams, clocks):
        pass

    def wedge(self, streams, clocks):
        """A hang in which the DMA's reset never ends, so only a new download helps."""
        read = type(self._dma).read

        def stuck(offset):
            return read(self._dma, offset) | (RESET if self._fault and offset == DMACR else 0)

        self._dma.read = stuck
        self._dma.write = lambda offset, value: (
            None if self._fault else type(self._dma).write(self._dma, offset, value)
        )

    def error(self, streams, clocks, channel, bit):
        self._core.pump(streams, 3)  # the kernel is left in mid-packet
        self._dma.channels[channel].fail(bit)
        self._fault = ("hang",)

    def shorten(self, streams, clocks):
        """TLAST comes on the first word."""
        room = streams.out_room
        for _ in range(clocks):
            self._core.pump(streams, 1)
            if streams.out_room < room:
                streams.ended = 1
                return

    def lengthen(self, streams, clocks):
        self._core.pump(streams, clocks)
        if streams.ended:
            streams.out_room -= 1

    def report_version(self, streams, clocks, version):
        self._core.pump(streams, clocks)
        if streams.ended:
            byte = spec.END.fields["version"][0] // 8
            ctypes.c_uint8.from_address(streams.out - spec.WORD_BITS // 8 + byte).value = version

    def call(self, streams, clocks, action):
        self._core.pump(streams, 3)
        self._fault = ("hang",)
        action()
