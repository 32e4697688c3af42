"""A fleet's verdicts, on any workers, kept so that the work can be stopped and resumed."""

import os
from collections.abc import Generator, Iterable
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detector.arguments import Seed, require
from detector.fleet import as_model, calibration_report, doubting_a_spoofed_fleet, draw_entropy, for_fleet
from detector.observations import Observations, require_observations
from detector.orbits.frame_check import check_states
from detector.verdict import Model, Verdict
from sdrsim.jobs.fingerprint import stored_model
from sdrsim.jobs.journal import Journal, job_key
from sdrsim.jobs.judging import Judge, judge_fleet
from sdrsim.jobs.progress import Progress, no_progress
from sdrsim.jobs.workers import check_workers, core_count
from sdrsim.output.report.page import ReportPage
from sdrsim.output.safe_write import as_path
from sdrsim.pipelines.detect.figures import VesselFigures
from sdrsim.pipelines.detect.folder import refuse_taken, saving


class FleetVerdicts(NamedTuple):
    """What `detect_fleet` found."""

    verdicts: list[Verdict]  # in order of MMSI
    calibration: list[list[str]]  # what the fleet showed, in sentences for each visit of the satellites


class FleetDetection:
    """`detect_fleet` in two steps, for a caller that shows the verdicts as they come.

    Making one checks the folder and calibrates the model. `verdicts` does the rest.
    """

    def __init__(
        self,
        fleet: Observations,
        rng: Seed,
        model: Model | str,
        mmsis: Iterable[int],
        output: Path | None,
        figures: VesselFigures,
        force: bool,
    ) -> None:
        self._rows, self._output, self._force = _chosen_rows(fleet, mmsis), output, force
        self.mmsis: list[int] = np.unique(self._rows.mmsi).tolist()
        if output and not force:
            refuse_taken(output, figures.names(self.mmsis))
        model, entropy = as_model(model), draw_entropy(rng)
        key = job_key(fleet, stored_model(model), entropy, figures) if output else ""
        self._journal = Journal(output, key, force) if output else None
        self.finished_before = self._journal.mmsis if self._journal else []
        self._judge = Judge(for_fleet(model, fleet), entropy, figures, with_details=bool(output))
        self.calibration = calibration_report(self._judge.model)

    def verdicts(
        self, workers: int | None, scheduler: str | None, title: str
    ) -> Generator[Verdict, None, None]:
        """In order of MMSI. The folder's files appear after the last, with `title` on the report."""
        left = self._rows[~np.isin(self._rows.mmsi, self.finished_before)]
        judged = judge_fleet(self._judge, left, workers or core_count(), scheduler)
        if self._output and self._journal:
            report = ReportPage(title, self._rows, self.calibration)
            judged = saving(self._journal.resumed(self.mmsis, judged), self._output, report, self._force)
        with closing(judged):
            yield from doubting_a_spoofed_fleet(each.verdict for each in judged)
        if self._journal:
            self._journal.path.unlink(missing_ok=True)


def _chosen_rows(fleet: Observations, mmsis: Iterable[int]) -> Observations:
    if not len(fleet):
        raise ValueError("the observations have no rows; there must be a row for each message received")
    if absent := sorted(set(mmsis := list(mmsis)) - set(fleet.mmsi.tolist())):
        some = ", ".join(map(str, np.unique(fleet.mmsi)[:3]))
        raise ValueError(
            f"the observations have no MMSI {absent[0]}; choose one that is there, such as {some}"
        )
    return fleet[np.isin(fleet.mmsi, mmsis)] if mmsis else fleet


def detect_fleet(
    observations: Observations,
    rng: Seed,
    model: Model | str = "track",
    *,
    mmsis: Iterable[int] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
    figures: str = "all",
    diagnostics: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
) -> FleetVerdicts:
    """The verdicts of `detect`, from `workers` processes (by default one for each core) or from Dask.

    The model is calibrated on every vessel, and judges those of `mmsis`, or else all. The folder `output`
    gets the report, the verdicts as CSV and GeoJSON, and the figures of `all`, `flagged` or `none` of the
    vessels; `diagnostics` adds their chains. If the work is stopped, the same call goes on from that folder.
    Files that exist are replaced only with `force`.
    """
    require_observations(observations)
    check_states(observations)
    check_workers(workers, scheduler)
    require("mmsis", mmsis, Iterable, "a list of MMSIs")
    for mmsi in (mmsis := list(mmsis)):
        require("one of the mmsis", mmsi, Integral, "a whole number")
    folder = None if output is None else as_path("output", output)
    drawn = VesselFigures(figures if folder else "none", diagnostics)
    detection, verdicts = FleetDetection(observations, rng, model, mmsis, folder, drawn, force), []
    with closing(detection.verdicts(workers, scheduler, "Verdicts")) as judged:
        for verdict in judged:
            verdicts.append(verdict)
            progress("judging", len(verdicts), len(detection.mmsis))
    return FleetVerdicts(verdicts, detection.calibration)
