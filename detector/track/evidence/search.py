"""Find the modes of a pool's posterior that have a share worth sampling."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.track.evidence.grid import (
    NEGLIGIBLE_LOG_MASS,
    Cells,
    Scanner,
    log_heard,
    low_elevation_deg,
    satellites_m,
)
from detector.track.evidence.laplace import MOST_ROUNDS, Peak, climb, usual_choices
from detector.track.model.choices import BIAS, JITTER, LIE_SIZE, OFFSET, OWN_VELOCITY
from detector.track.model.measurements import CFO
from detector.track.model.paths import UP, at_sea_level, length
from detector.track.model.pooling import Pool
from detector.track.model.target import GENUINE, OWN_TRACK, PLACE, REPORTED, STEERED, Hypothesis, Site, Target

HONEST_TRACK = Hypothesis(GENUINE)
# A site serves for peaks within the first distance, and for a ridge's cells within the second.
_SITE_M, _RIDGE_SITE_M, _MOST_SITES = 120e3, 600e3, 4
# An orbit's error acts otherwise from another place, so a site serves less far the more it is in doubt.
_SITE_TIMES_DOUBT_M2 = 4e8
# A position that is this uncertain lies on a ridge, which one ellipse cannot follow.
_RIDGE_M = 12e3
# The cells that are refined at each scale, and the climbs from them: to a mode, its mirror and one more.
_BEAM, _RIDGE_BEAM, _MOST_STARTS = 10, 32, 3
# A kind of lie that is this far behind the best after a few rounds is given up.
_DECISIVE_LOG_EVIDENCE, _FEW_ROUNDS = 40.0, 2
# An error of the orbit is tried for lies between these sizes. A smaller one is linear, and the prior gives a
# larger one about one chance in a million.
_LEAST_GROSS_KM, _MOST_GROSS_SIGMAS = 20.0, 4.5
# A lie that leaves no more jitter than this has explained the pass.
_PLAIN_JITTER_HZ, _PLAIN_M, _PLAIN_ROWS = 3.0, 12e3, 16


@dataclass(frozen=True, eq=False)
class Mode:
    """A peak of one hypothesis."""

    site: Site
    hypothesis: Hypothesis
    target: Target
    peak: Peak

    @cached_property
    def point_m(self) -> np.ndarray:
        """Earth-fixed."""
        return points_m(self.site.frame, np.array(self.peak.ellipse[:2]))

    @cached_property
    def log_evidence(self) -> float:
        """By Laplace's method, with the hypothesis's share of the lies."""
        return float(
            self.peak.log_evidence + self.hypothesis.log_share + log_heard(self.target, self.point_m)
        )

    @property
    def sigma_m(self) -> float:
        """Of the position on its worst axis, as the rows alone give it."""
        ee, ne, nn, *_ = self.peak.quadratic
        return max((ee + nn) / 2 - np.hypot((ee - nn) / 2, ne), 1e-20) ** -0.5

    @property
    def is_usual(self) -> bool:
        """Whether none of its choices is ten times less likely beforehand than another."""
        edges, log_prior = self.target.edges[JITTER:], self.target.log_prior
        return bool(
            (
                log_prior[edges[:-1] + self.peak.choices[JITTER:]]
                > np.maximum.reduceat(log_prior, edges[:-1]) - 2.3
            ).all()
        )

    @property
    def leaves_little(self) -> bool:
        """Whether it is so near the reported position, and fits so well, that no far lie can match it."""
        near = length(self.point_m - self.site.frame[REPORTED]) < _PLAIN_M + 2 * self.sigma_m < 6 * _PLAIN_M
        return bool(
            near and self.size(JITTER + CFO) < _PLAIN_JITTER_HZ and self.site.rows.size >= _PLAIN_ROWS
        )

    def size(self, variable: int) -> float:
        """That of the option which a variable has."""
        return float(self.target.options["size"][self.target.edges[variable] + self.peak.choices[variable]])

    def climbed_from(self, choices: np.ndarray, rounds: int = MOST_ROUNDS) -> "Mode":
        """From its own position."""
        return Mode(
            self.site,
            self.hypothesis,
            self.target,
            climb(self.target, choices, self.peak.ellipse[:2], rounds),
        )


class Modes(NamedTuple):
    """Best first."""

    honest: list[Mode]
    lies: list[Mode]
    ridges: dict[Hypothesis, Cells]
    sites: list[Site]


def points_m(frame: np.ndarray, east_north_m: np.ndarray) -> np.ndarray:
    """[..., 3]: Earth-fixed, from coordinates at a site."""
    height_m = np.sqrt(np.maximum(EQUATORIAL_RADIUS_M**2 - (east_north_m**2).sum(axis=-1), 1e10))
    return frame[PLACE] + east_north_m @ frame[:UP] + (height_m - EQUATORIAL_RADIUS_M)[..., None] * frame[UP]


def coordinates_m(frame: np.ndarray, point_m: np.ndarray) -> np.ndarray:
    """The inverse of `points_m`."""
    return (point_m - frame[PLACE]) @ frame[:UP].T


def find_mode(
    site: Site,
    hypothesis: Hypothesis,
    point_m: np.ndarray,
    like: Mode | None = None,
    rounds: int = MOST_ROUNDS,
) -> Mode:
    """From a point, and from the usual choices or another mode's."""
    target = site.target(hypothesis)
    start = like.peak.choices if like else usual_choices(target, lying=hypothesis.kind != GENUINE)
    return Mode(
        site,
        hypothesis,
        target,
        climb(target, start, tuple(coordinates_m(site.frame, point_m).tolist()), rounds),
    )


def _best_first(modes: list[Mode]) -> list[Mode]:
    best, *others = sorted(modes, key=lambda mode: -mode.log_evidence)
    return [best, *(mode for mode in others if mode.log_evidence >= best.log_evidence - NEGLIGIBLE_LOG_MASS)]


def _is_near(mode: Mode, point_m: np.ndarray, sigmas: float) -> bool:
    east_m, north_m = coordinates_m(mode.site.frame, point_m) - mode.peak.ellipse[:2]
    _, _, ee, ne, nn = mode.peak.ellipse
    return bool(
        np.hypot(ee * east_m + ne * north_m, nn * north_m) < sigmas
        and length(point_m - mode.point_m) < _SITE_M
    )


class _Search:
    def __init__(self, pool: Pool) -> None:
        self.pool, self.sites, self.ridges = pool, [pool.site], dict[Hypothesis, Cells]()
        # A doubt of the orbit leaves a position that is unsure but Gaussian. Its effects turn with the place.
        self.ridge_m = max(_RIDGE_M, 1.5 * pool.orbit_doubt_m)
        self.settled_m = min(_SITE_M, _SITE_TIMES_DOUBT_M2 / max(pool.orbit_doubt_m, 1))

    def site_near(self, point_m: np.ndarray, within_m: float, most: int = 100) -> Site:
        apart_m = [length(site.frame[PLACE] - point_m) for site in self.sites]
        if min(apart_m) > within_m and len(self.sites) < most:
            self.sites += self.pool.sites_at(at_sea_level(point_m[None], self.pool.rows.earth))
            return self.sites[-1]
        return self.sites[int(np.argmin(apart_m))]

    def settled(self, mode: Mode) -> Mode:
        """At a site of its own, if it has climbed far."""
        for _ in range(2):
            if (site := self.site_near(mode.point_m, self.settled_m)) is not mode.site:
                mode = find_mode(site, mode.hypothesis, mode.point_m, mode)
        return mode

    def scan(self, near: Mode, ridge: bool) -> Cells:
        """A ridge is scanned with any offset and bias, which move the vessel along it."""
        target, choices = near.target, near.peak.choices.copy()
        if low_elevation_deg(target, target.frame[PLACE]) < 0:
            target = self.site_near(satellites_m(target).mean(axis=0), 0).target(near.hypothesis)
            choices = usual_choices(target, lying=True)
        if ridge:
            choices[target.blocks.size - target.rows.size :] = 0
            choices[[OFFSET, BIAS]] = np.diff(target.edges)[[OFFSET, BIAS]] - 1
        return Scanner(target, choices, self.pool.rows.earth).cells(_RIDGE_BEAM if ridge else _BEAM)

    def around(self, near: Mode) -> list[Mode]:
        """That mode, and those from the best cells that are away from what is known."""
        if near.leaves_little and (near.sigma_m < _RIDGE_M / 2 or near.hypothesis.kind == STEERED):
            return [near]
        ridge, found, known_m = near.sigma_m > self.ridge_m, [near], [near.point_m]
        cells, reach = self.scan(near, ridge), (_RIDGE_SITE_M, _MOST_SITES) if ridge else (_SITE_M, 100)
        for point_m, width_m in zip(cells.best_m, cells.width_m, strict=True):
            apart_m = length(np.array(known_m) - point_m).min()
            if len(known_m) <= _MOST_STARTS and apart_m > max(
                2 * width_m, _SITE_M * ridge, min(3 * near.sigma_m, _SITE_M)
            ):
                found.append(find_mode(self.site_near(point_m, *reach), near.hypothesis, point_m))
                known_m.append(point_m)
        # The first mode may have been a poor fit, with so much jitter that it only seemed to be on a ridge.
        if ridge and any(mode.sigma_m > self.ridge_m for mode in _best_first(found)):
            self.ridges[near.hypothesis] = cells
            return found
        return list(map(self.settled, _best_first(found)))


def _distinct(modes: list[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for mode in _best_first(modes):
        alike = (other for other in kept if other.hypothesis == mode.hypothesis)
        if not any(
            _is_near(other, mode.point_m, 2)
            and (other.peak.choices == mode.peak.choices)[LIE_SIZE + 3 :].all()
            for other in alike
        ):
            kept.append(mode)
    return kept


def _climbed_honestly(site: Site, best_lie: Mode) -> list[Mode]:
    """A poor local fit would be a false accusation, so the climb begins in several ways."""
    first = find_mode(site, HONEST_TRACK, site.frame[REPORTED], best_lie)
    if first.log_evidence > best_lie.log_evidence:
        return [first]
    usual, variables = usual_choices(first.target), len(site.population.mixtures)
    widest = best_lie.peak.choices.copy()
    widest[OWN_VELOCITY:variables] = np.diff(first.target.edges)[OWN_VELOCITY:variables] - 1
    widest[[OFFSET, BIAS]] = best_lie.peak.choices[[OFFSET, BIAS]]
    found = [first, first.climbed_from(usual), first.climbed_from(widest)]
    return _best_first(list({mode.peak.choices.tobytes(): mode for mode in found}.values()))


def _honest_modes(pool: Pool, best_lie: Mode) -> list[Mode]:
    """An orbit's error is not linear over tens of kilometres, so one that would mimic the lie is tried."""
    found, frame = _climbed_honestly(pool.site, best_lie), pool.site.frame
    lie_km = coordinates_m(frame, best_lie.point_m) / 1e3
    doubt_km = pool.orbit_doubt_m / 1e3
    if not _LEAST_GROSS_KM < np.hypot(*lie_km) < _MOST_GROSS_SIGMAS * doubt_km:
        return found
    higher = length(pool.rows.sat_position_m[0]) / EQUATORIAL_RADIUS_M
    along_km = {name: -higher * float(way @ lie_km) for name, way in pool.flights().items()}
    beside = _climbed_honestly(pool.reported_site_in(lambda own: own.about_gross_errors(along_km)), best_lie)
    return max(found, beside, key=lambda modes: modes[0].log_evidence)


def find_modes(pool: Pool) -> Modes:
    """Those of the reported track, and of each kind of lie."""
    search, (displaced, *others) = _Search(pool), pool.site.tracks
    best = find_mode(pool.site, displaced, reported_m := pool.site.frame[REPORTED])
    lies = places = _distinct(search.around(best))
    for lie in others:
        best = max(lies, key=lambda mode: mode.log_evidence)
        if lie.kind == OWN_TRACK:
            tried = [find_mode(each.site, lie, each.point_m, each, _FEW_ROUNDS) for each in places]
            search.ridges |= {lie: search.ridges[displaced]} if displaced in search.ridges else {}
        else:
            tried = [find_mode(pool.site, lie, reported_m, rounds=_FEW_ROUNDS)]
        unexplained = best.size(JITTER + CFO) > _PLAIN_JITTER_HZ
        hopeful = [
            mode
            for mode in tried
            if unexplained or mode.log_evidence > best.log_evidence - _DECISIVE_LOG_EVIDENCE
        ]
        for mode in hopeful:
            mode = mode.climbed_from(mode.peak.choices)
            close = unexplained or mode.log_evidence > best.log_evidence - NEGLIGIBLE_LOG_MASS
            lies = lies + (search.around(mode) if lie.kind == STEERED and close else [mode])
    lies = _distinct(lies)
    return Modes(_honest_modes(pool, lies[0]), lies, search.ridges, search.sites)
