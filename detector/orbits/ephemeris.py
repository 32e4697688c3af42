"""Orbits from a table of states."""

import warnings
from collections.abc import Mapping

import numpy as np

from detector.orbits.frame_check import check_earth_fixed, check_motion
from detector.orbits.interpolation import SAME_TIME_S, interpolate
from detector.orbits.names import Directory
from detector.orbits.states import States
from detector.tables import columns
from detector.tables.sheet import MOST_BYTES, Sheet
from detector.tables.states import read_earth, read_states
from detector.tables.text import File, name_of, read_text

_SAME_PLACE_M = 1.0
_CHECKED_STEP_S = 60.0  # over which the curve of a low orbit makes a misfit of under 200 m
_MOST_MISFIT_M = 500.0


class Ephemeris:
    """The sampled states of any number of satellites, each found by name."""

    def __init__(self, tracks: Mapping[str, tuple[np.ndarray, States]], earth: str, source: str) -> None:
        """`tracks` has each satellite's increasing times and its states at them."""
        self._tracks = tracks
        self.earth = earth
        self.source = source
        self.names = tuple(tracks)
        self.directory = Directory(source, {name: [name] for name in tracks})

    def __repr__(self) -> str:
        return f"<Ephemeris of {self.directory}>"

    def span_s(self, satellite: str) -> tuple[float, float]:
        """The times of the satellite's first and last samples, in Unix seconds."""
        times_s, _ = self._tracks[self.directory.find(satellite)]
        return float(times_s[0]), float(times_s[-1])

    def states(self, satellite: str, times_s: np.ndarray) -> States:
        """Earth-fixed states at Unix times; NaN beyond the samples and in long gaps between them."""
        times_s = np.atleast_1d(np.asarray(times_s, np.float64))
        nodes_s, known = self._tracks[self.directory.find(satellite)]
        return States(
            *interpolate(nodes_s, known.position_m, known.velocity_mps, times_s),
            np.interp(times_s, nodes_s, known.along_track_error_m),
            np.interp(times_s, nodes_s, known.cross_track_error_m),
        )


def read_ephemeris(path: File) -> Ephemeris:
    """The states of a CSV file with the columns time, satellite and sat_x_m to sat_vz_mps."""
    text, source = read_text(path, MOST_BYTES), name_of(path)
    sheet = Sheet(text, source, ("time", "satellite", *columns.STATE), (*columns.ORBIT_ERRORS, "earth"))
    names, times_s, states = sheet.names("satellite"), sheet.times_s("time"), read_states(sheet)
    for column, values in zip(
        ("time", *columns.STATE), (times_s, *states.position_m.T, *states.velocity_mps.T), strict=True
    ):
        sheet.reject(np.isnan(values), column, "is not a value; every row needs its time and its whole state")
    sheet.reject(names == "", "satellite", "is not a name; every row needs its satellite")
    earth = read_earth(sheet)
    sheet.report(owners=names)
    if not sheet.usable.size:
        raise ValueError(f"{source} has a header but no rows; give each satellite's states over the pass")
    rows = _ordered_once(sheet, names, times_s, states.position_m)
    motion = times_s[rows], states.position_m[rows], states.velocity_mps[rows]
    check_motion(source, names[rows], np.zeros(rows.size), *motion)
    check_earth_fixed(source, names[rows], *motion)
    satellites, firsts = np.unique(names[rows], return_index=True)
    tracks = {
        name: (times_s[own], States(*(column[own] for column in states)))
        for name, own in zip(satellites.tolist(), np.split(rows, firsts[1:]), strict=True)
    }
    _check_timing(tracks, source)
    return Ephemeris(tracks, earth, source)


def _check_timing(tracks: Mapping[str, tuple[np.ndarray, States]], source: str) -> None:
    """Warn if the distances flown do not fit the times, as happens when a spreadsheet has rounded those."""
    for name, (times_s, states) in tracks.items():
        mean_mps = (states.velocity_mps[1:] + states.velocity_mps[:-1]) / 2
        speed_mps, steps_s = np.linalg.norm(mean_mps, axis=1), np.diff(times_s)
        misfit_m = np.abs(np.linalg.norm(np.diff(states.position_m, axis=0), axis=1) - speed_mps * steps_s)
        misfit_m = misfit_m[steps_s <= _CHECKED_STEP_S]
        if misfit_m.size and misfit_m.mean() > _MOST_MISFIT_M:
            warnings.warn(
                f"{source}: the positions of {name!r} miss by {misfit_m.mean():.0f} m what its velocities "
                "and times predict; if the times were rounded, save them with their fractions of a second",
                stacklevel=3,
            )
            return


def _ordered_once(sheet: Sheet, names: np.ndarray, times_s: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The usable rows by satellite and time, without repeats."""
    rows = np.lexsort((times_s, names))
    rows = rows[sheet.usable[rows]]
    repeats = (names[rows[1:]] == names[rows[:-1]]) & (np.diff(times_s[rows]) < SAME_TIME_S)
    moved = repeats & (np.linalg.norm(np.diff(position_m[rows], axis=0), axis=1) > _SAME_PLACE_M)
    if moved.any():
        raise ValueError(
            f"{sheet.where(rows[1:][moved][0], 'time')}: another row puts this satellite elsewhere at "
            "the same time; keep one of them, or write the times with all their digits"
        )
    return rows[np.append(True, ~repeats)]
