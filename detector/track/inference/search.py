"""Find every mode of a pass's posterior that has a share worth sampling."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTHS
from detector.track.inference.climb import REACH_M
from detector.track.inference.ellipse import sigmas_of
from detector.track.inference.locate import descend
from detector.track.inference.mode import Mode, fit_mode
from detector.track.inference.target import BORDER
from detector.track.model.hypotheses import HONEST, OUT_OF_SIGHT_DEG, STEERED, Hypothesis, lies
from detector.track.model.pass_model import PassModel
from detector.track.model.paths import States

# Starting points around the satellite's ground point: along the track, and across it.
_STARTS_M = 1e3 * np.array(
    [(a, s * c) for a, c in ((0, 200), (0, 1200), (-1200, 700), (1200, 700)) for s in (1, -1)]
)
_SEARCH_ROWS = 36
_MOST_PLACES = 4
_SAME_PLACE_M = 10e3
# A mode with less than exp(-this) of the best lie's evidence is dropped.
_NEGLIGIBLE = 14.0


class Places(NamedTuple):
    """Where a vessel at rest fits the CFOs best, best first."""

    place_m: np.ndarray  # [place, 3]
    misfit_hz: np.ndarray


class Modes(NamedTuple):
    """Those of one pass."""

    honest: Mode
    lies: list[Mode]  # best first


def best_places(model: PassModel, hypothesis: Hypothesis, sign: float = 1.0) -> Places:
    """Those that fit `sign` × the CFOs, sought from the reported position and from around the satellite."""
    pass_, count = model.pass_, len(model.pass_.rows)
    paths, cfo_hz = model.cfos.paths_and_values(hypothesis, States(np.zeros(3), np.zeros(3)))
    some = np.linspace(0, count - 1, min(count, _SEARCH_ROWS)).astype(int)
    position_m, velocity_mps = (state[count // 2] for state in pass_.satellite_states)
    axes = np.stack([velocity_mps, np.cross(position_m, velocity_mps)])
    starts_m = position_m + _STARTS_M @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    places_m = np.concatenate([[pass_.reported_m], starts_m])
    misfits_hz = descend(paths.take(some, axis=1), sign * cfo_hz[some], places_m, EARTHS[pass_.rows.earth])

    kept: list[int] = []
    for k in np.argsort(misfits_hz):
        new = all(np.linalg.norm(places_m[k] - places_m[j]) > _SAME_PLACE_M for j in kept)
        if new and len(kept) < _MOST_PLACES and pass_.low_elevation_deg(places_m[k]) > OUT_OF_SIGHT_DEG:
            kept.append(k)
    return Places(places_m[kept], misfits_hz[kept])


def _best_first(modes: list[Mode]) -> list[Mode]:
    """Without the negligible ones."""
    best, *others = sorted(modes, key=lambda mode: -mode.log_evidence)
    return [best, *(mode for mode in others if mode.log_evidence >= best.log_evidence - _NEGLIGIBLE)]


def _distinct(mode: Mode, other: Mode) -> bool:
    east_m, north_m = mode.coordinates_m(other.summit_m)
    sigmas = np.hypot(*sigmas_of(mode.best_fit.ellipse, east_m, north_m))
    return sigmas > 2 or np.hypot(east_m, north_m) > 10 * REACH_M


def _modes_of(model: PassModel, lie: Hypothesis, places_m: np.ndarray) -> list[Mode]:
    """The distinct modes near the reported position and near `places_m`."""
    reported_m = model.pass_.reported_m
    elsewhere_m = places_m[np.linalg.norm(places_m - reported_m, axis=1) > _SAME_PLACE_M]
    distinct: list[Mode] = []
    for mode in _best_first([fit_mode(model, lie, place_m) for place_m in (reported_m, *elsewhere_m)]):
        for _ in range(3):
            if np.hypot(*mode.summit_coordinates_m) > REACH_M / 2:
                mode = fit_mode(model, lie, mode.summit_m)
        if all(_distinct(other, mode) for other in distinct):
            distinct.append(mode)
    return distinct


def _with_borders(mode: Mode, modes: list[Mode]) -> Mode:
    """Each position belongs to the nearest summit of its hypothesis, so that none is counted twice."""
    own_m = mode.summit_coordinates_m
    rivals_m = [
        mode.coordinates_m(other.summit_m)
        for other in modes
        if other.hypothesis == mode.hypothesis and other is not mode
    ]
    borders = np.array([(*(at_m - own_m), (at_m @ at_m - own_m @ own_m) / 2) for at_m in rivals_m], BORDER)
    return replace(mode, target=mode.target._replace(region=mode.target.region._replace(borders=borders)))


def _honest_mode(model: PassModel, best_lie: Mode) -> Mode:
    """A poor local fit here would be a false accusation, so the best lie's noise is tried as a start too."""
    mode = fit_mode(model, HONEST, model.pass_.reported_m)
    if mode.log_evidence > best_lie.log_evidence:
        return mode
    return max(mode, mode.climbed_from(mode.noise_of(best_lie)), key=lambda each: each.log_evidence)


def find_modes(model: PassModel) -> Modes:
    """That of the reported track, and those of each kind of lie."""
    plain, found = best_places(model, HONEST), []
    for lie in lies(model.pass_):
        places = best_places(model, lie) if lie.kind == STEERED else plain
        least_hz = min(plain.misfit_hz.min(initial=np.inf), places.misfit_hz.min(initial=np.inf))
        # A vessel's own motion leaves a few hertz in these misfits.
        found += _modes_of(model, lie, places.place_m[places.misfit_hz < 5 * least_hz + 10])
    found = _best_first(found)
    return Modes(_honest_mode(model, found[0]), [_with_borders(mode, found) for mode in found])
