"""What is known of the shared terms in one region, and the sites that this gives its passes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.track.model.choices import Population
from detector.track.model.measurements import Measurements
from detector.track.model.orbit_error import ALONG, AT_EPOCH
from detector.track.model.passes import PassKey
from detector.track.model.paths import Observable
from detector.track.model.shared_terms import GROSS_ORBIT, Satellite, SharedTerms
from detector.track.model.target import Site, Terms
from detector.track.model.tracks import Tracks

# Below this, an orbit's error acts linearly.
_CURVED_M = 1000.0
# How near the truth a gross error is taken to be, once the terms are linearised about it.
_BESIDE_M = 8000.0


class Cavity(NamedTuple):
    """What takes a pass's own likelihood back out of the fit, so that it does not vouch for itself."""

    shift: np.ndarray  # [row], of the shared terms' mean
    terms: Terms  # further uncertainty


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The coefficients are `mean + root @ z`. Each z is Gaussian, with the size that its owner chooses."""

    terms: SharedTerms
    mean: np.ndarray
    root: np.ndarray
    owner: np.ndarray
    population: Population
    cavities: dict[PassKey, Cavity] = field(default_factory=dict)
    # The terms are linearised about the mean plus this.
    beside: np.ndarray | None = None

    def about_gross_errors(self, along_km: dict[str, float]) -> "Surroundings":
        """The same, but exact near these errors of the satellites rather than near none."""
        beside = np.zeros(self.mean.size)
        for satellite in self.terms.satellites:
            beside[self.terms.columns(satellite.name, GROSS_ORBIT).start] = along_km.get(satellite.name, 0)
        return replace(self, beside=beside)

    @cached_property
    def _curved(self) -> list[tuple[Satellite, int, np.ndarray]]:
        """Each large doubt of an orbit: its owner, and its sigmas on the three axes."""
        found = []
        for satellite in self.terms.satellites:
            errors_m = AT_EPOCH @ self.terms.orbit_errors_m(satellite, self.root)
            sigmas_m = np.sqrt([np.bincount(self.owner, each**2) for each in errors_m]).T
            if self.beside is not None:
                sigmas_m = np.minimum(sigmas_m, _BESIDE_M)
            found += [(satellite, k, each) for k, each in enumerate(sigmas_m) if each.max() > _CURVED_M]
        return found

    @property
    def orbit_doubt_m(self) -> float:
        """The largest sigma that an orbit may have along its track, if that is large."""
        return max((sigmas_m[ALONG] for *_, sigmas_m in self._curved), default=0.0)

    def _effects(self, tracks: Tracks, own: slice) -> tuple[np.ndarray, np.ndarray]:
        """[row, z] and the owners, in their order."""
        measurements, effects, owner = tracks.measurements, tracks.shared.effects[own] @ self.root, self.owner
        for satellite, variable, sigmas_m in self._curved:
            heard = measurements.satellite_name[own] == satellite.name
            if (rows := own.start + np.flatnonzero(heard)).size:
                orbit = satellite.orbit(tracks.shared.satellites.at(rows), measurements.time_s[rows])
                observable = Observable(*(each[rows] for each in measurements.observable))
                curvature = orbit.curvature(observable, tracks.vessel.at(rows), sigmas_m)
                columns, at = np.zeros((len(curvature), heard.size)), owner.searchsorted(variable)
                columns[:, heard] = curvature
                effects = np.hstack([effects[:, :at], columns.T, effects[:, at:]])
                owner = np.insert(owner, at, np.full(len(columns), variable))
        return effects, owner

    def sites(self, measurements: Measurements, places_m: np.ndarray) -> list[Site]:
        """For each pass, near its place."""
        beside, sites = np.zeros(self.mean.size) if self.beside is None else self.beside, []
        tracks = Tracks(measurements, places_m, self.terms, self.mean + beside, self.population)
        for number, key in enumerate(measurements.passes.keys):
            site, own = tracks.site(number), measurements.spans[number]
            known = 0.0 if self.beside is None else -tracks.shared.effects[own] @ beside
            site = site.with_terms(site.compressed(*self._effects(tracks, own)), known)
            cavity = self.cavities.get(key)
            sites.append(site.with_terms(cavity.terms, cavity.shift) if cavity else site)
        return sites
