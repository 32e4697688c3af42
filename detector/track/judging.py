"""The `track` model: calibrate on the fleet; then for each vessel screen its rows, infer, and conclude."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from detector.arguments import Seed, as_generator
from detector.observations import Observations, require_observations
from detector.screening import usable_rows
from detector.senders import by_sender
from detector.track.calibration.visits import PassKey, Visit, calibrate_visit, group_visits, key_of
from detector.track.inference.pass_result import UnusablePass, infer
from detector.track.model.pass_model import PassModel, model_of
from detector.track.model.passes import BEYOND_LIMITS, LEAST_MESSAGES, Pass, split_passes
from detector.track.model.pooling import pooled
from detector.track.model.prior import TrackPrior
from detector.track.reporting.calibration import describe_visit
from detector.track.reporting.conclusion import conclude, nothing_to_judge, of_several_senders
from detector.track.reporting.reasons import Unused
from detector.verdict import Verdict


@dataclass(frozen=True)
class TrackModel:
    """The default detector. Each chain makes `sweeps` sweeps, and more if it has not converged.

    `detect` first calibrates it on the whole fleet, unless `calibrate` is false or the prior is calm.
    """

    prior: TrackPrior = field(default_factory=TrackPrior)
    chains: int = 4
    sweeps: int = 250
    calibrate: bool = True
    _visits: dict[PassKey, Visit] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.chains < 1 or self.sweeps < 8:
            raise ValueError("the sampler needs at least 1 chain and 8 sweeps")

    def _senders(self, rows: Observations) -> list[Observations]:
        return [rows] if self.prior.calm else by_sender(rows)

    def _passes(self, rows: Observations) -> tuple[list[Pass], dict[str, int]]:
        """One sender's, in order of time; and how many rows were left out for what."""
        rows, left_out = usable_rows(rows)
        passes = split_passes(rows, self.prior)
        if surplus := len(rows) - sum(len(pass_.rows) for pass_ in passes):
            left_out[BEYOND_LIMITS] = surplus
        return passes, left_out

    def calibrated_on(self, fleet: Observations) -> "TrackModel":
        """The model that knows what these vessels show of their satellites and the ionosphere.

        One that is calibrated already stays as it is, so it can judge a few of the fleet's vessels.
        """
        require_observations(fleet, "fleet")
        if self._visits is not None or self.prior.calm or not self.calibrate:
            return self
        senders = (sender for vessel in fleet.by_mmsi() for sender in self._senders(vessel))
        passes = [pass_ for sender in senders for pass_ in self._passes(sender)[0]]
        visits: dict[PassKey, Visit] = {}
        for together in group_visits(passes):
            try:
                if visit := calibrate_visit(together):
                    visits |= dict.fromkeys(map(key_of, together), visit)
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                warnings.warn(
                    f"the calibration on {len(together)} passes failed ({error}), so each is judged alone; "
                    "look for absurd values in the table",
                    stacklevel=2,
                )
        return replace(self, _visits=visits)

    def calibration_report(self) -> list[list[str]]:
        """For each visit of the satellites that could be calibrated, what was found, in sentences."""
        return [describe_visit(visit) for visit in dict.fromkeys((self._visits or {}).values())]

    def _model_of(self, pass_: Pass) -> PassModel:
        visit = (self._visits or {}).get(key_of(pass_))
        calibrated = visit.surroundings(pass_) if visit else None
        return model_of(calibrated.pass_, calibrated) if calibrated else model_of(pass_)

    def _judge_sender(self, mmsi: int, rows: Observations, rng: np.random.Generator) -> Verdict:
        passes, left_out = self._passes(rows)
        models = list(map(self._model_of, passes))
        models = sorted(
            models if self.prior.calm else pooled(models), key=lambda model: -model.pass_.messages
        )
        results, unused = [], Unused(rows=left_out, passes=[])
        for model in models:
            try:
                results.append(infer(model, self.chains, self.sweeps, rng))
            except UnusablePass as error:
                if model.pass_.messages >= LEAST_MESSAGES or model is models[0]:
                    unused.passes.append(str(error))
        return conclude(mmsi, results, unused) if results else nothing_to_judge(mmsi, passes, unused)

    def judge(self, rows: Observations, rng: Seed) -> Verdict:
        """The verdict on rows that share an MMSI."""
        require_observations(rows, "rows")
        rng, mmsi = as_generator(rng), int(rows.mmsi[0])
        verdicts = [self._judge_sender(mmsi, sender, rng) for sender in self._senders(rows)]
        return verdicts[0] if len(verdicts) == 1 else of_several_senders(verdicts)
