"""Fill the folder `written`, with release 0.1.0 installed and no other.

cd tests && PYTHONPATH=RELEASE/bitstreams python -m release.record

RELEASE is a checkout of that release. `book.jsonl` is its example book.
"""

import hashlib
import importlib
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pascaline
from release import overlay
from release.program import TREE, TREE_FLAGS, TREES, WRITTEN, command

#: Of the modules at the top of the released package.
_DIGEST = "ea8fc73e7744e6ae"

#: Every kind of column, one of the user's own, a cell like a formula, and a trade with an error.
_TABLE = """\
id,desk,spot_1,spot_2,vol_1,vol_2,dividend_yield_1,correlation_1_2,rate,maturity,payoff,right,\
strike,weight_1,weight_2,cash,exercise,barrier_1,barrier_type_1,rebate_1
call,Zürich,100,,20%,,1%,,5%,1,vanilla,call,100,,,,european,,,
american,=A1,100,,0.2,,,,0.05,6M,,put,100,,,,american,,,
bermudan,Equity,36,,20%,,,,6%,1,,put,40,,,,0.25; 0.5; 0.75,,,
007,Exotics,95,,25%,,,,10%,1,,call,100,,,,,90,down-and-out,1.5
digital,Exotics,100,,35%,,,,6%,0.75,digital,put,80,,,10,,,,
basket,Exotics,40,42,20%,30%,,0.5,5%,0.5,basket,put,40,0.7,0.3,,american,,,
bad,Equity,100,,-0.2,,,,0.05,1,,put,100,,,,,,,
"""
#: As a German spreadsheet saves it.
_SEMICOLONS = """\
Trade ID;Händler;Spot;Vol (%);Rate (bps);Expiry;Call/Put;Strike;Style;As of
a;Müller;1.234,5;22,5;450;04.03.2027;P;1.200,0;A;04.01.2027
b;Jäger;98,25;30;500;20.12.2027;C;100;E;04.01.2027
"""

#: For each file that the command writes: the book, and the flags.
RUNS = {
    **{f"priced.{form}": ("book.csv", TREE_FLAGS) for form in ("csv", "tsv", "xlsx", "parquet")},
    **{f"priced.{form}": ("book.csv", TREE_FLAGS) for form in ("json", "jsonl")},
    "twice.csv": ("priced.csv", TREE_FLAGS),
    "golden.csv": ("book.csv", (*TREE_FLAGS, "--backend", "golden")),
    "greeks.csv": ("book.csv", ("--greeks",)),
    "greeks.parquet": ("book.csv", ("--greeks",)),
    "greeks.jsonl": ("book.jsonl", ("--greeks",)),
    "example.jsonl": ("book.jsonl", TREE_FLAGS),
    "priced-semicolons.csv": ("semicolons.csv", TREE_FLAGS),
}


def _freeze_overlay(folder):
    flow, handoff = map(importlib.import_module, ("build", "pascaline.simulation.handoff"))
    board = flow.BOARDS["pynq-z2"]
    overlay.freeze(flow, board, handoff.handoff(board), {}, folder, overlay.ARCHIVE)
    cycles = {
        name: int(np.sum(pascaline.price(**trees, backend="pynq-sim").cycles))
        for name, trees in overlay.BENCHMARKS.items()
    }
    (WRITTEN / "cycles.json").write_text(json.dumps(cycles, indent=1) + "\n")


def main():
    modules = sorted(Path(pascaline.__file__).parent.glob("*.py"))
    if hashlib.sha256(b"".join(map(Path.read_bytes, modules))).hexdigest()[:16] != _DIGEST:
        raise SystemExit("this is not release 0.1.0; install commit fe047f3")
    prices = {name: pascaline.price(**tree).price for name, tree in TREES.items()}
    (WRITTEN / "prices.json").write_text(json.dumps(prices, indent=1) + "\n")
    (WRITTEN / "book.csv").write_text(_TABLE, "utf-8")
    (WRITTEN / "semicolons.csv").write_text(_SEMICOLONS, "cp1252")
    for name, (book, flags) in RUNS.items():
        print(command("price", WRITTEN / book, *flags, "-o", WRITTEN / name).err, end="")
    frame = pascaline.price_book(pd.read_csv(WRITTEN / "book.csv"), **TREE)
    frame.to_parquet(WRITTEN / "frame.parquet")
    with tempfile.TemporaryDirectory() as folder:
        _freeze_overlay(Path(folder))


if __name__ == "__main__":
    main()
