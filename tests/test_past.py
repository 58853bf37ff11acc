"""Trades with a history, and terms that no field has. The right values are closed forms."""

import shutil

import numpy as np
import pytest

import pascaline
from books import command, priced
from oracles import black

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")

PUT = dict(spot=100, vol=0.3, rate=0.04, maturity=1, right="put", strike=105)
VANILLA = np.exp(-0.04) * black(100 * np.exp(0.04), 105, 0.3, -1)
KNOCK_IN = dict(direction="down", knock="in", level=60, rebate=2)
KNOCK_OUT = dict(direction="up", knock="out", level=110, rebate=2)
DATED = dict(PUT, maturity="2028-01-04", valuation_date="2027-01-04")


def near(value):
    return pytest.approx(value, abs=1e-3)


def one(trade, **settings):
    return pascaline.price_book([trade], **settings)[0]


@pytest.mark.parametrize("lattice", ["auto", "leisen-reimer"])
def test_a_barrier_that_was_hit(lattice):
    book = [
        dict(PUT, barriers=[KNOCK_IN], knocked_in=True),
        dict(PUT, barriers=[KNOCK_OUT], knocked_out="yes"),
        dict(PUT, barriers=[KNOCK_IN, KNOCK_OUT], knocked_in=1, knocked_out=True),
    ]
    knocked_in, *ended = pascaline.price_book(book, lattice=lattice, greeks=True)
    assert knocked_in["price"] == near(VANILLA) and knocked_in["delta"][0] < -0.4
    for each in ended:
        assert [each[name] for name in ("price", "delta", "vega", "theta")] == [0, [0], [0], 0]


def test_a_knock_in_leaves_the_knock_outs_and_false_changes_nothing():
    out = pascaline.price(**PUT, barriers=[KNOCK_OUT]).price
    both = dict(PUT, barriers=[KNOCK_IN, KNOCK_OUT])
    waiting, hit = pascaline.price(**both, knocked_in=[False, True], knocked_out=False).price
    assert hit == near(out) and waiting == near(pascaline.price(**both).price) != hit


def test_the_flags_in_a_table_and_in_an_implied_vol(tmp_path):
    head = "spot,rate,maturity,right,strike,barrier,barrier_type,Knocked In,Knocked Out,price\n"
    rows = [
        f"100,0.04,1,put,105,60,{rest},{VANILLA}" for rest in ("DI,TRUE,", "DO,,Y", "DI,maybe,")
    ]
    (path := tmp_path / "book.csv").write_text(head + "\n".join(rows))
    knocked_in, out, unsure = command("implied", path, "--format", "jsonl").records
    assert knocked_in["implied_vol"] == pytest.approx(0.3, abs=1e-4) and "error" in out
    assert "knocked_in: 'maybe' does not fit; give true or false" in unsure["error"]
    assert "no knock-out barrier" in one(dict(PUT, knocked_out=True))["warning"]


TERMS = dict(barrier_hit=True, cap=120, floor=80, forward=103, vol_type="normal", coupon=0.05)
TERMS |= dict(quanto_correlation=0.3, discount_rate=0.05, credit_spread=0.01, notional=1e6)
TERMS |= {"hazard_rate": 0.02, "KI Triggered": "Y", "fwdPrice": 101, "Cap (%)": 20}


@pytest.mark.parametrize("name", TERMS)
def test_a_term_that_is_not_used_is_a_warning_on_its_row(name, tmp_path):
    book = [PUT | {name: TERMS[name]}, PUT | {name: 0}, PUT | {name: None}]
    given, *unset = pascaline.price_book(book)
    assert given["price"] == near(VANILLA) and given["warning"].startswith(f"{name}: ")
    assert not any("warning" in each for each in (*unset, one(book[0], ignore=[name])))
    assert name in pascaline.price(**book[0]).warning
    text = "\n".join(",".join(map(str, row)) for row in (book[0], book[0].values()))
    assert name in priced(tmp_path / "book.csv", text).records[0]["warning"]


def test_a_label_is_no_term():
    labels = dict(marketCap=1e9, forward_pe=14, trading_floor=3, vol_type="lognormal", desk="FX")
    assert "warning" not in one(PUT | labels)


@pytest.mark.parametrize(
    "past",
    [
        dict(dividends=[dict(time="2027-01-03", amount=5), dict(time="2026-10-01", fraction=0.1)]),
        dict(dividend_time="2026-12-01", dividend_amount=5, dividend_model="escrowed"),
        dict(exercise=["2026-07-01", "2027-01-03"]),
        dict(exercise=["2026-07-01", "2028-01-04"]),
        dict(rate=dict(times=["2026-12-04", "2027-01-04", "2028-01-04"], values=[0.2, 0.1, 0.04])),
        dict(barriers=[dict(KNOCK_OUT, end="2026-12-31")], knocked_out=False),
        dict(barriers=[dict(KNOCK_OUT, level=90, monitoring=["2026-12-31"])], knocked_out=False),
        dict(barriers=[dict(KNOCK_IN, monitoring=["2026-12-31"])], knocked_in=True),
    ],
)
def test_what_has_passed_leaves_the_plain_option(past):
    record = one(DATED | past)
    assert record["price"] == near(VANILLA) == pascaline.price(**DATED | past).price
    assert record["converged"] and "warning" not in record


def test_what_is_still_to_come_stays():
    ahead = ["2027-04-05", "2027-10-04"]

    def trade(dates):
        paid = [dict(time=each, amount=2) for each in dates]
        barrier = dict(KNOCK_OUT, monitoring=dates)
        return DATED | dict(exercise=dates, dividends=paid, barriers=[barrier])

    whole, rest = pascaline.price_book([trade(["2026-10-05", *ahead]), trade(ahead)])
    assert whole["price"] == near(rest["price"]) and "warning" not in rest
    assert "taken not to have been hit; settle it with knocked_out" in whole["warning"]
    vested = one(dict(DATED, exercise="american", exercise_start="2026-06-01"))
    assert vested["price"] == near(one(dict(PUT, exercise="american"))["price"])


def test_a_knock_in_that_is_watched_no_more_pays_its_rebate():
    record = one(dict(DATED, barriers=[dict(KNOCK_IN, start="2026-01-05", end="2026-12-31")]))
    assert record["price"] == near(2 * np.exp(-0.04)) and "knocked_in" in record["warning"]


def test_an_expired_trade_and_a_past_time_with_no_today():
    paid = [dict(time="2026-12-01", amount=1)]
    assert "has expired" in one(dict(DATED, maturity="2027-01-03", dividends=paid))["error"]
    assert "in the past" in one(dict(PUT, dividends=[dict(time=-0.1, amount=1)]))["error"]


def test_the_limit_on_barriers_counts_only_those_that_can_matter():
    levels = np.linspace(110, 200, 1000).tolist()
    always = [dict(KNOCK_OUT, level=level) for level in reversed(levels)]
    assert one(dict(PUT, barriers=always)) == one(dict(PUT, barriers=[KNOCK_OUT]))
    dated = [dict(KNOCK_OUT, monitoring=[level / 200]) for level in levels]
    assert "1,000 pass the limit of 256" in one(dict(PUT, barriers=dated))["error"]


def test_no_output_replaces_an_input(tmp_path):
    (curves := tmp_path / "curves.csv").write_text(text := "time,USD\n1,0.04\n")
    (book := tmp_path / "book.csv").write_text("spot,vol,rate,T,right,K,price\n9,0.2,USD,1,C,9,1\n")
    (link := tmp_path / "link.csv").symlink_to(curves)
    picture = shutil.copy(curves, tmp_path / "curves.svg")
    for flags in (("-o", curves), ("-o", link), ("--stats", curves)):
        ran = command("price", book, "--curves", curves, *flags)
        assert ran.status == 2 and "is an input" in ran.err
    assert command("implied", book, "--curves", picture, "--plot", picture).status == 2
    with pytest.raises(pascaline.UsageError, match="is an input"):
        pascaline.price_book(book, curves=curves).save(curves)
    assert curves.read_text() == picture.read_text() == text
