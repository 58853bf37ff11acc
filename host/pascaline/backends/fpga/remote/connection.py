"""A client's end of the link to one server. No call waits for ever on a server that has gone."""

from __future__ import annotations

import contextlib
import socket
import subprocess
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator

from pascaline.arrays import Ints
from pascaline.backends.fpga.boards import Board
from pascaline.backends.fpga.device import Outgoing
from pascaline.backends.fpga.remote import frames
from pascaline.backends.fpga.remote.address import Address
from pascaline.backends.fpga.remote.frames import Frame, Kind, Malformed
from pascaline.errors import BackendError

#: Seconds of silence after which a server counts as gone. One that is working speaks twice in each.
SILENCE = 5.0
#: And before its first word over ssh, as a password may be typed, and a board is slow to start one.
START = 60.0

_READ_BYTES = 1 << 16
_EXIT_SECONDS = 1.0
_LOG_BYTES = 600


class Connection:
    #: Packets on their way: in the fabric, ready to follow, on the wire, and being sent.
    depth = 4

    def __init__(self, address: Address) -> None:
        self._address, self._reader = address, frames.Reader()
        self._frames: deque[Frame | Malformed] = deque()
        self._ssh: subprocess.Popen[bytes] | None = None
        self._greeted = self._stalled = False
        self.unanswered = 0
        self._held = contextlib.ExitStack()
        self.close = weakref.finalize(self, self._held.close)
        try:
            self._socket = self._through_ssh() if address.command else self._at_socket()
        except OSError as error:
            self.close()
            cure = f"start one with pascaline serve --socket {address.path}, as this user"
            if address.command:
                cure = "install ssh, or name it in PASCALINE_SSH"
            raise BackendError(
                f"no server is reached at {address.name} ({error}); {cure}"
            ) from None

    def greet(self) -> tuple[Board, bool]:
        """The server's accelerator, and whether its replies carry cycle counts."""
        with self._named():
            self._send(Frame(Kind.HELLO))
            return frames.size_of(self._receive(Kind.SIZE))

    def send(self, packet: Outgoing) -> None:
        with self._named():
            self._send(frames.packet_frame(packet))

    def receive(self) -> Ints:
        with self._named():
            return frames.words_of(self._receive(Kind.REPLY))

    def _at_socket(self) -> socket.socket:
        ours = self._held.enter_context(socket.socket(socket.AF_UNIX))
        ours.settimeout(SILENCE)
        ours.connect(self._address.path)
        return ours

    def _through_ssh(self) -> socket.socket:
        self._log = self._held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        ours, theirs = socket.socketpair()
        self._held.enter_context(ours).settimeout(START)
        with theirs:
            command, end = self._address.command, theirs.fileno()
            self._ssh = subprocess.Popen(command, stdin=end, stdout=end, stderr=self._log)
        self._held.callback(_stop, self._ssh)
        return ours

    def _send(self, frame: Frame) -> None:
        """A fault is left for `_receive`, which first gives the replies that came before it."""
        self.unanswered += 1
        rest = memoryview(bytes(frame))
        try:
            while rest:  # `sendall` would time the whole frame, and so fail on a slow link
                rest = rest[self._socket.send(rest) :]
        except OSError as error:
            self._stalled |= isinstance(error, TimeoutError)
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _receive(self, kind: Kind) -> bytes:
        while True:
            while not self._frames:
                self._frames += self._reader.feed(self._read())
            frame = self._frames.popleft()
            if frame is frames.STRAY and not self._greeted:
                continue
            if isinstance(frame, Malformed):
                raise BackendError(frame.reason)
            if not self._greeted:
                self._greeted = True
                self._socket.settimeout(SILENCE)
            if frame.kind == kind:
                self.unanswered -= 1
                return frame.body
            if frame.kind == Kind.ERROR:
                raise BackendError(frame.body.decode(errors="replace").removeprefix("backend: "))
            if frame.kind != Kind.BUSY:
                raise BackendError(
                    f"it sent {frame.kind.name} where {kind.name} was due; "
                    "check that it is pascaline serve"
                )

    def _read(self) -> bytes:
        try:
            if data := self._socket.recv(_READ_BYTES):
                return data
        except OSError as error:
            self._stalled |= isinstance(error, TimeoutError)
        fault = "it closed the link"
        if self._stalled:
            fault = f"it was silent for {self._socket.gettimeout():g} s"
        cure = "check the board and the link, and try again"
        if self._ssh and not self._greeted:
            cure = f"check that ssh logs in there, and can run {self._address.command[-1]!r}"
        raise BackendError(f"{fault}{self._last_words()}; {cure}")

    def _last_words(self) -> str:
        """The end of what ssh, and the server behind it, wrote to standard error."""
        if not self._ssh:
            return ""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._ssh.wait(0 if self._stalled else _EXIT_SECONDS)
        self._log.seek(max(self._log.seek(0, 2) - _LOG_BYTES, 0))
        text = " ".join(self._log.read().decode(errors="replace").split())
        return f" ({text})" if text else ""

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except BackendError as error:
            raise BackendError(f"the server at {self._address.name} failed: {error}") from None


def _stop(ssh: subprocess.Popen[bytes]) -> None:
    ssh.terminate()  # which lets it give the terminal back, if it is asking for a password
    try:
        ssh.wait(_EXIT_SECONDS)
    except subprocess.TimeoutExpired:
        ssh.kill()
        ssh.wait()
