import _thread
import itertools
import threading
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest

from receiver.clips import decode_clips
from receiver.clips import on_channel as filtered
from receiver.demodulation.demodulator import BUILT_IN
from receiver.front_end.windows import Window, in_order
from receiver.options import DEMODULATORS, ESTIMATORS, ReceiverOptions
from receiver.reporting import to_receptions
from receiver.stream import SEGMENT_SAMPLES, receive, receive_stream
from support.bursts import burst_train, on_channel, payloads, random_burst, record
from waveforms.ais import CHANNELS_HZ
from waveforms.burst import modulate
from waveforms.channel.noise import complex_noise, noise_density

A_HZ = CHANNELS_HZ["A"]


@pytest.mark.parametrize("rate_hz", [44_100, 400_000])
def test_blocks_and_threads_change_nothing(rate_hz):
    rng = np.random.default_rng(1)
    samples = record(rng, burst_train(rng, 220), 5.0, rate_hz)
    whole = receive(samples, rate_hz, A_HZ)
    cuts = np.sort([0, 1, 1, *rng.integers(0, samples.size, 300)])
    assert len(whole) > 150
    assert list(receive_stream(np.split(samples, cuts), rate_hz, A_HZ, threads=False)) == whole


def test_a_source_may_fill_the_same_buffer_again():
    rng = np.random.default_rng(2)
    bursts = burst_train(rng, 10)
    samples = record(rng, bursts, 20.0)
    buffer = np.empty(100, np.complex64)

    def refilled():
        for first in range(0, samples.size - 100, 100):
            buffer[:] = samples[first : first + 100]
            yield buffer

    assert payloads(receive_stream(refilled(), 38_400, A_HZ)) == payloads(bursts)


@pytest.mark.parametrize("trimmed", [1, 7, 333])
def test_trimming_the_start_only_moves_the_offsets(trimmed):
    rng = np.random.default_rng(3)
    samples = record(rng, burst_train(rng, 120), 9.0, 96_000)
    whole, cut = receive(samples, 96_000, A_HZ), receive(samples[trimmed:], 96_000, A_HZ)
    assert payloads(cut) == payloads(whole)
    assert [r.offset_s + trimmed / 96_000 for r in cut] == pytest.approx(
        [r.offset_s for r in whole], abs=1e-6
    )
    assert [r.cfo_hz for r in cut] == pytest.approx([r.cfo_hz for r in whole], abs=0.3)


@pytest.mark.parametrize("size", [21, 126])
@pytest.mark.parametrize("instant_s", [3.95, 3.999, 4.0, 4.001, 4.05])
def test_a_burst_on_the_border_of_two_segments_is_given_once(instant_s, size):
    rng = np.random.default_rng(4)
    burst = random_burst(rng, instant_s, payload=b"\x20" + rng.bytes(size - 1))
    [reception] = receive(record(rng, [burst], 15.0), start_time_s=1.8e9)
    assert reception.time_s == pytest.approx(1.8e9 + instant_s, abs=5e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("rate_hz", [31_250, 96_000, 1_024_000])
def test_a_burst_that_fills_the_file_from_edge_to_edge(rate_hz, estimator):
    rng = np.random.default_rng(5)
    for burst in burst_train(rng, 12):
        duration_s = burst.bits.size / 9600
        samples = modulate([burst], round(duration_s * rate_hz), rate_hz, burst.instant_s - duration_s / 2)
        samples += complex_noise(rng, samples.size, noise_density(20.0), rate_hz)
        [reception] = receive(samples, rate_hz, A_HZ, options=ReceiverOptions(estimator))
        assert reception.payload == burst.payload
        assert abs(reception.cfo_hz - burst.cfo_hz) < 4 * reception.cfo_sigma_hz


@pytest.mark.parametrize("demodulator", DEMODULATORS)
def test_a_burst_cut_off_anywhere_gives_itself_or_nothing(demodulator):
    rng = np.random.default_rng(6)
    whole, cut = bursts = burst_train(rng, 2)
    samples = record(rng, bursts, 25.0)
    options = ReceiverOptions(demodulator=demodulator)
    for end in range(round(cut.start_s * 38_400), samples.size, 5):
        found = payloads(receive(samples[:end], options=options))
        assert found == payloads(bursts) or (found == [whole.payload] and end < cut.end_s * 38_400)
    for start in range(0, round(whole.end_s * 38_400), 5):
        assert payloads(receive(samples[start:], options=options)) in (payloads(bursts), [cut.payload])


@pytest.mark.parametrize("rate_hz", [24_000, 38_400, 2_304_000])
@pytest.mark.parametrize("count", [0, 1, 2, 100])
def test_next_to_no_samples_give_no_message(count, rate_hz):
    assert receive(np.ones(count, np.complex64), rate_hz) == []


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 2.0**31, 1e30])
def test_any_amplitude_scale(scale):
    rng = np.random.default_rng(7)
    samples = record(rng, burst_train(rng, 20), 10.0)
    plain, scaled = receive(samples), receive(scale * samples.astype(np.complex128))
    assert len(plain) == 20
    assert payloads(scaled) == payloads(plain)
    assert [r.level_db - 20 * np.log10(scale) for r in scaled] == pytest.approx(
        [r.level_db for r in plain], abs=0.01
    )


@pytest.mark.parametrize("count", [1, 110])
@pytest.mark.parametrize("spike", [0.5, 30 - 40j])
@pytest.mark.parametrize("center_hz", [A_HZ, A_HZ + 3100, A_HZ - 12_000, 162e6])
def test_a_dc_spike_is_removed(center_hz, spike, count):
    rng = np.random.default_rng(8)
    bursts = burst_train(rng, count)
    samples = record(rng, [on_channel(b, "A", center_hz) for b in bursts], 12.0, 96_000)
    received = receive(samples + spike, 96_000, center_hz)
    assert payloads(received) == payloads(bursts)
    assert [r.cfo_hz for r in received] == pytest.approx([b.cfo_hz for b in bursts], abs=2.5)


@pytest.mark.parametrize("spike", [0, 3j])
@pytest.mark.parametrize("cfo_hz", [0.0, 20.0])
@pytest.mark.parametrize("size", [21, 53, 126])
def test_a_bursts_own_carrier_is_not_taken_for_a_spike(size, cfo_hz, spike):
    rng = np.random.default_rng(11)
    burst = random_burst(rng, (size + 10) / 2400, payload=b"\x20" + bytes(size - 1), cfo_hz=cfo_hz)
    samples = record(rng, [burst], 30.0)
    # A true spike is measured in the silence that follows.
    samples = np.concatenate([samples, np.zeros(3 * samples.size if spike else 0)]) + spike
    [reception] = receive(samples)
    assert reception.payload == burst.payload
    assert reception.cfo_hz == pytest.approx(cfo_hz, abs=0.2)


def test_finished_work_does_not_wait_for_more_of_a_live_stream():
    class AtOnce(Executor):
        def submit(self, work, window):
            future = Future()
            future.set_result(work(window))
            return future

    source = itertools.count()
    segments = (Window(k, k, None, range(0), paused=False) for k in source)
    assert next(in_order(AtOnce(), lambda window: window.first, segments)) == 0
    assert next(source) == 1


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("rate_hz", [44_100, 400_000])
def test_at_a_pause_every_burst_that_has_ended_is_given_and_none_twice(rate_hz, threads):
    rng = np.random.default_rng(13)
    bursts = burst_train(rng, 125)
    bursts += [random_burst(rng, 5.2 + 0.15 * k, payload=b"\x20" + rng.bytes(125)) for k in range(4)]
    samples, got = record(rng, bursts, 16.0, rate_hz), []
    cuts = np.sort(
        [0, 1, 2, 2, *rng.integers(0, samples.size, 12), *(rate_hz * np.arange(5.1, 5.7, 0.07)).astype(int)]
    )

    def live():
        for block, end in zip(np.split(samples, cuts), [*cuts, samples.size], strict=True):
            yield from (block, None, None)
            assert set(payloads(got)) >= {b.payload for b in bursts if b.end_s < end / rate_hz}

    for reception in receive_stream(live(), rate_hz, A_HZ, threads=threads):
        got.append(reception)
    whole = receive(samples, rate_hz, A_HZ)
    assert payloads(got) == payloads(whole) == payloads(bursts)
    assert [r.offset_s for r in got] == pytest.approx([r.offset_s for r in whole], abs=1e-6)
    assert [r.cfo_hz for r in got] == pytest.approx([r.cfo_hz for r in whole], abs=0.1)


def test_an_endless_stream_is_read_only_a_little_ahead():
    rng = np.random.default_rng(9)
    block = record(rng, burst_train(rng, 25), 20.0)
    read = itertools.count()
    stream = receive_stream((block for _ in read), 38_400, A_HZ)
    assert len(list(itertools.islice(stream, 30))) == 30
    assert next(read) < 60


def test_an_interrupt_stops_the_threads_without_reading_on():
    rng = np.random.default_rng(12)
    block = record(rng, burst_train(rng, 25), 20.0)
    receive(block)
    threads, read = threading.active_count(), itertools.count()

    def endless():
        for k in read:
            if k == 20:
                _thread.interrupt_main()
            yield block

    with pytest.raises(KeyboardInterrupt):
        list(receive_stream(endless(), 38_400, A_HZ))
    assert next(read) < 25
    assert threading.active_count() == threads


def test_the_callers_samples_are_left_alone():
    rng = np.random.default_rng(10)
    samples = record(rng, burst_train(rng, 20), 20.0) + 1
    samples.flags.writeable = False
    before = samples.copy()
    assert len(receive(samples)) == 20
    assert (samples == before).all()


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(99), "complex"),
        (np.zeros((99, 2), complex), "one-dimensional"),
        (np.full(99, np.nan, complex), "NaN"),
    ],
)
def test_what_is_not_iq_is_refused(samples, cause):
    with pytest.raises(ValueError, match=cause):
        receive(samples)
    with pytest.raises(ValueError, match=cause):
        list(receive_stream([samples], 38_400, A_HZ))


@pytest.mark.parametrize("option", ["estimator", "demodulator"])
def test_an_unknown_option_is_refused_with_the_choices(option):
    with pytest.raises(ValueError, match=f"unknown {option} 'best'; choose"):
        ReceiverOptions(**{option: "best"})


@pytest.mark.parametrize("sample_rate_hz", [96_000, 480_000])
def test_bursts_that_fade_in_one_antenna_are_taken_from_another(sample_rate_hz):
    rng = np.random.default_rng(12)
    bursts = [on_channel(b, "AB"[k % 2], 162e6) for k, b in enumerate(burst_train(rng, 12))]
    heard = [[replace(b, amplitude=float(k % 3 != deaf)) for k, b in enumerate(bursts)] for deaf in (0, 1)]
    antennas = np.array([record(rng, own, 15.0, sample_rate_hz) for own in heard])
    assert payloads(receive(antennas, sample_rate_hz, 162e6)) == payloads(bursts)
    with pytest.raises(ValueError, match="a row for each of up to 4 antennas"):
        receive(antennas.T, sample_rate_hz, 162e6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_clips_of_any_length_and_level_give_together_what_each_gives_alone(estimator):
    rng, options, clips, sent = np.random.default_rng(9), ReceiverOptions(estimator=estimator), [], []
    for count in [1, 7, 2, 20, 1, 3]:
        sent += (bursts := burst_train(rng, count))
        samples = record(rng, bursts, 14.0)
        if count == 20:
            samples += 3 * np.exp(2j * np.pi * 1300 / 38_400 * np.arange(samples.size))  # a spur hides them
        clips.append(10 ** rng.uniform(-6, 6) * samples[None])
    clips.insert(2, complex_noise(rng, SEGMENT_SAMPLES, 1.0)[None])

    decoded = decode_clips(filtered(clips), BUILT_IN["list"])
    together = [r for each in decoded for r in to_receptions(each, estimator, "A", 0.0, 1e9)]
    alone = [r for samples in clips for r in receive(samples, 38_400, A_HZ, 1e9, options)]
    assert payloads(together) == payloads(sent)
    for ours, single in zip(together, alone, strict=True):
        assert ours.channel == single.channel
        assert ours.time_s == pytest.approx(single.time_s, abs=3e-7)
        assert (ours.cfo_hz, ours.level_db) == pytest.approx((single.cfo_hz, single.level_db), abs=0.02)
