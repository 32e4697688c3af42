"""A verdict as lines to read, and as a row of a table."""

import math
import textwrap
from collections.abc import Iterable

from detector.tables.times import format_time
from detector.verdict import Fix, Verdict
from sdrsim.output.verdicts.passes import chosen_as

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


def describe(verdict: Verdict, found: Iterable[tuple[str, str]] | None = None) -> str:
    """The verdict and its reasons in a few lines, with its own `findings` unless others are given."""
    lines = textwrap.wrap(verdict.reason, _LINE_WIDTH)
    lines += [f"{label:<{_LABEL_WIDTH}}{text}" for label, text in found or findings(verdict)]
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


def findings(verdict: Verdict) -> list[tuple[str, str]]:
    """A label and a text for each thing that is known of the vessel."""
    found = []
    if fix := verdict.fix:
        when = format_time(round(fix.time_s))[:19].replace("T", " ")
        found += [
            (
                "Doppler fix",
                f"{place(fix.lat_deg, fix.lon_deg)} at {when} UTC, within {_size(fix.radius_km)} km (95 %)",
            ),
            ("Offset", f"{_offset(fix)} from the reported position"),
            (
                "95 % ellipse",
                f"semi-axes {_size(fix.major_km)} and {_size(fix.minor_km)} km, "
                f"the longer on bearing {_bearing(fix.major_bearing_deg % 180)}",
            ),
        ]
        found += [("", text) for text in _circle_and_ellipse(verdict, fix)]
    if mirror := verdict.mirror:
        chance = f"{100 * mirror.probability:.0f} % likely if spoofing"
        found.append(("Mirror", f"{place(mirror.lat_deg, mirror.lon_deg)}, {_offset(mirror)}, {chance}"))
    if _is_known(verdict.oscillator_offset_ppm):
        found.append(("Oscillator", f"{verdict.oscillator_offset_ppm:+.3f} ppm"))
    if _is_known(verdict.residual_rms_hz):
        where = "fix" if verdict.verdict == "spoofed" else "reported position"
        found.append(("Residual", f"{_size(verdict.residual_rms_hz)} Hz rms at the {where}"))
    if _is_known(verdict.smallest_lie_km):
        found.append(
            ("Smallest lie", f"{_size(verdict.smallest_lie_km)} km would have shown in any direction")
        )
    if verdict.observations:
        counts = (
            _count(verdict.messages, "message", "messages"),
            _count(verdict.satellites, "satellite", "satellites"),
            _count(verdict.passes, "pass", "passes"),
        )
        found.append(("Data", ", ".join(counts)))
    if verdict.fix and verdict.passes > 1:
        found.append(("", f"(the fix and the residual are from the {chosen_as(verdict)} of them)"))
    if verdict.verdict != "insufficient":
        found.append(("Model", sampling(verdict)))
    return found


def _circle_and_ellipse(verdict: Verdict, fix: Fix) -> list[str]:
    """Why the circle's radius is not the ellipse's longer semi-axis, where that would puzzle."""
    if 1.15 * fix.radius_km < fix.major_km and _size(fix.radius_km) != _size(fix.major_km):
        return [f"(being narrower than the {_size(fix.radius_km)} km circle, it must be longer to hold 95 %)"]
    if verdict.mirror and fix.radius_km > 2 * fix.major_km:
        return [f"(of this solution alone; the {_size(fix.radius_km)} km circle allows for the mirror)"]
    return []


def sampling(verdict: Verdict) -> str:
    """The model, and how well its chains agree."""
    parts = [verdict.model]
    if verdict.converged and verdict.sampled is False:
        parts.append("cleared without sampling")
    elif verdict.converged is not None:
        parts.append("converged" if verdict.converged else "NOT CONVERGED")
    if _is_known(verdict.r_hat):
        parts.append(f"R-hat {verdict.r_hat:.3f}")
    if _is_known(verdict.effective_samples):
        parts.append(f"{verdict.effective_samples:.0f} effective samples")
    return ", ".join(parts)


def place(lat_deg: float, lon_deg: float, decimals: int = 4) -> str:
    """In degrees from the equator and from Greenwich."""
    lon_deg = (lon_deg + 180) % 360 - 180
    north, east = "NS"[int(lat_deg < 0)], "EW"[int(lon_deg < 0)]
    return f"{abs(lat_deg):.{decimals}f}° {north} {abs(lon_deg):.{decimals}f}° {east}"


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
