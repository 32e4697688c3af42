"""A CSV file's header, its separator and its columns; and the one splitter of its rows."""

import csv
import difflib
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from detector.tables.columns import ALIASES, MESSAGE

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 200
_MOST_COLUMNS = 1000
_MOST_LINE_LENGTH = 100_000


@dataclass(frozen=True)
class Header:
    """A table's header row."""

    line: int  # counted from 1
    separator: str
    keys: list[str]  # of every column, wanted or not
    places: dict[str, int]  # of the wanted columns that are there


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, without a second copy of the text."""
    return (match.group() for match in re.finditer(r".*\n|.+", text))


def _cells(line: str, separator: str) -> list[str]:
    """Those of a line that stands alone. One that is far too long stays in one piece."""
    if len(line) > _MOST_LINE_LENGTH:
        return [line[:_MOST_LINE_LENGTH]]
    if '"' not in line:
        return line.rstrip("\n").split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _limited(lines: Iterator[str]) -> Iterator[str]:
    """A CSV reader would split a line of any length into cells."""
    for line in lines:
        if len(line) > _MOST_LINE_LENGTH:
            raise csv.Error
        yield line


def rows_below(
    header: Header, text: str, source: str, one_line_each: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, after the number of its first line.

    A quoted cell may hold line breaks, unless rows have `one_line_each`, so that damage spoils only its own.
    """
    lines, row = islice(lines_of(text), header.line, None), header.line + 1
    if one_line_each:
        yield from enumerate((_cells(line, header.separator) for line in lines), row)
        return
    reader = csv.reader(_limited(lines), delimiter=header.separator, skipinitialspace=True)
    try:
        for cells in reader:
            following = header.line + reader.line_num + 1
            if following > row + 1 and any(
                cell.count(header.separator) >= len(header.keys) for cell in cells
            ):
                raise csv.Error  # a cell has swallowed whole rows
            yield row, cells
            row = following
    except csv.Error:
        raise ValueError(
            f"{source}, row {row} has an unclosed quotation mark, or is far too long; correct it"
        ) from None


def name_key(name: str) -> str:
    """A name without the case, spaces and punctuation that people vary.

    >>> name_key(" CFO (Hz)") == name_key("cfo_hz")
    True
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("m/s", "mps"))


def find_header(
    text: str,
    source: str,
    required: Sequence[str],
    optional: Sequence[str],
    chosen: Mapping[str, str] | None = None,
) -> Header:
    """The early line that, split at one of the usual separators, names most of the required columns.

    `chosen` has the titles that the user gave for some columns. It is None if there is no way to give any.
    """
    required = list(dict.fromkeys([*required, *(chosen or ())]))
    if not text or text.isspace():
        raise ValueError(f"{source} is empty; it needs a header row with {', '.join(required)}")
    best = Header(0, ",", [], {})
    titles: list[str] = []
    for number, line in enumerate(islice(lines_of(text), _MOST_TITLE_LINES), 1):
        for separator in _SEPARATORS:
            cells = _cells(line, separator)
            keys = [name_key(cell) for cell in cells[: _MOST_COLUMNS + 1]]
            places = column_places(keys, [*required, *optional], chosen)
            if len(places) > len(best.places):
                best, titles = Header(number, separator, keys, places), cells
        if set(required) <= set(best.places):
            break
    if len(best.places) < 2:
        raise ValueError(
            f"{source} has no header in its first {_MOST_TITLE_LINES} lines; "
            f"it needs a row that names {', '.join(required)}, separated by commas, semicolons or tabs"
        )
    _check(best, titles, f"{source}, row {best.line}", required, optional, chosen)
    return best


def column_places(
    keys: list[str], names: Sequence[str], chosen: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Where each of the names, or else the first of its aliases, stands among a header's keys."""
    taken = {name: name_key(title) for name, title in (chosen or {}).items()}
    places = {name: keys.index(key) for name, key in taken.items() if key in keys}
    for name in names:
        for key in () if name in taken else map(name_key, (name, *ALIASES.get(name, ()))):
            if key in keys and key not in taken.values():
                places[name] = keys.index(key)
                break
    return places


def _check(
    header: Header,
    titles: list[str],
    where: str,
    required: Sequence[str],
    optional: Sequence[str],
    chosen: Mapping[str, str] | None,
) -> None:
    if len(header.keys) > _MOST_COLUMNS:
        raise ValueError(
            f"{where} is over the limit of {_MOST_COLUMNS} columns; delete those that are not needed"
        )
    for name, place in header.places.items():
        if header.keys.count(header.keys[place]) > 1:
            raise ValueError(f"{where} has more than one column {name}; delete or rename all but one")
    spare = {key: titles[i].strip() for i, key in enumerate(header.keys) if i not in header.places.values()}

    def lookalike(name: str, cutoff: float) -> str | None:
        close = difflib.get_close_matches(name_key(name), spare, 1, cutoff)
        return spare[close[0]][:40] if close else None

    for name, title in (chosen or {}).items():
        if name not in header.places:
            some = ", ".join(repr(each[:40]) for each in list(spare.values())[:12])
            raise ValueError(
                f"{where} has no column {title!r} to serve as {name}; those not in use are {some or 'none'}"
            )
    if missing := [name for name in required if name not in header.places]:
        listed = [f"{name} (is it {near!r}?)" if (near := lookalike(name, 0.7)) else name for name in missing]
        lack = "no Doppler: it has " if missing == ["cfo_hz"] and not lookalike("cfo_hz", 0.7) else ""
        option = "" if chosen is None else f", or give --column {missing[0]}=TITLE"
        raise ValueError(
            f"{where} has {lack}no column {', '.join(listed)}; add or rename it{option}, "
            "and mind the units in the name"
        )
    for name in optional:
        if name not in (*header.places, *MESSAGE, "ais_class") and (near := lookalike(name, 0.85)):
            warnings.warn(
                f"{where}: column {near!r} is ignored; if it is {name}, rename it and check its units",
                stacklevel=2,
            )
            del spare[name_key(near)]
