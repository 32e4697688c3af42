"""Turn the chains of the thesis's sampler into a verdict."""

import numpy as np

from detector.geodesy import offset_m, to_earth_fixed, to_lat_lon
from detector.observations import Observations
from detector.published.chain import Chain
from detector.published.messages import Messages
from detector.verdict import Details, Fix, Verdict, decide

NAME = "published"
_COVERAGE = 0.95
_TRACE_STEP = 10


def report(
    rows: Observations, index: np.ndarray, chains: list[Chain], honest_radius_km: float, remarks: list[str]
) -> Verdict:
    """The verdict on the rows that `index` [satellite, message] names."""
    messages = Messages.gather(rows, index)
    fix, (east_km, north_km) = _fix(messages, np.concatenate([chain.first_position_m for chain in chains]))
    offsets_hz = np.array([chain.offset_hz for chain in chains])
    spoofed = np.array([chain.spoofed for chain in chains], float)
    offset_hz, p_spoof = float(offsets_hz.mean()), float(spoofed.mean())
    shift_m = to_earth_fixed(fix.lat_deg, fix.lon_deg, messages.earth) - messages.reported_m[0]
    reported_hz, fitted_hz = (
        (messages.cfo_hz - offset_hz - messages.doppler_hz(track_m)).T.ravel()
        for track_m in (messages.reported_m, messages.reported_m + shift_m)
    )
    traces = {
        "east of report (km)": east_km,
        "north of report (km)": north_km,
        "oscillator offset (Hz)": offsets_hz,
        "spoofed (0 or 1)": spoofed,
    }
    verdict = decide(p_spoof)
    reason = (
        f"The Doppler of the first message puts the vessel {fix.offset_km:.1f} km from its report; "
        f"an honest vessel is allowed {honest_radius_km:.1f} km."
    )
    return Verdict(
        mmsi=int(rows.mmsi[0]),
        verdict=verdict,
        p_spoof=p_spoof,
        messages=index.shape[1],
        model=NAME,
        reason=" ".join([reason, *remarks]),
        observations=index.size,
        satellites=len(index),
        passes=1,
        fix=fix,
        oscillator_offset_ppm=1e6 * offset_hz / messages.carrier_hz,
        residual_rms_hz=float(np.sqrt(np.mean((fitted_hz if verdict == "spoofed" else reported_hz) ** 2))),
        details=Details(
            rows[index.T.ravel()],
            reported_hz,
            fitted_hz,
            {label: trace.reshape(len(chains), -1)[:, ::_TRACE_STEP] for label, trace in traces.items()},
        ),
    )


def _fix(messages: Messages, first_position_m: np.ndarray) -> tuple[Fix, np.ndarray]:
    """The first node's mean and spread, and its draws in kilometres east and north of the report."""
    earth, reported = messages.earth, (messages.lat_deg[0], messages.lon_deg[0])
    draws = to_lat_lon(first_position_m, earth)
    centre = to_lat_lon(first_position_m.mean(axis=0), earth)
    spread_km = np.array(offset_m(*centre, *draws, earth)) / 1000
    variances, axes = np.linalg.eigh(np.cov(spread_km))
    minor_km, major_km = np.sqrt(-2 * np.log1p(-_COVERAGE) * np.maximum(variances, 0))
    east_m, north_m = offset_m(*reported, *centre, earth)
    fix = Fix(
        time_s=float(messages.time_s[0]),
        lat_deg=float(centre[0]),
        lon_deg=float(centre[1]),
        radius_km=float(np.quantile(np.hypot(*spread_km), _COVERAGE)),
        offset_km=float(np.hypot(east_m, north_m) / 1000),
        bearing_deg=float(np.degrees(np.arctan2(east_m, north_m)) % 360),
        major_km=float(major_km),
        minor_km=float(minor_km),
        major_bearing_deg=float(np.degrees(np.arctan2(*axes[:, 1])) % 180),
    )
    return fix, np.array(offset_m(*reported, *draws, earth)) / 1000
