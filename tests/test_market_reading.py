"""Curves, futures, calendars and day counts from every kind of input, and their errors."""

import csv
import datetime
import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import QuantLib as ql

import pascaline
from books import command
from pascaline.books.day_counts import day_count_named, years_between

RATES = dict(times=[0.25, 0.5, 2], values=[0.02, 0.035, 0.06])
VOLS = dict(times=[0.25, 0.5, 2], values=[0.3, 0.25, 0.22])
PUT = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american")
PAIR = PUT | dict(spot=[100, 95], correlation=0.4, payoff="min", exercise="european")
DOWN = dict(direction="down", knock="out", level=90)
#: Each trade in JSON's form, and in flat columns with named curves.
FORMS = [
    (PUT | dict(rate=RATES, vol=[VOLS]), PUT | dict(rate="USD", vol="Acme vol")),
    (
        PAIR | dict(vol=[0.2, VOLS], dividend_yield=[RATES, 0]),
        PAIR
        | dict(
            spot=None,
            vol=None,
            spot_1=100,
            spot_2=95,
            vol_1=0.2,
            vol_2="acme VOL",
            dividend_yield_1="USD",
        ),
    ),
    (PUT | dict(futures=True), PUT | dict(futures="yes")),
    (
        PAIR | dict(futures=[False, True]),
        PAIR | dict(spot=None, spot_1=100, spot_2=95, futures_2="TRUE"),
    ),
    (PUT | dict(exercise_start=0.5), PUT | dict(exercise_start="6M")),
    (
        PUT | dict(dividends=[dict(time=0.4, fraction=0.03)]),
        PUT | dict(dividend_time=0.4, dividend_amount=0, dividend_fraction="3%"),
    ),
    (
        PUT | dict(dividends=[dict(time=0.4, amount=3)], dividend_model="escrowed"),
        PUT
        | dict(
            dividend_time=0.4, dividend_amount=3, dividend_fraction=0, dividend_model="Escrowed"
        ),
    ),
    (
        PUT | dict(barriers=[DOWN | dict(monitoring=[month / 12 for month in range(1, 13)])]),
        PUT | dict(barrier=90, barrier_type="DO", monitoring="Monthly"),
    ),
    (
        PUT | dict(barriers=[DOWN | dict(monitoring=[0.25, 0.5])]),
        PUT | dict(barrier=90, barrier_type="DO", monitoring="3M; 6M"),
    ),
    (
        PUT | dict(barriers=[DOWN | dict(start=0.25, end=0.75)]),
        PUT | dict(barrier=90, barrier_type="DO", barrier_start=0.25, barrier_end="9M"),
    ),
]
NESTED, FLAT = map(list, zip(*FORMS, strict=True))
WIDE = [["Tenor", "USD (%)", "Acme vol"], ["3M", 2, 0.3], ["6M", 3.5, "25%"], ["2Y", 6, 0.22]]
LONG = [["curve", "time", "value"]] + [
    [name, *point]
    for name, curve in (("USD", RATES), ("Acme vol", VOLS))
    for point in zip(*curve.values(), strict=True)
]
CURVES = {"USD": RATES, "Acme vol": VOLS}
QUICK = dict(steps=32)


def prices(book, **settings):
    results = pascaline.price_book(book, **QUICK | settings)
    if isinstance(results, pd.DataFrame):
        return results["price"].tolist()
    assert not results.errors
    return results.price.tolist()


@pytest.fixture(scope="module")
def expected():
    found = prices(NESTED)
    plain = prices([PUT, PAIR, PUT | dict(barriers=[DOWN])])
    assert len({*np.round(found + plain, 5)}) == len(found + plain), "a term was ignored"
    return pytest.approx(found, abs=1e-10)


def table_of(trades):
    names = list(dict.fromkeys(name for trade in trades for name in trade))
    text = lambda cell: json.dumps(cell) if isinstance(cell, dict | list) else cell  # noqa: E731
    return [names, *([text(trade.get(name)) for name in names] for trade in trades)]


def saved(rows, path, separator=","):
    if path.suffix == ".csv":
        with path.open("w", newline="") as stream:
            csv.writer(stream, delimiter=separator).writerows(rows)
    elif path.suffix == ".xlsx":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path)
    else:
        cells = [[None if cell is None else str(cell) for cell in row] for row in rows[1:]]
        pd.DataFrame(cells, columns=rows[0]).to_parquet(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_tables_with_curves_in_their_cells_or_in_a_file(tmp_path, suffix, expected):
    assert prices(saved(table_of(NESTED), tmp_path / f"nested{suffix}")) == expected
    book = saved(table_of(FLAT), tmp_path / f"flat{suffix}")
    for rows in (WIDE, LONG):
        assert prices(book, curves=saved(rows, tmp_path / f"curves{suffix}")) == expected


def test_keywords_and_frames(expected):
    alone = [np.ravel(pascaline.price(**trade, **QUICK).price)[0] for trade in NESTED]
    assert alone == expected
    assert prices(pd.DataFrame(NESTED)) == expected
    by_tenor = pd.DataFrame(
        {name: curve["values"] for name, curve in CURVES.items()}, ["3M", "6M", "2Y"]
    )
    assert prices(pd.DataFrame(FLAT), curves=by_tenor) == expected


def test_the_command_reads_curves_and_its_output_is_a_book_again(tmp_path, expected):
    book = saved(table_of(FLAT), tmp_path / "book.csv")
    (tmp_path / "rates.json").write_text(json.dumps({"USD": RATES}))
    (tmp_path / "vols.jsonl").write_text(json.dumps({"name": "Acme vol"} | VOLS))
    curves = "--curves", tmp_path / "rates.json", "--curves", tmp_path / "vols.jsonl"
    for suffix in ("csv", "xlsx", "parquet"):
        output = tmp_path / f"out.{suffix}"
        assert command("price", book, *curves, "--steps", 32, "-o", output).status == 0
        assert (
            command("price", output, *curves, "--steps", 32, "--format", "jsonl").prices == expected
        )


def test_parquet_holds_a_curve_as_a_struct(tmp_path):
    trades = [PUT | dict(rate=RATES, vol=[VOLS]), PUT | dict(rate=VOLS, vol=[VOLS])]
    pd.DataFrame(trades).to_parquet(tmp_path / "book.parquet")
    assert prices(tmp_path / "book.parquet") == prices(trades)


def test_a_named_curve_as_a_default_and_under_a_heading_in_percent():
    (wanted,) = prices([PUT | dict(rate=RATES)])
    without = {name: value for name, value in PUT.items() if name != "rate"}
    in_percent = dict(times=RATES["times"], values=[2, 3.5, 6])
    book = [without, without | {"rate (%)": "USD"}, without | {"rate (%)": in_percent}]
    assert prices(book, curves=CURVES, defaults={"rate": "USD"}) == pytest.approx(
        [wanted] * 3, abs=1e-12
    )


def test_a_semicolon_file_of_curves_has_its_own_decimal_mark(tmp_path):
    rows = [["Years", "USD", "Source"], ["0,25", "0,02", "cash"], ["0,5", "0,035"], ["2", "0,06"]]
    curves = saved(rows, tmp_path / "curves.csv", ";")
    assert prices([PUT | dict(rate="USD", vol="0.2")], curves=curves) == prices(
        [PUT | dict(rate=RATES)]
    )


def test_a_curves_dates_count_from_each_trades_own_today():
    curves = {"USD": dict(dates=["2027-07-01", datetime.date(2029, 1, 1)], rates=["2%", 0.06])}
    book = [
        PUT | dict(rate="USD", valuation_date="2027-01-01"),
        PUT | dict(rate="USD", valuation_date="2027-04-01", day_count="30/360"),
    ]
    times = [181 / 365, 731 / 365], [0.25, 1.75]
    in_years = [PUT | dict(rate=dict(times=each, values=[0.02, 0.06])) for each in times]
    assert prices(book, curves=curves) == pytest.approx(prices(in_years), abs=1e-12)


def test_curves_broadcast_over_trades():
    values = np.array(RATES["values"]) + np.array([[0.0], [0.01]])
    found = pascaline.price(
        **PUT | dict(rate=RATES | dict(values=values), strike=[[95], [105]]), **QUICK
    )
    book = [
        PUT | dict(rate=RATES | dict(values=list(v)), strike=k) for k in (95, 105) for v in values
    ]
    assert found.price.ravel() == pytest.approx(prices(book), abs=1e-12)


IN_QUANTLIB = {
    "act/365": ql.Actual365Fixed(),
    "Actual/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}


@pytest.mark.parametrize("name", IN_QUANTLIB)
def test_day_counts_are_quantlibs(name):
    firsts = [
        datetime.datetime(year, month, 1) for year in (2027, 2028, 2030) for month in (1, 2, 3, 5)
    ]
    days = [first + datetime.timedelta(shift) for first in firsts for shift in (-2, -1, 0, 14)]
    for start, end in itertools.combinations(days, 2):
        wanted = IN_QUANTLIB[name].yearFraction(
            *(ql.Date(d.day, d.month, d.year) for d in (start, end))
        )
        assert years_between(start, end, day_count_named(name)) == pytest.approx(wanted, abs=1e-14)


def test_a_day_count_reaches_every_date_of_a_trade():
    def trade(first, second, last):
        terms = dict(exercise_start=first, dividends=[dict(time=second, amount=2)], maturity=last)
        return PUT | terms | dict(barriers=[DOWN | dict(monitoring=[first, last])])

    (wanted,) = prices([trade(90 / 360, 181 / 360, 365 / 360)])
    dated = trade("2027-04-01", "2027-07-01", "2028-01-01") | dict(valuation_date="2027-01-01")
    assert prices([dated | dict(day_count="act/360")]) == [wanted]
    assert prices([dated], defaults=dict(day_count="act/360")) == [wanted]
    assert pascaline.price(**dated, day_count="act/360", **QUICK).price == wanted


@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
def test_a_day_count_reaches_a_symbols_expiry():
    listed = dict(symbol="XYZ   280101P00100000", spot=100, vol=0.2, rate=0.05, exercise="american")
    found = prices([listed | dict(day_count="act/360")], valuation_date="2027-01-01")
    assert found == prices([PUT | dict(maturity=365 / 360)])


def curve(times, values, **more):
    return dict(times=times, values=values, **more)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            dict(vol=curve([0.5, 1], [0.3, 0.2])),
            "vol: the total variance falls from 0.045 at time 0.5 to 0.04 at time 1,",
        ),
        (dict(vol=[curve([1, 2], [0.2, -0.3])]), "vol[0].values: -0.3 is negative"),
        (dict(rate=curve([1, 0.5], [0.1, 0.1])), "rate.times: 0.5 is not after the time before"),
        (dict(rate=curve([1, 1], [0.1, 0.1])), "rate.times: 1 is not after"),
        (dict(rate=curve([-1, 1], [0.1, 0.1])), "rate.times: -1 is in the past"),
        (dict(rate=curve([1, 2], [0.1])), "2 time(s) and 1 value(s)"),
        (dict(rate=curve([], [])), "rate.values: [] does not fit"),
        (dict(rate=curve([1], [float("nan")])), "rate.values: nan is not a finite number"),
        (dict(rate=curve([float("inf")], [0.1])), "rate.times: inf is not a finite number"),
        (dict(rate=curve([0.5, 1], [40, 0])), "rate.values: 40 times its time passes the limit"),
        (dict(rate=curve(["soon"], [0.1])), "rate.times: 'soon' is not a time"),
        (dict(rate=curve(["2030-01-01"], [0.1])), "nothing says what today is"),
        (dict(rate=curve([1], [0.1], compounding="annual")), "a curve has no 'compounding'"),
        (dict(rate=dict(times=[1])), "rate.values: it is missing"),
        (dict(rate="EUR"), "or the name of a curve in --curves"),
        (dict(spot=RATES), "spot: "),
        (dict(vol=[VOLS, VOLS]), "vanilla takes one asset, not 2"),
        (dict(futures="maybe"), "futures: 'maybe' does not fit; give true or false"),
        (dict(futures=2), "futures: 2 does not fit"),
        (dict(futures=True, dividend_yield=0.02), "dividend_yield: 0.02 is given for a futures"),
        (dict(futures=True, dividends=[dict(time=0.5, amount=1)]), "is paid on a futures price"),
        (dict(dividends=[dict(time=0.5, fraction=1)]), "dividends[0].fraction: 1 is not from 0"),
        (dict(dividends=[dict(time=0.5, fraction=0.1, amount=1)]), "give one of the two"),
        (dict(dividends=[dict(time=0.5)]), "dividends[0].amount: it is missing"),
        (dict(dividend_model="forward"), "use one of spot, escrowed"),
        (dict(dividend_model="escrowed", dividends=[dict(time=0.5, amount=120)]), "leaves nothing"),
        (
            dict(
                dividend_model="escrowed",
                dividends=[dict(time=0.5, amount=1), dict(time=0.7, fraction=0.1)],
            ),
            "does not mix amounts and fractions",
        ),
        (dict(exercise_start=1.5), "exercise_start: 1.5 is not between 0 and the maturity"),
        (dict(exercise_start=0.5, exercise="european"), "set exercise to american"),
        (dict(barriers=[DOWN | dict(start=0.6, end=0.5)]), "end: 0.5 is before the start"),
        (dict(barriers=[DOWN | dict(start=2)]), "barriers[0].start: 2 is not between"),
        (dict(barriers=[DOWN | dict(monitoring="hourly")]), "continuous, daily, weekly, monthly"),
        (dict(barriers=[DOWN | dict(monitoring=252)]), "monitoring: 252 is not between 0"),
        (dict(barriers=[DOWN | dict(monitoring=[0.2, 0.6], end=0.5)]), "0.6 is not between the"),
        (dict(barriers=[DOWN | dict(monitoring="daily")], maturity=50), "pass the limit of 10,000"),
        (dict(day_count="bus/252"), "day_count: 'bus/252' is unknown; use one of act/365"),
    ],
)
def test_a_bad_term_is_named_and_costs_no_other_trade(terms, words):
    bad, good = pascaline.price_book([PUT | terms, PUT], **QUICK)
    assert words in bad["error"]
    assert good["price"] > 0
    with pytest.raises(pascaline.TradeError):
        pascaline.price(**PUT | terms, **QUICK)


def test_credit_refuses_what_it_cannot_take():
    writer = dict(firm_assets=100, firm_vol=0.2, firm_correlation=0, firm_debt=90, recovery=0.5)
    option = PUT | writer | dict(instrument="vulnerable", exercise="european")
    rates = dict(rate=RATES, rate_vol=0.02, mean_reversion=0.2, long_run_rate=0.06)
    book = [
        option | dict(vol=VOLS),
        option | dict(barriers=[DOWN | dict(monitoring="daily")]),
        option | dict(futures=True),
        dict(instrument="bond", principal=100, maturity=5) | rates,
    ]
    words = "takes no curve", "watched all the time", "no such field", "only the instrument option"
    for result, expected in zip(pascaline.price_book(book), words, strict=True):
        assert expected in result["error"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("c.csv", "", "it has no header"),
        ("c.csv", "time,USD\n", "it holds no curve"),
        ("c.csv", "time,USD\n1,0.05\n2,high\n", "USD: the value 'high' is not a number"),
        ("c.csv", "time,USD\n,0.05\n", "USD: the time ''"),
        ("c.csv", "time,USD\n1,0,05\n", "row 2: it has a cell under no heading"),
        ("c.csv", "time,USD,usd\n1,0.05,0.04\n", "two curves have this name"),
        ("c.csv", "time,0.5\n1,0.05\n", "cannot be a curve's name"),
        ("c.csv", "curve,time,bid,ask\nUSD,1,0.04,0.05\n", "2 columns of values"),
        ("c.json", json.dumps(RATES), "is no curve"),
        ("c.json", '{"USD": {"times": [1]}}', "USD.values: it is missing"),
        ("c.json", '{"USD": ', "it is not JSON"),
        ("c.json", "[1]", "does not fit"),
        ("missing.csv", None, "No such file"),
    ],
)
def test_a_bad_file_of_curves_is_a_bad_call(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_text(content)
    book = saved(table_of([PUT]), tmp_path / "book.csv")
    ran = command("price", book, "--curves", tmp_path / name)
    assert (ran.status, ran.out) == (2, "")
    assert name in ran.err and words in ran.err
