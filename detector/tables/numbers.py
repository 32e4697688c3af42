"""Numbers with a decimal point or a decimal comma, and with or without grouped digits."""

import re
from collections.abc import Iterable

NOT_AVAILABLE = frozenset(
    {"", "-", "--", "—", "–", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "<na>"}
)

_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_FULL_WIDTH = {0xFEE0 + code: chr(code) for code in b"0123456789.,+-"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def tidy(cell: str) -> str:
    """A number's cell without typographic signs, a degree sign, or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = cell.translate(_TYPOGRAPHY | _FULL_WIDTH).removesuffix("°")
    return cell.removeprefix("=").strip("'\" ")


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is like 3,642: a few units or a few thousand."""
    return bool(_EITHER.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove.

    >>> decimal_marks(["3,642", "12"]), decimal_marks(["3,642", "0,4"]), decimal_marks(["161,975,000"])
    (set(), {','}, {'.'})
    """
    marks = set()
    for cell in cells:
        point, comma = _SPELLINGS["."].fullmatch(cell), _SPELLINGS[","].fullmatch(cell)
        if bool(point) != bool(comma):
            marks.add("." if point else ",")
    return marks


def parse_number(cell: str, mark: str) -> float | None:
    """The value of a tidy cell with this decimal mark: NaN if not available, None if it is no number."""
    if _SPELLINGS[mark].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[mark]))
    return float("nan") if cell.lower() in NOT_AVAILABLE else None


def lost_digits(cell: str) -> bool:
    """Whether a large number is in the short form, such as 2.19E+08, that spreadsheets save."""
    match = re.fullmatch(r"[-+]?\d(?:[.,](\d{1,5}))?E\+(\d\d)", cell)
    return match is not None and len(match[1] or "") < int(match[2]) - 3
