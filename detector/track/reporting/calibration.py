"""What a fleet's calibration found, and where it was skipped, in words."""

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.tables.times import format_time
from detector.track.calibration.camps import NOTABLE
from detector.track.calibration.fleet import LEAST_TRUSTED, Calibration
from detector.track.model.choices import JITTER, WANDER
from detector.track.model.ionosphere import STRUCTURE_TERMS, vertical_tecu
from detector.track.model.measurements import CFO, wrapped_us
from detector.track.model.orbit_error import AT_EPOCH
from detector.track.model.shared_terms import CONTENT, OFFSET, SLOT_TIMING, STEPS, STRUCTURE, SWING, Satellite
from detector.track.model.surroundings import Surroundings
from detector.track.reporting.reasons import compass_point, km

# An error is worth a word if it is this many sigmas, and at least this large.
_SIGMAS, _LEAST_M, _LEAST_HZ, _LEAST_HZ_PER_S, _LEAST_US = 4.0, 200.0, 3.0, 0.005, 200.0
_DRIFT_SPAN_S = 200.0
_ROUGH_HZ, _WANDERING_HZ = 2.0, 1.0
# An orbit is not to be believed if it is so many times worse than stated, and so far off.
_IMPLAUSIBLE, _IMPLAUSIBLE_M = 100.0, 20e3


def _sure(found: Surroundings, weights: np.ndarray, least: float) -> np.ndarray:
    """These sums of the coefficients, or 0 where they are not worth a word."""
    values, sigmas = weights @ found.mean, np.linalg.norm(weights @ found.root, axis=-1)
    return values * (abs(values) > np.maximum(_SIGMAS * sigmas, least))


def _of_orbit(found: Surroundings, satellite: Satellite) -> list[str]:
    name, sentences = satellite.name, []
    along_m, up_m, side_m = errors_m = _sure(
        found, AT_EPOCH @ found.terms.orbit_errors_m(satellite, np.eye(found.mean.size)), _LEAST_M
    )
    if along_m:
        clock, orbit = ("late", "ahead of") if along_m > 0 else ("early", "behind")
        sentences.append(
            f"{name}'s clock is {abs(along_m) / ORBITAL_SPEED_MPS:.2f} s {clock}, "
            f"or it flies {km(abs(along_m) / 1e3)} {orbit} its stated orbit."
        )
    for error_m, ways in ((up_m, ("below", "above")), (side_m, ("right of", "left of"))):
        sentences += [
            f"{name} flies {km(abs(error_m) / 1e3)} {ways[int(error_m > 0)]} its stated orbit."
        ] * bool(error_m)
    if abs(errors_m).max() > max(_IMPLAUSIBLE * satellite.along_m, _IMPLAUSIBLE_M):
        sentences.append(
            "That is implausible for an orbit as good as stated; check it, and that all times are UTC."
        )
    return sentences


def _of_receiver(found: Surroundings, satellite: Satellite) -> list[str]:
    name, terms, unit, sentences = satellite.name, found.terms, np.eye(found.mean.size), []
    ends_hz = np.vstack(
        satellite.oscillator_effects_hz(satellite.epoch_s + _DRIFT_SPAN_S * np.array([-0.5, 0.5]))
    )
    ends_hz[len(ends_hz) - len(satellite.steps_s) :] = 0
    if drift := _sure(
        found,
        np.diff(ends_hz).ravel() / _DRIFT_SPAN_S @ unit[terms.columns(name, OFFSET, STEPS)],
        _LEAST_HZ_PER_S,
    ):
        sentences.append(f"{name}'s oscillator moves every CFO by {drift:+.3f} Hz/s.")
    swings_hz = satellite.oscillator_effects_hz(
        satellite.epoch_s + satellite.span_s * np.linspace(-0.4, 0.4, 50)
    )[2]
    if (swing_hz := np.ptp(found.mean[terms.columns(name, SWING)] @ swings_hz)) > _LEAST_HZ:
        sentences.append(f"{name}'s oscillator swings by about {swing_hz:.0f} Hz.")
    for time_s, step_hz in zip(
        satellite.steps_s, _sure(found, unit[terms.columns(name, STEPS)], 0), strict=True
    ):
        sentences += [
            f"{name}'s oscillator steps by {step_hz:+.1f} Hz at {format_time(time_s)[11:19]}."
        ] * bool(step_hz)
    [offset_us] = wrapped_us(_sure(found, unit[terms.columns(name, SLOT_TIMING)], _LEAST_US))
    return sentences + [
        f"{name}'s times of arrival are {offset_us / 1e3:+.2f} ms off UTC, modulo a slot."
    ] * bool(offset_us)


def _of_camps(calibration: Calibration) -> list[str]:
    camps, count = calibration.camps, calibration.camps.rivals.sum()
    apart, way = km(np.hypot(*camps.rival_m) / 1e3), compass_point(np.degrees(np.arctan2(*camps.rival_m)))
    if camps.p_rival > NOTABLE:
        return [
            f"{count} vessels disagree with the {calibration.trusted} trusted ones by {apart}. Either group "
            f"may be displaced alike; the chance that it is the trusted one is {camps.p_rival:.0%}."
        ]
    return [
        *[f"{count} vessels are all {apart} {way} of their reports, as when GNSS is spoofed in an area."]
        * bool(count),
        *[f"The chance is {camps.p_nobody:.0%} that the orbit is right and every vessel is displaced alike."]
        * (camps.p_nobody > NOTABLE),
    ]


def _describe(calibration: Calibration) -> list[str]:
    """A heading, and then a sentence for each thing that was found."""
    when = format_time(calibration.time_s)[:16].replace("T", " ")
    counts = f"{calibration.trusted} of {calibration.witnesses} vessels around {when} UTC"
    if not calibration.surroundings:
        return [f"Not calibrated: only {counts} agree with any one orbit, so each is judged alone."]
    found = next(iter(calibration.surroundings.values()))
    sentences = [f"Calibrated on {counts}.", *_of_camps(calibration)]
    for satellite in found.terms.satellites:
        if calibration.support[satellite.name] < LEAST_TRUSTED:
            sentences.append(
                f"{satellite.name} heard too few trusted vessels to be sure of its orbit and clock."
            )
        else:
            own = _of_orbit(found, satellite) + _of_receiver(found, satellite)
            sentences += own or [f"{satellite.name}'s orbit, clock and oscillator need no correction."]
    content, structure = (found.mean[found.terms.columns("", name)] for name in (CONTENT, STRUCTURE))
    jitters, wanders = (calibration.transmitters[variable] for variable in (JITTER + CFO, WANDER))
    tecu = max(content[0] + vertical_tecu(structure[:STRUCTURE_TERMS]), 0)
    rough = jitters[jitters[:, 1] > _ROUGH_HZ, 0].sum()
    return [
        *sentences,
        f"The ionosphere holds about {tecu:.0f} TECU over the fleet.",
        f"Of the transmitters, {rough:.0%} jitter by over {_ROUGH_HZ:g} Hz, "
        f"and {wanders[wanders[:, 1] + wanders[:, 3] > _WANDERING_HZ, 0].sum():.0%} wander.",
    ]


def describe(calibrations: list[Calibration], uncalibrated: int) -> list[list[str]]:
    """For each arc, the doubtful first. `uncalibrated` counts the passes of arcs that are too small."""
    doubtful = sorted(calibrations, key=lambda each: bool(each.surroundings) and not _of_camps(each))
    passes = "1 pass has" if uncalibrated == 1 else f"{uncalibrated} passes have"
    skipped = f"Not calibrated: {passes} too few other vessels under the same satellites."
    return [*[[skipped]] * bool(uncalibrated), *map(_describe, doubtful)]
