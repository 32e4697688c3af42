"""From the bursts that were sent to those that reach one satellite."""

from typing import NamedTuple

import numpy as np

from sdrsim.scenario.settings import Scenario
from sdrsim.simulation.propagation.antennas import dipole_gain, polarised_gains, rician_gain
from sdrsim.simulation.propagation.path import Medium, Propagation, propagate
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.ships.oscillator import ReceiverOscillator
from sdrsim.simulation.truth import Arrivals, Transmissions, picked

# No fade or null is deeper.
_LEAST_GAIN = 1e-9


class Listener(NamedTuple):
    """A satellite during one pass."""

    scenario: Scenario
    medium: Medium
    orbit: Orbit
    oscillator: ReceiverOscillator
    begin_s: float

    def _levels(
        self, sent: Transmissions, path: Propagation, fading: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each burst's Eb/N0 in dB, and how it divides among the antennas."""
        channel, budget, antennas = (
            self.scenario.channel,
            self.scenario.link_budget,
            self.orbit.settings.antennas,
        )
        gain = sent.power_w / budget.tx_power_w * (budget.carrier_hz / sent.carrier_hz) ** 2
        if channel.ship_antenna == "dipole":
            gain *= dipole_gain(path.elevation_deg)
        if channel.rician_k_db is not None:
            gain *= rician_gain(fading, channel.rician_k_db, gain.size)
        amplitudes = np.ones((gain.size, 1))
        if antennas in ("linear", "crossed"):
            amplitudes = polarised_gains(path, sent.carrier_hz, self.orbit.settings.antenna_count)
            # These take the place of the budget's allowance for polarisation.
            captured = np.maximum(np.vecdot(amplitudes, amplitudes), _LEAST_GAIN)
            gain *= captured * 10 ** (budget.polarisation_loss_db / 10)
            amplitudes /= np.sqrt(captured)[:, None]
        ebn0_db = budget.ebn0_db(path.range_m) + 10 * np.log10(np.maximum(gain, _LEAST_GAIN))
        return ebn0_db, amplitudes.astype(np.float32)

    def arrivals(
        self, every: Transmissions, rows: np.ndarray, antenna_m: np.ndarray, rng: np.random.Generator
    ) -> Arrivals:
        """Those of the transmissions `rows` for which the satellite is above the horizon."""
        sent = picked(every, rows)
        path = propagate(
            antenna_m[:, rows], sent.time_s, sent.carrier_hz + sent.carrier_error_hz, self.orbit, self.medium
        )
        tuning = self.oscillator.error(sent.carrier_hz, sent.time_s - self.begin_s)
        phases, fading = rng.spawn(2)
        ebn0_db, antenna_gain = self._levels(sent, path, fading)
        arrivals = Arrivals(
            transmission=rows,
            time_s=sent.time_s + (path.delay_s + self.orbit.clock_error_s),
            doppler_hz=path.doppler_hz,
            cfo_hz=path.doppler_hz + sent.carrier_error_hz - tuning.hz,
            cfo_rate_hz_per_s=path.doppler_rate_hz_per_s + sent.carrier_rate_hz_per_s - tuning.hz_per_s,
            phase_rad=phases.uniform(-np.pi, np.pi, rows.size),
            ebn0_db=ebn0_db,
            range_m=path.range_m,
            elevation_deg=path.elevation_deg,
            slant_tecu=path.slant_tecu,
            antenna_gain=antenna_gain,
        )
        return picked(arrivals, path.elevation_deg >= 0)
