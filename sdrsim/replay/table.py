"""The observation table of a recording, written a batch at a time."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from detector.geodesy import ORBITAL_SPEED_MPS
from detector.tables import columns
from detector.tables.times import format_time
from detector.tables.writing import csv_text
from receiver.reception import Reception
from sdrsim.tables.observing import NEGLIGIBLE_CLOCK_ERROR_S, to_observations
from waveforms.iq.recording import Recording


def clock_error_of(recording: Recording) -> float:
    """How far, in seconds, the rounding of the start time may shift all times. Warns if it matters."""
    if recording.time_step_s < NEGLIGIBLE_CLOCK_ERROR_S:
        return 0.0
    step_s = recording.time_step_s
    warnings.warn(
        f"the start time ({recording.origins['start_time_s']}) is good to {step_s:g} s at best, so the "
        f"table gives the satellite {step_s * ORBITAL_SPEED_MPS / 1e3:g} km of along-track error; give "
        "--start-time or --clock-error if you know better",
        stacklevel=2,
    )
    return step_s


def write_table(path: Path, batches: Iterable[list[Reception]], satellite: str, clock_error_s: float) -> int:
    """Write a row for each reception that gives a position. Returns the number of rows."""
    # The columns cannot depend on the values, which are not all at hand when the header is written.
    names = ["satellite", "mmsi", *columns.MEASURED, *columns.DETAILS, "position_sigma_m"]
    names += ["along_track_error_m"] if clock_error_s else []
    names += columns.ARRIVAL + columns.SENDER
    written = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, batch in enumerate(batches):
            rows = to_observations(batch, satellite, clock_error_s)
            cells = [map(format_time, rows.time_s), *(getattr(rows, name).tolist() for name in names)]
            text = csv_text(["time", *names], zip(*cells, strict=True))
            file.write(text.partition("\n")[2] if number else text)
            written += len(rows)
    return written
