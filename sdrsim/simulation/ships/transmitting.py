"""What one vessel sends during a pass, and from where."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.geodesy import elevation_deg, to_earth_fixed
from sdrsim.scenario.checks import suggest
from sdrsim.scenario.settings import Scenario
from sdrsim.scenario.vessel import Lie, Vessel, hurries_in_turns, power_w
from sdrsim.simulation.propagation.path import Medium, propagate
from sdrsim.simulation.satellites.horizon import Sky
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.ships.lies import claimed_track
from sdrsim.simulation.ships.mast import antenna_m
from sdrsim.simulation.ships.oscillator import CarrierError, carrier_error
from sdrsim.simulation.ships.sotdma import CARRIERS_HZ, Habits, Link
from sdrsim.simulation.ships.timing import timing
from sdrsim.simulation.ships.voyage import AROUND_S, NOW, Track, Voyage, any_direction, fix_errors_m, on_map
from sdrsim.simulation.truth import Transmissions
from waveforms.ais import BIT_RATE
from waveforms.ais.communication_state import INDIRECT_SYNC
from waveforms.ais.hdlc import framed
from waveforms.ais.position_report import FASTEST_KN, Navigation, position_reports

# A first guess at how long after its start a burst has its middle. No ship moves in the difference.
_HALF_FRAME_S = 113 / BIT_RATE


class Streams(NamedTuple):
    """A vessel's random numbers. Each part has its own, so that a lie or an effect changes no other."""

    voyage: np.random.Generator
    slots: np.random.Generator
    timing: np.random.Generator
    carrier: np.random.Generator
    mast: np.random.Generator
    reports: np.random.Generator


class Sent(NamedTuple):
    """One vessel's bursts, with what only their propagation needs."""

    transmissions: Transmissions
    antenna_m: np.ndarray  # [3, burst, 3]
    in_view: np.ndarray  # [satellite, burst]


@dataclass(frozen=True)
class Sea:
    """What the vessels of one pass share."""

    scenario: Scenario
    orbits: dict[str, Orbit]
    medium: Medium
    sky: Sky
    link: Link
    begin_s: float

    def _target(self, lie: Lie, true: Track, times_s: np.ndarray) -> Orbit:
        """The satellite that a lie is made for."""
        if lie.satellite is not None:
            if lie.satellite not in self.orbits:
                raise ValueError(
                    f"a lie names the satellite {lie.satellite!r}; {suggest(lie.satellite, self.orbits)}"
                )
            return self.orbits[lie.satellite]

        def deaf(orbit: Orbit) -> bool:
            position_m, _ = orbit.true_states(times_s)
            seen = elevation_deg(true.lat_deg[NOW], true.lon_deg[NOW], position_m, self.scenario.earth)
            return not (seen >= self.scenario.elevation_mask_deg).any()

        return min(self.orbits.values(), key=deaf)

    def _steering(
        self, claimed: Track, true: Track, times_s: np.ndarray, carrier_hz: np.ndarray, target: Orbit
    ) -> CarrierError:
        """What makes `target` measure the Doppler of the claimed track."""
        wanted, real = (
            propagate(to_earth_fixed(*track, self.scenario.earth), times_s, carrier_hz, target, self.medium)
            for track in (claimed, true)
        )
        return CarrierError(
            wanted.doppler_hz - real.doppler_hz, wanted.doppler_rate_hz_per_s - real.doppler_rate_hz_per_s
        )

    def _navigation(self, rng: np.random.Generator, vessel: Vessel, claimed: Track) -> Navigation:
        """What the vessel reports of a track."""
        earth = self.scenario.earth
        errors_m = fix_errors_m(rng, vessel.position_error_m, claimed.lat_deg[NOW].size)
        fixes = on_map(claimed.lat_deg[NOW], claimed.lon_deg[NOW], errors_m, earth)
        sog_kn, cog_deg = claimed.speed_and_course(earth)
        return Navigation(fixes.lat_deg, fixes.lon_deg, np.minimum(sog_kn, FASTEST_KN), cog_deg)

    def transmit(self, number: int, mmsi: int, vessel: Vessel, voyage: Voyage, rng: Streams) -> Sent:
        """The bursts of the vessel that is next to take its slots."""
        earth, lie, radio = self.scenario.earth, vessel.lie, vessel.transmitter
        view, hurries = self.sky.view(voyage.at(self.sky.times_s)), hurries_in_turns(vessel)
        habits = Habits(
            vessel.ais_class or "A",
            vessel.interval_s,
            vessel.long_range,
            lambda t: voyage.is_turning(t) & hurries,
        )
        reports = self.link.reserve(
            rng.slots, number, habits, lambda t: view.of_each(t).any(axis=0) & voyage.is_known(t)
        )
        start_s, indirect = timing(rng.timing, radio, vessel.ais_class == "B-CS", reports.slot)
        count, times_s, carrier_hz = start_s.size, start_s + _HALF_FRAME_S, CARRIERS_HZ[reports.channel]
        claimed = true = voyage.at(times_s + AROUND_S)
        settling_hz = (radio.settling_hz or 0) * rng.carrier.uniform(-1, 1)
        error = carrier_error(rng.carrier, radio, carrier_hz, times_s - self.begin_s)
        direction = any_direction(rng.reports, lie.bearing_deg if lie else None)
        lying = times_s - self.begin_s >= (lie.start_s if lie else np.inf)
        if lie:
            target = self._target(lie, true, times_s)
            claimed = claimed_track(lie, direction, true, times_s, lying, target, earth)
            if lie.steer_frequency:
                error = CarrierError(
                    *np.add(error, self._steering(claimed, true, times_s, carrier_hz, target))
                )
        reported = self._navigation(rng.reports, vessel, claimed)
        state = reports.state | INDIRECT_SYNC * indirect
        payload, payload_bytes = position_reports(reports.message_type, mmsi, reported, start_s % 60, state)
        bit_s = 1 / (BIT_RATE * (1 + 1e-6 * radio.bit_rate_error_ppm))
        middles_s = start_s + framed(payload, payload_bytes)[1] / 2 * bit_s
        transmissions = Transmissions(
            time_s=middles_s,
            mmsi=np.full(count, mmsi),
            carrier_hz=carrier_hz,
            carrier_error_hz=error.hz,
            carrier_rate_hz_per_s=error.hz_per_s,
            true_lat_deg=true.lat_deg[NOW],
            true_lon_deg=true.lon_deg[NOW],
            lying=lying,
            reported_lat_deg=reported.lat_deg,
            reported_lon_deg=reported.lon_deg,
            reported_sog_kn=reported.sog_kn,
            reported_cog_deg=reported.cog_deg,
            power_w=np.full(count, power_w(vessel) or self.scenario.link_budget.tx_power_w),
            modulation_index=np.full(count, radio.modulation_index),
            bit_rate_error_ppm=np.full(count, radio.bit_rate_error_ppm),
            first_training_bit=np.full(count, rng.reports.integers(2), np.int8),
            first_level=2 * rng.reports.integers(2, size=count, dtype=np.int8) - 1,
            slot=reports.slot,
            start_s=start_s,
            message_type=reports.message_type.astype(np.int8),
            payload=payload,
            payload_bytes=payload_bytes,
            settling_hz=np.full(count, settling_hz),
            settling_s=np.full(count, radio.settling_s),
        )
        antennas_m = antenna_m(rng.mast, vessel, true, times_s - self.begin_s, earth)
        return Sent(transmissions, antennas_m, view.of_each(times_s))
