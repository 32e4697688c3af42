"""`sdrsim simulate`: a scenario to a folder of recordings."""

import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from detector.arguments import Seed, as_generator
from sdrsim.jobs.progress import Progress, no_progress
from sdrsim.output.safe_write import as_path, clear_outdated, digest
from sdrsim.pipelines.run.chain import plan_with_noise
from sdrsim.scenario import Scenario
from sdrsim.scenario.loading import as_scenario
from sdrsim.simulation import Pass
from sdrsim.simulation.sampling import files
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX, SATELLITE_KEY


class RecordedPass(NamedTuple):
    """A simulated pass, and its files."""

    truth: Pass
    recordings: dict[str, Path]  # SigMF metadata, by the name of each satellite that heard something
    ephemeris: Path
    truth_table: Path
    sample_bytes: int


def record_scenario(
    scenario: Scenario | str | Path,
    rng: Seed,
    output: str | os.PathLike[str],
    *,
    continuous: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
) -> RecordedPass:
    """Write a SigMF recording for each satellite, an ephemeris and the truth in the folder `output`.

    A recording holds only the bursts, unless it is `continuous`. Those are the very samples that
    `run_scenario` receives with an equal `rng`. Files that exist are replaced only with `force`.
    """
    directory = as_path("output", output)
    truth, noise = plan_with_noise(as_scenario(scenario), as_generator(rng), progress)
    size, written = files.recorded_bytes(truth, continuous), 0

    def advance(more: int) -> None:
        nonlocal written
        progress("writing bytes", written := written + more, size)

    files.write_pass(truth, noise, directory, continuous, force, advance)
    names = files.recording_names(truth)
    clear_outdated(_earlier_recordings(directory, names.values()), force)
    recordings = {satellite: directory / name for satellite, name in names.items()}
    return RecordedPass(
        truth, recordings, directory / files.EPHEMERIS_NAME, directory / files.TRUTH_NAME, size
    )


def _letters(name: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", name) or "satellite"


def _earlier_recordings(directory: Path, current: Collection[str]) -> dict[Path, bool]:
    """The files of each simulated recording that is not a `current` one, and whether they are untouched.

    One that has been renamed, annotated or given other samples is somebody's work.
    """
    found = {}
    for meta in sorted(directory.glob(f"*{META_SUFFIX}")):
        if meta.name in current or not meta.is_file():
            continue
        data = meta.with_suffix(DATA_SUFFIX)
        try:
            document = json.loads(meta.read_bytes())
            header = document["global"]
            if header["core:description"].startswith("Simulated by sdrsim.") and data.exists():
                found[meta] = found[data] = (
                    _letters(meta.stem) == _letters(header[SATELLITE_KEY])
                    and not document["annotations"]
                    and digest(data) == header["core:sha512"]
                )
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue  # not ours
    return found
