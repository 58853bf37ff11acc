"""Spread a book over Dask workers, each with its own CPU or board.

The book is cut into tasks of like predicted cost. A worker gets the dearest task that is left
whenever it falls idle, so a fast worker takes more of them than a slow one.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import threading
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pascaline.arrays import take
from pascaline.backends import open_backend
from pascaline.backends.interface import Usage
from pascaline.books.chunk import Chunk
from pascaline.books.settings import Job, Piece, pieces, shared_budget, task_of
from pascaline.errors import BackendError, PascalineError, UsageError, reason_of
from pascaline.pricing import Method, Priced
from pascaline.support.extras import optional
from pascaline.trades.terms import Terms

_TASKS_A_WORKER = 8
#: Seconds to wait for the scheduler, and for a worker when there is none.
CONNECT_DEADLINE, WORKER_DEADLINE = 10, 60
_POLL = 0.5
#: A task is given up once this many workers have died on it, as Dask itself would do.
_MOST_DEATHS = 4

_ONE_AT_A_TIME = threading.Lock()


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = optional("distributed", "farm")
    # Dask logs a traceback for each lost connection. What matters of it comes back as an error.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_DEADLINE, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "start `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786"
        raise UsageError(f"scheduler: cannot reach {address} ({error}); {cure}") from None
    with client:
        yield client


def _on_this_worker(job: Job) -> Job:
    backend = job.backend or os.environ.get("PASCALINE_BACKEND", "")
    board = job.board or os.environ.get("PASCALINE_BOARD", "")
    return replace(job, backend=backend, board=board).with_defaults()


def _work(groups: list[Terms], job: Job) -> tuple[str, dict[int, Priced], str, Usage]:
    """On a worker: its address, the prices as far as it got, any failure's reason, and usage."""
    address: str = optional("distributed", "farm").get_worker().address
    job = _on_this_worker(job)
    results: dict[int, Priced] = {}
    usage = Usage()
    try:
        # A worker may have many threads, but it has one board, and cpu uses every core.
        with _ONE_AT_A_TIME:
            backend = open_backend(job.backend, job.board)
            usage = backend.usage or usage
            tasks = (task_of(terms, job, backend) for terms in groups)
            results.update(backend.drive_all(enumerate(tasks)))
    except PascalineError as error:
        return address, results, reason_of(error), usage
    return address, results, "", usage


@dataclass(eq=False)
class _Task:
    pieces: list[Piece]
    for_cpu: bool = False  # because a board has refused its trades
    deaths: int = 0  # of workers that had it

    @property
    def cost(self) -> float:
        return sum(piece.cost for piece in self.pieces)


def tasks_of(chunk: Chunk, method: Method, workers: int) -> list[_Task]:
    """Pieces in bundles of like cost, with the dearest bundle first."""
    budget = shared_budget(chunk, method, _TASKS_A_WORKER * workers)
    tasks: list[_Task] = []
    room = 0.0
    for piece in sorted(pieces(chunk, method, budget), key=lambda piece: -piece.cost):
        if piece.cost > room:
            tasks.append(_Task([]))
            room = budget
        tasks[-1].pieces.append(piece)
        room -= piece.cost
    return sorted(tasks, key=lambda task: -task.cost)


def _after_a_death(task: _Task, waiting: list[_Task]) -> Iterator[tuple[Piece, Priced]]:
    """The task goes back into `waiting`, or else its trades get errors."""
    task.deaths += 1
    if task.deaths < _MOST_DEATHS:
        waiting.insert(0, task)
        return
    reason = "not priced: several workers died on its task; check their memory and logs"
    for piece in task.pieces:
        rows = range(len(piece.terms))
        yield piece, Priced(np.zeros(len(rows)), errors=dict.fromkeys(rows, reason))


class FarmPricer:
    def __init__(self, job: Job, client: Any, notes: dict[str, None]) -> None:
        self.job, self._client, self._notes = job, client, notes
        self.usage: Usage | None = None
        self._dask = optional("distributed", "farm")
        self._is_cpu: dict[str, bool] = {}  # of every worker that has been seen
        self._failed: dict[str, str] = {}  # the workers whose backend does not work, and why
        self._news = threading.Event()  # set when a task ends

    def price(self, chunk: Chunk) -> Generator[tuple[Piece, Priced], None, None]:
        running: dict[Any, tuple[str, _Task]] = {}
        try:
            waiting = tasks_of(chunk, self.job.method, len(self._workers()))
            while waiting or running:
                workers = self._workers()
                for future, (worker, held) in list(running.items()):
                    # Dask would keep the task for that worker for ever, though others had joined.
                    if worker not in workers and not future.done():
                        del running[future]
                        future.release()
                        yield from _after_a_death(held, waiting)
                any_cpu = any(self._is_cpu[worker] for worker in workers)
                for worker in sorted(workers - {worker for worker, _ in running.values()}):
                    takes_all = self._is_cpu[worker] or not any_cpu
                    if task := next((t for t in waiting if takes_all or not t.for_cpu), None):
                        waiting.remove(task)
                        running[self._submit(task, worker)] = worker, task
                self._news.wait(_POLL)
                self._news.clear()
                for future in [future for future in running if future.done()]:
                    yield from self._collect(future, running.pop(future)[1], waiting, any_cpu)
        except PascalineError:
            raise
        except Exception as error:  # whatever Dask, or the code on a worker, raises
            cure = "check the scheduler, and that each worker has this version of Pascaline"
            raise BackendError(f"the farm failed ({error!r}); {cure}") from error
        finally:
            for future in running:
                future.release()

    def _workers(self) -> set[str]:
        deadline = time.monotonic() + WORKER_DEADLINE
        while not (present := set(self._client.nthreads())):
            if time.monotonic() > deadline:
                cure = "start one with `dask worker ADDRESS`"
                raise BackendError(f"the farm has had no worker for {WORKER_DEADLINE} s; {cure}")
            time.sleep(_POLL / 5)
        if new := list(present - self._is_cpu.keys()):
            jobs = self._client.run(_on_this_worker, self.job, workers=new, on_error="return")
            for worker in new:
                if isinstance(job := jobs.get(worker), Job):
                    self._is_cpu[worker] = job.backend == "cpu"
                else:
                    self._leave_out(worker, f"it cannot run Pascaline ({job!r})")
        if working := present - self._failed.keys():
            return working
        raise BackendError(f"no worker's backend works: {self._failed[min(present)]}")

    def _leave_out(self, worker: str, reason: str) -> None:
        self._failed[worker], self._is_cpu[worker] = reason, False
        self._notes[f"worker {worker} was left out: {reason}"] = None

    def _submit(self, task: _Task, worker: str) -> Any:
        work = functools.partial(_work, [piece.terms for piece in task.pieces], self.job)
        future = self._client.submit(work, pure=False, workers=[worker])
        future.add_done_callback(lambda _: self._news.set())
        return future

    def _collect(
        self, future: Any, task: _Task, waiting: list[_Task], any_cpu: bool
    ) -> Iterator[tuple[Piece, Priced]]:
        """A finished task's results. What has to run again goes back into `waiting`."""
        try:
            worker, results, failure, usage = future.result(timeout=CONNECT_DEADLINE)
        except (self._dask.TimeoutError, self._dask.KilledWorker):
            # Its worker died holding the results, or kept dying and coming back at one address.
            yield from _after_a_death(task, waiting)
            return
        finally:
            future.release()
        if usage.words_sent:
            self.usage = self.usage or Usage()
            self.usage.add(usage)
        if failure:
            self._leave_out(worker, failure)
            again = _Task(
                [p for at, p in enumerate(task.pieces) if at not in results], task.for_cpu
            )
        else:
            again = _Task([], for_cpu=True)
        for index, priced in results.items():
            piece = task.pieces[index]
            if priced.errors and (failure or (any_cpu and not self._is_cpu.get(worker))):
                left = np.isin(np.arange(len(piece.terms)), list(priced.errors))
                again.pieces.append(piece.part(left))
                piece, priced = piece.part(~left), take(replace(priced, errors={}), ~left)
            yield piece, priced
        if again.pieces:
            waiting.insert(0, again)
