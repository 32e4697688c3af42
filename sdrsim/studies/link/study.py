"""The link budget checked by simulation: watts in, measured Eb/N0 and errors out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np

from receiver.options import DEMODULATORS, Part
from sdrsim.link.budget import LinkBudget
from sdrsim.scenario.varying import Variation
from sdrsim.studies.ber import packets
from sdrsim.studies.ber.packets import CHUNK_TRIALS
from sdrsim.studies.link import table
from sdrsim.studies.shared import checks, defaults, parts
from sdrsim.studies.shared.theory import coherent_ebn0_db
from sdrsim.studies.study import Study
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.burst import Burst
from waveforms.channel.impairments import as_chain

_METER = ("burst_samples", "burst_power_w", "gap_samples", "gap_power_w")
# Every demodulator's usual sweep starts above this rate.
_HIGHEST_USUAL_BER = 0.01


def _ratio(decibels: float) -> float:
    return 10 ** (decibels / 10)


def received_power_w(budget: LinkBudget, elevation_deg: float) -> float:
    """The power at the receiver's input. It shares no formula with the budget, which it is to check."""
    earth_m, orbit_m = 1e3 * budget.earth_radius_km, 1e3 * (budget.earth_radius_km + budget.orbit_height_km)
    elevation = math.radians(elevation_deg)
    angle = math.acos(earth_m / orbit_m * math.cos(elevation)) - elevation
    range_m = math.hypot(orbit_m * math.sin(angle), orbit_m * math.cos(angle) - earth_m)

    radiated_w = budget.tx_power_w / _ratio(budget.tx_cable_loss_db)
    towards_w = radiated_w * _ratio(budget.tx_gain_dbi) / _ratio(budget.tx_pointing_loss_db)
    medium = _ratio(budget.atmospheric_loss_db) * _ratio(budget.ionospheric_loss_db)
    flux_w_per_m2 = towards_w / (4 * math.pi * range_m**2) / medium
    wavelength_m = budget.speed_of_light_mps / budget.carrier_hz
    aperture_m2 = _ratio(budget.rx_gain_dbi) * wavelength_m**2 / (4 * math.pi)
    mismatch = _ratio(budget.polarisation_loss_db) * _ratio(budget.rx_pointing_loss_db)
    return flux_w_per_m2 * aperture_m2 / mismatch / _ratio(budget.rx_cable_loss_db)


def _meter(burst: Burst, samples: np.ndarray) -> tuple[float, ...]:
    """What a power meter reads during the frame, and while the transmitter is off."""
    power_w = abs(samples).astype(np.float64) ** 2
    frame = power_w[math.ceil(packets.frame_start(burst)) :][: SAMPLES_PER_BIT * burst.bits.size]
    before = power_w[: math.floor(burst.start_s * SAMPLE_RATE_HZ)]
    after = power_w[math.ceil(burst.end_s * SAMPLE_RATE_HZ) :]
    return frame.size, frame.sum(), before.size + after.size, before.sum() + after.sum()


def _sweep_db(demodulator: Part, target_ber: float) -> list[int]:
    """The usual sweep, carried further for a target outside the rates that it spans."""
    usual = defaults.ber_sweep_db(demodulator)
    more = math.ceil(coherent_ebn0_db(target_ber) - coherent_ebn0_db(LinkBudget.target_ber))
    fewer = math.ceil(coherent_ebn0_db(_HIGHEST_USUAL_BER) - coherent_ebn0_db(target_ber))
    return [*range(usual[0] - fewer, usual[0]), *usual, *range(usual[-1] + 1, usual[-1] + 1 + more)]


class LinkStudy(Study):
    """Packets at the power that the budget's watts and losses give, in noise of its temperature.

    Each demodulator is tried at the budget's elevation and at `elevations_deg`. Then an attenuator
    steps the signal through the demodulator's threshold, with up to `trials` packets a step, to
    find the Eb/N0 that the budget's bit error rate really needs.

    With `vary`, such as {"tx_power_w": [1, 2, 5]}, that row's values take the place of the elevations.
    """

    kind: ClassVar[str] = "link-budget"
    counters = (*packets.COUNTERS, *_METER)

    def __init__(
        self,
        budget: LinkBudget | None = None,
        elevations_deg: Iterable[float] = defaults.LINK_ELEVATIONS_DEG,
        trials: int = defaults.BER_TRIALS,
        demodulators: parts.Parts = DEMODULATORS,
        *,
        errors: int = defaults.PACKET_ERRORS,
        impairments: parts.Impairments = (),
        vary: Mapping[str, Iterable[float]] | None = None,
    ) -> None:
        budget = budget or LinkBudget()
        if budget.bit_rate_bps != BIT_RATE:
            raise ValueError(f"only AIS at {BIT_RATE:g} bit/s can be simulated; leave the data rate at that")
        self._demodulators, self._impairments = (
            parts.by_name("demodulator", demodulators),
            as_chain(impairments),
        )
        trials, own_deg = checks.count("trials", trials), budget.elevation_deg
        if vary is None:
            swept = Variation.of(LinkBudget, {"elevation_deg": sorted({own_deg, *elevations_deg})})
        else:
            swept = Variation.of(LinkBudget, vary)
            swept.refuse("bit_rate_bps", "only AIS can be simulated; vary it without the simulation")
            for key in ("target_ber", "required_ebn0_db"):
                swept.refuse(key, "it changes nothing that is simulated; vary it without the simulation")
        checks.ebn0_values(
            each.at_elevation(each.elevation_deg)["ebn0_db"] for each in (budget, *swept.applied(budget))
        )
        available_db = budget.at_elevation(own_deg)["ebn0_db"]
        self.points: list[dict[str, Any]] = []
        for name, demodulator in self._demodulators.items():
            point = {"demodulator": name, "elevation_deg": own_deg, swept.path: getattr(budget, swept.path)}
            most = min(trials, defaults.ELEVATION_TRIALS)
            self.points += [
                point | {swept.path: value, "attenuator_db": None, "trials": most} for value in swept.values
            ]
            self.points += [
                point | {"attenuator_db": round(available_db - db, 2), "trials": trials}
                for db in _sweep_db(demodulator, budget.target_ber)
            ]
        self._budget = budget
        self.settings: dict[str, Any] = {
            **asdict(budget),
            "errors": checks.count("errors", errors),
            "max_cfo_hz": defaults.MAX_CFO_HZ,
            "chunk_trials": CHUNK_TRIALS,
            **parts.own_settings(self._impairments, self._demodulators),
            **({} if vary is None else swept.stored),
        }

    def chunk_count(self, point: int) -> int:
        return math.ceil(self.points[point]["trials"] / CHUNK_TRIALS)

    def enough(self, point: int, totals: np.ndarray) -> bool:
        return totals[self.counters.index("packet_errors")] >= self.settings["errors"]

    def _trials(self, point: dict[str, Any], count: int, rng: np.random.Generator) -> np.ndarray:
        budget, demodulator = table.budget_at(self._budget, point), self._demodulators[point["demodulator"]]
        power_w = received_power_w(budget, budget.elevation_deg) / _ratio(point["attenuator_db"] or 0)
        noise_w_per_hz = _ratio(budget.boltzmann_dbw_per_k_hz) * _ratio(budget.noise_temperature_dbk)
        amplitude, totals = math.sqrt(power_w), np.zeros(len(self.counters))
        trials = [
            packets.transmit(rng, amplitude, noise_w_per_hz, defaults.MAX_CFO_HZ, self._impairments)
            for _ in range(count)
        ]
        for trial, result in zip(trials, packets.receive(trials, demodulator), strict=True):
            totals += (*packets.score(trial.burst, result), *_meter(trial.burst, trial.samples))
        return totals

    def warm_up(self) -> None:
        self._trials(self.points[0], 1, np.random.default_rng(0))

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        count = min(CHUNK_TRIALS, self.points[point]["trials"] - chunk * CHUNK_TRIALS)
        return self._trials(self.points[point], count, rng)

    rows = staticmethod(table.rows)
