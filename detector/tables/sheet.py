"""A CSV file as named columns, which remembers the rows that cannot be used and why."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from detector.tables import numbers
from detector.tables.columns import DANISH_KEYS
from detector.tables.formulas import unguard
from detector.tables.header import Header, column_places, find_header, name_key, rows_below
from detector.tables.times import (
    AMBIGUOUS_DATE,
    SECONDS_PER_DAY,
    AmbiguousDateError,
    day_comes_first,
    parse_mjd,
    parse_time,
)

MOST_BYTES = 500_000_000
MOST_ROWS = 2_000_000
MOST_NAME_LENGTH = 80
_BLOCK_ROWS = 10_000
_TEXT_COLUMNS = ("time", "satellite", "earth", "channel", "ais_class", "virtual_aid", "sent_elsewhere")
_MJD = re.compile(r"\d{5}[.,]\d+")
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_STRINGS = np.dtypes.StringDType()


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


class Fault(NamedTuple):
    """The rows that were set aside for one reason."""

    column: str  # empty if the row itself is misshapen
    problem: str
    message: str  # of the first
    rows: list[int]


class Sheet:
    """The wanted columns of a file. Rows are numbered as an editor numbers lines.

    A table is refused if its form is in doubt. A log is long and written by machines, so it is read as far as
    it can be: each line stands alone, a joined file may have other columns, and 3,642 is a few units.
    """

    def __init__(
        self,
        text: str,
        source: str,
        required: Sequence[str],
        optional: Sequence[str],
        chosen: Mapping[str, str] | None = None,
        *,
        is_log: bool = False,
    ) -> None:
        self.source, self._required, self._is_log = source, required, is_log
        if text.count("\n") > MOST_ROWS + 1:
            raise ValueError(f"{source} is over the limit of {MOST_ROWS} rows; split it, by day or by vessel")
        header = find_header(text, source, required, optional, chosen)
        self._names = [*required, *optional] if is_log else list(header.places)
        self._is_danish = set(header.keys) >= DANISH_KEYS
        self.faults: list[Fault] = []
        # One search of the text is much quicker than one of each column.
        may_have_commas = header.separator != "," or '"' in text
        self._has_exponents = "E+" in text
        self.rows: list[int] = []
        records = self._records(text, header)
        blocks = [np.empty((0, len(self._names)), _STRINGS)]
        while block := list(islice(records, _BLOCK_ROWS)):
            blocks.append(np.strings.strip(np.array(block, _STRINGS)))
        self._cells = {name: np.concatenate([b[:, i] for b in blocks]) for i, name in enumerate(self._names)}
        self.usable = np.ones(len(self.rows), bool)
        self._number_columns = [cells for name, cells in self._cells.items() if name not in _TEXT_COLUMNS]
        self._has_commas = may_have_commas and any(
            (np.strings.find(cells, ",") >= 0).any() for cells in self._number_columns
        )

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def where(self, index: int, column: str) -> str:
        """The place of a cell, to begin a message with."""
        return f"{self.source}, row {self.rows[index]}, column {column}"

    def reject(self, wrong: np.ndarray, column: str, problem: str) -> None:
        """Set aside the rows of a mask. `problem` follows the value of the cell in the message."""
        indices = np.flatnonzero(wrong & self.usable)
        if indices.size:
            first = indices[0]
            message = f"{self.where(first, column)}: {self._cells[column][first][:40]!r} {problem}"
            self.faults.append(Fault(column, problem, message, [self.rows[k] for k in indices.tolist()]))
            self.usable[indices] = False

    def report(self, owners: np.ndarray) -> None:
        """Warn of the rows set aside, or refuse the file if they are most rows and have several owners."""
        if not self.faults:
            return
        ragged = sum(len(fault.rows) for fault in self.faults if not fault.column)
        bad, total = ragged + np.count_nonzero(~self.usable), ragged + self.usable.size
        widespread = ragged > total / 2 or np.unique(owners[~self.usable], equal_nan=False).size > 1
        if bad == total or (bad > total / 2 and widespread):
            worst = max(self.faults, key=lambda fault: len(fault.rows))
            count = len(worst.rows)
            raise ValueError(
                worst.message + (f" ({count} of {total} rows are like this)" if count > 1 else "")
            )
        for _, _, message, rows in sorted(self.faults, key=lambda fault: fault.rows[0]):
            count = len(rows)
            left_out = "the row is" if count == 1 else f"this row and {count - 1} more like it are"
            warnings.warn(f"{message} ({left_out} left out)", stacklevel=3)

    def names(self, column: str) -> np.ndarray:
        """A column of short texts. Those that differ only in how they were typed are spelt as the first."""
        cells = self._cells[column]
        too_long = np.strings.str_len(cells) > MOST_NAME_LENGTH
        self.reject(too_long, column, f"is over the limit of {MOST_NAME_LENGTH} characters; shorten it")
        listed = cells.tolist()
        spellings: dict[str, str] = {}
        first = {
            cell: spellings.setdefault(_plain(name := unguard(cell[: MOST_NAME_LENGTH + 1])), name)
            for cell in dict.fromkeys(listed)
        }
        return np.array([first[cell] for cell in listed], np.str_)

    def times_s(self, column: str) -> np.ndarray:
        """A column of times, in Unix seconds; NaN where there is none."""
        distinct: dict[str, int] = {}
        which = np.array(
            [distinct.setdefault(cell, len(distinct)) for cell in self._cells[column].tolist()], int
        )
        cells = [cell.removeprefix("=").strip("'\"") for cell in distinct]
        day_first = self._is_danish or day_comes_first(cells)
        times_s, (wrong, ambiguous) = np.full(len(cells), np.nan), np.zeros((2, len(cells)), bool)
        for index, cell in enumerate(cells):
            try:
                times_s[index] = parse_mjd(cell) if _MJD.fullmatch(cell) else parse_time(cell, day_first)
            except AmbiguousDateError:
                ambiguous[index] = True
            except ValueError:
                wrong[index] = cell.lower() not in numbers.NOT_AVAILABLE
        times_s, wrong, ambiguous = times_s[which], wrong[which], ambiguous[which] & self.usable
        self.reject(ambiguous, column, AMBIGUOUS_DATE)
        if ambiguous.sum() > (np.isfinite(times_s).sum() if self._is_log else 0):
            raise ValueError(self.faults[-1].message)
        self.reject(wrong, column, "is not a date and time; write ISO 8601 in UTC, or Unix seconds")
        self._reject_shortened(column)
        return times_s

    def day_step_s(self, column: str) -> float:
        """What a column of modified Julian dates was rounded to. NaN for times of another kind."""
        lengths = [len(cell) for cell in self._cells[column][:_BLOCK_ROWS].tolist() if _MJD.fullmatch(cell)]
        return SECONDS_PER_DAY / 10 ** (max(lengths) - len("61204.")) if lengths else np.nan

    def flags(self, column: str) -> np.ndarray:
        """A column of true and false, or of numbers, as 1 and 0. An empty or absent cell is 0."""
        if column in self:
            for word, digit in _TRUTHS.items():
                self._cells[column][np.strings.lower(self._cells[column]) == word] = digit
        return (self.numbers(column) > 0).astype(float)

    def numbers(self, column: str) -> np.ndarray:
        """A column of numbers; NaN where there is none, and throughout if the column is absent."""
        if column not in self:
            return np.full(self.usable.size, np.nan)
        values = None if self._has_commas else self._plain_numbers(column)
        if values is None:
            values = self._spelt_numbers(column)
        self.reject(np.isinf(values), column, "is not finite; correct it or empty the cell")
        self._reject_shortened(column)
        return np.where(np.isinf(values), np.nan, values)

    def _plain_numbers(self, column: str) -> np.ndarray | None:
        cells = self._cells[column]
        try:
            return (np.where(empty, "nan", cells) if (empty := cells == "").any() else cells).astype(
                np.float64
            )
        except ValueError:
            return None

    def _spelt_numbers(self, column: str) -> np.ndarray:
        cells = [numbers.tidy(cell) for cell in self._cells[column].tolist()]
        if self._is_log:
            cells = [
                cell.replace(",", ".") if "," in cell and numbers.is_ambiguous(cell) else cell
                for cell in cells
            ]
        distinct = set(cells)
        marks = {"."} if self._is_log else numbers.decimal_marks(distinct) or self._file_marks
        if len(marks) != 1:
            for index, cell in enumerate(cells):
                if numbers.is_ambiguous(cell):
                    raise ValueError(
                        f"{self.where(index, column)}: the mark in {cell!r} could be decimal or could group "
                        "thousands; use one decimal mark throughout, and no grouping"
                    )
        first, second = ",." if marks == {","} else ".,"
        parsed = {cell: numbers.parse_number(cell, first) for cell in distinct}
        parsed |= {cell: numbers.parse_number(cell, second) for cell in distinct if parsed[cell] is None}
        values = [parsed[cell] for cell in cells]
        wrong = np.array([value is None for value in values], bool)
        self.reject(wrong, column, "is not a number; write digits alone, without a unit, or empty the cell")
        return np.array(values, np.float64)

    def _reject_shortened(self, column: str) -> None:
        if not self._has_exponents:
            return
        cells = self._cells[column]
        shortened = np.strings.find(cells, "E+") >= 0
        shortened[shortened] = [numbers.lost_digits(cell) for cell in cells[shortened].tolist()]
        self.reject(
            shortened,
            column,
            "has lost digits in a spreadsheet; format the column as a number and save again",
        )

    @cached_property
    def _file_marks(self) -> set[str]:
        if not self._has_commas:
            return {"."}
        sample = (
            numbers.tidy(cell) for cells in self._number_columns for cell in cells[:_BLOCK_ROWS].tolist()
        )
        return numbers.decimal_marks(set(sample))

    def _records(self, text: str, header: Header) -> Iterator[tuple[str, ...]]:
        """The wanted cells of each row of data. A column that is absent is read from an added, empty cell."""
        pick = itemgetter(*(header.places.get(name, -1) for name in self._names))
        for row, cells in rows_below(header, text, self.source, self._is_log):
            width = len(header.keys)
            plain = len(cells) == width and cells[header.places["time"]][:1].isdigit() and "#" not in cells[0]
            if not plain and (joined := self._header_in(cells, header, row)):
                header, pick = joined, itemgetter(*(joined.places.get(name, -1) for name in self._names))
            elif plain or self._is_data(cells, header, row):
                self.rows.append(row)
                yield pick(cells + [""] * max(width + 1 - len(cells), 1))

    def _header_in(self, cells: list[str], header: Header, row: int) -> Header | None:
        """The row as a header, which it is where files were joined."""
        line = "".join(cells).lower()
        if self._is_log and "mmsi" in line:
            places = column_places(keys := list(map(name_key, cells)), self._names)
            return Header(row, header.separator, keys, places) if set(self._required) <= set(places) else None
        if self._is_log or line.lstrip().startswith("#"):
            return None
        if header.keys[header.places["time"]] not in (keys := list(map(name_key, cells))):
            return None
        if any(keys[place : place + 1] != [header.keys[place]] for place in header.places.values()):
            raise ValueError(
                f"{self.source}, row {row} starts a table with other columns; give it its own file"
            )
        return header

    def _is_data(self, cells: list[str], header: Header, row: int) -> bool:
        """Not if the row is blank or a comment. Nor if its cells do not fit the header, which is noted."""
        line, width = "".join(cells).strip(), len(header.keys)
        required = [header.places[name] for name in self._required if name != "satellite"]
        if not line or (line[0] == "#" and (len(cells) != width or 0 in required)):
            return False
        # In a log's short row, only a further cell shows that the last one needed was not cut off.
        needed = min(max(required) + 2, width) if self._is_log else max(header.places.values()) + 1
        if len(cells) >= needed and not any(map(str.strip, cells[width:])):
            return True
        if not self.faults:
            cause = "a lost separator or a cut-off line"
            cause = "a decimal comma or a stray separator" if len(cells) > width else cause
            problem = f"has {len(cells)} cells under a header of {width}; look for {cause}"
            self.faults.append(Fault("", problem, f"{self.source}, row {row} {problem}", []))
        self.faults[0].rows.append(row)
        return False
