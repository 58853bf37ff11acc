"""Find a board's overlay, check its files against their manifest, and read its size and clock."""

from __future__ import annotations

import hashlib
import json
import math
import os
from dataclasses import dataclass
from pathlib import Path

from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import Board, board_named, board_of, is_overlay
from pascaline.errors import BackendError
from pascaline.support.sources import source_root

_PREFIX = "pascaline-"


@dataclass(frozen=True)
class Build:
    bitfile: Path
    megahertz: float  # the clock at which it met timing


def stem(board: Board) -> str:
    return f"{_PREFIX}{board.model}"


def built_folder() -> Path:
    """Where `make bitstream` writes. Installing the package takes this folder along."""
    return source_root() / "bitstreams" / "out"


def named_folder() -> Path | None:
    named = os.environ.get("PASCALINE_OVERLAYS")
    return Path(named).absolute() if named else None


def folders() -> list[Path]:
    """Where overlays are looked for, in order."""
    named = named_folder()
    return [named] if named else [Path.cwd(), built_folder()]


def identity(board: Board, bitfile: Path) -> dict[str, object]:
    """The part of a manifest that must hold for an overlay to be loaded."""
    digests = {
        f"sha256{suffix}": hashlib.sha256(bitfile.with_suffix(suffix).read_bytes()).hexdigest()
        for suffix in (".bit", ".hwh")
    }
    return {"board": board.model, "protocol": board.protocol, "shape": board.shape, **digests}


def find_overlay(name: str) -> tuple[Board, Build]:
    """The overlay that `--board` means, and its size. A board's name alone takes any size."""
    asked = board_named(name)
    bitfile = Path(name).absolute().with_suffix(".bit") if is_overlay(name) else _search(asked)
    board, build = _checked(bitfile)
    if board.model != asked.model:
        raise BackendError(f"{bitfile} was built for a {board.model}; give it its own name back")
    if ":" in name and board.shape != asked.shape:
        cure = f"name the board as {asked.model} alone, or build that size"
        raise BackendError(f"{bitfile} is {board.name}, not {name}; {cure}")
    return board, build


def _search(board: Board) -> Path:
    found = {
        bitfile.stem.removeprefix(_PREFIX): bitfile
        for folder in reversed(folders())
        for bitfile in sorted(folder.glob(f"{_PREFIX}*.bit"))
    }
    if board.model not in found:
        cure = f"run make bitstream BOARD={board.model}, or name its folder in PASCALINE_OVERLAYS"
        if found:
            cure = f"name the board whose overlay is there: {' or '.join(found)}"
        places = " or ".join(map(str, folders()))
        raise BackendError(f"there is no {stem(board)}.bit in {places}; {cure}")
    return found[board.model]


def _checked(bitfile: Path) -> tuple[Board, Build]:
    """PYNQ trusts the .hwh for addresses and clocks, so one from another build can hang a board."""
    cure = "copy the .bit, .hwh and .json of one build of this release"
    try:
        manifest = dict(json.loads(bitfile.with_suffix(".json").read_bytes()))
        if manifest["protocol"] > spec.VERSION:
            raise BackendError(
                f"{bitfile} speaks protocol {manifest['protocol']}, and this release knows only "
                f"those up to {spec.VERSION}; install the release that built it"
            )
        board, megahertz = board_of(manifest), float(manifest["megahertz"])
        if not 0 < megahertz < math.inf:
            raise ValueError(f"its clock is {megahertz} MHz")
        wanted = identity(board, bitfile)
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise BackendError(f"{bitfile} is incomplete ({error}); {cure}") from error
    for name, value in wanted.items():
        if manifest.get(name) != value:
            raise BackendError(
                f"the manifest of {bitfile} has {name} {manifest.get(name)}, "
                f"where {value} is needed; {cure}"
            )
    return board, Build(bitfile, megahertz)
