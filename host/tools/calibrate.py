"""Measure the margins of `auto`, against values from no tree.

python host/tools/calibrate.py [--count N]

A scheme's margin should leave no price outside the tolerance. The table shows it beside half and
twice as much, with what each costs. The last line measures `monitoring.LEFT`.
"""

from __future__ import annotations

import argparse
import collections
import importlib
import itertools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import pascaline
from pascaline.books.samples import DATED_KINDS, sample_book
from pascaline.lattices.auto import monitoring, sorting
from pascaline.lattices.auto.schemes import Scheme

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
sweep = importlib.import_module("sweep")

#: No test or benchmark draws from this seed or a later one.
_FIRST_SEED = 10**6
_FACTORS = (0.5, 1.0, 2.0)
Case = dict[str, Any]


def _cases(count: int) -> Iterator[Case]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + count)
    yield from itertools.chain(sweep.contracts(seeds), sweep.barriers(seeds))
    for kind in DATED_KINDS:
        some = count if kind.startswith("1") else count // 100
        yield from map(sweep.valued, sample_book(kind, some, _FIRST_SEED))


def _with_margin(case: Case, factor: float) -> tuple[str, float, int]:
    """The scheme's name, the error in tolerances if it converged, and the steps."""
    names, chosen = ["none"], sorting._scheme

    def scaled(*arguments: Any) -> Scheme:
        scheme = chosen(*arguments)
        names.append(scheme.name)
        return scheme._replace(series=replace(scheme.series, safety=factor * scheme.series.safety))

    with mock.patch.object(sorting, "_scheme", scaled):
        (result,) = pascaline.price_book([sweep.terms_of(case)])
    error = sweep.price_error(case, result) if result.get("converged") else np.nan
    return names[-1], error, result.get("steps", 0)


def margins(count: int) -> None:
    found = collections.defaultdict(list)
    for case, factor in itertools.product(_cases(count), _FACTORS):
        name, *outcome = _with_margin(case, factor)
        found[name, factor].append(outcome)
    print("scheme     margin  trades  converged  outside  worst  median steps")
    for (name, factor), outcomes in sorted(found.items()):
        errors, steps = np.transpose(outcomes)
        share, worst = np.isfinite(errors).mean(), np.fmax.reduce(errors)
        counts = f"{len(errors):7} {share:10.1%} {(errors > 1).sum():8}"
        print(f"{name:10} {factor:6} {counts} {worst:6.2f} {np.median(steps):13.0f}")


def left_by_monitoring(count: int) -> None:
    """With so few dates, what the continuous barrier misses is far above the tree's error."""
    shares = []
    for trade in sample_book("1-daily-barrier", count, _FIRST_SEED):
        trade["barriers"] = [each | dict(monitoring="weekly") for each in trade["barriers"]]
        with mock.patch.object(monitoring, "LEFT", 0.0):
            (result,) = pascaline.price_book([trade])
        error = abs(result["price"] - sweep.valued(trade)["value"])
        shares.append(error / trade["strike"] * round(52 * trade["maturity"]) ** 1.5)
    print(f"monitoring leaves {max(shares):.4f} at most, and LEFT is {monitoring.LEFT}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=500, help="of each kind of one-asset trade")
    count = parser.parse_args().count
    warnings.simplefilter("ignore", pascaline.PascalineWarning)
    margins(count)
    left_by_monitoring(count)


if __name__ == "__main__":
    main()
