"""Files as people save them give the prices of the same trades written as plain records."""

import datetime
import io
import json

import openpyxl
import pandas as pd
import pytest

import pascaline
from books import priced
from pascaline.books.frames import frame_chunks
from pascaline.books.notation import Notation
from pascaline.books.reading import Reading
from pascaline.trades.options import checked

TRADES = [
    dict(spot=1234.5, vol=0.2, rate=0.07, maturity=0.4, right="call", strike=1200),
    dict(spot=95, vol=0.255, rate=-0.005, maturity=1, right="put", strike=100, exercise="american"),
]
HEADER = "id,spot,vol,rate,maturity,right,strike,exercise\n"
FIRST, SECOND = "é,1234.5,0.2,0.07,0.4,call,1200,\n", "b,95,0.255,-0.005,1,put,100,american\n"
CLEAN = HEADER + FIRST + SECOND
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def prices_of(trades):
    return pascaline.price_book(trades, lattice="simplex", steps=12).price.tolist()


def dated(first, second):
    """The two expiries are 146 and 365 days after 4 January 2027."""
    return HEADER + FIRST.replace("0.4", first) + SECOND.replace(",1,", f",{second},")


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": GERMAN,
    "separator line": "sep=;\n" + GERMAN,
    "thousands": CLEAN.replace("1234.5", '"1,234.50"').replace("1200", '"1,200"'),
    "german thousands": GERMAN.replace("1234", "1.234").replace("1200", "1.200"),
    "french thousands": GERMAN.replace("1234", "1\u202f234"),
    "swiss thousands": CLEAN.replace("1234", "1'234"),
    "currency": CLEAN.replace("1200", "$1200").replace("-0.005", "(0.005)"),
    "percent": CLEAN.replace("0.255", "25.5%").replace("0.07", "7 %").replace("-0.005", "-50bp"),
    "percent heading": CLEAN.replace("vol", "Vol (%)")
    .replace("0.255", "25.5")
    .replace("0.2", "20"),
    "days heading": dated("146", "365").replace("maturity", "Days to expiry"),
    "tenors": dated("146D", "12 months"),
    "case and spacing": CLEAN.upper().replace("É", "é").replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "c and p": CLEAN.replace("call", "C").replace("put", "p"),
    "common names": "Trade ID,Spot Price,Volatility,Risk-free rate,Expiry,Call/Put,K,Style\n"
    + FIRST
    + SECOND,
    "a desk's own columns": "Instrument,Principal," + HEADER + f"ACME,yes,{FIRST}7203,,{SECOND}",
    "blank rows": "\n" + HEADER + ",,,,,,,\n" + FIRST + "\n \n" + SECOND + "\n",
    "title": "Options, spot and vol as at close\nDesk: A,,\n\n" + CLEAN,
    "header repeated": HEADER + FIRST + HEADER + SECOND,
    "trailing separators": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "short row": HEADER + FIRST.replace(",\n", "\n") + SECOND,
    "iso dates": dated("2027-05-30", "2028-01-04T00:00:00"),
    "named months": dated("30-May-27", '"January 4, 2028"'),
    "day first": dated("30/05/2027", "04/01/2028"),
    "month first": dated("5/30/2027", "1/4/2028"),
    "dotted dates": dated("30.05.2027", "04.01.2028"),
    "compact dates": dated("20270530", "20280104"),
    "excel serials": dated("46537", "46756"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_text(tmp_path, form):
    ran = priced(tmp_path / "book.csv", FORMS[form], "--valuation-date", "2027-01-04")
    assert (ran.status, ran.prices) == (0, prices_of(TRADES)), ran.err
    assert ran.records[0]["id"] == "é"


JSON_FORMS = {
    "lines": "\n\n".join(map(json.dumps, TRADES)),
    "list": json.dumps(TRADES),
    "indented list": json.dumps(TRADES, indent=2).encode("utf-16"),
    "indented objects": "\n".join(json.dumps(trade, indent=2) for trade in TRADES),
    "text values": json.dumps([TRADES[0] | dict(vol="20%", spot="1,234.5"), TRADES[1]]),
    "dates": json.dumps(
        [TRADES[0] | dict(maturity="2027-05-30", valuation_date="2027-01-04"), TRADES[1]]
    ),
}


@pytest.mark.parametrize("name", ["book.json", "book.jsonl", "book"])
@pytest.mark.parametrize("form", JSON_FORMS)
def test_each_form_of_json(tmp_path, form, name):
    assert priced(tmp_path / name, JSON_FORMS[form]).prices == prices_of(TRADES)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


TODAY = datetime.date(2027, 1, 4)
SHEET = [
    ["Options"],
    [],
    ["Spot", "Vol %", "Rate", "Valuation date", "Expiry", "Type", "Strike", "Exercise"],
    [1234.5, 0.2, 0.07, TODAY, datetime.date(2027, 5, 30), "C", "1,200.00"],
    [95, 25.5, "-0.5%", TODAY, datetime.datetime(2028, 1, 4), "P", 100, "American"],
]


def test_excel(tmp_path):
    book = workbook(Trades=SHEET)
    book["Trades"]["B4"].number_format = "0%"
    assert priced(tmp_path / "book.xlsx", saved(book)).prices == prices_of(TRADES)


def test_two_sheets_of_trades_need_the_flag(tmp_path):
    ran = priced(tmp_path / "book.xlsx", saved(workbook(Old=SHEET, New=[SHEET[2], SHEET[4]])))
    assert ran.status == 2 and "(Old, New)" in ran.err and "--sheet" in ran.err
    assert priced(tmp_path / "book.xlsx", None, "--sheet", "new").prices == prices_of(TRADES[1:])


def test_a_formula_with_no_value_is_no_blank(tmp_path):
    rows = [[*SHEET[2], "Yield"], [*SHEET[4], "=0.01*2"]]
    (record,) = priced(tmp_path / "book.xlsx", saved(workbook(Trades=rows))).records
    assert record["error"].startswith("row 2: dividend_yield: '=0.01*2' is not a number")


def test_parquet_and_frames(tmp_path):
    frame = pd.DataFrame(TRADES).astype({"vol": "float32", "right": "category", "strike": "Int64"})
    frame["maturity"] = pd.to_datetime(["2027-05-30", "2028-01-04"])
    frame["valuation_date"] = TODAY
    assert priced(tmp_path / "book.parquet", frame.to_parquet()).prices == prices_of(TRADES)
    result = pascaline.price_book(frame, lattice="simplex", steps=12)
    assert result["price"].tolist() == prices_of(TRADES)


@pytest.mark.parametrize("content", [CLEAN.encode(), json.dumps(TRADES).encode(), None])
def test_standard_input(monkeypatch, content):
    content = content or pd.DataFrame(TRADES).to_parquet()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert priced("-").prices == prices_of(TRADES)


MARKET = dict(rate=0.05, maturity=1, right="put")
PAIR = dict(MARKET, spot=[40, 42], vol=[0.2, 0.3], correlation=0.5, strike=40)
ONE = dict(MARKET, spot=40, vol=0.2, strike=40)
FLAT_PAIR = dict(MARKET, spot_1=40, spot_2=42, vol_1=0.2, vol_2=0.3, correlation_1_2=0.5, strike=40)
MATRIX = [[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]]
LAYOUTS = [
    (ONE, ONE),
    (dict(MARKET, spot_1=40, spot_2=0, vol_1=0.2, vol_2=0, strike=40, barrier=0), ONE),
    (dict(ONE, exercise="0.25; 0.5"), dict(ONE, exercise=[0.25, 0.5])),
    (dict(ONE, exercise="Bermudan", exercise_times="0.5,0.75"), dict(ONE, exercise=[0.5, 0.75])),
    (
        dict(ONE, barrier=45, barrier_type="Up & Out", rebate=1),
        dict(ONE, barriers=[dict(direction="up", knock="out", level=45, rebate=1)]),
    ),
    (
        dict(FLAT_PAIR, payoff="basket", weight_1=0.3, weight_2=0.7, dividend_yield_2=0.02),
        dict(PAIR, payoff="basket", weights=[0.3, 0.7], dividend_yield=[0, 0.02]),
    ),
    (
        dict(FLAT_PAIR, payoff="pyramid", strike_1=38, strike_2=41),
        dict(PAIR, payoff="pyramid", strikes=[38, 41]),
    ),
    (
        dict(FLAT_PAIR, payoff="min", barrier_2=35, barrier_type_2="down-and-in"),
        dict(PAIR, payoff="min", barriers=[dict(asset=1, direction="down", knock="in", level=35)]),
    ),
    (
        dict(FLAT_PAIR, payoff="max", spot_3=44, vol=0.1, correlation=0.1, correlation_3_2=-0.2),
        dict(PAIR, payoff="max", spot=[40, 42, 44], vol=[0.2, 0.3, 0.1], correlation=MATRIX),
    ),
    (dict(PAIR, payoff="min"), dict(PAIR, payoff="min")),
]


def test_numbered_columns_in_one_mixed_book(tmp_path):
    frame = pd.DataFrame([row for row, _ in LAYOUTS])
    expected = prices_of([record for _, record in LAYOUTS])
    assert priced(tmp_path / "book.csv", frame.to_csv(index=False)).prices == expected
    assert prices_of(frame) == expected


def test_a_dividend_in_columns():
    frame = pd.DataFrame([dict(FLAT_PAIR, dividend_date_2="2027-05-30", dividend_amount_2=2)])
    (chunk,) = frame_chunks(frame.assign(payoff="max"), Reading(Notation(TODAY)))
    (dividend,) = checked(chunk.groups[0]).dividends
    assert (dividend.asset, dividend.time.tolist(), dividend.amount.tolist()) == (1, [0.4], [2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (dict(FLAT_PAIR, payoff="min", spot_2=None), "spot_2: it is blank"),
        (dict(FLAT_PAIR, payoff="min", spot=40), "spot: spot_1 gives it too"),
        (dict(FLAT_PAIR, payoff="min", spot_3=1, vol_3=0.1), "correlation_1_3: it is blank"),
        (dict(FLAT_PAIR, payoff="min", barrier=3, barrier_type="DO"), "could be on any asset"),
        (dict(ONE, barrier=35), "barrier_type: it is blank"),
        (dict(ONE, barrier=35, barrier_type="sideways"), "use down-and-out"),
        (dict(ONE, barrier_2=35, barrier_type_2="DO"), "there is no such asset"),
        (dict(ONE, strike="105%"), "is a percentage"),
        (dict(ONE, dividend_yield="#N/A"), "'#N/A' is not a number"),
        (dict(ONE, maturity="2027-05-30"), "--valuation-date"),
        (dict(ONE, maturity="31/02/2027"), "is not a time"),
        (dict(ONE, exercise="american", exercise_times="0.5"), "set exercise to bermudan"),
    ],
)
def test_a_bad_row_has_its_number_field_and_cure(tmp_path, row, message):
    text = "Title\n" + pd.DataFrame([ONE, row, ONE]).to_csv(index=False)
    ran = priced(tmp_path / "book.csv", text)
    assert ran.status == 1
    assert ran.prices == [*prices_of([ONE]), None, *prices_of([ONE])]
    assert ran.records[1]["error"].startswith("row 4: ") and message in ran.records[1]["error"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('x,"95,0.2,0.05,1,put,100,\n', "close each quote"),
        ("x,1,234,0.2,0.05,1,put,100,\n", "9 cells for 8 columns"),
        ("x" * 1_000_010 + "\n", "limit of 1,000,000"),
    ],
    ids=["stray quote", "extra cell", "long line"],
)
def test_a_damaged_line_spoils_no_other(tmp_path, line, message):
    ran = priced(tmp_path / "book.csv", HEADER + FIRST + line + SECOND.replace("b", '"b\nc"'))
    assert ran.prices[::2] == prices_of(TRADES)
    assert ran.records[1]["error"].startswith("row 3: ") and message in ran.records[1]["error"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"spot": 1', "not JSON"),
        ('{"spot": 1, "spot": 2}', "both give it"),
        ("[" * 100_000, "limit of 32"),
        ('{"x": ' + "[" * 40 + "]" * 40 + "}", "limit of 32"),
        ("7", "not an object"),
    ],
    ids=["cut short", "name twice", "very deep", "deep", "number"],
)
def test_a_damaged_json_line_spoils_no_other(tmp_path, line, message):
    ran = priced(tmp_path / "book.jsonl", json.dumps(TRADES[0]) + f"\n\n{line}\n")
    assert ran.prices == [prices_of(TRADES)[0], None]
    assert ran.records[1]["error"].startswith("line 3: ") and message in ran.records[1]["error"]


@pytest.mark.parametrize(
    ("separator", "spot", "expiry", "flag", "readings"),
    [
        (",", '"1,234"', "1", "--decimal", {"point": (1234, 365), "comma": (1.234, 365)}),
        (";", "1.234", "1", "--decimal", {"point": (1.234, 365), "comma": (1234, 365)}),
        (",", "100", "03/04/2027", "--date-order", {"dmy": (100, 89), "mdy": (100, 59)}),
    ],
)
def test_an_ambiguity_names_its_flag(tmp_path, separator, spot, expiry, flag, readings):
    row = separator.join(["x", spot, "20%", "5%", expiry, "put", "1000", ""])
    book, today = tmp_path / "book.csv", ("--valuation-date", "2027-01-04")
    ran = priced(book, HEADER.replace(",", separator) + row, *today)
    assert ran.status == 1 and "could be" in ran.err and flag in ran.err
    for choice, (value, days) in readings.items():
        trade = dict(ONE, spot=value, maturity=days / 365, strike=1000)
        assert priced(book, None, *today, flag, choice).prices == prices_of([trade])


@pytest.mark.parametrize(
    ("form", "flag"),
    [("thousands", "--decimal"), ("day first", "--date-order"), ("code page", "--encoding")],
)
def test_what_is_inferred_is_said(tmp_path, form, flag):
    assert flag in priced(tmp_path / "book.csv", FORMS[form], "--valuation-date", "2027-01-04").err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("1,2,3\n", "--header NAME"),
        (CLEAN.replace("exercise", "excercise"), "misspelling of exercise"),
        (CLEAN.replace("exercise", "Spot").replace("american", "96"), "both give it"),
        (CLEAN.replace("exercise", "dividend").replace("american", "2"), "a yield or an amount"),
        (CLEAN.replace("spot", "spot_13"), "limit of 12"),
        (CLEAN.replace("strike", "strike %"), "cannot be a percentage"),
        (HEADER.rstrip() + "," * 3000, "limit of 2,000"),
        ('[{"spot": 1}', "not JSON"),
        (b"PK\x03\x04 and no more", "not a readable workbook"),
        (b"PAR1 and no more", "not readable Parquet"),
        (b"\xd0\xcf\x11\xe0", ".xlsx"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_an_unreadable_file_is_status_2(tmp_path, content, message):
    ran = priced(tmp_path / "book", content)
    assert (ran.status, ran.out) == (2, "")
    assert str(tmp_path / "book") in ran.err and message in ran.err


def test_a_book_of_many_chunks_keeps_its_order(tmp_path):
    strikes = range(1, 20_001)
    text = HEADER + "".join(f"t{k},1,0,0,0,{'put' if k % 3 else 'P'},{k},\n" for k in strikes)
    ran = priced(tmp_path / "book.csv", text, "--format", "csv")
    result = pd.read_csv(io.StringIO(ran.out))
    assert result["id"].tolist() == [f"t{k}" for k in strikes]
    assert result["price"].tolist() == pytest.approx([k - 1 for k in strikes])


@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
def test_a_record_means_the_same_after_others_like_it_as_alone():
    first = dict(id="a", spot=100, Volatility=0.2, rate=0.05, maturity=1, right="put", strike=100)
    changes = [{}, dict(spot=90), dict(right="call"), dict(right="C"), dict(right="sideways")]
    changes += [dict(spot=10**400), dict(maturity=46000), dict(rate=float("nan")), dict(id=7)]
    changes += [dict(rate="5%"), dict(rate="6%"), dict(exercise=0.5), dict(exercise=0.7)]
    changes += [dict(valuation_date=day, maturity=46400) for day in (46000, 46200)]
    changes += [dict(desk="x"), dict(desk="y", strike=110), dict(instrument="ACME")]
    book = [first | change for change in changes * 2]

    def outcomes(trades):
        results = pascaline.price_book(trades, lattice="crr", steps=20)
        return [(r["id"], r.get("price"), r.get("error", "").partition(": ")[2]) for r in results]

    assert outcomes(book) == [outcomes([trade])[0] for trade in book]
