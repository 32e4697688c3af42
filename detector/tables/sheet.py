"""A CSV file as named columns, which remembers the rows that cannot be used and why."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter

import numpy as np

from detector.tables import numbers
from detector.tables.columns import DANISH_KEYS
from detector.tables.formulas import unguard
from detector.tables.header import Header, csv_lines, find_header, name_key
from detector.tables.times import SECONDS_PER_DAY, AmbiguousDateError, day_comes_first, parse_mjd, parse_time

MOST_BYTES = 500_000_000
MOST_ROWS = 2_000_000
MOST_NAME_LENGTH = 80
_BLOCK_ROWS = 10_000
_TEXT_COLUMNS = ("time", "satellite", "earth", "channel", "virtual_aid", "sent_elsewhere")
_MJD = re.compile(r"\d{5}[.,]\d+")
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_STRINGS = np.dtypes.StringDType()


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


class Sheet:
    """The wanted columns of a file. Rows are numbered as an editor numbers lines."""

    def __init__(
        self,
        text: str,
        source: str,
        required: Sequence[str],
        optional: Sequence[str],
        chosen: Mapping[str, str] | None = None,
    ) -> None:
        self.source = source
        if text.count("\n") > MOST_ROWS + 1:
            raise ValueError(f"{source} is over the limit of {MOST_ROWS} rows; split it, by day or by vessel")
        header = find_header(text, source, required, optional, chosen=chosen)
        self._is_danish = set(header.keys) >= DANISH_KEYS
        self._faults: dict[str, tuple[int, str, int]] = {}  # by kind: first row, its message, count of rows
        self._ragged = 0
        # One search of the text is much quicker than one of each column.
        may_have_commas = header.separator != "," or '"' in text
        self._has_exponents = "E+" in text
        self._rows: list[int] = []
        records = self._records(text, header)
        blocks = [np.empty((0, len(header.places)), _STRINGS)]
        while block := list(islice(records, _BLOCK_ROWS)):
            blocks.append(np.strings.strip(np.array(block, _STRINGS)))
        self._cells = {
            name: np.concatenate([b[:, i] for b in blocks]) for i, name in enumerate(header.places)
        }
        self.usable = np.ones(len(self._rows), bool)
        self._number_columns = [cells for name, cells in self._cells.items() if name not in _TEXT_COLUMNS]
        self._has_commas = may_have_commas and any(
            (np.strings.find(cells, ",") >= 0).any() for cells in self._number_columns
        )

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def where(self, index: int, column: str) -> str:
        """The place of a cell, to begin a message with."""
        return f"{self.source}, row {self._rows[index]}, column {column}"

    def reject(self, wrong: np.ndarray, column: str, problem: str) -> None:
        """Set aside the rows of a mask. `problem` follows the value of the cell in the message."""
        indices = np.flatnonzero(wrong & self.usable)
        if indices.size:
            first = indices[0]
            message = f"{self.where(first, column)}: {self._cells[column][first][:40]!r} {problem}"
            self._faults[column + problem] = (self._rows[first], message, indices.size)
            self.usable[indices] = False

    def report(self, owners: np.ndarray) -> None:
        """Warn of the rows set aside, or refuse the file if they are most rows and have several owners."""
        bad, total = self._ragged + np.count_nonzero(~self.usable), self._ragged + self.usable.size
        if not bad:
            return
        widespread = self._ragged > total / 2 or np.unique(owners[~self.usable], equal_nan=False).size > 1
        if bad == total or (bad > total / 2 and widespread):
            _, message, count = max(self._faults.values(), key=itemgetter(2))
            raise ValueError(message + (f" ({count} of {total} rows are like this)" if count > 1 else ""))
        for _, message, count in sorted(self._faults.values()):
            left_out = "the row is" if count == 1 else f"this row and {count - 1} more like it are"
            warnings.warn(f"{message} ({left_out} left out)", stacklevel=3)

    def names(self, column: str) -> np.ndarray:
        """A column of short texts. Those that differ only in how they were typed are spelt as the first."""
        cells = self._cells[column]
        too_long = np.strings.str_len(cells) > MOST_NAME_LENGTH
        self.reject(too_long, column, f"is over the limit of {MOST_NAME_LENGTH} characters; shorten it")
        names = [unguard(cell[: MOST_NAME_LENGTH + 1]) for cell in cells.tolist()]
        spellings: dict[str, str] = {}
        first = {name: spellings.setdefault(_plain(name), name) for name in dict.fromkeys(names)}
        return np.array([first[name] for name in names], np.str_)

    def times_s(self, column: str) -> np.ndarray:
        """A column of times, in Unix seconds; NaN where there is none."""
        cells = [cell.removeprefix("=").strip("'\"") for cell in self._cells[column].tolist()]
        day_first = self._is_danish or day_comes_first(cells)
        times_s = np.full(len(cells), np.nan)
        wrong = np.zeros(len(cells), bool)
        for index, cell in enumerate(cells):
            try:
                times_s[index] = parse_mjd(cell) if _MJD.fullmatch(cell) else parse_time(cell, day_first)
            except AmbiguousDateError as error:
                raise ValueError(f"{self.where(index, column)}: {error}") from None
            except ValueError:
                wrong[index] = cell.lower() not in numbers.NOT_AVAILABLE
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
        distinct = set(cells)
        marks = numbers.decimal_marks(distinct) or self._file_marks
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
        """The wanted cells of each row of data."""
        lines = islice(csv_lines(text), header.line, None)
        reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
        pick = itemgetter(*header.places.values())
        width, needed = len(header.keys), max(header.places.values()) + 1
        time_place = header.places["time"]
        row = header.line + 1
        try:
            for cells in reader:
                joined = "".join(cells).strip()
                if "\n" in joined and any(cell.count(header.separator) >= width for cell in cells):
                    raise csv.Error
                if not joined or (joined[0] == "#" and (len(cells) != width or time_place == 0)):
                    pass
                elif len(cells) < needed or any(map(str.strip, cells[width:])):
                    self._note_ragged(row, len(cells), width)
                elif cells[time_place][:1].isdigit() or not self._is_header(cells, header, row):
                    self._rows.append(row)
                    yield pick(cells)
                row = header.line + reader.line_num + 1
        except csv.Error:
            raise ValueError(
                f"{self.source}, row {row} has an unclosed quotation mark, or is far too long; correct it"
            ) from None

    def _is_header(self, cells: list[str], header: Header, row: int) -> bool:
        """Whether the row repeats the header, as it does where files were joined."""
        keys = [name_key(cell) for cell in cells]
        if header.keys[header.places["time"]] not in keys:
            return False
        if any(keys[place] != header.keys[place] for place in header.places.values()):
            raise ValueError(
                f"{self.source}, row {row} starts a table with other columns; give it its own file"
            )
        return True

    def _note_ragged(self, row: int, count: int, width: int) -> None:
        cause = (
            "a decimal comma or a stray separator" if count > width else "a lost separator or a cut-off line"
        )
        message = f"{self.source}, row {row} has {count} cells under a header of {width}; look for {cause}"
        self._ragged += 1
        self._faults["ragged"] = (*self._faults.get("ragged", (row, message))[:2], self._ragged)
