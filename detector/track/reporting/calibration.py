"""What a visit's calibration found, in words."""

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.tables.times import format_time
from detector.track.calibration.shared_terms import OfSatellite
from detector.track.calibration.visits import Visit
from detector.track.calibration.witness import JITTERS_HZ
from detector.track.model.arrivals import wrapped_us
from detector.track.reporting.reasons import km

# An error is worth a word if it is this many sigmas, and at least this large.
_SIGMAS, _LEAST_M, _LEAST_HZ_PER_S, _LEAST_US = 4.0, 200.0, 0.005, 200.0
_DRIFT_SPAN_S = 200.0
_ROUGH_HZ = 2.0


def _of_satellite(visit: Visit, number: int, place: OfSatellite) -> list[str]:
    terms, (mean, root) = visit.fit.terms, visit.fit.posterior
    name, found = str(terms.satellites[number]), []
    error, sigma = (terms.orbit_errors(each) for each in (mean, np.linalg.norm(root, axis=0)))
    along_m, up_m, side_m = (
        value[number] * (abs(value[number]) > max(_SIGMAS * its_sigma[number], _LEAST_M))
        for value, its_sigma in zip(error[:3], sigma[:3], strict=True)
    )
    if along_m:
        clock, orbit = ("late", "ahead of") if along_m > 0 else ("early", "behind")
        found.append(
            f"{name}'s clock is {abs(along_m) / ORBITAL_SPEED_MPS:.2f} s {clock}, "
            f"or it flies {km(abs(along_m) / 1e3)} {orbit} its stated orbit."
        )
    if up_m:
        found.append(
            f"{name} flies {km(abs(up_m) / 1e3)} {'above' if up_m > 0 else 'below'} its stated orbit."
        )
    if side_m:
        found.append(
            f"{name} flies {km(abs(side_m) / 1e3)} {'left' if side_m > 0 else 'right'} of its stated orbit."
        )
    ends_hz = terms.oscillator_effects_hz(terms.epoch_s + _DRIFT_SPAN_S * np.array([-0.5, 0.5]))
    per_coefficient = np.diff(ends_hz).ravel() / _DRIFT_SPAN_S
    drift, unsure = mean[place.oscillator] @ per_coefficient, root[:, place.oscillator] @ per_coefficient
    if abs(drift) > max(_SIGMAS * np.linalg.norm(unsure), _LEAST_HZ_PER_S):
        found.append(f"{name}'s oscillator moves every CFO by {drift:+.3f} Hz/s.")
    offset_us = float(wrapped_us(np.array(visit.timings[name].offset_us))) if name in visit.timings else 0
    if abs(offset_us) > _LEAST_US:
        found.append(f"{name}'s times of arrival are {offset_us / 1e3:+.2f} ms off UTC, modulo a slot.")
    return found or [f"{name}'s orbit, clock and oscillator need no correction."]


def describe_visit(visit: Visit) -> list[str]:
    """A heading, and then a sentence for each thing that was found."""
    terms, kinds = visit.fit.terms, visit.fit.kinds / visit.fit.kinds.sum()
    sentences = [
        f"Calibrated on {len(visit.trusted)} of {len(visit.testimonies)} vessels around "
        f"{format_time(terms.epoch_s)[:16].replace('T', ' ')} UTC."
    ]
    for number, place in enumerate(terms.places):
        sentences += _of_satellite(visit, number, place)
    tecu = terms.vertical_tecu(visit.fit.posterior.mean)
    return [
        *sentences,
        f"The ionosphere holds about {tecu:.0f} TECU over the fleet.",
        f"Of the transmitters, {kinds[JITTERS_HZ > _ROUGH_HZ].sum():.0%} jitter by over {_ROUGH_HZ:g} Hz, "
        f"and {kinds[:, 1:].sum():.0%} wander.",
    ]
