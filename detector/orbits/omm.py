"""Orbit mean-elements messages (CCSDS 502.0), as XML, JSON, KVN or CSV."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from sgp4 import omm
from sgp4.api import Satrec

from detector.orbits.element_set import ElementSet
from detector.tables.header import find_header, lines_of, name_key, rows_below
from detector.tables.numbers import tidy
from detector.tables.times import format_time, parse_time

_Record = tuple[str, Mapping[str, Any]]  # where it stands in the file, and its fields

_RANGES = {
    "MEAN_MOTION": (0.05, 18.0),  # revolutions a day
    "ECCENTRICITY": (0.0, 1.0),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": (-360.0, 360.0),
    "ARG_OF_PERICENTER": (-360.0, 360.0),
    "MEAN_ANOMALY": (-360.0, 360.0),
    "BSTAR": (-100.0, 100.0),
}
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
# sgp4's initialiser asks for these, though they have no effect on the orbit.
_BOOKKEEPING = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    (
        "EPHEMERIS_TYPE",
        "ELEMENT_SET_NO",
        "REV_AT_EPOCH",
        "NORAD_CAT_ID",
        "MEAN_MOTION_DOT",
        "MEAN_MOTION_DDOT",
    ),
    "0",
)


def is_omm(text: str) -> bool:
    """Whether the text has the keywords of an OMM."""
    return re.search(r"mean[ _]?(motion|anomaly)", text[:100_000], re.IGNORECASE) is not None


def is_json(text: str) -> bool:
    """Whether the text begins as JSON does, and not with a satellite's name in brackets."""
    return re.match(r"\s*(\{|\[\s*[][{])", text) is not None


def parse_omm(text: str, source: str) -> Iterator[ElementSet | str]:
    """Each element set of the text, or in its place a message that says what is wrong with it."""
    records: Callable[[str, str], Iterator[_Record]] = _csv_records
    if text.lstrip().startswith("<"):
        records = _xml_records
    elif is_json(text):
        records = json_records
    elif re.search(r"^[ \t]*EPOCH[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        records = _kvn_records
    for place, fields in records(text, source):
        try:
            yield _element_set({name_key(key): str(v).strip() for key, v in fields.items() if v is not None})
        except ValueError as error:
            yield f"{place}: {error}"


def _element_set(fields: Mapping[str, str]) -> ElementSet:
    def field(keyword: str) -> str:
        return fields.get(name_key(keyword), "")

    for keyword, allowed in _CONVENTIONS.items():
        if field(keyword) and field(keyword).upper() not in allowed:
            raise ValueError(f"{keyword} is {field(keyword)[:40]!r}, and must be {allowed[0]}")
    if field("EPHEMERIS_TYPE") == "4":
        raise ValueError("the elements are for SGP4-XP, not SGP4")
    if missing := [keyword for keyword in ("EPOCH", *_RANGES) if not field(keyword)]:
        raise ValueError(f"{', '.join(missing)} is missing")
    number = re.sub(r"^0+|\.0$", "", field("NORAD_CAT_ID"))
    if not (number or field("OBJECT_NAME")):
        raise ValueError("OBJECT_NAME and NORAD_CAT_ID are both missing")
    elements = {keyword: _number(keyword, field(keyword)) for keyword in _RANGES}
    epoch = format_time(parse_time(field("EPOCH"))).removesuffix("Z")
    model = Satrec()
    omm.initialize(model, _BOOKKEEPING | elements | {"EPOCH": epoch})
    return ElementSet(field("OBJECT_NAME"), number, field("OBJECT_ID"), model)


def _number(keyword: str, text: str) -> float:
    try:
        value = float(tidy(text.partition("[")[0]).replace(",", "."))  # none is large enough to group digits
    except ValueError:
        value = math.nan
    lowest, highest = _RANGES[keyword]
    if not lowest <= value <= highest:
        raise ValueError(f"{keyword} is {text[:40]!r}, and must be a number from {lowest:g} to {highest:g}")
    return value


def _xml_records(text: str, source: str) -> Iterator[_Record]:
    if "<!ENTITY" in text:
        raise ValueError(f"{source} defines XML entities, which an OMM does not have; download it again")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"{source} is not whole XML ({error}); download it again") from None
    for number, segment in enumerate(root.iterfind(".//{*}segment"), 1):
        yield f"segment {number}", {node.tag.rpartition("}")[2]: node.text for node in segment.iter()}


def json_records(text: str, source: str) -> Iterator[_Record]:
    """Each object of a list, of one page of a list, or on a line of its own."""
    decoder, start = json.JSONDecoder(), re.compile(r"\S")
    objects, end = [], 0
    while match := start.search(text, end):  # one document, or one a line
        try:
            document, end = decoder.raw_decode(text, match.start())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{source} is not whole JSON ({error}); download it again") from None
        document = document.get("results", document) if isinstance(document, dict) else document
        objects += document if isinstance(document, list) else [document]
    for number, fields in enumerate(objects, 1):
        yield f"object {number}", fields if isinstance(fields, dict) else {}


def _kvn_records(text: str, source: str) -> Iterator[_Record]:
    fields: dict[str, str] = {}
    start = 1
    for number, line in enumerate(lines_of(text), 1):
        keyword, equals, value = (part.strip() for part in line.partition("="))
        if not equals or keyword.startswith(("COMMENT", "#")):
            continue
        if keyword in fields:  # the next message has begun
            yield f"line {start}", fields
            fields, start = {}, number
        fields[keyword] = value
    yield f"line {start}", fields


def _csv_records(text: str, source: str) -> Iterator[_Record]:
    header = find_header(text, source, ("EPOCH", *_RANGES), ())
    for row, cells in rows_below(header, text, source):
        if not "".join(cells).strip() or cells[0].startswith("#"):
            continue
        if any(map(str.strip, cells[len(header.keys) :])):
            raise ValueError(
                f"{source}, row {row}: more cells than the header has; correct it or download it again"
            )
        if list(map(name_key, cells)) != header.keys:
            yield f"row {row}", dict(zip(header.keys, cells, strict=False))
