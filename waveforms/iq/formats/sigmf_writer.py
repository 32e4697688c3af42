"""Write a SigMF recording, one capture after another.

The sigmf library takes longer to import than most recordings take to write, and wants the whole
dataset at once. The tests validate these files with it.
"""

import hashlib
import json
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.timestamps import iso_time

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "sdrsim", "version": "1.0.0", "optional": True}
SATELLITE_KEY = "sdrsim:satellite"


class SigmfWriter:
    """A context manager that streams cf32 samples to NAME.sigmf-data, and then writes NAME.sigmf-meta.

    The metadata is written only if the block ends without an error.
    """

    def __init__(
        self,
        meta_path: str | Path,
        sample_rate_hz: float,
        description: str = "",
        satellite: str | None = None,
    ) -> None:
        self._meta_path = Path(meta_path)
        if self._meta_path.suffix != META_SUFFIX:
            raise ValueError(f"{meta_path} cannot hold SigMF metadata; end its name with {META_SUFFIX}")
        if not 0 < sample_rate_hz < np.inf:
            raise ValueError(
                f"the sample rate is {sample_rate_hz}; give a positive number of samples a second"
            )
        self._global: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:sample_rate": float(sample_rate_hz),
            "core:version": SIGMF_VERSION,
            "core:recorder": "sdrsim",
        }
        if description:
            self._global["core:description"] = description
        if satellite is not None:
            self._global |= {"core:extensions": [EXTENSION], SATELLITE_KEY: satellite}
        self._captures: list[dict[str, Any]] = []
        self._written, self._antennas = 0, 1
        self._hash = hashlib.sha512()

    def __enter__(self) -> Self:
        self._data = self._meta_path.with_suffix(DATA_SUFFIX).open("wb")
        return self

    def start_capture(self, center_freq_hz: float, start_time_s: float | None = None) -> None:
        """Begin a stretch of samples with its own centre frequency and, in Unix seconds, its own time."""
        if self._captures and self._captures[-1]["core:sample_start"] == self._written:
            self._captures.pop()
        capture: dict[str, Any] = {
            "core:sample_start": self._written,
            "core:frequency": float(center_freq_hz),
        }
        if start_time_s is not None:
            capture["core:datetime"] = iso_time(float(start_time_s))
        self._captures.append(capture)

    def write(self, samples: np.ndarray) -> None:
        """Add complex samples to the current capture; as [antenna, sample] if there are several."""
        if not self._captures:
            raise ValueError("call start_capture before write, so that the samples have a centre frequency")
        stored = np.ascontiguousarray(np.atleast_2d(samples).T, "<c8")
        if stored.ndim != 2 or not 1 <= stored.shape[1] <= MAX_ANTENNAS:
            raise ValueError(
                f"the samples have shape {np.shape(samples)}; give 1 to {MAX_ANTENNAS} rows, one an antenna"
            )
        if self._written and stored.shape[1] != self._antennas:
            raise ValueError(
                f"these samples have {stored.shape[1]} antennas; give {self._antennas}, as before"
            )
        self._antennas = stored.shape[1]
        self._data.write(stored.data)
        self._hash.update(stored.data)
        self._written += len(stored)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._data.close()
        if error is None:
            described = self._global | {"core:sha512": self._hash.hexdigest()}
            if self._antennas > 1:
                described["core:num_channels"] = self._antennas
            meta = {"global": described, "captures": self._captures, "annotations": []}
            self._meta_path.write_text(json.dumps(meta, indent=2, allow_nan=False) + "\n", encoding="utf-8")
