"""The fields beside an instrument's own: flat forms of its lists, positions and quotes."""

from typing import Annotated, Any, TypedDict

from pascaline.trades.fields import Field, Kind, fields_of
from pascaline.trades.schema import (
    BARRIER,
    FIELDS,
    BondFields,
    Numbers,
    Times,
    TradeFields,
    VulnerableFields,
    Words,
)


class FlatFields(TypedDict, total=False):
    """One barrier or dividend an asset, and Bermudan dates, for where a list is awkward."""

    barrier: Annotated[
        Numbers,
        Field(Kind.NUMBER, "A barrier's level", numbered=1, amount=True, names="barrier_level"),
    ]
    barrier_type: Annotated[
        Words, Field(Kind.WORD, "`down-and-out`, `Up & In`, `DO` or the like", numbered=1)
    ]
    rebate: Annotated[
        Numbers, Field(Kind.NUMBER, "Its rebate", numbered=1, amount=True, names="barrier_rebate")
    ]
    barrier_start: Annotated[
        Times, Field(Kind.TIME, "When it is first watched", numbered=1, amount=True)
    ]
    barrier_end: Annotated[
        Times, Field(Kind.TIME, "When it is last watched", numbered=1, amount=True)
    ]
    monitoring: Annotated[
        Times,
        Field(
            Kind.SCHEDULE,
            "`daily`, `weekly`, `monthly`, or the times when it is watched",
            numbered=1,
            choices=BARRIER["monitoring"].choices,
            names=BARRIER["monitoring"].names,
        ),
    ]
    dividend_time: Annotated[
        Times,
        Field(
            Kind.TIME,
            "When a dividend goes ex, or a list of such times",
            numbered=1,
            amount=True,
            names="dividend_date ex_dividend_date ex_date dividend_dates dividend_times",
        ),
    ]
    dividend_amount: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "Its amount, or a list of them",
            numbered=1,
            amount=True,
            names="cash_dividend dividend_amounts",
        ),
    ]
    dividend_fraction: Annotated[
        Numbers, Field(Kind.NUMBER, "Or its share of the spot", numbered=1)
    ]
    exercise_times: Annotated[
        Times, Field(Kind.SCHEDULE, "A Bermudan's times", names="exercise_dates")
    ]


class PositionFields(TypedDict, total=False):
    id: Annotated[
        Any,
        Field(
            Kind.WORD,
            "A text or a number, copied to the result",
            absent="The trade's place in the book, from 1",
            names="trade_id | option_id deal_id",
        ),
    ]
    valuation_date: Annotated[
        Times,
        Field(
            Kind.WORD,
            "Today, where times are written as [dates](files.md#numbers-and-dates)",
            absent="`--valuation-date`",
            names="pricing_date as_of as_of_date | value_date | quote_date data_date "
            "quote_datetime snapshot_date business_date report_date trad_dt today date "
            "observed_at timestamp fetch_time last_trade_date last_trade",
        ),
    ]
    day_count: Annotated[
        Words,
        Field(
            Kind.WORD,
            "How dates [become years](markets.md#day-counts): `act/365`, `act/360`, `30/360` or "
            "`act/act`",
            default="act/365",
            names="day_count_convention day_counter day_count_basis",
        ),
    ]
    quantity: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "How many contracts are held. It is negative for a short position",
            absent="No position",
            amount=True,
            names="qty | | net_quantity net_qty position pos holding contracts lots units",
        ),
    ]
    multiplier: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "How many options one contract is, such as 100",
            default=1.0,
            amount=True,
            names="contract_multiplier | | contract_size lot_size mult shares_per_contract",
        ),
    ]


class RowFields(TypedDict, total=False):
    """What only a book's rows have."""

    side: Annotated[
        Words,
        Field(
            Kind.WORD,
            "`long` or `short`, `buy` or `sell`, for a quantity that has no sign",
            absent="The quantity's sign",
            names="long_short buy_sell | | b_s position direction action trans_code",
        ),
    ]
    underlying: Annotated[
        Words,
        Field(
            Kind.WORD,
            "The asset's name, by which positions are totalled",
            absent="The symbol's root",
            names="underlying_symbol | | underlying_ticker underlier ticker tckr_symb act_symbol "
            "root stock asset symbol",
        ),
    ]
    symbol: Annotated[
        Words,
        Field(
            Kind.WORD,
            "A [listed option's symbol](chains.md#symbols), for its expiry, right and strike",
            absent="None",
        ),
    ]


class QuoteFields(TypedDict, total=False):
    """What an implied value is found from."""

    price: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The option's price",
            amount=True,
            names="option_price market_price | premium quote mid mid_price midpoint",
        ),
    ]
    bid: Annotated[
        Numbers,
        Field(
            Kind.NUMBER, "The best bid", amount=True, names="bid_price | | best_bid best_bid_price"
        ),
    ]
    ask: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "The best offer",
            amount=True,
            names="ask_price offer | | best_offer best_ask best_ask_price offer_price",
        ),
    ]
    last: Annotated[
        Numbers,
        Field(
            Kind.NUMBER,
            "A mark, a settlement or the last trade's price",
            amount=True,
            names="| | mark mark_price latest last_price ltp last_sale last_traded_price close "
            "close_price cls_pric settle settle_price settle_pr settlement_price sttlm_pric",
        ),
    ]


class Keywords(TradeFields, FlatFields, PositionFields, total=False):
    """What `pascaline.price` takes."""


class VulnerableKeywords(VulnerableFields, FlatFields, PositionFields, total=False):
    pass


class BondKeywords(BondFields, PositionFields, total=False):
    pass


FLAT, QUOTES = fields_of(FlatFields), fields_of(QuoteFields)
POSITIONS = fields_of(PositionFields) | fields_of(RowFields)
#: The fields on which a price depends.
PRICING = FIELDS | FLAT
BOOK_FIELDS = PRICING | POSITIONS | QUOTES
