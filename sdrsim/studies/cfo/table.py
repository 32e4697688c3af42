"""The table of a CFO study: rms error, bias, outliers and missed bursts, beside the bounds."""

import math
from typing import Any

from receiver.fourth_power import FLOOR_HZ
from sdrsim.output.text import rows_text
from sdrsim.studies.shared.intervals import mean_half_width, rate_interval, with_interval
from sdrsim.studies.shared.theory import cramer_rao_hz
from sdrsim.studies.study import StudyResult

_COLUMNS = (
    ("estimator", "{estimator}"),
    ("Eb/N0 dB", "{ebn0_db:.2f}"),
    ("trials", "{trials:d}"),
    ("missed", "{missed:d}"),
    ("outliers", "{outliers:d}"),
    ("rms Hz", "{rmse_hz:.3f}"),
    ("95 % interval", "{rmse_low_hz:.3f} to {rmse_high_hz:.3f}"),
    ("bias Hz", "{bias_hz:+.3f}"),
    ("95 % interval", "{bias_low_hz:+.3f} to {bias_high_hz:+.3f}"),
    ("bound Hz", "{crb_hz:.3f}"),
)


def rows(result: StudyResult) -> list[dict[str, Any]]:
    """A row for each estimator and Eb/N0."""
    return [_row(point, sums) for point, sums in result.begun()]


def text(result: StudyResult) -> str:
    """The chief columns, and how to read them."""
    return (
        f"{rows_text(rows(result), _COLUMNS)}\n\n"
        f"Outliers are over {result.settings['outlier_hz']:g} Hz off, and count in the rms; missed bursts "
        "gave no estimate.\nThe bound is Cramér–Rao's, with the modulation index known. "
        f"The fourth-power floor is {FLOOR_HZ:.2f} Hz."
    )


def _row(point: dict[str, Any], sums: dict[str, float]) -> dict[str, Any]:
    trials, missed, outliers = (int(sums[key]) for key in ("trials", "missed", "outliers"))
    estimates = trials - missed
    rmse: list[float | None] = [None] * 3
    bias, outlier_rate = rmse, rmse
    if estimates:
        mean, square = sums["error_hz"] / estimates, sums["error_hz^2"] / estimates
        mean_width = mean_half_width(sums["error_hz"], sums["error_hz^2"], estimates)
        square_width = mean_half_width(sums["error_hz^2"], sums["error_hz^4"], estimates)
        # The interval of the mean square is taken on its logarithm, which keeps it above zero.
        factor = math.exp(square_width / square / 2) if square else 1.0
        rmse = [math.sqrt(square), math.sqrt(square) / factor, math.sqrt(square) * factor]
        if estimates == 1:
            rmse[1:] = None, None
        bias = [mean, mean - mean_width, mean + mean_width]
        outlier_rate = [outliers / estimates, *rate_interval(outliers, estimates)]
    return {
        "ebn0_db": point["ebn0_db"],
        "estimator": point["estimator"],
        "trials": trials,
        "missed": missed,
        "outliers": outliers,
        **with_interval("rmse", "_hz", *rmse),
        **with_interval("bias", "_hz", *bias),
        **with_interval("outlier_rate", "", *outlier_rate),
        **with_interval("missed_rate", "", missed / trials, *rate_interval(missed, trials)),
        "floor_hz": FLOOR_HZ,
        "crb_hz": cramer_rao_hz(point["ebn0_db"]),
        "crb_unknown_index_hz": cramer_rao_hz(point["ebn0_db"], index_known=False),
    }
