"""Run on_arm.py, `doctor` and `serve` on 32-bit ARM. The first two must catch a fault of int32.

python tests/arm/run.py            all of that
python tests/arm/run.py ARGUMENT...  pytest on ARM, with these arguments
"""

import os
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor

import machine

import pascaline
from pascaline.backends.fpga.remote import connection

SOUND, FAULTY = machine.FOLDER / "sound", machine.FOLDER / "faulty"
PYTEST = ("-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short")
CHECKS, DOCTOR = "tests/arm/on_arm.py", ("-m", "pascaline", "doctor")

#: The exercise mask, as it is and as it would be in the machine's own integer, which has 32 bits.
_FAULT = (
    "host/native/fpga/schedule.cpp",
    "pass.exercise |= first;",
    "pass.exercise |= static_cast<unsigned long>(first);",
)

#: Each run's package and arguments, and the exit status and words that it must end with.
RUNS = {
    "the seeded trades": (SOUND, (*PYTEST, CHECKS, "-k", "seeded"), 0, " passed"),
    "the other checks": (SOUND, (*PYTEST, CHECKS, "-k", "not seeded"), 0, " passed"),
    "doctor": (SOUND, DOCTOR, 0, "golden    works"),
    "the checks, with the fault": (FAULTY, (*PYTEST, CHECKS, "-xk", "seeded"), 1, "past its bound"),
    "doctor, with the fault": (FAULTY, DOCTOR, 1, "past their error bounds"),
}


def as_expected(name):
    site, arguments, status, words = RUNS[name]
    ran = machine.python(site, *arguments)
    lines = ran.stdout.splitlines()
    said = [line for line in lines if words in line]
    right = ran.returncode == status and bool(said)
    shown = said[-1][:160] if right else f"NOT AS EXPECTED\n{ran.stdout}"
    print(f"armhf, {name}: exit {ran.returncode}: {shown}", flush=True)
    return right


def serves():
    """This machine plans, and the server on ARM must give the bits that `golden` gives here."""
    book, tree = machine.ROOT / "host/examples/book.jsonl", dict(lattice="simplex", steps=8)
    serve = ["env", f"PYTHONPATH={SOUND}", str(machine.PYTHON), "-m", "pascaline", "serve"]
    # In place of ssh, a shell that ignores the host's name and starts the server here.
    ssh = ["sh", "-c", f"exec {shlex.join(serve)} --stdio --backend golden"]
    os.environ["PASCALINE_SSH"] = shlex.join(ssh)
    connection.SILENCE = connection.START = 600  # qemu is slow, and the machine may be busy
    there = pascaline.price_book(book, backend="remote", board="ssh://127.0.0.1", **tree)
    here = pascaline.price_book(book, backend="golden", **tree)
    same = int((there.price == here.price).sum())
    print(f"armhf, the server: {same} of {len(here)} prices have this machine's bits", flush=True)
    return same == len(here)


def main(arguments):
    machine.unpack_system()
    machine.write_python()
    machine.install(SOUND)
    if arguments:
        ran = machine.python(SOUND, *PYTEST, *arguments)
        print(ran.stdout)
        return ran.returncode
    machine.install(FAULTY, _FAULT)
    with ThreadPoolExecutor(2) as pool:
        served = pool.submit(serves)
        return int(not all([*pool.map(as_expected, RUNS), served.result()]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
