"""Several files of observations as one table, with a name for each row's satellite."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from detector.observations import Observations
from detector.orbits.attach import unnamed_rows
from detector.orbits.elements import Elements
from detector.orbits.ephemeris import Ephemeris
from detector.orbits.frame_check import check_states
from detector.tables.feeds import Tell
from detector.tables.reading import read_file, with_satellite
from detector.tables.text import File, name_of


def gather_observations(
    paths: Sequence[File],
    mmsis: Collection[int],
    orbits: Elements | Ephemeris | None,
    tell: Tell,
    satellite: str | None = None,
    carrier_hz: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Observations:
    """The rows of all the files, among which must be some of each of `mmsis`."""
    tables, by_source = zip(
        *(read_file(path, satellite, carrier_hz, columns, tell) for path in paths), strict=True
    )
    if not orbits:  # or else the tables' own states are replaced
        for path, table in zip(paths, tables, strict=True):
            check_states(table, name_of(path))
    observations = with_satellite(Observations.concatenate(tables), satellite)
    if orbits and len(orbits.names) == 1 and not satellite:
        names = np.unique(observations.satellite).tolist()
        # A log's one source may be its provider. A number is a satellite's, and then another one's.
        if all(by_source) and len(names) == 1 and names[0] not in orbits.directory and not names[0].isdigit():
            observations = observations.with_columns(satellite=np.full(len(observations), ""))
        if unnamed_rows(observations, orbits).any():
            tell(
                f"No satellite is named, so it is taken to be {orbits.names[0]}, "
                f"the only one in {orbits.source}"
            )
    files = f"{name_of(paths[0])} has" if len(paths) == 1 else "the tables have"
    if not len(observations):
        raise ValueError(f"{files} a header but no rows; there must be a row for each message received")
    if absent := sorted(set(mmsis) - set(observations.mmsi.tolist())):
        some = ", ".join(map(str, np.unique(observations.mmsi)[:3]))
        raise ValueError(f"{files} no MMSI {absent[0]}; choose one that is there, such as {some}")
    return observations
