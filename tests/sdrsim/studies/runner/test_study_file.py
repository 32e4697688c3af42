"""Format version 1, laid out here from docs/studies.md and not by the writer. Never edit `version_1`."""

import json

import h5py
import numpy as np
import pytest

import sdrsim
from sdrsim.studies.results import read_study
from sdrsim.studies.runner.run import run_study
from support.toy_study import ToyStudy

PACKETS = [
    "trials",
    "packet_errors",
    "missed",
    "false_frames",
    "bits",
    "lost_bits",
    "bit_errors",
    "burst_errors^2",
]
STUDIES = {
    "cfo": (
        '{"max_cfo_hz": 4050.3, "filter_signal": false, "outlier_hz": 20.0}',
        '[{"estimator": "$mine_", "ebn0_db": 9.0, "trials": 110}]',
        ["trials", "missed", "outliers", "error_hz", "error_hz^2", "error_hz^4"],
        [110, 10, 1, 50, 900, 250_000],
        {"trials": 110, "missed": 10, "rmse_hz": 3, "bias_hz": 0.5, "outlier_rate": 0.01},
    ),
    "ber": (
        '{"trials": 100, "errors": 50, "ideal_sync": false}',
        '[{"demodulator": "list", "ebn0_db": 6.0}]',
        PACKETS,
        [100, 5, 1, 0, 20_000, 200, 20, 10_120],
        {"per": 0.05, "ber": 0.006, "ber_demodulated": 20 / 19_800},
    ),
    "link-budget": (
        '{"tx_power_w": 125.0, "elevation_deg": 16.0, "errors": 100}',
        '[{"demodulator": "list", "elevation_deg": 16.0, "attenuator_db": null, "trials": 100}]',
        [*PACKETS, "burst_samples", "burst_power_w", "gap_samples", "gap_power_w"],
        [100, 0, 0, 0, 20_000, 0, 0, 0, 1000, 26e-12, 500, 0.5e-12],
        {"measured_ebn0_db": 20, "cn0_dbhz": 66.525},
    ),
}


def version_1(path, kind="cfo"):
    """With fixed-length strings and narrow integers, as another language's library might write them."""
    settings, points, counters, totals, _ = STUDIES[kind]
    with h5py.File(path, "w") as file:
        file.attrs.update(format=np.bytes_("sdrsim-study"), kind=np.bytes_(kind), package_version="0.1.0")
        file.attrs.update(format_version=np.int32(1), seed=np.int32(5), added_later="ignored")
        file["settings"], file["points"] = np.bytes_(settings), np.bytes_(points)
        file["counters"] = np.array(counters, "S")
        file["totals"] = np.array([totals], ">f8")
        file["chunks_done"], file["finished"] = np.ones(1, np.int32), np.ones(1, np.uint8)
    return path


@pytest.mark.parametrize("kind", STUDIES)
def test_version_1_gives_its_table_and_its_figure(kind, tmp_path):
    result = read_study(version_1(tmp_path / "s.h5", kind))
    assert (result.kind, result.seed, result.package_version, result.complete) == (kind, 5, "0.1.0", True)
    (row,), expected = result.rows(), STUDIES[kind][-1]
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    assert all(ax.get_ylabel() for ax in sdrsim.draw_study(result).axes)


def test_the_writer_lays_version_1_out(tmp_path):
    result = run_study(ToyStudy(), tmp_path / "s.h5", seed=2**63 - 1, workers=1)
    with h5py.File(tmp_path / "s.h5") as file:
        assert dict(file.attrs) == {
            "format": "sdrsim-study",
            "format_version": 1,
            "package_version": sdrsim.__version__,
            "kind": "toy",
            "seed": 2**63 - 1,
        }
        assert json.loads(file["settings"][()]) == {"chunks": 20, "stop_at": 100}
        assert json.loads(file["points"][()]) == list(ToyStudy.points)
        assert list(file["counters"].asstr()) == list(ToyStudy.counters)
        assert file["totals"][:, 0].tolist() == file["chunks_done"][:].tolist() == result.chunks_done.tolist()
        assert file["finished"][:].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.modify("format_version", 2), "version 2.*upgrade"),
        (lambda file: file.attrs.pop("format"), "HDF5 file but not a study"),
        (lambda file: file.attrs.create("kind", "future"), "not 'future'; upgrade"),
        (lambda file: file.pop("totals"), "damaged"),
        (lambda file: (file.pop("finished"), file.create_dataset("finished", data=[1, 1])), "damaged"),
    ],
)
def test_other_files_are_refused_with_the_cause(change, words, tmp_path):
    with h5py.File(path := version_1(tmp_path / "s.h5"), "r+") as file:
        change(file)
    with pytest.raises(ValueError, match=words):
        read_study(path).rows()


def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = version_1(tmp_path / "s.h5").read_bytes()
    for size in np.random.default_rng(0).integers(0, len(whole), 20):
        (tmp_path / "cut.h5").write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"damaged|not a study"):
            read_study(tmp_path / "cut.h5")
