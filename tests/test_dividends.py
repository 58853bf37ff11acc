"""Books of shares that each have their own dividend dates, against finite differences."""

import numpy as np
import pytest

import pascaline
from market_oracles import crank_nicolson
from oracles import european
from pascaline.backends.cpu import CpuBackend
from pascaline.books.samples import sample_book
from random_trades import PAIR, PUT, tolerance_of

AMERICAN = PUT | dict(exercise="american")


def shares(count):
    """Puts and calls, early and not, under each of the three dividend models."""
    book = []
    for number, trade in enumerate(sample_book("1-dividends", count, seed=2)):
        paid = [each | dict(asset=0) for each in trade["dividends"]]
        trade = AMERICAN | trade | dict(dividends=paid, right=("put", "call")[number % 2])
        if number % 5 == 2:
            trade["exercise"] = "european"
        elif number % 5 == 3:
            trade["dividend_model"] = "escrowed"
        elif number % 5 == 4:
            trade["dividends"] = [dict(asset=0, time=each["time"], fraction=0.01) for each in paid]
        book.append(trade)
    return book


@pytest.mark.parametrize(
    ("backend", "count"),
    [
        ("cpu", 10),
        ("rtl", 3),
        pytest.param("cpu", 200, marks=pytest.mark.slow),
        pytest.param("rtl", 40, marks=pytest.mark.slow),
    ],
)
def test_a_book_meets_the_tolerance(backend, count):
    book = shares(count)
    results = pascaline.price_book(book, backend=backend)
    values = [crank_nicolson(trade) for trade in book]
    errors = np.abs(results.price - values) / [tolerance_of(trade) for trade in book]
    print(f"the worst of {count} on {backend} is {errors.max():.2f} tolerances")
    assert all(result["converged"] for result in results)
    assert errors.max() <= 1


@pytest.mark.parametrize(
    ("right", "spot", "vol", "rate", "days", "amount", "dates"),
    [
        ("call", 107.846, 0.30279, 0.033415, 486, 4.71, [50, 415]),
        ("call", 105.4, 0.31, 0.023, 362, 0.26, [90, 181, 272, 361]),
        ("put", 96.6, 0.38, 0.043, 507, 0.78, [38, 129, 220, 311, 402, 493]),
        ("put", 91, 0.44, 0.023, 124, 0.74, [32, 123]),
    ],
    ids=["exercised on the date", "the day before expiry", "late", "very late"],
)
def test_kinks_beside_a_dividend(right, spot, vol, rate, days, amount, dates):
    paid = [dict(asset=0, time=date / 365, amount=amount) for date in dates]
    market = dict(spot=[spot], vol=[vol], rate=rate, dividends=paid)
    trade = AMERICAN | market | dict(right=right, maturity=days / 365)
    [result] = pascaline.price_book([trade])
    assert result["converged"] and result["steps"] <= 8192
    assert result["price"] == pytest.approx(crank_nicolson(trade), abs=tolerance_of(trade))


@pytest.mark.parametrize("spot", [103.0, 103.3, 103.6])
def test_a_dividend_today_is_a_choice_between_exercise_and_a_european(spot):
    trade = PUT | dict(spot=[spot], right="call", vol=[0.3], maturity=20 / 365)
    value = max(spot - 100, european(trade | dict(spot=[spot - 3])))
    found = pascaline.price(**trade | dict(exercise="american", dividends=[dict(time=0, amount=3)]))
    assert found.converged and found.price == pytest.approx(value, abs=1e-3)


def test_a_call_on_a_volatile_share_fits_fixed_point():
    paid = [dict(asset=0, time=0.4, amount=4.0)]
    trade = AMERICAN | dict(vol=[0.9], right="call", dividends=paid)
    found = pascaline.price(**trade, backend="rtl")
    assert found.converged and found.price == pytest.approx(crank_nicolson(trade), abs=1e-3)


def test_a_book_shares_its_trees_and_calls_no_python(monkeypatch):
    rows, submit = [], CpuBackend.submit

    def counted(self, plans):
        rows.extend(map(len, plans))
        return submit(self, plans)

    monkeypatch.setattr(CpuBackend, "submit", counted)
    monkeypatch.setattr("pascaline.backends.cpu.formula_values", pytest.fail)
    pascaline.price_book(sample_book("1-dividends", 500))
    assert np.mean(rows) > 8


@pytest.mark.parametrize("backend", ["cpu", "golden"])
def test_a_price_has_the_same_bits_in_any_batch(backend):
    paid = dict(dividends=[dict(asset=0, time=0.4, amount=4.0)])
    book = [AMERICAN | paid | dict(vol=[vol], right="call") for vol in (0.15, 0.3, 0.6)]
    book += [PAIR | paid | dict(vol=[vol, 0.2]) for vol in (0.15, 0.6)]

    def prices(trades):
        return pascaline.price_book(trades, backend=backend, steps=16).price.tolist()

    alone = [prices([trade])[0] for trade in book]
    assert prices(book) == alone
