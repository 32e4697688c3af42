"""What may be at fault other than the vessel: the table's time scale, a clock, or the fleet's calibration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.track.calibration.camps import NOTABLE, Camps
from detector.track.evidence.results import Result
from detector.track.evidence.search import HONEST_TRACK, find_mode
from detector.track.model.shared_terms import GROSS_CLOCK
from detector.track.model.surroundings import Surroundings
from detector.track.model.target import REPORTED
from detector.track.reporting.reasons import km
from detector.verdict import Fix

# How far GPS time has been ahead of UTC since 2017. That slip must fit this much better than a lie does.
_GPS_AHEAD_S, _LOG_RARITY = 18.0, 2.0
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
    def late(own: Surroundings) -> Surroundings:
        mean = own.mean.copy()
        for satellite in own.terms.satellites:
            mean[own.terms.columns(satellite.name, GROSS_CLOCK)] = late_s
        return replace(own, mean=mean)

    site = result.pool.reported_site_in(late)
    honest = find_mode(site, HONEST_TRACK, site.frame[REPORTED], result.best_lie)
    return honest.log_evidence - _LOG_RARITY > result.best_lie.log_evidence


def of_the_clock(p_spoof: float, result: Result, fix: Fix) -> Doubt:
    """For a suspect whose satellites no fleet has vouched for."""
    late_s = 1.1e3 * fix.offset_km / ORBITAL_SPEED_MPS
    if late_s > _GPS_AHEAD_S / 2 and any(_fits_if_late(result, sign * _GPS_AHEAD_S) for sign in (1, -1)):
        sentence = (
            f"But the reported track fits if the times and the orbit are {_GPS_AHEAD_S:g} s apart, as when "
            "one is in GPS time and the other in UTC; give both in UTC."
        )
        return Doubt(min(p_spoof, P_EXCUSED), [sentence])
    across_km = max(
        abs(_offset_m(fix) @ [north, -east]) / 1e3 for east, north in result.pool.flights().values()
    )
    if across_km > max(fix.major_km, 0.25 * fix.offset_km):
        return Doubt(p_spoof, [])
    sentence = (
        f"A clock that is {late_s:.2g} s wrong, or an orbit that is off by as much along its track, would "
        "explain it too; --orbit-error-km allows for that."
    )
    return Doubt(p_spoof, [sentence])


def of_the_fleet(p_spoof: float, camps: Camps, fix: Fix) -> Doubt:
    """If the calibration has believed the wrong vessels, its suspects are honest and the rest are not."""
    in_rival = p_spoof > 0.5 and camps.may_be_rival(_offset_m(fix), 1e3 * fix.radius_km)
    p_spoof += camps.p_wrong * (1 - p_spoof) - camps.p_rival * in_rival
    if camps.p_rival > NOTABLE:
        apart = km(np.hypot(*camps.rival_m) / 1e3)
        return Doubt(
            p_spoof, [f"Two groups of the fleet disagree by {apart}, and either may be the displaced one."]
        )
    sentence = "The fleet shows a wrong orbit or clock, but all its vessels may be displaced alike instead."
    return Doubt(p_spoof, [sentence] * (camps.p_nobody > NOTABLE))
