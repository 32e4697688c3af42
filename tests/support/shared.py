"""Check data that is kept outside the repository."""

from pathlib import Path

import pytest

_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_file(name):
    """The path of a file such as "real/smogp.tle"; skips the test where it is absent."""
    if not (_DATA / name).exists():
        pytest.skip(f"the check data {name} is not here")
    return _DATA / name
