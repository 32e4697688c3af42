"""Two-line element sets, with or without a line for the name."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from detector.orbits.element_set import ElementSet
from detector.tables.header import name_key

# sgp4's compiled parser reads whatever stands in a field's columns, so the layout is checked first.
_NUMBER = r"[A-Z\d ][\d ]{3}\d"
_ANGLE = r"[\d ]{3}\.\d{4}"
_POWER = r"[-+ ][\d ]{5}[-+ ][\d ]"
_LAYOUTS = (
    re.compile(
        rf"1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d[\d ]{{3}}\.\d{{8}} [-+0 ]\.\d{{8}} "
        rf"{_POWER} {_POWER} [\d ] [\d ]{{4}}\d?"
    ),
    re.compile(rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} [\d ]\d\.\d{{8}}[\d ]{{5}}\d?"),
)
_DATA_LINE = re.compile(r"[12]\s+[A-Z]?\d+[A-Z]?\s.*\d\.\d{4}")
_LINE_LENGTH = 69
# The keys of a set's three lines in JSON, SatNOGS's first.
_KEYS = (("tle0", "tleline0", "line0", "name"), ("tle1", "tleline1", "line1"), ("tle2", "tleline2", "line2"))


def parse_tle(text: str) -> Iterator[ElementSet | str]:
    """Each element set of the text, or in its place a message that says what is wrong with it."""
    name, first = "", None
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw[:200].replace("\xa0", " ").strip()
        if not line or line.startswith("#"):
            continue
        kind = line[0] if _DATA_LINE.match(line) else "name"
        if first and kind != "2":
            yield f"line {first[0]}: line 1 of a set has no line 2 after it"
            name, first = "", None
        if kind == "name":
            name = line.removeprefix("0 ").strip()
        elif kind == "1":
            first = (number, line)
        else:
            yield (
                _element_set(name, first, (number, line))
                if first
                else f"line {number}: line 1 is missing above it"
            )
            name, first = "", None
    if first:
        yield f"line {first[0]}: line 1 of a set has no line 2 after it"


def parse_tle_fields(place: str, fields: Mapping[str, Any]) -> ElementSet | str:
    """The same for a JSON object that holds the lines of one set."""
    texts = {
        name_key(key): value.replace("\xa0", " ").strip()
        for key, value in fields.items()
        if isinstance(value, str)
    }
    name, first, second = (next((texts[key][:200] for key in keys if key in texts), "") for keys in _KEYS)
    if not (first and second):
        return f"{place}: it has neither tle1 and tle2, nor the keywords of an OMM"
    entry = _element_set(name.removeprefix("0 ").strip(), (1, first), (2, second))
    return f"{place}, {entry}" if isinstance(entry, str) else entry


def _element_set(name: str, first: tuple[int, str], second: tuple[int, str]) -> ElementSet | str:
    for (number, line), layout in zip((first, second), _LAYOUTS, strict=True):
        if not (line.isascii() and layout.fullmatch(line)):
            return (
                f"line {number}: it does not fit the {_LINE_LENGTH} fixed columns of a TLE, spaces included"
            )
        if len(line) == _LINE_LENGTH and int(line[-1]) != compute_checksum(line):
            return (
                f"line {number}: the checksum is {line[-1]}, but the line adds up to {compute_checksum(line)}"
            )
    if first[1][2:7] != second[1][2:7]:
        return f"line {second[0]}: its catalogue number differs from that of the line above"
    if first[1][62] == "4":
        return f"line {first[0]}: the elements are for SGP4-XP, not SGP4"
    model = Satrec.twoline2rv(first[1], second[1])
    launch = re.fullmatch(r"(\d\d)(\d{3}[A-Z]+)", first[1][9:17].strip())
    designator = f"{19 if int(launch[1]) >= 57 else 20}{launch[1]}-{launch[2]}" if launch else ""
    try:
        return ElementSet(name, str(model.satnum), designator, model)
    except ValueError as error:
        return f"line {second[0]}: {error}"
