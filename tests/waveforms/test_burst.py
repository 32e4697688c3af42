from dataclasses import replace

import numpy as np
import pytest

from waveforms.burst import Burst, modulate

BURST = Burst(bytes(range(4, 25)), instant_s=0.02)


def bit_times(burst, bits):
    """Times at `bits` from the start of the training sequence."""
    return burst.instant_s + (np.asarray(bits) - burst.bits.size / 2) * burst.bit_s


def test_power_is_full_across_the_frame_and_gone_eight_bits_outside_it():
    burst = replace(BURST, amplitude=3.0)
    length = burst.bits.size
    assert abs(burst.samples_at(bit_times(burst, np.linspace(0, length, 999)))) == pytest.approx(3, rel=1e-5)
    assert not burst.samples_at(bit_times(burst, [-20, -8.01, length + 8])).any()


def test_the_carrier_has_its_phase_frequency_and_rate_at_the_instant():
    times = bit_times(BURST, np.arange(200))
    moved = replace(BURST, cfo_hz=1234.5, cfo_rate_hz_per_s=-58.0, phase_rad=0.7)
    t = times - BURST.instant_s
    expected = np.exp(1j * (0.7 + 2 * np.pi * (1234.5 * t - 29 * t**2)))
    assert moved.samples_at(times) / BURST.samples_at(times) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("index", [0.45, 0.5, 0.55])
def test_a_steady_level_deviates_by_half_the_index_times_the_bit_rate(index):
    burst = replace(BURST, modulation_index=index)
    early, late = burst.samples_at(bit_times(burst, [27, 28]))  # within the flag's six ones
    assert abs(np.angle(late / early)) / (2 * np.pi) * 9600 == pytest.approx(index * 4800, rel=1e-4)


def test_a_fast_bit_clock_shortens_the_burst():
    fast = replace(BURST, bit_rate_error_ppm=50.0)
    assert (BURST.end_s - BURST.start_s) / (fast.end_s - fast.start_s) == pytest.approx(1 + 50e-6, abs=1e-9)


def test_samples_depend_only_on_their_time():
    fine = modulate([BURST], 9600, 192_000.0)
    assert modulate([BURST], 1000, 38_400.0, start_s=2002 / 192_000) == pytest.approx(
        fine[2002:7002:5], abs=1e-5
    )


def test_overlapping_bursts_add():
    other = Burst(b"another burst", 0.025, cfo_hz=900.0)
    assert modulate([BURST, other], 2000) == pytest.approx(modulate([BURST], 2000) + modulate([other], 2000))


@pytest.mark.parametrize(
    "fields",
    [
        {"payload": b""},
        {"bt": 0.0},
        {"first_level": 0},
        {"instant_s": np.nan},
        {"cfo_hz": np.inf},
        {"amplitude": np.nan},
        {"bit_rate_error_ppm": -1e6},
    ],
)
def test_an_impossible_burst_is_refused_by_name(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        replace(BURST, **fields)


@pytest.mark.parametrize("rate_hz", [0.0, -38_400.0, np.nan])
def test_an_impossible_sample_rate_is_refused(rate_hz):
    with pytest.raises(ValueError, match="sample rate"):
        modulate([BURST], 100, rate_hz)
