"""Tentative waveforms: what joint detection makes of bursts that have not passed the CRC."""

import math

import numpy as np

from receiver.acquisition import preamble
from receiver.beams import steer
from receiver.collisions.joint_trellis import LEVEL, RAMP, RAMP_STEPS, STEPS
from receiver.demodulation.carrier import FREQUENCY_ERROR, INDEX_ERROR, PHASE
from receiver.estimation.remodulation import add_wave, new_replica
from waveforms.ais import SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, neighbour_table
from waveforms.jit import kernel
from waveforms.phasor import phasor

# One record beside each burst's own.
TENTATIVE = np.dtype(
    [
        ("first", np.int64),  # the sample at which `wave` begins
        ("count", np.int64),  # of its samples
        ("wave", np.complex64, SAMPLES_PER_BIT * STEPS),  # at amplitude 1, and then zeros
        ("amplitude", np.float64),  # at which it has been subtracted
        ("tries_left", np.int64),
    ],
    align=True,
)


@kernel
def remodulate_tracks(bursts: np.ndarray, tracks: np.ndarray, tentative: np.ndarray) -> None:
    """Write each track's waveform, and correct its burst's estimate by what the track has learnt."""
    for row in range(bursts.size):
        burst, track, own = bursts[row], tracks[row], tentative[row]
        lag, swing = math.ceil(burst.start) - burst.start, burst.modulation_index / 2
        table, steps = neighbour_table(AIS_PULSE, lag), 0
        while steps < STEPS and track[steps, LEVEL] != 0:
            before = track[max(steps - 1, 0), LEVEL]
            pattern = 4 * (before > 0) + 2 * (track[steps, LEVEL] > 0) + (track[steps + 1, LEVEL] > 0)
            for s in range(SAMPLES_PER_BIT):
                turns = (
                    track[steps, PHASE] + burst.frequency * (s + lag) + swing * (table[pattern, s] - before)
                )
                own.wave[SAMPLES_PER_BIT * steps + s] = RAMP[min(steps, RAMP_STEPS - 1)] * phasor(turns)
            steps += 1
        for n in range(SAMPLES_PER_BIT * steps, own.wave.size):
            own.wave[n] = 0
        own.first, own.count = math.ceil(burst.start) - SAMPLES_PER_BIT * RAMP_STEPS, SAMPLES_PER_BIT * steps
        own.amplitude, burst.frame_bits = burst.amplitude, max(steps - RAMP_STEPS, 0)
        burst.frequency += track[max(steps - 1, 0), FREQUENCY_ERROR] / SAMPLES_PER_BIT
        burst.modulation_index += 2 * track[max(steps - 1, 0), INDEX_ERROR]


@kernel
def add_waves(samples: np.ndarray, bursts: np.ndarray, tentative: np.ndarray, sign: float) -> None:
    """Put the waveforms back, or with `sign` −1 take them away."""
    for row in range(bursts.size):
        own = tentative[row]
        add_wave(samples, own.first, own.wave[:], own.count, bursts[row].gains[:], sign * own.amplitude)


@kernel
def aim_waves(samples: np.ndarray, bursts: np.ndarray, tentative: np.ndarray) -> None:
    """Steer at each subtracted waveform while the others are away, and subtract it at its new gains."""
    replica = new_replica()
    for row in range(bursts.size):
        burst, own = bursts[row], tentative[row]
        if own.count > 0:
            add_wave(samples, own.first, own.wave[:], own.count, burst.gains[:], own.amplitude)
            steer(samples, burst, own.wave[:], own.first, own.count, replica)
            own.amplitude = burst.amplitude
            add_wave(samples, own.first, own.wave[:], own.count, burst.gains[:], -own.amplitude)


@kernel
def uncover(beams: np.ndarray, origins: np.ndarray, bursts: np.ndarray, tentative: np.ndarray) -> None:
    """Put each burst's own waveform back into its beam, and find its preamble again, now without rivals."""
    matches = preamble.new_matches()
    for row in range(bursts.size):
        burst, own = bursts[row], tentative[row]
        beam, amplitude = beams[row, own.first - origins[row] :], np.float32(own.amplitude)
        for n in range(own.count):
            beam[n] += amplitude * own.wave[n]
        origin, index = int(burst.start) - preamble.LEAD, burst.modulation_index
        preamble.correlate(beams[row, origin:], burst.frequency, matches)
        preamble.describe(burst, preamble.take_peak(matches), origin, burst.frequency)
        burst.amplitude, burst.modulation_index = own.amplitude, min(max(index, 0.43), 0.57)
