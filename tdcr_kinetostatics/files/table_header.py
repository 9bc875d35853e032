"""Finding a table's header under its titles, and the names and units in it."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

Units: TypeAlias = Mapping[str, float]
"""For each spelling of a unit, how many of it make the SI unit. The first is the SI unit."""

UnitsOf: TypeAlias = Callable[[str], Units | None]
"""The units of the column of a given name, or None where no such column is known."""

TIME: Units = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
LENGTH: Units = {"m": 1, "cm": 1e2, "mm": 1e3, "um": 1e6, "in": 1 / 0.0254}
FORCE: Units = {"N": 1, "mN": 1e3, "kN": 1e-3, "gf": 1e3 / 9.80665, "kgf": 1 / 9.80665}

SPACES = " "
_DELIMITERS = (",", ";", "\t", SPACES)
_BRACKETED = re.compile(r"([^\[(/]*)[\[(/]([^\])]*)[\])]?\s*")
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Column:
    position: int
    title: str
    name: str
    unit: str


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    columns: tuple[Column, ...]


def find_header(lines: Iterable[str], units_of: UnitsOf) -> Header | None:
    """The line, and the way to split it, that give the most known names."""
    best, best_count = None, 0
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            titles = _split(line.lstrip("#% "), delimiter)
            columns = tuple(_column(i, title, units_of) for i, title in enumerate(titles))
            count = sum(units_of(column.name) is not None for column in columns)
            # A title can hold words such as "t" and "x" too, so spaces must part known names only.
            if delimiter == SPACES and count <= len(columns) / 2:
                continue
            if count > best_count:
                best, best_count = Header(number, delimiter, columns), count
    return best


def per_si_unit(unit: str, units: Units) -> float | None:
    """How many of `unit` make the SI unit, or None if it is not among `units`."""
    plain = unit.strip("[]() ").lower().replace("µ", "u").replace("μ", "u")
    return next((count for name, count in units.items() if name.lower() == plain), None)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return re.findall(r"\S+(?: +[\[(][^ \])]*[\])])?", line)
    try:
        titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    while titles and not titles[-1].strip():
        titles.pop()
    return titles


def _column(position: int, title: str, units_of: UnitsOf) -> Column:
    """'Displacement 1 [mm]', 'displacement1 (mm)' and 'displacement_1_mm' are all the same."""
    title = title.strip()[:_LONGEST_NAME]
    bracketed = _BRACKETED.fullmatch(title)
    words, unit = bracketed.groups() if bracketed else (title, "")
    name = "_".join(re.findall(r"[^\W\d_]+|\d+", words.lower()))
    stem, _, suffix = name.rpartition("_")
    if not unit and per_si_unit(suffix, units_of(stem) or {}):
        name, unit = stem, suffix
    return Column(position, title, name, unit.strip())
