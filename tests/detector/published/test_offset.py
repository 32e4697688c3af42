import numpy as np
import pytest

from detector.published.messages import Messages, common_messages
from detector.published.sigmoid import sigmoid_offset_hz
from detector.published.straight_track import fit_straight_track
from support.thesis_pass import NODES_DEG, thesis_pass


def messages_of(rng, **options):
    rows = thesis_pass(rng, **options)
    return Messages.gather(rows, common_messages(rows)[0])


@pytest.mark.parametrize("satellites", [1, 2])
def test_the_offset_is_as_good_as_its_sigma_says(satellites):
    rng = np.random.default_rng(0)
    scores = []
    for trial in range(24):
        offset_ppm = rng.uniform(-3, 3)
        messages = messages_of(
            rng, vessel=1 + trial % 4, nodes_deg=NODES_DEG[:satellites], offset_ppm=offset_ppm, speed_mps=7
        )
        track = fit_straight_track(messages)
        scores.append((track.offset_hz - offset_ppm * messages.carrier_hz / 1e6) / track.offset_sigma_hz)
        # Were the track known, the variance would be that of (8.7); not knowing it can only add.
        assert track.offset_sigma_hz**2 > 1 / (1 / 243**2 + messages.cfo_hz.size / 7.32)
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_distant_lie_does_not_bias_the_offset():
    messages = messages_of(np.random.default_rng(1), offset_ppm=-2, spoof_km=900)
    assert fit_straight_track(messages).offset_hz == pytest.approx(-324, abs=5)


@pytest.mark.parametrize(
    ("t0", "y0", "c", "k", "offset_hz"),
    [(769.6, 3923.7, -7444.7, 0.03108, 201.35), (693.1, -3101.2, 6626.8, -0.01415, 212.2)],
)
def test_the_sigmoids_of_table_13_2_give_its_offsets(t0, y0, c, k, offset_hz):
    time_s = 1.8e9 + np.arange(620.0, 930.0, 10.0)
    cfo_hz = c / (1 + np.exp(-k * (time_s - 1.8e9 - t0))) + y0
    assert sigmoid_offset_hz(time_s, cfo_hz) == pytest.approx(offset_hz, abs=0.01)


def test_the_sigmoid_finds_the_offset_of_a_whole_pass_but_not_of_its_start():
    rows = thesis_pass(np.random.default_rng(2), nodes_deg=NODES_DEG[:1], offset_ppm=200 / 162)
    assert sigmoid_offset_hz(rows.time_s, rows.cfo_hz) == pytest.approx(200, abs=15)
    assert sigmoid_offset_hz(rows.time_s[:9], rows.cfo_hz[:9]) is None
