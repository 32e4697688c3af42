"""When nothing decodes, the advice names the cause, and following it works."""

import re

import numpy as np
import pytest

from support.commands import sdrsim
from support.recordings import SHIPS, harbour, on_air, save, save_raw, stored
from waveforms.ais.position_report import position_report


def follow_advice(path, option, exit_code):
    first = sdrsim("replay", path)
    assert first.exit_code == exit_code and len(first.stdout.splitlines()) < len(SHIPS)
    value = re.search(rf"{option} ([-\w.]+)", first.stderr)[1]
    assert len(sdrsim("replay", path, option, value).stdout.splitlines()) == len(SHIPS)
    return value


@pytest.mark.parametrize("ppm", [-140, -72, 60, 99])
def test_a_crystal_that_is_far_off(tmp_path, ppm):
    path = save_raw(tmp_path, harbour(250e3 * (1 + 1e-6 * ppm), 162e6 * (1 + 1e-6 * ppm)), "a_162M_250k.cf32")
    # The ships' own offsets are not known to it.
    assert float(follow_advice(path, "--ppm", 0)) == pytest.approx(ppm, abs=12)


def test_a_crystal_that_puts_bursts_at_the_edge_of_the_search(tmp_path):
    result = sdrsim(
        "replay", save_raw(tmp_path, on_air([(position_report(1, 2, 3), "A", 0.03, -4860)], 0.06))
    )
    assert result.stdout.startswith("!AIVDM") and "--ppm 30" in result.stderr


@pytest.mark.parametrize("rate_hz", [62_500, 100_000, 192_000, 1_024_000])
def test_a_wrong_rate(tmp_path, rate_hz):
    assert follow_advice(save_raw(tmp_path, harbour(rate_hz)), "--sample-rate", 2) == str(rate_hz)


@pytest.mark.parametrize(
    ("dtype", "right", "said"),
    [
        ("<i2", "cs16", "cf32"),
        ("<f4", "cf32", "cu8"),
        # These also decode, badly, at half or twice the rate.
        ("u1", "cu8", "cs16"),
        ("<i2", "cs16", "cu8"),
        ("<f4", "cf32", "cs16"),
        ("<f4", "cf32", "cf64"),
    ],
)
def test_a_wrong_format(tmp_path, dtype, right, said):
    path = save(tmp_path / f"a_162M_192k.{said}", stored(harbour(192e3), dtype))
    assert follow_advice(path, "--sample-format", 2) == right


def test_bytes_of_the_wrong_signedness(tmp_path):
    path = save(tmp_path / "a_162M_96k.cs8", stored(harbour(), "u1"))
    assert "--sample-format cu8" in sdrsim("replay", path).stderr


def test_a_radio_that_was_tuned_beside_the_channels(tmp_path):
    result = sdrsim("replay", save_raw(tmp_path, harbour(500e3, 161.85e6), "a_162M_500k.cf32"))
    offered_hz = np.array(re.findall(r"(\d{9}) for channel", result.stderr), float)
    assert np.abs(offered_hz - 161.85e6).min() < 3500


def test_an_inverted_spectrum(tmp_path):
    path = save_raw(tmp_path, harbour(250e3, 161.94e6).conj(), "a_161.94M_250k.cf32")
    assert "add --swap-iq" in sdrsim("replay", path).stderr


def test_a_demodulator_that_is_not_sensitive_enough(tmp_path):
    result = sdrsim("replay", save_raw(tmp_path, harbour(ebn0_db=7)), "--demodulator", "discriminator")
    assert "leave out --demodulator" in result.stderr


def without_payloads():
    samples = harbour()
    for _, _, instant_s, _ in SHIPS:
        samples[round(96e3 * instant_s) :][:500] = 0
    return samples


@pytest.mark.parametrize(
    ("samples", "exit_code", "cause"),
    [
        (on_air([], 0.2), 0, "found no burst on channel A or B"),
        (without_payloads(), 0, "no frame passed its CRC"),
        (np.zeros(9600), 0, "never change"),
        (np.full(9600, 0.5 + 1j), 0, "never change"),
        (harbour()[:100], 0, "too few"),
        (np.sin(np.arange(9600) / 9) * (1 + 1j), 0, "demodulated audio"),
        (np.full(9600, complex(np.nan, np.nan)), 2, "NaN"),
    ],
)
def test_the_stage_that_found_nothing(tmp_path, samples, exit_code, cause):
    result = sdrsim("replay", save_raw(tmp_path, samples))
    assert (result.exit_code, result.stdout) == (exit_code, "")
    assert cause in result.stderr and result.stderr.count("Warning") == (exit_code == 0)
