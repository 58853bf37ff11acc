"""Stream packets through the overlay."""

from __future__ import annotations

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pascaline.arrays import Ints
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.compiler.packets import check_trailer, header
from pascaline.backends.fpga.device import Bare, Link, Outgoing
from pascaline.backends.fpga.driver.dma import Clock, Dma
from pascaline.backends.fpga.driver.loaded import digest_of, loaded_digest, repair_record
from pascaline.backends.fpga.driver.lock import exclusive
from pascaline.backends.fpga.driver.manifest import Build
from pascaline.backends.fpga.driver.pynq_import import import_pynq
from pascaline.errors import BackendError

#: Deadlines assume this clock, or half of a slower overlay's, to leave room for slow memory.
SLOWEST_HERTZ = 25e6
_WORD_BYTES = spec.WORD_BITS // 8
_PAGE_WORDS = 4096 // _WORD_BYTES


class Driver:
    """An overlay, on a `pynq.Device`. It is found and loaded when first needed."""

    timed = True

    def __init__(
        self,
        board: Board,
        find: Callable[[], Build],
        device: Any,
        lock: Path,
        clock: Clock = time,
        patience: float = 600.0,
    ) -> None:
        self.board = board
        self._find, self._device, self._clock = find, device, clock
        self._lock, self._patience = lock, patience
        self._pynq = import_pynq()
        self._overlay: Any = None
        self._ours: set[str | None] = set()  # what PYNQ's record says while this overlay is loaded
        self._dma: Dma | None = None
        self._trusted = False  # the hardware has given the right version and size
        self._hertz = SLOWEST_HERTZ
        self._buffers: dict[str, Any] = {}

    def connect(self) -> None:
        """Load the overlay if need be, and check that it is this board's and this release's."""
        try:
            with self._session():
                pass
        except BackendError as error:
            raise BackendError(f"backend: {error}") from error

    @contextmanager
    def link(self) -> Iterator[Link]:
        with self._session() as dma:
            link = _Link(self, dma)
            yield link
            if link.packets:
                self._recover()

    @contextmanager
    def _session(self) -> Iterator[Dma]:
        """Sole use of a working overlay, which is left quiet however the work ends."""
        with exclusive(self._lock, self._patience):
            try:
                yield self._ready()
            except BaseException:
                self._recover()
                raise

    def _ready(self) -> Dma:
        if self._dma is not None and self._trusted and not self._replaced():
            self._dma.reset()  # a process that was killed may have left a packet half sent
            return self._dma
        dma = self._load()
        link = _Link(self, dma)
        link.send(Bare(header(self.board, 0), results=0, most_clocks=0))
        check_trailer(link.receive(), self.board)
        self._trusted = True
        return dma

    def _replaced(self) -> bool:
        """Whether another overlay has been loaded. Touching a DMA that is gone hangs the board."""
        # `is_loaded` knows only of the present process.
        return not self._overlay.is_loaded() or loaded_digest() not in self._ours

    def _load(self) -> Dma:
        self._dma, self._trusted = None, False
        build = self._find()
        bitfile = str(build.bitfile)
        cure = "check that it is for this board"
        if self.board.processor == "zynq" and not self._pynq.__version__.startswith("3."):
            cure = f"pynq {self._pynq.__version__} cannot set a Zynq-7000's clocks, so use pynq 3"
        with _from_pynq(f"{bitfile} could not be loaded", cure):
            digest = digest_of(build.bitfile)
            repair_record(build.bitfile, digest)
            self._overlay = self._pynq.Overlay(bitfile, device=self._device)
            self._ours = {digest, loaded_digest()}
            set_clock(self._pynq.Clocks, build.megahertz)
            self._hertz = min(SLOWEST_HERTZ, build.megahertz * 1e6 / 2)
        if "dma" not in self._overlay.ip_dict:
            raise BackendError(f"{bitfile} has no block named dma; build it with make bitstream")
        self._dma = Dma(self._overlay, self._clock)
        return self._dma

    def _recover(self) -> None:
        """Stop the DMA, and only then free the buffers that it may be writing to."""
        if self._dma is not None and self._replaced():
            self._dma = None  # it went with the overlay, and its addresses are another design's
        try:
            if self._dma is not None:
                self._dma.reset()
        except BackendError:
            self._load()
        while self._buffers:
            self._buffers.popitem()[1].freebuffer()

    def _buffer(self, name: str, words: int) -> Any:
        """Buffers are kept between calls, as contiguous memory is slow to come by."""
        if name in self._buffers and len(self._buffers[name]) < words:
            self._buffers.pop(name).freebuffer()
        if name not in self._buffers:
            words = max(1 << (words - 1).bit_length(), _PAGE_WORDS)
            failure = f"{words * _WORD_BYTES:,} bytes of contiguous memory could not be had"
            with _from_pynq(failure, "shut down other notebooks that hold buffers"):
                self._buffers[name] = self._pynq.allocate((words, 2), "i8", target=self._device)
        return self._buffers[name]


@dataclass(frozen=True)
class _Staged:
    """A packet in the DMA's memory, with all worked out that can be before its turn."""

    packet: tuple[int, int]  # its address, and its size in bytes
    reply: tuple[int, int]
    reply_buffer: Any
    seconds: float  # within which it is answered


class _Link:
    """Two pairs of buffers take turns, so that the host copies only while the fabric works."""

    depth = 2

    def __init__(self, driver: Driver, dma: Dma) -> None:
        self._driver, self._dma, self._count = driver, dma, 0
        self.packets: deque[_Staged] = deque()  # unanswered

    def send(self, packet: Outgoing) -> None:
        words, turn = packet.words, self._count % self.depth
        self._count += 1
        staged, sent = self._buffer(f"packet {turn}", len(words))
        reply, received = self._buffer(f"reply {turn}", packet.results + 1)
        np.asarray(staged)[: len(words)] = words
        with _from_pynq("the packet could not be written", "try again"):
            staged.flush()
        seconds = packet.most_clocks / self._driver._hertz
        self.packets.append(_Staged(sent, received, reply, seconds))
        if len(self.packets) == 1:
            self._dma.start(sent, received)

    def receive(self) -> Ints:
        size = self._dma.finish(self.packets[0].seconds)
        reply = self.packets.popleft().reply_buffer
        if self.packets:
            self._dma.start(self.packets[0].packet, self.packets[0].reply)
        with _from_pynq("the reply could not be read", "try again"):
            reply.invalidate()
        # A copy: PYNQ unmaps a buffer that is freed, whatever views of it remain.
        return np.asarray(reply)[: size // _WORD_BYTES].copy()

    def _buffer(self, name: str, words: int) -> tuple[Any, tuple[int, int]]:
        buffer = self._driver._buffer(name, words)
        span = int(buffer.device_address), words * _WORD_BYTES
        self._dma.check(*span)
        return buffer, span


def set_clock(clocks: Any, megahertz: float) -> None:
    """Set the fastest clock that is within the one at which the overlay met timing.

    PYNQ 3 copies the design's dividers, though the board's PLL may run at another rate. Asked for
    a rate, it takes the nearest, which may be above it.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the rate is not exact
        for percent in range(100, 50, -1):
            clocks.fclk0_mhz = megahertz * percent / 100
            if clocks.fclk0_mhz <= 1.001 * megahertz:
                return
    raise BackendError(f"the board cannot make a clock near {megahertz:g} MHz; build at another")


@contextmanager
def _from_pynq(failure: str, cure: str) -> Iterator[None]:
    """PYNQ has no errors of its own: it raises whichever built-in one is nearest."""
    try:
        yield
    except BackendError:
        raise
    except Exception as error:
        raise BackendError(f"{failure} ({error}); {cure}") from error
