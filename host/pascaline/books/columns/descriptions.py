"""Terms of a contract that come under a name of the user's own: `american`, `averaging`, `Type`.

To ignore one would give another contract's price, so each is honoured or refused. The lists are
of whole names and whole values, so that a column that means something else still passes.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pascaline.errors import TradeError
from pascaline.trades.schema import FIELDS, INSTRUMENTS
from pascaline.trades.terms import choice_of, plain, shown, squeezed


class Claim(NamedTuple):
    """What a cell says of its trade."""

    field: str  # that it speaks of; empty for a term that no field has
    word: str  # what that field should be; empty if it need only be given
    source: str  # the name and the value, for a message
    cure: str
    firm: bool = True  # whether it is an error for the field to say otherwise


def _names(text: str) -> frozenset[str]:
    return frozenset(map(squeezed, text.split()))


#: Names whose true and false choose a word.
_FLAGS = {
    **dict.fromkeys(
        _names("american is_american american_style early_exercise allow_early_exercise"),
        ("exercise", "american", "european"),
    ),
    **dict.fromkeys(_names("european is_european"), ("exercise", "european", "american")),
    **dict.fromkeys(_names("is_call call"), ("right", "call", "put")),
    **dict.fromkeys(_names("is_put put"), ("right", "put", "call")),
    **dict.fromkeys(_names("digital is_digital binary is_binary"), ("payoff", "digital", "")),
}
_NO_SUCH = "Pascaline has no such term, and the price would be another contract's; leave it out"
_AS_YIELD = "give what the asset pays, or costs to borrow, as dividend_yield"
#: Names that change the price if they are set, each with the field that would take it in.
_TERMS = {
    name: (field, cure)
    for field, cure, names in (
        (
            "",
            _NO_SUCH,
            "averaging averaging_type average_type averaging_dates averaging_times "
            "averaging_period "
            "asian is_asian fixings fixing_dates fixing_times lookback is_lookback lookback_type "
            "floating_strike quanto is_quanto fx_vol fx_correlation forward_start reset_dates "
            "reset_times cliquet chooser choice_time autocall autocall_level conversion_ratio "
            "conversion_price convertible participation participation_rate payoff_cap payout_cap "
            "cap_level floor_level parisian jump_intensity jump_mean jump_vol vol_of_vol local_vol "
            "exercise_end vol_surface",
        ),
        (
            "exercise_start",
            "give the first time as exercise_start",
            "vesting vesting_period lockout",
        ),
        (
            "",
            "a curve of zero rates or implied vols goes in rate, dividend_yield or vol itself",
            "rate_curve vol_curve yield_curve discount_curve dividend_curve",
        ),
        (
            "dividend_yield",
            _AS_YIELD,
            "borrow borrow_rate borrow_cost repo repo_rate foreign_rate foreign_interest_rate "
            "cost_of_carry carry_rate convenience_yield continuous_dividend annual_dividend",
        ),
        (
            "barriers",
            "give it as barrier and barrier_type, or in barriers",
            "knock knock_in knock_out knock_in_level knock_out_level ko_level ki_level ko_barrier "
            "ki_barrier upper_barrier lower_barrier barrier_up barrier_down up_barrier "
            "down_barrier barrier_price barrier_direction double_barrier is_barrier down_and_out "
            "down_and_in up_and_out up_and_in",
        ),
        ("dividends", "give them in dividends", "discrete_dividends dividend_schedule"),
        ("exercise", "give the times in exercise", "bermudan is_bermudan exercise_schedule"),
    )
    for name in _names(names)
}
#: Names that change only a barrier option's price.
_BARRIER_TERMS = _names("discrete_monitoring barrier_window barrier_style rebate_at rebate_timing")
#: In a barrier or a dividend, these too.
_ENTRY_TERMS = _BARRIER_TERMS | _names(
    "start end monitoring window dates times frequency discrete fraction proportional yield "
    "growth hit is_hit barrier_hit touched triggered breached knocked knocked_in knocked_out"
)
#: Names that are terms only with one of these values.
_WORDED = {
    "average": _names("arithmetic geometric true yes"),
    "compounding": _names("annual annually simple semiannual quarterly monthly daily discrete"),
    "model": _names(
        "heston sabr bachelier normal merton_jump jump_diffusion bates cev local_vol black76"
    ),
}
#: Headings of columns that say what a trade is.
_DESCRIPTIONS = _names(
    "instrument instrument_type type option_type style option_style product product_type kind "
    "contract_type option_kind security_type trade_type exotic exotic_type structure"
)
_OTHER_PRODUCTS = _names(
    "asian lookback cliquet chooser compound autocall autocallable convertible quanto parisian "
    "swaption caplet floorlet shout accumulator variance touch"
)
#: Under `instrument` these too name a product, and no option. Elsewhere they may name its asset.
_NOT_OPTIONS = _names("swap swaps forward forwards future futures cds fra cap floor")
_FILLERS = _names(
    "option options opt equity stock index fx vanilla plain style bond note and or one no "
    "arithmetic geometric average fixed floating strike rate price cash nothing asset "
    "double up down knock in out on listed otc interest credit default"
)
_RATE = re.compile(r"\s*[-+(]?[\d.,]+\s*(%|bps?)?\)?\s*")
_TRUE, _FALSE = _names("true t yes y 1 1.0 on"), _names("false f no n 0 0.0 off")
_UNSET = _FALSE | _names("none null na nan continuous vanilla spot") | {""}


def is_described(name: str) -> bool:
    """Whether a name that is no field could yet say something of the contract."""
    key = squeezed(name)
    return any(key in each for each in (_FLAGS, _TERMS, _BARRIER_TERMS, _WORDED, _DESCRIPTIONS))


def claims_in(name: str, value: Any) -> tuple[Claim, ...]:
    key, word, source = squeezed(name), _word(value), f"{name}: {shown(value)}"
    if key in _DESCRIPTIONS:
        return _described(name, value) if isinstance(value, str) else ()
    if key in _FLAGS:
        field, if_true, if_false = _FLAGS[key]
        if key in ("call", "put", "american", "european") and word not in _TRUE | _FALSE:
            return ()  # a column of such options' prices
        if key in ("call", "put") and not isinstance(value, bool | np.bool_):
            return ()
        chosen = if_true if word in _TRUE else if_false if word in _FALSE else ""
        return (Claim(field, chosen, source, f"give {field} alone"),) if chosen else ()
    if word in _UNSET or (key in _WORDED and word not in _WORDED[key]):
        return ()
    if key in _BARRIER_TERMS:
        return (Claim("no barriers", "", f"{name}: it is set", _NO_SUCH),)
    field, cure = _TERMS.get(key, ("", _NO_SUCH))
    if field == "dividend_yield" and isinstance(value, str) and not _RATE.fullmatch(value):
        return ()  # such as "hard to borrow"
    return (Claim(field, "", f"{name}: it is set", cure),)


def is_unset(value: Any) -> bool:
    return _word(value) in _UNSET


def truth_of(value: Any) -> bool:
    """Raises `ValueError` with the reason and the cure."""
    if (word := _word(value)) not in _TRUE | _FALSE:
        raise ValueError("does not fit; give true or false")
    return word in _TRUE


def foreign_term(name: str, value: Any) -> str | None:
    """The error for an unknown name in a barrier or a dividend that would change the price."""
    if squeezed(name) in _ENTRY_TERMS and not is_unset(value):
        hit = re.search("hit|ed", name)
        return f"{name}: {'give the trade knocked_in or knocked_out instead' if hit else _NO_SUCH}"
    return None


def honour(claims: Iterable[Claim], fields: dict[str, Any]) -> None:
    """Fill in `fields` from the claims. Raises `TradeError` for one that they cannot meet."""
    for field, word, source, cure, firm in claims:
        if field == "no barriers":
            met = not fields.get("barriers")
        elif word:
            given = fields.setdefault(field, word)
            met = not firm or (
                isinstance(given, str) and choice_of(given, FIELDS[field].choices) == word
            )
            if not met and (field, word) in (("exercise", "european"), ("payoff", "digital")):
                met = not isinstance(given, str) or squeezed(given) == "binarymax"
            cure = f"{field} says otherwise; {cure}"
        else:
            met = len(fields.get(field, ())) > 0 and not isinstance(fields[field], str)
        if not met:
            raise TradeError(
                f"{source}; {cure}" if field in FIELDS and not word else f"{source}, but {cure}"
            )


def _word(value: Any) -> str:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return "list" if np.size(np.array(value, dtype=object)) else ""
    if isinstance(value, str) and _RATE.fullmatch(value) and not re.search("[1-9]", value):
        return "0"
    if isinstance(value, float) and value == value and value not in (0, 1):
        return "number"
    return squeezed(str(value)[:40]) if not isinstance(value, int) or abs(value) < 2 else "number"


@functools.lru_cache(maxsize=1024)
def _described(name: str, text: str) -> tuple[Claim, ...]:
    """Claims from a text such as "American put", if every word of it is one that we know."""
    source, words = f"{name}: {shown(text)}", plain(text).split("_")
    instrument = squeezed(name) == "instrument"
    if instrument and (plain(text) in INSTRUMENTS or text == "CAP"):
        return ()
    others = _OTHER_PRODUCTS
    if instrument and not {"option", "options", "call", "put"} & set(words):
        others |= _NOT_OPTIONS
    claims = []
    for word in words:
        if word in others:
            cure = f"Pascaline prices only these: {', '.join(INSTRUMENTS)}; leave this trade out"
            claims.append(Claim("", "", f"{source} is another product", cure))
        elif word in ("american", "european"):
            claims.append(Claim("exercise", word, source, "", firm=False))
        elif word in ("call", "put"):
            claims.append(Claim("right", word, source, "", firm=False))
        elif word in ("digital", "binary") and "asset" not in words:
            claims.append(Claim("payoff", "digital", source, "", firm=False))
        elif word in ("barrier", "knock", "knockout", "knockin"):
            claims.append(Claim("barriers", "", source, "give its barrier and barrier_type"))
        elif word == "bermudan":
            claims.append(Claim("exercise", "", source, "give its times in exercise"))
        elif word not in _FILLERS | _NOT_OPTIONS:
            return ()
    return tuple(claims)
