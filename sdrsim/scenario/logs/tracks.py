"""From a log's reports to one clean track for each ship."""

from dataclasses import dataclass

import numpy as np

from sdrsim.scenario.logs import sailing
from sdrsim.scenario.logs.reports import Kind
from sdrsim.tables.faults import Cause, Faults

_NOISE_M, _COARSE_NOISE_M = 50.0, 300.0  # between two positions of a ship that lies still
_LEAST_REPORTS_OF_A_SHIP = 3  # fewer that agree with each other, away from the track, are lone jumps


@dataclass(frozen=True, eq=False)
class LoggedTrack:
    """Where a ship was. Between reports with no gap, it may be taken to sail straight, the short way."""

    mmsi: int
    time_s: np.ndarray  # Unix seconds, strictly ascending, at least 2
    lat_deg: np.ndarray
    lon_deg: np.ndarray  # from -180 to 180
    gap_after: np.ndarray  # bool [report]: its whereabouts are unknown until the next; True for the last
    ais_class: str | None  # "A", "B-SO" or "B-CS" where the log tells


def clean_tracks(reports: np.ndarray, faults: Faults) -> dict[int, LoggedTrack]:
    """The tracks in sound reports, by ascending MMSI."""
    reports = _without_needless_coarse(_in_order(reports, faults))
    chosen = sailing.sailable(reports)
    _note_strays(reports, chosen, faults)
    path, gap_after = _with_gaps(_without_spikes(reports[chosen], faults), faults)
    tracks = {}
    for start, end in sailing.ship_bounds(path):
        ship = path[start:end]
        mmsi = int(ship["mmsi"][0])
        columns = {name: ship[name].copy() for name in ("time_s", "lat_deg", "lon_deg")}
        tracks[mmsi] = LoggedTrack(
            mmsi, **columns, gap_after=gap_after[start:end].copy(), ais_class=_ais_class(ship["kind"])
        )
    return tracks


def _in_order(reports: np.ndarray, faults: Faults) -> np.ndarray:
    """Sorted, so that the order of the log's rows cannot matter, and without duplicates."""
    by_ship = np.argsort(reports["mmsi"], kind="stable")
    backwards = (np.diff(reports["mmsi"][by_ship]) == 0) & (np.diff(reports["time_s"][by_ship]) < 0)
    faults.note_all(Cause.UNSORTED, reports["line"][by_ship[1:][backwards]])
    names = ("lon_deg", "lat_deg", "time_s", "mmsi")
    reports = reports[np.lexsort([reports[name] for name in ("kind", *names)])]
    duplicate = np.all([np.diff(reports[name], prepend=np.inf) == 0 for name in names], axis=0)
    faults.note_all(Cause.DUPLICATE, reports["line"][duplicate])
    return reports[~duplicate]


def _without_needless_coarse(reports: np.ndarray) -> np.ndarray:
    """Message 27 serves only where no finer report is near."""
    fine = reports["kind"] != Kind.LONG_RANGE
    _, apart_s = sailing.nearest_chosen(reports, fine)
    return reports[fine | (apart_s > sailing.LONGEST_STEP_S / 3)]


def _note_strays(reports: np.ndarray, chosen: np.ndarray, faults: Faults) -> None:
    """Count the reports that lie away from the chosen path. The rest were merely thinned."""
    nearest, _ = sailing.nearest_chosen(reports, chosen)
    points_m = sailing.positions_m(reports)
    away_m = np.linalg.norm(points_m - points_m[nearest], axis=-1)
    # However its time was rounded, a thinned report lies within about one leg of the nearest chosen one.
    legs_m, reach_m = sailing.leg_lengths_m(reports[chosen]), np.zeros(reports.size)
    # The legs at a path's ends may be short ones, so each counts as the longest of itself and its neighbours.
    legs_m = np.where(legs_m > 0, np.max([np.roll(legs_m, shift) for shift in (-1, 0, 1)], axis=0), 0.0)
    reach_m[chosen] = 1.25 * np.maximum(legs_m, np.roll(legs_m, 1))
    noise_m = np.where(reports["kind"] == Kind.LONG_RANGE, _COARSE_NOISE_M, _NOISE_M)
    strays = reports[away_m > reach_m[nearest] + noise_m]
    second_path = strays[sailing.sailable(strays)]
    mmsis, legs = np.unique(second_path["mmsi"][~sailing.silence_after(second_path)], return_counts=True)
    shared = np.isin(strays["mmsi"], mmsis[legs + 1 >= _LEAST_REPORTS_OF_A_SHIP])
    faults.note_all(Cause.OTHER_SHIP, strays["line"][shared])
    faults.note_all(Cause.JUMP, strays["line"][~shared])


def _without_spikes(path: np.ndarray, faults: Faults) -> np.ndarray:
    """Without the jumps that are small enough to sail, but only by a dash there and a dash back."""
    dash = sailing.dash_after(path)
    spike = dash & np.roll(dash, 1)
    faults.note_all(Cause.JUMP, path["line"][spike])
    return path[~spike]


def _with_gaps(path: np.ndarray, faults: Faults) -> tuple[np.ndarray, np.ndarray]:
    """The reports that start or end a leg, and which of them a gap follows."""
    gap_after = sailing.silence_after(path) | sailing.dash_after(path)
    alone = gap_after & np.roll(gap_after, 1)
    has_track = np.isin(path["mmsi"], path["mmsi"][~alone])
    faults.note_all(Cause.ISOLATED, path["line"][alone & has_track])
    trackless = path[~has_track]
    faults.note_all(Cause.SINGLE, trackless["line"][np.unique(trackless["mmsi"], return_index=True)[1]])
    path, gap_after = path[~alone], gap_after[~alone]
    faults.note_all(Cause.GAP, path["line"][gap_after & (np.diff(path["mmsi"], append=np.inf) == 0)])
    return path, gap_after


def _ais_class(kinds: np.ndarray) -> str | None:
    """What most reports tell. Class B of no stated kind is taken for carrier-sense."""
    counts = np.bincount(kinds.astype(int), minlength=len(Kind)).tolist()
    if counts[Kind.A] >= counts[Kind.B] + counts[Kind.B_SO] + counts[Kind.B_CS]:
        return "A" if counts[Kind.A] else None
    return "B-SO" if counts[Kind.B_SO] > counts[Kind.B_CS] else "B-CS"
