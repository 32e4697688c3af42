"""A verdict's reason, in words."""

from typing import NamedTuple

import numpy as np

from detector.screening import describe_left_out
from detector.track.evidence.grid import low_elevation_deg
from detector.track.evidence.results import Result, faults, gross_outliers, residual_rms_hz
from detector.track.evidence.search import Mode
from detector.track.model.choices import JUMP, RESTART
from detector.track.model.measurements import CFO
from detector.track.model.passes import FEW_MESSAGES
from detector.track.model.paths import length
from detector.track.model.shared_terms import GROSS_CLOCK, GROSS_ORBIT
from detector.track.model.target import OWN_TRACK, REPORTED
from detector.verdict import Fix

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Unused(NamedTuple):
    """What a verdict does not rest on."""

    rows: dict[str, int]  # by cause
    passes: list[str]  # the cause of each


def km(distance_km: float) -> str:
    """To the precision that such a distance deserves."""
    return f"{distance_km:.{2 if distance_km < 1 else 1 if distance_km < 100 else 0}f} km"


def compass_point(bearing_deg: float) -> str:
    """The nearest of eight."""
    return _POINTS[round(bearing_deg / 45) % 8]


def _offset(fix: Fix) -> str:
    return f"{km(fix.offset_km)} {compass_point(fix.bearing_deg)} of the reported position"


def _faults(mode: Mode) -> list[str]:
    gross, kinds = gross_outliers(mode), faults(mode)["kind"]
    jumps = np.count_nonzero((kinds == JUMP) | (kinds == RESTART))
    return [
        *[f"Gross outliers: {gross.sum()} of {gross.size} CFOs."] * bool(gross.any()),
        *[f"The carrier jumps {'once' if jumps == 1 else f'{jumps} times'}."] * bool(jumps),
    ]


def _wandering(result: Result, fix: Fix) -> str:
    """A lie that starts mid-pass can be small at the time of the fix, and large at another."""
    passes, number, *_ = result.pool.passes[0]
    own = passes.spans[number]
    anchor = passes.track.anchor[number]
    position_m, velocity_mps = passes.track.states
    straight_m = position_m[anchor] + np.outer(passes.rows.time_s[own] - fix.time_s, velocity_mps[anchor])
    farthest_km = length(position_m[own] - straight_m).max() / 1e3
    return f": other reports lie up to {km(farthest_km)} off that course" * bool(
        farthest_km > 2 * fix.offset_km
    )


def _gross_errors(result: Result) -> list[str]:
    """When the reported track fits only with an orbit that is far worse than stated."""
    honest = result.posterior.honest
    chosen = [
        each.name
        for each, wide in zip(honest.site.population.mixtures, honest.peak.choices, strict=False)
        if wide
    ]
    names = {
        name.removesuffix(f" {kind}"): 0
        for name in chosen
        for kind in (GROSS_ORBIT, GROSS_CLOCK)
        if name.endswith(kind)
    }
    return [
        f"That takes the orbit or the clock of {' and '.join(names)} to be far worse than stated; "
        "a lie along the satellite's track would look the same."
    ] * bool(names)


def explain(verdict: str, result: Result, fix: Fix, mirror: Fix | None, smallest_lie_km: float) -> list[str]:
    """The sentences that say what the pass showed."""
    rows, reported, lie = result.pool.site.rows, result.reported, result.best_lie
    reported_hz, satellite = residual_rms_hz(reported), rows["satellite"][rows["block"] == CFO]
    if verdict == "genuine":
        alone = np.count_nonzero(satellite == 1) < FEW_MESSAGES
        unless = ", unless it was the mirror point or came with a steered carrier" if alone else ""
        return [
            f"The Doppler fits the reported track to {reported_hz:.2f} Hz rms.",
            f"A lie of {km(smallest_lie_km)} in any direction would have shown{unless}.",
            *_gross_errors(result),
            *_faults(reported),
        ]
    if verdict == "insufficient":
        return ["The pass is too short or too noisy to reveal even a lie of hundreds of kilometres."]

    verb = "puts the vessel" if verdict == "spoofed" else "suggests, but does not prove, that the vessel is"
    sentences = [
        f"The Doppler {verb} {_offset(fix)}: it fits there to {residual_rms_hz(lie):.2f} Hz rms, "
        f"and the reported track to {reported_hz:.2f} Hz."
    ]
    if result.posterior.log_bayes_factor <= 0:
        sentences = [f"The Doppler fits the reported track to {reported_hz:.2f} Hz rms."]
    elif lie.hypothesis.kind == OWN_TRACK and result.posterior.first_lie_share > 0.9:
        sentences.append(f"The vessel does not move as it reports{_wandering(result, fix)}.")
    elif (fooled := lie.hypothesis.fooled) is not None:
        name = result.pool.rows.satellite[np.argmax(satellite == fooled)]
        sentences.append(f"Its carrier seems to be steered to fool {name}.")
    if (elevation_deg := low_elevation_deg(reported.target, reported.site.frame[REPORTED])) < -1:
        sentences.append(
            f"From the reported position the satellite was {-elevation_deg:.0f}° below the horizon."
        )
    if mirror is not None:
        sentences.append(
            f"A second solution, {_offset(mirror)}, keeps a chance of {100 * mirror.probability:.0f} %."
        )
    return sentences + _faults(lie)


def caveats(unused: Unused, converged: bool) -> list[str]:
    """The sentences that say what was not used, and what should not be trusted."""
    sentences = describe_left_out(unused.rows)
    sentences += [f"A pass was left out: {cause}." for cause in dict.fromkeys(unused.passes)]
    if not converged:
        sentences.append("The sampler has not converged, so the probability and the ellipse are rough.")
    return sentences
