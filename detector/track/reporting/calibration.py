"""What a fleet's calibration found, and where it was skipped, in words."""

import re
from collections.abc import Iterator

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.tables.times import format_time
from detector.track.calibration.camps import NOTABLE
from detector.track.calibration.fleet import LEAST_TRUSTED, Calibration
from detector.track.model.choices import FIXED, JITTER, WANDER
from detector.track.model.ionosphere import STRUCTURE_TERMS, vertical_tecu
from detector.track.model.measurements import CFO, wrapped_us
from detector.track.model.orbit_error import AT_EPOCH
from detector.track.model.shared_terms import CONTENT, OFFSET, SLOT_TIMING, STEPS, STRUCTURE, SWING, Satellite
from detector.track.model.surroundings import Surroundings
from detector.track.reporting.reasons import compass_point, km

# An error is worth a word if it is this many sigmas, and at least this large.
_SIGMAS, _LEAST_M, _LEAST_HZ, _LEAST_HZ_PER_S, _LEAST_US = 4.0, 200.0, 1.5, 0.005, 200.0
# These only choose the report's words: the time over which it gives a drift, and what it calls unsteady.
_DRIFT_SPAN_S = 200.0
_ROUGH_HZ, _WANDERING_HZ = 2.0, 1.0
# An orbit is not to be believed if it is so many times worse than stated, and so far off.
_IMPLAUSIBLE, _IMPLAUSIBLE_M = 100.0, 20e3


def _sure(found: Surroundings, weights: np.ndarray, least: float) -> np.ndarray:
    """These sums of the coefficients, or 0 where they are not worth a word."""
    values, sigmas = (
        weights @ found.mean,
        np.linalg.norm(weights @ found.root[:, found.owner == FIXED], axis=-1),
    )
    return values * (abs(values) > np.maximum(_SIGMAS * sigmas, least))


def _of_orbit(found: Surroundings, satellite: Satellite) -> Iterator[str]:
    name, to_errors_m = (
        satellite.name,
        AT_EPOCH @ found.terms.orbit_errors_m(satellite, np.eye(found.mean.size)),
    )
    along_m, up_m, side_m = errors_m = _sure(found, to_errors_m, _LEAST_M)
    if along_m:
        clock, orbit = ("late", "ahead of") if along_m > 0 else ("early", "behind")
        yield (
            f"{name}'s clock is {abs(along_m) / ORBITAL_SPEED_MPS:.2f} s {clock}, "
            f"or it flies {km(abs(along_m) / 1e3)} {orbit} its stated orbit."
        )
    if up_m:
        yield f"{name} flies {km(abs(up_m) / 1e3)} {'above' if up_m > 0 else 'below'} its stated orbit."
    if side_m:
        yield f"{name} flies {km(abs(side_m) / 1e3)} {'left' if side_m > 0 else 'right'} of its stated orbit."
    if abs(errors_m).max() > max(_IMPLAUSIBLE * satellite.along_m, _IMPLAUSIBLE_M):
        yield "That is implausible for an orbit as good as stated; check it, and that no time is GPS time."


def _of_receiver(found: Surroundings, satellite: Satellite) -> Iterator[str]:
    name, terms, unit = satellite.name, found.terms, np.eye(found.mean.size)
    *smooth, _ = satellite.oscillator_effects_hz(satellite.epoch_s + _DRIFT_SPAN_S * np.array([-0.5, 0.5]))
    to_drift = (
        np.diff(np.vstack(smooth)).ravel() / _DRIFT_SPAN_S @ unit[terms.columns(name, OFFSET, "wander")]
    )
    if drift := _sure(found, to_drift, _LEAST_HZ_PER_S):
        yield f"{name}'s oscillator moves every CFO by {drift:+.3f} Hz/s."
    heard_s = satellite.epoch_s + satellite.span_s * np.linspace(-0.4, 0.4, 50)
    _, _, swings_hz, *_ = satellite.oscillator_effects_hz(heard_s)
    if (swing_hz := np.ptp(found.mean[terms.columns(name, SWING)] @ swings_hz) / 2) > _LEAST_HZ:
        yield f"{name}'s oscillator swings by about {swing_hz:.0f} Hz each way."
    steps_hz = _sure(found, unit[terms.columns(name, STEPS)], 0)
    for time_s, step_hz in sorted(zip(satellite.steps_s, steps_hz, strict=True)):
        if step_hz:
            yield f"{name}'s oscillator steps by {step_hz:+.1f} Hz at {format_time(time_s)[11:19]}."
    if offset_us := wrapped_us(_sure(found, unit[terms.columns(name, SLOT_TIMING)], _LEAST_US))[0]:
        yield f"{name}'s times of arrival are {offset_us / 1e3:+.2f} ms off UTC, modulo a slot."


def _of_camps(calibration: Calibration) -> Iterator[str]:
    camps, count = calibration.camps, calibration.camps.rivals.sum()
    apart, way = km(np.hypot(*camps.rival_m) / 1e3), compass_point(np.degrees(np.arctan2(*camps.rival_m)))
    if camps.p_rival > NOTABLE:
        yield (
            f"{count} vessels disagree with the {calibration.trusted} trusted ones by {apart}. Either group "
            f"may be displaced alike; the chance that it is the trusted one is {camps.p_rival:.0%}."
        )
    elif count:
        yield f"{count} vessels are all {apart} {way} of their reports, as when GNSS is spoofed in an area."
    if camps.p_nobody > NOTABLE:
        yield f"The chance is {camps.p_nobody:.0%} that the orbit is right and all are displaced alike."


def _describe(calibration: Calibration) -> Iterator[str]:
    """A heading, and then a sentence for each thing that was found."""
    when = format_time(calibration.time_s)[:16].replace("T", " ")
    counts = f"{calibration.trusted} of {calibration.references} vessels around {when} UTC"
    if not (found := next(iter(calibration.surroundings.values()), None)):
        yield f"Not calibrated: only {counts} agree with any one orbit, so each is judged alone."
        return
    yield f"Calibrated on {counts}."
    yield from _of_camps(calibration)
    for satellite in found.terms.satellites:
        if calibration.support[satellite.name] < LEAST_TRUSTED:
            yield f"{satellite.name} heard too few trusted vessels to be sure of its orbit and clock."
        else:
            own = [*_of_orbit(found, satellite), *_of_receiver(found, satellite)]
            yield from own or [f"{satellite.name}'s orbit, clock and oscillator need no correction."]
    content, structure = (found.mean[found.terms.columns("", name)] for name in (CONTENT, STRUCTURE))
    tecu = max(content[0] + vertical_tecu(structure[:STRUCTURE_TERMS]), 0)
    yield f"The ionosphere holds about {tecu:.0f} TECU over the fleet."
    jitters, wanders = (calibration.transmitters[variable] for variable in (JITTER + CFO, WANDER))
    rough = jitters[jitters[:, 1] > _ROUGH_HZ, 0].sum()
    wandering = wanders[wanders[:, 1] + wanders[:, 3] > _WANDERING_HZ, 0].sum()
    yield f"Of the transmitters, {rough:.0%} jitter by over {_ROUGH_HZ:g} Hz, and {wandering:.0%} wander."


def describe(calibrations: list[Calibration], uncalibrated: int) -> list[list[str]]:
    """For each arc, the doubtful first. `uncalibrated` counts the passes of arcs that are too small."""
    arcs = [list(_describe(each)) for each in calibrations]
    arcs.sort(key=lambda sentences: not re.search("Not calibrated|implausible|alike|spoofed", str(sentences)))
    if not uncalibrated:
        return arcs
    passes = "1 pass has" if uncalibrated == 1 else f"{uncalibrated} passes have"
    return [[f"Not calibrated: {passes} too few other vessels under the same satellites."], *arcs]
