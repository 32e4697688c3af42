"""What a header or a file name says about the samples. None stands for "it does not say"."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from waveforms.iq.sample_formats import SampleFormat

AUDIO_ADVICE = "record the baseband (IQ) signal instead of the demodulator's output"


class Segment(NamedTuple):
    """A stretch of samples with one centre frequency and one start time, as a header states it."""

    first_sample: int = 0
    center_freq_hz: float | None = None
    start_time_s: float | None = None
    header_bytes: int = 0  # before its samples
    lost_samples: float = 0  # between the previous segment and this one


class SigmfMetadata(NamedTuple):
    """A recording's own SigMF document, kept whole so that annotations can be added to it."""

    document: dict[str, Any]
    path: Path | None  # None inside an archive
    first_index: int  # what its indices call the dataset's first sample


@dataclass(frozen=True)
class Header:
    """The settings from one origin, such as "WAV header" or "gqrx file name"."""

    origin: str
    sample_format: SampleFormat | None = None
    sample_rate_hz: float | None = None
    segments: tuple[Segment, ...] = (Segment(),)
    time_step_s: float = 0.0  # what its times were rounded to
    local_time: bool = False  # whether its time named no zone, and was taken to be in this computer's
    zone_known: bool = True  # false for a time that was taken for UTC, but that some recorders write as local
    data_offset: int = 0
    data_bytes: int | None = None  # None: to the end of the file
    satellite: str | None = None
    damage: str | None = None  # why settings that it should hold were not believed
    sigmf: SigmfMetadata | None = None
    antennas: int = 1
    in_place: bool = (
        True  # whether the samples lie in one file one after another, as SigMF could describe them
    )

    @property
    def center_freq_hz(self) -> float | None:
        """That of the first segment."""
        return self.segments[0].center_freq_hz

    @property
    def start_time_s(self) -> float | None:
        """The first that it states, in Unix seconds."""
        return next((each.start_time_s for each in self.segments if each.start_time_s is not None), None)
