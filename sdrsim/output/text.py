"""Numbers and tables as plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

# A column of a table: its heading, and a format such as "{rmse_hz:.2f}" for a row.
Column = tuple[str, str]


def counted(count: int, noun: str, plural: str = "") -> str:
    """A number and its noun.

    >>> counted(1, "burst"), counted(1200, "burst"), counted(2, "pass", "passes")
    ('1 burst', '1,200 bursts', '2 passes')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def shown(value: Any) -> str:
    """A key's value in few characters."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def table_text(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> str:
    """Aligned columns: to the right, except those whose numbers are in `left`."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    justify = [str.ljust if k in left else str.rjust for k in range(len(widths))]
    lines = (zip(justify, row, widths, strict=True) for row in (header, *rows))
    return "\n".join("  ".join(pad(cell, width) for pad, cell, width in line).rstrip() for line in lines)


class _Unknown:
    """Stands in for None under any format."""

    def __format__(self, spec: str) -> str:
        return "-"


def rows_text(rows: Sequence[Mapping[str, Any]], columns: Sequence[Column], varied: str | None = None) -> str:
    """A table of some of the rows' values, after that of the `varied` key. Words are set to the left."""
    if varied:
        rows = [{**row, "varied": shown(row[varied])} for row in rows]
        columns = [(varied, "{varied:s}"), *columns]
    known = [{key: _Unknown() if value is None else value for key, value in row.items()} for row in rows]
    cells = [[pattern.format_map(row) for _, pattern in columns] for row in known]
    left = [k for k, (_, pattern) in enumerate(columns) if ":" not in pattern]
    return table_text([heading for heading, _ in columns], cells, left)
