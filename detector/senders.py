"""Tell apart two ships that use one MMSI, by the two tracks between which its reports keep jumping."""

import numpy as np

from detector.geodesy import KNOT_MPS, to_earth_fixed
from detector.observations import Observations

# A report continues a track if it is within this of the last, plus what a ship can sail meanwhile.
_SLACK_M, _FASTEST_KN = 2000.0, 60.0
_LEAST_JUMPS, _LEAST_REPORTS, _MOST_SENDERS = 5, 4, 4


def by_sender(rows: Observations) -> list[Observations]:
    """The rows of each ship, the most talkative first. One jump is a lie and a stray report a glitch."""
    placed = (
        (abs(rows.lat_deg) <= 90)
        & (abs(rows.lon_deg) <= 360)
        & (abs(rows.time_s) < 1e11)
        & ~(rows.sent_elsewhere > 0)
    )
    order = np.flatnonzero(placed & ((rows.lat_deg != 0) | (rows.lon_deg != 0)))
    order = order[np.argsort(rows.time_s[order], kind="stable")]
    time_s, position_m = (
        rows.time_s[order],
        to_earth_fixed(rows.lat_deg[order], rows.lon_deg[order], rows.earth),
    )
    speed_mps = KNOT_MPS * np.fmax(_FASTEST_KN, 1.5 * np.fmin(np.fmax.reduce(rows.sog_kn, initial=0), 1100))
    jumps = np.linalg.norm(np.diff(position_m, axis=0), axis=1) > _SLACK_M + speed_mps * np.diff(time_s)
    if jumps.sum() < _LEAST_JUMPS:
        return [rows]

    sender, lasts = np.zeros(len(rows), int), [0]
    for k in range(1, order.size):
        apart_m = np.linalg.norm(position_m[lasts] - position_m[k], axis=1)
        apart_m[apart_m > _SLACK_M + speed_mps * (time_s[k] - time_s[lasts])] = np.inf
        if np.isinf(apart_m).all() and len(lasts) < 10 * _MOST_SENDERS:
            lasts.append(k)
            sender[order[k]] = len(lasts) - 1
        else:
            sender[order[k]] = apart_m.argmin()
            lasts[apart_m.argmin()] = k
    counts = np.bincount(sender)
    ships = [
        k for k in np.argsort(-counts, kind="stable") if counts[k] >= max(_LEAST_REPORTS, 0.1 * order.size)
    ]
    if not 2 <= len(ships) <= _MOST_SENDERS:
        return [rows]
    sender[~np.isin(sender, ships)] = ships[0]
    return [rows[sender == k] for k in ships]
