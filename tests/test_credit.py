"""Vulnerable options and defaultable bonds, against closed forms and independent methods."""

import doctest
import json

import numpy as np
import pytest
import QuantLib as ql

import credit_oracles as oracle
from pascaline import PascalineWarning, TradeError, api, price, price_bond, price_vulnerable
from pascaline.cli import main
from published import figures

#: The agreement with closed forms that the docs promise.
CLOSE = 5e-4

CALL = dict(spot=40, vol=0.2, rate=0.05, maturity=3, right="call", strike=40)
WRITER = dict(firm_assets=100, firm_vol=0.2, firm_correlation=0, firm_debt=90, recovery=0.75)
BOND = dict(principal=100, maturity=5, rate=0.04, rate_vol=0.02, mean_reversion=0.2)
BOND["long_run_rate"] = 0.06
ISSUER = dict(firm_assets=130, firm_vol=0.2, firm_correlation=-0.25, recovery=0.6, covenant=0.8)


def barrier(direction, knock, level, growth):
    entry = dict(direction=direction, knock=knock, level=level)
    return dict(barriers=[entry], barrier_growth=growth)


BARRIERS = [
    barrier("down", "out", 35, 0.06),
    barrier("down", "in", 38, 0.06),
    barrier("up", "out", 70, -0.02),
    barrier("up", "in", 46, 0.03) | dict(right="put"),
]
WRITERS = [
    {},
    dict(firm_correlation=0.5),
    dict(firm_correlation=-0.8, right="put", dividend_yield=0.03),
    dict(strike=60, recovery=0),
    dict(firm_assets=85, firm_correlation=0.9),
]
SIMULATED_OPTIONS = [
    {},
    dict(firm_correlation=0.5, default_check="maturity"),
    dict(firm_debt=10, firm_assets=30),
    *(terms | dict(firm_correlation=-0.5) for terms in BARRIERS),
]
SIMULATED_BONDS = [
    dict(coupon_rate=0.06),
    dict(exercise=[2], callable_at=80),
    dict(exercise=[2], putable_at=85),
]


@pytest.mark.parametrize("terms", WRITERS)
@pytest.mark.parametrize(
    ("check", "exact"), [("maturity", oracle.klein), ("continuous", oracle.first_passage)]
)
def test_vulnerable_options_match_closed_forms(terms, check, exact):
    trade = CALL | WRITER | terms | dict(liabilities="debt", default_check=check)
    assert price_vulnerable(**trade).price == pytest.approx(exact(trade), rel=CLOSE)


@pytest.mark.parametrize("terms", BARRIERS)
def test_exponential_barriers_match_the_closed_form(terms):
    """An independent writer with a fixed debt scales the default-free price by one factor."""
    vanilla = CALL | WRITER | dict(liabilities="debt", right=terms.get("right", "call"))
    trade, free = vanilla | terms, oracle.black_scholes(40, vanilla, 3)
    out = oracle.knock_out(40, trade, 3)
    exact = out if terms["barriers"][0]["knock"] == "out" else free - out
    exact *= oracle.first_passage(vanilla) / free
    assert price_vulnerable(**trade).price == pytest.approx(exact, rel=CLOSE)


@pytest.mark.parametrize("terms", SIMULATED_OPTIONS)
@pytest.mark.parametrize(
    ("paths", "steps"), [(30_000, 24), pytest.param(300_000, 50, marks=pytest.mark.slow)]
)
def test_a_boundary_that_moves_with_the_option_matches_monte_carlo(terms, paths, steps):
    trade = CALL | WRITER | terms
    mean, error = oracle.vulnerable_monte_carlo(trade, paths, steps)
    assert price_vulnerable(**trade, tolerance=1e-3).price == pytest.approx(mean, abs=3.5 * error)


def test_options_that_need_no_lattice():
    trade = CALL | WRITER
    free = oracle.black_scholes(40, CALL, 3)
    owed = 90 * np.exp(-0.15) + free
    defaulted = price_vulnerable(**trade | dict(firm_assets=50)).price
    assert defaulted == pytest.approx(0.75 * free * 50 / owed, rel=CLOSE)
    expired = price_vulnerable(**trade | dict(spot=50, maturity=0, firm_assets=[200, 80])).price
    assert expired == pytest.approx([10, 0.75 * 10 * 80 / 100])
    assert price_vulnerable(**trade | barrier("down", "out", 41, 0)).price == 0
    knocked_in = price_vulnerable(**trade | barrier("down", "in", 41, 0), steps=20).price
    assert knocked_in == price_vulnerable(**trade, steps=20).price


@pytest.mark.parametrize("terms", [{}, dict(coupon_rate=0.05, maturity=4.8), dict(rate_vol=0)])
def test_default_free_bonds_match_vasicek(terms):
    bond = BOND | terms
    assert price_bond(**bond).price == pytest.approx(oracle.default_free(bond), rel=1e-5)


def test_no_mean_reversion_is_the_limit():
    exact = 100 * np.exp(-0.04 * 5 + 0.02**2 * 5**3 / 6)
    assert price_bond(**BOND | dict(mean_reversion=0)).price == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(("field", "sign"), [("callable_at", 1), ("putable_at", -1)])
def test_one_call_or_put_date_matches_jamshidian(field, sign):
    bond = BOND | {"coupon_rate": 0.05, "exercise": [2], field: 99}
    exact = oracle.default_free(bond) - sign * oracle.jamshidian(bond, 2, 99, sign)
    assert price_bond(**bond).price == pytest.approx(exact, rel=CLOSE)


@pytest.mark.parametrize(
    ("field", "kind"), [("callable_at", ql.Callability.Call), ("putable_at", ql.Callability.Put)]
)
def test_many_call_or_put_dates_match_quantlib(field, kind):
    today, count = ql.Date(1, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    months = [today + ql.Period(month, ql.Months) for month in range(73)]
    curve = ql.DiscountCurve(months, oracle.vasicek(BOND, np.arange(73) / 12).tolist(), count)
    rights = ql.CallabilitySchedule()
    for date in months[12:60:3]:
        rights.append(ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), kind, date))
    schedule = ql.Schedule(months[:61:6])
    bond = ql.CallableFixedRateBond(
        0, 100, schedule, [0.05], count, ql.Unadjusted, 100, today, rights
    )
    model = ql.HullWhite(ql.YieldTermStructureHandle(curve), 0.2, 0.02)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 400))
    terms = {"coupon_rate": 0.05, "exercise": np.arange(12, 60, 3) / 12, field: 100}
    assert price_bond(**BOND, **terms).price == pytest.approx(bond.NPV(), rel=CLOSE)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        dict(covenant=1),
        dict(covenant=0),
        dict(firm_correlation=0.8, maturity=20, recovery=0.2),
        dict(firm_assets=65),
    ],
)
def test_defaultable_zeros_match_briys_and_de_varenne(terms):
    bond = BOND | ISSUER | terms
    assert price_bond(**bond).price == pytest.approx(oracle.briys_de_varenne(bond), rel=CLOSE)


@pytest.mark.parametrize("terms", SIMULATED_BONDS)
@pytest.mark.parametrize(
    ("paths", "steps"), [(50_000, 30), pytest.param(300_000, 50, marks=pytest.mark.slow)]
)
def test_defaultable_coupons_calls_and_puts_match_monte_carlo(terms, paths, steps):
    bond = BOND | ISSUER | terms
    mean, error = oracle.bond_monte_carlo(bond, paths, steps)
    assert price_bond(**bond).price == pytest.approx(mean, abs=3.5 * error)


@pytest.mark.parametrize("assets", [130, 80])
def test_a_put_at_any_time_matches_finite_differences(assets):
    flat = dict(rate_vol=0, long_run_rate=0.04, mean_reversion=1000, firm_correlation=0)
    bond = BOND | ISSUER | flat | dict(covenant=0, coupon_rate=0.06, putable_at=92)
    bond["firm_assets"] = assets
    exact = oracle.putable_by_differences(bond)
    assert price_bond(**bond, tolerance=0.03).price == pytest.approx(exact, rel=CLOSE)


def random_bond(seed, defaults):
    """Calls, puts or both: on its coupons' dates, at any times, or with one very soon."""
    rng = np.random.default_rng([seed, defaults])
    draw, frequency = rng.uniform, int(rng.choice([1, 2, 4]))
    bond = dict(principal=100, maturity=draw(2, 12 if defaults else 25), coupons_per_year=frequency)
    bond |= dict(
        rate=draw(0.01, 0.07), long_run_rate=draw(0.02, 0.07), coupon_rate=draw(0.02, 0.08)
    )
    bond |= dict(rate_vol=draw(0.004, 0.02), mean_reversion=draw(0.03, 0.5))
    call, put = dict(callable_at=draw(99, 104)), dict(putable_at=draw(88, 99))
    bond |= (call, put, call, call | put)[seed % 4]
    coupons = np.arange(bond["maturity"], 0.25, -1 / rng.integers(1, frequency + 1))[:0:-1]
    anywhere = np.sort(draw(0.05, 0.98, rng.integers(1, 9))) * bond["maturity"]
    soon = np.append(draw(0.15, 0.4) if defaults else draw(0.003, 0.05), anywhere)
    bond["exercise"] = np.sort((coupons, anywhere, soon)[seed % 3]).tolist()
    if defaults:
        bond |= dict(firm_assets=draw(120, 220), firm_vol=draw(0.12, 0.35), recovery=draw(0.2, 0.8))
        bond |= dict(firm_correlation=draw(-0.6, 0.6), covenant=draw(0.5, 1) * (seed % 5 > 0))
    return bond


def test_a_call_date_is_not_moved_to_a_step():
    """The value is by Gaussian quadrature, to 3e-4."""
    bond = dict(
        principal=100, maturity=19.69, coupon_rate=0.06, coupons_per_year=1, callable_at=100
    )
    bond |= dict(rate=0.04, rate_vol=0.013, mean_reversion=0.1, long_run_rate=0.05)
    bond["exercise"] = (0.69 + np.arange(1, 19)).tolist()
    assert oracle.bond_by_quadrature(bond) == pytest.approx(103.452, abs=3e-4)
    result = price_bond(**bond)
    assert result.converged and result.price == pytest.approx(103.452, rel=1e-4)


@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
@pytest.mark.parametrize(
    ("defaults", "count"),
    [
        (False, 4),
        (True, 1),
        pytest.param(False, 100, marks=pytest.mark.slow),
        pytest.param(True, 40, marks=pytest.mark.slow),
    ],
)
def test_random_calls_and_puts_are_within_the_tolerance(defaults, count):
    errors = []
    for bond in (random_bond(seed, defaults) for seed in range(count)):
        if defaults:
            value, uncertainty = oracle.bond_by_differences(bond)
        else:
            value, uncertainty = oracle.bond_by_quadrature(bond), 0.0
        result = price_bond(**bond)
        if result.converged:
            errors.append((abs(result.price - value) - uncertainty) / value)
    print(f"{len(errors)} of {count} converge, and the largest error is {max(errors):.4%}")
    assert len(errors) >= 0.9 * count and max(errors) <= 1e-4


@pytest.mark.slow
def test_the_oracle_with_default_agrees_with_the_others():
    zero = BOND | ISSUER
    value, _ = oracle.bond_by_differences(zero)
    assert value == pytest.approx(oracle.briys_de_varenne(zero), rel=2e-5)
    bond = random_bond(3, True) | dict(firm_assets=1e4, covenant=0)
    value, _ = oracle.bond_by_differences(bond)
    assert value == pytest.approx(oracle.bond_by_quadrature(bond), rel=2e-5)


def test_more_dates_are_worth_more_to_whoever_has_the_option():
    bond = BOND | ISSUER | dict(coupon_rate=0.06, steps=60)
    schedules = ["american", [1, 2, 3, 4], [2]]
    calls = [price_bond(**bond, callable_at=100, exercise=each).price for each in schedules]
    puts = [price_bond(**bond, putable_at=92, exercise=each).price for each in schedules]
    assert np.all(np.diff([*calls, price_bond(**bond).price, *reversed(puts)]) > 0)


def test_a_put_at_maturity_raises_the_amount_due():
    bond = BOND | ISSUER | dict(covenant=0, recovery=1, putable_at=110, exercise=[5])
    raised = oracle.briys_de_varenne(bond | dict(principal=110))
    assert price_bond(**bond).price == pytest.approx(raised, rel=CLOSE)


def test_bonds_that_need_no_lattice():
    assert price_bond(**BOND | ISSUER | dict(firm_assets=50)).price == pytest.approx(30)
    due = BOND | ISSUER | dict(maturity=0, coupon_rate=0.06, firm_assets=[130, 101])
    assert price_bond(**due).price == pytest.approx([103, 0.6 * 101])


@pytest.mark.parametrize(
    ("call", "trade", "message"),
    [
        (price_vulnerable, CALL | WRITER | dict(recovery=40), "recovery: 40 is outside"),
        (price_vulnerable, CALL | WRITER | dict(firm_correlation=1), "firm_correlation: 1"),
        (price_vulnerable, CALL | WRITER | dict(exercise="american"), "exercise: .* european"),
        (price_vulnerable, CALL | WRITER | dict(firm_vol=1e-7), "past the limit"),
        (price_vulnerable, CALL | WRITER | dict(lattice="crr"), "use multi-phase"),
        (price_bond, BOND | dict(backend="golden"), "use the backend cpu"),
        (price_vulnerable, CALL, "firm_debt: it is missing"),
        (price_bond, BOND | dict(callable_at=90, putable_at=95), "putable_at: 95 is above"),
        (price_bond, BOND | dict(callable_at=0), "callable_at: 0 is not positive"),
        (price_bond, BOND | dict(recovery=0.4), "firm_assets: it is missing"),
        (price_bond, BOND | dict(callable_at=99, exercise=[6]), "exercise: 6 is not between"),
        (price, CALL | WRITER, "set instrument to vulnerable"),
    ],
)
def test_bad_terms_name_the_field_and_the_cure(call, trade, message):
    with pytest.raises(TradeError, match=message):
        call(**trade)


def test_a_tolerance_out_of_reach_is_reported():
    with pytest.warns(PascalineWarning, match="not reached"):
        result = price_bond(**BOND, tolerance=1e-12)
    assert not result.converged
    assert abs(result.price - oracle.default_free(BOND)) <= min(1e-6, result.error_estimate)


def test_the_docstring_examples_run():
    failed, attempted = doctest.testmod(api)
    assert attempted and not failed


def test_a_book_mixes_instruments(tmp_path, capsys):
    option = dict(instrument="vulnerable", liabilities="debt") | CALL | WRITER
    book = tmp_path / "book.json"
    book.write_text(json.dumps([option, dict(instrument="bond") | BOND | ISSUER, CALL]))
    assert main(["price", str(book), "--format", "jsonl", "--steps", "200"]) == 0
    prices = [json.loads(line)["price"] for line in capsys.readouterr().out.splitlines()]
    exact = oracle.first_passage(option), oracle.briys_de_varenne(BOND | ISSUER)
    assert prices == pytest.approx([*exact, oracle.black_scholes(40, CALL, 3)], rel=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
@pytest.mark.parametrize("seed", range(40))
def test_random_trades_agree_with_closed_forms(seed):
    def published(formula):
        """The docs round the largest error to a thousandth of a percent."""
        return figures("credit.md", f"{formula} | 40 random |")[0] + 5e-6

    draw = np.random.default_rng(seed).uniform
    firm = dict(firm_vol=draw(0.1, 0.4), firm_correlation=draw(-0.9, 0.9), recovery=draw(0, 0.9))
    option = dict(vol=draw(0.1, 0.5), rate=draw(-0.01, 0.08), maturity=draw(0.2, 5))
    option = CALL | WRITER | firm | option | dict(right=("call", "put")[seed % 2])
    option |= dict(strike=draw(34, 48), firm_assets=draw(95, 160), liabilities="debt")
    for check, exact, formula in (
        ("maturity", oracle.klein, "Klein's formula"),
        ("continuous", oracle.first_passage, "an outside barrier"),
    ):
        result = price_vulnerable(**option, default_check=check)
        assert result.price == pytest.approx(exact(option), rel=published(formula))
    bond = dict(maturity=draw(0.5, 20), rate_vol=draw(0, 0.03), mean_reversion=draw(0.05, 1))
    bond = BOND | firm | bond | dict(firm_assets=draw(100, 200), covenant=draw(0, 1))
    within = published("Varenne's formula")
    assert price_bond(**bond).price == pytest.approx(oracle.briys_de_varenne(bond), rel=within)
