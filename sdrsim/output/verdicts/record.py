"""A verdict as the keys of a JSON line, which are also the columns of verdicts.csv."""

import math
from typing import Any

from detector.tables.times import format_time
from detector.verdict import Fix, Verdict

# The key of each field of a Fix, after "est_" or "mirror_", and the decimals that it keeps.
_FIX_DECIMALS = {
    "lat_deg": 6,
    "lon_deg": 6,
    "radius_km": 4,
    "offset_km": 4,
    "bearing_deg": 2,
    "major_km": 4,
    "minor_km": 4,
    "major_bearing_deg": 2,
    "probability": 4,
}
_DIAGNOSTIC_DECIMALS = {
    "oscillator_offset_ppm": 5,
    "residual_rms_hz": 3,
    "smallest_lie_km": 3,
    "r_hat": 4,
    "effective_samples": 0,
}


def verdict_record(verdict: Verdict) -> dict[str, Any]:
    """The same keys for every verdict, with None for what this one lacks."""
    return {
        "mmsi": int(verdict.mmsi),
        "verdict": verdict.verdict,
        "p_spoof": float(verdict.p_spoof),
        "messages": int(verdict.messages),
        **fix_record(verdict.fix, "est_"),
        **fix_record(verdict.mirror, "mirror_"),
        **{key: _rounded(getattr(verdict, key), places) for key, places in _DIAGNOSTIC_DECIMALS.items()},
        "converged": None if verdict.converged is None else bool(verdict.converged),
        "observations": int(verdict.observations),
        "satellites": int(verdict.satellites),
        "passes": int(verdict.passes),
        "model": verdict.model,
        "reason": verdict.reason,
        "sampled": None if verdict.sampled is None else bool(verdict.sampled),
    }


def fix_record(fix: Fix | None, prefix: str = "") -> dict[str, Any]:
    """A solution's time, place and ellipse."""
    return {f"{prefix}time": fix and format_time(fix.time_s)} | {
        prefix + key: fix and _rounded(getattr(fix, key), places) for key, places in _FIX_DECIMALS.items()
    }


def _rounded(value: float | None, places: int) -> float | None:
    return round(float(value), places) if value is not None and math.isfinite(value) else None
