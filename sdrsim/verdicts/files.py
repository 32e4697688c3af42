"""The folder of results that `sdrsim detect -o` writes."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from detector.tables.writing import csv_text
from detector.verdict import Verdict
from sdrsim.safe_write import new_files, refuse_existing
from sdrsim.verdicts.geojson import geojson_text, verdict_features
from sdrsim.verdicts.record import verdict_record

_TABLE, _MAP = "verdicts.csv", "verdicts.geojson"


def saving(
    verdicts: Iterable[Verdict],
    mmsis: Iterable[int],
    directory: Path,
    figures: str,
    draw: Callable[[Verdict, Path], None],
    replace: bool,
) -> Iterator[Verdict]:
    """Pass the verdicts on, and put their files in `directory` once the last has gone by.

    `draw` writes a verdict's figure to a path. `figures` says for which: "all", "flagged" (spoofed or
    uncertain) or "none". A name that is taken is refused before the first verdict is asked for.
    """
    if not replace:
        pictures = [] if figures == "none" else map(_figure_name, mmsis)
        refuse_existing(*(directory / name for name in (_TABLE, _MAP, *pictures)))
    records: list[dict[str, Any]] = []
    features: list[dict[str, Any]] = []
    with new_files(directory, replace) as scratch:
        for verdict in verdicts:
            records.append(verdict_record(verdict))
            features += verdict_features(verdict)
            flagged = verdict.verdict in ("spoofed", "uncertain")
            if verdict.details and (figures == "all" or (figures == "flagged" and flagged)):
                draw(verdict, scratch / _figure_name(verdict.mmsi))
            yield verdict
        table = csv_text(list(records[0]), (record.values() for record in records))
        (scratch / _TABLE).write_text(table, encoding="utf-8")
        (scratch / _MAP).write_text(geojson_text(features), encoding="utf-8")


def _figure_name(mmsi: int) -> str:
    return f"{mmsi:09d}.png"
