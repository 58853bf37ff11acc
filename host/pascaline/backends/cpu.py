"""The `cpu` backend: backward induction in float64, by the C++ in host/native."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Sequence

import numpy as np

from pascaline import _native
from pascaline.backends.formulas import formula_values
from pascaline.backends.interface import Abilities, Backend, Collect
from pascaline.backends.values import Values
from pascaline.errors import UsageError
from pascaline.plan import Plan

_MB = 2**20


class CpuBackend(Backend):
    """Runs any plan. `memory` is the most that one tree may take, in bytes."""

    name = "cpu"
    abilities = Abilities(
        noise=4e-14,
        follows_negligible=True,
        rounds_exercise=True,
        host_solvers=True,
        smooths=True,
        reach=2**31 - 1,
    )

    def __init__(
        self, threads: int | None = None, memory: int | None = None, kernels: str | None = None
    ) -> None:
        self.threads = threads or _setting("PASCALINE_THREADS") or _cores()
        self.memory = memory or memory_limit()
        self._kernels = _native.KERNELS.index(kernels) if kernels else 0

    def submit(self, plans: Sequence[Plan]) -> Collect:
        values = [self._solve(plan) for plan in plans]
        return lambda: values

    def _solve(self, plan: Plan) -> Values:
        box = np.empty((len(plan), *plan.box))
        needs = _native.solve(plan, formula_values, self.threads, self.memory, self._kernels, box)
        return Values(box, {row: self._too_large(size) for row, size in needs.items()})

    def _too_large(self, size: float) -> str:
        if size <= self.memory:
            return (
                f"steps: the tree needs {size / _MB:.4g} MB, which the system does not have free; "
                "use fewer steps, or free some memory"
            )
        return (
            f"steps: the tree needs {size / _MB:.4g} MB, past the cpu backend's memory limit of "
            f"{self.memory / _MB:.4g} MB; use fewer steps, or raise PASCALINE_MEMORY_MB"
        )


def memory_limit() -> int:
    """The most bytes that the host gives one tree."""
    return _setting("PASCALINE_MEMORY_MB") * _MB or _default_memory()


def _setting(name: str) -> int:
    text = os.environ.get(name, "").strip()
    if text and not (text.isdecimal() and 0 < int(text) < 2**31):
        raise UsageError(f"{name}: {text!r} is not a whole number above zero; set one, or unset it")
    return int(text or 0)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@functools.cache
def _default_memory() -> int:
    """Half of the machine's memory, up to 4 GB, or 1 GB in a 32-bit process."""
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(installed // 2, 4096 * _MB, sys.maxsize // 2)


def open_backend(board: str) -> CpuBackend:
    """The CPU is the same whichever board is named."""
    return CpuBackend()
