"""The spectrogram of a recording of any length, gathered in fixed memory while it streams by."""

import math

import numpy as np
from scipy import fft

from receiver.front_end.tuner import channels_in_band
from waveforms.ais import CHANNELS_HZ
from waveforms.iq.recording import Capture, Recording

WHOLE_BAND = "band"

_COLUMNS = 1024
_MOST_ROWS = 512
_RESOLUTION_HZ = 250.0
# Wide enough to show the bursts of a dongle that is 60 ppm off.
_CHANNEL_REACH_HZ = 15_000.0
_MOST_OVERLAP = 8


class Waterfall:
    """Peak magnitudes by time and frequency, in a panel for each channel and one for the whole band.

    When the columns are full, each pair merges into one. Holding peaks keeps a short burst visible
    in a column that spans many seconds.
    """

    def __init__(self, recording: Recording) -> None:
        self._rate_hz = recording.sample_rate_hz
        self._bins = 2 ** max(round(math.log2(self._rate_hz / _RESOLUTION_HZ)), 1)
        filling = (recording.sample_count or math.inf) / _COLUMNS
        self._hop = int(min(max(filling, self._bins // _MOST_OVERLAP, 1), self._bins))
        window = np.hanning(self._bins + 1)[:-1]
        self._window = (window / window.sum()).astype(np.float32)
        self._reach = math.ceil(_CHANNEL_REACH_HZ * self._bins / self._rate_hz)
        self._one_center = len({capture.center_freq_hz for capture in recording.captures}) == 1
        self._column_samples = self._hop
        self._capture: Capture | None = None
        self._held = np.empty(0, np.complex64)
        self._held_first = 0
        self._end = 0
        self._peaks: dict[str, np.ndarray] = {}  # [column, row], NaN where nothing was recorded

    def add(self, capture: Capture, samples: np.ndarray) -> None:
        """Take in a capture's next block."""
        if capture is not self._capture:
            self._capture, self._held, self._held_first = capture, samples[:0], capture.first_sample
        held = np.concatenate([self._held, samples])
        self._held, self._end = held, self._held_first + held.size
        if held.size < self._bins:
            return
        frames = np.lib.stride_tricks.sliding_window_view(held, self._bins)[:: self._hop]
        middles = self._held_first + self._bins // 2 + self._hop * np.arange(len(frames))
        self._held = held[len(frames) * self._hop :]
        self._held_first += len(frames) * self._hop
        while middles[-1] >= _COLUMNS * self._column_samples:
            self._merge_columns()
        columns, firsts = np.unique(middles // self._column_samples, return_index=True)
        magnitudes = np.abs(fft.fft(frames * self._window, overwrite_x=True))
        peaks = fft.fftshift([part.max(axis=0) for part in np.split(magnitudes, firsts[1:])], axes=1)
        for name, rows in self._cut(peaks, capture.center_freq_hz).items():
            if name not in self._peaks:
                self._peaks[name] = np.full((_COLUMNS, rows.shape[1]), np.nan, np.float32)
            self._peaks[name][columns] = np.fmax(self._peaks[name][columns], rows)

    def _cut(self, peaks: np.ndarray, center_freq_hz: float) -> dict[str, np.ndarray]:
        panels = {}
        if self._one_center:
            panels[WHOLE_BAND] = peaks.reshape(len(peaks), min(self._bins, _MOST_ROWS), -1).max(axis=2)
        for name in channels_in_band(self._rate_hz, center_freq_hz):
            middle = self._bins // 2 + round(
                (CHANNELS_HZ[name] - center_freq_hz) * self._bins / self._rate_hz
            )
            rows = np.arange(middle - self._reach, middle + self._reach + 1)
            inside = (rows >= 0) & (rows < self._bins)
            panels[name] = np.where(inside, peaks.take(rows, axis=1, mode="clip"), np.nan)
        return panels

    def _merge_columns(self) -> None:
        self._column_samples *= 2
        for peaks in self._peaks.values():
            peaks[: _COLUMNS // 2] = np.fmax(peaks[::2], peaks[1::2])
            peaks[_COLUMNS // 2 :] = np.nan

    def levels_db(self) -> dict[str, np.ndarray]:
        """Each panel as [frequency, time], in which a tone of magnitude 1 reads 0 dB."""
        used = min(-(-self._end // self._column_samples), _COLUMNS)
        floor = np.finfo(np.float32).tiny
        return {name: 20 * np.log10(np.maximum(peaks[:used].T, floor)) for name, peaks in self._peaks.items()}

    @property
    def column_s(self) -> float:
        """The time that one column spans."""
        return self._column_samples / self._rate_hz

    def reach_hz(self, panel: str) -> float:
        """How far a panel extends to either side of its centre."""
        return self._rate_hz / 2 if panel == WHOLE_BAND else (self._reach + 0.5) * self._rate_hz / self._bins
