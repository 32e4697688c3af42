"""A user's demodulator, estimator and impairment, in the receiver, the chain and the studies."""

import numpy as np
import pytest

import sdrsim
from support.bursts import burst_train, payloads, record, rms
from support.own_parts import dead, delay_and_multiply, half_power, mean_turn
from support.toy_study import assert_same_numbers


@pytest.fixture(scope="module")
def train():
    rng = np.random.default_rng(0)
    bursts = burst_train(rng, 80)
    return bursts, record(rng, bursts, 24.0)


def receive(samples, **parts):
    return sdrsim.receive(samples, options=sdrsim.ReceiverOptions(**parts))


def test_a_demodulator_gets_its_burst_on_time_and_on_frequency(train):
    bursts, samples = train
    given = []
    received = receive(samples, demodulator=lambda x: delay_and_multiply(given.append(x) or x))
    assert payloads(received) == payloads(bursts)
    assert rms([r.cfo_hz - b.cfo_hz for r, b in zip(received, bursts, strict=True)]) < 0.3
    # The training sequence turns the phase one way for two bits and back, with no net turn.
    for x in given[:20]:
        assert rms(x[:96]) == pytest.approx(1, abs=0.1)
        assert abs(np.angle(np.vdot(x[8:72], x[24:88]))) < 0.15


def test_only_the_demodulators_own_levels_are_read(train):
    assert receive(train[1], demodulator=lambda x: np.ones(x.size // 4)) == []


def test_an_estimator_gives_the_cfo_and_is_stated_with_its_real_error(train):
    bursts, samples = train
    received = receive(samples, estimator=mean_turn)
    errors_hz = np.array([r.cfo_hz - b.cfo_hz for r, b in zip(received, bursts, strict=True)])
    assert rms(errors_hz) > 50
    assert rms(errors_hz / [r.cfo_sigma_hz for r in received]) == pytest.approx(1, abs=0.3)


def test_the_fourth_power_function_is_the_fourth_power_estimator(train):
    own, built_in = (receive(train[1], estimator=e) for e in (sdrsim.fourth_power_cfo, "fourth-power"))
    assert [r.cfo_hz for r in own] == [r.cfo_hz for r in built_in]
    assert np.median([r.cfo_sigma_hz for r in own]) == pytest.approx(2.71, rel=0.2)


def test_an_estimator_without_an_answer_loses_no_message(train):
    received = receive(train[1], estimator=lambda slots: np.full(len(slots), np.nan))
    assert len(received) == 80 and np.isnan([r.cfo_hz for r in received]).all()


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"demodulator": lambda x: x}, "one real value a bit"),
        ({"demodulator": lambda x: x.real}, "one real value a bit"),
        ({"estimator": lambda slots: 1.0}, "one real CFO in Hz for each row"),
        ({"demodulator": 3}, "unknown demodulator 3; .* or a function"),
    ],
)
def test_a_part_that_breaks_its_contract_is_told_so(train, parts, message):
    with pytest.raises(ValueError, match=message):
        receive(train[1], **parts)


def test_receive_impairs_a_copy_of_the_samples(train):
    def in_place(samples, sample_rate_hz, rng):
        samples *= 0.1
        return samples

    before = train[1].copy()
    plain, impaired = sdrsim.receive(before), sdrsim.receive(train[1], impairments=[in_place, half_power])
    assert impaired[0].level_db - plain[0].level_db == pytest.approx(-23.01, abs=0.01)
    assert np.array_equal(before, train[1])


def test_a_loss_on_the_path_costs_ebn0_and_one_in_the_receiver_does_not():
    truth = sdrsim.plan_pass("thesis-one-satellite", 0)
    plain, path, receiver = (
        sdrsim.observe(truth, 0, impairments=chain).cfo_sigma_hz
        for chain in ([], sdrsim.OnPath(half_power), half_power)
    )
    assert receiver == pytest.approx(plain, rel=1e-3)
    assert np.median(path / plain) == pytest.approx(np.sqrt(2), rel=0.05)


def test_run_scenario_takes_all_three_and_a_poor_estimator_accuses_nobody():
    options = sdrsim.ReceiverOptions(mean_turn, delay_and_multiply)
    [outcome] = sdrsim.run_scenario("default", 0, options, impairments=[sdrsim.Adc(8)]).outcomes
    assert outcome.bursts_decoded > 20 and outcome.cfo_rmse_hz > 50
    assert outcome.verdict.verdict != "spoofed"
    assert sdrsim.run_scenario("default", 0, impairments=dead).totals.bursts_decoded == 0


def rows(study):
    return sdrsim.run_study(study, workers=1).rows()


def test_three_db_on_the_path_are_three_db_in_the_studies():
    loss, less_db = sdrsim.OnPath(half_power), 10 * np.log10(2)
    [lossy], [weaker] = (
        rows(sdrsim.CfoStudy(db, 100, "data-aided", impairments=chain))
        for db, chain in ((16, loss), (16 - less_db, ()))
    )
    assert lossy["rmse_hz"] == pytest.approx(weaker["rmse_hz"], rel=0.01)
    [lossy], [weaker] = (
        rows(sdrsim.BerStudy(db, 100, delay_and_multiply, impairments=chain, ideal_sync=True))
        for db, chain in ((14, loss), (14 - less_db, ()))
    )
    assert lossy["bit_errors"] == pytest.approx(weaker["bit_errors"], abs=2)
    assert 1e-3 < lossy["ber"] < 0.1


def test_every_study_gives_an_impairment_the_level_of_a_scenario():
    levels = []

    def meter(samples, sample_rate_hz, rng):
        levels.append(abs(samples).max())
        return samples

    chain, budget = sdrsim.OnPath(meter), sdrsim.LinkBudget()
    for study, ebn0_db in (
        (sdrsim.CfoStudy(10, 1, "fourth-power", impairments=chain), 10),
        (sdrsim.BerStudy(30, 1, "list", impairments=chain), 30),
        (sdrsim.LinkStudy(budget, [], 1, "list", impairments=chain), budget.at_elevation(16)["ebn0_db"]),
    ):
        study.run_chunk(0, 0, np.random.default_rng(0))
        assert 20 * np.log10(levels[-1]) == pytest.approx(ebn0_db - 50, abs=0.01)


def test_own_parts_give_the_same_numbers_on_workers_and_are_drawn():
    def noisy(samples, sample_rate_hz, rng):
        return samples * rng.uniform(0.5, 1)

    mine = {"$mine": lambda x: delay_and_multiply(x), "list": "list"}
    study = sdrsim.LinkStudy(None, [], 5, mine, impairments=[sdrsim.OnPath(noisy)])
    result = sdrsim.run_study(study, workers=2)
    assert_same_numbers(result, sdrsim.run_study(study, workers=1))
    assert r"\$mine" in sdrsim.draw_study(result).axes[1].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    "edit",
    [
        {"demodulators": {"mine": lambda x: -delay_and_multiply(x)}},
        {"demodulators": {"mine": "list"}},
        {"impairments": [sdrsim.Adc(7), sdrsim.OnPath(half_power)]},
        {"impairments": [sdrsim.Adc(8), half_power]},
        {"impairments": [sdrsim.Adc(8), sdrsim.OnPath(dead)]},
        {"impairments": []},
    ],
)
def test_another_part_does_not_resume_the_file(edit, tmp_path):
    parts = {
        "demodulators": {"mine": delay_and_multiply},
        "impairments": [sdrsim.Adc(8), sdrsim.OnPath(half_power)],
    }
    for _ in range(2):
        sdrsim.run_study(sdrsim.BerStudy(20, 1, **parts), tmp_path / "s.h5", workers=1)
    with pytest.raises(FileExistsError, match="different study"):
        sdrsim.run_study(sdrsim.BerStudy(20, 1, **parts | edit), tmp_path / "s.h5", workers=1)
