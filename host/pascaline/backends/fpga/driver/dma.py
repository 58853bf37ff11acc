"""The overlay's DMA, by the registers of direct register mode in AMD's PG021, AXI DMA 7.1.

PYNQ's own driver has no deadlines and no reset. It also takes 22 register accesses to go from one
packet to the next, and the fabric idles through each. This takes six.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from pascaline.backends.fpga.driver.pynq_import import import_pynq
from pascaline.errors import BackendError

_SEND, _RECEIVE = 0x00, 0x30
_CHANNELS = {_SEND: "send", _RECEIVE: "receive"}
_CONTROL, _STATUS, _ADDRESS, _ADDRESS_HIGH, _LENGTH = 0x00, 0x04, 0x18, 0x1C, 0x28
_RUN, _RESET = 0x1, 0x4
_HALTED, _IDLE = 0x1, 0x2
_ERRORS = {
    0x10: "an internal error (a transfer longer than its buffer)",
    0x20: "a slave error (the memory refused an access)",
    0x40: "a decode error (an address outside the memory)",
}

#: Seconds for what should take microseconds, on top of any time that the work itself needs.
GRACE = 0.05
#: Between two looks the host sleeps for this share of its wait so far, which the fabric may lose.
PAUSE_SHARE, _LONGEST_PAUSE = 1 / 64, 0.001
#: Linux oversleeps by about this many seconds, so a shorter pause is not taken.
_SHORTEST_PAUSE = 50e-6


class Clock(Protocol):
    """The `time` module on a board. A simulation has a time of its own."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Dma:
    def __init__(self, overlay: Any, clock: Clock) -> None:
        entry = overlay.ip_dict["dma"]
        self._clock = clock
        self._registers = import_pynq().MMIO(
            entry["phys_addr"], entry["addr_range"], device=overlay.device
        )
        self._most_bytes = (1 << int(entry["parameters"]["c_sg_length_width"])) - 1
        self._address_bits = int(entry["parameters"]["c_addr_width"])
        self.reset()

    def reset(self) -> None:
        """Abandon any transfer. The overlay resets the kernel along with the DMA."""
        read, write = self._registers.read, self._registers.write
        write(_CONTROL, _RESET)  # either channel's bit resets both
        self._await(lambda: not read(_CONTROL) & _RESET, GRACE, "the DMA did not reset")
        self._addresses: dict[int, int] = {}  # what those registers hold, where it is known
        for channel in _CHANNELS:
            write(channel + _CONTROL, _RUN)
        self._await(
            lambda: not any(read(channel + _STATUS) & _HALTED for channel in _CHANNELS),
            GRACE,
            "the DMA did not start",
        )

    def check(self, address: int, size: int) -> None:
        """Refuse a transfer whose length or address the DMA would cut short."""
        if size > self._most_bytes:
            raise BackendError(
                f"a packet of {size:,} bytes is past the DMA's limit of "
                f"{self._most_bytes:,}; build the overlay with make bitstream"
            )
        if address + size > 1 << self._address_bits:
            raise BackendError(
                f"a buffer at {address:#x} is past the DMA's "
                f"{self._address_bits}-bit addresses; build the overlay with make bitstream"
            )

    def start(self, packet: tuple[int, int], reply: tuple[int, int]) -> None:
        """Each is an address and a size in bytes. Writing the size starts a transfer."""
        for channel, (address, size) in ((_RECEIVE, reply), (_SEND, packet)):
            halves = {channel + _ADDRESS: address & 0xFFFF_FFFF}
            if self._address_bits > 32:
                halves[channel + _ADDRESS_HIGH] = address >> 32
            for register, half in halves.items():
                if self._addresses.get(register) != half:
                    self._registers.write(register, half)
            self._addresses |= halves
            self._registers.write(channel + _LENGTH, size)

    def finish(self, seconds: float) -> int:
        """Wait for both transfers, and give the bytes received."""
        busy = list(_CHANNELS)

        def done() -> bool:
            busy[:] = [channel for channel in busy if not self._idle(channel)]
            return not busy

        self._await(done, seconds + GRACE, "the accelerator gave no reply")
        return int(self._registers.read(_RECEIVE + _LENGTH))

    def _idle(self, channel: int) -> bool:
        status = self._registers.read(channel + _STATUS)
        faults = [fault for bit, fault in _ERRORS.items() if status & bit]
        if faults or status & _HALTED:
            cause = " and ".join(faults) or "no error (another program may have reset it)"
            name = _CHANNELS[channel]
            raise BackendError(f"the DMA's {name} channel stopped with {cause}; try again")
        return bool(status & _IDLE)

    def _await(self, done: Callable[[], bool], seconds: float, failure: str) -> None:
        start = self._clock.monotonic()
        while True:
            # The time is read first, so that a host that was held up does not blame the fabric.
            waited = self._clock.monotonic() - start
            if done():
                return
            if waited > seconds:
                raise BackendError(
                    f"{failure} in {seconds:.3g} s; try again, and if it recurs run "
                    "pascaline doctor"
                )
            if (pause := min(waited * PAUSE_SHARE, _LONGEST_PAUSE)) >= _SHORTEST_PAUSE:
                self._clock.sleep(pause)
