"""Every accelerator backend: plans go to a device, and what it has found outlives its failure."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Generator, Iterable, Sequence

import numpy as np

from pascaline.backends.fpga.compiler.compilation import PACKET_WORDS, Compilation
from pascaline.backends.fpga.device import Device
from pascaline.backends.fpga.runner import Runner
from pascaline.backends.interface import Abilities, Backend, Collect, Key
from pascaline.backends.parity import with_knock_ins, without_knock_ins
from pascaline.backends.tasks import Result, Task
from pascaline.backends.values import Values
from pascaline.errors import BackendError, Unfinished, reason_of
from pascaline.plan import Plan


class AcceleratorBackend(Backend):
    """It serves one thread at a time. Several may share a device, and take turns at it."""

    def __init__(self, name: str, device: Device, packet_words: int = PACKET_WORDS) -> None:
        self.name, self.device, self._runner = name, device, Runner(device, packet_words)
        self.usage = self._runner.usage
        self.abilities = Abilities(
            noise=2e-7,
            follows_negligible=True,
            rounds_exercise=device.board.protocol > 1,
            host_solvers=False,
            window_share=0.06,
            in_flight=2,
        )
        # While `drive_all` runs, a failure is kept here for it to raise. Nothing more is run.
        self._failures: list[BaseException] | None = None

    def submit(self, plans: Sequence[Plan]) -> Collect:
        parts = [without_knock_ins(plan) for plan in plans]
        work = Compilation([part for each in parts for part in each], self.device.board)
        self._attempt(self._runner.start, work)

        def collect() -> list[Values]:
            self._attempt(self._runner.wait, work)
            values = iter(map(self._explained, work.values(self.device.timed)))
            return [
                with_knock_ins(plan, [next(values) for _ in each])
                for plan, each in zip(plans, parts, strict=True)
            ]

        return collect

    def drive_all(
        self, tasks: Iterable[tuple[Key, Task[Result]]]
    ) -> Generator[tuple[Key, Result], None, None]:
        """If the device fails, the tasks under way end with what they have before it is raised."""
        failures = self._failures = []
        began = self._host_time()
        try:
            for result in super().drive_all(itertools.takewhile(lambda _: not failures, tasks)):
                self._runner.usage.host_seconds += self._host_time() - began
                yield result
                began = self._host_time()
        finally:
            self._failures = None
            self._runner.abandon()
        if failures:
            raise failures[0]

    def _host_time(self) -> float:
        return time.process_time() - self._runner.device_seconds

    def _attempt(self, action: Callable[[Compilation], None], work: Compilation) -> None:
        try:
            if not self._failures:
                action(work)
        except (BackendError, KeyboardInterrupt) as failure:
            if self._failures is None:
                raise
            self._failures.append(failure)

    def _explained(self, values: Values) -> Values:
        if self._failures:
            why = Unfinished(f"not priced: {reason_of(self._failures[0])}")
            for row in np.flatnonzero(np.isnan(values.root)).tolist():
                values.errors.setdefault(row, why)
        return values
