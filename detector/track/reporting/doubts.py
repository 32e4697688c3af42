"""What may be at fault other than the vessel: the table's time scale, a clock, or the fleet's calibration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.track.calibration.camps import NOTABLE, Camps
from detector.track.evidence.results import Result
from detector.track.evidence.search import HONEST_TRACK, find_mode
from detector.track.model.paths import UP
from detector.track.model.pooling import Pool
from detector.track.model.shared_terms import GROSS_CLOCK
from detector.track.model.target import REPORTED
from detector.track.reporting.reasons import km
from detector.verdict import Fix

# How far each has been ahead of UTC since 2017.
_TIME_SCALES_S = {"GPS time": 18.0, "TAI": 37.0}
# A cause that explains the Doppler as well as a lie does is as likely as the lie.
P_EXCUSED = 0.5


class Doubt(NamedTuple):
    """The probability of spoofing once it is allowed for, and what to say of it."""

    p_spoof: float
    sentences: list[str]


def _offset_m(fix: Fix) -> np.ndarray:
    return (
        1e3
        * fix.offset_km
        * np.array([np.sin(np.radians(fix.bearing_deg)), np.cos(np.radians(fix.bearing_deg))])
    )


def _fits_if_late(result: Result, late_s: float) -> bool:
    passes = []
    for each in result.pool.passes:
        terms, mean = each.surroundings.terms, each.surroundings.mean.copy()
        for satellite in terms.satellites:
            mean[terms.columns(satellite.name, GROSS_CLOCK)] = late_s
        passes.append(each._replace(surroundings=replace(each.surroundings, mean=mean)))
    [site] = Pool(passes).sites_at((reported_m := result.pool.site.frame[REPORTED])[None])
    honest = find_mode(site, HONEST_TRACK, reported_m, result.best_lie)
    return honest.log_evidence > result.best_lie.log_evidence


def of_the_clock(p_spoof: float, result: Result, fix: Fix) -> Doubt:
    """For a suspect whose satellites no fleet has vouched for."""
    rows, offset_m = result.pool.rows, _offset_m(fix)
    late_s = 1.1e3 * fix.offset_km / ORBITAL_SPEED_MPS
    for name, ahead_s in _TIME_SCALES_S.items():
        if late_s > ahead_s / 2 and any(_fits_if_late(result, sign * ahead_s) for sign in (1, -1)):
            sentence = (
                f"But the reported track fits if the times and the orbit are {ahead_s:g} s apart, as when "
                f"one is in {name} and the other in UTC; give both in UTC."
            )
            return Doubt(min(p_spoof, P_EXCUSED), [sentence])
    for name in np.unique(rows.satellite):
        east, north = result.pool.site.frame[:UP] @ rows.sat_velocity_mps[rows.satellite == name].mean(axis=0)
        if abs(offset_m @ [north, -east]) / np.hypot(east, north) > 1e3 * max(
            fix.major_km, 0.25 * fix.offset_km
        ):
            return Doubt(p_spoof, [])
    sentence = (
        f"A clock that is {late_s:.2g} s wrong, or an orbit that is off by as much along its track, would "
        "explain it too; --orbit-error-km allows for that."
    )
    return Doubt(p_spoof, [sentence])


def of_the_fleet(p_spoof: float, camps: Camps, fix: Fix) -> Doubt:
    """If the calibration has believed the wrong vessels, its suspects are honest and the rest are not."""
    in_rival = p_spoof > 0.5 and camps.may_be_rival(_offset_m(fix), 1e3 * fix.radius_km)
    p_spoof += (camps.p_rival + camps.p_nobody) * (1 - p_spoof) - camps.p_rival * in_rival
    if camps.p_rival > NOTABLE:
        apart = km(np.hypot(*camps.rival_m) / 1e3)
        return Doubt(
            p_spoof, [f"Two groups of the fleet disagree by {apart}, and either may be the displaced one."]
        )
    sentence = "The fleet shows a wrong orbit or clock, but all its vessels may be displaced alike instead."
    return Doubt(p_spoof, [sentence] * (camps.p_nobody > NOTABLE))
