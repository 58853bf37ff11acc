"""Curves, futures, dividend models and calendars on `auto`, against values found with no tree."""

import numpy as np
import pytest
import QuantLib as ql

import market_oracles
import oracles
import pascaline
from market_oracles import as_one_asset, at_expiry, crank_nicolson, two_assets_by_differences
from pascaline.backends import open_backend
from random_markets import KINDS, random_market
from random_trades import PAIR, PUT, tolerance_of, wall

AMERICAN, CALL = PUT | dict(exercise="american"), PUT | dict(right="call")
RISING = dict(times=[0.25, 0.5, 1], values=[0.01, 0.03, 0.06])
FALLING = dict(times=[0.25, 0.5, 1], values=[0.08, 0.07, 0.05])
CALMING = dict(times=[0.2, 0.6, 2], values=[0.4, 0.3, 0.25])
WAKING = dict(times=[0.3, 0.7], values=[0.15, 0.25])
MONTHS = [month / 12 for month in range(1, 13)]
CASH = [dict(asset=0, time=0.3, amount=3.0), dict(asset=0, time=0.8, amount=3.0)]
SHARES = [dict(asset=0, time=0.3, fraction=0.03), dict(asset=0, time=0.75, fraction=0.02)]
ESCROWED = dict(dividends=CASH, dividend_model="escrowed")


def priced(trade, **options):
    (result,) = pascaline.price_book([trade], **options)
    assert "error" not in result, result["error"]
    return result


def check(trade, value, uncertainty=0.0):
    result = priced(trade)
    assert result["converged"]
    assert result["price"] == pytest.approx(value, abs=tolerance_of(trade) + uncertainty)


def down(level=90.0, knock="out", **calendar):
    return wall("down", knock, level) | calendar


def several(count, correlation, vols, **terms):
    return (
        AMERICAN
        | dict(
            spot=np.linspace(95, 105, count).tolist(),
            vol=[vols[asset % len(vols)] for asset in range(count)],
            dividend_yield=[0.01] * count,
            correlation=np.where(np.eye(count), 1.0, correlation).tolist(),
            payoff="geometric",
        )
        | terms
    )


@pytest.mark.parametrize("count", [len(KINDS) - 2, pytest.param(300, marks=pytest.mark.slow)])
def test_random_trades_meet_the_tolerance(count):
    """The short run leaves out the last two kinds, whose oracle takes seconds."""
    trades, methods = zip(*map(random_market, range(count)), strict=True)
    results = pascaline.price_book(trades)
    values = [value(trade) for trade, value in zip(trades, methods, strict=True)]
    errors = np.abs(results.price - values) / [tolerance_of(trade) for trade in trades]
    good = (errors <= 1) & [result["converged"] for result in results]
    print(
        f"{good.sum()} of {count} converged within the tolerance; the worst is {errors.max():.2f}"
    )
    assert good.mean() >= 0.99
    assert errors.max() <= 2


def test_a_daily_barrier():
    """By Gaussian convolution over the 252 dates; the continuous one is Merton's formula."""
    check(CALL | dict(barriers=[down(95, monitoring="daily")]), 6.1959, 5e-5)
    check(CALL | dict(barriers=[down(95, monitoring="continuous")]), 5.6363, 5e-5)


@pytest.mark.parametrize(
    ("word", "maturity", "count"), [("weekly", 0.5, 26), ("monthly", 0.3, 4), ("daily", 1e-3, 1)]
)
def test_a_word_is_evenly_spaced_dates_up_to_expiry(word, maturity, count):
    dates = (np.arange(1, count + 1) / count * maturity).tolist()
    trade = CALL | dict(maturity=maturity, barriers=[down(99, monitoring=dates)])
    check(trade | dict(barriers=[down(99, monitoring=word)]), crank_nicolson(trade, 600))


@pytest.mark.parametrize(
    "terms",
    [
        # Curves that stand still, jump, begin today, or have a point for every week.
        dict(
            exercise="american", vol=[dict(times=[0.25, 0.5, 1], values=[0.3, 0.3 / 2**0.5, 0.25])]
        ),
        dict(exercise="american", vol=[dict(times=[0.5, 0.504, 1], values=[0.2, 0.24, 0.22])]),
        dict(exercise="american", rate=dict(times=[0.5, 1], values=[-0.03, 0.04])),
        dict(exercise="american", rate=dict(times=[0.5, 1], values=[0.08, 0.02])),
        dict(
            exercise="american",
            rate=dict(
                times=[w / 52 for w in range(1, 53)], values=np.linspace(0.02, 0.06, 52).tolist()
            ),
        ),
        dict(exercise="american", right="call", rate=RISING, futures=True, vol=[CALMING]),
        dict(payoff="digital", cash=100.0, barriers=[down(monitoring=MONTHS)], vol=[WAKING]),
        # The spot is beyond a barrier that is not watched yet, or near one that is about to be.
        dict(right="call", barriers=[down(105, start=0.3)]),
        dict(right="call", barriers=[down(102, monitoring=[0.5])]),
        dict(right="call", barriers=[down(102, "in", monitoring=[0.4, 0.8])], exercise="american"),
        dict(right="call", maturity=0.25, barriers=[down(99.5, monitoring=[1 / 365, 0.1, 0.25])]),
        dict(right="call", barriers=[down(99.5, monitoring=[0.0, 0.5])]),
        dict(right="call", barriers=[down(99.5, end=0.1)]),
        dict(right="call", barriers=[down(95, start=0.5, end=0.51)]),
        dict(barriers=[down(monitoring=[1.0])]),
        dict(barriers=[down(100, monitoring=MONTHS)], right="call"),
        dict(barriers=[down(85, end=0.5), down(75, start=0.5)]),
        # Several things on one date.
        dict(exercise=MONTHS[2::3], barriers=[down(80, monitoring=MONTHS)], rate=RISING),
        dict(dividends=SHARES, barriers=[down(monitoring=MONTHS)], right="call"),
        dict(dividends=SHARES, barriers=[down()], right="call", exercise="american", vol=[WAKING]),
        dict(dividends=CASH, barriers=[down(92, "in", monitoring=[0.3, 0.8])], rate=RISING),
        dict(dividends=[*CASH, *SHARES], right="call", exercise="american"),
        dict(dividends=SHARES, right="call", exercise="american", exercise_start=0.75),
        dict(exercise="american", exercise_start=0.5, barriers=[down(80)]),
        dict(exercise="american", exercise_start=1e-3, spot=[70.0]),
        ESCROWED | dict(right="call", exercise=[0.3, 0.6, 0.8], rate=RISING),
        ESCROWED | dict(exercise="american", exercise_start=0.5, dividend_yield=[0.02]),
        ESCROWED | dict(right="call", vol=[CALMING]),
    ],
    ids=str,
)
def test_awkward_trades_on_one_asset(terms):
    trade = PUT | terms
    check(trade, crank_nicolson(trade, 600), 1e-4)


@pytest.mark.parametrize(
    "trade",
    [
        several(2, 0.98, [CALMING, WAKING]),
        several(
            2,
            -0.9,
            [CALMING, WAKING],
            payoff="exchange",
            strike=0,
            right="call",
            dividend_yield=[0.06, 0],
        ),
        several(3, 0.7, [CALMING, WAKING, 0.3], rate=RISING),
        several(3, 0.3, [CALMING], rate=RISING),
        several(4, 0.5, [CALMING, WAKING]),
        several(5, 0.3, [0.3], rate=RISING),
        several(7, 0.3, [CALMING, WAKING], exercise="european"),
    ],
    ids=lambda trade: f"{len(trade['spot'])} {trade['payoff']}",
)
def test_several_assets_that_are_one_in_disguise(trade):
    check(trade, as_one_asset(trade))


@pytest.mark.parametrize(
    "terms",
    [
        dict(barriers=[down(85)]),
        dict(barriers=[down(85, monitoring=MONTHS), wall("up", "out", 130, asset=1)]),
        dict(exercise="american", exercise_start=0.4, payoff="basket", weights=[0.5, 0.5]),
    ],
    ids=str,
)
def test_two_assets_whose_vols_differ_in_shape(terms):
    trade = PAIR | dict(vol=[CALMING, WAKING], rate=RISING) | terms
    check(trade, two_assets_by_differences(trade, 100), 1e-3)


def test_exercise_on_a_ridge_with_curves():
    """With no strike, a call on the minimum is one asset in units of the other."""
    trade = PAIR | dict(vol=[CALMING, WAKING], rate=RISING, right="call", exercise="american")
    trade |= dict(strike=0.0, dividend_yield=[0.0, 0.0])
    # It is taken as the two meet, and so is worth the lower spot less nothing for waiting.
    check(trade, 95.0)


def test_escrowed_dividends_under_a_payoff_that_is_no_sum():
    """The second asset is so far above the first that the minimum is the first."""
    alone = AMERICAN | ESCROWED
    pair = alone | dict(
        spot=[100, 1000], vol=[0.2, 0.2], dividend_yield=0, correlation=0.3, payoff="min"
    )
    assert priced(pair, tolerance=5e-3)["price"] == pytest.approx(
        crank_nicolson(alone, 600), abs=5e-3
    )


def test_an_escrowed_american_is_quantlibs():
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    rate = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days))
    process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100.0)), rate, vol)
    paid = ql.DividendVector([today + 73, today + 292], [3.0, 3.0])
    model = ql.FdBlackScholesVanillaEngine.Escrowed
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(1, 100.0), ql.AmericanExercise(today, today + 365)
    )
    scheme = ql.FdmSchemeDesc.Douglas()
    option.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(
            process, paid, 2000, 800, 0, scheme, False, -ql.nullDouble(), model
        )
    )
    dividends = [dict(time=0.2, amount=3), dict(time=0.8, amount=3)]
    check(AMERICAN | ESCROWED | dict(right="call", dividends=dividends), option.NPV(), 5e-4)


def test_an_american_digital_with_a_start_is_a_one_touch_from_then():
    touch = CALL | dict(payoff="digital", cash=100.0, strike=110.0, rate=RISING)
    same = touch | dict(barriers=[wall("up", "out", 110, 100) | dict(start=0.4)])
    check(touch | dict(exercise="american", exercise_start=0.4), crank_nicolson(same, 600))


def test_assets_that_move_as_one_at_different_paces_own_up_to_their_error():
    trade = several(2, 1.0, [CALMING, WAKING])
    with pytest.warns(pascaline.PascalineWarning):
        result = priced(trade, tolerance=1e-5)
    assert not result["converged"]
    assert abs(result["price"] - as_one_asset(trade)) < result["error_estimate"] < 0.05


def test_a_barrier_with_escrowed_dividends_is_refused_by_name():
    (result,) = pascaline.price_book([CALL | ESCROWED | dict(barriers=[down()])])
    assert "dividend_model: auto has no barrier on an asset with escrowed" in result["error"]


@pytest.mark.parametrize("lattice", ["auto", "crr"])
@pytest.mark.parametrize("flat", [AMERICAN, CALL | dict(barriers=[down()], dividend_yield=[0.03])])
def test_terms_that_change_nothing_give_the_very_same_price(flat, lattice):
    def level(value, times=(0.1, 0.35, 3)):
        return dict(times=times, values=[value] * len(times))

    book = [
        flat,
        flat
        | dict(rate=level(0.05), vol=level(0.2), dividend_yield=level(flat["dividend_yield"][0])),
        flat | dict(rate=level(0.05, [0.5]), vol=[level(0.2, [0, 0.5])]),
        flat | dict(rate=dict(times=[1, 2], values=[0.05, 0.09])),
        flat | dict(futures=False, dividend_model="escrowed", exercise_start=0),
        flat | dict(barriers=[each | dict(start=0, end=5) for each in flat.get("barriers", ())]),
    ]
    first, *others = pascaline.price_book(book, lattice=lattice).price
    assert others == [first] * len(others)


@pytest.mark.parametrize("backend", ["cpu", "golden"])
def test_americans_on_a_curve_share_their_plans_and_keep_their_bits(monkeypatch, backend):
    book = [AMERICAN | dict(rate=RISING, maturity=days / 365) for days in range(100, 700, 75)]
    alone = [priced(trade, backend=backend, steps=48)["price"] for trade in book]
    kind, plans = type(open_backend(backend)), []
    submit = kind.submit
    monkeypatch.setattr(kind, "submit", lambda *call: plans.extend(call[1]) or submit(*call))
    assert pascaline.price_book(book, backend=backend, steps=48).price.tolist() == alone
    assert {len(plan) for plan in plans} == {len(book)}


def test_a_trades_price_does_not_depend_on_its_neighbours():
    book = [
        base | dict(maturity=maturity, rate=dict(times=[0.25, 1], values=[0.02, late]))
        for base in (
            AMERICAN | dict(vol=[CALMING]),
            AMERICAN | dict(dividends=SHARES),
            CALL | dict(barriers=[down(monitoring="monthly")]),
            CALL | dict(barriers=[down(start=0.1, end=0.6)]),
        )
        for maturity in (0.15, 0.5, 0.77)
        for late in (0.02, 0.05)
    ]
    book += [AMERICAN | dict(exercise_start=start) for start in (0, 0.5, 1)]
    book += [CALL | dict(barriers=[down(end=end)]) for end in (0.5, 1)]
    alone = [priced(trade)["price"] for trade in book]
    assert pascaline.price_book(book).price == pytest.approx(alone, abs=1e-11)


def test_the_rho_of_a_futures_spread_is_only_its_discounting():
    trade = PAIR | dict(spot=[109.998, 100], vol=[0.1, 0.15], dividend_yield=[0, 0], futures=True)
    trade |= dict(correlation=[[1, 0.3], [0.3, 1]], payoff="spread", right="call", strike=5)
    for lattice in ("auto", "decoupled"):
        assert priced(trade, greeks=True, lattice=lattice)["rho"] == pytest.approx(
            -at_expiry(trade), abs=0.02
        )


def test_the_hedge_of_an_option_on_futures_costs_its_price_in_cash():
    found = priced(CALL | dict(futures=True), lattice="simplex:hedge", steps=400)
    assert found["hedge_cash"] == pytest.approx(found["price"])
    assert found["hedge_units"][0] == pytest.approx(np.exp(-0.05) * 0.539828, abs=5e-4)  # Black


def moved(value, by):
    return (
        value | dict(values=[v + by for v in value["values"]])
        if isinstance(value, dict)
        else value + by
    )


def aged(trade, by):
    """The trade a little later, when the first forwards have come true."""

    def forward(curve, power=1):
        if not isinstance(curve, dict):
            return curve
        times = np.array(curve["times"])
        totals = market_oracles.accrued(curve, times, power) - np.sign(by) * market_oracles.accrued(
            curve, abs(by), power
        )
        return dict(times=times - by, values=(totals / (times - by)) ** (1 / power))

    later = dict(maturity=trade["maturity"] - by, rate=forward(trade["rate"]))
    later |= dict(
        vol=[forward(trade["vol"][0], 2)], dividend_yield=[forward(trade["dividend_yield"][0])]
    )
    later["dividends"] = [
        each | dict(time=each["time"] - by) for each in trade.get("dividends", ())
    ]
    later["barriers"] = [
        each | dict(monitoring=np.array(each["monitoring"]) - by)
        for each in trade.get("barriers", ())
    ]
    return trade | later | dict(exercise_start=max(trade.get("exercise_start", -1) - by, 0))


@pytest.mark.parametrize(
    "terms",
    [
        dict(rate=RISING, vol=[WAKING], dividend_yield=[RISING], maturity=1.5),
        dict(rate=RISING, vol=[CALMING], exercise="american"),
        dict(rate=FALLING, vol=[WAKING], exercise="american", strike=108.0),  # by the boundary
        dict(rate=RISING, futures=True, exercise="american", right="call"),
        ESCROWED | dict(rate=RISING, right="call"),
        ESCROWED | dict(exercise="american", right="call"),
        dict(dividends=SHARES, exercise="american", exercise_start=0.2),
        dict(barriers=[down(monitoring=MONTHS[2::3])], right="call", vol=[WAKING]),
    ],
    ids=str,
)
def test_greeks_are_the_slopes_of_an_independent_price(terms):
    trade = PUT | terms

    def pair(change):
        return [crank_nicolson(change(side), 400) for side in (1, -1)]

    def slope(change, by):
        up, down = pair(lambda side: change(side * by))
        return (up - down) / 2 / by

    above, below = pair(lambda side: trade | dict(spot=[100 + side]))
    wanted = (
        (above - below) / 2,
        above + below - 2 * crank_nicolson(trade, 400),
        slope(lambda by: trade | dict(vol=[moved(trade["vol"][0], by)]), 0.004),
        slope(lambda by: trade | dict(rate=moved(trade["rate"], by)), 0.002),
        slope(lambda by: aged(trade, by), 0.01),
    )
    found = priced(trade, greeks=True)
    assert found["greeks_converged"]
    greeks = found["delta"][0], found["gamma"][0][0], found["vega"][0], found["rho"], found["theta"]
    assert greeks == pytest.approx(wanted, rel=5e-3, abs=6e-5)


def test_vega_and_correlation_sensitivity_of_two_assets_on_curves():
    trade = PAIR | dict(vol=[CALMING, WAKING], rate=RISING)

    def slope(change):
        return (at_expiry(trade | change(1e-4)) - at_expiry(trade | change(-1e-4))) / 2e-4

    found = priced(trade, greeks=True)
    assert found["vega"][1] == pytest.approx(
        slope(lambda by: dict(vol=[CALMING, moved(WAKING, by)])), rel=3e-3
    )
    wanted = slope(lambda by: dict(correlation=[[1, 0.5 + by], [0.5 + by, 1]]))
    assert found["correlation_sensitivity"][0][1] == pytest.approx(wanted, rel=3e-3)


def test_vega_where_a_forward_variance_has_no_room_to_fall():
    trade = PUT | dict(vol=[dict(times=[0.25, 1], values=[0.4, 0.2])])
    assert priced(trade, greeks=True)["vega"][0] == pytest.approx(37.5240, rel=3e-3)  # flat at 0.2


@pytest.mark.parametrize(
    "terms",
    [
        dict(rate=RISING, dividend_yield=[WAKING | dict(values=[0.01, 0.03])]),
        dict(futures=True, rate=RISING),
        ESCROWED,
        dict(dividends=SHARES, exercise_start=0.5),
        dict(barriers=[wall("up", "out", 115) | dict(monitoring=MONTHS)]),
    ],
    ids=str,
)
def test_the_implied_vol_of_an_independent_price(terms):
    trade = AMERICAN | terms | dict(vol=[0.27])
    quote = {name: value for name, value in trade.items() if name != "vol"}
    found = pascaline.implied_vol(**quote, price=crank_nicolson(trade, 400))
    assert np.ravel(found)[0] == pytest.approx(0.27, abs=1e-4)


def test_the_implied_correlation_is_the_instantaneous_one():
    trade = PAIR | dict(vol=[CALMING, WAKING], rate=RISING)
    quote = {name: value for name, value in trade.items() if name != "correlation"}
    assert pascaline.implied_correlation(**quote, price=at_expiry(trade)) == pytest.approx(
        0.5, abs=1e-3
    )


def test_the_exercise_region_follows_the_forward_curve_and_the_start():
    """From half a year on, this is the flat market of the put whose boundary starts at 81."""
    rate, vol = (
        dict(times=[0.5, 1.5], values=[0.02, 0.04]),
        dict(times=[0.5, 1.5], values=[0.1, 0.03**0.5]),
    )
    trade = AMERICAN | dict(
        spot=100, rate=rate, vol=vol, dividend_yield=0, maturity=1.5, exercise_start=0.4
    )
    region = pascaline.exercise_region(**trade, times=[0.2, 0.5])
    assert np.isnan(region.upper[0])
    assert region.upper[1] == pytest.approx(80.87, abs=0.15)


def test_a_named_lattice_starts_exercise_at_the_nearest_level():
    trade = AMERICAN | dict(exercise_start=0.6)
    found = priced(trade, lattice="leisen-reimer", steps=2001)["price"]
    assert found == pytest.approx(crank_nicolson(trade, 600), abs=1e-3)
    assert oracles.european(PUT) + 0.1 < found < oracles.american(AMERICAN) - 0.05
