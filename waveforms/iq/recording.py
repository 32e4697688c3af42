"""An open recording: its settings, and its samples in blocks."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from waveforms.iq.audio import AUDIO_REFUSAL, holds_audio
from waveforms.iq.conversion import fitting_gain, to_complex
from waveforms.iq.formats.sigmf_files import ARCHIVE_ERRORS
from waveforms.iq.header import Header
from waveforms.iq.sample_formats import SampleFormat
from waveforms.iq.source import Source

# Small enough to stay in the processor's cache from reading to filtering.
_BLOCK_SAMPLES = 1 << 17
# A pipe pauses once it has kept its reader waiting this long in all. One that gives the second span of
# samples within that time is a file being copied, and so is decoded just as the file would be.
_PATIENCE_S, _HURRIED_S = 0.25, 1.0
_FIRST_PATIENCE_S = 0.05  # since the first samples have already waited for the program to start


class Capture(NamedTuple):
    """A stretch of samples with one centre frequency and no gap in time."""

    first_sample: int  # counted from the recording's first
    sample_count: int | None  # None: until the stream ends
    center_freq_hz: float
    start_time_s: float | None  # Unix seconds
    byte_offset: int
    stated_freq_hz: float | None  # what the header gives, before options and corrections


@dataclass(eq=False, repr=False)
class Recording:
    """What `open_recording` returns. Use it in a `with` block, so that its file is closed.

    The rate and the centres are the true ones, with `ppm` applied. `origins` says where
    "sample_format", "sample_rate_hz", "center_freq_hz" and, if known, "start_time_s" came from.
    """

    name: str
    sample_format: SampleFormat
    sample_rate_hz: float
    captures: tuple[Capture, ...]
    origins: dict[str, str]
    time_step_s: float  # what the start time was rounded to; 0 if it is taken as exact
    ppm: float
    swap_iq: bool
    header: Header
    path: Path | None  # of the file that holds the samples; None for a pipe or an open file
    _source: Source
    _cleanup: ExitStack
    invalid_values: int = 0  # NaNs and infinities that were read as zero so far
    _gain: float | None = None

    def __repr__(self) -> str:
        length = "a stream" if self.sample_count is None else f"{self.sample_count} samples"
        return (
            f"<Recording {self.name!r}: {length} of {self.sample_format.name} "
            f"at {self.sample_rate_hz:.10g} S/s about {self.captures[0].center_freq_hz / 1e6:.10g} MHz, "
            f"antennas={self.header.antennas}, captures={len(self.captures)}>"
        )

    @property
    def files(self) -> list[Path]:
        """Those of its samples and of its metadata."""
        return [path for path in (self.path, self.header.sigmf and self.header.sigmf.path) if path]

    @property
    def spare_bytes(self) -> int:
        """Those after the last whole sample of a file that nothing describes."""
        if self.header.sample_format or self._source.size is None:
            return 0
        return (self._source.size - self.header.data_offset) % self.sample_format.sample_bytes

    @property
    def satellite(self) -> str | None:
        """The name that the metadata gives to the receiver, if any."""
        return self.header.satellite

    @property
    def sample_count(self) -> int | None:
        """None for a pipe."""
        last = self.captures[-1]
        return None if last.sample_count is None else last.first_sample + last.sample_count

    @property
    def gain(self) -> float:
        """What the samples were multiplied by: 1, unless they are floats beyond 1e±15."""
        return self._gain or 1.0

    def stored_blocks(self, capture: Capture, live: bool = False) -> Iterator[np.ndarray]:
        """A capture's bytes, in blocks of whole samples.

        If `live`, a pipe's samples are not kept waiting to fill a block, and an empty one marks each pause.
        """
        size, done, source, patient_until = self.sample_format.sample_bytes, 0, self._source, 0.0
        while capture.sample_count is None or done < capture.sample_count:
            left = _BLOCK_SAMPLES if capture.sample_count is None else capture.sample_count - done
            stored = np.empty(size * min(left, _BLOCK_SAMPLES), np.uint8)
            if source.paused or done >= patient_until:
                source.patience_s = _PATIENCE_S if done else _FIRST_PATIENCE_S
                patient_until = done + _HURRIED_S * self.sample_rate_hz
            try:
                source.seek(capture.byte_offset + size * done)
                filled = source.read_into(stored.data, live)
            except ARCHIVE_ERRORS as error:
                raise ValueError(f"{self.name}: the archive is damaged ({error}); copy it again") from None
            except ValueError as error:
                raise ValueError(f"{self.name}: {error}") from None
            whole = filled - filled % size
            if whole:
                yield stored[:whole]
            done += filled // size
            if source.paused:
                source.unread(stored[whole:filled].tobytes())
                yield stored[:0]
            elif filled < stored.size:
                if filled % size or capture.sample_count is not None:
                    warnings.warn(
                        f"{self.name} is cut off after {capture.first_sample + done} samples", stacklevel=2
                    )
                return

    def convert(self, stored: np.ndarray) -> np.ndarray:
        """One of the `stored_blocks` as complex64, with full scale at 1."""
        self._gain = self._gain or fitting_gain(stored, self.sample_format)
        samples, invalid = to_complex(stored, self.sample_format, self.gain, self.swap_iq)
        self.invalid_values += invalid
        return samples

    def blocks(self, capture: Capture) -> Iterator[np.ndarray]:
        """A capture's samples, in complex64 blocks. NaN and infinity are read as zero.

        With several antennas a block is [antenna, sample].
        """
        return map(self.convert, self.stored_blocks(capture))

    def refuse_audio(self, stored: np.ndarray) -> None:
        """Raise if some of the `stored_blocks` prove to be a discriminator's audio."""
        if holds_audio(stored, self.sample_format, self.sample_rate_hz, bool(self.header.sample_rate_hz)):
            raise ValueError(f"{self.name}: {AUDIO_REFUSAL}")

    def close(self) -> None:
        """Release the file."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
