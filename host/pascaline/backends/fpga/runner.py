"""Keep an accelerator busy with packets: the golden model, a simulation, a board or a server."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from pascaline._native import Packet
from pascaline.backends.fpga.compiler.compilation import PACKET_WORDS, Compilation
from pascaline.backends.fpga.device import Device, Link
from pascaline.backends.interface import Usage
from pascaline.errors import BackendError

Result = TypeVar("Result")


class Runner:
    """Holds the device from the first packet that it sends until it has no more work."""

    def __init__(self, device: Device, packet_words: int = PACKET_WORDS) -> None:
        self.device, self.packet_words, self.usage = device, packet_words, Usage()
        self.device_seconds = 0.0  # of CPU time: waiting for the device, or simulating it
        self._unsent: deque[tuple[Compilation, Iterator[Packet]]] = deque()
        self._sent: deque[tuple[Compilation, Packet]] = deque()
        self._started: set[Compilation] = set()  # and neither waited for nor abandoned
        self._link: Link | None = None
        self._holding = ExitStack()

    def start(self, work: Compilation) -> None:
        """The device starts on it at once, or as soon as it has finished earlier work."""
        self._started.add(work)
        self._unsent.append((work, work.packets(self.packet_words)))
        with self._quiet_on_failure():
            self._send()

    def wait(self, work: Compilation) -> None:
        """Until every reply to it has been read. The device is left on any later work."""
        if work not in self._started:
            raise BackendError("the accelerator stopped before it came to these trades; try again")
        with self._quiet_on_failure():
            while self._is_busy(work):
                assert self._link, "work that is not done has a packet on its way"
                reply = self._on_device(self._link.receive)
                owner, packet = self._sent.popleft()
                owner.read(packet, reply)
                self._send()
                while not self._is_busy(owner) and owner.resume():
                    self._unsent.append((owner, owner.packets(self.packet_words)))
                    self._send()
            if not self._sent:
                self._release()
        self._started.remove(work)
        self.usage.cycles += work.cycles

    def abandon(self) -> None:
        """Give up all work that has not been waited for, and leave the device quiet."""
        self._unsent.clear()
        self._sent.clear()
        self._started.clear()
        self._release()

    def _is_busy(self, work: Compilation) -> bool:
        return any(owner is work for owner, _ in (*self._sent, *self._unsent))

    def _send(self) -> None:
        """Compile packets until the link is full, so that the fabric has the next at hand."""
        while self._unsent and (self._link is None or len(self._sent) < self._link.depth):
            work, packets = self._unsent[0]
            packet = next(packets, None)
            if packet is None:
                self._unsent.popleft()
                continue
            if self._link is None:
                self._link = self._on_device(self._holding.enter_context, self.device.link())
            self._sent.append((work, packet))
            self._on_device(self._link.send, packet)
            self.usage.words_sent += len(packet.words)

    def _release(self) -> None:
        self._link = None
        self._on_device(self._holding.close)

    def _on_device(self, action: Callable[..., Result], *arguments: object) -> Result:
        began = time.process_time()
        try:
            return action(*arguments)
        finally:
            self.device_seconds += time.process_time() - began

    @contextmanager
    def _quiet_on_failure(self) -> Iterator[None]:
        """The link is told of the failure, so that it resets the device before it lets go."""
        try:
            yield
        except BaseException:
            with ExitStack() as cleanup:
                cleanup.callback(self.abandon)
                cleanup.push(self._holding.__exit__)
                raise
