"""Find every mode of a pass's posterior that has a share worth sampling."""

from dataclasses import dataclass, replace

import numpy as np

from detector.geodesy import EARTHS
from detector.track.explanations import GENUINE, OUT_OF_SIGHT_DEG, STEERED, Explainer, Kind
from detector.track.likelihood import COMMON_SHARE, Mode, Noise
from detector.track.locate import descend
from detector.track.proposal import REACH_M, Proposal, first_guess, fit_proposal, sigmas_apart

# Starting points around the satellite's ground point: along the track, and across it.
_STARTS_M = 1e3 * np.array(
    [(a, s * c) for a, c in ((0, 200), (0, 1200), (-1200, 700), (1200, 700)) for s in (1, -1)]
)
_SEARCH_ROWS = 36
_MOST_PLACES = 4
_SAME_PLACE_M = 10e3
# A mode with less than exp(-this) of the best lie's evidence is dropped.
_NEGLIGIBLE = 14.0


@dataclass(frozen=True, eq=False)
class Peak:
    """A mode, and what was fitted to it."""

    kind: Kind
    mode: Mode
    proposal: Proposal
    place_m: np.ndarray


def best_places(explainer: Explainer, kind: Kind, sign: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """[place, 3] where a vessel at rest fits `sign` × the CFOs best, and the misfits in Hz, best first."""
    rows = explainer.heard.rows
    sights, target_hz = explainer.geometry(kind, np.zeros(3), np.zeros(3))
    some = np.linspace(0, len(rows) - 1, min(len(rows), _SEARCH_ROWS)).astype(int)
    position_m, velocity_mps = (
        state[len(rows) // 2] for state in (rows.sat_position_m, rows.sat_velocity_mps)
    )
    axes = np.stack([velocity_mps, np.cross(position_m, velocity_mps)])
    starts_m = position_m + _STARTS_M @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    places_m = np.concatenate([[explainer.reported_m], starts_m])
    misfits_hz = descend(
        np.ascontiguousarray(sights[..., some]), sign * target_hz[some], places_m, EARTHS[rows.earth]
    )

    kept: list[int] = []
    for k in np.argsort(misfits_hz):
        new = all(np.linalg.norm(places_m[k] - places_m[j]) > _SAME_PLACE_M for j in kept)
        if new and len(kept) < _MOST_PLACES and explainer.low_elevation_deg(places_m[k]) > OUT_OF_SIGHT_DEG:
            kept.append(k)
    return places_m[kept], misfits_hz[kept]


def _peak(explainer: Explainer, kind: Kind, place_m: np.ndarray) -> Peak:
    mode = explainer.mode(kind, place_m)
    proposal = fit_proposal(mode, first_guess(mode))
    return Peak(kind, mode, proposal, explainer.place_of(mode, *proposal.line.peak_m))


def _peaks_of(explainer: Explainer, kind: Kind, places_m: np.ndarray) -> list[Peak]:
    """The distinct peaks near the reported position and near `places_m`, best first."""
    apart_m = np.linalg.norm(places_m - explainer.reported_m, axis=1)
    peaks = [
        _peak(explainer, kind, place_m)
        for place_m in (explainer.reported_m, *places_m[apart_m > _SAME_PLACE_M])
    ]
    peaks.sort(key=lambda peak: -peak.proposal.log_evidence)
    distinct: list[Peak] = []
    for peak in peaks:
        if peak.proposal.log_evidence < peaks[0].proposal.log_evidence - _NEGLIGIBLE:
            break
        for _ in range(3):
            if np.hypot(*peak.proposal.line.peak_m) > REACH_M / 2:
                peak = _peak(explainer, kind, peak.place_m)
        if all(_apart(explainer, other, peak) for other in distinct):
            distinct.append(peak)
    return distinct


def _coordinates_m(explainer: Explainer, mode: Mode, place_m: np.ndarray) -> np.ndarray:
    return mode.axes[:2] @ (place_m - explainer.reported_m + mode.reported_m)


def _apart(explainer: Explainer, peak: Peak, other: Peak) -> bool:
    east_m, north_m = _coordinates_m(explainer, peak.mode, other.place_m)
    return (
        sigmas_apart(peak.mode, peak.proposal, east_m, north_m) > 2
        or np.hypot(east_m, north_m) > 10 * REACH_M
    )


def _with_borders(explainer: Explainer, peak: Peak, peaks: list[Peak]) -> Peak:
    """Each position belongs to the nearest peak of its kind, so that none is counted twice."""
    own_m = peak.proposal.line.peak_m
    rivals = [other for other in peaks if other.kind == peak.kind and other is not peak]
    rivals_m = np.reshape([_coordinates_m(explainer, peak.mode, other.place_m) for other in rivals], (-1, 2))
    borders = np.column_stack([rivals_m - own_m, (own_m @ own_m - np.vecdot(rivals_m, rivals_m)) / 2])
    return replace(peak, mode=peak.mode._replace(borders=borders))


def _genuine_peak(explainer: Explainer, best_lie: Peak) -> Peak:
    """A poor local fit here would be a false accusation, so the best lie's noise is tried as a start too."""
    peak = _peak(explainer, Kind(GENUINE), explainer.reported_m)
    if peak.proposal.log_evidence > best_lie.proposal.log_evidence:
        return peak
    other = fit_proposal(peak.mode, usual_conditions(peak.mode, best_lie.proposal.peak))
    return replace(peak, proposal=max(peak.proposal, other, key=lambda proposal: proposal.log_evidence))


def usual_conditions(mode: Mode, noise: Noise) -> Noise:
    """A copy of another mode's jitter and outliers, with this mode's linear terms at their usual sizes."""
    conditions = np.zeros(len(mode.values), np.int64)
    conditions[COMMON_SHARE] = noise.conditions[COMMON_SHARE]
    return Noise(noise.log_jitter, conditions, noise.classes.copy())


def find_peaks(explainer: Explainer) -> list[Peak]:
    """The reported track's peak, and then the lies', best first."""
    plain_m, misfits_hz = best_places(explainer, Kind(GENUINE))
    peaks = []
    for kind in explainer.kinds_of_lie():
        places_m, misfits = best_places(explainer, kind) if kind.name == STEERED else (plain_m, misfits_hz)
        # A vessel's own motion leaves a few hertz in these misfits.
        hopeful = misfits < 5 * min(misfits_hz.min(initial=np.inf), misfits.min(initial=np.inf)) + 10
        peaks += _peaks_of(explainer, kind, places_m[hopeful])
    peaks.sort(key=lambda peak: -peak.proposal.log_evidence)
    peaks = [
        peak for peak in peaks if peak.proposal.log_evidence >= peaks[0].proposal.log_evidence - _NEGLIGIBLE
    ]
    return [_genuine_peak(explainer, peaks[0]), *(_with_borders(explainer, peak, peaks) for peak in peaks)]
