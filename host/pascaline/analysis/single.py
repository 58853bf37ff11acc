"""One checked trade, from keyword arguments."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from pascaline.api import check_settings
from pascaline.books.keywords import broadcast
from pascaline.errors import PascalineWarning, Refusal, TradeError, UsageError
from pascaline.trades.checks import Batch, KnockedOut, checked


def checked_trade(arguments: Mapping[str, Any]) -> Batch:
    check_settings(arguments)
    chunk = (given := broadcast(arguments)).chunk
    if len(chunk) != 1:
        raise UsageError(f"this takes one trade, not an array of shape {given.shape}; pick one")
    if chunk.errors:
        raise TradeError(chunk.errors[0])
    (terms,) = chunk.groups
    try:
        batch = checked(terms)
    except Refusal as refusal:
        raise TradeError(str(refusal)) from None
    ignored = [f"unknown fields are ignored: {field}" for field in chunk.ignored]
    if isinstance(batch, KnockedOut):
        raise TradeError("knocked_out: the option has ended, so it has no tree; give a live one")
    for note in (
        *ignored,
        *(text for _, text in chunk.doubts),
        *(text for _, text in terms.cautions),
    ):
        warnings.warn(note, PascalineWarning, stacklevel=3)
    return batch
