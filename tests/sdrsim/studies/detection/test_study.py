from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from detector.geodesy import offset_m
from detector.published.model import PublishedModel
from detector.verdict import Verdict, decide
from sdrsim.scenario import load_scenario
from sdrsim.studies.detection import curves
from sdrsim.studies.detection.case import DetectionCase
from sdrsim.studies.detection.figure import draw
from sdrsim.studies.detection.study import DetectionStudy
from sdrsim.studies.detection.tally import Cell, Series, cells, tally
from sdrsim.studies.runner.run import run_study

SCENARIO = load_scenario("thesis-vessel-1")


@dataclass(frozen=True)
class SeesEastward:
    """Knows where the vessel is, and accuses it of any report over 1.5 km to the east."""

    def judge(self, rows, rng):
        east_m, _ = offset_m(45.0, 18.75, rows.lat_deg[0], rows.lon_deg[0])
        p_spoof = 0.99 if east_m > 1500 else 0.0
        return Verdict(int(rows.mmsi[0]), decide(p_spoof), p_spoof, len(rows), "eastward", "")


class Recorder(SeesEastward):
    def __init__(self):
        object.__setattr__(self, "seen", [])

    def judge(self, rows, rng):
        self.seen.append(rows[np.argsort(rows.time_s)])
        return super().judge(rows, rng)


def study(model=None, distances_km=(0, 1, 2), bearings_deg=(90, 270), **settings):
    case = DetectionCase(
        "a $ case", SCENARIO, model or SeesEastward(), "data-aided", distances_km, bearings_deg
    )
    return DetectionStudy([case], **{"trials": 2, "sources": ("shortcut",), **settings})


def test_rates_are_counted_by_distance_and_direction():
    rows = run_study(study(), workers=1).rows()
    assert {(row["distance_km"], row["bearing_deg"]): row["spoofed"] for row in rows} == {
        (0, 90): 0, (0, 270): 0, (1, 90): 0, (1, 270): 0, (2, 90): 2, (2, 270): 0,
    }  # fmt: skip
    for row in rows:
        assert row["trials"] == row["spoofed"] + row["genuine"] == 2
        interval = stats.binomtest(row["spoofed"], 2).proportion_ci()
        assert (row["spoofed_rate_low"], row["spoofed_rate_high"]) == pytest.approx(interval)


def test_the_least_lie_must_be_found_in_every_direction():
    def least_km(*bearings_deg):
        result = run_study(study(distances_km=(0, 4, 1, 2), bearings_deg=bearings_deg, trials=1), workers=1)
        return curves.every_direction_km(list(cells(result)))

    assert (least_km(90), least_km(90, 30), least_km(90, 270)) == (2, 4, None)


def test_both_sources_see_the_same_pass():
    model = Recorder()
    study(model, sources=("waveform", "shortcut")).run_chunk(0, 0, np.random.default_rng(0))
    study(model, sources=("shortcut",)).run_chunk(0, 0, np.random.default_rng(0))
    waveform, shortcut, alone = model.seen
    assert waveform.time_s == pytest.approx(shortcut.time_s, abs=1e-3, rel=0)
    assert np.std(waveform.cfo_hz - shortcut.cfo_hz) == pytest.approx(2.71, rel=0.35)
    assert np.array_equal(shortcut.cfo_hz, alone.cfo_hz)


def test_ebn0_overrides_the_link_budget():
    model = Recorder()
    levels = study(model, (0,), (0,), sources=("waveform",), trials=1, ebn0_db=(-10, 13.6, 25.6))
    rows = run_study(levels, workers=1).rows()
    assert [(row["ebn0_db"], row["insufficient"]) for row in rows] == [(-10, 1), (13.6, 0), (25.6, 0)]
    weak, strong = (np.median(seen.cfo_sigma_hz) for seen in model.seen[-2:])
    # From the bound for a known modulation index to that for an unknown one, which depends on the bits.
    assert 0.23 < weak < 0.49
    assert weak / strong == pytest.approx(4, rel=0.3)


def test_curves_of_a_detector_that_is_calibrated_by_construction():
    """Its evidence is normal with a mean of 0 or 2, so its ROC is known too."""
    rng, count = np.random.default_rng(0), 20_000

    def cell(distance_km, mean):
        odds = np.exp(2 * rng.normal(mean, 1, count) - 2) / 99
        verdicts = [Verdict(1, decide(p), p, 1, "", "") for p in odds / (1 + odds)]
        binned = np.reshape(tally(verdicts, count)[6:], (2, -1))
        return Cell("", "", {}, None, Series("", "", None, None), distance_km, 0, {}, *binned)

    both = [cell(0, 0), cell(1, 2), cell(2, 2)]
    false_alarms, detections = curves.roc(both)
    inner = (false_alarms > 0.01) & (false_alarms < 0.99)
    assert inner.sum() >= 4
    assert detections[inner] == pytest.approx(
        stats.norm.cdf(stats.norm.ppf(false_alarms[inner]) + 2), abs=0.02
    )
    fit = curves.calibration(both)
    assert np.all(np.abs(fit.stated - fit.observed) < 2.5 / np.sqrt(fit.verdicts))
    assert curves.roc(both[1:]) is curves.calibration(both[:1]) is None


def test_the_search_finds_the_first_radius_without_an_alarm():
    model = PublishedModel("none", sweeps=3000)
    result = run_study(study(model, (0,), (0, 90), honest_radii_km=(0.1, 10, 20)), workers=1)
    measured = list(cells(result))
    alarms = curves.alarms_by_radius(measured)
    assert alarms[0.1][0] > 0
    assert (alarms[10], curves.quiet_radius_km(measured)) == ((0, 4), 10)
    assert draw(result).axes[0].lines[0].get_ydata()[1:].tolist() == [0, 0]


@pytest.mark.parametrize("names", [["$one"], ["$one", "_two"]])
def test_the_figure_is_drawn_with_every_axis_labelled(names, tmp_path):
    one = study(trials=1)
    cases = [replace(one.cases[0], name=name, thesis="over 100") for name in names]
    figure = draw(run_study(replace(one, cases=cases), workers=1))
    figure.savefig(tmp_path / "figure.png")
    assert all(ax.get_xlabel() or ax.get_ylabel() for ax in figure.axes)
    [roc] = [ax for ax in figure.axes if ax.get_title().startswith("ROC")]
    assert [0, 25] in roc.lines[0].get_xydata().tolist()


def test_another_scenario_is_another_study(tmp_path):
    first = study(distances_km=(0,), trials=1)
    run_study(first, tmp_path / "study.h5", workers=1)
    other = replace(first.cases[0], scenario=replace(SCENARIO, elevation_mask_deg=20))
    with pytest.raises(FileExistsError, match="different study"):
        run_study(replace(first, cases=[other]), tmp_path / "study.h5", workers=1)


def test_a_users_model_resumes_its_own_file_only(tmp_path):
    class Wrapper:
        def __init__(self, radius_km):
            self.inner = PublishedModel("none", radius_km, sweeps=2000)

        def judge(self, rows, rng):
            return self.inner.judge(rows, rng)

    first, again, other = (study(Wrapper(radius_km), (0,), (0,), trials=1) for radius_km in (5, 5, 6))
    assert run_study(first, tmp_path / "s.h5", workers=1).rows() == run_study(again, tmp_path / "s.h5").rows()
    with pytest.raises(FileExistsError, match="different study"):
        run_study(other, tmp_path / "s.h5")


def test_two_settings_of_a_model_are_not_pooled_under_one_name():
    with pytest.raises(ValueError, match="its own name"):
        DetectionStudy([DetectionCase("a", model=PublishedModel(offset)) for offset in ("none", "sigmoid")])


def test_the_figure_of_an_unfinished_study_says_so():
    result = run_study(study(trials=1), workers=1)
    assert "unfinished" not in draw(result).get_suptitle()
    assert "unfinished" in draw(replace(result, finished=~result.finished)).get_suptitle()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 1.5}, "whole number"),
        ({"sources": ("radio",)}, "sources"),
        ({"distances_km": (-1,)}, "distance_km"),
        ({"bearings_deg": ()}, "bearing"),
        ({"ebn0_db": 10}, "no effect"),
        ({"ebn0_db": (np.nan,)}, "cannot be studied"),
        ({"honest_radii_km": (1,)}, "only the published"),
        ({"distances_km": range(200), "bearings_deg": range(360)}, "limit"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        study(**settings)
