"""What an accelerator is to the host: something that answers each packet with a reply."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from pascaline.arrays import Ints
from pascaline.backends.fpga.boards import Board


class Outgoing(Protocol):
    """What a device needs of a packet, whether it was compiled here or has come over a link."""

    @property
    def words(self) -> Ints: ...

    @property
    def results(self) -> int: ...

    @property
    def most_clocks(self) -> int: ...


@dataclass(frozen=True)
class Bare:
    """A packet with no more than that."""

    words: Ints
    results: int
    most_clocks: int


class Link(Protocol):
    """Sending and receiving may raise `BackendError`."""

    depth: int  # packets that may be on their way at once

    def send(self, packet: Outgoing) -> None:
        """Start on the packet, or have it ready to follow the one before. It does not wait."""

    def receive(self) -> Ints:
        """Wait for the earliest packet's reply, and start on the next packet before returning."""


class Device(Protocol):
    board: Board
    timed: bool  # its replies carry cycle counts

    def link(self) -> AbstractContextManager[Link]:
        """Sole use of the device, which is left quiet even if some replies were not received."""


class ModelLink:
    """To a model, which works only when a reply is asked for."""

    depth = 2

    def __init__(self, exchange: Callable[[Outgoing], Ints]) -> None:
        self._exchange, self._packets = exchange, deque[Outgoing]()

    def send(self, packet: Outgoing) -> None:
        self._packets.append(packet)

    def receive(self) -> Ints:
        return self._exchange(self._packets.popleft())
