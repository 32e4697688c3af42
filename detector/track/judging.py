"""The `track` model's verdict on one vessel: screen its rows, infer from each pass, and conclude."""

from dataclasses import dataclass, field

from detector.arguments import Seed, as_generator
from detector.observations import Observations, require_observations
from detector.screening import usable_rows
from detector.track.inference.pass_result import UnusablePass, infer
from detector.track.model.pass_model import model_of
from detector.track.model.passes import BEYOND_LIMITS, LEAST_MESSAGES, split_passes
from detector.track.model.prior import TrackPrior
from detector.track.reporting.conclusion import conclude, nothing_to_judge
from detector.track.reporting.reasons import Unused
from detector.verdict import Verdict


@dataclass(frozen=True)
class TrackModel:
    """The default detector. Each chain makes `sweeps` sweeps, and more if it has not converged."""

    prior: TrackPrior = field(default_factory=TrackPrior)
    chains: int = 4
    sweeps: int = 250

    def __post_init__(self) -> None:
        if self.chains < 1 or self.sweeps < 8:
            raise ValueError("the sampler needs at least 1 chain and 8 sweeps")

    def judge(self, rows: Observations, rng: Seed) -> Verdict:
        """The verdict on rows that share an MMSI."""
        require_observations(rows, "rows")
        rng, mmsi = as_generator(rng), int(rows.mmsi[0])
        rows, left_out = usable_rows(rows)
        passes = sorted(split_passes(rows, self.prior), key=lambda pass_: -pass_.messages)
        if surplus := len(rows) - sum(len(pass_.rows) for pass_ in passes):
            left_out[BEYOND_LIMITS] = surplus
        results, unused = [], Unused(rows=left_out, passes=[])
        for pass_ in passes:
            try:
                results.append(infer(model_of(pass_), self.chains, self.sweeps, rng))
            except UnusablePass as error:
                if pass_.messages >= LEAST_MESSAGES or pass_ is passes[0]:
                    unused.passes.append(str(error))
        return conclude(mmsi, results, unused) if results else nothing_to_judge(mmsi, passes, unused)
