"""Whole books on the accelerator's trees, too large to simulate here.

The CPU works out the values, and the cycle model, which other tests hold to the RTL, the cycles.
"""

from collections import Counter

import numpy as np
import pytest

import oracles
import pascaline
from pascaline.backends import open_backend
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.fpga.boards import BOARDS
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.books.samples import sample_book
from random_trades import PAIR, tolerance_of


class Modelled(CpuBackend):
    abilities = open_backend("golden").abilities

    def __init__(self):
        super().__init__()
        self.cycles, self.refused = Counter(), Counter()

    def submit(self, plans):
        for name, board in BOARDS.items():
            work = Compilation(plans, board)
            self.cycles[name] += sum(packet.clocks for packet in work.packets())
            self.refused[name] += sum(len(values.errors) for values in work.values())
        return super().submit(plans)


def modelled(monkeypatch, book):
    backend = Modelled()
    with monkeypatch.context() as patch:
        patch.setattr("pascaline.books.run.open_backend", lambda *_: backend)
        results = pascaline.price_book(book)
    assert all(result["converged"] for result in results)
    return results.price, backend


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        ("1-american", 8000),
        ("1-barrier", 1000),
        ("2-american-min", 128),
        ("2-american-basket", 128),
        ("2-european-min", 128),
        ("3-european-basket", 32),
        ("3-american-min", 64),
    ],
)
def test_larger_boards_are_faster_a_cycle(monkeypatch, kind, count):
    _, backend = modelled(monkeypatch, sample_book(kind, count, seed=1))
    assert backend.refused["kv260"] == backend.refused["zcu104"] == 0
    assert backend.cycles["pynq-z2"] >= 2 * backend.cycles["kv260"]
    assert backend.cycles["pynq-z2"] >= 4 * backend.cycles["zcu104"]


def europeans(assets, payoff, count, correlations):
    draw, book = np.random.default_rng(assets).uniform, []
    for number in range(count):
        terms = dict(spot=draw(85, 115, assets).tolist(), vol=draw(0.15, 0.4, assets).tolist())
        terms |= dict(dividend_yield=[0.01] * assets, maturity=draw(0.25, 2), payoff=payoff)
        terms["correlation"] = np.where(np.eye(assets), 1, draw(*correlations)).tolist()
        book.append(PAIR | terms | dict(right=("call", "put")[number % 2]))
    return book


@pytest.mark.parametrize("payoff", ["min", "max"])
@pytest.mark.parametrize(
    ("assets", "count", "correlations", "oracle"),
    [(2, 400, (-0.5, 0.8), oracles.two_assets), (3, 60, (0, 0.7), oracles.extremum)],
)
def test_europeans_whose_kinks_meet(monkeypatch, assets, count, correlations, oracle, payoff):
    book = europeans(assets, payoff, count, correlations)
    prices, _ = modelled(monkeypatch, book)
    for trade, price in zip(book, prices, strict=True):
        assert price == pytest.approx(oracle(trade), abs=tolerance_of(trade)), trade


def test_a_pyramid_whose_kinks_lie_close_together(monkeypatch):
    """Against the CPU at a tenth of the tolerance, which takes the last step in closed form."""
    terms = dict(right="call", strikes=[100, 100], strike=7)
    book = [trade | terms for trade in europeans(2, "pyramid", 12, (-0.2, 0.7))]
    exact = pascaline.price_book(book, tolerance=1e-4).price
    assert np.all(np.abs(modelled(monkeypatch, book)[0] - exact) <= list(map(tolerance_of, book)))


def test_strikes_that_are_far_apart(monkeypatch):
    """One width of blur cannot suit both. The values are the CPU's, as for the pyramid."""
    book = europeans(2, "multi_strike", 10, (-0.3, 0.7))
    for trade in book:
        del trade["strike"]
        trade.update(spot=[trade["spot"][0] / 50, trade["spot"][1]], strikes=[2, 100], right="call")
    exact = pascaline.price_book(book, tolerance=1e-4).price
    assert np.all(np.abs(modelled(monkeypatch, book)[0] - exact) <= list(map(tolerance_of, book)))
