import numpy as np
import pytest

from support.bursts import rms
from waveforms.burst import Burst, modulate
from waveforms.channel.passband import modulate_passband


def disagreement_db(bursts, count, rate_hz, start_s, **carrier):
    direct = modulate(bursts, count, rate_hz, start_s)
    return 20 * np.log10(
        rms(modulate_passband(bursts, count, rate_hz, start_s, **carrier) - direct) / rms(direct)
    )


@pytest.mark.parametrize("rate_hz", [38_400.0, 48_000.0, 96_000.0, 250_000.0])
@pytest.mark.parametrize("cfo_hz", [-4600.0, 0.0, 4600.0])
def test_the_scaled_carrier_gives_the_baseband_samples(rate_hz, cfo_hz):
    burst = Burst(bytes(range(4, 25)), 100.015, cfo_hz, cfo_rate_hz_per_s=-50.0, phase_rad=1.0)
    assert disagreement_db([burst], round(0.03 * rate_hz), rate_hz, 100.0) < -40


def test_the_true_carrier_gives_the_baseband_samples():
    # Three milliseconds at 405 MS/s: the ramp and most of the training sequence.
    burst = Burst(bytes(range(4, 25)), 0.0127, cfo_hz=4000.0)
    assert disagreement_db([burst], 115, 38_400.0, 0.0, carrier_hz=161.975e6) < -40


def test_a_carrier_within_the_band_is_refused():
    with pytest.raises(ValueError, match="at least 76800 Hz"):
        modulate_passband([], 100, carrier_hz=30_000.0)
