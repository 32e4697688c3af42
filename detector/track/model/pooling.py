"""What is judged as one: a pass, or several that have too few messages to stand alone.

In such a pool, the transmitter's offset and its timing bias carry over from pass to pass, but for slow
changes. Its kind is the same throughout, and so is a lie. All else is each pass's own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.observations import Observations
from detector.track.model.choices import BIAS, OFFSET, mixture
from detector.track.model.measurements import ARRIVAL, Measurements
from detector.track.model.passes import FEW_MESSAGES, Passes, PassKey
from detector.track.model.paths import UP, at_sea_level, axes_at
from detector.track.model.prior import TrackPrior
from detector.track.model.surroundings import Surroundings
from detector.track.model.target import REPORTED, Site, Terms

# A pool is cut at these limits. The work grows with the cube of its passes, and pools multiply their odds.
_MOST_PASSES, _LONGEST_S = 5, 86_400.0
# How each lasting term changes from pass to pass, in its own unit. That of the oscillator takes in the
# offset of a receiver that nothing has calibrated.
_CHANGES = {
    OFFSET: mixture("oscillator's change", ((0.35, 0.05), (0.6, 0.5), (0.05, 5.0))),
    BIAS: mixture("timing bias's change", ((0.9, 5.0), (0.07, 200.0), (0.03, 10_000.0)), ARRIVAL),
}


class VesselPass(NamedTuple):
    """One of some passes, with its site at the reported position."""

    among: Passes
    number: int
    surroundings: Surroundings
    site: Site

    @property
    def messages(self) -> int:
        """The number of bursts."""
        return int(self.among.messages[self.number])

    @property
    def anchor_s(self) -> float:
        """The time for which its positions are given."""
        return float(self.among.anchor_s[self.number])


def _joined(sites: list[Site]) -> Site:
    """In the frame of the first."""
    if len(sites) == 1:
        return sites[0]
    rows, own = np.concatenate([site.rows for site in sites]), BIAS + 1
    rows["part"] = np.repeat(np.arange(len(sites)), [site.rows.size for site in sites])
    mixtures, parts = [*sites[0].population.mixtures[:own], *_CHANGES.values()], []
    for number, site in enumerate(sites):
        effects, owner = np.zeros((site.terms.owner.size, rows.size)), site.terms.owner
        effects[:, rows["part"] == number] = site.terms.effects
        parts.append(Terms(effects, owner + (owner >= own) * (len(mixtures) - own), site.terms.reach))
        mixtures += site.population.mixtures[own:]
    terms = sum(parts[1:], parts[0])
    for change, lasting in enumerate(_CHANGES, own):
        if (each := terms.owner == lasting).any():
            terms.owner[each] = change
            terms += Terms(terms.effects[each].sum(axis=0)[None], np.array([lasting]), terms.reach[each][:1])
    by_kind = [{(lie.kind, lie.fooled): track for lie, track in site.tracks.items()} for site in sites]
    tracks = {
        lie: (
            np.concatenate([paths for paths, _ in found]),
            np.concatenate([measured for _, measured in found]),
        )
        for lie in sites[0].tracks
        if len(found := [own[key] for own in by_kind if (key := (lie.kind, lie.fooled)) in own]) == len(sites)
    }
    order, population = np.argsort(terms.owner, kind="stable"), sites[0].population
    return Site(
        rows,
        sites[0].frame,
        Terms(*(each[order] for each in terms)),
        type(population)(tuple(mixtures), population.faults, population.rates),
        np.concatenate([site.exposures for site in sites]),
        tracks,
    )


@dataclass(frozen=True, eq=False)
class Pool:
    """Its positions are for the anchor of its first pass."""

    passes: list[VesselPass]

    @cached_property
    def rows(self) -> Observations:
        """Those of its CFOs."""
        each = [own.among.rows[own.among.spans[own.number]] for own in self.passes]
        return Observations.concatenate(each) if len(each) > 1 else each[0]

    @property
    def messages(self) -> int:
        """The number of bursts."""
        return sum(each.messages for each in self.passes)

    @property
    def key(self) -> PassKey:
        """That of its first pass."""
        return self.passes[0].among.keys[self.passes[0].number]

    @property
    def prior(self) -> TrackPrior:
        """As it is in effect."""
        return self.passes[0].surroundings.terms.prior

    @property
    def orbit_doubt_m(self) -> float:
        """See `Surroundings`."""
        return max(each.surroundings.orbit_doubt_m for each in self.passes)

    @cached_property
    def site(self) -> Site:
        """At the reported position."""
        return _joined([each.site for each in self.passes])

    def reported_site_in(self, changed: Callable[[Surroundings], Surroundings]) -> Site:
        """With each pass's surroundings changed."""
        pool = Pool([each._replace(surroundings=changed(each.surroundings)) for each in self.passes])
        return pool.sites_at(self.site.frame[None, REPORTED])[0]

    def flights(self) -> dict[str, np.ndarray]:
        """By satellite, the way that it flies: east and north at the reported position, as a unit vector."""
        rows, found = self.rows, {}
        for name in np.unique(rows.satellite).tolist():
            way = self.site.frame[:UP] @ rows.sat_velocity_mps[rows.satellite == name].mean(axis=0)
            found[name] = way / max(np.hypot(*way), 1e-9)
        return found

    def sites_at(self, places_m: np.ndarray) -> list[Site]:
        """With the whole track carried to each place."""
        first_m, earth, sites = self.passes[0].among.reported_m[self.passes[0].number], self.rows.earth, []
        for among, number, surroundings, _ in self.passes:
            sailed_m = (
                axes_at(first_m, earth) @ (among.reported_m[number] - first_m) @ axes_at(places_m, earth)
            )
            copies = among.take(np.full(len(places_m), number))
            measurements = Measurements.of(copies, surroundings.terms.prior.timed_bursts)
            sites.append(surroundings.sites(measurements, at_sea_level(places_m + sailed_m, earth)))
        return [_joined(list(each)) for each in zip(*sites, strict=True)]


def pooled(passes: list[VesselPass]) -> list[Pool]:
    """One transmitter's passes, given in order of time, with the sparse ones joined."""
    pools: list[list[VesselPass]] = []
    for each in (each for each in passes if each.messages < FEW_MESSAGES):
        most = _MOST_PASSES if each.surroundings.terms.prior.least_messages < FEW_MESSAGES else 1
        if pools and len(pools[-1]) < most and each.anchor_s - pools[-1][0].anchor_s < _LONGEST_S:
            pools[-1].append(each)
        else:
            pools.append([each])
    return [Pool([each]) for each in passes if each.messages >= FEW_MESSAGES] + list(map(Pool, pools))
