import tracemalloc

import numpy as np
import pytest

from sdrsim.replay.receiving import replay_recording
from support.recordings import AMPLITUDE, NOON_S, SHIPS, harbour, on_air, save, save_raw, stored
from waveforms.ais import CHANNELS_HZ
from waveforms.ais.position_report import position_report
from waveforms.iq.formats.sigmf_writer import SigmfWriter
from waveforms.iq.opening import open_recording

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def replay(path, **settings):
    with open_recording(path, **settings) as recording:
        return list(replay_recording(recording))


def assert_harbour(found):
    assert [(each.mmsi, each.channel) for each in found] == [ship[:2] for ship in SHIPS]
    assert [each.offset_s for each in found] == pytest.approx([ship[2] for ship in SHIPS], abs=5e-6)
    assert [each.cfo_hz for each in found] == pytest.approx([ship[3] for ship in SHIPS], abs=0.7)


def test_ppm_corrects_both_the_centre_and_the_rate(tmp_path):
    # Uncorrected, the rate would move the last burst by 30 µs and the CFOs by 5 Hz.
    fast = 1 + 200e-6
    assert_harbour(
        replay(save_raw(tmp_path, harbour(250e3 * fast, 162e6 * fast), "a_162M_250k.cf32"), ppm=200)
    )


def test_swapped_i_and_q_reverse_the_doppler_unless_swapped_back(tmp_path):
    path = save_raw(tmp_path, 1j * harbour().conj())
    assert replay(path)[0].cfo_hz == pytest.approx(-SHIPS[0][3], abs=1)
    assert_harbour(replay(path, swap_iq=True))


@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1e12, 1e100])
def test_any_scale_decodes_and_reports_its_level(tmp_path, scale):
    found = replay(save(tmp_path / "a_162M_96k.cf64", stored(scale * harbour().astype(complex), "<f8")))
    assert_harbour(found)
    assert found[0].level_db == pytest.approx(20 * np.log10(scale * AMPLITUDE), abs=0.3)


def test_short_captures_keep_their_own_channel_and_time(tmp_path):
    with SigmfWriter(tmp_path / "a.sigmf-meta", 38_400) as writer:
        for k, channel in enumerate("ABBCDA"):
            writer.start_capture(CHANNELS_HZ[channel], NOON_S + 10 * k)
            writer.write(
                on_air([(position_report(k, 1, 2), channel, 0.015, 500)], 0.04, 38_400, CHANNELS_HZ[channel])
            )
    found = replay(tmp_path / "a.sigmf-meta")
    assert [(each.mmsi, each.channel) for each in found] == list(enumerate("ABBCDA"))
    assert [each.offset_s for each in found] == pytest.approx(0.015 + 0.04 * np.arange(6), abs=5e-6)
    assert [each.time_s - NOON_S for each in found] == pytest.approx(0.015 + 10 * np.arange(6), abs=5e-6)


def test_a_burst_across_the_border_of_two_captures_is_kept(tmp_path):
    with SigmfWriter(tmp_path / "a.sigmf-meta", 96e3) as writer:
        writer.start_capture(162e6, NOON_S)
        writer.write(harbour()[:8160])
        writer.start_capture(162e6, NOON_S + 0.085 + 0.002)
        writer.write(harbour()[8160:])
        writer.start_capture(100e6)
        writer.write(harbour())
    with pytest.warns(UserWarning, match="skipping 1 of 3 captures"):
        found = replay(tmp_path / "a.sigmf-meta")
    assert_harbour(found)
    assert [each.time_s - NOON_S for each in found] == pytest.approx([0.03, 0.092, 0.152], abs=5e-6)


@pytest.mark.parametrize("lead", [1, 131_072 - 8640, 384_000 - 2880])
def test_where_the_file_starts_does_not_matter(tmp_path, lead):
    found = replay(save_raw(tmp_path, np.concatenate([on_air([], lead / 96e3), harbour()])))
    assert [each.offset_s - lead / 96e3 for each in found] == pytest.approx([s[2] for s in SHIPS], abs=5e-6)


def test_nans_are_counted_and_the_rest_decodes(tmp_path):
    samples = harbour()
    samples[[2880, 6000]] = np.nan, np.inf
    with pytest.warns(UserWarning, match="2 values are NaN"):
        assert_harbour(replay(save_raw(tmp_path, samples)))


def test_memory_does_not_grow_with_the_file(tmp_path):
    path, peaks = save_raw(tmp_path, harbour()), []
    replay(path)
    for megabytes in (60, 240):
        with path.open("r+b") as file:
            file.truncate(megabytes << 20)
        tracemalloc.start()
        assert len(replay(path)) == len(SHIPS)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 40e6
