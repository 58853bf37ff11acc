"""Files as vendors, brokers and people write them, with invented numbers.

Unless a test says otherwise, today is 2027-03-01 and the option is a put struck at 50, with 200
days to go. The right values are Black and Scholes's.
"""

import json

import numpy as np
import pandas as pd
import pytest

import pascaline
from books import command
from oracles import black
from pascaline.books import layouts

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")


def value(sign=-1, spot=52, strike=50, vol=0.3, rate=0.03, days=200):
    years = days / 365
    return np.exp(-rate * years) * black(
        spot * np.exp(rate * years), strike, vol * years**0.5, sign
    )


PUT, CALL = value(), value(1)
TODAY, RATE, SPOT = ("--valuation-date", "2027-03-01"), ("--set", "rate=0.03"), ("--set", "spot=52")
MARKET = (*TODAY, *RATE, *SPOT, "--set", "vol=0.3")
OCC, NOON = "ABC270917P00050000", 1803902400  # which is 2027-03-01 12:00 UTC
P, C = (f"{each - 0.05:.5f},{each + 0.05:.5f}" for each in (PUT, CALL))
QUOTE = dict(bid=PUT - 0.05, ask=PUT + 0.05)
BOOK = "spot,vol,maturity,right,strike\n52,0.3,200D,put,50\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command on a book. Each keyword is another file, with `_` for its dot."""
    monkeypatch.chdir(tmp_path)

    def run(action, book, *flags, **files):
        for name, content in {"book": book, **files}.items():
            text = content if isinstance(content, str) else json.dumps(content, indent=1)
            (tmp_path / name.replace("_", ".")).write_text(text, "utf-8")
        return command(action, "book", "--format", "jsonl", *flags)

    return run


def column(ran, name):
    assert ran.records, ran.err
    return [each.get(name, each.get("error")) for each in ran.records]


def prices(*values):
    return pytest.approx(values, abs=6e-4)


def vols(count=1):
    return pytest.approx([0.3] * count, abs=1e-4)


def test_a_listing_time_is_not_today(run):
    head = "instrument_name,creation_timestamp,underlying_price,mark_iv"
    row = f"ETH-17SEP27-50-P,{NOON}000,52,30"
    listed = f"{head},expiration_timestamp\n{row},{NOON + 200 * 86400 - 4 * 3600}000\n"
    for book in (listed, f"{head}\n{row}\n"):
        assert "--valuation-date" in run("price", book, *RATE).records[0]["error"]
    assert run("price", listed, *RATE, "--valuation-date", "2027-03-01 08:00Z").prices == prices(
        PUT
    )
    summary = f"{head},volume_usd\n{row},0\n"
    assert run("price", summary, *RATE).prices == prices(value(days=200 - 4 / 24))


def test_dates_that_differ_beside_one_spot_may_not_be_today(run):
    book = f"Date,Symbol\n2027-01-11,{OCC}\n2027-03-01,{OCC}\n"
    opened, today = run("price", book, *MARKET[2:]).records
    assert "--valuation-date" in opened["warning"] and "warning" not in today


@pytest.mark.parametrize("heading", ["timetoMaturity", "DTE"])
@pytest.mark.parametrize(("traded", "warned"), [("03-03", True), ("03-01", False)])
def test_a_column_of_days_counts_before_the_latest_trade(run, heading, traded, warned):
    book = f"contractSymbol,lastTradeDate,bid,ask,{heading}\n{OCC},2027-{traded} 15:00,{P},200\n"
    ran = run("implied", book, *RATE, *SPOT)
    assert column(ran, "implied_vol") == vols() and ("warning" in ran.records[0]) == warned


LONGS = ["Buy", "BOT", "BTO", "Buy to Cover", "buy_to_close", "L", "YOU BOUGHT OPENING", ""]
SHORTS = ["Sell to Close", "Sell Short", "STO", "SLD", "SellToOpen", "Written", "-1", "SHORT"]


@pytest.mark.parametrize("heading", ["side", "Action", "Trans Code", "Deal"])
def test_each_word_for_a_side(run, heading):
    rows = "".join(f"{word},3,{OCC}\n" for word in (*LONGS, *SHORTS, "Rolled"))
    *known, unknown = column(
        run("price", f"{heading},Qty,Symbol\n{rows}", *MARKET), "position_value"
    )
    assert known == pytest.approx([3 * PUT] * len(LONGS) + [-3 * PUT] * len(SHORTS), abs=2e-3)
    assert "side: 'Rolled' is unknown" in unknown


def test_a_column_of_sides_with_no_known_word(run):
    book = f"side,quantity,symbol\nGiven,3,{OCC}\n"
    assert "'Given' is unknown" in run("price", book, *MARKET).records[0]["error"]
    ran = run("price", book, *MARKET, "--layout", "own.ini", own_ini="[words]\nside.short = given")
    assert column(ran, "position_value") == pytest.approx([-3 * PUT], abs=2e-3)


def test_a_column_that_may_not_be_one_of_sides(run):
    (held,) = run("price", f"Action,Rating,Qty,Symbol\nHold,Sell,3,{OCC}\n", *MARKET).records
    assert held["position_value"] > 0 and "side: no word of it is known" in held["warning"]


def test_a_trade_with_objects_of_its_own_is_no_wrapper():
    put = dict(spot=52, vol=0.3, rate=0.03, maturity="200D", right="put", hedges=[dict(strike=9)])
    assert pascaline.price_book([put | dict(strike=50)]).price.tolist() == prices(PUT)
    assert pascaline.price_book([put], defaults=dict(strike=50)).price.tolist() == prices(PUT)


def test_a_bid_of_zero(run):
    rows = f"{OCC},0,9,{PUT},\n{OCC},0,9,{PUT},4.5\n{OCC},0,{2 * PUT},,\n"
    ran = run("implied", f"symbol,bid,ask,mark,mid\n{rows}", *TODAY, *RATE, *SPOT)
    assert column(ran, "implied_vol") == vols(3)
    assert all("the bid is zero" in each for each in column(ran, "warning"))


@pytest.mark.parametrize(
    ("heading", "now", "flags", "hours"),
    [
        ("valuation_date", "11:00", (), [5, 29]),
        ("valuation_date", "11:00-05:00", ("--expiry-time", "15:30"), [4.5, 28.5]),
        ("quote_datetime", "11:00", (), [5, 24]),
        ("timestamp", "16:00Z", ("--expiry-time", "16:00 America/New_York"), [5, 29]),
    ],
)
@pytest.mark.parametrize("symbols", [False, True])
def test_an_expiry_on_a_day_whose_time_is_known(run, heading, now, flags, hours, symbols):
    terms = [f"ABC27030{day}C00052000" if symbols else f"2027-03-0{day},C,52" for day in (1, 2)]
    book = f"{heading},{'symbol' if symbols else 'expiry,right,strike'}\n"
    book += "".join(f"2027-03-01 {now},{each}\n" for each in terms)
    ran = run("price", book, *MARKET[2:], *flags)
    assert ran.prices == prices(*(value(1, strike=52, days=each / 24) for each in hours))


def test_the_hour_of_expiry_in_utc_is_asked_for(run):
    book = f"timestamp,expiry,right,strike\n{NOON},2027-03-01,P,50\n{NOON},2027-09-17,P,50\n"
    last_day, later = column(run("price", book, *MARKET[2:]), "price")
    assert "--expiry-time" in last_day and [later] == prices(PUT)


def test_a_dividend_goes_ex_before_the_day_begins():
    put = dict(spot=52, vol=0.3, rate=0.03, maturity="200D", right="put", strike=50)
    paid = dict(dividend_time="2027-03-01", dividend_amount=2, valuation_date="2027-03-01 11:00")
    assert [pascaline.price(**put, **paid).price] == prices(PUT)


def test_a_curve_in_percent_below_one(run):
    curves = dict(c_csv="tenor,CHF\n1Y,0.55\n2Y,0.7\n")
    named = BOOK.replace("\n52", ",rate\n52").replace("50\n", "50,CHF\n")
    for book, flags in ((BOOK, ("--set", "rate=CHF")), (named, ())):
        flags = (*flags, "--curves", "c.csv")
        assert "--unit rate=percent" in run("price", book, *flags, **curves).records[0]["warning"]
        ran = run("price", book, *flags, "--unit", "rate=percent")
        assert ran.prices == prices(value(rate=0.0055)) and "warning" not in ran.records[0]


def test_a_unit_that_is_meant_for_the_books_own_numbers(run):
    book = "spot,vol,maturity,right,strike,rate\n52,0.3,200D,put,50,3\n52,0.3,200D,put,50,USD\n"
    ran = run("price", book, "--curves", "c.csv", "--unit", "rate=percent", c_csv="t,USD\n1,0.03\n")
    assert ran.prices == prices(PUT, PUT) and "is not applied to USD" in ran.err


@pytest.mark.parametrize(
    "curve",
    [
        "Pillar;USD (%)\n2 Yr;9\nON;1\n200 Days;3\n1 Mo;2\n1Wk;n/a\n",
        "Rates of today\n\nEnd Date,USD\n2029-03-01,9%\n2027-09-17,3%\n2027-02-01,1%\n",
        "Name,O/N,200D,2Y\nEUR,0.01,0.01,0.01\nUSD,0.02,0.03,0.09\n",
        "curve,time,value\nUSD.,2Y,0.09\n\uff35\uff33\uff24,200D,0.03\nusd ,1M,0.01\n",
        [dict(tenor="2Y", USD=0.09), dict(tenor="200D", USD=0.03)],
    ],
)
def test_curves_as_people_write_them(run, curve):
    ran = run("price", BOOK, *TODAY, "--curves", "c.txt", "--set", "rate=USD", c_txt=curve)
    assert ran.prices == prices(PUT)
    assert ("left out, at 1Wk" in ran.err) == ("n/a" in curve)


@pytest.mark.parametrize("times", [(30, 90, 365), (3, 6, 12)])
def test_a_curve_whose_times_are_not_years(run, times):
    curve = "tenor,USD\n" + "".join(f"{time},0.03\n" for time in times)
    ran = run("price", BOOK, "--curves", "c.csv", "--set", "rate=USD", c_csv=curve)
    assert ran.status == 2 and "do not look like years" in ran.err


def test_a_curve_for_each_day(run):
    rows = "03/02/2027,9,9,,9\n03/01/2027,2.5,2.8,3.2,N/A\n02/26/2027,5,5,5,5\n"
    book = "spot,vol,maturity,right,strike,as of\n" + "".join(
        f"52,0.3,1,put,50,2027-{day}\n" for day in ("03-01", "02-26", "02-27")
    )
    flags = ("--curves", "ust.csv", "--set", "rate=ust")
    ran = run("price", book, *flags, ust_csv=f'Date,"1 Mo","6 Mo","1 Yr","30 Yr"\n{rows}')
    expected = [value(rate=2 * np.log(1 + rate / 2), days=365) for rate in (0.032, 0.05)]
    assert ran.prices[:2] == prices(*expected)
    assert "no row for 2027-02-27" in ran.records[2]["error"]
    assert "--valuation-date" in run("price", BOOK, *flags).records[0]["error"]
    ran = run("price", BOOK, *flags, *TODAY, ust_csv="date,1M,200D\n2027-03-01,0.01,0.03\n")
    assert ran.prices == prices(PUT)


TERMS = dict(contract_type="put", expiration_date="2027-09-17", strike_price=50)
DOCUMENTS = {
    "a list in a wrapper": {
        "result": {
            "list": [
                dict(symbol="ABC-17SEP27-50-P", underlyingPrice="52")
                | {f"{side}1Price": str(each) for side, each in QUOTE.items()}
            ]
        }
    },
    "nested records": {
        "results": [
            dict(details=TERMS, last_quote=QUOTE, last_trade=dict(price=9))
            | dict(underlying_asset=dict(price=52, ticker="ABC"))
        ]
    },
    "nested records alone": [dict(details=TERMS, quote=QUOTE, underlying=dict(last=52, bid=51))],
    "maps by expiry and strike": {
        "underlyingPrice": 52,
        "daysToExpiration": 0,
        "putExpDateMap": {"2027-09-17:200": {"50.0": [dict(QUOTE, daysToExpiration=200)]}},
        "callExpDateMap": {},
    },
    "a map by symbol": {"spot": 52, "snapshots": {OCC: {"latestQuote": dict(bp=PUT, ap=PUT)}}},
    "a wrapper with the underlying's quote": {
        "data": dict(current_price=52, bid=51, ask=53, options=[dict(QUOTE, option=OCC)])
    },
    "a side in each record": {
        "data": [dict(strikePrice=50, expiryDate="17-Sep-2027", PE=dict(QUOTE, underlyingValue=52))]
    },
    "a quote beside the options": {
        "result": [
            {
                "strikes": [50],
                "quote": dict(regularMarketPrice=52, dividendYield=1.5, dividendRate=2, bid=51),
                "options": [dict(calls=[], puts=[dict(QUOTE, contractSymbol=OCC)])],
            }
        ]
    },
    "columns": dict(s="ok", optionSymbol=[OCC], strike=[50], mid=[PUT], underlyingPrice=[52]),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json_as_an_api_gives_it(run, name):
    assert column(run("implied", DOCUMENTS[name], *TODAY, *RATE), "implied_vol") == vols()
    settings = dict(valuation_date="2027-03-01", defaults=dict(rate=0.03))
    assert pascaline.implied_book(DOCUMENTS[name], **settings).implied_vol.tolist() == vols()


def test_a_wrapper_gives_its_terms_to_each_trade_and_loses_none(run):
    rate = dict(times=[1], values=[0.03])
    trades = [dict(right="put", strike=50), 7, dict(right="call", strike=50, vol=0.2)]
    book = dict(market=dict(spot=52, vol=0.3, rate=rate), maturity="200D", trades=trades)
    put, bad, call = column(run("price", book), "price")
    assert [put, call] == prices(PUT, value(1, vol=0.2)) and "trade 2" in bad


@pytest.mark.parametrize("depth", [40, 100_000])
def test_json_that_is_too_deep(run, depth):
    ran = run("price", '{"a":' * depth + json.dumps([TERMS]) + "}" * depth)
    assert "nested deeper than the limit of 32" in ran.err and ran.status


def test_a_header_that_only_the_flags_explain_is_saved_as_a_layout(run):
    book = "Bestand\nKurs;Schwankung;Tage;Art;行使価格;Notiz, intern\n52;30;200;put;50;x\n"
    names = dict(spot="Kurs", vol="Schwankung", maturity="Tage", right="Art", strike="行使価格")
    flags = [each for pair in names.items() for each in ("--column", "=".join(pair))]
    flags += ["--unit", "vol=percent", "--unit", "maturity=days", "--ignore", "Notiz, intern"]
    assert run("price", book, *RATE).status == 2
    assert run("price", book, *flags, *RATE, "--save-layout", "own.ini").prices == prices(PUT)
    ran = run("price", book, "--layout", "own.ini")
    assert ran.prices == prices(PUT) and "rate=0.03 from the layout" in ran.err
    assert "Notiz" not in ran.err
    results = pascaline.price_book("book", layout="own.ini", defaults=dict(rate=0.05))
    assert results.price.tolist() == prices(value(rate=0.05))
    for flags in (("--save-layout", "book"), ("-o", "own.ini"), ("--layout", "nobody")):
        assert run("price", book, "--layout", "own.ini", *flags).status == 2


@pytest.mark.parametrize("separator", [",", "\t", "   "])
def test_a_file_with_no_header(run, separator):
    rows = [f"52 50 0.03 0.3 200D {right}".replace(" ", separator) for right in "PC"]
    assert "--header" in run("price", "\n".join(rows)).err
    for top in ([], ["2"]):
        ran = run("price", "\n".join(top + rows), "--header", "spot,strike,rate,vol,maturity,right")
        assert ran.prices == prices(PUT, CALL)


def test_a_file_with_no_header_and_decimal_commas(run):
    ran = run("price", "50;0,3;P\n", "--header", "strike,vol,right", *MARKET, "--set", "T=200D")
    assert ran.prices == prices(PUT)


def test_the_docs_vendor_needs_no_code(run, tmp_path, monkeypatch):
    page = (layouts.FOLDER.parents[3] / "docs" / "contributing.md").read_text("utf-8")
    text, book = (page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("ini", "csv"))
    (tmp_path / "acme.ini").write_text(text)
    assert run("price", book, *RATE).prices == [None]
    monkeypatch.setitem(layouts.built_in(), "acme", layouts.layout_named(tmp_path / "acme.ini"))
    ran = run("price", book, *RATE)
    assert column(ran, "position_value") == pytest.approx([-3 * PUT], abs=2e-3)


#: Escrowed, so that the right value is Black and Scholes's on what is left of the spot.
EX_DIVIDEND = value(spot=52 - 0.5 * np.exp(-0.03 * 31 / 365) - 0.75 * np.exp(-0.03 * 122 / 365))
ESCROWED = (*MARKET, "--set", "dividend_model=escrowed")


@pytest.mark.parametrize(
    ("times", "amounts"),
    [
        ('"31,122"', '"0.5,0.75"'),
        ("31; 122; 300", "0.5; 0.75; 9"),
        ('"[31, 122]"', '"[0.5, 0.75]"'),
        ("2026-12-01|2027-04-01|2027-07-01", "9|0.5|0.75"),
    ],
)
def test_lists_of_dividends_in_cells(run, times, amounts):
    book = "symbol,Dividend Dates (days),dividend_amounts\n"
    book += f"{OCC},{times},{amounts}\n{OCC},,\n{OCC},400,1\n{OCC},1;2;3,1;2\n"
    *priced, uneven = column(run("price", book, *ESCROWED), "price")
    assert priced == prices(EX_DIVIDEND, PUT, PUT) and "does not match" in uneven


def test_a_decimal_comma_is_no_list(run):
    book = f"symbol;dividend_time;dividend_amount\n{OCC};0,25;1,5\n"
    assert run("price", book, *ESCROWED).prices == prices(value(spot=52 - 1.5 * np.exp(-0.0075)))


PAID = {"2026-12-31": 9, "2027-04-01": 0.5, "2027-07-01": 0.75}


@pytest.mark.parametrize(
    "dividends",
    [
        "Date,Dividends\n" + "".join(f"{d} 00:00:00-05:00,{a}\n" for d, a in PAID.items()),
        "Pay Date;Ex/EFF Date;Cash Amount\n"
        + "".join(f"2028-01-05;{d};${a}\n" for d, a in PAID.items()),
        {"results": [dict(ex_dividend_date=d, cash_amount=a) for d, a in PAID.items()]},
    ],
)
def test_a_file_of_dividends(run, dividends):
    for flags in (("--dividends", "d.txt"), ("--set", "dividends=d.txt")):
        ran = run("price", f"symbol\n{OCC}\n", *ESCROWED, *flags, d_txt=dividends)
        assert ran.prices == prices(EX_DIVIDEND)
    assert run("price", f"symbol\n{OCC}\n", *ESCROWED, *flags, "-o", "d.txt").status == 2


def test_dividends_by_underlying(run):
    paid = "ticker,ex_date,amount\nXYZ,2027-04-01,5\n" + "".join(
        f"abc,{d},{a}\n" for d, a in PAID.items()
    )
    book = f"symbol,dividend_time,dividend_amount\n{OCC},,\nQ{OCC},,\n{OCC},2,1\n"
    ran = run("price", book, *ESCROWED, "--dividends", "d.csv", d_csv=paid)
    assert ran.prices == prices(EX_DIVIDEND, PUT, PUT)
    assert ["warning" in each for each in ran.records] == [False, True, False]
    assert "names none" in run("price", BOOK, *ESCROWED, "--dividends", "d.csv").err
    market = dict(spot=52, vol=0.3, rate=0.03, dividend_model="escrowed")
    series = pd.Series(PAID).rename(index=pd.Timestamp)
    results = pascaline.price_book(
        [dict(symbol=OCC)], defaults=market, dividends=series, valuation_date="2027-03-01"
    )
    assert results.price.tolist() == prices(EX_DIVIDEND)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("PUT (ABC) SOME FIRM 3D INC SEP 17 27 $50 (100 SHS)", True),
        ("PUT SOME FIRM $50 EXP 09/17/27", True),
        ("ABC 100 (Weeklys) 17 SEP 27 50 PUT", True),
        ("ABC Sep17'27 50 Put", True),
        ("ABC 270917 P 50.00", True),
        ("ABC-270917-50-P", True),
        ("ABC 17 SEP 27 45/50 PUT", False),
        ("ABC KNOCK-IN PUT SEP 17 2027 $50", False),
        ("PUT ABC 50 09/10/27", False),
    ],
)
def test_terms_in_a_description(run, text, read):
    ran = run("price", f"Description,Quantity,Price\n{text},1,3\n", *MARKET)
    assert ran.prices == (prices(PUT) if read else [None])


def test_a_small_quote_on_a_large_index(run):
    quotes = [value(spot=30000, strike=strike, days=4) for strike in (26500, 27300, 30000)]
    assert quotes[0] < 0.01 and quotes[1] < 0.5
    rows = "".join(f"{k},{quote}\n" for k, quote in zip((26500, 27300, 30000), quotes, strict=True))
    flags = ("--set", "spot=30000", "--set", "maturity=4D", "--set", "right=put", *RATE)
    assert column(run("implied", f"strike,price\n{rows}", *flags), "implied_vol") == vols(3)


SIDES = "Exp,BID,ASK,Strike,BID,ASK\n"
TITLED = {
    "a bare line": (
        "ABC (Some Firm),52.00,-0.10\nMar 01 2027 @ 17:45 ET,Bid,51.9,Ask,52.1\n"
        "Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Last Sale,Bid,Ask\n"
        f"09/17/2027,ABC270917C00050000,1,{C},50,{OCC},1,{P}\n"
    ),
    "a table above each expiry's": (
        "Stock quote and option quote for ABC on 3/1/27 11:30:00\n\nUNDERLYING\nLAST,LX,BID\n"
        f"52.00,Q,51.99\n\n20 AUG 27  (172)  100\n{SIDES}\n17 SEP 27  (200)  100\n{SIDES}"
        f"17 SEP 27,{C},50,{P}\n"
    ),
    "labels": (
        "Expiry date: 2027-09-17\nUnderlying Index: ABC 52.00 As on Mar 01 2027 15:30:00 IST\n"
        f"Expiry,Bid,Ask,Strike,Bid,Ask\n2027-09-17,{C},50,{P}\n"
    ),
}


@pytest.mark.parametrize("name", TITLED)
def test_the_title_gives_the_spot_and_today(run, name):
    assert column(run("implied", TITLED[name], *RATE), "implied_vol") == vols(2)


@pytest.mark.parametrize("dates", ["2/3/2027,4/5/2027", "3/2/2027,5/4/2027"])
def test_a_symbol_settles_the_order_of_dates(run, dates):
    book = f"date,option_expiration,symbol,stock_price_close\n{dates},ABC270405P00050000,52\n"
    assert run("price", book, *RATE, "--set", "vol=0.3").prices == prices(value(days=61))
