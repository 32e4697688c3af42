"""Passes with too few messages to stand alone, joined into one.

The transmitter's offset and its timing bias carry over from pass to pass, but for slow changes. All else is
each pass's own. A lie is the same throughout.
"""

from dataclasses import dataclass

import numpy as np

from detector.geodesy import to_earth_fixed, to_lat_lon
from detector.observations import Observations
from detector.track.model.arrivals import TIMING_BIAS_US
from detector.track.model.blocks import Block, Term, mixture, stacked_paths
from detector.track.model.cfo import OSCILLATOR_OFFSET_PPM
from detector.track.model.hypotheses import OWN_TRACK, Candidate, Hypothesis
from detector.track.model.pass_model import PassModel
from detector.track.model.passes import LEAST_MESSAGES, Pass
from detector.track.model.paths import States

# A pool is cut at these limits. The work grows with the cube of its passes, and pools multiply their odds.
_MOST_PASSES, _LONGEST_S = 5, 86_400.0
# How each lasting term changes from pass to pass, in its own unit. That of the oscillator takes in the
# offset of a receiver that nothing has calibrated.
_CHANGES = {
    OSCILLATOR_OFFSET_PPM: mixture("oscillator's change", ((0.35, 0.05), (0.6, 0.5), (0.05, 5.0))),
    TIMING_BIAS_US: mixture("timing bias's change", ((0.9, 5.0), (0.07, 200.0), (0.03, 10_000.0))),
}


def _in_pass(candidate: Candidate, pass_: Pass) -> Candidate:
    """The same hypothesis, at the time of one of the pool's passes."""
    pool, earth = candidate.pass_, pass_.rows.earth
    sailed_m = (pass_.reported_m - pool.reported_m) @ pool.reported_axes.T @ candidate.axes
    point_m = candidate.place_m + sailed_m * (candidate.hypothesis.kind != OWN_TRACK)
    return Candidate(pass_, candidate.hypothesis, to_earth_fixed(*to_lat_lon(point_m, earth), earth))


def _joined(blocks: list[Block]) -> Block:
    count, first = sum(block.measured.size for block in blocks), 0
    lasting: dict[str, Term] = {}
    terms = []
    for number, block in enumerate(blocks):
        for name, prior, effect in block.terms:
            whole = np.zeros((len(effect), count))
            whole[:, first : first + block.measured.size] = effect
            if name in _CHANGES:
                lasting[name] = Term(name, prior, whole + (lasting[name].effect if name in lasting else 0))
            terms.append(Term(f"{name} in pass {number}", _CHANGES.get(name, prior), whole))
        first += block.measured.size
    return Block(
        measured=np.concatenate([block.measured for block in blocks]),
        paths=stacked_paths(blocks),
        variance=np.concatenate([block.variance for block in blocks]),
        same_burst=np.concatenate([block.same_burst for block in blocks]),
        terms=[*lasting.values(), *terms],
        noise=blocks[0].noise,
    )


@dataclass(frozen=True, eq=False)
class _Pooled:
    """One kind of measurement through all the passes."""

    models: list[PassModel]
    kind: int

    def block(self, candidate: Candidate) -> Block:
        return _joined([m.measurements[self.kind].block(_in_pass(candidate, m.pass_)) for m in self.models])

    def paths_and_values(self, hypothesis: Hypothesis, vessel: States) -> tuple[np.ndarray, np.ndarray]:
        each = [model.measurements[self.kind].paths_and_values(hypothesis, vessel) for model in self.models]
        paths, values = (np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True))
        return paths, values


def _pool(models: list[PassModel]) -> PassModel:
    if len(models) == 1:
        return models[0]
    rows, prior = Observations.concatenate([model.pass_.rows for model in models]), models[0].pass_.prior
    kinds = range(len(models[0].measurements))
    return PassModel(Pass(rows, prior, pooled=len(models)), tuple(_Pooled(models, kind) for kind in kinds))


def pooled(models: list[PassModel]) -> list[PassModel]:
    """One transmitter's passes, given in order of time, with the sparse ones joined."""
    pools: list[list[PassModel]] = []
    for model in (model for model in models if model.pass_.messages < LEAST_MESSAGES):
        alike = (pool for pool in reversed(pools) if len(pool[0].measurements) == len(model.measurements))
        last = next(alike, None)
        if last and len(last) < _MOST_PASSES and model.pass_.anchor_s - last[0].pass_.anchor_s < _LONGEST_S:
            last.append(model)
        else:
            pools.append([model])
    return [model for model in models if model.pass_.messages >= LEAST_MESSAGES] + list(map(_pool, pools))
