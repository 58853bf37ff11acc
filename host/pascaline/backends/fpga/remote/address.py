"""Where a server is: `unix:PATH`, or `ssh://[USER@]HOST[:PORT]`."""

from __future__ import annotations

import os
import re
import shlex
from dataclasses import dataclass

from pascaline.errors import UsageError

#: PYNQ needs root, and the Python that only a login shell sets up.
REMOTE_COMMAND = "sudo -n -i pascaline serve --stdio"
FORMS = "ssh://[USER@]HOST[:PORT] or unix:PATH"

# No name starts with a dash, or has a character that a shell would read in ssh's ProxyCommand.
_SSH = re.compile(
    r"ssh://(?:(?P<user>\w[\w.-]*)@)?"
    r"(?:(?P<host>\w[\w.-]*)|\[(?P<ipv6>[\da-fA-F:.]+(?:%\w+)?)\])"
    r"(?::(?P<port>\d{1,5}))?/?",
    re.ASCII,
)
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Address:
    name: str
    path: str = ""  # of a Unix socket
    command: tuple[str, ...] = ()  # or else one whose input and output are the server's


def is_address(board: str) -> bool:
    return str(board).startswith(("unix:", "ssh:"))


def address_of(board: str) -> Address:
    name = str(board)
    if name.startswith("unix:") and name != "unix:" and "\0" not in name:
        return Address(name, path=os.path.abspath(os.path.expanduser(name.removeprefix("unix:"))))
    parts = _SSH.fullmatch(name)
    if not parts or not 0 < int(parts["port"] or 22) < 1 << 16:
        raise UsageError(f"board: {name!r} is no server's address; write {FORMS}")
    try:
        ssh = shlex.split(os.environ.get("PASCALINE_SSH", "")) or ["ssh"]
    except ValueError as error:
        raise UsageError(f"PASCALINE_SSH: {error}; quote it as for a shell") from error
    # ssh keeps the first value that it is given for an option, so the user's own come first.
    options = ["-T", "-o", f"ConnectTimeout={_CONNECT_SECONDS}"]
    options += ["-l", parts["user"]] if parts["user"] else []
    options += ["-p", parts["port"]] if parts["port"] else []
    remote = os.environ.get("PASCALINE_REMOTE_COMMAND") or REMOTE_COMMAND
    return Address(name, command=(*ssh, *options, "--", parts["host"] or parts["ipv6"], remote))
