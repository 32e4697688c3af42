"""The folder of results that `sdrsim detect -o` writes."""

import json
import re
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

from detector.tables.writing import csv_text
from sdrsim.jobs.judging import Judged
from sdrsim.output.report import REPORT_NAME
from sdrsim.output.report.page import ReportPage
from sdrsim.output.safe_write import clear_outdated, digest, new_files, refuse_existing
from sdrsim.output.verdicts.geojson import geojson_text, verdict_features
from sdrsim.output.verdicts.summary import summarise

_TABLE, _MAP = "verdicts.csv", "verdicts.geojson"
# A member of the map that lists the figures written with it, so that the next run can tell which are ours.
_FIGURES = "figures_sha512"
_FIGURE_NAME = re.compile(r"-?\d{8,}(-chains)?\.png")


def refuse_taken(directory: Path, figure_names: Iterable[str]) -> None:
    """Raise if `saving` would replace a file."""
    refuse_existing(*(directory / name for name in (_TABLE, _MAP, REPORT_NAME, *figure_names)))


def saving(
    fleet: Iterable[Judged], directory: Path, report: ReportPage, replace: bool
) -> Generator[Judged, None, None]:
    """Pass the vessels on, and put their files in `directory` once the last has gone by.

    An earlier run's figures do not stay beside the new verdicts.
    """
    records: list[dict[str, Any]] = []
    features: list[dict[str, Any]] = []
    with new_files(directory, replace) as scratch:
        for judged in fleet:
            report.add(summary := summarise(judged.verdict))
            records.append(summary.record)
            features += verdict_features(judged.verdict)
            for name in filter(_FIGURE_NAME.fullmatch, judged.figures):
                (scratch / name).write_bytes(judged.figures[name])
            yield judged
        report.save(scratch / REPORT_NAME)
        table = csv_text(list(records[0]), (record.values() for record in records))
        (scratch / _TABLE).write_text(table, encoding="utf-8")
        drawn = {path.name: digest(path) for path in _figures_in(scratch)}
        (scratch / _MAP).write_text(geojson_text(features, **{_FIGURES: drawn}), encoding="utf-8")
        earlier = _listed_figures(directory / _MAP)
    outdated = (path for path in _figures_in(directory) if path.name not in drawn)
    clear_outdated({path: earlier.get(path.name) == digest(path) for path in outdated}, replace)


def _figures_in(directory: Path) -> list[Path]:
    return sorted(
        path for path in directory.iterdir() if _FIGURE_NAME.fullmatch(path.name) and path.is_file()
    )


def _listed_figures(map_path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(map_path.read_bytes())[_FIGURES]) if map_path.is_file() else {}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}
