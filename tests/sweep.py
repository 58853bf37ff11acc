"""Holds `auto` to values from no tree, and prints the tables of docs/accuracy.md.

    python tests/sweep.py contracts|barriers|greeks [--first SEED] [--count N] [--save FILE]
    python tests/sweep.py FILE [--count N] [--only WORD]...

`--save` writes the trades with their values and prices nothing. A FILE of those is then priced
without waiting for the oracles.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import differences
import grids
import oracles
import pascaline
import simulation
from random_contracts import WORDS, assets_of, random_barrier, random_contract
from random_trades import tolerance_of

GREEKS = ("delta", "gamma", "vega", "theta", "rho")
_NOT_TERMS = ("kind", "value", "uncertainty", "source", "greek_uncertainty", *GREEKS)


def valued(trade, kind=()):
    """A case: a trade with its `kind`, its `value` and that value's `uncertainty`."""
    assets = np.size(trade["spot"])
    oracle = differences.one_asset if assets == 1 else grids.several_assets
    if "daily" in (each.get("monitoring") for each in trade.get("barriers", ())) and assets > 2:
        oracle = simulation.worst_of_knock_in
    return trade | dict(kind=list(kind)) | oracle(trade)._asdict()


def with_greeks(case):
    found = differences.greeks(terms_of(case))
    doubts = {name: each.uncertainty for name, each in found.items()}
    return (
        case | {name: each.value for name, each in found.items()} | dict(greek_uncertainty=doubts)
    )


def contracts(seeds):
    return (valued(*random_contract(seed)) for seed in seeds)


def barriers(seeds):
    for trade, kind in map(random_barrier, seeds):
        yield trade | dict(kind=kind, value=oracles.single_barrier(trade), uncertainty=1e-8)


def greeks(seeds):
    """The oracle has no Greeks of an American digital on escrowed dividends."""
    for case in contracts(seed for seed in seeds if assets_of(seed) == 1):
        if not ("cash" in case and "escrowed" in case["kind"] and case["exercise"] == "american"):
            yield with_greeks(case)


def terms_of(case):
    return {name: value for name, value in case.items() if name not in _NOT_TERMS}


@dataclass
class Outcome:
    """`errors` are in tolerances, less the uncertainty of each value."""

    cases: list
    converged: np.ndarray
    errors: np.ndarray
    refused: dict

    def wrong(self, beyond=1.0):
        """The errors, by id, of the trades that are marked converged and should not be."""
        at = np.flatnonzero(self.converged & ~(self.errors <= beyond))
        return {self.cases[each]["id"]: round(float(self.errors[each]), 2) for each in at}

    def table(self):
        heads = "Trades", "Count", "Converged", "Of those, outside the tolerance", "Largest error"
        lines = [" | ".join(heads), "--- | ---: | ---: | ---: | ---:"]
        kinds = [case.get("kind", ()) for case in self.cases]
        words = {word for kind in kinds for word in kind}
        for word in [*(w for w in WORDS if w in words), *sorted(words - set(WORDS)), "All"]:
            rows = np.array([word == "All" or word in kind for kind in kinds])
            errors = self.errors[rows & self.converged]
            counts = f"{rows.sum():,} | {self.converged[rows].mean():.1%} | {(errors > 1).sum()}"
            lines.append(f"{word.capitalize()} | {counts} | {errors.max(initial=0):.2f}")
        return "\n".join(f"| {line} |" for line in lines)


def _outcome(cases, flag, error, **settings):
    results = pascaline.price_book([terms_of(case) for case in cases], **settings)
    errors = [np.nan if "error" in r else error(c, r) for c, r in zip(cases, results, strict=True)]
    refused = {cases[at]["id"]: reason for at, reason in results.errors.items()}
    converged = np.array([bool(result.get(flag)) for result in results])
    return Outcome(cases, converged, np.array(errors), refused)


def price_error(case, result):
    gap = abs(result["price"] - case["value"]) - case["uncertainty"]
    return np.maximum(gap, 0) / tolerance_of(case)


def greeks_error(case, result):
    """That of the worst Greek, whose tolerance is 0.3% or 6e-5."""
    found, values = np.array([(np.ravel(result[name])[0], case[name]) for name in GREEKS]).T
    gaps = np.abs(found - values) - [case["greek_uncertainty"][name] for name in GREEKS]
    return (np.maximum(gaps, 0) / np.maximum(3e-3 * np.abs(values), 6e-5)).max()


def priced(cases, **settings):
    return _outcome(list(cases), "converged", price_error, **settings)


def greeks_priced(cases, **settings):
    return _outcome(list(cases), "greeks_converged", greeks_error, greeks=True, **settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", help="contracts, barriers, greeks, or a file that --save wrote")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--only", action="append", default=[], help="a word of the table")
    parser.add_argument("--greeks", action="store_true", help="of the file's trades that have them")
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--save", type=Path)
    given = parser.parse_args()
    draw = dict(contracts=contracts, barriers=barriers, greeks=greeks).get(given.cases)
    if draw:
        cases = draw(range(given.first, given.first + given.count))
    else:
        cases = map(json.loads, Path(given.cases).read_text().splitlines()[: given.count])
    cases = (case for case in cases if set(given.only) <= set(case.get("kind", ())))
    if given.save:
        with given.save.open("w") as file:
            for case in cases:
                print(json.dumps(case), file=file, flush=True)
        return
    if given.greeks or draw is greeks:
        outcome = greeks_priced((case for case in cases if "rho" in case), backend=given.backend)
    else:
        outcome = priced(cases, backend=given.backend)
    print(outcome.table(), f"\nWrong: {outcome.wrong()}", f"Refused: {outcome.refused}", sep="\n")


if __name__ == "__main__":
    main()
