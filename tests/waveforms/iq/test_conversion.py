import numpy as np
import pytest

from support.recordings import stored
from waveforms.iq.conversion import fitting_gain, to_complex
from waveforms.iq.sample_formats import RAW_FORMATS, SampleFormat

SAMPLES = np.random.default_rng(1).uniform(-0.99, 0.99, 2000).view(complex)


def as_array(data):
    return np.frombuffer(data, np.uint8)


@pytest.mark.parametrize("dtype", ["u1", "i1", "<i2", ">i2", "<u2", "i3", "<i4", ">u4", "<f4", ">f4", "<f8"])
def test_every_word_reads_back_within_its_rounding(dtype):
    bits = 8 * int(dtype[-1])
    samples, invalid = to_complex(
        as_array(stored(SAMPLES, dtype)), SampleFormat(dtype[-2], bits, ">" in dtype)
    )
    assert (samples.dtype, invalid) == (np.complex64, 0)
    assert np.abs(samples - SAMPLES).max() <= max(1.5 * 2.0 ** (1 - bits), 3e-7)


def test_swapping_exchanges_i_and_q_and_leaves_the_bytes_alone():
    data = np.array([1, 2, -3, 4], np.float32)
    assert to_complex(data.view(np.uint8), RAW_FORMATS["cf32"], swap_iq=True)[0].tolist() == [2 + 1j, 4 - 3j]
    assert data.tolist() == [1, 2, -3, 4]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
def test_what_is_no_usable_number_is_counted_and_zeroed(bad):
    samples, invalid = to_complex(np.array([1, bad, 2, 3]).view(np.uint8), RAW_FORMATS["cf64"])
    assert (samples.tolist(), invalid) == ([1, 2 + 3j], 1)


@pytest.mark.parametrize("scale", [1e-200, 1e-40, 1e35, 1e200])
def test_extreme_floats_are_brought_near_one(scale):
    assert 0.5 < scale * fitting_gain(as_array(stored(scale * SAMPLES, "<f8")), RAW_FORMATS["cf64"]) < 4


def test_ordinary_floats_keep_their_scale_and_silence_decides_nothing():
    assert fitting_gain(as_array(stored(1e6 * SAMPLES, "<f4")), RAW_FORMATS["cf32"]) == 1
    assert fitting_gain(np.zeros(64, np.uint8), RAW_FORMATS["cf32"]) is None
