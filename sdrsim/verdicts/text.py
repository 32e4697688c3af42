"""A verdict as lines to read, and as a row of a table."""

import math
import textwrap

from detector.tables.times import format_time
from detector.verdict import Fix, Verdict

TABLE_HEADER = (
    "MMSI",
    "verdict",
    "p_spoof",
    "messages",
    "offset km",
    "bearing",
    "radius km",
    "rms Hz",
    "smallest lie km",
    "note",
)

_LABEL_WIDTH = 16
_LINE_WIDTH = 100


def headline(verdict: Verdict) -> str:
    """The vessel, its verdict and its probability."""
    odds = "" if verdict.verdict == "insufficient" else f" (p_spoof {_probability(verdict.p_spoof)})"
    return f"MMSI {verdict.mmsi:09d}: {verdict.verdict}{odds}"


def describe(verdict: Verdict) -> str:
    """The verdict and its reasons, in a few lines."""
    lines = textwrap.wrap(verdict.reason, _LINE_WIDTH)
    lines += [f"{label:<{_LABEL_WIDTH}}{text}" for label, text in _findings(verdict)]
    return "\n  ".join([headline(verdict), *lines])


def table_row(verdict: Verdict) -> list[str]:
    """The cells under TABLE_HEADER."""
    fix, judged = verdict.fix, verdict.verdict != "insufficient"
    notes = [] if judged else [verdict.reason]
    if verdict.mirror and verdict.verdict != "genuine":
        notes.append(f"mirror {100 * verdict.mirror.probability:.0f} %")
    if verdict.converged is not None and not verdict.converged:
        notes.append("not converged")
    return [
        f"{verdict.mmsi:09d}",
        verdict.verdict,
        _probability(verdict.p_spoof) if judged else "-",
        str(verdict.messages),
        _size(fix.offset_km if fix else None),
        _bearing(fix.bearing_deg) if fix else "-",
        _size(fix.radius_km if fix else None),
        _size(verdict.residual_rms_hz),
        _size(verdict.smallest_lie_km),
        ", ".join(notes),
    ]


def _probability(probability: float) -> str:
    """Three decimals, and never a certainty that no sampler can show.

    >>> [_probability(p) for p in (0.0, 0.0312, 0.9999)]
    ['< 0.001', '0.031', '> 0.999']
    """
    return "< 0.001" if probability < 0.001 else "> 0.999" if probability > 0.999 else f"{probability:.3f}"


def _findings(verdict: Verdict) -> list[tuple[str, str]]:
    findings = []
    if fix := verdict.fix:
        when = format_time(round(fix.time_s))[:19].replace("T", " ")
        findings += [
            ("Doppler fix", f"{_place(fix)} at {when} UTC, within {_size(fix.radius_km)} km (95 %)"),
            ("Offset", f"{_offset(fix)} from the reported position"),
            (
                "95 % ellipse",
                f"semi-axes {_size(fix.major_km)} and {_size(fix.minor_km)} km, "
                f"the longer on bearing {_bearing(fix.major_bearing_deg % 180)}",
            ),
        ]
    if mirror := verdict.mirror:
        chance = f"{100 * mirror.probability:.0f} % likely if spoofing"
        findings.append(("Mirror", f"{_place(mirror)}, {_offset(mirror)}, {chance}"))
    if _is_known(verdict.oscillator_offset_ppm):
        findings.append(("Oscillator", f"{verdict.oscillator_offset_ppm:+.3f} ppm"))
    if _is_known(verdict.residual_rms_hz):
        where = "fix" if verdict.verdict == "spoofed" else "reported position"
        findings.append(("Residual", f"{_size(verdict.residual_rms_hz)} Hz rms at the {where}"))
    if _is_known(verdict.smallest_lie_km):
        findings.append(
            ("Smallest lie", f"{_size(verdict.smallest_lie_km)} km would have shown in any direction")
        )
    if verdict.observations:
        counts = (
            _count(verdict.messages, "message", "messages"),
            _count(verdict.satellites, "satellite", "satellites"),
            _count(verdict.passes, "pass", "passes"),
        )
        findings.append(("Data", ", ".join(counts)))
    if verdict.verdict != "insufficient":
        findings.append(("Model", _sampling(verdict)))
    return findings


def _sampling(verdict: Verdict) -> str:
    parts = [verdict.model]
    if verdict.converged is not None:
        parts.append("converged" if verdict.converged else "NOT CONVERGED")
    if _is_known(verdict.r_hat):
        parts.append(f"R-hat {verdict.r_hat:.3f}")
    if _is_known(verdict.effective_samples):
        parts.append(f"{verdict.effective_samples:.0f} effective samples")
    return ", ".join(parts)


def _place(fix: Fix) -> str:
    north, east = "NS"[int(fix.lat_deg < 0)], "EW"[int(fix.lon_deg < 0)]
    return f"{abs(fix.lat_deg):.4f}° {north} {abs(fix.lon_deg):.4f}° {east}"


def _offset(fix: Fix) -> str:
    return f"{_size(fix.offset_km)} km on bearing {_bearing(fix.bearing_deg)}"


def _bearing(bearing_deg: float) -> str:
    return f"{round(bearing_deg) % 360:03d}°" if math.isfinite(bearing_deg) else "-"


def _size(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}"


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"


def _is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
