"""Find every mode of a pass's posterior that has a share worth sampling."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTHS
from detector.track.inference.climb import REACH_M
from detector.track.inference.ellipse import sigmas_of
from detector.track.inference.locate import descend
from detector.track.inference.mode import Mode, fit_mode
from detector.track.inference.target import BORDER
from detector.track.model.hypotheses import HONEST, OUT_OF_SIGHT_DEG, STEERED, Hypothesis, lies
from detector.track.model.pass_model import ARRIVAL_BLOCK, CFO_BLOCK, PassModel
from detector.track.model.passes import LEAST_MESSAGES, Pass
from detector.track.model.paths import States

# Starting points around the satellite's ground point: along the track, and across it.
_STARTS_M = 1e3 * np.array(
    [(a, s * c) for a, c in ((0, 200), (0, 1200), (-1200, 700), (1200, 700)) for s in (1, -1)]
)
_SEARCH_ROWS = 36
# The noise of a CFO, over that of a time of arrival.
_HZ_PER_US = 1 / 15
_MOST_PLACES = 4
_SAME_PLACE_M = 10e3
# The search takes the vessel to be at rest, which moves its places by about this.
_SAME_SUMMIT_M = 20e3
# A mode with less than exp(-this) of the best lie's evidence is dropped, and with far less is not climbed.
_NEGLIGIBLE, _HOPELESS = 14.0, 60.0


class Guide(NamedTuple):
    """Values that the paths should give but for an offset."""

    paths: np.ndarray
    values: np.ndarray


class Places(NamedTuple):
    """Where a vessel at rest fits best, best first."""

    place_m: np.ndarray  # [place, 3]
    misfit: np.ndarray


class Modes(NamedTuple):
    """Those of one pass."""

    honest: Mode
    lies: list[Mode]  # best first


def guide(model: PassModel, hypothesis: Hypothesis, block: int = CFO_BLOCK) -> Guide:
    """Some rows of one block, with paths that start at the Earth's centre."""
    paths, values = model.measurements[block].paths_and_values(hypothesis, States(np.zeros(3), np.zeros(3)))
    some = np.linspace(0, values.size - 1, min(values.size, _SEARCH_ROWS)).astype(int)
    return Guide(paths.take(some, axis=1), values[some])


def _joint_guide(model: PassModel) -> Guide:
    """A few CFOs alone leave a whole ridge of places, which the times of arrival cross.

    Each block has an offset of its own, so this holds the differences between its rows, both ways round.
    """
    paths, values = [], []
    for block, weight in ((CFO_BLOCK, 1.0), (ARRIVAL_BLOCK, _HZ_PER_US)):
        [own], measured = guide(model, HONEST, block)
        pairs = np.array(list(permutations(range(measured.size), 2)), int).reshape(-1, 2).T
        signs, paired = np.array([[weight], [-weight]]), own[pairs]
        paired["per_m"] *= signs
        paired["per_mps"] *= signs
        paths.append(paired)
        values.append((signs * measured[pairs]).sum(axis=0))
    return Guide(np.ascontiguousarray(np.concatenate(paths, axis=1)), np.concatenate(values))


def best_places(pass_: Pass, guide: Guide) -> Places:
    """Sought from the reported position, and from around the satellite."""
    position_m, velocity_mps = (state[len(state) // 2] for state in pass_.satellite_states)
    axes = np.stack([velocity_mps, np.cross(position_m, velocity_mps)])
    starts_m = position_m + _STARTS_M @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    places_m = np.concatenate([[pass_.reported_m], starts_m])
    misfits = descend(*guide, places_m, EARTHS[pass_.rows.earth])

    kept: list[int] = []
    for k in np.argsort(misfits, kind="stable"):
        new = all(np.linalg.norm(places_m[k] - places_m[j]) > _SAME_PLACE_M for j in kept)
        if new and len(kept) < _MOST_PLACES and pass_.low_elevation_deg(places_m[k]) > OUT_OF_SIGHT_DEG:
            kept.append(k)
    return Places(places_m[kept], misfits[kept])


def _best_first(modes: list[Mode]) -> list[Mode]:
    """Without the negligible ones."""
    best, *others = sorted(modes, key=lambda mode: -mode.log_evidence)
    return [best, *(mode for mode in others if mode.log_evidence >= best.log_evidence - _NEGLIGIBLE)]


def _distinct(mode: Mode, other: Mode) -> bool:
    east_m, north_m = mode.coordinates_m(other.summit_m)
    sigmas = np.hypot(*sigmas_of(mode.best_fit.ellipse, east_m, north_m))
    return sigmas > 2 or np.hypot(east_m, north_m) > 10 * REACH_M


def _modes_of(model: PassModel, lie: Hypothesis, places_m: np.ndarray, rivals: list[Mode]) -> list[Mode]:
    """The distinct modes near the reported position and near `places_m`."""
    climbed: list[Mode] = []
    for place_m in (model.pass_.reported_m, *places_m):
        if all(np.linalg.norm(place_m - mode.summit_m) > _SAME_SUMMIT_M for mode in climbed):
            best = max((mode.log_evidence for mode in rivals + climbed), default=-np.inf)
            climbed.append(fit_mode(model, lie, place_m, best - _HOPELESS))
    distinct: list[Mode] = []
    for mode in _best_first(climbed):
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


def _places_by_arrival(model: PassModel) -> np.ndarray:
    """For a lie that leaves nothing in the CFOs. A place within reach of the reported one needs no start."""
    places_m, _ = best_places(model.pass_, guide(model, HONEST, ARRIVAL_BLOCK))
    far = np.linalg.norm(places_m - model.pass_.reported_m, axis=1) > REACH_M
    return places_m[:2] if far.all() else places_m[:0]


def find_modes(model: PassModel) -> Modes:
    """That of the reported track, and those of each kind of lie."""
    pass_, timed = model.pass_, len(model.measurements) > ARRIVAL_BLOCK
    found: list[Mode] = []
    sparse = timed and pass_.messages < LEAST_MESSAGES and pass_.pooled == pass_.satellite_names.size == 1
    plain = best_places(pass_, _joint_guide(model) if sparse else guide(model, HONEST))
    for lie in lies(pass_, timed):
        if lie.kind == STEERED and model.pass_.satellite_names.size == 1:
            found += _modes_of(model, lie, _places_by_arrival(model), found)
            continue
        places = best_places(pass_, guide(model, lie)) if lie.kind == STEERED else plain
        least_hz = min(plain.misfit.min(initial=np.inf), places.misfit.min(initial=np.inf))
        # A vessel's own motion leaves a few hertz in these misfits.
        found += _modes_of(model, lie, places.place_m[places.misfit < 5 * least_hz + 10], found)
    found = _best_first(found)
    return Modes(_honest_mode(model, found[0]), [_with_borders(mode, found) for mode in found])
