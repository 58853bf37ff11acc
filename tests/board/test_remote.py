"""The backend `remote`, through real server processes, with each fault of a server or a link."""

import json
import os
import shlex
import signal
import socket
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pascaline
from books import command, priced
from pascaline.backends import open_backend
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.backends.fpga.device import Bare
from pascaline.backends.fpga.remote import client, connection
from pascaline.backends.fpga.remote.address import address_of
from pascaline.backends.fpga.remote.connection import Connection
from pascaline.backends.fpga.remote.frames import Frame, Kind
from pascaline.cli import bench
from pascaline.errors import BackendError, UsageError
from servers import PATIENCE, SERVE, Client, server_process

PUT = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american")
BOOK = [
    PUT,
    PUT | dict(spot=92, right="call", exercise="european"),
    PUT | dict(exercise="european", barriers=[dict(direction="down", knock="in", level=90)]),
    PUT | dict(spot=[100, 95], correlation=0.5, payoff="min"),
    PUT | dict(spot=[100] * 4, correlation=0.1, payoff="min"),  # which no accelerator holds
]
TREE = dict(lattice="simplex", steps=12)
ODD = "kv260:engines=2,cells=9"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A busy machine must not pass for a cut link. No test finds another's connections."""
    monkeypatch.setattr(connection, "SILENCE", PATIENCE)
    monkeypatch.setattr(connection, "START", PATIENCE)
    monkeypatch.setattr(client, "_IDLE", {})


@pytest.fixture(scope="module")
def golden(tmp_path_factory):
    """The address of a server whose size is no board's default."""
    path = tmp_path_factory.mktemp("link") / "golden"
    with server_process(path, "--backend", "golden", "--board", ODD):
        yield f"unix:{path}"


@pytest.fixture
def path(tmp_path_factory):
    """Short enough for a socket."""
    return tmp_path_factory.mktemp("link") / "socket"


def records(backend, board, **options):
    results = pascaline.price_book(BOOK, backend=backend, board=board, **options)
    assert list(results.errors) == [len(BOOK) - 1]
    return [dict(record, backend=None) for record in results]


@pytest.mark.parametrize("backend", ["rtl", "pynq-sim"])
def test_the_results_are_the_servers_backends_bit_for_bit(path, backend):
    with server_process(path, "--backend", backend):
        for options in (dict(tolerance=0.02), TREE | dict(greeks=True)):
            found = records("remote", f"unix:{path}", **options)
            assert found == records(backend, "pynq-z2", **options)
            assert all(record["cycles"] > 0 for record in found[:-1])


def test_the_command_learns_the_size_from_the_server(golden, tmp_path):
    book, stats = tmp_path / "book.json", tmp_path / "stats.json"
    ran = priced(book, json.dumps(BOOK), "--backend", "remote", "--board", golden, "--stats", stats)
    assert ran.prices == priced(book, None, "--backend", "golden", "--board", ODD).prices
    assert ran.prices != priced(book, None, "--backend", "golden").prices
    assert ran.records[0]["backend"] == "remote" and "cycles" not in ran.records[0]
    assert json.loads(stats.read_text())["words_sent"] > 0


def test_several_packets_are_in_flight(golden, monkeypatch):
    waiting, receive = [], Connection.receive
    monkeypatch.setattr(Connection, "receive", lambda c: waiting.append(c.unanswered) or receive(c))
    packets = Compilation.packets
    monkeypatch.setattr(Compilation, "packets", lambda work, _: packets(work, 1))
    pascaline.price(**PUT | dict(strike=np.arange(95, 101)), **TREE, backend="remote", board=golden)
    assert waiting == [4, 4, 4, 3, 2, 1]


def test_threads_share_a_server(golden):
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: records("remote", golden, **TREE), range(3)))
    assert found == [records("golden", ODD, **TREE)] * 3


def test_the_server_outlives_garbage_and_a_killed_client(golden):
    stranger = Client.at(golden.removeprefix("unix:"))
    stranger.send(b"\0" * 100)
    assert stranger.answer().kind == Kind.ERROR
    die = (
        "import os, pascaline\n"
        "from pascaline.backends.fpga.remote.connection import Connection\n"
        "Connection.receive = lambda _: os.kill(os.getpid(), 9)\n"
        f"pascaline.price_book({BOOK}, backend='remote', board={golden!r})"
    )
    assert subprocess.run([sys.executable, "-c", die]).returncode == -signal.SIGKILL
    assert records("remote", golden, **TREE) == records("golden", ODD, **TREE)


@pytest.mark.parametrize(
    ("blow", "message"), [(signal.SIGKILL, "closed the link"), (signal.SIGSTOP, "silent for 0.2 s")]
)
def test_a_dead_server_or_a_cut_link_keeps_the_finished_trades(path, monkeypatch, blow, message):
    whole = pascaline.price_book(BOOK[:4], backend="golden", **TREE).price
    send, count = Connection.send, iter(range(1, 99))

    def sent(link, packet):
        if next(count) == 3:  # the first packet's reply has been read by now
            server.send_signal(blow)
            os.waitid(os.P_PID, server.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
            link._socket.settimeout(0.2)
        send(link, packet)

    monkeypatch.setattr(Connection, "send", sent)
    options = dict(TREE, backend="remote", board=f"unix:{path}")
    with (
        server_process(path, "--backend", "golden") as server,
        pytest.raises(BackendError, match=f"server at unix:.*{message}") as caught,
    ):
        pascaline.price_book(BOOK[:4], **options)
    kept = caught.value.results.price
    done = ~np.isnan(kept)
    assert 0 < done.sum() < len(kept) and (kept[done] == whole[done]).all()


def test_a_server_that_stops_reading_does_not_hold_up_a_long_packet(path):
    with socket.socket(socket.AF_UNIX) as deaf:
        deaf.bind(str(path))
        deaf.listen()
        link = Connection(address_of(f"unix:{path}"))
        link._socket.settimeout(0.05)
        link.send(Bare(np.zeros((1 << 20, 2), dtype=np.int64), 1, 1))
        with pytest.raises(BackendError, match="silent"):
            link.receive()


def test_the_life_of_a_socket(path):
    """It is its owner's alone, is not taken from a live server, and is from a dead one."""
    serve, board = ("--backend", "golden"), f"unix:{path}"
    with server_process(path, *serve):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        second = subprocess.run([*SERVE, "--socket", path, *serve], capture_output=True, text=True)
        assert second.returncode == 2 and "cannot be made" in second.stderr
        first = records("remote", board, **TREE)
    with server_process(path, *serve) as server:
        assert records("remote", board, **TREE) == first  # past the connection that was kept
        server.terminate()
        assert server.wait() == 0 and not path.exists()
    with pytest.raises(BackendError, match=r"no server is reached.*pascaline serve --socket"):
        open_backend("remote", board)


def test_a_file_is_never_replaced_by_a_socket(path, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    path.write_text("a book")
    assert command("serve", "--backend", "golden", "--socket", path).status == 2
    assert path.read_text() == "a book"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (b"\x89PSC\x07\0\x02\0\0\0\0\0", "version 7 of the link, and this end version 1"),
        (bytes(Frame(Kind.REPLY)), "sent REPLY where SIZE was due"),
        (bytes(Frame(Kind.BUSY)) + b"Segmentation fault", "no frame"),
    ],
)
def test_a_server_that_speaks_otherwise_is_named(path, answer, message):
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(path))
        other.listen()
        threading.Thread(target=lambda: other.accept()[0].sendall(answer)).start()
        with pytest.raises(BackendError, match=message):
            open_backend("remote", f"unix:{path}")


@pytest.fixture
def ssh(tmp_path, monkeypatch):
    """Stands in for ssh: it notes its arguments, greets as a login does, and runs the last one."""
    script = tmp_path / "my ssh"
    lines = ['printf "%s\\n" "$@" >> "$0.log"', "echo Welcome", "for last; do :; done"]
    script.write_text("\n".join(["#!/bin/sh", *lines, 'exec sh -c "$last"']))
    script.chmod(0o755)
    monkeypatch.setenv("PASCALINE_SSH", f"'{script}' -i key")
    return lambda: (tmp_path / "my ssh.log").read_text().splitlines()


def test_ssh_is_started_once_and_the_host_follows_its_options(ssh, monkeypatch):
    remote = shlex.join([*SERVE, "--stdio", "--backend", "golden"])
    monkeypatch.setenv("PASCALINE_REMOTE_COMMAND", remote)
    for _ in range(2):
        found = records("remote", "ssh://me@127.0.0.1:2222", **TREE)
        assert found == records("golden", "pynq-z2", **TREE)
    options = ["-i", "key", "-T", "-o", "ConnectTimeout=5", "-l", "me", "-p", "2222"]
    assert ssh() == [*options, "--", "127.0.0.1", remote]


@pytest.mark.parametrize(
    ("remote", "message"),
    [
        ("echo sudo: a password is required >&2", r"\(sudo: a password is required\); check that"),
        (shlex.join([*SERVE, "--stdio", "--board", "z3"]), "failed: board: 'z3' is unknown"),
    ],
)
def test_a_server_that_cannot_start_says_why(ssh, monkeypatch, remote, message):
    monkeypatch.setenv("PASCALINE_REMOTE_COMMAND", remote)
    with pytest.raises(BackendError, match=message):
        open_backend("remote", "ssh://127.0.0.1")


def test_an_address_gives_a_command(monkeypatch):
    for name in ("PASCALINE_SSH", "PASCALINE_REMOTE_COMMAND"):
        monkeypatch.delenv(name, raising=False)
    ssh, *_, dashes, host, remote = address_of("ssh://[::1]:22/").command
    assert (ssh, dashes, host, remote) == ("ssh", "--", "::1", "sudo -n -i pascaline serve --stdio")


_MISREAD = ["-oProxyCommand=x", "-l@a", "a@-b", "a;b", "$(a)", "a b", "a\n", "a:0", "a:65536", ""]


@pytest.mark.parametrize("name", [*(f"ssh://{rest}" for rest in _MISREAD), "unix:", "pynq-z2"])
def test_a_name_that_could_be_misread_is_no_address(name):
    with pytest.raises(UsageError, match="is no server's address; write ssh://"):
        address_of(name)


@pytest.mark.parametrize("backend", [None, "rtl"])
def test_an_address_is_not_priced_here_unasked(golden, backend):
    with pytest.raises(UsageError, match="use the backend remote"):
        pascaline.price_book(BOOK, backend=backend, board=golden)


def test_doctor_tests_and_times_a_server(golden, monkeypatch):
    monkeypatch.setattr(bench, "KINDS", ["1-barrier"])
    monkeypatch.setattr(bench, "_MOST_TRADES", 2)
    monkeypatch.setenv("PASCALINE_SECONDS", "1000")
    ran = command("doctor", "--backend", "remote", "--board", golden, "--bench")
    assert ran.status == 0 and f"remote    works    sized for {ODD}" in ran.out
    assert "equal golden's bit for bit" in ran.out and "remote trades/s" in ran.out
    assert ran.out.split()[-3] == "2/2"


def test_doctor_fails_a_server_that_is_wrong_or_absent(golden, monkeypatch):
    receive = Connection.receive

    def with_a_stuck_bit(link):
        reply = receive(link).copy()
        reply[:-1, 0] |= 1 << 32
        return reply

    monkeypatch.setattr(Connection, "receive", with_a_stuck_bit)
    for board, words in ((golden, "differ from the golden model's"), (f"{golden}2", "no server")):
        ran = command("doctor", "--backend", "remote", "--board", board)
        assert ran.status == 1 and "remote    FAILS" in ran.out and words in ran.out
