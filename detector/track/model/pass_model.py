"""A pass as a list of measurements, each of which gives a block for any candidate track."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from detector.track.model.arrivals import Arrivals
from detector.track.model.blocks import Block
from detector.track.model.cfo import Cfos
from detector.track.model.hypotheses import Candidate, Hypothesis
from detector.track.model.passes import Pass
from detector.track.model.paths import States
from detector.track.model.surroundings import Alone, Calm, Surroundings

# The places among a pass's measurements of the CFOs, and of the times of arrival if it has any.
CFO_BLOCK, ARRIVAL_BLOCK = range(2)


class Measurement(Protocol):
    """One kind of measurement through a pass."""

    def block(self, candidate: Candidate) -> Block:
        """The measurements as this track explains them."""
        ...

    def paths_and_values(self, hypothesis: Hypothesis, vessel: States) -> tuple[np.ndarray, np.ndarray]:
        """A block's paths and what they should give but for an offset, from which places are sought."""
        ...


@dataclass(frozen=True, eq=False)
class PassModel:
    """The CFOs come first."""

    pass_: Pass
    measurements: tuple[Measurement, ...]

    def blocks(self, candidate: Candidate) -> list[Block]:
        """One for each measurement."""
        return [measurement.block(candidate) for measurement in self.measurements]


def model_of(pass_: Pass, surroundings: Surroundings | None = None) -> PassModel:
    """Everything that the pass has measured. The calm world has no use for times of arrival."""
    surroundings = surroundings or (Calm(pass_) if pass_.prior.calm else Alone(pass_))
    timed = not pass_.prior.calm and np.isfinite(pass_.rows.toa_us).any()
    return PassModel(pass_, (Cfos(pass_, surroundings), *[Arrivals(pass_, surroundings)] * bool(timed)))
