"""A fleet's passes grouped into visits, and those into arcs, each of which is calibrated on its own.

A visit's passes share a quarter of an hour and a footprint, and so the ionosphere. An arc's visits share
their satellites for up to an hour.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.track.model.passes import Passes
from detector.track.model.paths import length

# A low orbit's longest pass, and the radius of its footprint. More satellites would make a fit too slow.
_VISIT_S, _VISIT_M, _MOST_SATELLITES = 960.0, 2500e3, 16
# The models of an orbit's error and of an oscillator hold for an hour. The limits again bound a fit's size.
_ARC_S, _MOST_VISITS, _MOST_SATELLITES_IN_CHAIN = 3600.0, 8, 4
# A visit of so many passes needs no help.
_ENOUGH_PASSES = 40

# A satellite, with the epoch of the element set that gave its states, or else 0. Two sets of one satellite
# are kilometres apart, so no one correction suits both.
_Orbit = tuple[str, float]


class Visit(NamedTuple):
    """Some passes, by their numbers."""

    numbers: np.ndarray
    middle_m: np.ndarray
    orbits: set[_Orbit]
    time_s: float


def _on_common_orbits(orbits: list[set[_Orbit]]) -> list[bool]:
    """Whether each pass is of the commonest satellites, and of the commonest element set of each."""
    epochs_s: dict[str, float] = {}
    for (name, epoch_s), _ in Counter(orbit for own in orbits for orbit in sorted(own)).most_common():
        if len(epochs_s) < _MOST_SATELLITES:
            epochs_s.setdefault(name, epoch_s)
    return [own <= epochs_s.items() for own in orbits]


def _visits(passes: Passes) -> Iterator[Visit]:
    """Each about the pass that has the most others near it, among the earliest that are left."""
    rows, spans = passes.rows, passes.spans
    each_row = list(zip(rows.satellite.tolist(), np.nan_to_num(rows.orbit_epoch_s).tolist(), strict=True))
    orbits, time_s = [set(each_row[spans[k]]) for k in range(len(spans))], spans.mean(rows.time_s)
    # The satellites' positions are known where a liar's own is not.
    under_m = spans.mean(rows.sat_position_m)
    under_m *= EQUATORIAL_RADIUS_M / length(under_m)[:, None]
    left = np.argsort(time_s, kind="stable")
    while left.size:
        early = left[time_s[left] <= time_s[left[0]] + _VISIT_S]
        seeds = early[np.linspace(0, early.size - 1, min(early.size, 50)).astype(int)]
        near = length(under_m[seeds, None] - under_m[early]) < _VISIT_M
        chosen = early[near[near.sum(axis=1).argmax()]]
        common = chosen[_on_common_orbits([orbits[k] for k in chosen])]
        chosen = np.sort(common) if common.size else chosen[:1]
        heard = set().union(*(orbits[k] for k in chosen))
        yield Visit(chosen, under_m[chosen].mean(axis=0), heard, float(time_s[chosen].mean()))
        left = left[~np.isin(left, chosen)]


def _continues(arc: list[Visit], visit: Visit) -> bool:
    earlier = set().union(*(each.orbits for each in arc))
    orbits = earlier | visit.orbits
    return (
        bool(earlier & visit.orbits)
        and len(orbits) == len(dict(orbits)) <= _MOST_SATELLITES_IN_CHAIN
        and len(arc) < _MOST_VISITS
        and min(visit.numbers.size, arc[-1].numbers.size) < _ENOUGH_PASSES
    )


def group_into_arcs(passes: Passes) -> list[list[Visit]]:
    """In order of time."""
    arcs: list[list[Visit]] = []
    recent: list[list[Visit]] = []
    for visit in sorted(_visits(passes), key=lambda visit: visit.time_s):
        recent = [arc for arc in recent if visit.time_s - arc[0].time_s <= _ARC_S]
        if arc := next((arc for arc in reversed(recent) if _continues(arc, visit)), None):
            arc.append(visit)
        else:
            arcs.append([visit])
            recent.append(arcs[-1])
    return arcs
