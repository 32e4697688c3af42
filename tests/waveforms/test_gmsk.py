import numpy as np
import pytest

from waveforms.gmsk import AIS_PULSE, neighbour_table, phase_pulse, winding_at, write_winding
from waveforms.phasor import phasor

LEVELS = np.random.default_rng(1).choice([-1, 1], 200).astype(np.int8)


@pytest.mark.parametrize("bt", [0.3, 0.4, 0.5])
def test_phase_is_the_integral_of_levels_through_commpys_gaussian_filter(bt):
    from commpy.filters import gaussianfilter

    per_bit = 64
    _, taps = gaussianfilter(8 * per_bit, np.sqrt(np.log(2) / 2) / bt, 1.0, per_bit)
    # commpy's peak is at tap N/2, and a running sum is the integral to half a sample later.
    frequency = np.convolve(np.repeat(LEVELS, per_bit), taps / taps.sum())
    times = (np.arange(frequency.size) + 1 - taps.size // 2) / per_bit
    assert winding_at(LEVELS, phase_pulse(bt), times) == pytest.approx(
        np.cumsum(frequency) / per_bit, abs=5e-4
    )


@pytest.mark.parametrize("lag", [0.0, 0.37, 0.999])
def test_the_table_driven_modulator_agrees_with_the_exact_one(lag):
    winding = np.empty(4 * LEVELS.size, np.float32)
    write_winding(LEVELS, neighbour_table(AIS_PULSE, lag), 1, winding)
    exact = winding_at(LEVELS, AIS_PULSE, (np.arange(winding.size) + lag) / 4)
    assert winding[8:-8] == pytest.approx(exact[8:-8], abs=4e-4)


def test_phasor_is_the_complex_exponential_even_after_many_turns():
    turns = np.random.default_rng(2).uniform(-1, 1, 2000) * np.repeat([1, 1e6], 1000)
    assert [phasor(t) for t in turns] == pytest.approx(np.exp(2j * np.pi * turns), abs=2e-6)
