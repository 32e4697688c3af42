"""The files that a replay writes: all checked before decoding begins, and written once it has ended."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from receiver.reception import Reception
from sdrsim.output.safe_write import new_file
from sdrsim.replay.annotations import base_document, would_lose_metadata, write_annotations
from sdrsim.replay.receiving import Watcher
from sdrsim.replay.spool import Spool
from waveforms.iq.recording import Capture, Recording

_MOST_MARKS = 20_000


class Wanted(NamedTuple):
    """Where each output goes; None for those that are not wanted."""

    table: Path | None = None
    annotations: Path | None = None
    spectrogram: Path | None = None


class Picture(Protocol):
    """Whatever draws the spectrogram."""

    def add(self, capture: Capture, samples: np.ndarray) -> None:
        """Take in the next block of samples."""

    def save(self, path: Path, marked: list[Reception], total: int) -> None:
        """Write the figure, with marks on some of the `total` receptions."""


def _ignore(*unwanted: object) -> None:
    """Stands in for an output that nobody asked for."""


def _refuse_clashes(wanted: Wanted, recording: Recording) -> None:
    """Not even --force lets an output replace the recording. Only annotations may rewrite its metadata."""
    paths = [path for path in wanted if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("two outputs have the same name; give each its own")
    for path in paths:
        protected = [recording.path] if path is wanted.annotations else recording.files
        if path.exists() and any(each and path.samefile(each) for each in protected):
            raise ValueError(f"{path} is the recording itself; give the output another name")


def _check_annotations_place(path: Path, document: dict[str, Any], recording: Recording, force: bool) -> None:
    own = recording.header.sigmf
    if path.is_file() and own and own.path and path.samefile(own.path):
        if not force:
            raise FileExistsError(
                f"{path} is the recording's own metadata; give --force to add the annotations to it, keeping "
                "all that it holds, or another name for a copy"
            )
    elif path.is_file() and would_lose_metadata(path, document, recording):
        raise FileExistsError(
            f"{path} holds metadata that would be lost; give another name, or replay that file to add to it"
        )
    elif (
        recording.path
        and (own is None or own.path)
        and path.parent.resolve() != recording.path.parent.resolve()
    ):
        warnings.warn(
            f"viewers will find the samples only if {path} is beside {recording.path}", stacklevel=2
        )


@contextmanager
def collecting(
    wanted: Wanted,
    recording: Recording,
    satellite: str,
    clock_error_s: float | None,
    force: bool,
    picture: Picture | None,
) -> Iterator[tuple[Callable[[Reception], None], Watcher]]:
    """Gives a function to call with each reception, and one to call with each block of samples.

    The files appear if the block ends well. `clock_error_s` defaults to the rounding of the start time.
    A spectrogram needs a `picture`.
    """
    if not any(wanted):
        yield _ignore, _ignore
        return
    _refuse_clashes(wanted, recording)
    if wanted.table and recording.captures[0].start_time_s is None:
        raise ValueError(
            f"an observation table needs times, and nothing says when {recording.name} starts; "
            "add --start-time, such as 2026-06-01T12:00:00.000Z"
        )
    if wanted.annotations:
        document = base_document(recording, wanted.annotations)
        _check_annotations_place(wanted.annotations, document, recording, force)

    with ExitStack() as stack:
        table, annotations, spectrogram = (
            path and stack.enter_context(new_file(path, force)) for path in wanted
        )
        if table:
            from sdrsim.replay.table import clock_error_of, write_table

            clock_error_s = clock_error_of(recording) if clock_error_s is None else clock_error_s
        # Beside an output, since the system's folder for scratch files is often held in memory.
        folder = next(path for path in wanted if path).parent
        spool = Spool(stack.enter_context(tempfile.TemporaryFile(dir=folder)))
        yield spool.add, picture.add if picture else _ignore

        if table and not write_table(table, spool.batches(), satellite, clock_error_s or 0.0):
            warnings.warn(f"no message gives a position, so {wanted.table} has no rows", stacklevel=2)
        if annotations:
            write_annotations(annotations, document, recording, spool)
        if spectrogram and picture:
            marked = list(islice(spool, 0, None, len(spool) // _MOST_MARKS + 1))
            picture.save(spectrogram, marked, len(spool))
