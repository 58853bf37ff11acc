"""Where a server meets its clients: on standard input and output, or at a Unix socket."""

from __future__ import annotations

import contextlib
import os
import socket
import stat
import threading
from collections.abc import Callable, Iterator

from pascaline.backends.fpga.device import Device
from pascaline.backends.fpga.remote.relay import Relay
from pascaline.errors import UsageError

_READ_BYTES = 1 << 18
#: Seconds that a server which is stopping gives each client's packet to end.
_LAST_PACKET = 5.0


def serve_stdio(device: Callable[[], Device]) -> None:
    """Until the input ends. The device is opened when asked for, so the client hears of a fault."""
    link = os.dup(1)
    os.dup2(2, 1)  # what a library prints must not land inside a frame

    def write(data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(link, rest) :]

    Relay(lambda: os.read(0, _READ_BYTES), write, device).run()


@contextlib.contextmanager
def listening(path: str) -> Iterator[socket.socket]:
    """A socket that only its owner can open, and that is removed afterwards."""
    path = os.path.abspath(path)  # an empty name would make a socket that has no permissions
    with socket.socket(socket.AF_UNIX) as listener:
        mask = os.umask(0o177)
        try:
            _remove_if_dead(path)
            listener.bind(path)
        except OSError as error:
            cure = "give a short path that is not taken, in a folder that you can write to"
            raise UsageError(f"socket: {path} cannot be made ({error}); {cure}") from error
        finally:
            os.umask(mask)
        try:
            listener.listen()
            yield listener
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)


def _remove_if_dead(path: str) -> None:
    """A server that is killed leaves its socket behind."""
    if os.path.lexists(path) and stat.S_ISSOCK(os.lstat(path).st_mode):
        with socket.socket(socket.AF_UNIX) as probe:
            try:
                probe.connect(path)
            except ConnectionRefusedError:
                os.unlink(path)


def serve_clients(listener: socket.socket, device: Device) -> None:
    """Until interrupted. The device's own lock makes the clients take turns."""

    def serve(client: socket.socket) -> None:
        with client:
            Relay(lambda: client.recv(_READ_BYTES), client.sendall, lambda: device).run()
            _hang_up(client)

    clients: dict[threading.Thread, socket.socket] = {}
    try:
        while True:
            client, _ = listener.accept()
            thread = threading.Thread(target=serve, args=[client], daemon=True)
            clients = {each: end for each, end in clients.items() if each.is_alive()}
            thread.start()
            clients[thread] = client
    finally:
        # The DMA must be still before this process's buffers are freed.
        for client in clients.values():
            _hang_up(client)
        for thread in clients:
            thread.join(_LAST_PACKET)


def _hang_up(client: socket.socket) -> None:
    """Unlike closing, this wakes a thread that is reading or writing."""
    with contextlib.suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
