"""CFO error against Eb/N0: the thesis's section 4.4, for any estimator."""

import copy
import math
from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np

from receiver.clips import decode_clips, on_channel
from receiver.demodulation.demodulator import as_demodulator
from receiver.estimation.own import Estimator, estimates_hz
from receiver.fourth_power import fourth_power_cfo
from receiver.options import ESTIMATORS, ReceiverOptions
from sdrsim.jobs.fingerprint import fingerprint
from sdrsim.studies.cfo import table
from sdrsim.studies.shared import checks, defaults, parts
from sdrsim.studies.study import Study
from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.channel.impairments import as_chain
from waveforms.channel.noise import noise_density
from waveforms.slots import random_slots

_CHUNK_TRIALS = 2000
# This many slots stay in the processor's cache between the transmitter and the estimator.
_BATCH = 128


def _data_aided_cfo(slots: np.ndarray) -> np.ndarray:
    """The whole receiver on each slot: front end, search, demodulation, CRC and fit."""
    decoded = decode_clips(on_channel(slots[:, None]), as_demodulator(ReceiverOptions.demodulator))
    return SAMPLE_RATE_HZ * np.array(
        [each.bursts[0]["frequency"] if each.bursts.size else np.nan for each in decoded]
    )


_BUILT_IN: dict[str, Estimator] = {"data-aided": _data_aided_cfo, "fourth-power": fourth_power_cfo}


class CfoStudy(Study):
    """The error of CFO estimators on slots that each hold one position report in band-limited noise.

    `estimators` are built-in names or functions, in a list or in a dict that names them. A function
    takes complex64 slots [count, 1024] at 38.4 kHz, and returns the CFO of each in Hz, or NaN where
    it has none. `trials` is one number, or one for each Eb/N0. With `filter_signal` the burst passes
    the noise's 7.5 kHz filter too. Each slot passes the `impairments`.
    """

    kind: ClassVar[str] = "cfo"
    counters = ("trials", "missed", "outliers", "error_hz", "error_hz^2", "error_hz^4")

    def __init__(
        self,
        ebn0_db: float | Iterable[float] = defaults.CFO_EBN0_DB,
        trials: int | Iterable[int] = defaults.CFO_TRIALS,
        estimators: parts.Parts = ESTIMATORS,
        *,
        max_cfo_hz: float = defaults.MAX_CFO_HZ,
        filter_signal: bool = False,
        outlier_hz: float = defaults.OUTLIER_HZ,
        impairments: parts.Impairments = (),
    ) -> None:
        levels_db = checks.ebn0_values(ebn0_db)
        counts = list(trials) if isinstance(trials, Iterable) else [trials] * len(levels_db)
        if len(counts) != len(levels_db):
            raise ValueError(f"trials has {len(counts)} values; give one, or one for each Eb/N0")
        if not 0 < outlier_hz < math.inf:
            raise ValueError(f"outlier_hz is {outlier_hz}; give more than 0 Hz")
        self._estimators = {
            name: _BUILT_IN[part] if isinstance(part, str) else part
            for name, part in parts.by_name("estimator", estimators).items()
        }
        self._impairments = as_chain(impairments)
        self.points: list[dict[str, Any]] = [
            {"estimator": name, "ebn0_db": level_db, "trials": checks.count("trials", count)}
            for name in self._estimators
            for level_db, count in zip(levels_db, counts, strict=True)
        ]
        self.settings: dict[str, Any] = {
            "max_cfo_hz": checks.cfo_range_hz(max_cfo_hz),
            "filter_signal": bool(filter_signal),
            "outlier_hz": float(outlier_hz),
            "chunk_trials": _CHUNK_TRIALS,
            "own_estimators": {
                name: fingerprint(function)
                for name, function in self._estimators.items()
                if function is not _BUILT_IN.get(name)
            },
            **parts.own_settings(self._impairments),
        }

    @classmethod
    def thesis(cls, estimators: Any = "fourth-power", **settings: Any) -> Self:
        """Section 4.4 in full: 200 points, with 50 000 trials around the threshold and 2000 elsewhere."""
        ebn0_db = [round(-6.07 + 0.126 * i, 3) for i in range(200)]
        trials = [50_000 if 7.4 <= level_db <= 12 else 2000 for level_db in ebn0_db]
        return cls(ebn0_db, trials, estimators, **settings)

    def chunk_count(self, point: int) -> int:
        return math.ceil(self.points[point]["trials"] / _CHUNK_TRIALS)

    def _errors_hz(self, name: str, ebn0_db: float, count: int, rng: np.random.Generator) -> np.ndarray:
        how, density = (self.settings["max_cfo_hz"], self.settings["filter_signal"]), noise_density(ebn0_db)
        twin = copy.deepcopy(rng) if self._impairments else None
        slots, cfo_hz = random_slots(rng, count, ebn0_db, *how)
        if twin:
            bursts, [own_rng] = random_slots(twin, count, math.inf, *how)[0], rng.spawn(1)
            for slot, burst in zip(slots, bursts, strict=True):
                slot[:] = parts.impaired(self._impairments, burst, slot - burst, density, own_rng)
        return estimates_hz(self._estimators[name], slots, name) - cfo_hz

    def warm_up(self) -> None:
        for name in self._estimators:
            self._errors_hz(name, 20.0, 2, np.random.default_rng(0))

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        name, ebn0_db, trials = (self.points[point][key] for key in ("estimator", "ebn0_db", "trials"))
        count = min(_CHUNK_TRIALS, trials - chunk * _CHUNK_TRIALS)
        sizes = [min(_BATCH, count - first) for first in range(0, count, _BATCH)]
        errors = np.concatenate([self._errors_hz(name, ebn0_db, size, rng) for size in sizes])
        errors = errors[np.isfinite(errors)]
        outliers = np.count_nonzero(abs(errors) > self.settings["outlier_hz"])
        squares = errors**2
        return np.array(
            [count, count - errors.size, outliers, errors.sum(), squares.sum(), (squares**2).sum()]
        )

    rows = staticmethod(table.rows)
