"""Several files of observations as one table, with a name and a state for each row's satellite."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from detector.arguments import require
from detector.observations import Observations
from detector.orbits.attach import unnamed_rows, with_orbits
from detector.orbits.elements import Elements
from detector.orbits.ephemeris import Ephemeris
from detector.orbits.frame_check import check_states
from detector.tables.feeds import Tell, tell_nobody
from detector.tables.text import File, name_of
from sdrsim.tables.reading import read_file, with_satellite


def load_observations(
    files: File | Iterable[File],
    orbits: Elements | Ephemeris | None = None,
    *,
    orbit_error_km: float | None = None,
    satellite: str | None = None,
    carrier_hz: float | None = None,
    columns: Mapping[str, str] | None = None,
    tell: Tell = tell_nobody,
) -> Observations:
    """The rows of tables or NMEA logs, joined and given their satellites' states.

    The arguments are those of `read_observations` and `with_orbits`. Where `orbits` holds one satellite, rows
    that name none are taken to be of it. `tell` is called with a sentence on each thing that was inferred.
    """
    single = isinstance(files, str) or hasattr(files, "read") or not isinstance(files, Iterable)
    paths: list[Any] = [files] if single else list(cast(Iterable[File], files))
    if not paths:
        raise ValueError("files is empty; give at least one table or log")
    require("orbits", orbits, Elements | Ephemeris | None, "what read_elements or read_ephemeris returned")
    require("satellite", satellite, str | None, "its name or its catalogue number, as text")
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
    if not len(observations):
        subject = f"{name_of(paths[0])} has" if len(paths) == 1 else "the tables have"
        raise ValueError(f"{subject} a header but no rows; there must be a row for each message received")
    return with_orbits(observations, orbits, orbit_error_km)
