"""Resolve the collisions that successive cancellation has left.

The bursts that failed are *suspects*. They are detected jointly and subtracted as they seem to be, which
shows the preambles of further suspects. Each is then demodulated in its own beam, without its rivals.
Only a frame that passes the CRC there is believed: tentative decisions serve for cancelling alone.
"""

from collections.abc import Callable

import numpy as np

from receiver.acquisition.candidates import Candidates
from receiver.beams import aim, own_beams
from receiver.bursts import BURST, MAX_BITS, is_decoded
from receiver.collisions.joint_trellis import detect_jointly
from receiver.collisions.tentative import TENTATIVE, add_waves, remodulate_tracks, uncover
from receiver.demodulation.demodulator import Demodulator
from receiver.demodulation.trellis import AFTER_PREAMBLE
from waveforms.ais import SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES

_MOST_PASSES = 12
_TRIES = 2
_LEAST_SHARE = 0.3
_LEAST_BITS = 90
_LANES = 64
_PRIOR = AFTER_PREAMBLE
_CROWD = 5
_SAME_SAMPLES, _SAME_FREQUENCY = 12 * SAMPLES_PER_BIT, 100 / SAMPLE_RATE_HZ
_REACH = 0.8 * SLOT_SAMPLES


def _neighbours(bursts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How many of `others` overlap each burst by more than their ends."""
    starts = np.sort(others["start"])
    return starts.searchsorted(bursts["start"] + _REACH) - starts.searchsorted(bursts["start"] - _REACH)


def resolve_collisions(
    samples: np.ndarray,
    candidates: Candidates,
    demodulator: Demodulator,
    accept: Callable[[np.ndarray], np.ndarray],
) -> None:
    """`accept` takes demodulated bursts, subtracts those that are new, and returns them."""
    suspects, tentative = np.zeros(0, BURST), np.zeros(0, TENTATIVE)
    candidates.start_again()
    for _ in range(_MOST_PASSES):
        found = candidates.search()
        found = found[_neighbours(found, suspects) < _CROWD]
        if found.size and len(samples) > 1:
            aim(samples, found)
        tentative["tries_left"][_neighbours(suspects, found) > 0] = _TRIES
        fresh = np.zeros(found.size, TENTATIVE)
        fresh["tries_left"] = _TRIES
        suspects, tentative = (
            np.concatenate([suspects, found], dtype=BURST),
            np.concatenate([tentative, fresh], dtype=TENTATIVE),
        )
        rows = np.flatnonzero(tentative["tries_left"] > 0)
        if not rows.size:
            break
        rows = rows[np.argsort(suspects["start"][rows])]
        bursts, waves = suspects.take(rows), tentative.take(rows)
        add_waves(samples, bursts, waves, 1.0, False)
        remodulate_tracks(bursts, detect_jointly(samples, bursts, _PRIOR, _LANES), waves)
        add_waves(samples, bursts, waves, -1.0, False)
        add_waves(samples, bursts, waves, 1.0, True)
        candidates.reopen(bursts[:0], bursts)
        lengths = bursts["frame_bits"].copy()
        with own_beams(samples, bursts, MAX_BITS) as (beams, origins):
            uncover(beams, origins, bursts, waves)
            tried = bursts.copy()
            tried["frame_bits"] = 0
            demodulator.demodulate(beams, tried)
        tried["start"] += origins
        tried["antenna"] = 0
        if len(samples) == 1:
            tried["phase"] += np.angle(tried["gains"][:, 0]) / (2 * np.pi)
        done = is_decoded(tried) | (bursts["preamble_share"] < _LEAST_SHARE) | (lengths < _LEAST_BITS)
        add_waves(samples, bursts[done], waves[done], 1.0, False)
        decoded = accept(tried[is_decoded(tried)])
        candidates.reopen(bursts[:0], decoded)
        waves["tries_left"] -= 1
        suspects[rows], tentative[rows] = bursts, waves
        suspects, tentative = np.delete(suspects, rows[done]), np.delete(tentative, rows[done])
        tentative["tries_left"][_neighbours(suspects, decoded) > 0] = _TRIES
    if suspects.size:
        add_waves(samples, suspects, tentative, 1.0, False)
