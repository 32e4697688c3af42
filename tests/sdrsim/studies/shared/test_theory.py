import numpy as np
import pytest

from sdrsim.studies.shared import theory
from waveforms.gmsk import AIS_PULSE, winding_at


def test_the_least_distance_is_that_of_our_own_waveform():
    times = np.arange(0, 12, 0.01)
    one, other = np.ones(12, np.int8), np.ones(12, np.int8)
    one[5] = other[6] = -1
    apart_rad = np.pi / 2 * (winding_at(one, AIS_PULSE, times) - winding_at(other, AIS_PULSE, times))
    assert 0.01 * np.sum(1 - np.cos(apart_rad)) == pytest.approx(theory.MIN_DISTANCE_SQUARED, abs=0.005)


def test_the_bound_is_the_inverse_of_the_fisher_information():
    times_s = (np.arange(4 * 224) - 447.5) / 38400
    noise_per_sample = 4 / 10**1.36
    information = 2 * np.sum((2 * np.pi * times_s) ** 2) / noise_per_sample
    assert theory.cramer_rao_hz(13.6) == pytest.approx(information**-0.5, rel=1e-4)
    assert theory.cramer_rao_hz(13.6, index_known=False) == pytest.approx(0.39, abs=0.02)


@pytest.mark.parametrize("ber", [0.1, 1e-3, 1e-5, 1e-12])
def test_the_inverses(ber):
    assert theory.coherent_ber(theory.coherent_ebn0_db(ber)) == pytest.approx(ber, abs=0, rel=1e-6)
    assert theory.thesis_ber(theory.thesis_ebn0_db(ber)) == pytest.approx(ber, abs=0, rel=1e-6)
