"""A verdict's reason, in words."""

import numpy as np

from detector.screening import describe_left_out
from detector.track.explanations import OWN_TRACK, STEERED, Explainer
from detector.track.finding import Finding, gross_outliers, residual_rms_hz
from detector.track.modes import Peak
from detector.track.passes import LEAST_MESSAGES
from detector.verdict import Fix

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def km(distance_km: float) -> str:
    """To the precision that such a distance deserves."""
    return f"{distance_km:.{2 if distance_km < 1 else 1 if distance_km < 100 else 0}f} km"


def _offset(fix: Fix) -> str:
    return f"{km(fix.offset_km)} {_POINTS[round(fix.bearing_deg / 45) % 8]} of the reported position"


def _outliers(peak: Peak) -> list[str]:
    gross = gross_outliers(peak)
    return [f"Gross outliers: {gross.sum()} of {gross.size} CFOs."] if gross.any() else []


def _wandering(explainer: Explainer, fix: Fix) -> str:
    """A lie that starts mid-pass can be small at the time of the fix, and large at another."""
    track = explainer.heard.track
    straight_m = explainer.reported_m + np.outer(explainer.heard.elapsed_s, track.velocity_mps[track.anchor])
    farthest_km = np.linalg.norm(track.position_m - straight_m, axis=1).max() / 1e3
    return (
        f": other reports lie up to {km(farthest_km)} off that course"
        if farthest_km > 2 * fix.offset_km
        else ""
    )


def explain(
    verdict: str, finding: Finding, fix: Fix, mirror: Fix | None, smallest_lie_km: float
) -> list[str]:
    """The sentences that say what the pass showed."""
    explainer, posterior = finding.explainer, finding.posterior
    reported_hz, lie = residual_rms_hz(finding.reported), posterior.best_lie
    if verdict == "genuine":
        alone = np.sort([0, *np.bincount(explainer.heard.satellite)])[-2] < LEAST_MESSAGES
        unless = ", unless it was the mirror point or came with a steered carrier" if alone else ""
        return [
            f"The Doppler fits the reported track to {reported_hz:.2f} Hz rms.",
            f"A lie of {km(smallest_lie_km)} in any direction would have shown{unless}.",
            *_outliers(finding.reported),
        ]
    if verdict == "insufficient":
        return ["The pass is too short or too noisy to reveal even a lie of hundreds of kilometres."]

    verb = "puts the vessel" if verdict == "spoofed" else "suggests, but does not prove, that the vessel is"
    sentences = [
        f"The Doppler {verb} {_offset(fix)}: it fits there to {residual_rms_hz(lie):.2f} Hz rms, "
        f"and the reported track to {reported_hz:.2f} Hz."
    ]
    if (
        lie.kind.name == OWN_TRACK
        and np.mean(posterior.peak[posterior.peak > 0] == posterior.peaks.index(lie)) > 0.9
    ):
        sentences.append(f"The vessel does not move as it reports{_wandering(explainer, fix)}.")
    if lie.kind.name == STEERED:
        sentences.append(f"Its carrier seems to be steered to fool {explainer.heard.names[lie.kind.fooled]}.")
    if (elevation_deg := explainer.low_elevation_deg(explainer.reported_m)) < -1:
        sentences.append(
            f"From the reported position the satellite was {-elevation_deg:.0f}° below the horizon."
        )
    if mirror is not None:
        sentences.append(
            f"A second solution, {_offset(mirror)}, keeps a chance of {100 * mirror.probability:.0f} %."
        )
    return sentences + _outliers(lie)


def caveats(left_out: dict[str, int], unusable: list[str], converged: bool) -> list[str]:
    """The sentences that say what was not used, and what should not be trusted."""
    sentences = describe_left_out(left_out)
    sentences += [f"A pass was left out: {cause}." for cause in dict.fromkeys(unusable)]
    if not converged:
        sentences.append("The sampler has not converged, so the probability and the ellipse are rough.")
    return sentences
