"""The accelerator's size: a board's default, from bitstreams/boards/, or an overlay's own."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Sequence
from configparser import ConfigParser
from configparser import Error as ConfigError
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pascaline.backends.fpga import spec
from pascaline.errors import UsageError
from pascaline.support.sources import source_root

_FOLDER = source_root() / "bitstreams" / "boards"

BANK_WORDS = 4096  # the depth of an UltraRAM, and of four block RAMs

#: What a size is made of, and the values that the protocol's fields and the hardware allow.
SIZES: dict[str, Sequence[int]] = {
    "engines": range(1, spec.MAX_ENGINES + 1),
    "cells": range(1, spec.MAX_CELLS + 1),
    "level_words": range(2 * BANK_WORDS, 1 << spec.SHAPE.fields["level_words"][1], BANK_WORDS),
    "line_words": [1 << bits for bits in range(6, spec.TAP.fields["delay"][1] + 1)],
    "protocol": range(1, spec.VERSION + 1),
}


@dataclass(frozen=True)
class Board:
    name: str  # `board_named` gives this size back from it
    engines: int  # independent chains
    cells: int  # in each chain
    level_banks: int  # of `bank_words` values each, for each engine
    ultra_ram: bool = False  # the level memory is in UltraRAM
    bank_words: int = BANK_WORDS
    line_words: int = 1024  # in each cell's delay line, and in the buffer that repeats a row
    processor: str = "zynq"  # a file in bitstreams/processors/
    protocol: int = spec.VERSION  # an overlay from an earlier release speaks an earlier one

    @property
    def model(self) -> str:
        """The board's own name, without the size."""
        return self.name.partition(":")[0]

    @property
    def level_words(self) -> int:
        return self.level_banks * self.bank_words

    @property
    def plane_words(self) -> int:
        """The depth of the buffer that repeats a plane."""
        return 2 * self.line_words

    @property
    def max_delay(self) -> int:
        """A line is read a clock after it is written, while newer values are arriving."""
        return self.line_words - 4

    @functools.cached_property
    def shape(self) -> int:
        """Everything that a program depends on, as the packet header and trailer carry it."""
        return spec.SHAPE.pack_one(
            engines=self.engines,
            cells=self.cells,
            line_bits=self.line_words.bit_length() - 1,
            level_words=self.level_words,
        )


def board_file(model: str) -> ConfigParser:
    """A board's [device], and the [size] that is built and simulated unless another is given."""
    file = ConfigParser(interpolation=None)
    file.read_string((_FOLDER / f"{model}.ini").read_text("utf-8-sig"), f"{model}.ini")
    return file


def capacity(board: Board) -> dict[str, int]:
    """What the board's FPGA has of each resource."""
    device = board_file(board.model)["device"]
    return {name: int(device[name]) for name in ("LUT", "FF", "DSP", "BRAM36", "URAM")}


def _checked(board: Board) -> Board:
    for name, allowed in SIZES.items():
        if getattr(board, name) not in allowed:
            step = f", in steps of {allowed[1] - allowed[0]}" * (name == "level_words")
            kind = "a power of two" if name == "line_words" else "a number"
            raise UsageError(
                f"board: {board.model} cannot have {name}={getattr(board, name)}; "
                f"give {kind} from {allowed[0]} to {allowed[-1]}{step}"
            )
    return board


def _with_sizes(board: Board, sizes: dict[str, int]) -> Board:
    fields: dict[str, Any] = dict(sizes)
    level_words = fields.pop("level_words", board.level_words)
    bank_words = math.gcd(level_words, BANK_WORDS)
    fields |= {"level_banks": level_words // bank_words, "bank_words": bank_words}
    return _checked(replace(board, **fields))


def _default_size(model: str) -> Board:
    try:
        file = board_file(model)
        sizes = {name: int(value) for name, value in file.items("size")}
        device = file["device"]
        kind = Board(model, 0, 0, 0, int(device["URAM"]) > 0, processor=device["processor"])
        return _with_sizes(kind, sizes)
    except (ConfigError, KeyError, TypeError, ValueError) as error:
        cure = "compare it with pynq-z2.ini"
        raise UsageError(f"board: {_FOLDER / model}.ini is unusable ({error}); {cure}") from error


#: Each board that has a file, at its default size, smallest first.
BOARDS = {
    board.name: board
    for board in sorted(
        (_default_size(file.stem) for file in _FOLDER.glob("[!.]*.ini")),
        key=lambda board: (board.engines * board.cells, board.name),
    )
}

#: No board's size: one that simulates and synthesizes quickly, and reaches every limit soon.
SMALL = Board("small", engines=2, cells=5, level_banks=3, bank_words=256, line_words=64)


def resized(board: Board, **sizes: int) -> Board:
    """The same board at another size, under a name that says how it differs from the default."""
    new, default = _with_sizes(board, sizes), BOARDS.get(board.model)
    changes = ",".join(
        f"{name}={getattr(new, name)}"
        for name in SIZES
        if getattr(new, name) != getattr(default, name, None)
    )
    return replace(new, name=f"{board.model}:{changes}" if changes else board.model)


def board_of(manifest: dict[str, Any]) -> Board:
    """The size of an overlay. Its board needs no file here: the manifest says all that matters."""
    model, shape = str(manifest["board"]), spec.SHAPE.unpack(manifest["shape"])
    unlisted = Board(model, 0, 0, 0, processor=str(manifest.get("processor", "zynq")))
    return resized(
        BOARDS.get(model, unlisted),
        engines=shape.engines,
        cells=shape.cells,
        level_words=shape.level_words,
        line_words=1 << shape.line_bits,
        protocol=manifest["protocol"],
    )


def is_overlay(name: str) -> bool:
    """Whether `name` is the path of one of an overlay's files."""
    return name.endswith((".json", ".bit", ".hwh"))


def board_named(name: str) -> Board:
    """From a board's name, `kv260`; a size, `kv260:engines=1,cells=30`; or an overlay's path."""
    name = str(name)
    if is_overlay(name):
        manifest = Path(name).with_suffix(".json")
        try:
            return board_of(json.loads(manifest.read_bytes()))
        except (KeyError, OSError, TypeError, ValueError) as error:
            raise UsageError(
                f"board: {manifest} gives no overlay's size ({error}); "
                "name the .json that make bitstream wrote"
            ) from error
    model, _, changes = name.partition(":")
    if model not in BOARDS:
        cure = f"use one of {', '.join(BOARDS)}, or the path of an overlay's .json"
        raise UsageError(f"board: {name!r} is unknown; {cure}")
    sizes: dict[str, int] = {}
    for change in changes.split(",") if changes else ():
        size, _, value = (part.strip() for part in change.partition("="))
        if size not in SIZES or size in sizes or not value.isdecimal():
            raise UsageError(
                f"board: {change!r} does not fit; give each of {', '.join(SIZES)} at most once, "
                f"as in {model}:engines=1,cells=30"
            )
        sizes[size] = int(value)
    return resized(BOARDS[model], **sizes)


def any_board(name: str) -> Board:
    """As `board_named`, for the tools that also take the small size."""
    return SMALL if name == SMALL.name else board_named(name)
