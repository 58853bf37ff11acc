"""The backend `remote` through OpenSSH itself: a server on the loopback address, with its own keys.

`make test-ssh` runs this.
"""

import getpass
import os
import shlex
import shutil
import signal
import socket
import subprocess

import numpy as np
import pytest

import pascaline
from pascaline.backends.fpga.remote import client, connection
from pascaline.backends.fpga.remote.connection import Connection
from pascaline.errors import BackendError
from servers import PATIENCE, SERVE

pytestmark = pytest.mark.slow

PUT = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american")
BOOK = [PUT, PUT | dict(right="call"), PUT | dict(spot=[100, 95], correlation=0.5, payoff="min")]


@pytest.fixture
def board(tmp_path, monkeypatch):
    sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
    assert sshd, "install openssh-server"
    if os.geteuid() == 0:  # it then needs this folder, which only its service would make
        os.makedirs("/run/sshd", exist_ok=True)
    for key in ("host", "user", "stranger"):
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / key], check=True
        )
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}")
    settings = [f"ListenAddress=127.0.0.1:{port}", f"AuthorizedKeysFile={tmp_path}/user.pub"]
    settings += ["AuthenticationMethods=publickey", "StrictModes=no", "PidFile=none", "UsePAM=yes"]
    command = [sshd, "-D", "-e", "-f", os.devnull, "-h", tmp_path / "host"]
    options = [f"UserKnownHostsFile={tmp_path}/known", "BatchMode=yes", "IdentitiesOnly=yes"]
    ssh = ["ssh", "-F", os.devnull, *(f"-o{each}" for each in options), "-i", f"{tmp_path}/user"]
    monkeypatch.setenv("PASCALINE_SSH", shlex.join([*ssh, f"-oConnectTimeout={PATIENCE}"]))
    serve = [*SERVE, "--stdio", "--backend", "pynq-sim"]
    kept = [
        f"{name}={os.environ[name]}" for name in ("PATH", "PASCALINE_CACHE") if name in os.environ
    ]
    monkeypatch.setenv("PASCALINE_REMOTE_COMMAND", shlex.join(["env", *kept, *serve]))
    monkeypatch.setattr(connection, "SILENCE", PATIENCE)
    monkeypatch.setattr(connection, "START", PATIENCE)
    monkeypatch.setattr(client, "_IDLE", {})
    command += [f"-o{each}" for each in settings]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert any("listening on 127.0.0.1" in line for line in server.stderr)
            yield f"ssh://{getpass.getuser()}@127.0.0.1:{port}"
        finally:
            client._IDLE.clear()
            server.terminate()


def test_a_book_has_the_servers_bits_and_cycles(board):
    found, local = (
        [dict(record, backend=None) for record in pascaline.price_book(BOOK, tolerance=0.01, **on)]
        for on in (dict(backend="remote", board=board), dict(backend="pynq-sim"))
    )
    assert found == local and all(record["cycles"] for record in found)


def test_a_cut_link_keeps_the_finished_trades_and_the_next_call_logs_in_again(board, monkeypatch):
    send, count = Connection.send, iter(range(1, 99))

    def sent(link, packet):
        if next(count) == 3:  # the first packet's reply has been read by now
            link._ssh.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, link._ssh.pid, os.WSTOPPED | os.WNOWAIT)
            link._socket.settimeout(0.2)
        send(link, packet)

    monkeypatch.setattr(Connection, "send", sent)
    options = dict(lattice="simplex", steps=12, backend="remote", board=board)
    with pytest.raises(BackendError, match="silent") as caught:
        pascaline.price_book(BOOK, **options)
    kept, whole = caught.value.results.price, pascaline.price_book(BOOK, **options).price
    done = ~np.isnan(kept)
    assert 0 < done.sum() < len(kept) and (kept[done] == whole[done]).all()


def test_a_key_that_is_refused_is_named(board, tmp_path):
    shutil.copy(tmp_path / "stranger.pub", tmp_path / "user.pub")
    with pytest.raises(BackendError, match=r"Permission denied.*check that ssh logs in"):
        pascaline.price_book(BOOK, backend="remote", board=board)
