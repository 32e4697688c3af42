"""Tell apart two ships that use one MMSI, by the two tracks between which its reports keep jumping."""

import numpy as np

from detector.geodesy import KNOT_MPS, to_earth_fixed
from detector.observations import Observations
from detector.segments import Segments

# A report continues a track if it is within this of the last, plus what a ship can sail meanwhile.
_SLACK_M, _FASTEST_KN = 2000.0, 60.0
_LEAST_JUMPS, _LEAST_REPORTS, _MOST_SENDERS = 5, 4, 4
_LONGEST_GAP_S = 600.0  # within a pass


def number_senders(rows: Observations) -> np.ndarray:
    """[row]: its transmitter's number, in order of MMSI and then with the most talkative first.

    One jump is a lie, and a stray report a glitch.
    """
    placed = (
        (abs(rows.lat_deg) <= 90)
        & (abs(rows.lon_deg) <= 360)
        & (abs(rows.time_s) < 1e11)
        & ~(rows.sent_elsewhere > 0)
    )
    order = np.flatnonzero(placed & ((rows.lat_deg != 0) | (rows.lon_deg != 0)))
    order = order[np.lexsort([rows.time_s[order], rows.mmsi[order]])]
    vessels, time_s = Segments.where_changed(rows.mmsi[order]), rows.time_s[order]
    position_m = to_earth_fixed(rows.lat_deg[order], rows.lon_deg[order], rows.earth)
    speed_mps = KNOT_MPS * np.fmax(_FASTEST_KN, 1.5 * np.clip(vessels.max(rows.sog_kn[order]), 0, 1100))
    following = np.minimum(np.arange(order.size) + 1, vessels.lasts[vessels.of])
    reach_m = _SLACK_M + speed_mps[vessels.of] * (time_s[following] - time_s)
    jumps = np.linalg.norm(position_m[following] - position_m, axis=1) > reach_m
    ship = np.zeros(len(rows), int)
    for vessel in np.flatnonzero(vessels.sum(jumps) >= _LEAST_JUMPS):
        own = vessels[vessel]
        ship[order[own]] = _ships(time_s[own], position_m[own], speed_mps[vessel])
    vessel_of = np.unique_inverse(rows.mmsi).inverse_indices
    return np.unique_inverse(vessel_of * len(rows) + ship).inverse_indices


def _ships(time_s: np.ndarray, position_m: np.ndarray, speed_mps: float) -> np.ndarray:
    """[report]: which of one MMSI's ships sent it."""
    track, lasts = np.zeros(time_s.size, int), [0]
    for k in range(1, time_s.size):
        apart_m = np.linalg.norm(position_m[lasts] - position_m[k], axis=1)
        apart_m[apart_m > _SLACK_M + speed_mps * (time_s[k] - time_s[lasts])] = np.inf
        if np.isinf(apart_m).all() and len(lasts) < 10 * _MOST_SENDERS:
            lasts.append(k)
            track[k] = len(lasts) - 1
        else:
            track[k] = apart_m.argmin()
            lasts[track[k]] = k
    # A second ship may be heard in only a few of the passes, or only a little in each.
    spans = [track, *np.split(track, np.flatnonzero(np.diff(time_s) > _LONGEST_GAP_S) + 1)]
    heard = [np.flatnonzero(np.bincount(own) >= max(_LEAST_REPORTS, 0.1 * own.size)) for own in spans]
    ship = np.zeros(len(lasts), int)
    if 2 <= max(map(len, heard)) <= _MOST_SENDERS:
        ships = sorted(np.unique(np.concatenate(heard)), key=lambda k: -np.count_nonzero(track == k))
        ship[ships] = np.arange(len(ships))
    return ship[track]
