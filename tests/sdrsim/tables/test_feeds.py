"""NMEA logs, ESA's table and other people's tables. Messages are encoded by pyais, not by us."""

import gzip
import io
import warnings
from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np
import pyais
import pytest
from pyais.encode import encode_dict

from detector.observations import POSITION_DOUBTS
from detector.tables.writing import observations_csv
from receiver.nmea import tag_block
from receiver.reception import Reception
from sdrsim.tables import nmea_log
from sdrsim.tables.observing import to_observations
from sdrsim.tables.reading import read_file, read_observations
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error")

START_S = 1_781_351_800
REPORT = {"type": 1, "mmsi": 219000001, "lat": 39.651835, "lon": 110.850255, "speed": 7.2, "course": 102.9}


def checked(fields):
    return f"{fields}*{reduce(xor, fields.encode()):02X}"


def lines(tags, channel="A", **fields):
    """The tag block stands before the first sentence only."""
    sentences = encode_dict(REPORT | fields, talker_id="AI", sentence_type="VDM")
    sentences = ["!" + checked(each[1:-3].replace(",A,", f",{channel},", 1)) for each in sentences]
    return f"\\{checked(tags)}\\" + "\n".join(sentences) + "\n"


def line(shift="+3929082", second=0, more=" T:+740177", **fields):
    return lines(f"c:{START_S + second},s:SAT,i:<S>S</S><T>A:1781354200 F:{shift}{more}</T>", **fields)


def read(text, **options):
    return read_observations(io.StringIO(text), **options)


def notes_on(text):
    notes = []
    read_file(io.StringIO(text), None, None, None, notes.append)
    return " ".join(notes)


def test_the_fields_of_a_tag_block():
    rows = read(line(more=' L:"EV 1" T:+37034', channel="B") + line("-1220327", 9, " T:+5"))
    assert rows.satellite.tolist() == ["EV 1", "SAT"] and rows.carrier_hz.tolist() == [162.025e6, 161.975e6]
    assert rows.cfo_hz.tolist() == [3929.082, -1220.327] and np.isnan(rows.toa_us).all()
    assert rows.time_s - START_S == pytest.approx([0.037034, 9.000005], abs=3e-7)
    assert (rows.mmsi[0], rows.sog_kn[0], rows.cog_deg[0]) == (219000001, 7.2, 102.9)


def test_a_message_without_microseconds_is_put_in_the_middle_of_its_second():
    rows = read(text := line("1641", more=""))
    assert (rows.time_s[0] - START_S, rows.time_step_s[0]) == (0.5, 1) and "no T:" in notes_on(text)
    assert read(lines(f"c:{START_S}257,i:<T>F:5</T>")).time_s[0] - START_S == pytest.approx(0.257, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_unit_is_told_by_size_even_near_zero_and_in_joined_logs(seed):
    rng = np.random.default_rng(seed)
    shifts_hz = np.round(3900 * np.tanh(np.sort(rng.uniform(-3, 3, 12))[::-1]))
    shifts_hz[6] = rng.integers(-19, 20)
    logs = {
        unit: "".join(line(f"{scale * hz:+.0f}", k, f" T:{k}1234") for k, hz in enumerate(shifts_hz))
        for unit, scale in (("hertz", 1), ("millihertz", 1000))
    }
    for unit, text in logs.items():
        assert read(text).cfo_hz.tolist() == shifts_hz.tolist() and f"F: is in {unit}," in notes_on(text)
    joined = "".join(rng.permutation(list(logs.values())))
    assert read(joined).cfo_hz.tolist() == 2 * shifts_hz.tolist()


def test_an_empty_channel_is_put_midway_and_its_error_is_stated():
    text = line(channel="") + line(channel="", type=27, speed=7, course=102) + line(channel="2")
    rows = read(text)
    assert rows.carrier_hz.tolist() == [162e6, 156.8e6, 162.025e6] and "2 of 3 messages" in notes_on(text)
    np.testing.assert_allclose(rows.cfo_sigma_hz, 3929.082 * 25e3 / np.array([162e6, 156.8e6, np.nan]))
    assert read(text, carrier_hz=161.975e6).carrier_hz.tolist() == [161.975e6, 161.975e6, 162.025e6]


def assert_as_the_receiver_would(sentences):
    """Each item has the sentences of one message."""
    log, receptions = "", []
    for k, parts in enumerate(sentences):
        log += tag_block(START_S + k + 0.123456, "SAT", 1234.567) + "\n".join(parts) + "\n"
        armour = "".join(part.split(",")[5] for part in parts)
        bits = "".join(f"{ord(c) - 48 - 8 * (ord(c) > 88):06b}" for c in armour)
        payload = np.packbits(list(map(int, bits))).tobytes()
        receptions.append(
            Reception(payload, "A", 0, START_S + k + 0.123456, 0.02, 1234.567, 1, 20, 0, 0.5, False)
        )
    with warnings.catch_warnings(action="ignore"):
        found, expected = read(log), to_observations(receptions, "SAT")
    for name in (
        "time_s",
        "mmsi",
        "cfo_hz",
        "lat_deg",
        "lon_deg",
        "sog_kn",
        "cog_deg",
        "altitude_m",
        "sent_elsewhere",
        "position_doubt",
    ):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), 0, 1e-6, err_msg=name)
    stated = np.isfinite(expected.position_sigma_m)
    np.testing.assert_allclose(found.position_sigma_m[stated], expected.position_sigma_m[stated])
    return found


def test_random_messages_give_the_rows_that_the_receiver_would():
    rng, messages = np.random.default_rng(1), []
    for _ in range(300):
        kind = int(rng.choice([1, 2, 3, 4, 5, 9, 11, 18, 19, 21, 27]))
        fields = {
            "type": kind,
            "mmsi": int(rng.integers(2e8, 8e8)),
            "repeat": int(rng.integers(4)),
            "lat": float(rng.choice([91, *rng.uniform(-90, 90, 9)])),
            "lon": float(rng.uniform(-180, 180)),
            "speed": float(rng.choice([rng.integers(60), 63 if kind == 27 else 102.3])),
            "course": float(rng.choice([rng.integers(360), 360])),
            "alt": int(rng.choice([rng.integers(4000), 4095])),
            "second": int(rng.integers(56, 64)),
            "virtual_aid": bool(rng.integers(2)),
            "name_ext": "A LONGER NAME",
        }
        messages.append(encode_dict(fields, talker_id="AI", sentence_type="VDM"))
    rows = assert_as_the_receiver_would(messages)
    assert 0.4 < rows.sent_elsewhere.mean() < 0.7 and np.isfinite(rows.altitude_m).sum() > 5


@pytest.mark.parametrize("kind", [1, 2, 3, 4, 9, 11, 18, 19, 21, 27])
def test_a_message_that_admits_to_no_live_fix_is_marked_on_every_way_in(kind):
    sent = [(0, 59), (0, 60), (0, 61), (0, 62), (0, 63), (3, 12), (3, 62), (2, 12)]
    expected = {4: [0, 0, 0, 0, 0, 3, 3, 0], 11: [0, 0, 0, 0, 0, 3, 3, 0], 27: 8 * [0]}.get(
        kind, [0, 0, 61, 62, 63, 3, 62, 0]
    )
    fields = [REPORT | {"type": kind, "repeat": repeat, "second": second} for repeat, second in sent]
    rows = assert_as_the_receiver_would([encode_dict(f, talker_id="AI", sentence_type="VDM") for f in fields])
    assert rows.position_doubt.tolist() == expected
    header, row = table().splitlines()
    raw = f"{header},msg_type,repeat,second\n" + "".join(f"{row},{kind},{r},{s}\n" for r, s in sent)
    assert read(raw).position_doubt.tolist() == expected
    assert ("position_doubt" in (written := observations_csv(rows))) == any(expected)
    assert read(written).position_doubt.tolist() == expected


def test_a_tables_doubts_without_a_message_type_and_its_wrong_codes():
    def doubts(titles, *cells, carrier=161975000, **options):
        header, row = table(carrier=carrier).splitlines()
        text = f"{header},{titles}\n" + "".join(f"{row},{each}\n" for each in cells)
        return read(text, **options).position_doubt.tolist()

    assert doubts("Repeat Indicator,UTC second", "3,5", "0,61") == [3, 61]
    assert doubts("repeat", 3, carrier=156775000) == [0]
    assert doubts("timestamp", 62) == [0] and doubts("timestamp", 62, columns={"second": "timestamp"}) == [62]
    with pytest.warns(UserWarning, match="row 3, column position_doubt: '1' is not a code"):
        assert doubts("position_doubt", 62, 1, "")[::2] == [62, 0]
    with pytest.raises(ValueError, match="position_doubt holds 1, which is not a code"):
        replace(read(table()), position_doubt=True)


@pytest.mark.parametrize(("name", "phrase"), [("dead_reckoning", "dead reckoning"), ("repeated", "repeater")])
def test_the_doubts_of_outside_logs(name, phrase):
    [code] = set(read_observations(shared_file(f"forms/{name}.nm4")).position_doubt)
    assert phrase in POSITION_DOUBTS[code]


def test_real_messages_give_the_rows_that_the_receiver_would():
    text = shared_file("real/gpsd_sample.aivdm").read_bytes()
    real = pyais.IterMessages(each for each in text.splitlines() if each.startswith(b"!"))
    messages = [each.raw.decode().split("\n") for each in real if each.is_valid]
    assert len(assert_as_the_receiver_would(messages)) > 15


def test_the_corrections_of_a_reference_station_are_not_sent_from_it():
    assert read(line(type=17, lat=100, lon=200, data=bytes(60))).sent_elsewhere.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines(f"c:{START_S},s:SAT"), "has no Doppler"),
        (encode_dict(REPORT, talker_id="AI", sentence_type="VDM")[0], "has no Doppler"),
        ("MMSI,BaseDateTime,LAT,LON\n219000001,2026-06-13T12:00:00,1.5,2.5\n", "has no Doppler"),
        ("".join(line("0", 10 * k) for k in range(10)), "has no Doppler"),
        (lines("s:SAT,i:<T>F:12</T>"), "without a time"),
        (line("fast"), "frequency shifts"),
        (line("+99000000000"), "frequency shifts"),
        (line(more=" T:+1000000"), "unreadable times"),
        (line().replace("F:+3", "F:+4"), "wrong checksums"),
    ],
    ids=range(9),
)
def test_a_log_that_gives_nothing_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_lines_that_cannot_be_used_are_counted():
    text = line() + lines(f"c:{START_S}") + line().replace("T:+7", "T:+8") + line(type=5) + "$GPGGA,1\n"
    with pytest.warns(UserWarning, match=r"checksums \(1, at line 3\), .* frequency shift \(1, at line 2\)$"):
        assert len(read(text)) == 1


def test_a_log_may_be_gzipped_and_unfinished_but_a_table_must_be_whole():
    assert len(read_observations(io.BytesIO(gzip.compress(3 * line().encode("utf-16"))))) == 3
    with pytest.warns(UserWarning, match="damaged or cut off"):
        assert len(read_observations(io.BytesIO(gzip.compress(3 * line().encode())[:-8]))) == 3
    with pytest.raises(ValueError, match="damaged or cut off"):
        read_observations(io.BytesIO(gzip.compress(ESA.encode())[:-8]))


def test_a_log_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(nmea_log, "MOST_ROWS", 2)
    with pytest.raises(ValueError, match="over the limit of 2 lines"):
        read(3 * line())


def test_odd_tags_with_sound_checksums_give_sane_rows_or_a_message():
    rng, outcomes = np.random.default_rng(2), set()
    scraps = [
        "",
        "0",
        "-1",
        "+3929082",
        "1e9",
        "nan",
        "9" * 400,
        "٣",
        '"',
        '"a b"',
        "<T>",
        "1.5",
        str(START_S),
    ]
    for _ in range(300):
        c, s, f, t, name = (
            rng.choice([good, good, rng.choice(scraps)]) for good in (START_S, "S", 1641, 5, "L")
        )
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                rows = read(lines(f"c:{c},s:{s},i:<T>F:{f} T:{t} L:{name}</T>", rng.choice(["", "A", "Z"])))
        except ValueError as error:
            assert str(error).startswith("the open file") and "; " in str(error)
            outcomes.add("refused")
        else:
            assert abs(rows.cfo_hz[0]) <= 2e4 and 6e8 < rows.time_s[0] < 5e9 and len(rows.satellite[0]) <= 80
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


ESA = """\
mmsi,time_utc,mili_seconds,doppler_freq,quality,msg_type,repeat,speed,lat,lon,course,alt,virtual_aid,channel_a
219000001,20260613T115640,740.177,3929.1,2,1,0,7.2,39.65183,110.85025,102.9,,,
219000002,20260613T115641,2.399,-531.6,2,27,3,32.0,59.89667,30.21667,509.0,,,
219000003,20260613T115642,37.034,12.5,2,3,1,3.2,60.52664,27.16948,345.8,,,
111219004,20260613T115643,37.034,12.5,2,9,0,210.0,60.52664,27.16948,345.8,1200.0,,
992190005,20260613T115644,37.034,12.5,2,21,0,,60.52664,27.16948,,,True,
992190006,20260613T115645,37.034,12.5,2,21,0,,60.52664,27.16948,,,False,
2190007,20260613T115646,37.034,12.5,2,17,0,,3599.2,1747.8,,,,
"""


def test_esas_table():
    rows = read(ESA)
    assert rows.time_s[:2] - START_S == pytest.approx([0.740177, 1.002399], abs=1e-6)
    assert rows.carrier_hz[:3].tolist() == [162e6, 156.8e6, 162e6] and set(rows.satellite) == {""}
    assert rows.sent_elsewhere.tolist() == [0, 0, 1, 0, 1, 0, 1] and rows.altitude_m[3] == 1200
    assert (rows.cfo_hz[1], rows.sog_kn[1], rows.cog_deg[0]) == (-531.6, 32, 102.9) and np.isnan(
        rows.cog_deg[1]
    )
    assert rows.position_sigma_m[1] == pytest.approx(1852 / 10 / 12**0.5)
    assert set(read(ESA, satellite="S1C").satellite) == {"S1C"}


def table(
    header="time,satellite,mmsi,carrier_hz,cfo_hz,lat,lon",
    time="2026-06-07T12:00:00.123456",
    carrier=161975000,
):
    return f"{header}\n{time},SAT,219000001,{carrier},1234.5,39.65183,110.85025\n"


def test_options_name_columns_and_supply_a_carrier():
    text = table("When,Bird,MMSI,cfo_hz,Shift (Hz),lat,lon")
    titles = {"time": "when", "satellite": "Bird", "cfo_hz": "Shift (Hz)"}
    rows = read(text, columns=titles, carrier_hz=437.15e6)
    assert (rows.satellite[0], rows.cfo_hz[0], rows.carrier_hz[0]) == ("SAT", 1234.5, 437.15e6)
    assert (
        read(table().replace("carrier_hz", "channel").replace("161975000", "88B")).carrier_hz[0] == 162.025e6
    )
    for options, cause in [
        ({"columns": titles}, "no column carrier_hz or channel.*--carrier"),
        ({"columns": titles | {"sog_kn": "Pace"}}, "no column 'Pace' to serve as sog_kn"),
        ({"columns": {"doppler": "Shift"}}, "no column is called 'doppler'"),
        ({"columns": titles, "carrier_hz": 161.975}, "carrier_hz is 161.975; give hertz"),
        ({}, "no column time.*--column time=TITLE"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(text, **options)


def test_one_name_never_merges_several_satellites():
    with pytest.raises(ValueError, match="every row names its satellite already"):
        read(line() + line(more=" T:1 L:OTHER"), satellite="SAT")


@pytest.mark.parametrize(
    ("title", "cell", "step_s"),
    [
        ("BaseDateTime", "2026-06-07 12.00.43.2001", 0),
        ("Type of mobile,# Timestamp", "Class A,07/06/2026 12:00:43.2001", 0),
        ("MJD", "61198.50050", 0.864),
        ("time", "61198.500500000000", 8.64e-8),
    ],
)
def test_other_forms_of_time(title, cell, step_s):
    rows = read(table(time=cell).replace("time", title))
    assert rows.time_s[0] - 1_780_833_600 == pytest.approx(43.2, abs=2e-4)
    assert rows.time_step_s[0] == pytest.approx(step_s)


def test_a_table_that_quotes_its_sentences_is_still_a_table():
    sentence = encode_dict(REPORT, talker_id="AI", sentence_type="VDM")[0]
    assert read(table().replace("lon\n", "lon,nmea\n").rstrip() + f',"{sentence}"\n').cfo_hz[0] == 1234.5
