"""Serve one client: pass its packets to the device, and the replies back.

One thread reads, one drives the device and one writes, so the link and the fabric work at once, and
a client that has stopped reading does not hold the device.
"""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue

from pascaline.backends.fpga.device import Bare, Device, Link
from pascaline.backends.fpga.remote import frames
from pascaline.backends.fpga.remote.frames import Frame, Kind, Malformed
from pascaline.errors import BackendError, reason_of

#: Seconds between the signs of life that a client gets while it waits.
PULSE = 0.5
#: A client that keeps the device busy lets go of it after this many seconds, in case another waits.
TURN = 2.0
#: It then waits for longer than the lock's other takers do between their tries.
_GIVE_WAY = 0.01
#: Taking the device resets it, so it is kept this long for a packet that may be on its way.
_LINGER = 0.05

#: None is the end of the stream.
_Request = Frame | Bare | Malformed | None


class Relay:
    """Every request gets one answer, in order. `read` gives no bytes once the client has gone."""

    def __init__(
        self,
        read: Callable[[], bytes],
        write: Callable[[bytes], object],
        device: Callable[[], Device],
    ) -> None:
        self._read, self._write, self._device = read, write, device
        self._requests: SimpleQueue[_Request] = SimpleQueue()
        self._ahead: list[_Request] = []  # taken from the queue, but not yet dealt with
        self._answers: SimpleQueue[bytes | None] = SimpleQueue()
        self._room = threading.Semaphore(frames.MOST_UNANSWERED)
        self._reads = self._asked = self._owed = 0
        self._gone = False

    def run(self) -> None:
        """Until the client has gone."""
        threading.Thread(target=self._listen, daemon=True).start()
        speaker = threading.Thread(target=self._speak, daemon=True)
        speaker.start()
        while (request := self._ahead.pop() if self._ahead else self._requests.get()) is not None:
            self._owed = 1
            try:
                self._serve(request)
            except Exception as error:  # whatever one request does, the next is served
                while self._owed:
                    self._answer(Frame(Kind.ERROR, reason_of(error).encode(errors="replace")))
        self._answers.put(None)
        speaker.join(PULSE)

    def _serve(self, request: Frame | Bare | Malformed) -> None:
        if isinstance(request, Malformed):
            raise BackendError(request.reason)
        device = self._device()
        if isinstance(request, Frame):
            self._answer(frames.size_frame(device.board, device.timed))
            return
        self._require_client()
        with device.link() as link:
            self._take_turn(link, request)
        time.sleep(_GIVE_WAY)

    def _take_turn(self, link: Link, first: Bare) -> None:
        """An error that leaves here makes the link reset the device."""
        end = time.monotonic() + TURN
        link.send(first)
        while True:
            while self._owed < link.depth and time.monotonic() < end and (packet := self._packet()):
                self._owed += 1
                link.send(packet)
            if not self._owed:
                return
            self._require_client()
            self._answer(Frame(Kind.REPLY, link.receive().tobytes()))

    def _packet(self) -> Bare | None:
        """The next request, if it has come and is a packet."""
        if not self._ahead:
            with contextlib.suppress(Empty):
                self._ahead.append(self._requests.get(block=not self._owed, timeout=_LINGER))
        if self._ahead and isinstance(packet := self._ahead[0], Bare):
            self._ahead.clear()
            return packet
        return None

    def _require_client(self) -> None:
        if self._gone:
            raise BackendError("the client has gone")

    def _answer(self, frame: Frame) -> None:
        self._answers.put(bytes(frame))
        self._owed -= 1

    def _listen(self) -> None:
        reader = frames.Reader()
        try:
            with contextlib.suppress(OSError):
                while data := self._read():
                    self._reads += 1
                    for frame in reader.feed(data):
                        self._room.acquire()
                        self._asked += 1
                        self._requests.put(_request(frame))
        finally:
            self._gone = True
            self._requests.put(None)

    def _speak(self) -> None:
        reads = answered = 0
        while True:
            try:
                if (frame := self._answers.get(timeout=PULSE)) is None:
                    return
                answered += 1
                self._room.release()
            except Empty:
                # A client waits for an answer, or for a slow link to carry its packet.
                if (reads, answered) == (self._reads, self._asked):
                    continue
                frame = bytes(Frame(Kind.BUSY))
            reads = self._reads
            try:
                self._write(frame)
            except OSError:
                self._gone = True


def _request(frame: Frame | Malformed) -> _Request:
    if isinstance(frame, Malformed) or frame.kind == Kind.HELLO:
        return frame
    if frame.kind != Kind.PACKET:
        return Malformed(f"a {frame.kind.name} frame is no request; send HELLO or PACKET")
    try:
        return frames.packet_of(frame.body)
    except BackendError as error:
        return Malformed(str(error))
