"""The true tracks that passes may have near some places, and the terms that are each vessel's own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import acceleration_mps2, coast
from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.segments import Segments, middle_of
from detector.track.model import choices
from detector.track.model.choices import Population
from detector.track.model.measurements import NEGLIGIBLE, Measurements
from detector.track.model.paths import EAST, NORTH, UP, Observable, States, axes_at, dot, length
from detector.track.model.shared_terms import Linearised, SharedTerms
from detector.track.model.target import DISPLACED, OWN_TRACK, ROW, STEERED, Hypothesis, Site, Terms

# A random walk is given by its change in this time, and by its slowest components; the rest is jitter.
_WANDER_S, _WANDER_TERMS = 100.0, 8
_MOST_STEERED = 3  # the satellites with most rows that a carrier may be steered for; each costs a search
# A search begins by taking a row for a blunder if it is this many sigmas from its neighbours.
_WILD_SIGMAS = 8.0


@dataclass(frozen=True, eq=False)
class Tracks:
    """Each pass's reported track, carried to a place on the sea's surface. Arrays are [measurement]."""

    measurements: Measurements
    places_m: np.ndarray  # [pass, 3], at the anchors
    terms: SharedTerms
    coefficients: np.ndarray  # of those
    population: Population

    @cached_property
    def _axes(self) -> np.ndarray:
        """[reported and own, pass, axis, 3]."""
        passes = self.measurements.passes
        return axes_at(np.stack([passes.reported_m, self.places_m]), passes.rows.earth)

    def _carried(self, vectors: np.ndarray) -> np.ndarray:
        """Of the passes' rows, turned from the reported positions' axes to those of the places."""
        reported, own = self._axes[:, self.measurements.spans.of]
        return (dot(reported, vectors[self.measurements.source, None])[..., None] * own).sum(axis=1)

    @cached_property
    def vessel(self) -> States:
        """Its true states, if its whole track is displaced to the place."""
        passes = self.measurements.passes
        position_m, velocity_mps = passes.track.states
        sailed_m = self._carried(position_m - passes.reported_m[passes.spans.of])
        return States(self.places_m[self.measurements.spans.of] + sailed_m, self._carried(velocity_mps))

    @cached_property
    def shared(self) -> Linearised:
        """The shared terms there."""
        return self.terms.linearised(self.measurements, self.vessel, self.coefficients)

    @cached_property
    def _path(self) -> States:
        return self.shared.satellites.seen_from(self.vessel)

    @cached_property
    def _gradients(self) -> States:
        return self.measurements.observable.gradients(self._path)

    @cached_property
    def slopes(self) -> States:
        """[east and north, measurement]: how each follows the vessel's position and velocity."""
        axes = self._axes[1, self.measurements.spans.of, :UP].transpose(1, 0, 2)
        return States(*(-dot(axes, each) for each in self._gradients))

    @cached_property
    def _predicted(self) -> np.ndarray:
        return self.measurements.observable.values(self._path)

    @cached_property
    def residuals(self) -> np.ndarray:
        """What the geometry and the shared terms leave."""
        known = self.shared.known + self._predicted
        return self.measurements.unwrapped(self.measurements.values - known)

    @cached_property
    def _rows(self) -> np.ndarray:
        measurements = self.measurements
        source = self.measurements.source
        track = self.measurements.passes.track
        rows, satellite = np.zeros(source.size, ROW), self.shared.satellites
        per_m, per_mps = self._gradients
        per_s = dot(per_m, satellite.velocity_mps) + dot(per_mps, acceleration_mps2(*satellite))
        rows["variance"] = (
            measurements.stated_variance
            + (self.slopes.position_m**2).sum(axis=0) * track.position_sigma_m[source] ** 2
            + (self.slopes.velocity_mps**2).sum(axis=0) * track.velocity_sigma_mps[source] ** 2
            + (per_s * measurements.passes.rounding_s[source]) ** 2 / 12  # uniform within its step
        )
        rows["time_s"], rows["block"] = measurements.elapsed_s, measurements.block
        rows["same_burst"], rows["satellite"] = measurements.same_burst, measurements.satellite
        blocks = Segments.where_changed(2 * measurements.spans.of + measurements.block)
        off = abs(self.residuals - middle_of(self.residuals[blocks.windows(5)]))
        wild = off > _WILD_SIGMAS * np.hypot(2 * blocks.median(off)[blocks.of], rows["variance"] ** 0.5)
        faults = self.population.faults
        wildest = (faults["factor"] + faults["added_variance"]).argmax(axis=1)[measurements.block]
        rows["start_fault"] = wildest * (wild & (blocks.sizes > 6)[blocks.of])
        return rows

    def _transmitter_effects(self) -> dict[int, np.ndarray]:
        measurements, spans = self.measurements, self.measurements.spans
        per_hz, elapsed_s = measurements.per_hz, measurements.elapsed_s
        since_s = elapsed_s - elapsed_s[spans.firsts][spans.of]
        span_s, turns = np.maximum(spans.max(since_s), 1)[spans.of], np.pi * np.c_[1 : _WANDER_TERMS + 1]
        walk = per_hz * np.sqrt(2 * span_s / _WANDER_S) / turns * np.cos(turns * since_s / span_s)
        channel = measurements.passes.channel[measurements.source]
        return {
            choices.OFFSET: 1e-6 * (measurements.is_cfo * measurements.carrier_hz)[None],
            choices.DRIFT: per_hz * elapsed_s[None],
            choices.WANDER: walk,
            # While it warms, its drift is itself a random walk, by a tenth of its size in `_WANDER_S`.
            choices.WARMING: np.vstack([per_hz * elapsed_s, 0.3 * walk * span_s / turns]),
            choices.CHANNELS: 2**0.5 * measurements.is_cfo * (channel == np.c_[1 : channel.max() + 1]),
            choices.BIAS: 1.0 * ~measurements.is_cfo[None],
        }

    def _track_effects(self) -> dict[int, np.ndarray]:
        """The ways in which the true track may differ in shape from the reported one."""
        measurements, spans, passes = self.measurements, self.measurements.spans, self.measurements.passes
        track, (per_m, per_mps) = passes.track, self.slopes
        per_mps = per_mps + per_m * measurements.elapsed_s
        # A track moved far away may keep its course, its heading in space, or its steps in longitude.
        angle = length(self.places_m - passes.reported_m) / EQUATORIAL_RADIUS_M
        twist = np.minimum(angle / np.maximum(self._axes[:, :, NORTH, 2].min(axis=0), 1e-9), 1)
        bias_mps = np.hypot(track.velocity_bias_mps, twist * length(track.states.velocity_mps[track.anchor]))
        straightened = map(dot, self._gradients, map(self._carried, track.to_straight))
        errors = [per_m * track.position_bias_m[spans.of], per_mps * bias_mps[spans.of], *straightened]
        return {choices.OWN_VELOCITY: per_mps, choices.FIXED: np.vstack(errors)}

    @cached_property
    def _own_terms(self) -> Terms:
        """With `reach` as [pass, coefficient]."""
        effects = self._track_effects() | self._transmitter_effects()
        owner = np.repeat(list(effects), [len(each) for each in effects.values()])
        stack = np.vstack(list(effects.values()))
        reach = np.maximum.reduceat(
            abs(stack) / NEGLIGIBLE[self.measurements.block], self.measurements.spans.firsts, 1
        )
        return Terms(stack, owner, reach.T)

    @cached_property
    def _exposures(self) -> np.ndarray:
        return self.population.exposures(self.measurements)

    def _with_paths(self, path: States, second: np.ndarray | None = None) -> np.ndarray:
        first = self.measurements.observable.table(path)
        return np.stack([first, np.zeros_like(first) if second is None else second], axis=1)

    def _steered(self, fooled: int) -> tuple[np.ndarray, np.ndarray]:
        """The transmitter takes off its true Doppler towards one satellite, and adds the false one."""
        measurements, spans = self.measurements, self.measurements.spans
        own = np.flatnonzero(measurements.is_cfo & (measurements.satellite == fooled))
        keys = spans.of + 1j * measurements.time_s
        nearest = own[
            np.minimum(
                keys[own].searchsorted(keys), spans.among(np.isin(np.arange(keys.size), own)).lasts[spans.of]
            )
        ]
        by_s = np.where(spans.of[nearest] == spans.of, measurements.time_s - measurements.time_s[nearest], 0)
        satellite = States(*coast(*self.shared.satellites.at(nearest), by_s))
        doppler = Observable(0 * by_s, measurements.observable.per_mps)
        claimed = satellite.seen_from(measurements.passes.track.states.at(measurements.source))
        taken_off = Observable(0 * by_s, -doppler.per_mps).table(satellite.seen_from(self.vessel))
        return self._with_paths(self._path, taken_off), self._predicted + self.residuals - doppler.values(
            claimed
        )

    @cached_property
    def _kinds(self) -> dict[tuple[str, int | None], tuple[np.ndarray, np.ndarray]]:
        measured, place_m = self._predicted + self.residuals, self.places_m[self.measurements.spans.of]
        at_rest = self.shared.satellites.seen_from(States(place_m, 0 * place_m))
        fooled = range(min(self.measurements.satellite.max() + 1, _MOST_STEERED))
        return {
            (DISPLACED, None): (self._with_paths(self._path), measured),
            (OWN_TRACK, None): (self._with_paths(at_rest), measured),
            **{(STEERED, k): self._steered(k) for k in fooled},
        }

    @cached_property
    def _frames(self) -> np.ndarray:
        reported_m, axes = self.measurements.passes.reported_m, self._axes[1]
        # The reported position keeps its distance, even if it is beyond the horizon.
        chord_m = reported_m - self.places_m
        bearing = np.arctan2(dot(chord_m, axes[:, EAST]), dot(chord_m, axes[:, NORTH]))
        on_axes = length(chord_m)[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing), 0 * bearing])
        return np.concatenate([axes, np.stack([self.places_m, reported_m, on_axes], axis=1)], axis=1)

    def _lies(self, own: slice) -> list[Hypothesis]:
        """A carrier steered for the only satellite looks just like the truth, unless the bursts are timed."""
        prior, satellites = self.terms.prior, int(self.measurements.satellite[own].max()) + 1
        fooled = range(
            min(satellites, _MOST_STEERED) * (satellites > 1 or not self.measurements.is_cfo[own.stop - 1])
        )
        lies = [Hypothesis(DISPLACED, prior.displaced_share), Hypothesis(OWN_TRACK, prior.own_track_share)]
        lies += [Hypothesis(STEERED, prior.steered_share / len(fooled), k) for k in fooled]
        total = sum(lie.share for lie in lies)
        return [lie._replace(share=lie.share / total) for lie in lies if lie.share or lie.kind == DISPLACED]

    def site(self, number: int) -> Site:
        """Of one pass, with only the vessel's own terms. The first of its tracks is the displaced one."""
        own, (effects, owner, reach) = self.measurements.spans[number], self._own_terms
        kept = reach[number] * self.population.widest[owner] >= 1
        terms = Terms(np.ascontiguousarray(effects[kept, own]), owner[kept], reach[number, kept])
        tracks = {}
        for lie in self._lies(own):
            paths, measured = self._kinds[lie.kind, lie.fooled]
            tracks[lie] = paths[own], measured[own]
        return Site(
            self._rows[own], self._frames[number], terms, self.population, self._exposures[own], tracks
        )
