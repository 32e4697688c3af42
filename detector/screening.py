"""Set aside the rows that cannot be used, and count them by cause."""

from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, to_earth_fixed
from detector.observations import Observations
from detector.segments import Segments

# A slot lasts 27 ms, and the paths to two satellites differ by less than 10 ms.
SAME_BURST_S = 0.015
# Doppler spans 5e-5 of the carrier from end to end.
_WIDEST_CFO = 1e-4
_GLITCH_M, _NEIGHBOURS, _MOST_GLITCHES = 2000.0, 7, 0.2


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high)


def _has_frequency(rows: Observations, senders: Segments) -> np.ndarray:
    return (
        _within(rows.time_s, -1e11, 1e11)
        & _within(rows.carrier_hz, 1e6, 1e12)
        & (abs(rows.cfo_hz) < rows.carrier_hz)
    )


def _has_position(rows: Observations, senders: Segments) -> np.ndarray:
    """A GNSS receiver without a fix may give 0° N 0° E, but only a liar stays there."""
    zero = (rows.lat_deg == 0) & (rows.lon_deg == 0)
    return (
        (abs(rows.lat_deg) <= 90)
        & (abs(rows.lon_deg) <= 360)
        & (~zero | (senders.mean(zero) > 0.5)[senders.of])
    )


def _has_orbit(rows: Observations, senders: Segments) -> np.ndarray:
    position_m, velocity_mps = (np.clip(s, -1e12, 1e12) for s in (rows.sat_position_m, rows.sat_velocity_mps))
    radius_m, sweep = (np.linalg.norm(v, axis=1) for v in (position_m, np.cross(position_m, velocity_mps)))
    aloft = _within(radius_m, EQUATORIAL_RADIUS_M + 50e3, 1e8)
    return aloft & (sweep > radius_m) & (np.linalg.norm(velocity_mps, axis=1) < 12e3)


def _is_first_copy(rows: Observations, senders: Segments) -> np.ndarray:
    order = np.lexsort([rows.time_s, rows.carrier_hz, rows.satellite, senders.of])
    first = np.ones(len(rows), bool)
    first[order[1:]] = (
        (np.diff(rows.time_s[order]) >= SAME_BURST_S)
        | (np.diff(rows.carrier_hz[order]) != 0)
        | (rows.satellite[order[1:]] != rows.satellite[order[:-1]])
        | (np.diff(senders.of) != 0)
    )
    return first


def _has_possible_cfo(rows: Observations, senders: Segments) -> np.ndarray:
    relative = rows.cfo_hz / rows.carrier_hz
    middle = relative[np.lexsort([relative, senders.of])][(senders.firsts + senders.sizes // 2)[senders.of]]
    return abs(relative - middle) < _WIDEST_CFO


def _is_on_track(rows: Observations, senders: Segments) -> np.ndarray:
    """A report or two far from all their neighbours is a fault of the vessel's GNSS, and no false track."""
    starts = np.append(True, (np.diff(rows.time_s) >= SAME_BURST_S) | (np.diff(senders.of) != 0))
    reports, time_s = senders.among(starts), rows.time_s[starts]
    position_m = to_earth_fixed(rows.lat_deg[starts], rows.lon_deg[starts], rows.earth)
    lasted_s = np.where(np.diff(reports.of) == 0, np.diff(time_s), np.nan)
    speeds_mps = np.append(np.linalg.norm(np.diff(position_m, axis=0), axis=1) / lasted_s, np.nan)
    speed_mps = reports.median(speeds_mps)[reports.of]
    near = sum(
        np.linalg.norm(position_m[other] - position_m, axis=1)
        < _GLITCH_M + 2 * speed_mps * abs(time_s[other] - time_s)
        for other in reports.windows(_NEIGHBOURS)
    )
    glitch = np.less_equal(near, 2)
    rare = (reports.mean(glitch) <= _MOST_GLITCHES) & (reports.sizes >= _NEIGHBOURS)
    return ~(glitch & rare[reports.of])[np.cumsum(starts) - 1]


_NEEDS = {
    "no time, carrier or CFO": _has_frequency,
    "no position": _has_position,
    "a position that is not the sender's": lambda rows, senders: ~(rows.sent_elsewhere > 0),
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


class Screened(NamedTuple):
    """The sound rows, each once, in order of sender and time."""

    rows: Observations
    senders: Segments
    left_out: dict[str, np.ndarray]  # by cause: [sender], how many rows


def screened(rows: Observations, sender: np.ndarray) -> Screened:
    """`sender` numbers each row's transmitter, from 0 up."""
    rows = rows[np.lexsort([rows.cfo_hz, rows.satellite, rows.carrier_hz, rows.time_s, sender])]
    senders, left_out = Segments(np.append(0, np.cumsum(np.bincount(sender)))), {}
    for cause, is_sound in _NEEDS.items():
        if len(rows) and not (sound := is_sound(rows, senders)).all():
            left_out[cause] = senders.sum(~sound).astype(int)
            rows, senders = rows[sound], senders.among(sound)
    for name, limits in _LIMITS.items():
        column = getattr(rows, name)
        column[~_within(column, *limits)] = np.nan
    rows.time_step_s[~_within(rows.time_step_s, 0, 60)] = 0
    return Screened(rows, senders, left_out)


def usable_rows(rows: Observations) -> tuple[Observations, dict[str, int]]:
    """One transmitter's sound rows, and how many were left out for what."""
    sound, _, left_out = screened(rows, np.zeros(len(rows), int))
    return sound, {cause: int(count) for cause, [count] in left_out.items()}
