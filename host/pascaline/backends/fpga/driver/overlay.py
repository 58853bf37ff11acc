"""Stream packets through the overlay."""

from __future__ import annotations

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pascaline.arrays import Ints
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.compiler.packets import check_trailer, header
from pascaline.backends.fpga.device import Link, Outgoing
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
        dma, hello = self._load(), header(self.board, 0)
        self._start(dma, self._stage("packet 0", hello), len(hello), 1)
        check_trailer(self._finish(dma, 0), self.board)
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
        with _from_pynq(f"{bitfile} could not be loaded", "check that it is for this board"):
            digest = digest_of(build.bitfile)
            repair_record(build.bitfile, digest)
            self._overlay = self._pynq.Overlay(bitfile, device=self._device)
            self._ours = {digest, loaded_digest()}
            if build.megahertz is not None:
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

    def _stage(self, name: str, words: Ints) -> Any:
        buffer = self._buffer(name, len(words))
        np.asarray(buffer)[: len(words)] = words
        return buffer

    def _start(self, dma: Dma, staged: Any, words: int, reply_words: int) -> None:
        reply = self._buffer("reply", reply_words)
        with _from_pynq("the DMA refused a transfer", "try again"):
            dma.start(staged, words * _WORD_BYTES, reply, reply_words * _WORD_BYTES)

    def _finish(self, dma: Dma, most_clocks: int) -> Ints:
        with _from_pynq("the reply could not be read", "try again"):
            received = dma.finish(most_clocks / self._hertz)
        # A copy: PYNQ unmaps a buffer that is freed, whatever views of it remain.
        return np.asarray(self._buffers["reply"])[: received // _WORD_BYTES].copy()


class _Link:
    """Two buffers take turns, so that a packet is copied in while the fabric has the last."""

    depth = 2

    def __init__(self, driver: Driver, dma: Dma) -> None:
        self._driver, self._dma, self._count = driver, dma, 0
        self.packets: deque[tuple[Outgoing, Any]] = deque()  # unanswered, each with its buffer

    def send(self, packet: Outgoing) -> None:
        staged = self._driver._stage(f"packet {self._count % self.depth}", packet.words)
        self._count += 1
        self.packets.append((packet, staged))
        if len(self.packets) == 1:
            self._start()

    def receive(self) -> Ints:
        reply = self._driver._finish(self._dma, self.packets[0][0].most_clocks)
        self.packets.popleft()
        if self.packets:
            self._start()
        return reply

    def _start(self) -> None:
        packet, staged = self.packets[0]
        self._driver._start(self._dma, staged, len(packet.words), packet.results + 1)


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
