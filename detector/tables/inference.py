"""From what a file gives to observations: what it lacks is inferred, and its rounding is counted as noise."""

import warnings

import numpy as np

from detector.observations import Observations
from detector.tables.feeds import Feed, Tell, assume_carriers
from detector.tables.rounding import implied_cfo_step_hz, implied_position_sigma_m, implied_time_step_s

_LEAST_PEAK_CFO_PPM = 0.05  # a five-hundredth of the Doppler shift of a low orbit
_NOTABLE_CFO_STEP_HZ = 1.5  # whole hertz are usual, and add no more noise than a good transmitter has


def observations_from(
    feed: Feed, source: str, satellite: str | None, carrier_hz: float | None, tell: Tell
) -> Observations:
    """`satellite` and `carrier_hz` are what the user gave for rows that lack them."""
    if carrier_hz is not None:
        feed.values["carrier_hz"][np.isnan(feed.values["carrier_hz"])] = carrier_hz
    elif feed.msg_type is not None:
        assume_carriers(feed.values, feed.msg_type, source, tell)
    observations = Observations(**feed.values, earth=feed.earth)
    if not (satellite or any(observations.satellite)) and np.isfinite(observations.sat_position_m).any():
        raise ValueError(
            f"{source} has satellite states but no satellite; add the column satellite, or give "
            "--satellite NAME if they are all of one"
        )
    _check_doppler_is_there(observations, source)
    observations = _with_cfo_rounding(observations, source)
    return _with_rounding(observations, source, feed.states_precision)


def _check_doppler_is_there(observations: Observations, source: str) -> None:
    """Over minutes, a low orbit moves the frequency by kilohertz, wherever the vessel is."""
    rows = observations[np.isfinite(observations.time_s + observations.cfo_hz + observations.carrier_hz)]
    if len(rows) < 10 or np.ptp(rows.time_s) < 60:
        return
    if not rows.cfo_hz.any():
        raise ValueError(f"{source} has no Doppler: every frequency shift in it is 0; give the measured ones")
    if np.max(np.abs(rows.cfo_hz) / rows.carrier_hz) < 1e-6 * _LEAST_PEAK_CFO_PPM:
        raise ValueError(
            f"{source}, column cfo_hz never exceeds {np.abs(rows.cfo_hz).max():.3g}, too little for a "
            "satellite pass; give hertz, not kilohertz, and leave the Doppler shift in"
        )


def _with_cfo_rounding(observations: Observations, source: str) -> Observations:
    """Add the error of the CFOs' grid to each sigma that is too small to hold it, and thus only once."""
    step_hz, sigma_hz = implied_cfo_step_hz(observations), np.nan_to_num(observations.cfo_sigma_hz)
    noise_hz = step_hz / np.sqrt(12)
    lacking = 1.001 * sigma_hz < noise_hz  # the step is an estimate, which may differ between two readings
    # A row without a sigma keeps none if its vessel states some, for the detector then takes their largest.
    stated = np.isfinite(observations.cfo_sigma_hz)
    lacking &= stated | ~np.isin(observations.mmsi, observations.mmsi[stated])
    if (coarsest_hz := step_hz[lacking].max(initial=0.0)) > _NOTABLE_CFO_STEP_HZ:
        warnings.warn(
            f"{source}: CFOs are rounded to steps of up to {coarsest_hz:.4g} Hz, which counts as "
            f"{coarsest_hz / np.sqrt(12):.2g} Hz of noise and can hide small lies; keep their fractions, "
            "or give a cfo_sigma_hz that includes the rounding",
            stacklevel=3,
        )
    return observations.with_columns(
        cfo_sigma_hz=np.where(lacking, np.hypot(sigma_hz, noise_hz), observations.cfo_sigma_hz)
    )


def _with_rounding(observations: Observations, source: str, states_precision: bool) -> Observations:
    """Fill in the precision that the file does not state from the rounding that its values show."""
    unstated = np.isnan(observations.time_step_s)
    implied_s = np.where(unstated, implied_time_step_s(observations), 0.0)
    if (coarsest_s := implied_s.max(initial=0.0)) >= 1:
        unit = "seconds" if coarsest_s == 1 else "minutes"
        warnings.warn(
            f"{source}: times are rounded to whole {unit}, which counts as timing noise and can hide "
            "small lies; keep the fractions of a second, or add a time_step_s column",
            stacklevel=3,
        )
    observations = observations.with_columns(
        time_step_s=np.where(unstated, implied_s, observations.time_step_s)
    )
    if states_precision:
        return observations
    sigma_m = np.where(
        np.isnan(observations.position_sigma_m), implied_position_sigma_m(observations), np.nan
    )
    if np.isfinite(sigma_m).any():
        worst, others = np.nanargmax(sigma_m), np.unique(observations.mmsi[np.isfinite(sigma_m)]).size - 1
        whose = f"MMSI {observations.mmsi[worst]}" + (f" and {others} more" if others else "")
        warnings.warn(
            f"{source}: the positions of {whose} are rounded, which counts as up to "
            f"{sigma_m[worst]:.0f} m of noise; keep five decimals, or add a position_sigma_m column",
            stacklevel=3,
        )
    return observations.with_columns(position_sigma_m=np.fmax(sigma_m, observations.position_sigma_m))
