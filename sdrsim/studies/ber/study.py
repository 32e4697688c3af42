"""Bit and packet error rates against Eb/N0, for each demodulator."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from receiver.options import DEMODULATORS
from sdrsim.studies.ber import packets, table
from sdrsim.studies.ber.packets import CHUNK_TRIALS
from sdrsim.studies.shared import checks, defaults, parts
from sdrsim.studies.study import Study
from waveforms.channel.impairments import as_chain
from waveforms.channel.noise import noise_density


class BerStudy(Study):
    """PRBS packets in white noise. A point stops at `errors` lost packets, or after `trials` packets.

    Without `ebn0_db`, each demodulator is swept over the range in which its errors die out. With
    `ideal_sync` the demodulator is told each burst's timing, carrier and length. `demodulators` are
    built-in names or functions as for `ReceiverOptions`, in a list or in a dict that names them.
    """

    kind: ClassVar[str] = "ber"
    counters = packets.COUNTERS

    def __init__(
        self,
        ebn0_db: float | Iterable[float] | None = None,
        trials: int = defaults.BER_TRIALS,
        demodulators: parts.Parts = DEMODULATORS,
        *,
        errors: int = defaults.PACKET_ERRORS,
        ideal_sync: bool = False,
        max_cfo_hz: float = defaults.MAX_CFO_HZ,
        impairments: parts.Impairments = (),
    ) -> None:
        levels_db = None if ebn0_db is None else checks.ebn0_values(ebn0_db)
        self._demodulators, self._impairments = (
            parts.by_name("demodulator", demodulators),
            as_chain(impairments),
        )
        self.points: list[dict[str, Any]] = [
            {"demodulator": name, "ebn0_db": float(level_db)}
            for name, demodulator in self._demodulators.items()
            for level_db in levels_db or defaults.ber_sweep_db(demodulator)
        ]
        self.settings: dict[str, Any] = {
            "trials": checks.count("trials", trials),
            "errors": checks.count("errors", errors),
            "ideal_sync": bool(ideal_sync),
            "max_cfo_hz": checks.cfo_range_hz(max_cfo_hz),
            "chunk_trials": CHUNK_TRIALS,
            **parts.own_settings(self._impairments, self._demodulators),
        }

    def chunk_count(self, point: int) -> int:
        return math.ceil(self.settings["trials"] / CHUNK_TRIALS)

    def enough(self, point: int, totals: np.ndarray) -> bool:
        return totals[self.counters.index("packet_errors")] >= self.settings["errors"]

    def _trials(self, point: int, count: int, rng: np.random.Generator) -> np.ndarray:
        demodulator = self._demodulators[self.points[point]["demodulator"]]
        density, max_cfo_hz = noise_density(self.points[point]["ebn0_db"]), self.settings["max_cfo_hz"]
        trials = [packets.transmit(rng, 1.0, density, max_cfo_hz, self._impairments) for _ in range(count)]
        if self.settings["ideal_sync"]:
            results = packets.receive_ideally(trials, demodulator, density)
        else:
            results = packets.receive(trials, demodulator)
        scores = [packets.score(trial.burst, result) for trial, result in zip(trials, results, strict=True)]
        return np.array(scores, np.float64).sum(axis=0)

    def warm_up(self) -> None:
        self._trials(0, 1, np.random.default_rng(0))

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        return self._trials(point, min(CHUNK_TRIALS, self.settings["trials"] - chunk * CHUNK_TRIALS), rng)

    rows = staticmethod(table.rows)
