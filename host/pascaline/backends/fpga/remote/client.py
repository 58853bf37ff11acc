"""A server's accelerator, as a device on this machine."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from pascaline.backends.fpga.device import Link
from pascaline.backends.fpga.remote.address import Address
from pascaline.backends.fpga.remote.connection import Connection
from pascaline.errors import BackendError

#: Connections are kept between calls, as a board takes seconds to start a server. One that is in
#: use is not here, so each thread has its own.
_IDLE: dict[Address, list[Connection]] = {}
os.register_at_fork(after_in_child=_IDLE.clear)


class RemoteDevice:
    def __init__(self, address: Address) -> None:
        self._address = address
        while True:
            kept = self._kept()
            try:
                with self._using(kept) as connection:
                    self.board, self.timed = connection.greet()
                return
            except BackendError:
                if not kept:  # one that has lain idle may only have been cut since
                    raise

    def link(self) -> contextlib.AbstractContextManager[Link]:
        return self._using(self._kept())

    def _kept(self) -> Connection | None:
        with contextlib.suppress(IndexError):
            return _IDLE.get(self._address, []).pop()
        return None

    @contextlib.contextmanager
    def _using(self, kept: Connection | None) -> Iterator[Connection]:
        """Closing a connection is what tells the server to drop its packets."""
        connection = kept or Connection(self._address)
        try:
            yield connection
        except BaseException:
            connection.close()
            raise
        if connection.unanswered:
            connection.close()
        else:
            _IDLE.setdefault(self._address, []).append(connection)
