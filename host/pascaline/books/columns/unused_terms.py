"""Names that are no field, but look like a term of a contract or of a model.

The price may be right without them, so the row gets a warning and not an error.
"""

from __future__ import annotations

import functools
import re
from typing import Any

from pascaline.books.columns.cells import is_blank
from pascaline.books.columns.descriptions import is_unset
from pascaline.trades.terms import plain, squeezed

#: What to say of a name that has one of these words, in a row or run together.
_CURES = {
    "if a barrier has been hit, give knocked_in or knocked_out": "barrier knock knocked knockin "
    "knockout ki ko touch touched hit breach breached trigger triggered",
    "for a position give quantity and multiplier": "notional nominal gearing leverage "
    "participation parity ratio",
    "give it as spot, with futures set to true": "forward fwd futuresprice",
    "the one rate both discounts and drifts": "discount discounting discountfactor funding drift "
    "creditspread fundingspread zspread cds hazard recovery defaultprobability",
    "vol is a lognormal one, and the same at every price": "voltype volatilitytype volmodel "
    "volatilitymodel volquote normalvol normalvolatility shift displacement skew smile surface "
    "jump heston sabr cev reversion volofvol stochastic",
    "the price is that of the contract without it": "cap capped floor floored collar coupon "
    "coupons quanto compo composite fxrate payout maxpayoff minpayoff power exponent averaging "
    "asian lookback fixing reset ratchet autocall callable putable puttable issuercall memory "
    "redemption observations conversion dilution stockdrop putstrike striketype strikepct "
    "strikepercent ratetype dividendtype settlementlag settlementdays paymentdate paymentlag "
    "paydate settlementdelay noticeperiod exercisedelay exercisefee exercisecost",
}
_WORDS = {word: cure for cure, words in _CURES.items() for word in words.split()}
#: With one of these, a name is a label or a statistic.
_HARMLESS = {"market", "mkt", "pe", "eps", "trading", "id", "name", "desk", "call", "sharpe"}
_USUAL = {
    "lognormal",
    "black",
    "blackscholes",
    "bs",
    "implied",
    "flat",
    "absolute",
    "cash",
    "fixed",
}


@functools.lru_cache(maxsize=4096)
def warning_for(name: str) -> str:
    """What a row is told if it sets this name, or nothing if that does no harm."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z])|\d+", " ", name[:80])).split("_")
    runs = ("".join(words[at : at + count]) for count in (3, 2, 1) for at in range(len(words)))
    found = next(filter(_WORDS.__contains__, runs), None)
    if found is None or (_HARMLESS.intersection(words) and found != "".join(words)):
        return ""
    reason = "it looks like a term of the trade, but is not used"
    return f"{name.strip()}: {reason}; {_WORDS[found]} (--ignore silences this)"


def is_set(value: Any) -> bool:
    usual = isinstance(value, str) and squeezed(value) in _USUAL
    return not (usual or is_blank(value) or is_unset(value))
