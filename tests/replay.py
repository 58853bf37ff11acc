"""Build the native code without Python, run plans through it, and compare with the reference.

python tests/replay.py aarch64 armhf    cross-compiled, under qemu-user
python tests/replay.py address thread   under the sanitizers (address includes undefined behaviour)
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

from builders import SIERAG, one_trade
from pascaline import _native
from pascaline.arrays import take
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.reference import ReferenceBackend
from pascaline.lattices import crr, simplex
from pascaline.lattices.auto.sorting import grids
from random_plans import (
    random_line,
    random_plan,
    with_dated_rules,
    with_drops,
    with_every_option,
    with_own_steps,
)

ROOT = Path(__file__).resolve().parent.parent


def _cross(triple, qemu):
    options = ["-DCMAKE_SYSTEM_NAME=Linux", f"-DCMAKE_CXX_COMPILER={triple}-g++"]
    return options, [qemu, "-L", f"/usr/{triple}"]


def _sanitized(kinds):
    flags = f"-g -fsanitize={kinds} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
    return [f"-DCMAKE_CXX_FLAGS={flags}", "-DCMAKE_CXX_FLAGS_RELEASE=-O1"], []


BUILDS = {
    "aarch64": _cross("aarch64-linux-gnu", "qemu-aarch64"),
    "armhf": _cross("arm-linux-gnueabihf", "qemu-arm"),
    "address": _sanitized("address,undefined,float-cast-overflow"),
    "thread": _sanitized("thread"),
}


def cases():
    """Plans and their values. Those too large for the reference have this machine's."""
    for seed in range(160):
        plan = with_every_option((random_plan if seed < 100 else random_line)(seed, False), seed)
        plan = (with_dated_rules, with_drops)[seed % 2](plan, seed) if seed % 5 < 2 else plan
        plan = plan if seed % 7 else with_own_steps(plan, seed)
        yield plan, ReferenceBackend().run(plan).box.ravel()
    min_put = one_trade(**SIERAG, payoff="min", strike=40, exercise="american")
    large = [
        crr.plan(take(one_trade(exercise="american"), [0] * 12), 1024),  # threads across a book
        simplex.plan(min_put, 300),  # threads within a tree
        simplex.plan(one_trade(vol=60.0, exercise="american"), 1000),  # prices that overflow
        simplex.plan(
            one_trade(spot=[90, 100], vol=[5, 6], payoff="max", right="call"), 300
        ),  # steep
    ]
    for payoff in ("basket", "max", "binary_max", "pyramid", "madonna"):  # smoothed last levels
        ((_, grid),) = grids(
            one_trade(**SIERAG, payoff=payoff, strikes=20, strike=38), CpuBackend.abilities, 30
        )
        large.append(grid.trees(grid.scheme.series.sizes[-1:], 1e-11).plans[0])
    for assets in (1, 2, 3):  # rounded exercise
        put = one_trade(spot=[100] * assets, correlation=0.3, payoff="min", exercise="american")
        ((_, grid),) = grids(put, CpuBackend.abilities, 40)
        large.append(grid.trees(grid.scheme.series.sizes[-1:], 1e-11).plans[0])
    for plan in large:
        yield plan, CpuBackend().run(plan).box.ravel()


def check(name, plans, expected):
    options, runner = BUILDS[name]
    folder = ROOT / "build" / "replay" / name
    for arguments in (["-S", ROOT, "-B", folder, *options], ["--build", folder, "-j", "2"]):
        subprocess.run(["cmake", *arguments], check=True, stdout=subprocess.DEVNULL)
    text = "\n".join(_native.Batch(plan).record() for plan in plans)
    output = subprocess.check_output([*runner, folder / "replay"], input=text, text=True)
    prices = {}
    for kernels, *values in map(str.split, output.splitlines()):
        prices.setdefault(kernels, []).extend(map(float, values))
    assert prices, "replay printed nothing"
    here = np.concatenate([CpuBackend().run(plan).box.ravel() for plan in plans])
    for kernels, values in prices.items():
        np.testing.assert_allclose(values, np.concatenate(expected), rtol=1e-9, atol=1e-8)
        np.testing.assert_allclose(values, here, rtol=1e-12, atol=1e-11)
        gap = (np.abs(values - here) / np.maximum(np.abs(here), 1)).max()
        print(f"{name}, {kernels} kernels: {len(values)} prices, which differ by at most {gap:.0e}")


if __name__ == "__main__":
    np.seterr(all="ignore")  # as a backend does while it drives the planning
    every_plan, every_value = zip(*cases(), strict=True)
    for build in sys.argv[1:] or BUILDS:
        check(build, every_plan, every_value)
