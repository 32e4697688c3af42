"""The folder of results that `sdrsim detect -o` writes."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from detector.tables.writing import csv_text
from detector.verdict import Verdict
from sdrsim.report import REPORT_NAME
from sdrsim.report.page import Report
from sdrsim.safe_write import clear_outdated, digest, new_files, refuse_existing
from sdrsim.verdicts.account import account_of, is_suspect
from sdrsim.verdicts.geojson import geojson_text, verdict_features

_TABLE, _MAP = "verdicts.csv", "verdicts.geojson"
# A member of the map that lists the figures written with it, so that the next run can tell which are ours.
_FIGURES = "figures_sha512"
_FIGURE_NAME = re.compile(r"\d{9,10}(-chains)?\.png")


def saving(
    verdicts: Iterable[Verdict],
    mmsis: Iterable[int],
    directory: Path,
    figures: str,
    drawers: Mapping[str, Callable[[Verdict, Path], None]],
    report: Report,
    replace: bool,
) -> Iterator[Verdict]:
    """Pass the verdicts on, and put their files in `directory` once the last has gone by.

    Each of `drawers` writes a figure of a verdict, whose name has the drawer's key after the MMSI. `figures`
    says for which: "all", "flagged" (the suspects) or "none". A name that is taken is refused before the
    first verdict is asked for. An earlier run's figures do not stay beside the new verdicts.
    """
    if not replace:
        pictures = (
            [] if figures == "none" else [_figure_name(mmsi, kind) for mmsi in mmsis for kind in drawers]
        )
        refuse_existing(*(directory / name for name in (_TABLE, _MAP, REPORT_NAME, *pictures)))
    records: list[dict[str, Any]] = []
    features: list[dict[str, Any]] = []
    with new_files(directory, replace) as scratch:
        for verdict in verdicts:
            report.add(account := account_of(verdict))
            records.append(account.record)
            features += verdict_features(verdict)
            if verdict.details and (figures == "all" or (figures == "flagged" and is_suspect(verdict))):
                for kind, draw in drawers.items():
                    draw(verdict, scratch / _figure_name(verdict.mmsi, kind))
            yield verdict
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


def _figure_name(mmsi: int, kind: str) -> str:
    return f"{mmsi:09d}{kind}.png"
