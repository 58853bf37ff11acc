"""`auto` on the accelerator: what it costs, what it sends, and that it agrees with the CPU."""

import json

import numpy as np
import pytest

import oracles
import pascaline
from builders import SIERAG
from pascaline.backends.fpga import spec
from pascaline.backends.fpga.golden.interpreter import GoldenDevice
from pascaline.books.samples import sample_book
from pascaline.cli import main
from pascaline.lattices.planning import PAYOFFS
from random_trades import PAIR, PUT, tolerance_of

RELEASED = "pynq-z2:cells=37,protocol=1"


def run(tmp_path, book, *flags):
    """The results and the statistics."""
    source, results, stats = (tmp_path / name for name in ("in.jsonl", "out.jsonl", "stats.json"))
    source.write_text("".join(json.dumps(trade) + "\n" for trade in book))
    assert main(["price", str(source), "-o", str(results), "--stats", str(stats), *flags]) == 0
    return list(map(json.loads, results.read_text().splitlines())), json.loads(stats.read_text())


def assert_right(book, results):
    """Against the CPU at a tenth of the tolerance, which other tests hold to outside values."""
    for trade, result in zip(book, results, strict=True):
        within = tolerance_of(trade)
        exact = pascaline.price_book([trade], tolerance=within / 10).price[0]
        assert result["converged"]
        assert result["price"] == pytest.approx(exact, abs=within), trade


@pytest.mark.parametrize(
    ("kind", "count", "most"),
    [
        ("1-american", 100, 2_000),
        ("1-curve", 40, 2_500),
        ("1-dividends", 6, 45_000),
        ("1-barrier", 40, 4_000),
        ("2-american-min", 8, 60_000),
        ("2-american-basket", 8, 45_000),
        ("2-european-min", 8, 30_000),
        ("3-european-basket", 3, 100_000),
    ],
)
def test_cycles_a_trade_on_the_pynq_z2(tmp_path, kind, count, most):
    book = sample_book(kind, count, seed=1)
    results, stats = run(tmp_path, book, "--backend", "rtl")
    assert stats["cycles"] == sum(result["cycles"] for result in results) <= most * count
    assert_right(book, results)


def test_cycles_for_greeks(tmp_path):
    book = sample_book("1-american", 20, seed=1)
    results, stats = run(tmp_path, book, "--backend", "rtl", "--greeks")
    assert stats["cycles"] <= 30_000 * len(book)
    for result, exact in zip(results, pascaline.price_book(book, greeks=True), strict=True):
        assert result["greeks_converged"]
        for name in ("delta", "gamma", "vega", "theta", "rho"):
            assert np.ravel(result[name]) == pytest.approx(np.ravel(exact[name]), 5e-3, 1e-4)


@pytest.mark.parametrize("strike", [60, 80, 100, 220])
def test_the_window_does_not_show_in_a_europeans_gamma(strike):
    """Against Black and Scholes."""
    [found] = pascaline.price_book([PUT | dict(strike=strike)], backend="rtl", greeks=True)
    score = (np.log(100 / strike) + 0.07) / 0.2
    gamma = np.exp(-(score**2) / 2) / (20 * np.sqrt(2 * np.pi))
    assert found["gamma"][0][0] == pytest.approx(gamma, abs=5e-7)


@pytest.mark.parametrize(
    ("kind", "count", "most"), [("1-american", 12, 8_434), ("1-barrier", 4, 20_705)]
)
def test_an_overlay_of_protocol_1_is_no_slower_than_it_was(tmp_path, kind, count, most):
    """The bounds are release 0.1.0's own cycles a trade. These are the cycle model's."""
    book = sample_book(kind, count, seed=1)
    results, stats = run(tmp_path, book, "--backend", "golden", "--board", RELEASED)
    assert stats["cycles"] <= most * count
    assert_right(book, results)


@pytest.fixture
def pushes(monkeypatch):
    """The number of PUSH words in each packet that the golden model gets."""
    counts, exchange = [], GoldenDevice.exchange

    def counted(device, packet):
        counts.append(np.count_nonzero(spec.COMMAND.column(packet, "op") == spec.Op.PUSH))
        return exchange(device, packet)

    monkeypatch.setattr(GoldenDevice, "exchange", counted)
    return counts


KNOCK_IN = [{"asset": 0, "direction": "up", "knock": "in", "level": 130, "rebate": 2}]


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("barriers", [[], KNOCK_IN], ids=["plain", "knock-in"])
@pytest.mark.parametrize("payoff", PAYOFFS)
def test_the_host_sends_no_last_level_for_a_named_payoff(pushes, payoff, barriers, right):
    assets = 1 if payoff in ("vanilla", "digital") else 2
    trade = dict(spot=[100, 95][:assets], vol=[0.2, 0.3][:assets], rate=0.04, maturity=1)
    trade |= dict(payoff=payoff, right=right, barriers=barriers)
    trade |= {"correlation": 0.3} if assets > 1 else {}
    trade |= {"strikes": [98, 96]} if payoff in ("multi_strike", "pyramid", "madonna") else {}
    if payoff not in ("exchange", "better_off", "worse_off", "multi_strike"):
        trade["strike"] = 20 if payoff in ("spread", "pyramid", "madonna") else 100
    found, exact = (
        pascaline.price_book([trade], backend=backend, tolerance=0.02)
        for backend in ("golden", "cpu")
    )
    assert found.price == pytest.approx(exact.price, abs=0.02)
    assert pushes and any(pushes) == (payoff == "madonna")


@pytest.mark.parametrize("payoff", ["min", "max", "basket"])
@pytest.mark.parametrize(
    "market",
    [
        dict(vol=[0.03, 0.3]),
        dict(correlation=[[1, -0.98], [-0.98, 1]]),
        dict(vol=[0.9, 0.3], maturity=4.95),
    ],
    ids=["one calm asset", "opposed", "high variance"],
)
def test_nor_for_an_unusual_market(pushes, market, payoff):
    trade = (
        PAIR
        | market
        | dict(payoff=payoff)
        | ({"weights": [0.5, 0.5]} if payoff == "basket" else {})
    )
    found = pascaline.price(**trade, backend="golden", tolerance=0.02)
    assert found.price == pytest.approx(oracles.two_assets(trade), abs=0.02)
    assert pushes and not any(pushes)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("right", ["call", "put"])
def test_cash_dividends(tmp_path, right, exercise):
    dividends = [{"time": 0.3, "amount": 2}, {"time": 0.8, "amount": 3}]
    trade = dict(spot=[100], vol=0.25, rate=0.05, maturity=1, strike=100, dividends=dividends)
    book = [trade | dict(right=right, exercise=exercise)]
    assert_right(book, run(tmp_path, book, "--backend", "rtl")[0])


def test_a_dividend_whose_interpolation_dips_below_zero(tmp_path):
    dividends = [{"time": time, "amount": amount} for time, amount in [(0.63, 0.4), (2.5, 0.6)]]
    trade = dict(spot=[111.6], vol=0.23, rate=0.083, maturity=2.96, strike=89, right="put")
    book = [trade | dict(exercise=[0.99, 1.98], dividends=dividends)]
    assert_right(book, run(tmp_path, book, "--backend", "rtl")[0])


def test_assets_that_move_against_each_other():
    """Their kinks meet in a corner that is thinner than a blur. The value is Stulz's formula's."""
    trade = dict(SIERAG, correlation=-0.999, payoff="min", right="put", strike=40)
    found = pascaline.price(**trade, backend="rtl")
    assert found.converged and found.price == pytest.approx(4.944915, abs=4e-4)


@pytest.mark.parametrize(
    ("terms", "oracle"),
    [
        (dict(vol=[1.0], maturity=5, exercise="american"), oracles.american),
        (dict(vol=[2.0], maturity=2, exercise="american"), oracles.american),
        (dict(vol=[1.7], maturity=5), oracles.european),
    ],
)
def test_prices_that_spread_past_the_lanes_of_a_whole_pass(terms, oracle):
    found = pascaline.price(**PUT | terms, backend="rtl")
    assert found.converged and found.price == pytest.approx(oracle(PUT | terms), abs=1e-3)


@pytest.mark.parametrize("tolerance", [None, 1e-4])
def test_the_estimate_covers_the_window(tolerance):
    """These trees are so accurate that the nodes left out are most of the error."""
    book = [PUT | trade | dict(exercise="european") for trade in sample_book("1-american", 60)]
    results = pascaline.price_book(book, backend="rtl", tolerance=tolerance)
    for trade, result in zip(book, results, strict=True):
        assert abs(result["price"] - oracles.european(trade)) <= result["error_estimate"], trade


def test_the_statistics_of_the_cpu_have_no_cycles(tmp_path):
    _, stats = run(tmp_path, sample_book("1-american", 3))
    assert stats.keys() == {"trades", "seconds"} and stats["trades"] == 3 and stats["seconds"] > 0


def test_the_statistics_count_every_word_and_leave_the_model_out(tmp_path, monkeypatch):
    words, clock, exchange = [], [0.0], GoldenDevice.exchange

    def slow(device, packet):
        words.append(len(packet))
        clock[0] += 1000
        return exchange(device, packet)

    def process_time():
        clock[0] += 1
        return clock[0]

    monkeypatch.setattr(GoldenDevice, "exchange", slow)
    monkeypatch.setattr("time.process_time", process_time)
    _, stats = run(tmp_path, sample_book("1-american", 3), "--backend", "golden")
    assert stats["words_sent"] == sum(words)
    assert 0 < stats["host_seconds"] < 1000


def test_the_statistics_never_replace_the_book(tmp_path, capsys):
    book = tmp_path / "book.jsonl"
    book.write_text(text := json.dumps(sample_book("1-american", 1)[0]))
    assert main(["price", str(book), "--stats", str(book)]) == 2
    assert "name another file" in capsys.readouterr().err and book.read_text() == text
