"""The one way from unchecked terms to a checked batch, whatever the instrument."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pascaline.errors import Refusal
from pascaline.trades import credit, options
from pascaline.trades.batch import Trades
from pascaline.trades.past import without_past
from pascaline.trades.schema import INSTRUMENTS
from pascaline.trades.terms import DATED, Terms, choice_of


@dataclass(frozen=True)
class KnockedOut:
    """Options that ended before today."""

    trades: Trades

    def __len__(self) -> int:
        return len(self.trades)


Batch = Trades | credit.VulnerableOptions | credit.Bonds | KnockedOut

_CHECKS: dict[str, Callable[[Terms], Batch]] = {
    "option": options.checked,
    "vulnerable": credit.checked_vulnerable,
    "bond": credit.checked_bonds,
}


def checked(terms: Terms) -> Batch:
    """Check every field and fill in the defaults. Raises `Refusal` for the rows that are wrong."""
    kind = terms.word("instrument")
    fields = INSTRUMENTS[kind]
    for name, value in terms.fields.items():
        if name not in fields and name not in ("instrument", DATED) and value is not False:
            owners = " or ".join(key for key, each in INSTRUMENTS.items() if name in each)
            cure = f"leave it out, or set instrument to {owners}"
            terms.refuse(name, f"the instrument {kind} has no such field; {cure}")
    try:
        batch = _CHECKS[kind](without_past(terms) if DATED in terms.fields else terms)
    except Refusal as refusal:
        first, names = str(refusal).partition(": it is missing")[0], missing(terms.fields)
        if first in names and len(names) > 1:
            others = ", ".join(name for name in names if name != first)
            terms.refuse(first, f"it is missing, as well as {others}; give each of them")
        raise
    if terms.fields.get("knocked_out") and not isinstance(batch, credit.Bonds):
        trades = batch if isinstance(batch, Trades) else batch.trades
        if any(barrier.knock == "out" for barrier in trades.barriers):
            return KnockedOut(trades)
    return batch


def missing(fields: Mapping[str, Any]) -> list[str]:
    """The required fields that these are without."""
    kind = instrument_of(fields)
    names = [name for name, spec in INSTRUMENTS[kind].items() if spec.required]
    spare = credit.ISSUER if kind == "bond" else options.not_needed(fields.get("payoff", "vanilla"))
    return [name for name in names if name not in fields and name not in spare]


def instrument_of(fields: Mapping[str, Any]) -> str:
    return choice_of(str(fields.get("instrument")), INSTRUMENTS) or "option"
