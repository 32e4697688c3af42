"""The `track` model: calibrate on the fleet; then for each vessel weigh its passes, and conclude."""

import warnings
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from detector.arguments import Seed, as_generator
from detector.blas import one_blas_thread
from detector.jit import holding_signals
from detector.observations import Observations, require_observations
from detector.track.calibration.arcs import group_into_arcs
from detector.track.calibration.belief import alone
from detector.track.calibration.camps import NOTABLE
from detector.track.calibration.fleet import Calibration, calibrate_arc
from detector.track.evidence.clearing import cleared
from detector.track.evidence.results import Result, UnusablePass, infer
from detector.track.model.measurements import Measurements
from detector.track.model.passes import FEW_MESSAGES, Passes, PassKey, cut_into_passes
from detector.track.model.pooling import Pool, VesselPass, pooled
from detector.track.model.prior import TrackPrior
from detector.track.model.surroundings import Surroundings
from detector.track.reporting.calibration import describe
from detector.track.reporting.conclusion import (
    conclude,
    excused,
    nothing_to_judge,
    of_several_senders,
    p_spoof_of,
)
from detector.track.reporting.reasons import Unused
from detector.verdict import GENUINE_UP_TO, Verdict

# Laplace's method may clear a vessel only in a fleet of so many trusted ones.
_LEAST_FLEET = 12


class _Fleet(NamedTuple):
    calibrations: dict[PassKey, Calibration]
    report: list[list[str]]


class _Sender(NamedTuple):
    pools: list[Pool]  # the longest first
    left_out: dict[str, int]


@dataclass(frozen=True)
class TrackModel:
    """The default detector. Each chain makes `sweeps` sweeps where there is doubt, and more if it needs them.

    `detect` first calibrates it on the whole fleet, unless `calibrate` is false or the prior is calm.
    A plainly honest vessel of a fleet is then cleared without the chains, unless `sample_all` is true.
    """

    prior: TrackPrior = field(default_factory=TrackPrior)
    chains: int = 4
    sweeps: int = 250
    calibrate: bool = True
    _visits: _Fleet | None = field(default=None, repr=False, compare=False)
    sample_all: bool = False
    _prepared: dict[int, list[_Sender]] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.chains < 1 or self.sweeps < 8:
            raise ValueError("the sampler needs at least 1 chain and 8 sweeps")

    def calibrated_on(self, fleet: Observations) -> "TrackModel":
        """The model that knows what these vessels show of their satellites and the ionosphere.

        One that is calibrated already stays as it is, so it can judge a few of the fleet's vessels.
        """
        require_observations(fleet, "fleet")
        if self._visits is not None or self.prior.calm or not self.calibrate or not len(fleet):
            return self
        passes, found, uncalibrated = cut_into_passes(fleet, self.prior.position_sigma_m).passes, [], 0
        for arc in group_into_arcs(passes) if len(passes) else []:
            count, calibration = sum(visit.numbers.size for visit in arc), None
            try:
                with one_blas_thread():
                    calibration = calibrate_arc(passes, arc, self.prior)
                uncalibrated += count * (calibration is None)
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                warnings.warn(
                    f"the calibration on {count} passes failed ({error}), so each is judged alone; "
                    "look for absurd values in the table",
                    stacklevel=2,
                )
            found += [calibration] if calibration else []
        calibrations = {key: each for each in found for key in each.surroundings}
        return replace(self, _visits=_Fleet(calibrations, describe(found, uncalibrated)))

    def calibration_report(self) -> list[list[str]]:
        """For each arc of the satellites, what was found or why nothing was, in sentences."""
        return self._visits.report if self._visits else []

    def _calibration(self, key: PassKey) -> Calibration | None:
        return self._visits.calibrations.get(key) if self._visits else None

    def _passes(self, passes: Passes) -> list[VesselPass]:
        """Those that share their surroundings are worked out together."""
        prior, found = self.prior.in_effect(), dict[int, VesselPass]()
        groups: dict[Surroundings | int, list[int]] = {}
        for number, key in enumerate(passes.keys):
            calibration = self._calibration(key)
            groups.setdefault(calibration.surroundings[key] if calibration else number, []).append(number)
        for shared, numbers in groups.items():
            own = passes.take(np.array(numbers)) if len(groups) > 1 else passes
            surroundings = shared if isinstance(shared, Surroundings) else alone(own, prior)
            sites = surroundings.sites(Measurements.of(own, int(prior.timed_bursts)), own.reported_m)
            found |= {number: VesselPass(own, k, surroundings, sites[k]) for k, number in enumerate(numbers)}
        return [found[number] for number in range(len(passes))]

    def _senders(self, rows: Observations) -> dict[int, list[_Sender]]:
        """By MMSI."""
        table, found = cut_into_passes(rows, self.prior.position_sigma_m), dict[int, list[_Sender]]()
        passes = self._passes(table.passes) if len(table.passes) else []
        for k, mmsi in enumerate(table.mmsi.tolist()):
            pools = sorted(pooled(passes[table.senders[k]]), key=lambda pool: -pool.messages)
            left_out = {cause: int(counts[k]) for cause, counts in table.left_out.items() if counts[k]}
            found.setdefault(mmsi, []).append(_Sender(pools, left_out))
        return found

    @holding_signals
    def prepared_for(self, rows: Observations) -> "TrackModel":
        """The model that has built these vessels' arrays at once. It is for judging just these rows."""
        return replace(self, _prepared=self._senders(rows))

    def _cleared(
        self, pools: list[Pool], calibrations: list[Calibration | None], rng: np.random.Generator
    ) -> list[Result]:
        """Nothing, unless every pass is plainly honest, and all are so together."""
        results = []
        for pool, calibration in zip(pools, calibrations, strict=True):
            sure = calibration and calibration.trusted >= _LEAST_FLEET and calibration.camps.p_wrong < NOTABLE
            if (
                self.sample_all
                or not sure
                or pool.messages < self.prior.least_messages
                or len(pool.passes) > 1
            ):
                return []
            if (posterior := cleared(pool.site, rng)) is None:
                return []
            results.append(Result(pool, posterior))
        return results if results and p_spoof_of(results) < GENUINE_UP_TO / 2 else []

    def _judge_sender(self, mmsi: int, sender: _Sender, rng: np.random.Generator) -> Verdict:
        calibrations = {pool: self._calibration(pool.key) for pool in sender.pools}
        # The chains have a stream of their own, so `sample_all` changes none that would have run anyway.
        of_chains = np.random.default_rng(rng.integers(2**63))
        unused = Unused(rows=sender.left_out, passes=[])
        results = self._cleared(sender.pools, list(calibrations.values()), rng)
        for pool in [] if results else sender.pools:
            try:
                results.append(infer(pool, self.chains, self.sweeps, of_chains))
            except UnusablePass as error:
                if pool.messages >= FEW_MESSAGES or pool is sender.pools[0]:
                    unused.passes.append(str(error))
        if not results:
            return nothing_to_judge(mmsi, sender.pools, unused)
        camps = [calibration.camps if (calibration := calibrations[each.pool]) else None for each in results]
        return conclude(mmsi, results, camps, unused)

    @holding_signals
    def judge(self, rows: Observations, rng: Seed) -> Verdict:
        """The verdict on rows that share an MMSI."""
        require_observations(rows, "rows")
        rng, mmsi = as_generator(rng), int(rows.mmsi[0])
        senders = self._prepared.get(mmsi) or [each for own in self._senders(rows).values() for each in own]
        verdicts = [self._judge_sender(mmsi, sender, rng) for sender in senders]
        verdict = verdicts[0] if len(verdicts) == 1 else of_several_senders(verdicts)
        doubted = rows.position_doubt > 0
        if verdict.verdict not in ("spoofed", "uncertain") or not doubted.any():
            return verdict
        without = None if doubted.all() else replace(self, _prepared={}).judge(rows[~doubted], rng)
        return (
            without
            if without and without.verdict == "spoofed"
            else excused(verdict, rows.position_doubt[doubted])
        )
