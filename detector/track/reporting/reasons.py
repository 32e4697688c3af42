"""A verdict's reason, in words."""

from typing import NamedTuple

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.screening import describe_left_out
from detector.track.inference.mode import Mode
from detector.track.inference.pass_result import PassResult, cfo_residuals_hz
from detector.track.model.hypotheses import OWN_TRACK
from detector.track.model.orbit_error import GROSS_ERROR
from detector.track.model.pass_model import CFO_BLOCK
from detector.track.model.passes import LEAST_MESSAGES, Pass
from detector.track.model.paths import UP
from detector.verdict import Fix

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Unused(NamedTuple):
    """What a verdict does not rest on."""

    rows: dict[str, int]  # by cause
    passes: list[str]  # the cause of each


def km(distance_km: float) -> str:
    """To the precision that such a distance deserves."""
    return f"{distance_km:.{2 if distance_km < 1 else 1 if distance_km < 100 else 0}f} km"


def _offset(fix: Fix) -> str:
    return f"{km(fix.offset_km)} {_POINTS[round(fix.bearing_deg / 45) % 8]} of the reported position"


def _gross_outliers(mode: Mode) -> np.ndarray:
    """[row]: whether the CFO's class of noise is beyond the usual one and the next."""
    return mode.proposal.hyper.classes[mode.rows_of(CFO_BLOCK)] > 1


def residual_rms_hz(mode: Mode) -> float:
    """Of the CFOs that are not gross outliers."""
    usual = ~_gross_outliers(mode)
    return float(np.sqrt(np.mean(cfo_residuals_hz(mode)[usual | ~usual.any()] ** 2)))


def _outliers(mode: Mode) -> list[str]:
    gross = _gross_outliers(mode)
    return [f"Gross outliers: {gross.sum()} of {gross.size} CFOs."] if gross.any() else []


def _wandering(pass_: Pass, fix: Fix) -> str:
    """A lie that starts mid-pass can be small at the time of the fix, and large at another."""
    track = pass_.track
    straight_m = pass_.reported_m + np.outer(pass_.elapsed_s, track.velocity_mps[track.anchor])
    farthest_km = np.linalg.norm(track.position_m - straight_m, axis=1).max() / 1e3
    return (
        f": other reports lie up to {km(farthest_km)} off that course"
        if farthest_km > 2 * fix.offset_km
        else ""
    )


def _gross_errors(result: PassResult) -> list[str]:
    """When the reported track fits only with an orbit that is far worse than stated."""
    honest = result.posterior.modes.honest
    names = [name for name in result.pass_.satellite_names if honest.is_unusual(f"{name} {GROSS_ERROR}")]
    return [
        f"That takes the orbit or the clock of {' and '.join(names)} to be far worse than stated; "
        "a lie along the satellite's track would look the same."
    ] * bool(names)


def _wrong_clock(result: PassResult, fix: Fix) -> list[str]:
    """When the lie is along every satellite's track, and no fleet has vouched for their clocks."""
    pass_, lie = result.pass_, result.posterior.best_lie
    if not any(name.endswith(GROSS_ERROR) for name in lie.coefficient_names) and not pass_.prior.calm:
        return []
    way = np.array([np.sin(np.radians(fix.bearing_deg)), np.cos(np.radians(fix.bearing_deg))])
    for k in range(pass_.satellite_names.size):
        flight = pass_.reported_axes[:UP] @ pass_.rows.sat_velocity_mps[pass_.satellite == k].mean(axis=0)
        along = way @ flight / np.linalg.norm(flight)
        if fix.offset_km * np.sqrt(max(1 - along**2, 0)) > max(fix.major_km, 0.25 * fix.offset_km):
            return []
    return [
        f"A clock that is {1.1e3 * fix.offset_km / ORBITAL_SPEED_MPS:.2g} s wrong, or an orbit that is off "
        "by as much along its track, would explain it too; --orbit-error-km allows for that."
    ]


def explain(
    verdict: str, result: PassResult, fix: Fix, mirror: Fix | None, smallest_lie_km: float
) -> list[str]:
    """The sentences that say what the pass showed."""
    pass_, posterior = result.pass_, result.posterior
    reported_hz, lie = residual_rms_hz(result.reported), posterior.best_lie
    if verdict == "genuine":
        alone = np.sort([0, *np.bincount(pass_.satellite)])[-2] < LEAST_MESSAGES
        unless = ", unless it was the mirror point or came with a steered carrier" if alone else ""
        return [
            f"The Doppler fits the reported track to {reported_hz:.2f} Hz rms.",
            f"A lie of {km(smallest_lie_km)} in any direction would have shown{unless}.",
            *_gross_errors(result),
            *_outliers(result.reported),
        ]
    if verdict == "insufficient":
        return ["The pass is too short or too noisy to reveal even a lie of hundreds of kilometres."]

    verb = "puts the vessel" if verdict == "spoofed" else "suggests, but does not prove, that the vessel is"
    sentences = [
        f"The Doppler {verb} {_offset(fix)}: it fits there to {residual_rms_hz(lie):.2f} Hz rms, "
        f"and the reported track to {reported_hz:.2f} Hz."
    ]
    if lie.hypothesis.kind == OWN_TRACK and posterior.draws_of_lies.max() > 0.9 * posterior.lying.sum():
        sentences.append(f"The vessel does not move as it reports{_wandering(pass_, fix)}.")
    if (fooled := lie.hypothesis.fooled) is not None:
        sentences.append(f"Its carrier seems to be steered to fool {pass_.satellite_names[fooled]}.")
    if (elevation_deg := pass_.low_elevation_deg(pass_.reported_m)) < -1:
        sentences.append(
            f"From the reported position the satellite was {-elevation_deg:.0f}° below the horizon."
        )
    if mirror is not None:
        sentences.append(
            f"A second solution, {_offset(mirror)}, keeps a chance of {100 * mirror.probability:.0f} %."
        )
    return sentences + _wrong_clock(result, fix) + _outliers(lie)


def caveats(unused: Unused, converged: bool) -> list[str]:
    """The sentences that say what was not used, and what should not be trusted."""
    sentences = describe_left_out(unused.rows)
    sentences += [f"A pass was left out: {cause}." for cause in dict.fromkeys(unused.passes)]
    if not converged:
        sentences.append("The sampler has not converged, so the probability and the ellipse are rough.")
    return sentences
