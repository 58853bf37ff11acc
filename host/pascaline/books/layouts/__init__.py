"""Layouts: how one vendor's files are read, or a user's saved flags. Each is an INI file."""

from __future__ import annotations

import configparser
import functools
import io
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pascaline.errors import UsageError
from pascaline.trades.terms import shown, squeezed

FOLDER = Path(__file__).parent
#: The sections that stand for a flag, and its keyword in Python.
BY_FIELD = {"set": "defaults", "column": "columns", "unit": "units"}
LISTS = ("header", "ignore", "curves")
SINGLES = (
    "dividends",
    "valuation-date",
    "expiry-time",
    "date-order",
    "decimal",
    "encoding",
    "sheet",
)
_OWN = ("headings", "without", "rows", "quotes", "compounding")


@dataclass
class Layout:
    name: str = ""
    sections: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def section(self, name: str) -> Mapping[str, str]:
        return self.sections.get(name, {})

    def get(self, key: str) -> str:
        return self.section("layout").get(key, "")

    @functools.cached_property
    def headings(self) -> list[set[str]]:
        """A header in this layout has one of each of these."""
        return [set(map(squeezed, each.split("|"))) for each in items(self.get("headings"))]

    def fits(self, keys: set[str]) -> bool:
        if not self.headings or any(map(keys.isdisjoint, self.headings)):
            return False
        return keys.isdisjoint(map(squeezed, items(self.get("without"))))

    def words(self, name: str) -> dict[str, str]:
        """Our word for each that a column of this field may have."""
        return {
            text.casefold(): key.partition(".")[2]
            for layout in (built_in()["general"], self)
            for key, texts in layout.section("words").items()
            for text in items(texts) * (key.partition(".")[0] == name)
        }

    def flags(self) -> dict[str, Any]:
        """What it gives of the keywords of `price_book`."""
        flags: dict[str, Any] = {key.replace("-", "_"): self.get(key) for key in SINGLES}
        flags |= {key: items(self.get(key)) for key in LISTS}
        return flags | {name: dict(self.section(section)) for section, name in BY_FIELD.items()}


def items(text: str) -> list[str]:
    """The parts of a list, between commas or lines. One in quotes may hold a comma."""
    parts = re.findall(r'\s*(?:"((?:[^"]|"")*)"|([^,\n]+))', text.strip())
    return [quoted.replace('""', '"') or bare.strip() for quoted, bare in parts]


def _parser() -> configparser.ConfigParser:
    return configparser.ConfigParser(interpolation=None, delimiters=["="])


def _load(path: Path) -> Layout:
    parser = _parser()
    try:
        parser.read_string(path.read_text("utf-8-sig"))
        layout = Layout(path.stem, {name: dict(parser[name]) for name in parser.sections()})
        for pattern in (layout.get("rows"), *layout.section("title").values()):
            re.compile(pattern)
    except (OSError, UnicodeError, configparser.Error, re.error) as error:
        raise UsageError(f"{path}: it is not a layout ({error}); see --save-layout") from None
    for given, known in (
        (layout.sections, ("layout", *BY_FIELD, "names", "words", "title")),
        (layout.section("layout"), (*LISTS, *SINGLES, *_OWN)),
    ):
        for name in set(given).difference(known):
            raise UsageError(f"{path}: {shown(name)} is unknown; use one of {', '.join(known)}")
    return layout


@functools.cache
def built_in() -> dict[str, Layout]:
    return {path.stem: _load(path) for path in sorted(FOLDER.glob("*.ini"))}


def layout_named(name: str | os.PathLike[str]) -> Layout:
    if name in built_in():
        return built_in()[str(name)]
    if not os.path.isfile(name):
        cure = f"give a file, or one of {', '.join(built_in())}"
        raise UsageError(f"layout: {shown(os.fspath(name))} is unknown; {cure}")
    return _load(Path(name))


def layout_of(headings: Iterable[Any], stated: Layout | None = None) -> Layout:
    """The built-in layout that has the most of these headings, under what the user has stated."""
    keys = {squeezed(each[:80]) for each in headings if isinstance(each, str)}
    fitting = [layout for layout in built_in().values() if layout.fits(keys)]
    found = max(fitting, key=lambda layout: len(layout.headings), default=Layout())
    if stated is None or stated.headings:
        return stated or found
    names = {*found.sections, *stated.sections}
    return Layout(found.name, {n: {**found.section(n), **stated.section(n)} for n in names})


def as_text(flags: Mapping[str, Any], base: Layout | None) -> str:
    """These keywords of `price_book` as a layout, over the one that they were used with."""
    parser = _parser()
    parser.read_dict({"layout": {}, **(base.sections if base else {})})
    for key in (*LISTS, *SINGLES):
        if value := flags.get(key.replace("-", "_")):
            parts = [value] if key in SINGLES else value
            parts = list(map(os.path.abspath, parts)) if key in ("curves", "dividends") else parts
            if key in LISTS:
                parts = ['"' + part.replace('"', '""') + '"' for part in parts]
            parser["layout"][key] = ", ".join(parts)
    parser.read_dict({section: flags[key] for section, key in BY_FIELD.items() if flags.get(key)})
    parser.write(text := io.StringIO())
    return text.getvalue()
