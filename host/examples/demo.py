"""Price example books on the CPU and on the simulated RTL, side by side."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

import pascaline
from pascaline.books.samples import sample_book
from pascaline.support.tables import text_lines

BOOK = Path(__file__).with_name("book.jsonl")
STEPS = {1: 1024, 2: 500, 3: 64}


def textbook_trees() -> bool:
    print("The same simplex trees in float64, and in fixed point on the PYNQ-Z2's RTL.\n")
    rows = [["trade", "assets", "steps", "cpu", "rtl", "difference", "error bound", "cycles"]]
    agree = True
    for trade in map(json.loads, BOOK.read_text().splitlines()):
        assets = int(np.size(trade["spot"]))
        [cpu] = pascaline.price_book([trade], lattice="simplex", steps=STEPS[assets])
        [rtl] = pascaline.price_book([trade], lattice="simplex", steps=STEPS[assets], backend="rtl")
        if "error" in cpu or "error" in rtl:
            raise SystemExit(cpu.get("error") or rtl["error"])
        gap, bound = rtl["price"] - cpu["price"], rtl["error_bound"]
        agree &= abs(gap) <= bound
        figures = f"{cpu['price']:.6f}", f"{rtl['price']:.6f}", f"{gap:+.1e}", f"{bound:.1e}"
        rows.append([trade["id"], str(assets), str(rtl["steps"]), *figures, f"{rtl['cycles']:,}"])
    print("\n".join(text_lines(rows, left=[0])))
    print("\nCycles are simulated, for each trade alone. In a batch, small trees share the chain.")
    return agree


def dated_trades() -> bool:
    print("\nListed Americans with dividends and a two-asset Bermudan, to the default tolerance.\n")
    listed = sample_book("1-listed", 100)[4::12]
    book = [trade | {"id": f"listed {trade['right']}"} for trade in listed if "dividends" in trade]
    book += [sample_book("2-bermudan-min", 1)[0] | {"id": "bermudan put on min"}]
    rows = [["trade", "days", "dates", "cpu", "rtl", "difference", "tolerance", "cycles"]]
    agree = True
    results = (pascaline.price_book(book, backend=backend) for backend in ("cpu", "rtl"))
    for trade, cpu, rtl in zip(book, *results, strict=True):
        if "error" in cpu or "error" in rtl:
            raise SystemExit(cpu.get("error") or rtl["error"])
        gap, tolerance = rtl["price"] - cpu["price"], 1e-5 * max(trade["spot"])
        agree &= abs(gap) <= 2 * tolerance  # each may be a tolerance from the true value
        dates = round(365 * trade["maturity"]), len(trade.get("dividends") or trade["exercise"])
        figures = f"{cpu['price']:.4f}", f"{rtl['price']:.4f}", f"{gap:+.1e}", f"{tolerance:.1e}"
        rows.append([trade["id"], *map(str, dates), *figures, f"{rtl['cycles']:,}"])
    print("\n".join(text_lines(rows, left=[0])))
    print("\nCycles are simulated. Each is a trade's share of its batch, over all of its trees.")
    return agree


def main() -> int:
    return 0 if all([textbook_trees(), dated_trades()]) else 1


if __name__ == "__main__":
    raise SystemExit(main())
