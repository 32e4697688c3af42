"""A pass as files: a SigMF recording for each satellite, an ephemeris, and the truth."""

import re
import shutil
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from detector.tables.times import format_time
from detector.tables.writing import csv_text, ephemeris_csv
from sdrsim.output.safe_write import new_files, refuse_existing
from sdrsim.simulation.sampling import stretches
from sdrsim.simulation.sampling.mixing import mix_all
from sdrsim.simulation.sampling.stretches import Stretch
from sdrsim.simulation.truth import Pass, picked
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX, SigmfWriter

EPHEMERIS_NAME, TRUTH_NAME = "ephemeris.csv", "truth.csv"

_EPHEMERIS_STEP_S = 10
# Enough on each side for the reader's polynomial.
_EPHEMERIS_MARGIN_S = 60
_SAMPLE_BYTES = np.dtype(np.complex64).itemsize
_TRUTH_COLUMNS = (
    *("mmsi", "carrier_hz", "true_lat_deg", "true_lon_deg", "reported_lat_deg", "reported_lon_deg", "lying"),
    *("cfo_hz", "cfo_rate_hz_per_s", "doppler_hz", "ebn0_db", "range_m", "elevation_deg"),
    *("message_type", "slant_tecu"),
)


def recording_names(truth: Pass) -> dict[str, str]:
    """For each satellite that hears something, a name for its metadata that any file system takes."""
    names: dict[str, str] = {}
    for satellite in truth.hearing:
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", satellite).strip("_-") or "satellite"
        while stem.lower() + META_SUFFIX in map(str.lower, names.values()):
            stem += "_"
        names[satellite] = stem + META_SUFFIX
    return names


def _stretches(truth: Pass, continuous: bool) -> dict[str, list[Stretch]]:
    layout = stretches.continuous if continuous else stretches.compact
    return {name: layout(truth, name) for name in truth.hearing}


def recorded_bytes(truth: Pass, continuous: bool) -> int:
    """The size of all the recordings."""
    return _SAMPLE_BYTES * sum(
        truth.orbits[name].settings.antenna_count * stretch.sample_count
        for name, recorded in _stretches(truth, continuous).items()
        for stretch in recorded
    )


def _ephemeris_text(truth: Pass) -> str:
    """The states that the satellites give out, with their stated errors."""
    first_s = truth.begin_s // _EPHEMERIS_STEP_S * _EPHEMERIS_STEP_S - _EPHEMERIS_MARGIN_S
    times_s = np.arange(first_s, truth.end_s + _EPHEMERIS_MARGIN_S, _EPHEMERIS_STEP_S)
    orbits = [truth.orbits[name] for name in truth.hearing]
    position_m, velocity_mps = np.concatenate([orbit.stated_states(times_s) for orbit in orbits], axis=1)
    names = np.repeat(truth.hearing, times_s.size)
    errors_m = np.repeat([orbit.stated_errors_m for orbit in orbits], times_s.size, axis=0)
    times_s = np.tile(times_s, len(orbits))
    return ephemeris_csv(times_s, names, position_m, velocity_mps, truth.scenario.earth, errors_m=errors_m)


def _truth_text(truth: Pass, recorded: dict[str, list[Stretch]]) -> str:
    """A row for each burst in each recording."""

    def rows_of(name: str) -> Iterator[tuple[object, ...]]:
        arrivals = picked(
            truth.on_air(name), np.sort(np.concatenate([each.arrivals for each in recorded[name]]))
        )
        sent = picked(truth.transmissions, arrivals.transmission)
        columns = [
            getattr(arrivals if column in arrivals._fields else sent, column) for column in _TRUTH_COLUMNS
        ]
        for time_s, *rest in zip(arrivals.time_s, *columns, strict=True):
            yield format_time(time_s), name, *(value.item() for value in rest)

    return csv_text(("time", "satellite", *_TRUTH_COLUMNS), chain.from_iterable(map(rows_of, recorded)))


def _record(
    truth: Pass,
    satellite: str,
    recorded: list[Stretch],
    path: Path,
    rng: np.random.Generator,
    advance: Callable[[int], object],
) -> None:
    description = f"Simulated by sdrsim. {truth.scenario.description}".strip()
    with SigmfWriter(path, recorded[0].sample_rate_hz, description, satellite) as writer:
        for stretch, blocks in zip(recorded, mix_all(truth, satellite, recorded, rng), strict=True):
            writer.start_capture(stretch.center_hz, stretch.start_time_s)
            for samples in blocks:
                writer.write(samples)
                advance(samples.nbytes)


def write_pass(
    truth: Pass,
    rng: np.random.Generator,
    directory: Path,
    continuous: bool = False,
    replace: bool = False,
    advance: Callable[[int], object] = lambda _: None,
) -> None:
    """Write all the files or none. `advance` is told of the bytes of samples as they are written.

    Compact recordings hold the very samples that `observe` makes from an equal generator.
    """
    if not truth.hearing:
        raise ValueError(
            "no burst reaches a satellite during this pass; give a longer duration_s, a shorter "
            "report_interval_s or a higher min_peak_elevation_deg"
        )
    recordings = {satellite: Path(name) for satellite, name in recording_names(truth).items()}
    if not replace:
        data = [path.with_suffix(DATA_SUFFIX) for path in recordings.values()]
        names = (*recordings.values(), *data, Path(EPHEMERIS_NAME), Path(TRUTH_NAME))
        refuse_existing(*(directory / name for name in names))
    with new_files(directory, replace) as scratch:
        needed, free = recorded_bytes(truth, continuous), shutil.disk_usage(scratch).free
        if needed > free:
            raise OSError(
                f"the recordings need {needed / 1e6:,.0f} MB, and {directory} has {free / 1e6:,.0f} MB free; "
                "free some space, or give the scenario a shorter duration_s"
            )
        recorded = _stretches(truth, continuous)
        for satellite, name in recordings.items():
            _record(truth, satellite, recorded[satellite], scratch / name, rng, advance)
        (scratch / EPHEMERIS_NAME).write_text(_ephemeris_text(truth), encoding="utf-8")
        (scratch / TRUTH_NAME).write_text(_truth_text(truth, recorded), encoding="utf-8")
