"""`sdrsim run` on a crowded sea, beside the release."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import release
from benchmarks.timing import Comparison

_SCENARIO = """\
duration_s = {seconds}

[[satellite]]
node_lon_deg = -17

[[vessel]]
lat_deg = 56.0
lon_deg = 3.0
speed_kn = 12
spread_km = 2000
count = {ships}
"""


def command(ships: int, folder: Path, seconds: int = 600) -> list[str | Path]:
    """To run so many ships under one antenna and in the calm world."""
    (path := folder / f"{ships}.toml").write_text(_SCENARIO.format(ships=ships, seconds=seconds))
    return ["run", path, "--json"]


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = (command(ships, Path(folder)) for ships in (1500, 150))
        yield release.compared("`run` on 1500 ships", large, small, most=1 / 2.5, rounds=2)
