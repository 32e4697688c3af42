import json
from dataclasses import replace

import numpy as np

from benchmarks.fleets import NOON
from sdrsim.output.verdicts.passes import shown_pass
from sdrsim.output.verdicts.record import verdict_record
from sdrsim.output.verdicts.text import TABLE_HEADER, describe, table_row
from support.verdicts import INSUFFICIENT, spoofed


def test_every_record_has_the_same_keys_and_is_strict_json():
    full, bare = (
        json.loads(json.dumps(verdict_record(v), allow_nan=False)) for v in (spoofed(), INSUFFICIENT)
    )
    assert list(full) == list(bare)
    assert (full["est_time"], full["est_lat_deg"], full["est_radius_km"]) == (
        "2026-06-13T12:00:00.000000Z", -34.499996, 0.6,
    )  # fmt: skip
    assert (
        full["smallest_lie_km"] is full["mirror_lat_deg"] is bare["est_time"] is bare["est_lon_deg"] is None
    )


def test_the_description_gives_the_reasons():
    text = describe(spoofed(mirror_km=800))
    for part in (
        "MMSI 219000001: spoofed (p_spoof > 0.999)",
        "34.5000° S 138.5327° E",
        "3.00 km on bearing 090°",
        "semi-axes 0.60 and 0.20 km",
        "800 km on bearing 090°, 30 % likely",
        "-1.250 ppm",
        "NOT CONVERGED",
    ):
        assert part in text


def test_too_little_data_shows_its_reason_and_no_probability():
    assert describe(INSUFFICIENT) == "MMSI 000008650: insufficient\n  =Only 2 messages."
    row = dict(zip(TABLE_HEADER, table_row(INSUFFICIENT), strict=True))
    assert (row["p_spoof"], row["note"]) == ("-", INSUFFICIENT.reason)


def test_the_table_warns_of_a_mirror_and_of_poor_chains():
    assert table_row(spoofed(mirror_km=800))[-1] == "mirror 30 %, not converged"


def test_a_circle_that_differs_from_the_ellipse_is_explained():
    def text(radius_km, **more):
        verdict = spoofed(major_km=1.37, **more)
        return describe(replace(verdict, fix=replace(verdict.fix, radius_km=radius_km)))

    assert "narrower than the 0.94 km circle, it must be longer to hold 95 %" in text(0.94)
    assert "the 810 km circle allows for the mirror" in text(810, mirror_km=800)
    assert "circle" not in text(1.369)


def test_the_pass_that_is_shown_is_named():
    verdict = spoofed()
    rows = verdict.details.rows[:4].with_columns(time_s=NOON + np.array([0, 100, 200, 300]))
    one = replace(verdict, details=replace(verdict.details, rows=rows))
    assert shown_pass(one) == "The pass of 2026-06-13 12:00 to 12:05 UTC"
    assert shown_pass(replace(one, passes=24)).startswith("The most suspect of 24 passes, 2026-06-13 12:00")
    assert "most sensitive of 2" in shown_pass(replace(one, passes=2, verdict="genuine"))
    rows.time_s[2:] += 50_000
    assert shown_pass(replace(one, passes=24)) == (
        "The most suspect 2 of 24 passes, judged together, 2026-06-13 12:00 to 2026-06-14 01:58 UTC"
    )
