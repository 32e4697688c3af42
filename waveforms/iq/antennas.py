"""Several files, each from one of a receiver's coherent antennas, as one recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.recording import Capture, Recording
from waveforms.iq.timestamps import iso_time

_ONE_AT_A_TIME = "several files are the antennas of one receiver, so replay any others one at a time"


def _starts(recording: Recording) -> str:
    times_s = [each.start_time_s for each in recording.captures]
    return ", ".join("unknown" if time_s is None else iso_time(time_s) for time_s in times_s)


# What the files must share, how to put it, and what to do if they do not.
_SHARED: tuple[tuple[str, Callable[[Recording], str], str], ...] = (
    ("sample rate", lambda each: f"{each.sample_rate_hz:.10g} S/s", "resample them to one rate"),
    ("sample format", lambda each: each.sample_format.name, "save them alike"),
    (
        "centre frequency",
        lambda each: ", ".join(f"{capture.center_freq_hz:.10g}" for capture in each.captures) + " Hz",
        "give files of one channel",
    ),
    ("start time", _starts, "give --start-time if their first samples were taken together"),
    (
        "length",
        lambda each: (
            " + ".join(str(capture.sample_count or "a stream of") for capture in each.captures) + " samples"
        ),
        "cut them to the samples that were taken together",
    ),
)


@dataclass(eq=False, repr=False)
class _Joined(Recording):
    parts: Sequence[Recording] = field(default=())

    def stored_blocks(self, capture: Capture, live: bool = False) -> Iterator[np.ndarray]:
        """Several pipes would not pause together, so each block waits until it is full."""
        index, sizes = self.captures.index(capture), [part.sample_format.sample_bytes for part in self.parts]
        streams = (part.stored_blocks(part.captures[index]) for part in self.parts)
        for blocks in zip_longest(*streams, fillvalue=np.empty(0, np.uint8)):
            samples = [block.reshape(-1, size) for block, size in zip(blocks, sizes, strict=True)]
            if len({len(each) for each in samples}) > 1:
                raise ValueError(f"{self.name}: one ends before another; give streams of equal length")
            yield np.hstack(samples).ravel()

    @property
    def files(self) -> list[Path]:
        return [file for part in self.parts for file in part.files]

    def close(self) -> None:
        for part in self.parts:
            part.close()


def join_antennas(parts: Sequence[Recording]) -> Recording:
    """One recording with the antennas of all, in order."""
    first, antennas = parts[0], sum(part.header.antennas for part in parts)
    if antennas > MAX_ANTENNAS:
        raise ValueError(
            f"the {len(parts)} files hold {antennas} antennas, and the receiver takes {MAX_ANTENNAS}; "
            f"{_ONE_AT_A_TIME}"
        )
    for place, part in enumerate(parts[1:], 1):
        if part.path and any(other.path and part.path.samefile(other.path) for other in parts[:place]):
            raise ValueError(f"{part.name} is given twice; give each antenna's file once")
        for what, describe, remedy in _SHARED:
            if describe(part) != describe(first):
                raise ValueError(
                    f"the files differ in {what}: {first.name} has {describe(first):.100}, "
                    f"and {part.name} has {describe(part):.100}; {remedy} ({_ONE_AT_A_TIME})"
                )
    changed: dict[str, Any] = {
        "name": " + ".join(part.name for part in parts),
        "sample_format": first.sample_format._replace(antennas=antennas),
        "header": replace(first.header, antennas=antennas, in_place=False),
    }
    return _Joined(**vars(first) | changed, parts=parts)
