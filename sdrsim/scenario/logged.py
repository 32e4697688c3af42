"""Which ships of an AIS log each of a scenario's vessel tables takes."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sdrsim.scenario.logs import LoggedTrack, read_log
from sdrsim.scenario.vessel import Vessel


class Logged(NamedTuple):
    """A ship's track, and the table that gives it a transmitter and perhaps a lie."""

    track: LoggedTrack
    vessel: Vessel


@lru_cache(maxsize=4)
def _read_once(path: Path, changed_ns: int, size: int) -> dict[int, LoggedTrack]:
    """Each copy of a scenario asks again, and the log's warning is to be given once."""
    return read_log(path)


def _tracks_in(path: Path) -> dict[int, LoggedTrack]:
    if not path.is_file():
        raise FileNotFoundError(f"there is no log {path}; give its path from the scenario's own folder")
    return _read_once(path, path.stat().st_mtime_ns, path.stat().st_size)


def _taken(vessel: Vessel, tracks: dict[int, LoggedTrack], left: list[int]) -> list[int]:
    if vessel.mmsi is not None:
        if vessel.mmsi not in tracks:
            some = ", ".join(map(str, list(tracks)[:3]))
            raise ValueError(
                f"{vessel.log} has no track of the mmsi {vessel.mmsi}; give one it has, such as {some}"
            )
        return [vessel.mmsi]
    if vessel.log_share is None:
        return left
    # Those with the most reports, as they are the likeliest to be at sea during the pass.
    return sorted(left, key=lambda mmsi: -tracks[mmsi].time_s.size)[: round(vessel.log_share * len(tracks))]


def logged_ships(vessels: Sequence[Vessel]) -> list[Logged]:
    """Tables that name a ship choose first, then those that take a share, and last that for the rest."""
    ships: list[Logged] = []
    for vessel in sorted(vessels, key=lambda vessel: (vessel.mmsi is None, vessel.log_share is None)):
        if vessel.log:
            tracks, gone = _tracks_in(vessel.log), {track.mmsi for track, _ in ships}
            left = [mmsi for mmsi in tracks if mmsi not in gone]
            if not (taken := _taken(vessel, tracks, left)):
                raise ValueError(
                    f"a vessel table gets no ship of {vessel.log}; raise its log_share, or remove it"
                )
            ships += [Logged(tracks[mmsi], vessel) for mmsi in taken]
    return sorted(ships, key=lambda ship: ship.track.mmsi)
