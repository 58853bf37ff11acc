"""Every field of a trade, once.

Each is a key of a TypedDict, which editors and type checkers read, annotated with a `Field`, which
the readers, the checks and the docs read. To add a field, add it here, use it in its instrument's
`checked`, and run `make docs`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, Protocol, TypedDict

from pascaline.trades.fields import (
    NOT_NEGATIVE,
    NOT_PAST,
    POSITIVE,
    Field,
    Kind,
    Range,
    fields_of,
    fraction_below,
)
from pascaline.trades.limits import MAX_YEARS


class Array(Protocol):
    """A NumPy array, a pandas Series, or anything else that NumPy converts."""

    def __array__(self) -> Any: ...


Numbers = float | str | Sequence[Any] | Array | None
Curved = Numbers | Mapping[str, Any]
Times = Numbers | date | timedelta
Words = str | Sequence[Any] | Array | None
Flags = bool | Words
Entries = Sequence[Mapping[str, Any]] | Mapping[str, Any] | Array | None

#: Matrices that come from an estimate are symmetric and semi-definite only to rounding.
ROUNDING = 1e-10
_NEARLY_ONE = math.nextafter(1, 0)
DATES_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12}
_ASSET = Field(Kind.INDEX, "Which asset, counted from 0", absent="The only asset")

BARRIER = {
    "asset": _ASSET,
    "direction": Field(Kind.WORD, "`up` or `down`", choices=("up", "down")),
    "knock": Field(Kind.WORD, "`in` or `out`", choices=("in", "out")),
    "level": Field(
        Kind.NUMBER,
        "The barrier's price",
        cure="give the barrier's price",
        allowed=(POSITIVE,),
        amount=True,
    ),
    "rebate": Field(
        Kind.NUMBER,
        "Paid at the hit by a knock-out, and at expiry by a knock-in that was never hit",
        default=0.0,
        cure="give what the holder receives",
        allowed=(NOT_NEGATIVE,),
        amount=True,
        names="barrier_rebate",
    ),
    "start": Field(
        Kind.TIME,
        "When it is first watched",
        default=0.0,
        allowed=(Range(0, math.inf, "is in the past; leave it out, as the barrier is now live"),),
        amount=True,
        names="barrier_start start_date",
    ),
    "end": Field(
        Kind.TIME,
        "When it is last watched",
        absent="Expiry",
        allowed=(Range(0, math.inf, "is in the past; leave this barrier out"),),
        amount=True,
        names="barrier_end end_date",
    ),
    "monitoring": Field(
        Kind.SCHEDULE,
        "`continuous`, `daily`, `weekly`, `monthly`, or a list of the times when it is watched",
        default="continuous",
        choices=("continuous", *DATES_A_YEAR),
        names="barrier_monitoring monitoring_dates monitoring_times monitoring_frequency "
        "observation_dates observation_frequency",
    ),
}

DIVIDEND = {
    "asset": _ASSET,
    "time": Field(
        Kind.TIME,
        "When the asset goes ex-dividend",
        cure="give the years to the ex-dividend date",
        allowed=(Range(0, math.inf, "is in the past; leave this dividend out"),),
        amount=True,
    ),
    "amount": Field(
        Kind.NUMBER,
        "The drop in the spot",
        absent="Required unless there is a `fraction`",
        cure="give the drop in the spot, or its fraction",
        allowed=(NOT_NEGATIVE,),
        amount=True,
    ),
    "fraction": Field(
        Kind.NUMBER,
        "The drop as a share of the spot",
        absent="An `amount`",
        allowed=(Range(0, _NEARLY_ONE, "is not from 0 up to 1; write 2% as 0.02"),),
    ),
}


class CommonFields(TypedDict, total=False):
    rate: Annotated[
        Curved,
        Field(
            Kind.NUMBER,
            "The continuously compounded interest rate, or an option's [curve](markets.md#curves). "
            "It may be negative",
            cure="give the continuous interest rate, such as 0.05",
            usual=fraction_below(1),
            curve=1,
            names="interest_rate risk_free_rate risk_free rate_curve | interest r | "
            "rf rfr riskless_rate",
        ),
    ]
    maturity: Annotated[
        Times,
        Field(
            Kind.TIME,
            "The years to expiry. Zero is allowed",
            cure="give the years to expiry",
            allowed=(
                NOT_PAST,
                Range(
                    -math.inf,
                    MAX_YEARS,
                    "years looks like a date that lost its format; give years, or write 2027-03-04",
                ),
            ),
            usual=Range(0, 100, "over 100 years looks like days; give years"),
            amount=True,
            names="expiry expiration time_to_maturity time_to_expiry ttm years_to_expiry "
            "years_to_maturity | expiry_date expiration_date maturity_date tenor years t | "
            "exp_date expire_date expiry_dt xpry_dt ex_date exp expires expiration_timestamp "
            "time_to_expiration dte days days_left trading_days business_days tte tau term time "
            "option_expiration option_expiry expiry_key",
        ),
    ]
    exercise: Annotated[
        Times,
        Field(
            Kind.SCHEDULE,
            "`european`, `american`, or a Bermudan's list of times",
            default="european",
            choices=("european", "american", "bermudan"),
            names="exercise_style exercise_type | option_style style | amer_eur american_european",
        ),
    ]


class StockOptionFields(CommonFields, total=False):
    """What an option has whether or not its writer may default."""

    spot: Annotated[
        Numbers,
        Field(
            Kind.PER_ASSET,
            "Each asset's price today",
            cure="give the asset's price today",
            allowed=(POSITIVE,),
            amount=True,
            names="spots spot_price underlying_price stock_price | s s0 | underlying_last "
            "underlying_last_price active_underlying_price undrlyg_pric underlying_value "
            "underlying_close underlying_mid underlying_spot und_price stk_px share_price "
            "index_price index_level stock_price_close underlying_price_close stock_close "
            "underlying_mark underlying_ltp underlying",
        ),
    ]
    vol: Annotated[
        Curved,
        Field(
            Kind.PER_ASSET,
            "Each asset's volatility a year, such as 0.2, or its [curve](markets.md#curves). "
            "Zero is allowed",
            cure="give the volatility a year, such as 0.2",
            allowed=(NOT_NEGATIVE,),
            usual=fraction_below(3),
            curve=2,
            names="vols volatility volatilities sigma vol_curve | "
            "implied_vol implied_volatility iv | "
            "impl_volatility impl_vol imp_vol mark_iv mid_iv iv_mid iv_mean ivol implied_vola",
        ),
    ]
    dividend_yield: Annotated[
        Curved,
        Field(
            Kind.PER_ASSET,
            "Each asset's continuous yield, or its [curve](markets.md#curves)",
            default=0.0,
            usual=fraction_below(1),
            curve=1,
            names="dividend_yields div_yield dividend_rate div_rate dividend_curve | yield q",
        ),
    ]
    payoff: Annotated[
        Words | Callable[[Any], Any],
        Field(
            Kind.WORD,
            "What the option pays: one of the [payoffs](#payoffs), or in Python a function",
            default="vanilla",
            choices=(
                *("vanilla", "digital", "max", "min", "basket", "geometric", "spread", "exchange"),
                *("binary_max", "better_off", "worse_off", "multi_strike", "pyramid", "madonna"),
            ),
            names="payoff_type",
        ),
    ]
    right: Annotated[
        Words,
        Field(
            Kind.WORD,
            "`call` or `put`. Some payoffs are calls unless this says otherwise",
            cure="use one of call, put",
            choices=("call", "put"),
            names="call_put put_call call_or_put cp | option_type type | cp_flag "
            "option_typ optn_tp opt_type option_right contract_type option_kind p_c c_p flag kind "
            "instrument_type side option right_key",
        ),
    ]
    strike: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The strike, if the payoff has one. Only a spread's or a basket's may be negative",
            cure="give the strike price",
            amount=True,
            names="strike_price exercise_price | k | strike_pr strk_pric strike_px strk strike_key",
        ),
    ]
    barriers: Annotated[
        Entries,
        Field(Kind.ENTRIES, "A list of [barriers](#barriers)", absent="None", entries=BARRIER),
    ]
    knocked_in: Annotated[
        Flags,
        Field(
            Kind.FLAG,
            "Whether a knock-in barrier has [already been hit](markets.md#past-dates)",
            absent="`false`",
            names="is_knocked_in has_knocked_in",
        ),
    ]
    knocked_out: Annotated[
        Flags,
        Field(
            Kind.FLAG,
            "Whether a knock-out has. Its rebate has been paid, so the option is worth 0",
            absent="`false`",
            names="is_knocked_out has_knocked_out",
        ),
    ]


class OptionFields(StockOptionFields, total=False):
    correlation: Annotated[
        Numbers,
        Field(
            Kind.MATRIX,
            "A positive semi-definite matrix, or one number for every pair of assets",
            absent="Required for two or more assets",
            cure="give a matrix, or one number for every pair",
            allowed=(Range(-1 - ROUNDING, 1 + ROUNDING, "is outside -1 to 1; write 50% as 0.5"),),
            names="correlations correl corr",
        ),
    ]
    strikes: Annotated[
        Numbers,
        Field(
            Kind.PER_ASSET,
            "Each asset's own strike",
            absent="Required where the payoff has them",
            cure="give a strike for each asset",
            amount=True,
        ),
    ]
    weights: Annotated[
        Numbers,
        Field(
            Kind.PER_ASSET,
            "A basket's weights. They may be negative",
            absent="Equal, summing to one",
            names="weight",
        ),
    ]
    cash: Annotated[Numbers, Field(Kind.NUMBER, "What a digital pays", default=1.0, amount=True)]
    dividends: Annotated[
        Entries,
        Field(Kind.ENTRIES, "A list of [dividends](#dividends)", absent="None", entries=DIVIDEND),
    ]
    dividend_model: Annotated[
        Words,
        Field(
            Kind.WORD,
            "`spot`, or [`escrowed`](markets.md#dividends)",
            default="spot",
            choices=("spot", "escrowed"),
        ),
    ]
    futures: Annotated[
        Numbers,
        Field(
            Kind.PER_ASSET,
            "Whether each `spot` is a [futures price](markets.md#futures): `true` or `false`",
            absent="`false`",
            flag=True,
            names="is_futures is_future",
        ),
    ]
    exercise_start: Annotated[
        Times,
        Field(
            Kind.TIME,
            "The earliest time at which an American may be exercised",
            default=0.0,
            allowed=(Range(0, math.inf, "is in the past; leave it out, as exercise is now open"),),
            amount=True,
            names="first_exercise first_exercise_date earliest_exercise exercise_start_date",
        ),
    ]


class FirmFields(TypedDict, total=False):
    firm_assets: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The value of the firm's assets today",
            cure="give the value of the firm's assets today",
            allowed=(POSITIVE,),
        ),
    ]
    firm_vol: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "Their volatility a year",
            cure="give the assets' volatility a year, such as 0.2",
            allowed=(POSITIVE,),
            usual=fraction_below(3),
        ),
    ]
    firm_correlation: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "Their correlation with the stock, or for a bond with the short rate",
            cure="give the assets' correlation with the stock, or with the short rate",
            allowed=(
                Range(
                    -_NEARLY_ONE, _NEARLY_ONE, "is not strictly between -1 and 1; write 50% as 0.5"
                ),
            ),
        ),
    ]
    recovery: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The share of the assets that is left for creditors after a default",
            cure="give the share of the assets left after a default",
            allowed=(Range(0, 1, "is outside 0 to 1; write 40% as 0.4"),),
        ),
    ]


class VulnerableFields(StockOptionFields, FirmFields, total=False):
    firm_debt: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The writer's other debt, due at the option's maturity",
            cure="give the writer's other debt, due at maturity",
            allowed=(POSITIVE,),
        ),
    ]
    liabilities: Annotated[
        Words,
        Field(
            Kind.WORD,
            "`debt_and_option`, or `debt` to leave the option out of the default boundary",
            default="debt_and_option",
            choices=("debt_and_option", "debt"),
        ),
    ]
    default_check: Annotated[
        Words,
        Field(
            Kind.WORD,
            "When the writer can default: `continuous`, or only at `maturity`",
            default="continuous",
            choices=("continuous", "maturity"),
        ),
    ]
    barrier_growth: Annotated[
        Numbers,
        Field(
            Kind.NUMBER, "g, where the barrier at time t is `level` x exp(-g (T - t))", default=0.0
        ),
    ]


class BondFields(CommonFields, FirmFields, total=False):
    principal: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The amount due at maturity",
            cure="give the amount due at maturity",
            allowed=(POSITIVE,),
        ),
    ]
    coupon_rate: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "A year's coupons, as a share of the principal",
            default=0.0,
            cure="give the coupons of a year, such as 0.05",
            allowed=(NOT_NEGATIVE,),
            usual=fraction_below(1),
        ),
    ]
    coupons_per_year: Annotated[
        Numbers, Field(Kind.NUMBER, "Coupon dates count back from maturity", default=2.0)
    ]
    callable_at: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The clean price at which the issuer may buy the bond back",
            absent="No call",
            cure="give the issuer's clean price, or leave it out if there is no call",
            allowed=(POSITIVE,),
        ),
    ]
    putable_at: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The clean price at which the holder may sell it back",
            absent="No put",
            cure="give the clean price at which the holder may sell back",
            allowed=(NOT_NEGATIVE,),
        ),
    ]
    rate_vol: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "s, the short rate's volatility a year",
            cure="give the short rate's volatility a year, such as 0.01",
            allowed=(NOT_NEGATIVE,),
            usual=fraction_below(1),
        ),
    ]
    mean_reversion: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "a, the speed at which the short rate reverts",
            cure="give the rate's speed of reversion, such as 0.2",
            allowed=(NOT_NEGATIVE,),
        ),
    ]
    long_run_rate: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "b, the level that it reverts to",
            cure="give the level that the rate reverts to",
            usual=fraction_below(1),
        ),
    ]
    covenant: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The default boundary, as a share of the discounted principal. 0 is no boundary",
            default=1.0,
            cure="give the share of the discounted principal that triggers default",
            allowed=(Range(0, 1, "is outside 0 to 1"),),
        ),
    ]


class TradeFields(OptionFields, VulnerableFields, BondFields, total=False):
    """The fields of every instrument together."""

    instrument: Annotated[
        Words,
        Field(
            Kind.WORD,
            "`option`, or [`vulnerable` or `bond`](credit.md)",
            default="option",
            choices=("option", "vulnerable", "bond"),
        ),
    ]


INSTRUMENTS = {
    "option": fields_of(OptionFields),
    "vulnerable": fields_of(VulnerableFields),
    "bond": fields_of(BondFields),
}
FIELDS = fields_of(TradeFields)
