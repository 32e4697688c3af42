"""Orbits from a file of element sets."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from detector.orbits.element_set import ElementSet
from detector.orbits.names import Directory
from detector.orbits.omm import is_json, is_omm, json_records, parse_omm
from detector.orbits.states import States
from detector.orbits.tle import parse_tle, parse_tle_fields
from detector.tables.text import File, name_of, read_text
from detector.tables.times import SECONDS_PER_DAY

MOST_BYTES = 100_000_000
MOST_LINES = 2_000_000
LONGEST_PASS_S = 1800.0

# One sigma at the epoch, and its growth in a day. A set states no error: these are assumptions.
_ALONG_TRACK_ERROR_M = (1000.0, 2000.0)
_CROSS_TRACK_ERROR_M = (300.0, 100.0)


class Elements:
    """The element sets of any number of satellites, each found by name, catalogue number or designator."""

    def __init__(self, sets: Sequence[ElementSet], source: str) -> None:
        self.source = source
        self._sets: dict[str, list[ElementSet]] = defaultdict(list)
        for one in sorted(sets, key=lambda one: one.epoch_s):
            self._sets[one.number or one.name].append(one)
        in_file_order = dict.fromkeys(one.number or one.name for one in sets)
        spellings = {identifier: _spellings(self._sets[identifier]) for identifier in in_file_order}
        self.directory = Directory(source, spellings)
        self.names = tuple(
            names[0] if names[0] in self.directory else key for key, names in spellings.items()
        )

    def __repr__(self) -> str:
        return f"<Elements of {self.directory}>"

    def epoch_s(self, satellite: str) -> float:
        """The epoch of the satellite's latest set, in Unix seconds."""
        return self._sets[self.directory.find(satellite)][-1].epoch_s

    def age_days(self, satellite: str, times_s: np.ndarray) -> np.ndarray:
        """How far each time is from the nearest of the satellite's epochs."""
        epochs_s = self._epochs_s(satellite)
        return np.abs(times_s - epochs_s[_nearest(epochs_s, times_s)]) / SECONDS_PER_DAY

    def states(self, satellite: str, times_s: np.ndarray, pass_times_s: np.ndarray | None = None) -> States:
        """Earth-fixed states at Unix times; NaN where SGP4 fails, as it does after the satellite's decay.

        A change of set is a jump of kilometres, which must not fall within a pass. So each time uses the set
        nearest to its entry in `pass_times_s`. By default times that span no more than a pass share one set.
        """
        times_s = np.atleast_1d(np.asarray(times_s, np.float64))
        if pass_times_s is None:
            one_pass = times_s.size and np.ptp(times_s) <= LONGEST_PASS_S
            pass_times_s = np.full(times_s.size, times_s.mean()) if one_pass else times_s
        sets, epochs_s = self._sets[self.directory.find(satellite)], self._epochs_s(satellite)
        chosen = _nearest(epochs_s, pass_times_s)
        position_m, velocity_mps = np.full((2, times_s.size, 3), np.nan)
        for index in np.unique(chosen):
            rows = (chosen == index) & np.isfinite(times_s)
            position_m[rows], velocity_mps[rows] = sets[index].propagate(times_s[rows])
        age_days = np.abs(times_s - epochs_s[chosen]) / SECONDS_PER_DAY
        along_m, cross_m = (
            first + daily * age_days for first, daily in (_ALONG_TRACK_ERROR_M, _CROSS_TRACK_ERROR_M)
        )
        return States(position_m, velocity_mps, along_m, cross_m)

    def _epochs_s(self, satellite: str) -> np.ndarray:
        return np.array([one.epoch_s for one in self._sets[self.directory.find(satellite)]])


def read_elements(path: File) -> Elements:
    """The element sets of a TLE or OMM file. A damaged set among sound ones is left out with a warning."""
    text, source = read_text(path, MOST_BYTES), name_of(path)
    if text.count("\n") > MOST_LINES:
        raise ValueError(
            f"{source} is over the limit of {MOST_LINES} lines; keep only the satellites that you need"
        )
    entries = list(_parse(text, source))
    sets = [entry for entry in entries if isinstance(entry, ElementSet)]
    faults = [entry for entry in entries if isinstance(entry, str)]
    if not entries:
        raise ValueError(
            f"{source} holds no element sets; give TLEs as text or JSON, or an OMM as XML, JSON, KVN or CSV"
        )
    if not sets:
        raise ValueError(f"{source}, {faults[0]}; copy or download the element set again")
    if faults:
        left_out = "the set is" if len(faults) == 1 else f"this set and {len(faults) - 1} more are"
        warnings.warn(f"{source}, {faults[0]} ({left_out} left out)", stacklevel=2)
    return Elements(sets, source)


def _parse(text: str, source: str) -> Iterator[ElementSet | str]:
    if is_omm(text):
        return parse_omm(text, source)
    if is_json(text):
        return (parse_tle_fields(place, fields) for place, fields in json_records(text, source))
    return parse_tle(text)


def _spellings(sets: Sequence[ElementSet]) -> list[str]:
    """The latest name first. "ISS (ZARYA)" also goes by either part."""
    names = [one.name for one in reversed(sets)] + [sets[-1].number]
    names += [part.strip() for name in names if "(" in name for part in re.split(r"[()]", name)]
    names += [one.designator for one in sets]
    return [name for name in dict.fromkeys(names) if name]


def _nearest(epochs_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.searchsorted((epochs_s[:-1] + epochs_s[1:]) / 2, times_s)
