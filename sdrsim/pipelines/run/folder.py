"""The folder of results that `sdrsim run -o` writes."""

import os
from pathlib import Path

from detector.arguments import Seed, as_generator, require
from detector.tables.writing import observations_csv
from sdrsim.output.figures.chains import chains_figure
from sdrsim.output.figures.style import save_figure
from sdrsim.output.report import REPORT_NAME
from sdrsim.output.report.page import ReportPage
from sdrsim.output.safe_write import as_path, clear_outdated, new_files
from sdrsim.pipelines.run import CHAINS_NAME, FIGURE_NAME, TABLE_NAME, file_names
from sdrsim.pipelines.run.chain import Run
from sdrsim.pipelines.run.figure import most_suspect, run_figure
from sdrsim.pipelines.run.text import summary_beside_truth


def save_run(
    run: Run,
    rng: Seed,
    output: str | os.PathLike[str],
    *,
    title: str = "Simulated run",
    diagnostics: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write a run's report, its observation table and its figure in the folder `output`, and name them.

    `rng` gives the noise in the figure's spectrum. `diagnostics` also draws the sampler's chains. Files that
    exist are replaced only with `force`.
    """
    require("run", run, Run, "what run_scenario returned")
    rng, directory = as_generator(rng), as_path("output", output)
    report = ReportPage(title, run.observations, run.calibration)
    for outcome in run.outcomes:
        report.add(summary_beside_truth(outcome))
    with new_files(directory, force) as scratch:
        report.save(scratch / REPORT_NAME)
        (scratch / TABLE_NAME).write_text(observations_csv(run.observations), encoding="utf-8")
        save_figure(run_figure(run, rng), scratch / FIGURE_NAME)
        if diagnostics:
            save_figure(chains_figure(most_suspect(run)), scratch / CHAINS_NAME)
    if not diagnostics and (directory / CHAINS_NAME).exists():
        clear_outdated({directory / CHAINS_NAME: False}, force)
    return [directory / name for name in file_names(diagnostics)]
