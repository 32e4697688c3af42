"""A pass as a list of measurements, each of which gives a block for any candidate track."""

from dataclasses import dataclass
from typing import Protocol

from detector.track.model.blocks import Block
from detector.track.model.cfo import Cfos
from detector.track.model.hypotheses import Candidate
from detector.track.model.orbit_error import OrbitBasis
from detector.track.model.passes import Pass

# The place of the CFOs among a pass's blocks.
CFO_BLOCK = 0


class Measurement(Protocol):
    """One kind of measurement through a pass."""

    def block(self, candidate: Candidate) -> Block:
        """The measurements as this track explains them."""
        ...


@dataclass(frozen=True, eq=False)
class PassModel:
    """The CFOs alone guide the search for places; all measurements weigh them."""

    pass_: Pass
    cfos: Cfos
    others: tuple[Measurement, ...] = ()

    def blocks(self, candidate: Candidate) -> list[Block]:
        """One for each measurement."""
        return [measurement.block(candidate) for measurement in (self.cfos, *self.others)]


def model_of(pass_: Pass) -> PassModel:
    """Everything that the pass has measured."""
    return PassModel(pass_, Cfos(pass_, OrbitBasis(pass_, pass_.anchor_s)))
