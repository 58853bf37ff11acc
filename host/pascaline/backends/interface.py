"""What every backend is: something that runs plans, and says what it is able to do."""

from __future__ import annotations

import abc
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from pascaline.backends.tasks import Result, Task
from pascaline.backends.values import Values
from pascaline.errors import refuse_all
from pascaline.plan import Plan

Key = TypeVar("Key")
#: Waits for the plans of one `submit`, and gives their values in the same order.
Collect = Callable[[], list[Values]]


@dataclass(frozen=True)
class Abilities:
    """What a lattice must know of a backend to make good plans for it."""

    noise: float  # the rounding of one tree's value, as a share of the trade's size
    follows_negligible: bool  # it cuts its window to a plan's `negligible`, and so adds that error
    rounds_exercise: bool  # it takes a `rounding`, at least for binomial steps
    host_solvers: bool  # the lattices that make no plan may run in its name
    smooths: bool = False  # it runs every action itself, so that no level need go to the host
    window_share: float = 0.02  # of the tolerance, that the nodes left out may cost
    reach: int = 2  # the longest offset that a stencil may have
    in_flight: int = 1  # submissions that it takes to keep it busy


@dataclass
class Usage:
    """What an accelerator, and the host on its behalf, have done so far."""

    cycles: int = 0  # by its own count, or by the cycle model if it keeps none
    words_sent: int = 0
    host_seconds: float = 0.0  # of CPU time in `drive_all`, less what the device or its model takes

    def uncounted(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Do work within `drive_all` that is no part of pricing, such as checking the trades."""
        began = time.process_time()
        try:
            return work(*arguments)
        finally:
            self.host_seconds -= time.process_time() - began

    def add(self, other: Usage, sign: int = 1) -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + sign * value)


class Backend(abc.ABC):
    name: str
    abilities: Abilities
    usage: Usage | None = None

    @abc.abstractmethod
    def submit(self, plans: Sequence[Plan]) -> Collect:
        """Start on the plans. Submissions are collected in the order in which they were made.

        A row past one of the backend's limits gets an error in its `Values`, and the rest are run.
        """

    def run(self, plan: Plan) -> Values:
        return self.submit([plan])()[0]

    def drive(self, task: Task[Result]) -> Result:
        """Run a task to its end."""
        answer: Any = None
        # A trade that overflows gets NaN, and from that an error.
        with np.errstate(all="ignore"):
            while True:
                try:
                    plans = task.send(answer)
                except StopIteration as stop:
                    return stop.value
                answer = self.submit(plans)()

    def drive_all(
        self, tasks: Iterable[tuple[Key, Task[Result]]]
    ) -> Generator[tuple[Key, Result], None, None]:
        """Run tasks, as many at a time as keep the backend busy, and give each as it ends."""
        waiting = iter(tasks)
        flying: deque[tuple[Key, Task[Result], Collect]] = deque()
        while True:
            answer: Any = None
            if len(flying) < self.abilities.in_flight and (fresh := next(waiting, None)):
                key, task = fresh
            elif flying:
                key, task, collect = flying.popleft()
                answer = collect()
            else:
                return
            try:
                with np.errstate(all="ignore"):
                    flying.append((key, task, self.submit(task.send(answer))))
            except StopIteration as stop:
                yield key, stop.value

    def require_host_solvers(self, count: int, field: str, what: str) -> None:
        """Refuse work that makes no plan, which only the CPU can do."""
        if not self.abilities.host_solvers:
            reason = f"{what} is not a constant stencil, so {self.name} cannot run it"
            refuse_all(count, field, f"{reason}; use the backend cpu")
