"""Text that a spreadsheet would run as a formula is stored behind an apostrophe."""

_RISKY_STARTS = ("=", "+", "-", "@", "'", " ", "\t", "\r", "\n")


def guard(text: str) -> str:
    """The cell to store for a text.

    >>> guard("=1+1"), guard("NORSAT 1")
    ("'=1+1", 'NORSAT 1')
    """
    return "'" + text if text.startswith(_RISKY_STARTS) else text


def unguard(cell: str) -> str:
    """The text of a stored cell."""
    return cell.removeprefix("'")
