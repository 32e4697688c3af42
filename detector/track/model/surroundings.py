"""What is known of the shared terms in one region, and the sites that this gives its passes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.track.model.choices import Population
from detector.track.model.measurements import Measurements
from detector.track.model.orbit_error import AT_EPOCH
from detector.track.model.passes import PassKey
from detector.track.model.paths import Observable
from detector.track.model.shared_terms import Satellite, SharedTerms
from detector.track.model.target import Site, Terms
from detector.track.model.tracks import Tracks

# Below this, an orbit's error acts linearly.
_CURVED_M = 1000.0


class Cavity(NamedTuple):
    """What takes a witness's own testimony back out of the fleet's, so that it does not vouch for itself."""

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

    @cached_property
    def _curved(self) -> list[tuple[Satellite, int, np.ndarray]]:
        """Each large doubt of an orbit: its owner, and its sigmas on the three axes."""
        found = []
        for satellite in self.terms.satellites:
            errors_m = AT_EPOCH @ self.terms.orbit_errors_m(satellite, self.root)
            sigmas_m = np.sqrt([np.bincount(self.owner, each**2) for each in errors_m]).T
            found += [(satellite, k, each) for k, each in enumerate(sigmas_m) if each.max() > _CURVED_M]
        return found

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
        tracks, sites = Tracks(measurements, places_m, self.terms, self.mean, self.population), []
        for number, key in enumerate(measurements.passes.keys):
            site = tracks.site(number)
            site = site.with_terms(site.compressed(*self._effects(tracks, measurements.spans[number])))
            cavity = self.cavities.get(key)
            sites.append(site.with_terms(cavity.terms, cavity.shift) if cavity else site)
        return sites
