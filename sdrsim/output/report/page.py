"""The page itself. What users wrote reaches it only as JSON, which its scripts show as text."""

import hashlib
import json
from base64 import b64encode
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from detector.observations import Observations
from sdrsim import __version__
from sdrsim.output.report.contents import fleet_box, ground_tracks, land, placed, vessel_data
from sdrsim.output.verdicts.summary import Summary, suspects_first

_SCRIPTS = ("map.js", "table.js", "vessel.js", "report.js")


class ReportPage:
    """Gathers a fleet's verdicts as they come, keeping only what the page shows, and then writes it."""

    def __init__(self, title: str, observations: Observations, calibration: list[list[str]]) -> None:
        self._title, self._observations, self._calibration = title, observations, calibration
        reports = placed(observations)
        self._reports = reports[np.argsort(reports.mmsi, kind="stable")]
        self._box = fleet_box(reports)
        self._header: list[str] = []
        self._vessels: list[tuple[tuple[float, ...], str]] = []

    def add(self, summary: Summary) -> None:
        """Take in the next vessel."""
        mmsi = summary.verdict.mmsi
        own = self._reports[slice(*self._reports.mmsi.searchsorted([mmsi, mmsi + 1]))]
        self._header = list(summary.cells)
        self._vessels.append((suspects_first(summary.verdict), _json(vessel_data(summary, own, self._box))))

    def save(self, path: Path) -> None:
        """Write the page. Wrap the call in `safe_write`."""
        # Bokeh takes half a second to load.
        from bokeh.resources import Resources

        from sdrsim.output.report.plots import empty_plots

        fleet = {
            "title": self._title,
            "header": self._header,
            "calibration": self._calibration,
            "satellites": ground_tracks(self._observations, self._box),
            "land": land(self._box),
            "plots": empty_plots(),
        }
        scripts = [
            *Resources("inline", components=["bokeh"], log_level="warn").js_raw,
            *map(_static, _SCRIPTS),
        ]
        page = Template(_static("page.html")).substitute(
            version=__version__,
            style=_static("report.css"),
            fleet=_json(fleet),
            vessels="[" + ",\n".join(text for _, text in sorted(self._vessels)) + "]",
            scripts="\n".join(f"<script>{script}</script>" for script in scripts),
            script_hashes=" ".join(map(_policy_hash, scripts)),
        )
        path.write_text(page, encoding="utf-8", newline="\n")


def _static(name: str) -> str:
    return (files("sdrsim.output.report") / "static" / name).read_text(encoding="utf-8")


def _json(value: Any) -> str:
    """With no `<`, which could end the element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _policy_hash(script: str) -> str:
    """How the page's Content-Security-Policy names a script that may run."""
    return f"'sha256-{b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
