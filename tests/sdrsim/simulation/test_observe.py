import sys
from dataclasses import replace

import numpy as np
import pytest

from receiver.options import ReceiverOptions
from sdrsim import observations_csv
from sdrsim.jobs import ordering
from sdrsim.scenario import Channel, Satellite, Scenario, Transmitter, Vessel, load_scenario
from sdrsim.simulation import observe, observe_shortcut
from sdrsim.simulation.sampling.mixing import mix
from sdrsim.simulation.sampling.stretches import compact
from support.passes import planned, with_vessel


def rng(seed=0):
    return np.random.default_rng(seed)


def with_channel(**settings):
    return planned(replace(load_scenario(), channel=Channel(**settings)))


def first_burst(truth, sample_rate_hz=38_400):
    stretch = compact(truth, "SAT-1")[0]._replace(sample_rate_hz=sample_rate_hz)
    [[samples]] = mix(truth, "SAT-1", stretch, rng(), of_the_sum=[])
    return samples


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def test_the_samples_have_the_link_budgets_ebn0_in_noise_limited_to_7500_hz():
    truth = planned()
    noises, signals_db = [], []
    for k, clip in enumerate(compact(truth, "SAT-1")):
        [[samples]], [[burst]] = (mix(truth, "SAT-1", clip, rng(k), noise) for noise in (None, []))
        noises.append(samples - burst)
        signals_db.append(power_db(burst[400:900]))
        assert round(clip.start_time_s * 1e6) % 1250 == 0
    window = np.hanning(noises[0].size)
    density = np.mean(abs(np.fft.fft(noises * window)) ** 2, axis=0) / np.sum(window**2) / 38_400
    frequency_hz = abs(np.fft.fftfreq(window.size, 1 / 38_400))
    n0 = density[frequency_hz < 6900].mean()
    np.testing.assert_allclose(
        signals_db - 10 * np.log10(9600 * n0), truth.arrivals["SAT-1"].ebn0_db, atol=0.15
    )
    assert density[frequency_hz > 8200].max() < 1e-5 * n0


@pytest.mark.parametrize("sample_rate_hz", [38_400, 96_000])
def test_the_passband_path_agrees_with_the_baseband_path(sample_rate_hz):
    direct, mixed = (
        first_burst(with_channel(path=path), sample_rate_hz) for path in ("baseband", "passband")
    )
    assert -130 < power_db(mixed - direct) - power_db(direct) < -40


def test_the_filter_clips_the_signal_only_on_request():
    def share_outside(**settings):
        samples = first_burst(with_channel(**settings))
        power = abs(np.fft.fft(samples)) ** 2
        return power[abs(np.fft.fftfreq(samples.size, 1 / 38_400)) > 8200].sum() / power.sum()

    assert share_outside(filter_signal=True) < 1e-6
    assert share_outside() > 1e-3


@pytest.mark.parametrize(
    ("estimator", "low_hz", "high_hz"), [("data-aided", 0.1, 0.3), ("fourth-power", 2.3, 3.1)]
)
def test_the_receiver_measures_the_true_cfo_within_its_sigma(estimator, low_hz, high_hz):
    truth = planned(with_vessel(report_interval_s=3))
    rows = observe(truth, rng(), ReceiverOptions(estimator))
    errors_hz = rows.cfo_hz - truth.true_cfo_hz(rows)
    assert len(rows) == sum(arrivals.time_s.size for arrivals in truth.arrivals.values()) > 200
    assert low_hz < np.sqrt(np.mean(errors_hz**2)) < high_hz
    assert 0.8 < np.std(errors_hz / rows.cfo_sigma_hz) < 1.25


def test_reports_come_from_the_decoded_bits_and_states_with_their_errors():
    satellite = Satellite(node_lon_deg=-17, position_error_m=30, along_track_error_m=40)
    truth = planned(replace(load_scenario("lie-offset"), satellites=[satellite], earth="sphere"))
    rows, sent, arrivals = observe(truth, rng()), truth.transmissions, truth.arrivals["SAT-1"]
    steps = rows.lat_deg * 600_000
    np.testing.assert_allclose(steps, np.round(steps), atol=0.31)
    np.testing.assert_allclose(rows.lat_deg, sent.reported_lat_deg[arrivals.transmission], atol=2e-6)
    np.testing.assert_allclose(rows.cog_deg, sent.reported_cog_deg[arrivals.transmission], atol=0.051)
    np.testing.assert_array_equal(rows.sog_kn, 12)
    np.testing.assert_array_equal(rows.carrier_hz, sent.carrier_hz[arrivals.transmission])
    np.testing.assert_allclose(rows.time_s, arrivals.time_s, atol=1e-5, rtol=0)
    error_m = np.linalg.norm(rows.sat_position_m - truth.orbits["SAT-1"].true_states(rows.time_s)[0], axis=1)
    assert error_m.min() > 5 and error_m.max() < 250
    assert (rows.earth, rows.along_track_error_m[0], rows.cross_track_error_m[0]) == ("sphere", 50, 30)


def test_messages_are_lost_because_the_receiver_fails_on_them():
    def decoded(power_w):
        truth = planned(with_vessel(transmitter=Transmitter(power_w=power_w)))
        return len(observe(truth, rng())) / sum(a.time_s.size for a in truth.arrivals.values())

    assert decoded(0.01) == 0
    assert 0.1 < decoded(0.4) < 0.9


def test_bursts_that_overlap_add_up_and_some_are_lost():
    crowd = with_vessel(count=60, spread_km=300, report_interval_s=2)
    truth = planned(replace(crowd, satellites=crowd.satellites[:1], duration_s=70))
    arrivals = truth.arrivals["SAT-1"]
    crowded = max(compact(truth, "SAT-1"), key=lambda stretch: stretch.arrivals.size)
    assert np.diff(truth.on_air("SAT-1").time_s[crowded.arrivals]).min() < 0.005
    rows = observe(truth, rng())
    assert 0.6 < len(rows) / arrivals.time_s.size < 0.97
    assert np.median(abs(rows.cfo_hz - truth.true_cfo_hz(rows))) < 0.3


def test_ships_below_the_mask_interfere_and_are_not_observed():
    watched, far = (
        Vessel(0, 0, report_interval_s=1),
        Vessel(0, 17, count=150, spread_km=60, report_interval_s=2),
    )
    loud = replace(far, transmitter=Transmitter(power_w=60))
    shares = []
    for vessels in ([watched], [watched, loud]):
        truth = planned(
            Scenario(
                [Satellite(inclination_deg=90, node_lon_deg=0)], vessels, duration_s=60, elevation_mask_deg=40
            )
        )
        rows = observe(truth, rng())
        assert (
            set(rows.mmsi)
            == set(truth.transmissions.mmsi[truth.arrivals["SAT-1"].transmission])
            == {219000001}
        )
        shares.append(len(rows) / truth.arrivals["SAT-1"].time_s.size)
    assert (
        0
        <= truth.interference["SAT-1"].elevation_deg.min()
        < truth.interference["SAT-1"].elevation_deg.max()
        < 40
    )
    assert shares[0] == 1 > 0.8 > shares[1] > 0


def test_the_shortcut_adds_the_thesis_noise_and_drops():
    truth = planned(with_vessel(count=30, report_interval_s=1))
    rows = observe_shortcut(truth, rng())
    arrived = sum(arrivals.time_s.size for arrivals in truth.arrivals.values())
    assert arrived - len(rows) == pytest.approx(0.00199 * arrived, abs=3 * (0.00199 * arrived) ** 0.5)
    assert np.var(rows.cfo_hz - truth.true_cfo_hz(rows)) == pytest.approx(7.32, rel=3 * (2 / arrived) ** 0.5)
    assert len(observe_shortcut(truth, rng(), drop_probability=1)) == 0
    with pytest.raises(ValueError, match="sigma_hz above 0"):
        observe_shortcut(truth, rng(), sigma_hz=np.nan)


def test_workers_decode_what_one_process_does(monkeypatch):
    module, pools = sys.modules[observe.__module__], []
    start = ordering.local_workers
    monkeypatch.setattr(module, "_WORKERS_S", 0.5)
    monkeypatch.setattr(module, "_BATCH_S", 0.1)
    monkeypatch.setattr(
        ordering, "local_workers", lambda job, count: pools.append(count) or start(job, count)
    )
    truth = planned(load_scenario("default"), 0)
    one, two = (observations_csv(observe(truth, 1, workers=workers)) for workers in (1, 2))
    assert one == two and one.count("\n") == 69
    assert pools == [2, 2]
