"""Each effect of the real world against its formula, and its size as the receiver measures it."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import optimize, stats

from detector.geodesy import to_earth_fixed
from sdrsim import Channel, LinkBudget, Satellite, Scenario, Transmitter, Vessel, load_scenario, observe
from sdrsim.simulation import observe_shortcut
from sdrsim.simulation.propagation.antennas import dipole_gain, magnetic_field_t, rician_gain
from sdrsim.simulation.sampling.mixing import mix
from sdrsim.simulation.sampling.stretches import compact
from support.bursts import rms
from support.passes import planned

C, R = 299_792_458.0, 6378137.0
PERFECT = Transmitter(offset_ppm=0, drift_sigma_hz_per_s=0, jitter_hz=0)
# In a vacuum, and so loud that the receiver's own error is a few hundredths of a hertz.
CALM = Scenario(
    [Satellite(node_lon_deg=8, inclination_deg=90)],
    [Vessel(5, 2, transmitter=PERFECT)],
    elevation_mask_deg=4,
    channel=Channel(ionosphere_tecu=0),
    link_budget=LinkBudget(rx_gain_dbi=25),
    start=datetime(2026, 3, 20, 14, tzinfo=UTC),
)


def world(channel=(), satellite=(), vessel=(), transmitter=(), **top):
    ship = replace(CALM.vessels[0], transmitter=replace(PERFECT, **dict(transmitter)), **dict(vessel))
    return replace(
        CALM,
        satellites=[replace(CALM.satellites[0], **dict(satellite))],
        vessels=[ship],
        channel=replace(CALM.channel, **dict(channel)),
        **top,
    )


class Measured:
    """What the receiver gets of a world, beside the truth of that world without one effect."""

    def __init__(self, scenario, without=CALM, seed=0):
        self.truth, calm = planned(scenario, seed), planned(without, seed)
        rows, [arrivals], [plain] = (
            observe(self.truth, seed),
            *(t.arrivals.values() for t in (self.truth, calm)),
        )
        found = self.truth.rows_among(arrivals, rows)
        assert (found >= 0).all()
        kept = np.isin(arrivals.transmission[found], plain.transmission)
        self.rows, found = rows[kept], found[kept]
        order = np.argsort(plain.transmission)
        same = order[np.searchsorted(plain.transmission[order], arrivals.transmission[found])]
        self.arrivals = type(arrivals)(*(column[found] for column in arrivals))
        self.cfo_hz = self.rows.cfo_hz - plain.cfo_hz[same]
        self.late_us = 1e6 * (self.rows.time_s - plain.time_s[same])
        self.level_db = self.arrivals.ebn0_db - plain.ebn0_db[same]
        self.elapsed_s = self.rows.time_s - self.truth.begin_s

    def by_vessel(self, values):
        return [values[self.rows.mmsi == mmsi] for mmsi in np.unique(self.rows.mmsi)]


def fleet(count, **vessel):
    return {"count": count, "spread_km": 30, **vessel}


def measured_levels_db(truth):
    """[burst, antenna]: the power in the middle of each burst, as an Eb/N0."""
    blocks = [next(mix(truth, "SAT-1", each, np.random.default_rng(0))) for each in compact(truth, "SAT-1")]
    return 50 + 10 * np.log10(np.mean(abs(np.array(blocks)[..., 400:900]) ** 2, axis=-1))


def test_without_an_effect_the_receiver_measures_the_calm_truth():
    calm = Measured(CALM)
    assert len(calm.rows) > 50
    assert rms(calm.cfo_hz) < 0.03
    assert rms(calm.late_us) < 0.4


def test_the_ionosphere_shifts_by_its_rate_and_delays_by_its_content():
    often = {"report_interval_s": 2}
    heard = Measured(world({"ionosphere": "iri", "ionosphere_tecu": 20}, vessel=often), world(vessel=often))
    tecu, time_s = heard.arrivals.slant_tecu, heard.rows.time_s
    assert 10 < tecu.min() < 60 < tecu.max()
    assert heard.cfo_hz[1:-1] == pytest.approx(8.3 * np.gradient(tecu, time_s)[1:-1], abs=0.2)
    assert np.ptp(heard.cfo_hz) > 5
    slope, _ = np.polyfit(tecu, heard.late_us, 1)
    assert slope == pytest.approx(1e6 * 40.3e16 / 162e6**2 / C, rel=0.1)


def test_travelling_disturbances_swing_the_cfo_by_a_fraction_of_a_hertz_in_about_a_minute():
    sizes_hz, periods_s = [], []
    for seed in range(8):
        heard = Measured(world({"disturbance_tecu": 0.5}), seed=seed)
        high = heard.cfo_hz[heard.arrivals.elevation_deg > 15]
        sizes_hz.append(np.sqrt(2) * rms(high))
        periods_s.append(2 * 10 * high.size / np.count_nonzero(np.diff(np.sign(high))))
    assert 0.15 < min(sizes_hz) <= max(sizes_hz) < 1.5
    assert 40 < np.median(periods_s) < 130


def test_the_troposphere_has_its_size_at_each_elevation():
    often, overhead = {"report_interval_s": 1}, {"node_lon_deg": 2.3}
    loud = {"link_budget": LinkBudget(rx_gain_dbi=35), "satellite": overhead, "vessel": often}
    heard = Measured(world({"troposphere_m": 2.4}, **loud), world(**loud))
    rising = heard.rows.cfo_hz > 0
    for elevation_deg, expected_hz in ((5, 0.16), (10, 0.07), (16, 0.04)):
        near = abs(heard.arrivals.elevation_deg - elevation_deg) < 0.7
        assert heard.cfo_hz[near & rising].mean() == pytest.approx(expected_hz, rel=0.2)
        assert heard.cfo_hz[near & ~rising].mean() == pytest.approx(-expected_hz, rel=0.2)


def test_a_receivers_oscillator_is_offset_and_drifts():
    lines = []
    for seed in range(10):
        satellite = {"oscillator_offset_ppm": 0.5, "oscillator_drift_hz_per_s": 0.07}
        heard = Measured(
            world(satellite=satellite, vessel={"report_interval_s": 30}),
            world(vessel={"report_interval_s": 30}),
            seed,
        )
        lines.append(np.polyfit(heard.elapsed_s - 300, heard.cfo_hz, 1))
    drifts_hz_per_s, offsets_hz = abs(np.transpose(lines))
    assert 0.01 < drifts_hz_per_s.min() < 0.04 < drifts_hz_per_s.max() < 0.07
    assert 40 < offsets_hz.max() < 0.5 * 162 + 50


def test_a_heater_swings_a_receiver_as_a_sine():
    periods_s, phases = [], []
    for seed in range(6):
        heard = Measured(world(satellite={"oscillator_swing_hz": 16}), seed=seed)

        def sine(period_s, heard=heard):
            turn = np.exp(2j * np.pi * heard.elapsed_s / period_s)
            (cos, sin), [misfit], *_ = np.linalg.lstsq(np.c_[turn.real, turn.imag], heard.cfo_hz)
            return np.sqrt(misfit / turn.size), period_s, complex(cos, sin)

        misfit_hz, period_s, amplitude_hz = min(map(sine, np.arange(200, 1200, 0.5)))
        assert misfit_hz < 0.06 and abs(amplitude_hz) == pytest.approx(16, abs=0.1)
        periods_s.append(period_s)
        phases.append(np.angle(amplitude_hz))
    assert 300 <= min(periods_s) < 600 < max(periods_s) <= 900 and np.ptp(phases) > 2


def test_a_receiver_steps_about_once_in_a_pass_and_stays_within_a_step_all_day():
    stepping, steps_hz = {"oscillator_step_hz": 10}, []
    for seed in range(8):
        changes_hz = np.diff(Measured(world(satellite=stepping), seed=seed).cfo_hz)
        steps_hz += changes_hz[abs(changes_hz) > 0.3].tolist()
    assert np.abs(steps_hz) == pytest.approx(10, abs=0.2)
    assert 6 <= len(steps_hz) <= 11 and min(steps_hz) < 0 < max(steps_hz)
    [day] = planned(world(satellite=stepping, duration_s=86_400)).arrivals.values()
    assert set(np.round(day.cfo_hz - day.doppler_hz)) == {-10, 0, 10}


def test_a_transmitter_that_restarts_jumps_once_and_may_creep_back():
    ships, brief = fleet(80), {"duration_s": 400}
    heard = Measured(
        world(vessel=ships, transmitter={"restart_share": 0.5}, **brief), world(vessel=ships, **brief)
    )
    jumps_hz, rates = [], []
    for time_s, error_hz in zip(*map(heard.by_vessel, (heard.elapsed_s, heard.cfo_hz)), strict=True):
        first = np.argmax(abs(error_hz) > 3)
        jumps_hz += [error_hz[first]] * bool(first)
        if first and error_hz.size - first > 3:
            since_s, after_hz = time_s[first:] - time_s[first], error_hz[first:]
            (size_hz, rate), _ = optimize.curve_fit(
                lambda t, size, rate: size * np.exp(-rate * t), since_s, after_hz, (after_hz[0], 0.01)
            )
            assert np.median(abs(after_hz - size_hz * np.exp(-rate * since_s))) < 0.2
            rates.append(rate)
    assert stats.binomtest(len(jumps_hz), 80, 0.5).pvalue > 0.01
    assert 6 < min(np.abs(jumps_hz)) < 25 and -100.5 < min(jumps_hz) < -70 and 70 < max(jumps_hz) < 100.5
    creeps_s = [1 / rate for rate in rates if abs(rate) > 1e-3]
    assert stats.binomtest(len(creeps_s), len(rates), 0.5).pvalue > 0.01
    assert 19 < min(creeps_s) < 70 and 150 < max(creeps_s) < 210


@pytest.mark.parametrize(
    "effect",
    [
        {"satellite": {"oscillator_swing_hz": 16}},
        {"satellite": {"oscillator_step_hz": 10}},
        {"transmitter": {"restart_share": 1}},
    ],
    ids=["swing", "step", "restart"],
)
def test_a_restless_oscillator_has_its_rate_and_changes_no_other_draw(effect):
    def scenario(satellite=(), transmitter=()):
        drifting = {"oscillator_offset_ppm": 0.5, "oscillator_drift_hz_per_s": 0.07, **dict(satellite)}
        poor = {"offset_ppm": None, "jitter_hz": 3, "wandering_share": 1, **dict(transmitter)}
        return world({"rician_k_db": 10}, drifting, fleet(6, report_interval_s=2), poor)

    truth, calm = planned(scenario(**effect)), planned(scenario())
    [own], [plain] = truth.arrivals.values(), calm.arrivals.values()
    assert (own.phase_rad == plain.phase_rad).all() and own.ebn0_db == pytest.approx(plain.ebn0_db)
    rows, plain_rows = (
        observe_shortcut(truth, 0, drop_probability=0),
        observe_shortcut(calm, 0, drop_probability=0),
    )
    assert rows.cfo_hz - plain_rows.cfo_hz == pytest.approx(truth.true_cfo_hz(rows) - plain.cfo_hz)
    for mmsi in np.unique(rows.mmsi):
        ship = rows.mmsi == mmsi
        rate_hz_per_s = (own.cfo_rate_hz_per_s - plain.cfo_rate_hz_per_s)[ship]
        gained_hz = (rate_hz_per_s[1:] + rate_hz_per_s[:-1]) / 2 * np.diff(own.time_s[ship])
        unexplained_hz = np.diff((own.cfo_hz - plain.cfo_hz)[ship]) - gained_hz
        assert (
            np.count_nonzero(abs(unexplained_hz) > 0.02) <= 2
            and np.ptp((own.cfo_hz - plain.cfo_hz)[ship]) > 9
        )


def test_a_wrong_clock_stamps_every_burst_alike_and_is_stated_as_an_error_along_the_track():
    heard = Measured(world(satellite={"clock_error_s": 0.3, "position_error_m": 0}))
    error_s = heard.truth.orbits["SAT-1"].clock_error_s
    assert abs(error_s) > 0.01
    assert heard.late_us == pytest.approx(1e6 * error_s, abs=1.5)
    assert rms(heard.cfo_hz) < 0.03
    assert heard.rows.along_track_error_m == pytest.approx(0.3 * 7600)


def test_the_sizes_of_the_errors_can_be_kept_from_the_detector():
    rows = observe(planned(world(satellite={"clock_error_s": 0.3, "errors_stated": False})), 0)
    assert len(rows) and np.isnan([rows.along_track_error_m, rows.cross_track_error_m]).all()


def test_a_rolling_mast_moves_the_cfo_as_its_top_moves():
    sailing = fleet(30, speed_kn=12)
    heard = Measured(world(vessel=sailing | {"roll_deg": 6, "heave_m": 1}), world(vessel=sailing))
    sizes_hz = [rms(own) for own in heard.by_vessel(heard.cfo_hz)]
    assert 0.3 < np.median(sizes_hz) < 0.9

    # A ship that heads north rolls towards a satellite in the east, and not towards one in the north.
    north = {"speed_kn": 1, "course_deg": 0, "course_kappa": 1e12, "report_interval_s": 1}
    heard = Measured(world(vessel=north | {"roll_deg": 6, "mast_height_m": 40}), world(vessel=north))
    abeam = heard.arrivals.elevation_deg > heard.arrivals.elevation_deg.max() - 2
    spectrum = abs(np.fft.rfft(heard.cfo_hz * np.hanning(heard.cfo_hz.size)))
    period_s = 1 / np.fft.rfftfreq(heard.cfo_hz.size)[spectrum.argmax()]
    most_hz = 40 * np.radians(6) * 2 * np.pi / period_s * 0.54
    assert 7 < period_s < 22
    assert 0.2 * most_hz < rms(heard.cfo_hz[abeam]) < 1.3 * most_hz
    assert rms(heard.cfo_hz) < most_hz * rms(np.cos(np.radians(heard.arrivals.elevation_deg)))


def test_a_fifth_of_the_transmitters_wander_and_a_tenth_jitter():
    shares, ships = {"wandering_share": 0.2, "rough_share": 0.1}, fleet(100)
    heard = Measured(
        world(vessel=ships, transmitter=shares, duration_s=400), world(vessel=ships, duration_s=400)
    )
    errors_hz = heard.by_vessel(heard.cfo_hz)
    steps_hz = np.array([np.diff(own).std() for own in errors_hz])
    rough, wandering = steps_hz > 1.9, (steps_hz > 0.15) & (steps_hz < 1.9)
    assert stats.binomtest(rough.sum(), 100, 0.1).pvalue > 0.01
    assert stats.binomtest(wandering.sum(), 100, 0.2).pvalue > 0.01
    # A step is ten seconds of the walk, or the difference of two jitters.
    assert 1 < np.median(steps_hz[wandering]) * np.sqrt(10) < 4
    assert 2 < np.median(steps_hz[rough]) / np.sqrt(2) < 6


def test_a_settling_carrier_slides_by_tens_of_hertz_and_the_receiver_takes_that_out():
    heard = Measured(world(vessel=fleet(12), transmitter={"settling_hz": 100}), world(vessel=fleet(12)))
    start_hz = heard.truth.transmissions.settling_hz[heard.arrivals.transmission]
    since_s = (8 + np.arange(0, 226, 0.25)) / 9600
    slope_per_hz, _ = np.polyfit(since_s, -0.002 * np.exp(-since_s / 0.002), 1)
    assert 45 < abs(start_hz).max() * np.exp(-since_s[0] / 0.002) < 70
    # A steady carrier's fit would have this slope.
    assert abs(np.polyfit(start_hz, heard.cfo_hz, 1)[0]) < 0.1 * slope_per_hz
    assert 0.5 < rms(heard.cfo_hz / heard.rows.cfo_sigma_hz) < 1.5


def test_phase_noise_gives_the_cfo_error_of_a_random_walk():
    often = {"report_interval_s": 2}
    heard = Measured(world({"phase_noise_deg": 3}, vessel=often), world(vessel=often))
    # The least-squares slope of a Wiener process has 6/5 of the variance of its mean slope.
    frame_s, diffusion = 226 / 9600, np.radians(3) ** 2 / (256 / 9600)
    assert rms(heard.cfo_hz) == pytest.approx(np.sqrt(1.2 * diffusion / frame_s) / (2 * np.pi), rel=0.15)


def test_transponders_have_the_bias_and_the_scatter_of_real_ones():
    ships, brief = fleet(400, report_interval_s=10), {"duration_s": 300}
    late_us = []
    for seed in range(3):
        sent, due = (
            planned(world(vessel=ships, transmitter={"timing_errors": on}, **brief), seed).transmissions
            for on in (True, False)
        )
        late_us += np.split(1e6 * (sent.start_s - due.start_s), np.flatnonzero(np.diff(sent.mmsi)) + 1)
    bias_us = np.array([np.median(own) for own in late_us])
    scatter_us = [own - bias for own, bias in zip(late_us, bias_us, strict=True)]
    assert np.mean(abs(bias_us) < 104) == pytest.approx(0.87, abs=0.03)
    assert np.mean(abs(bias_us) < 312) == pytest.approx(0.95, abs=0.02)
    assert 0.02 < np.mean(abs(abs(bias_us) - 13_333) < 2000) < 0.04
    assert np.median(
        [stats.median_abs_deviation(own, scale="normal") for own in scatter_us]
    ) == pytest.approx(15, abs=2)
    assert np.mean(abs(np.concatenate(scatter_us)) > 104) == pytest.approx(0.025, abs=0.012)


def test_the_receiver_sees_a_transponders_timing():
    heard = Measured(world(transmitter={"timing_errors": True, "timing_bias_us": 250}))
    assert np.median(heard.late_us) == pytest.approx(250, abs=10)
    assert 5 < stats.median_abs_deviation(heard.late_us, scale="normal") < 35


def test_the_dipole_radiates_what_an_isotropic_antenna_does_and_has_a_null_overhead():
    assert dipole_gain(np.degrees(np.arcsin(np.linspace(-1, 1, 2001)[1:-1]))).mean() == pytest.approx(
        1, abs=0.002
    )
    overhead = {"node_lon_deg": 2.3}
    truth, plain = (planned(world(channel, overhead)) for channel in ({"ship_antenna": "dipole"}, {}))
    change_db = (measured_levels_db(truth) - measured_levels_db(plain)).ravel()
    elevation_deg = truth.arrivals["SAT-1"].elevation_deg
    assert change_db[elevation_deg < 8] == pytest.approx(2.1, abs=0.15)
    assert change_db[elevation_deg.argmax()] < -18


def test_fading_is_rician():
    amplitudes = np.sqrt(rician_gain(np.random.default_rng(0), 6.0, 5000))
    k = 10**0.6
    assert stats.kstest(amplitudes, stats.rice(np.sqrt(2 * k), scale=(2 * k + 2) ** -0.5).cdf).pvalue > 0.01
    often = {"report_interval_s": 2}
    faded, plain = (planned(world(channel, vessel=often)) for channel in ({"rician_k_db": 15}, {}))
    # For a large K the level is Gaussian, with a sigma of 4.34 × √(2 / K) dB.
    change_db = measured_levels_db(faded) - measured_levels_db(plain)
    assert change_db.std() == pytest.approx(4.34 * np.sqrt(2 / 10**1.5), rel=0.15)


def test_the_magnetic_field_is_near_the_igrfs():
    import PyIRI

    lat_deg, lon_deg = (grid.ravel() for grid in np.mgrid[-60:61:15.0, -180:180:30.0])
    inclination_deg, *_, strength_nt = PyIRI.igrf_library.inclination(
        PyIRI.coeff_dir, 2025.0, lon_deg, lat_deg, 350.0, only_inc=False
    )
    point_m = to_earth_fixed(lat_deg, lon_deg) * (1 + 350e3 / R)
    field_t = magnetic_field_t(point_m)
    strength_t = np.linalg.norm(field_t, axis=1)
    down_deg = np.degrees(
        np.arcsin(-np.vecdot(field_t, point_m) / strength_t / np.linalg.norm(point_m, axis=1))
    )
    assert np.median(abs(1e9 * strength_t / strength_nt - 1)) < 0.12
    assert np.median(abs(down_deg - inclination_deg)) < 7


def test_faraday_rotation_fades_two_crossed_antennas_in_turn():
    polar = {"lat_deg": 60, "lon_deg": -90, "report_interval_s": 1}

    def levels_db(tecu, antennas):
        satellite = {"node_lon_deg": -86, "antennas": antennas}
        truth = planned(world({"ionosphere_tecu": tecu}, satellite, polar, elevation_mask_deg=16))
        return truth, measured_levels_db(truth)

    (truth, crossed_db), (_, isotropic_db) = levels_db(30, "crossed"), levels_db(30, "isotropic")
    # Together they take all of the wave, where the link budget allows for losing half.
    together_db = 10 * np.log10((10 ** (crossed_db / 10)).sum(axis=1, keepdims=True))
    assert together_db == pytest.approx(isotropic_db + 3, abs=0.1)
    assert (crossed_db - together_db).min(axis=0) == pytest.approx(-35, abs=15)
    assert levels_db(30, "linear")[1].ravel() == pytest.approx(crossed_db[:, 0], abs=3)

    # One TECU along a field of 40 µT turns the wave by 21°.
    (_, before_db), (slight, after_db) = levels_db(1.0, "crossed"), levels_db(1.2, "crossed")
    before_deg, after_deg = (
        np.degrees(np.arctan(10 ** (np.diff(db).ravel() / 20))) for db in (before_db, after_db)
    )
    arrivals = slight.arrivals["SAT-1"]
    sight_m = truth.orbits["SAT-1"].true_states(arrivals.time_s)[0] - to_earth_fixed(60, -90)
    field_t = magnetic_field_t(to_earth_fixed(60, -90) + 0.7 * sight_m)
    expected_deg = (
        21 * (0.2 / 1.2) * arrivals.slant_tecu * abs(np.vecdot(field_t, sight_m)) / arrivals.range_m / 40e-6
    )
    clear = (before_deg > 15) & (before_deg < 75)
    assert clear.sum() > 5
    assert abs(after_deg - before_deg)[clear] == pytest.approx(expected_deg[clear], rel=0.1)


def test_each_antenna_has_its_own_noise():
    truth = planned(
        world(satellite={"antennas": "crossed"}, transmitter={"power_w": 1e-6}, link_budget=LinkBudget())
    )
    noise = np.hstack(
        [
            next(mix(truth, "SAT-1", s, np.random.default_rng(k)))
            for k, s in enumerate(compact(truth, "SAT-1"))
        ]
    )
    assert abs(np.corrcoef(noise)[0, 1]) < 0.02
    assert rms(noise[0]) == pytest.approx(rms(noise[1]), rel=0.02)


def test_one_key_turns_every_effect_on_and_a_key_of_its_own_turns_it_off():
    scenario = replace(load_scenario(), all_effects=True, channel=Channel(troposphere_m=0)).with_effects()
    [vessel], channel = scenario.vessels, scenario.channel
    assert (channel.ionosphere, channel.troposphere_m, vessel.roll_deg) == ("iri", 0, 6)
    for settings in (channel, vessel, vessel.transmitter, *scenario.satellites):
        effects = [name for name, item in settings.__dataclass_fields__.items() if "usual" in item.metadata]
        assert effects and None not in [getattr(settings, name) for name in effects]
    assert load_scenario().with_effects() == load_scenario()
