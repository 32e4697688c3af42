import numpy as np
import pytest

from sdrsim.replay.receiving import replay_recording
from sdrsim.replay.spectrogram import spectrogram_figure
from sdrsim.replay.waterfall import WHOLE_BAND, Waterfall
from support.commands import sdrsim
from support.recordings import SHIPS, harbour, save_raw
from waveforms.iq.opening import open_recording


@pytest.mark.parametrize("seconds", [0.5, 30])
def test_a_short_tone_shows_at_its_time_frequency_and_level(tmp_path, seconds):
    samples, first = np.zeros(round(96e3 * seconds), np.complex64), round(0.7 * 96e3 * seconds)
    samples[first : first + 1200] = 0.1 * np.exp(2j * np.pi * 27e3 / 96e3 * np.arange(1200))
    with open_recording(save_raw(tmp_path, samples)) as recording:
        waterfall, [capture] = Waterfall(recording), recording.captures
        for block in recording.blocks(capture):
            waterfall.add(capture, block)
    panels = waterfall.levels_db()
    for name, offset_hz in ((WHOLE_BAND, 27e3), ("B", 2e3)):
        row, column = np.unravel_index(np.nanargmax(panels[name]), panels[name].shape)
        hz = waterfall.reach_hz(name) * ((2 * row + 1) / len(panels[name]) - 1)
        assert hz == pytest.approx(offset_hz, abs=200)
        assert column * waterfall.column_s == pytest.approx(0.7 * seconds, abs=0.013 + waterfall.column_s)
        assert panels[name][row, column] == pytest.approx(-20, abs=0.1) and panels[name].shape[1] <= 1024
    assert np.nanmax(panels["A"]) < -60


@pytest.mark.parametrize("seconds", [0.2, 8])
def test_bursts_are_marked_on_their_channel(tmp_path, seconds):
    with open_recording(save_raw(tmp_path, harbour(seconds=seconds))) as recording:
        waterfall = Waterfall(recording)
        found = list(replay_recording(recording, watchers=[waterfall.add]))
    channel_b = spectrogram_figure(recording, waterfall, found, len(found)).axes[2]
    if channel_b.lines:
        [middle] = channel_b.lines[0].get_xydata()
    else:
        [middle] = [path.vertices[:4].mean(axis=0) for path in channel_b.collections[0].get_paths()]
    assert middle == pytest.approx([SHIPS[1][2], SHIPS[1][3] / 1e3], abs=1e-3)
    assert "Channel B" in channel_b.get_title("left") and "kHz" in channel_b.get_ylabel()


def test_a_silent_file_with_an_awkward_name_is_drawn_too(tmp_path):
    path = save_raw(tmp_path, np.zeros(9600), "$x^$_162M_96k.cf32")
    assert sdrsim("replay", path, "--spectrogram", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
