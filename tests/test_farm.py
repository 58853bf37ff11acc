"""A book on a Dask cluster on loopback, whose workers are processes that choose their backends."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import numpy as np
import pytest

import pascaline
from books import priced
from pascaline.backends.fpga.remote import connection
from pascaline.books import farm
from pascaline.books.reading import Reading
from pascaline.books.records import record_chunks
from pascaline.pricing import Method
from servers import PATIENCE, server_process

PUT = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american")
TREE = dict(lattice="simplex", steps=12)
BOARD_BACKEND = "pynq-sim"


def book(count):
    pair = dict(PUT, spot=[100, 95], correlation=0.5, payoff="min")
    return [dict(pair if i % 5 == 0 else PUT, id=f"t{i}", strike=90 + i / 4) for i in range(count)]


class Cluster:
    def __init__(self, client, folder):
        self.client, self.folder, self.processes = client, folder, {}

    def start(self, **backends):
        """One worker for each name, started as a user would. A board may follow its backend."""
        for name, backend in backends.items():
            command = [sys.executable, "-m", "dask", "worker", self.client.scheduler.address]
            command += ["--name", name, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command += ["--local-directory", self.folder]
            backend, _, board = backend.partition(" ")
            environment = os.environ | dict(PASCALINE_BACKEND=backend, PASCALINE_BOARD=board)
            self.processes[name] = subprocess.Popen(command, env=environment)
        living = [process for process in self.processes.values() if process.poll() is None]
        self.client.wait_for_workers(len(living), timeout=120)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "pascaline.books.settings._LEAST_COST", 0
    )  # so that a small book makes many tasks
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        cluster = Cluster(client, tmp_path)
        yield cluster
        for process in cluster.processes.values():
            process.kill()
            process.wait()


def test_a_worker_killed_in_mid_task_loses_no_trade_and_repeats_none(cluster, tmp_path):
    cluster.start(board=BOARD_BACKEND, steady="cpu", doomed="cpu")

    def stage(folder, dask_worker):
        """Make the race come out one way, however fast each worker is.

        The doomed worker finishes one task and hangs in the next. The others hold back until
        then, and the steady one also until the board has priced something.
        """
        from pascaline.books import farm

        real, name, tasks = farm.task_of, dask_worker.name, set()
        awaited = dict(doomed=[], board=["stalled"], steady=["stalled", "board priced"])[name]

        def task_of(terms, *rest):
            tasks.add(dask_worker.get_current_task())
            if name == "doomed" and len(tasks) > 1:
                (folder / "stalled").touch()
                time.sleep(600)
            deadline = time.monotonic() + 300
            while not all((folder / mark).exists() for mark in awaited):
                assert time.monotonic() < deadline
                time.sleep(0.02)
            priced = yield from real(terms, *rest)
            if len(priced.errors) < len(terms):
                (folder / f"{name} priced").touch()
            return priced

        farm.task_of = task_of

    cluster.client.run(stage, tmp_path)
    marker = tmp_path / "stalled"
    over = threading.Event()

    def kill():
        while not marker.exists() and not over.wait(0.02):
            pass
        cluster.processes["doomed"].kill()

    killer = threading.Thread(target=kill)
    killer.start()
    trades = book(96)
    too_wide_for_a_board = [1, 33, 65]
    for row in too_wide_for_a_board:
        trades[row].update(spot=[100] * 4, correlation=0.1, payoff="min")
    try:
        results = pascaline.price_book(trades, client=cluster.client, **TREE)
    finally:
        over.set()
        killer.join()

    assert marker.exists() and cluster.processes["doomed"].wait(10) == -9
    assert [result["id"] for result in results] == [trade["id"] for trade in trades]
    assert {result["backend"] for result in results} == {"cpu", BOARD_BACKEND}
    alone = {"cpu": pascaline.price_book(trades, **TREE).price}
    alone[BOARD_BACKEND] = pascaline.price_book(trades, backend=BOARD_BACKEND, **TREE).price
    assert np.isnan(alone[BOARD_BACKEND][too_wide_for_a_board]).all()
    assert results.price.tolist() == [alone[r["backend"]][i] for i, r in enumerate(results)]


@pytest.mark.parametrize("most_deaths", [1, 2])
def test_a_farm_whose_workers_all_die_and_are_replaced(cluster, monkeypatch, most_deaths):
    monkeypatch.setattr(farm, "_MOST_DEATHS", most_deaths)
    monkeypatch.setattr(farm, "WORKER_DEADLINE", PATIENCE)
    cluster.start(first="cpu")

    def doom():
        from pascaline.books import farm

        farm.task_of = lambda *_: os._exit(9)

    cluster.client.run(doom)
    trades = book(20)
    with ThreadPoolExecutor(1) as pool:
        priced = pool.submit(pascaline.price_book, trades, client=cluster.client, **TREE)
        assert cluster.processes["first"].wait(PATIENCE) == 9
        cluster.start(second="cpu")
        results = priced.result(PATIENCE)
    assert bool(results.errors) == (most_deaths == 1) and len(results.errors) < len(trades)
    assert all("workers died on its task" in why for why in results.errors.values())
    done = ~np.isnan(results.price)
    assert (results.price[done] == pascaline.price_book(trades, **TREE).price[done]).all()


def test_workers_on_this_machine_each_drive_a_board(cluster, tmp_path_factory):
    """The two boards differ in size, so a price's last bits say which one it came from."""
    folder, sizes = tmp_path_factory.mktemp("link"), dict(a="pynq-z2", b="pynq-z2:cells=9")
    trades = [dict(PUT, strike=strike) for strike in range(90, 110)]
    options = dict(TREE, client=cluster.client)
    on = [
        pascaline.price_book(trades, backend="golden", board=s, **TREE).price
        for s in sizes.values()
    ]
    with (
        server_process(folder / "a", "--backend", "golden", "--board", sizes["a"]) as first,
        server_process(folder / "b", "--backend", "golden", "--board", sizes["b"]),
    ):
        cluster.start(**{name: f"remote unix:{folder / name}" for name in sizes})
        cluster.client.run(setattr, connection, "SILENCE", PATIENCE)
        found = pascaline.price_book(trades, **options).price == np.array(on)
        assert (found.sum(axis=0) == 1).all() and found.any(axis=1).all()
        first.kill()
        first.wait()
        with pytest.warns(pascaline.PascalineWarning, match="left out: no server is reached"):
            assert (pascaline.price_book(trades, **options).price == on[1]).all()


def test_the_command_and_arrays_with_a_broken_worker_left_out(cluster, tmp_path):
    cluster.start(good="cpu", broken="abacus")
    trades = [*book(40), dict(PUT, vol=-1)]
    path, address = tmp_path / "book.json", cluster.client.scheduler.address
    ran = priced(path, json.dumps(trades), "--scheduler", address)
    assert (ran.status, ran.records) == (1, priced(path).records)
    assert "was left out: backend: 'abacus' is unknown" in ran.err

    arrays = dict(PUT, spot=np.linspace(80, 120, 30), strike=None, payoff=lambda s: s[..., 0])
    result = pascaline.price(**arrays, client=cluster.client, backend="cpu", **TREE)
    assert result.price == pytest.approx(arrays["spot"])

    cluster.processes["good"].kill()
    while len(cluster.client.nthreads()) > 1:  # or Dask may spend 30 s trying to reach it
        time.sleep(0.01)
    with (
        pytest.raises(pascaline.BackendError, match="no worker's backend works"),
        pytest.warns(pascaline.PascalineWarning, match="left out"),
    ):
        pascaline.price_book(trades, client=cluster.client, **TREE)


def test_a_board_that_dies_is_left_out_and_its_prices_are_kept(cluster):
    cluster.start(dying="golden")

    def die_after(packets):
        from pascaline.backends.fpga.golden.interpreter import GoldenDevice

        exchange, left = GoldenDevice.exchange, iter(range(packets))

        def mortal(self, packet):
            if next(left, None) is None:
                raise pascaline.BackendError("the accelerator gave no reply")
            return exchange(self, packet)

        GoldenDevice.exchange = mortal

    trades = [dict(PUT, strike=strike, exercise="european") for strike in range(90, 96)]
    options = dict(tolerance=0.05, client=cluster.client)
    whole = pascaline.price_book(trades, **options).price
    cluster.client.run(die_after, 2)
    with (
        pytest.raises(pascaline.BackendError, match=r"no worker's backend works.*reply") as caught,
        pytest.warns(pascaline.PascalineWarning, match="left out: the accelerator gave no reply"),
    ):
        pascaline.price_book(trades, **options)
    kept = caught.value.results.price
    done = ~np.isnan(kept)
    assert 0 < done.sum() < len(trades) and (kept[done] == whole[done]).all()

    cluster.start(sound="golden")
    with pytest.warns(pascaline.PascalineWarning, match="left out"):
        assert (pascaline.price_book(trades, **options).price == whole).all()


def test_a_farm_with_no_worker_gives_up(cluster, monkeypatch):
    monkeypatch.setattr(farm, "WORKER_DEADLINE", 0)
    with pytest.raises(pascaline.BackendError, match="dask worker"):
        pascaline.price_book([PUT], client=cluster.client)


def test_a_scheduler_that_has_gone_is_a_bad_call(tmp_path, monkeypatch):
    monkeypatch.setattr(farm, "CONNECT_DEADLINE", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        ran = priced(tmp_path / "book.json", json.dumps(PUT), "--scheduler", address)
    assert ran.status == 2 and f"cannot reach {address}" in ran.err


def test_tasks_are_balanced_by_predicted_cost():
    (chunk,) = record_chunks(enumerate(book(2000)), "trade", Reading())
    tasks = farm.tasks_of(chunk, Method("simplex", 400), workers=3)
    rows = [np.concatenate([piece.terms.rows for piece in task.pieces]) for task in tasks]
    assert sorted(np.concatenate(rows)) == list(range(2000))
    # A two-asset tree has about a hundred times the nodes, so it is the pairs that must be spread.
    pairs = [np.count_nonzero(some % 5 == 0) for some in rows]
    assert len(tasks) >= 24 and max(pairs) <= 400 / 20
