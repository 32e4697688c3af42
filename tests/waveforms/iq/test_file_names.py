import time

import pytest

from support.recordings import NOON_S
from waveforms.iq.file_names import read_file_name


@pytest.mark.parametrize(
    ("name", "sample_format", "rate_hz", "center_hz", "start_s"),
    [
        ("gqrx_20260601_120000_162000000_1800000_fc.raw", "cf32", 1.8e6, 162e6, NOON_S),
        ("g001_161.975M_250k.cu8", "cu8", 250e3, 161.975e6, None),
        ("SDRSharp_20260601_120000Z_162000000Hz_IQ.wav", None, None, 162e6, NOON_S),
        ("HDSDR_20260601_120000Z_162025kHz_RF.wav", None, None, 162.025e6, NOON_S),
        ("SDRuno_20260601_120001Z_156800kHz.wav", None, None, 156.8e6, NOON_S + 1),
        ("2026-06-01_12-00-00_2400000SPS_162000000Hz.cs16", "cs16", 2.4e6, 162e6, NOON_S),
        ("ais_161.992MHz_2.4Msps.CFILE", "cf32", 2.4e6, 161.992e6, None),
        ("filtered_48kHz.cs8", "cs8", None, None, None),
        ("ais_161,975MHz.cs8", "cs8", None, None, None),
        ("gqrx_20261301_120000_162000000_96000_fc.raw", "cf32", 96e3, 162e6, None),
        ("capture.raw", None, None, None, None),
    ],
)
def test_names_of_recorders(name, sample_format, rate_hz, center_hz, start_s):
    said = read_file_name(name)
    assert (said.sample_format and said.sample_format.name) == sample_format
    assert (said.sample_rate_hz, said.center_freq_hz, said.start_time_s) == (rate_hz, center_hz, start_s)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set here")
def test_only_sdr_plus_plus_names_local_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EAST-2")
        time.tzset()
        local = read_file_name("baseband_162000000Hz_14-00-00_01-06-2026.wav")
        utc = read_file_name("gqrx_20260601_120000_162000000_96000_fc.raw")
    time.tzset()
    assert (local.start_time_s, local.local_time, local.center_freq_hz) == (NOON_S, True, 162e6)
    assert (utc.start_time_s, utc.local_time) == (NOON_S, False)


def test_a_recorders_audio_is_known_by_its_name():
    with pytest.raises(ValueError, match="demodulated audio"):
        read_file_name("HDSDR_20260601_120000Z_162025kHz_AF.wav")
