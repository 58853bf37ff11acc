"""Servers for the tests of the backend `remote`, and a client that speaks in frames."""

import contextlib
import socket
import subprocess
import sys
import threading
import time

from pascaline.backends.fpga.remote import frames
from pascaline.backends.fpga.remote.frames import Kind
from pascaline.backends.fpga.remote.relay import Relay

SERVE = [sys.executable, "-m", "pascaline", "serve"]
#: Seconds that a test waits for what is sure to come.
PATIENCE = 600


@contextlib.contextmanager
def server_process(path, *options):
    """`pascaline serve --socket`, once it is listening."""
    command = [*SERVE, "--socket", path, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("serving" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


class Client:
    def __init__(self, end):
        self.socket, self._reader, self._frames = end, frames.Reader(), []
        end.settimeout(PATIENCE)

    @classmethod
    def at(cls, path):
        end = socket.socket(socket.AF_UNIX)
        end.connect(str(path))
        return cls(end)

    @classmethod
    def of(cls, device):
        """With a relay of its own in this process, which ends when the socket is closed."""
        ours, theirs = socket.socketpair()
        client = cls(ours)
        client._served = Relay(lambda: theirs.recv(1 << 16), theirs.sendall, lambda: device)
        client.relay = threading.Thread(target=client._served.run, daemon=True)
        client.relay.start()
        return client

    def die(self):
        """Hang up, and wait until the relay has seen that."""
        self.socket.close()
        while not self._served._gone:
            time.sleep(0.001)

    def send(self, *pieces):
        self.socket.sendall(b"".join(map(bytes, pieces)))

    def next(self):
        while not self._frames:
            data = self.socket.recv(1 << 16)
            assert data, "the server hung up"
            self._frames += self._reader.feed(data)
        return self._frames.pop(0)

    def answer(self):
        while (frame := self.next()).kind == Kind.BUSY:
            pass
        return frame
