"""Draw one pass of a scenario: who transmits what and when, and how it reaches each satellite."""

from dataclasses import dataclass

import numpy as np

from detector.geodesy import elevation_deg
from sdrsim.scenario.checks import suggest
from sdrsim.scenario.settings import Scenario
from sdrsim.scenario.vessel import Lie, Vessel
from sdrsim.simulation.lies import claimed_track
from sdrsim.simulation.next_pass import next_pass
from sdrsim.simulation.orbits import Orbit, launch
from sdrsim.simulation.oscillator import carrier_error
from sdrsim.simulation.propagation import Propagation, propagate
from sdrsim.simulation.sotdma import CHANNELS, schedule
from sdrsim.simulation.truth import Arrivals, Pass, Transmissions
from sdrsim.simulation.voyage import Track, any_direction, fix_errors_m, on_map, sail
from waveforms.ais import CHANNELS_HZ

_MOST_TRANSMISSIONS = 1_000_000
# In a position report this stands for any higher speed too.
_FASTEST_REPORT_KN = 102.2
_CARRIERS_HZ = np.array([CHANNELS_HZ[name] for name in CHANNELS])


@dataclass(frozen=True)
class _Planner:
    scenario: Scenario
    orbits: dict[str, Orbit]
    begin_s: float
    rng: np.random.Generator

    def _propagate(
        self, track: Track, times_s: np.ndarray, carrier_hz: np.ndarray, orbit: Orbit
    ) -> Propagation:
        scenario = self.scenario
        return propagate(track, times_s, carrier_hz, orbit, scenario.channel.ionosphere_tecu, scenario.earth)

    def _target(self, lie: Lie, true: Track, times_s: np.ndarray) -> Orbit:
        """The satellite that a lie is made for."""
        if lie.satellite is not None:
            if lie.satellite not in self.orbits:
                raise ValueError(
                    f"a lie names the satellite {lie.satellite!r}; {suggest(lie.satellite, self.orbits)}"
                )
            return self.orbits[lie.satellite]

        def deaf(orbit: Orbit) -> bool:
            seen = elevation_deg(
                true.lat_deg[1], true.lon_deg[1], orbit.true_states(times_s)[0], self.scenario.earth
            )
            return not (seen >= self.scenario.elevation_mask_deg).any()

        return min(self.orbits.values(), key=deaf)

    def transmit(
        self, mmsi: int, vessel: Vessel, place_deg: np.ndarray, times_s: np.ndarray, channels: np.ndarray
    ) -> tuple[Transmissions, Track]:
        """One vessel's bursts, and its true track. It draws the same numbers whatever its lie."""
        rng, earth, lie, radio = self.rng, self.scenario.earth, vessel.lie, vessel.transmitter
        count, elapsed_s, carrier_hz = times_s.size, times_s - self.begin_s, _CARRIERS_HZ[channels]
        claimed = true = sail(rng, vessel, place_deg, elapsed_s, earth)
        error_hz, rate_hz_per_s = carrier_error(rng, radio, carrier_hz, elapsed_s)
        direction = any_direction(rng, lie.bearing_deg if lie else None)
        lying = elapsed_s >= (lie.start_s if lie else np.inf)
        if lie:
            target = self._target(lie, true, times_s)
            claimed = claimed_track(lie, direction, true, times_s, lying, target, earth)
            if lie.steer_frequency:
                wanted, real = (
                    self._propagate(track, times_s, carrier_hz, target) for track in (claimed, true)
                )
                error_hz += wanted.doppler_hz - real.doppler_hz
                rate_hz_per_s += wanted.doppler_rate_hz_per_s - real.doppler_rate_hz_per_s
        errors_m = fix_errors_m(rng, vessel.position_error_m, count)
        reported = on_map(claimed.lat_deg[1], claimed.lon_deg[1], errors_m, earth)
        sog_kn, cog_deg = claimed.speed_and_course(earth)
        sent = Transmissions(
            time_s=times_s,
            mmsi=np.full(count, mmsi),
            carrier_hz=carrier_hz,
            carrier_error_hz=error_hz,
            carrier_rate_hz_per_s=rate_hz_per_s,
            true_lat_deg=true.lat_deg[1],
            true_lon_deg=true.lon_deg[1],
            lying=lying,
            reported_lat_deg=reported.lat_deg,
            reported_lon_deg=reported.lon_deg,
            reported_sog_kn=np.minimum(sog_kn, _FASTEST_REPORT_KN),
            reported_cog_deg=cog_deg,
            power_w=np.full(count, radio.power_w or self.scenario.link_budget.tx_power_w),
            modulation_index=np.full(count, radio.modulation_index),
            bit_rate_error_ppm=np.full(count, radio.bit_rate_error_ppm),
            first_training_bit=np.full(count, rng.integers(2)),
            first_level=2 * rng.integers(2, size=count) - 1,
        )
        return sent, true

    def arrive(self, sent: Transmissions, true: Track, orbit: Orbit) -> Arrivals:
        """The bursts that reach one satellite."""
        path = self._propagate(true, sent.time_s, sent.carrier_hz + sent.carrier_error_hz, orbit)
        budget = self.scenario.link_budget
        every = Arrivals(
            transmission=np.arange(sent.time_s.size),
            time_s=sent.time_s + path.delay_s,
            doppler_hz=path.doppler_hz,
            cfo_hz=path.doppler_hz + sent.carrier_error_hz,
            cfo_rate_hz_per_s=path.doppler_rate_hz_per_s + sent.carrier_rate_hz_per_s,
            phase_rad=self.rng.uniform(-np.pi, np.pi, sent.time_s.size),
            ebn0_db=budget.ebn0_db(path.range_m) + 10 * np.log10(sent.power_w / budget.tx_power_w),
            range_m=path.range_m,
            elevation_deg=path.elevation_deg,
        )
        heard = np.flatnonzero(path.elevation_deg >= self.scenario.elevation_mask_deg)
        heard = heard[np.argsort(every.time_s[heard], kind="stable")]
        return Arrivals(*(column[heard] for column in every))


def _scatter(rng: np.random.Generator, vessels: list[Vessel], earth: str) -> np.ndarray:
    """Each vessel's first latitude and longitude, uniform within its spread, as [vessel, 2]."""
    lat_deg, lon_deg, spread_km = np.array([(v.lat_deg, v.lon_deg, v.spread_km) for v in vessels], float).T
    area, turn = rng.random((2, len(vessels)))
    ways_m = 1e3 * spread_km * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return np.column_stack(on_map(lat_deg, lon_deg, ways_m, earth))


def plan_pass(scenario: Scenario, rng: np.random.Generator) -> Pass:
    """The truth of one pass. With one seed, scenarios that differ only in their lies differ in nothing else.

    >>> from sdrsim.scenario import load_scenario
    >>> truth = plan_pass(load_scenario("thesis-one-satellite"), np.random.default_rng(1))
    >>> truth.hearing, round(truth.arrivals["SAT-1"].elevation_deg.max())
    (['SAT-1'], 39)
    """
    orbits, start_s = launch(scenario, rng)
    fleet = scenario.fleet()
    places_deg = _scatter(rng, [vessel for _, vessel in fleet], scenario.earth)
    begin_s, end_s = next_pass(scenario, orbits, places_deg, start_s)
    intervals_s = [vessel.interval_s for _, vessel in fleet]
    expected = sum((end_s - begin_s) / interval_s for interval_s in intervals_s)
    if expected > _MOST_TRANSMISSIONS:
        raise ValueError(
            f"the pass would hold {expected:,.0f} transmissions, and the limit is {_MOST_TRANSMISSIONS:,}; "
            "give fewer vessels or a shorter duration_s"
        )
    planner = _Planner(scenario, {orbit.name: orbit for orbit in orbits}, begin_s, rng)
    slots = schedule(rng, begin_s, end_s, intervals_s, places_deg)
    voyages = [
        planner.transmit(*vessel, place, *own)
        for vessel, place, own in zip(fleet, places_deg, slots, strict=True)
    ]
    sent = Transmissions(*map(np.concatenate, zip(*(own for own, _ in voyages), strict=True)))
    true = Track(*np.concatenate([track for _, track in voyages], axis=-1))
    arrivals = {orbit.name: planner.arrive(sent, true, orbit) for orbit in orbits}
    return Pass(scenario, begin_s, end_s, planner.orbits, sent, arrivals)
