"""Trades whose lists of dates differ in length share a batch, and keep their own prices."""

import json

import numpy as np
import pandas as pd
import pytest

import pascaline
from pascaline.books.chunk import of_like_calendars
from pascaline.books.frames import frame_chunks
from pascaline.books.reading import Reading
from pascaline.books.records import record_chunks
from pascaline.trades.checks import checked

PUT = dict(spot=100, vol=0.25, rate=0.04, maturity=1, right="put", strike=100)
PAIR = dict(PUT, spot=[100, 95], correlation=0.3, payoff="min")
DOWN = dict(direction="down", knock="out", level=80)


def paid(*times, **more):
    return [dict(time=time, amount=1 + time, **more) for time in times]


def groups_of(records):
    (chunk,) = record_chunks(enumerate(records), "trade", Reading())
    assert not chunk.errors
    return chunk.groups


BOOKS = {
    "dividends": [
        dict(PUT, exercise="american", dividends=paid(*times))
        for times in ([0.5], [0.7, 0.2, 0.45], [0.1, 0.9])
    ],
    "dividends on two assets": [
        dict(PAIR, dividends=paid(0.3, asset=0) + paid(0.4, 0.8, asset=1)),
        dict(PAIR, dividends=paid(0.2, asset=1) + paid(0.3, 0.6, asset=0)),
    ],
    "exercise": [dict(PUT, exercise=times) for times in ([0.5], [0.75, 0.25, 0.5], [0.3, 1])],
    "monitoring": [
        dict(PUT, barriers=[dict(DOWN, monitoring=times)]) for times in ([0.6, 0.3], [0.5])
    ],
}


@pytest.mark.parametrize("name", BOOKS)
def test_they_share_a_group_and_each_has_the_price_that_it_has_alone(name):
    book = BOOKS[name]
    texts = pd.DataFrame(book).map(lambda cell: json.dumps(cell) if type(cell) is list else cell)
    assert len(groups_of(book)) == len(next(frame_chunks(texts, Reading())).groups) == 1
    alone = [pascaline.price(**trade).price for trade in book]
    assert pascaline.price_book(book).price == pytest.approx(alone, abs=1e-9)
    assert pascaline.price_book(texts)["price"].tolist() == pytest.approx(alone, abs=1e-9)


def test_padding_pays_nothing_and_repeats_the_latest_time():
    trades = checked(*groups_of(BOOKS["dividends"]))
    amounts = np.transpose([each.amount for each in trades.dividends])
    assert amounts.tolist() == [[1.5, 0, 0], [1.7, 1.2, 1.45], [1.1, 1.9, 0]]
    times = checked(*groups_of(BOOKS["exercise"])).exercise_times
    assert times.tolist() == [[0.5, 0.5, 0.5], [0.25, 0.5, 0.75], [0.3, 1, 1]]


def test_an_error_names_the_entry_as_the_user_counted_it():
    first, second = BOOKS["dividends on two assets"]
    negative = dict(PAIR, dividends=[*paid(0.2, 0.3, asset=1), dict(asset=0, time=0.5, amount=-1)])
    wordy = dict(PAIR, dividends=[*paid(0.2, asset=1), dict(asset=0, time="soon", amount=1)])
    empty = dict(PAIR, dividends=[*paid(0.2, asset=1), dict(asset=0, time=0.4)])
    errors = pascaline.price_book([first, negative, second, wordy, empty], steps=16).errors
    assert sorted(errors) == [1, 3, 4]
    assert "dividends[2].amount: -1 is negative" in errors[1]
    assert "dividends[1].time: 'soon' is not a time" in errors[3]
    assert "dividends[1].amount: it is missing" in errors[4]


def test_one_long_list_pads_no_others():
    many = np.linspace(0.0001, 1, 10_000).tolist()
    for field, short, long in (
        ("exercise", [0.5, 1], many),
        ("dividends", paid(0.5), paid(*many)),
        ("barriers", [dict(DOWN, monitoring=[0.5])], [dict(DOWN, monitoring=many)]),
    ):
        book = [PUT | {field: short}] * 500 + [PUT | {field: long}]
        assert sorted(map(len, groups_of(book))) == [1, 500]
    daily = dict(PUT, barriers=[dict(DOWN, monitoring="daily")])
    (group,) = groups_of([dict(daily, maturity=39), *[dict(daily, maturity=0.1)] * 500])
    assert [part.rows.tolist() for part in of_like_calendars(group)] == [list(range(1, 501)), [0]]


def test_a_named_lattice_refuses_only_the_rows_that_are_paid():
    book = [dict(PUT, dividends=[dict(time=0.5, amount=amount)]) for amount in (0, 1)]
    results = pascaline.price_book(book, lattice="crr", steps=20)
    assert results[0]["price"] == pascaline.price(**PUT, lattice="crr", steps=20).price
    assert "crr has no cash or proportional dividends" in results[1]["error"]
