import json

from sdrsim.verdicts.record import verdict_record
from sdrsim.verdicts.text import TABLE_HEADER, describe, table_row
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
