import numpy as np
import pytest

from receiver.front_end.channel_filter import channel_filter
from receiver.front_end.tuner import channels_in_band
from receiver.stream import receive
from support.bursts import burst_train, on_channel, payloads, random_burst, record
from waveforms.ais import CHANNELS_HZ


@pytest.mark.parametrize(
    ("rate_hz", "center_hz", "channels"),
    [
        (24_000, 161.975e6, "A"),
        (25_000, 162.026e6, "B"),
        (31_250, 156.775e6, "C"),
        (44_100, 161.985e6, "A"),
        (75_000, 162e6, "AB"),
        (96_000, 156.8e6, "CD"),
        (100_003.7, 162.0071e6, "AB"),
        (383_999, 162.1e6, "AB"),
        (384_000, 162e6, "AB"),
        (500_000, 162.25e6, "B"),
        (1_024_000, 161.7e6, "AB"),
        (2_304_000, 162e6, "AB"),
        (2_999_999.5, 156e6, "CD"),
        (6_000_000, 159.4e6, "ABCD"),
        (20_000_000, 165e6, "ABCD"),
    ],
)
def test_every_channel_in_the_band_at_any_rate(rate_hz, center_hz, channels):
    rng = np.random.default_rng(1)
    assert channels_in_band(rate_hz, center_hz) == list(channels)
    bursts = [random_burst(rng, 0.02 + 0.003 * k) for k in range(len(channels))]
    on_air = [on_channel(burst, name, center_hz) for burst, name in zip(bursts, channels, strict=True)]
    received = receive(record(rng, on_air, 30.0, rate_hz), rate_hz, center_hz)
    assert [(r.channel, r.payload) for r in received] == list(zip(channels, payloads(bursts), strict=True))
    for reception, burst in zip(received, bursts, strict=True):
        assert reception.cfo_hz == pytest.approx(burst.cfo_hz, abs=0.3)
        assert reception.offset_s == pytest.approx(burst.instant_s, abs=1e-6)
        assert reception.level_db == pytest.approx(0, abs=0.1)
        assert reception.ebn0_db == pytest.approx(30, abs=1.5)
        assert reception.carrier_hz == CHANNELS_HZ[reception.channel]


@pytest.mark.parametrize(("rate_hz", "center_hz"), [(24_000, 161.975e6), (400_001, 162.06e6)])
def test_no_sensitivity_is_lost_at_the_lowest_rate_or_in_two_stages(rate_hz, center_hz):
    rng = np.random.default_rng(2)
    bursts = burst_train(rng, 150)
    samples = record(rng, [on_channel(burst, "A", center_hz) for burst in bursts], 6.0, rate_hz)
    assert len(set(payloads(receive(samples, rate_hz, center_hz))) & set(payloads(bursts))) >= 135


@pytest.mark.parametrize("rate_hz", [96_000, 1_024_000])
def test_a_burst_45_db_stronger_on_the_other_channel_neither_hides_nor_copies(rate_hz):
    rng = np.random.default_rng(3)
    weak, strong = burst_train(rng, 10), burst_train(rng, 10, amplitude=10**2.25)
    on_air = [on_channel(b, "A", 162e6) for b in weak] + [on_channel(b, "B", 162e6) for b in strong]
    received = receive(record(rng, on_air, 14.0, rate_hz), rate_hz, 162e6)
    assert [r.payload for r in received if r.channel == "A"] == payloads(weak)
    assert [r.payload for r in received if r.channel == "B"] == payloads(strong)


@pytest.mark.parametrize("rate_hz", [96_000, 1_024_000])
@pytest.mark.parametrize("ebn0_db", [80.0, 200.0])
def test_a_burst_with_hardly_any_noise_is_not_heard_on_the_other_channel(rate_hz, ebn0_db):
    rng = np.random.default_rng(4)
    bursts = burst_train(rng, 20)
    samples = record(rng, [on_channel(b, "B", 162e6) for b in bursts], ebn0_db, rate_hz)
    assert [(r.channel, r.payload) for r in receive(samples, rate_hz, 162e6)] == [
        ("B", b.payload) for b in bursts
    ]


def test_the_mirror_image_from_iq_imbalance_is_dropped():
    rng = np.random.default_rng(5)
    bursts = burst_train(rng, 20)
    samples = record(rng, [on_channel(b, "A", 162e6) for b in bursts], 45.0, 96_000)
    received = receive(samples.real + 1.1j * samples.imag, 96_000, 162e6)
    assert [(r.channel, r.payload) for r in received] == [("A", b.payload) for b in bursts]


@pytest.mark.parametrize(("channel", "cfo_hz"), [("A", -4500.0), ("B", 4500.0)])
@pytest.mark.parametrize("rate_hz", [59_600, 60_000])
def test_a_burst_is_not_heard_again_across_the_edge_of_the_band(rate_hz, channel, cfo_hz):
    rng = np.random.default_rng(6)
    bursts = burst_train(rng, 10, cfo_hz=cfo_hz)
    received = receive(
        record(rng, [on_channel(b, channel, 162e6) for b in bursts], 20.0, rate_hz), rate_hz, 162e6
    )
    assert [(r.channel, r.payload) for r in received] == [(channel, b.payload) for b in bursts]


def test_one_message_sent_on_both_channels_at_once_is_given_twice():
    rng = np.random.default_rng(7)
    burst = random_burst(rng, 0.02, cfo_hz=1000.0)
    samples = record(rng, [on_channel(burst, channel, 162e6) for channel in "AB"], 20.0, 60_000)
    assert sorted(r.channel for r in receive(samples, 60_000, 162e6)) == ["A", "B"]


@pytest.mark.parametrize(("tone_hz", "gain"), [(-9400, 1), (100, 1), (9400, 1), (17_600, 0), (-40_000, 0)])
def test_the_channel_filter_moves_and_resamples_a_tone(tone_hz, gain):
    band = channel_filter(100_003.0, 5000.0)
    times_s = np.arange(*band.input_span(1000, 1500)) / 100_003.0
    [output] = band.apply(
        np.exp(2j * np.pi * (5000 + tone_hz) * times_s).astype(np.complex64)[None], 1000, 1500
    )
    expected = gain * np.exp(2j * np.pi * tone_hz * np.arange(1000, 1500) / 38_400)
    assert output == pytest.approx(expected, abs=4e-3 if gain else 1e-3)


@pytest.mark.parametrize(
    ("rate_hz", "center_hz", "cause"),
    [
        (8000, 162e6, "24 kS/s to 20 MS/s"),
        (np.nan, 162e6, "sample rate"),
        (96_000, 100e6, "centre frequency"),
    ],
)
def test_a_recording_that_cannot_hold_ais_is_refused(rate_hz, center_hz, cause):
    with pytest.raises(ValueError, match=cause):
        receive(np.zeros(100, np.complex64), rate_hz, center_hz)
