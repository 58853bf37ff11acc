"""One trade has one price however it is given, and no term of it is ever ignored."""

import datetime
import inspect
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pascaline
from pascaline.books.keywords import broadcast
from pascaline.trades.checks import checked
from pascaline.trades.plain import plain_option
from pascaline.trades.schema import FIELDS

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")

PUT = dict(spot=100, vol=0.2, rate=0.05, maturity=1, right="put", strike=100)
EUROPEAN, AMERICAN = 5.573526, 6.090371  # Black and Scholes; QuantLib's QdFp
OUT = dict(direction="down", knock="out", level=80)
WRITER = dict(firm_assets=100, firm_vol=0.2, firm_correlation=0, firm_debt=90, recovery=0.75)
RATES = dict(rate=0.04, rate_vol=0.02, mean_reversion=0.2, long_run_rate=0.06)


def between(low, high):
    return st.floats(low, high).map(lambda value: round(value, 4))


@st.composite
def spellings(draw):
    """One trade twice: with lists, and spread flat under names that a table would have."""
    kind = draw(st.sampled_from(["option"] * 6 + ["vulnerable", "bond"]))
    maturity = draw(between(0.2, 2))
    if kind == "bond":
        bond = dict(RATES, instrument=kind, principal=100, maturity=maturity)
        return (bond | dict(coupon_rate=draw(between(0, 0.08))),) * 2
    assets = draw(st.integers(1, 2)) if kind == "option" else 1
    lists = dict(rate=draw(between(-0.01, 0.08)), maturity=maturity, strike=draw(between(80, 120)))
    lists["right"] = draw(st.sampled_from(["call", "put"]))
    if assets == 2:
        lists["payoff"] = draw(st.sampled_from(["min", "max", "basket"]))
    lists |= dict(WRITER, instrument=kind) if kind == "vulnerable" else {}
    flat = dict(lists)
    for name, low, high in (("spot", 90, 110), ("vol", 0.1, 0.5), ("dividend_yield", 0, 0.05)):
        values = [draw(between(low, high)) for _ in range(assets)]
        lists[name] = values if assets == 2 else values[0]
        flat |= {f"{name}_{i + 1}" if assets == 2 else name: v for i, v in enumerate(values)}
    if assets == 2:
        lists["correlation"] = flat["correlation_1_2"] = draw(between(-0.7, 0.7))
    if draw(st.booleans()):
        flat["Volatility" if assets == 1 else "sigma_1"] = flat.pop(
            "vol" if assets == 1 else "vol_1"
        )
    if kind == "vulnerable":
        return lists, flat
    style = draw(st.sampled_from(["european", "american", "bermudan"]))
    lists["exercise"] = flat["exercise"] = style
    if style == "bermudan":
        lists["exercise"], flat["exercise_times"] = [0.1, 0.15], "0.1; 0.15"
    asset = draw(st.integers(0, assets - 1))
    suffix = f"_{asset + 1}" * (assets - 1)
    if draw(st.booleans()):
        level, rebate = draw(between(60, 85)), draw(between(0, 2))
        lists["barriers"] = [dict(OUT, asset=asset, level=level, rebate=rebate)]
        flat |= {
            f"barrier{suffix}": level,
            f"barrier_type{suffix}": "DO",
            f"rebate{suffix}": rebate,
        }
    if draw(st.booleans()):
        time, amount = draw(between(0.02, 0.08)), draw(between(0.5, 3))
        lists["dividends"] = [dict(asset=asset, time=time, amount=amount)]
        flat |= {f"dividend_time{suffix}": time, f"dividend_amount{suffix}": amount}
    return lists, flat


@settings(max_examples=30, deadline=None, derandomize=True)
@given(spellings())
def test_one_trade_has_one_price(pair):
    prices = {}
    for name, trade in zip(("lists", "flat"), pair, strict=True):
        frame = pd.DataFrame([trade])
        cells = {key: json.dumps(v) if isinstance(v, list) else v for key, v in trade.items()}
        books = dict(
            dictionary=[trade],
            json=io.StringIO(json.dumps(trade)),
            csv=io.BytesIO(pd.DataFrame([cells]).to_csv(index=False).encode()),
            frame=frame,
        )
        prices |= {
            (name, way): pascaline.price_book(book, steps=8).price[0] for way, book in books.items()
        }
        prices[name, "keywords"] = pascaline.price(**trade, steps=8).price
        prices[name, "columns"] = pascaline.price(**frame, steps=8).price[0]
    assert len(set(prices.values())) == 1 and np.isfinite(prices["flat", "csv"]), prices


def test_a_time_in_any_form():
    days, today = pd.Timedelta(days=365), datetime.date(2027, 1, 4)
    forms = ["1Y", days, np.timedelta64(365, "D"), "2028-01-04", datetime.date(2028, 1, 4)]
    for form in forms:
        trade = dict(PUT, maturity=form, valuation_date=today)
        assert float(pascaline.price(**trade)) == pytest.approx(EUROPEAN, abs=1e-3)
        for book in ([trade], pd.DataFrame([trade])):
            assert pascaline.price_book(book).price[0] == pytest.approx(EUROPEAN, abs=1e-3)


def test_an_open_file_is_read_from_where_it_is_and_left_open(tmp_path):
    (path := tmp_path / "book.jsonl").write_text("skip\n" + json.dumps(PUT | dict(id="é")))
    for mode in ("r", "rb"):
        with path.open(mode) as stream:
            stream.readline()
            assert pascaline.price_book(stream)[0]["id"] == "é" and not stream.closed


def test_a_result_stands_for_its_answer():
    frame = pd.DataFrame([PUT, dict(PUT, exercise="american")], index=["a", "b"]).assign(desk="x")
    result = pascaline.price(**frame, greeks=True)
    priced = frame.assign(p=result)
    assert priced["p"].dtype == float
    assert priced["p"].tolist() == pytest.approx([EUROPEAN, AMERICAN], abs=1e-3)
    assert result.to_frame().loc["a", "delta"] == pytest.approx(-0.363169, abs=1e-3)
    assert (f"{result:.2f}", f"{pascaline.price(**PUT):6.2f}") == ("[5.57 6.09]", "  5.57")
    assert list(pickle.loads(pickle.dumps(result))) == list(result)
    pair = dict(PUT, spot=[100, 90], correlation=[[0.1], [0.5]], payoff="min", steps=8, greeks=True)
    assert {"delta_2", "gamma_1_2"} <= set(pascaline.price(**pair).to_frame())

    quote = {name: value for name, value in PUT.items() if name != "vol"} | dict(price=EUROPEAN)
    implied = pascaline.implied_vol(**quote)
    assert float(implied) == np.asarray(implied) == implied.vol == pytest.approx(0.2, abs=1e-4)


def test_editors_and_type_checkers_see_the_fields(tmp_path):
    assert FIELDS.keys() <= inspect.signature(pascaline.price).parameters.keys()
    (path := tmp_path / "use.py").write_text(
        "import numpy as np, pascaline\n"
        "result = pascaline.price(spot=np.ones(2), vol=0.2, right='put', strike=[1, 2])\n"
        "result.delta, result.to_frame(), pascaline.price_book('book.csv').errors\n"
        "pascaline.price(stirke=1)\n"
        "pascaline.price(right=1)\n"
        "result.detla\n"
    )
    check = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        "--ignore-missing-imports",
        path,
    ]
    lines = subprocess.run(check, capture_output=True, text=True).stdout.splitlines()
    assert [line.split(":")[1] for line in lines if ": error:" in line] == ["4", "5", "6"]


def ways(trade):
    """The trade's price or its error, as keywords, as a record and as a row."""
    try:
        yield pascaline.price(**trade).price
    except pascaline.TradeError as error:
        yield str(error)
    for book in ([trade], io.StringIO(pd.DataFrame([trade]).to_json(orient="records"))):
        (record,) = pascaline.price_book(book)
        yield record.get("price", record.get("error"))
    row = pascaline.price_book(pd.DataFrame([trade])).iloc[0]
    yield row["error"] or row["price"]


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        (dict(american=True), AMERICAN),
        (dict(is_american="yes", exercise="american"), AMERICAN),
        (dict(early_exercise=1), AMERICAN),
        (dict(instrument="American put"), AMERICAN),
        (dict(product="American"), AMERICAN),
        (dict(american=False, averaging=None, asian=0, quanto="no"), EUROPEAN),
        (dict(monitoring="weekly review", average=101.2, model="BS", desk="Asian"), EUROPEAN),
        (dict(right=None, is_call=False), EUROPEAN),
        (dict(borrow_rate=0, notional=1e6, product="Convertible arbitrage"), EUROPEAN),
    ],
)
def test_a_term_is_honoured_and_a_users_own_name_passes(terms, value):
    assert list(ways(PUT | terms)) == pytest.approx([value] * 4, abs=1e-3)


@pytest.mark.parametrize(
    "terms",
    [
        dict(averaging="arithmetic"),
        dict(asian=True),
        dict(lookback=True),
        dict(instrument="convertible"),
        dict(instrument="Interest rate swap"),
        dict(product="Asian call"),
        dict(option_type="Barrier"),
        dict(knock_out=120),
        dict(borrow_rate=0.03),
        dict(model="Heston"),
        dict(american=True, exercise="european"),
        dict(barrier_window=[0.5], barriers=[OUT]),
    ],
    ids=lambda terms: next(iter(terms)),
)
def test_a_term_that_would_change_the_price_is_refused_by_name(terms):
    assert all(f"{next(iter(terms))}: " in str(answer) for answer in ways(PUT | terms))


@pytest.mark.parametrize(
    ("name", "meant"), [("tol", "tolerance"), ("n_steps", "steps"), ("tolerence", "tolerance")]
)
def test_a_misnamed_setting_is_refused(name, meant):
    for call in (pascaline.price, pascaline.convergence):
        with pytest.raises(pascaline.UsageError, match=f"write {meant}"):
            call(**PUT, **{name: 1})


def test_every_missing_field_is_named_at_once():
    with pytest.raises(pascaline.TradeError, match="vol: it is missing, as well as rate, strike"):
        pascaline.price(spot=100, maturity=1, right="put")


def test_analysis_is_of_the_instrument_that_was_given():
    call = dict(WRITER, spot=40, rate=0.05, maturity=3, right="call", strike=40)
    call |= dict(instrument="vulnerable", liabilities="debt", default_check="maturity")
    quote = pascaline.price(**call, vol=0.2, steps=24).price
    assert quote < 8.2  # 8.37 with no default
    assert pascaline.implied_vol(**call, price=quote, steps=24).vol == pytest.approx(0.2, abs=1e-4)
    assert pascaline.convergence(**call, vol=0.2, steps=[24]).prices["multi-phase"] == [quote]
    bond = dict(RATES, instrument="bond", principal=100, maturity=5)
    with pytest.raises(pascaline.TradeError, match="instrument"):
        pascaline.implied_vol(**bond, price=80)
    with pytest.raises(pascaline.TradeError, match="instrument"):
        pascaline.exercise_region(**bond)


def test_the_short_cut_for_one_option_skips_no_check():
    usual = dict(spot=100, vol=0.2, rate=0.05, maturity=20, right="put", strike=90.5)
    for trade in (usual, dict(usual, dividend_yield=0.01, exercise="american", right="call")):
        assert repr(plain_option(trade)) == repr(checked(*broadcast(trade).chunk.groups))
    odd = dict(spot=0, vol=20, rate=0.9, maturity=-1, strike=-1, right="P", exercise="0.5; 1")
    for name, value in (*odd.items(), ("vol", float("nan")), ("spot", True), ("cash", 2)):
        assert plain_option(usual | {name: value}) is None
