"""Set aside the rows that cannot be used, and count them by cause."""

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, to_earth_fixed
from detector.median import median
from detector.observations import Observations

# A slot lasts 27 ms, and the paths to two satellites differ by less than 10 ms.
SAME_BURST_S = 0.015
# Doppler spans 5e-5 of the carrier from end to end.
_WIDEST_CFO = 1e-4
_GLITCH_M, _NEIGHBOURS, _MOST_GLITCHES = 2000.0, 7, 0.2


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high)


def _has_frequency(rows: Observations) -> np.ndarray:
    return (
        _within(rows.time_s, -1e11, 1e11)
        & _within(rows.carrier_hz, 1e6, 1e12)
        & (abs(rows.cfo_hz) < rows.carrier_hz)
    )


def _has_position(rows: Observations) -> np.ndarray:
    """A GNSS receiver without a fix may give 0° N 0° E, but only a liar stays there."""
    zero = (rows.lat_deg == 0) & (rows.lon_deg == 0)
    return (abs(rows.lat_deg) <= 90) & (abs(rows.lon_deg) <= 360) & (~zero | (zero.mean() > 0.5))


def _has_orbit(rows: Observations) -> np.ndarray:
    position_m, velocity_mps = (np.clip(s, -1e12, 1e12) for s in (rows.sat_position_m, rows.sat_velocity_mps))
    radius_m, sweep = (np.linalg.norm(v, axis=1) for v in (position_m, np.cross(position_m, velocity_mps)))
    aloft = _within(radius_m, EQUATORIAL_RADIUS_M + 50e3, 1e8)
    return aloft & (sweep > radius_m) & (np.linalg.norm(velocity_mps, axis=1) < 12e3)


def _is_first_copy(rows: Observations) -> np.ndarray:
    order = np.lexsort([rows.time_s, rows.carrier_hz, rows.satellite])
    first = np.ones(len(rows), bool)
    first[order[1:]] = (
        (np.diff(rows.time_s[order]) >= SAME_BURST_S)
        | (np.diff(rows.carrier_hz[order]) != 0)
        | (rows.satellite[order[1:]] != rows.satellite[order[:-1]])
    )
    return first


def _has_possible_cfo(rows: Observations) -> np.ndarray:
    relative = rows.cfo_hz / rows.carrier_hz
    return abs(relative - np.sort(relative)[relative.size // 2]) < _WIDEST_CFO


def _is_on_track(rows: Observations) -> np.ndarray:
    """A report or two far from all their neighbours is a fault of the vessel's GNSS, and no false track."""
    starts = np.append(True, np.diff(rows.time_s) >= SAME_BURST_S)
    time_s, position_m = (
        rows.time_s[starts],
        to_earth_fixed(rows.lat_deg[starts], rows.lon_deg[starts], rows.earth),
    )
    if time_s.size < _NEIGHBOURS:
        return np.ones(len(rows), bool)
    speed_mps = median(np.linalg.norm(np.diff(position_m, axis=0), axis=1) / np.diff(time_s))
    firsts = np.clip(np.arange(time_s.size) - _NEIGHBOURS // 2, 0, time_s.size - _NEIGHBOURS)
    around = firsts[:, None] + np.arange(_NEIGHBOURS)
    reach_m = _GLITCH_M + 2 * speed_mps * abs(time_s[around] - time_s[:, None])
    fits = (np.linalg.norm(position_m[around] - position_m[:, None], axis=-1) < reach_m).sum(axis=1) > 2
    return fits[np.cumsum(starts) - 1] | (np.mean(~fits) > _MOST_GLITCHES)


_NEEDS = {
    "no time, carrier or CFO": _has_frequency,
    "no position": _has_position,
    "a position that is not the sender's": lambda rows: ~(rows.sent_elsewhere > 0),
    "no orbit": _has_orbit,
    "a repeated burst": _is_first_copy,
    "an impossible CFO": _has_possible_cfo,
    "a lone position far off the track": _is_on_track,
}
# An optional value beyond these limits counts as not known.
_LIMITS = {
    "cfo_sigma_hz": (0, 1e6),
    "sog_kn": (0, 1100),
    "cog_deg": (-360, 360),
    "position_sigma_m": (0, 1e6),
    "along_track_error_m": (0, 1e7),
    "cross_track_error_m": (0, 1e7),
    "toa_us": (-1e5, 1e5),
    "toa_sigma_us": (0, 1e5),
    "receiver_drift_hz_per_s": (0, 1e3),
    "altitude_m": (-500, 20e3),
}


def describe_left_out(left_out: dict[str, int]) -> list[str]:
    """A sentence on what `usable_rows` left out, if anything."""
    causes = ", ".join(f"{count} with {cause}" for cause, count in left_out.items())
    return [f"Rows left out: {causes}."] if causes else []


def usable_rows(rows: Observations) -> tuple[Observations, dict[str, int]]:
    """The sound rows, each once and in order of time, and how many were left out for what."""
    rows = rows[np.lexsort([rows.cfo_hz, rows.satellite, rows.carrier_hz, rows.time_s])]
    left_out = {}
    for cause, is_sound in _NEEDS.items():
        if len(rows) and not (sound := is_sound(rows)).all():
            left_out[cause] = int(np.count_nonzero(~sound))
            rows = rows[sound]
    for name, limits in _LIMITS.items():
        column = getattr(rows, name)
        column[~_within(column, *limits)] = np.nan
    rows.time_step_s[~_within(rows.time_step_s, 0, 60)] = 0
    return rows, left_out
