"""Why the accelerator cannot hold a trade: a message for each limit that the compiler names."""

from __future__ import annotations

_CPU = "use the cpu backend"
_SMALLER = "use fewer steps, or the cpu backend"
_CALMER = "use fewer steps, a lower vol or maturity, or the cpu backend"
_MEMORY = "steps: the tree needs {need:,.0f} nodes in the {limit}, and {board} holds {most:,.0f}; "

_MESSAGES = {
    "not finite": "price: it overflows float64; check the units of vol, rate and maturity",
    "assets": "spot: the accelerator takes at most {most:.0f} assets, and with early exercise an "
    "asset's escrowed dividends count as one more; " + _CPU,
    "steps": "steps: the accelerator takes at most {most:,.0f}; " + _SMALLER,
    "branches": "lattice: the accelerator's branches reach at most {most:.0f} nodes; " + _CPU,
    "knock-in": "barriers: the accelerator has no knock-in with early exercise; " + _CPU,
    "gates": "barriers: the accelerator checks at most {most:.0f} barriers and digital strikes; "
    + _CPU,
    "rebates differ": "barriers: the accelerator pays one rebate for all barriers; " + _CPU,
    "calendars differ": "barriers: the accelerator watches all barriers at the same times; " + _CPU,
    "negative rebate": "barriers: a rebate is below zero; " + _CPU,
    "negative cash": "cash: it is below zero; " + _CPU,
    "early exercise": "exercise: the accelerator takes this payoff only as European; " + _CPU,
    "rounded exercise": "exercise: this overlay has no rounded exercise rule; build it again",
    "cells": "steps: one step needs {need:.0f} cells, and {board} has {most:.0f}; " + _SMALLER,
    "delay lines": "steps: the tree is too wide for {board}'s delay lines; " + _SMALLER,
    **dict.fromkeys(("level memory", "row buffer", "plane buffer"), _MEMORY + _SMALLER),
    **dict.fromkeys(("column counter", "row counter", "plane counter"), _MEMORY + _SMALLER),
    "spread": "vol: prices spread past any fixed point; " + _CALMER,
    "lanes": "vol: prices in the tree stray from the trade's size by a factor of 2**{need:.0f}, "
    "past the accelerator's limit of 2**{most:.0f}; " + _CALMER,
    "error bound": "vol: the fixed-point error could reach {need:.3g}, past the accelerator's "
    "limit of {most:g} of the trade's size; " + _CALMER,
    "payoff not finite": "payoff: it is not finite at some prices; make it return a number for "
    "every price above zero",
    "negative payoff": "payoff: with barriers or exercise, the accelerator cannot pay below zero; "
    + _CPU,
    "overflow": "price: it overflowed the accelerator's fixed point; " + _CPU,
}


def message(board: str, limit: str, need: float, most: float) -> str:
    """It reads "field: reason; cure"."""
    return _MESSAGES[limit].format(board=board, limit=limit, need=need, most=most)
