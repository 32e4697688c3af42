"""The forms of logs that are read, and the files that are refused."""

import gzip
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyais import encode_dict
from pyais.util import checksum

from sdrsim.scenario.logs import read_log, reading

pytestmark = pytest.mark.filterwarnings("error")

NOON_S = 1780574400  # 4 June 2026
MMSI = 219000001
LATS, LON = [55.5, 55.501, 55.502], -3.25
PLAIN = "time,mmsi,lat,lon", "2026-06-04T12:0{i}:00Z,219000001,{lat},-3.25"
DANISH = (
    "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status",
    "04/06/2026 12:0{i}:00,Class A,219000001,{lat},-3.25,Moored",
)
NEW_CADASTRE = (
    "mmsi,base_date_time,longitude,latitude,vessel_name,transceiver",
    '219000001,2026-06-04 12:0{i}:00,-3.25,{lat},"SEA, SKY",B',
)


def table(header, row):
    rows = [
        row.format(i=i, lat=lat, ms=1000 * (NOON_S + 60 * i), mjd=f"{61195.5 + i / 1440:.9f}")
        for i, lat in enumerate(LATS)
    ]
    return "\n".join([header, *rows, ""])


def tagged(time, **fields):
    tag = f"s:shore,c:{time}"
    sentences = encode_dict(
        {"type": 1, "mmsi": MMSI, "lat": LATS[0], "lon": LON} | fields, sentence_type="VDM"
    )
    return "".join(f"\\{tag}*{checksum(tag.encode()):02X}\\{sentence}\n" for sentence in sentences)


def nmea(per_second=1, **fields):
    return "".join(tagged((NOON_S + 60 * i) * per_second, lat=lat, **fields) for i, lat in enumerate(LATS))


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(tmp_path / "log")

    return read


def the_track(tracks):
    [(mmsi, track)] = tracks.items()
    assert mmsi == track.mmsi == MMSI
    assert (track.time_s - NOON_S).tolist() == [0, 60, 120]
    assert track.lat_deg == pytest.approx(LATS, abs=2e-6)
    assert track.lon_deg == pytest.approx([LON] * 3, abs=2e-6)
    assert track.gap_after.tolist() == [False, False, True]
    return track


@pytest.mark.parametrize(
    "header, row, ais_class",
    [
        (*PLAIN, None),
        (*DANISH, "A"),
        (*NEW_CADASTRE, "B-CS"),
        ("MMSI,BaseDateTime,LAT,LON,TransceiverClass", "219000001,2026-06-04T12:0{i}:00,{lat},-3.25,A", "A"),
        (
            "Time,MMSI,Latitude_degrees,Longitude_degrees",
            "2026-06-04 12:0{i}:00.000,219000001,{lat},-3.25",
            None,
        ),
        ("time,satellite,mmsi,lat_deg,lon_deg,ais_class", "{ms},S1,219000001,{lat},356.75,B-SO", "B-SO"),
        ("mmsi,time_utc,lat,lon", "219000001,20260604T120{i}00,{lat},-3.25", None),
        ("Export\n\ntime;mmsi;lat;lon", "2026-06-04 12.0{i}.00;219 000 001;{lat};−3,250", None),
        (PLAIN[0], "{ms},219000001,{lat},\uff0d\uff13\uff0e\uff12\uff15", None),
        ("mjd\tmmsi\tlat\tlon", "{mjd}\t219000001.0\t{lat}\t-3.25", None),
    ],
)
def test_a_table_is_read(read, header, row, ais_class):
    assert the_track(read(table(header, row))).ais_class == ais_class


@pytest.mark.parametrize(
    "fields, ais_class",
    [
        ({"type": 1}, "A"),
        ({"type": 2, "per_second": 1000}, "A"),
        ({"type": 3, "repeat": 3}, "A"),
        ({"type": 18, "cs": False}, "B-SO"),
        ({"type": 18, "cs": True}, "B-CS"),
        ({"type": 19}, "B-CS"),
    ],
)
def test_sentences_are_read(read, fields, ais_class):
    assert the_track(read(nmea(**fields))).ais_class == ais_class


def test_message_27_serves_only_where_nothing_finer_does(read):
    coarse = {"type": 27, "repeat": 3, "lat": -33.5, "lon": 151.25}
    [track] = read(tagged(NOON_S, **coarse) + tagged(NOON_S + 180, **coarse)).values()
    assert (track.lat_deg.tolist(), track.lon_deg.tolist()) == ([-33.5] * 2, [151.25] * 2)
    assert track.ais_class is None
    the_track(read(nmea() + tagged(NOON_S + 300, type=27, repeat=3)))


@pytest.mark.parametrize("text", [table(*PLAIN), nmea()], ids=["csv", "nmea"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_gzip_read_alike(read, text, encoding, pack):
    the_track(read(pack(f"# Køge\n{text}".replace("\n", "\r\n").encode(encoding))))


def test_what_is_no_ships_position_is_passed_over_in_silence(read):
    others = [tagged(NOON_S, type=kind, mmsi=MMSI + 1) for kind in (4, 5, 9, 21)]
    assert others[1].count("\n") == 2
    the_track(read("".join(others) + "$GPZDA,120000,04,06,2026,,*4F\n" + nmea()))
    stations = table(DANISH[0], DANISH[1].replace("Class A,219000001", "AtoN,219000002"))
    the_track(read(table(*DANISH) + stations + table(PLAIN[0], PLAIN[1].replace("219000001", "002190064"))))


def test_joined_files_each_keep_their_columns(read):
    assert list(read(table(*NEW_CADASTRE).replace(str(MMSI), str(MMSI + 1)) + table(*PLAIN))) == [
        MMSI,
        MMSI + 1,
    ]


@pytest.mark.parametrize(
    "text, line, cause",
    [
        (table(*PLAIN), "1780574580,219000001,55.5", "unreadable lines"),
        (table(*PLAIN), "1780574580,219000001,55,503,-3,25", "unreadable lines"),
        (table(*PLAIN), '"1780574580,219000001,55.503,-3.25', "unreadable lines"),
        (table(*PLAIN), "\0\0\0x", "unreadable lines"),
        (table(*PLAIN), "noon,219000001,55.503,-3.25", "unreadable times"),
        (
            table(*PLAIN),
            "04/06/2026 12:03,219000001,55.503,-3.25",
            "dates with either the day or the month first",
        ),
        (table(*PLAIN), "1780574580,0,55.503,-3.25", "invalid MMSIs"),
        (table(*PLAIN), "1780574580,2.19E+08,55.503,-3.25", "invalid MMSIs"),
        (table(*PLAIN), "1780574580,219000001,91,181", "positions not available"),
        (table(*PLAIN), "1780574580,219000001,,n/a", "positions not available"),
        (table(*PLAIN), "1780574580,219000001,155,-3.25", "unreadable or impossible positions"),
        (table(*PLAIN), "1780574580,219000001,0,0", "positions at 0° N 0° E"),
        (table(*PLAIN), "1780574520,219000001,55.502,-3.25", "duplicates"),
        (table(*PLAIN), "1780574580,219000002,55.503,-3.25", "ships with a single usable report"),
        (table(*PLAIN), "1880574580,219000001,55.503,-3.25", "reports alone between gaps"),
        (nmea(), tagged(NOON_S + 180).replace(",A,", ",B,"), "wrong checksums"),
        (nmea(), tagged(NOON_S + 180)[:-12], "unreadable lines"),
        (nmea(), tagged(NOON_S + 180).rpartition("\\")[2], "sentences without a time"),
        (nmea(), tagged(12), "unreadable times"),
        (nmea(), tagged(NOON_S + 180, repeat=1), "messages from repeaters"),
        (nmea(), tagged(NOON_S + 180, lat=91, lon=181), "positions not available"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_wrong_row_is_counted_under_its_cause(read, text, line, cause):
    with pytest.warns(UserWarning) as caught:
        the_track(read(text + line))
    [warning] = caught
    assert str(warning.message).endswith(f"Left out: {cause} (1, at line {len(text.splitlines()) + 1})")


def test_a_gzip_stream_that_is_cut_off_is_read_as_far_as_it_goes(read):
    with pytest.warns(UserWarning, match="gzip stream that is damaged or cut off"):
        the_track(read(gzip.compress(nmea().encode())[:-8]))


@pytest.mark.parametrize("date, proof", [("04/06/2026", "13/06/2026"), ("06/04/2026", "06/13/2026")])
def test_the_order_of_dates_is_proved_or_the_file_refused(read, date, proof):
    text = table(PLAIN[0], PLAIN[1].replace("2026-06-04T", f"{date} "))
    with pytest.raises(
        ValueError, match=r"row 2, column time: .* day or the month first; put the year first"
    ):
        read(text)
    the_track(read(f"{text}{proof} 12:00,2190064,55,3\n"))


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "is empty"),
        ("Dear diary\n", "has no header.*may also be NMEA"),
        (PLAIN[0], "no rows of data"),
        ("mmsi,lat,lon\n219000001,55,3\n", "has no column time"),
        (nmea().replace("\\!", "\n!").replace("\\s", "#"), r"without a time \(3.*tag blocks"),
        (table(*PLAIN).replace("T12:0", "T1"), "a single usable report.*minutes apart"),
        (tagged(NOON_S, type=4), "type 1, 2, 3, 18, 19 or 27"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x28\xb5\x2f\xfd", "unzstd"),
        (b"\x1f\x8bnothing", "damaged or cut off; fetch"),
    ],
    ids=range(10),
)
def test_a_file_with_no_track_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_wrong_path_is_an_os_error(tmp_path):
    for path, message in {tmp_path: "is a folder", tmp_path / "none": "does not exist"}.items():
        with pytest.raises(OSError, match=message):
            read_log(path)


@pytest.mark.parametrize(
    "limit, pack, message",
    [
        ("MOST_LINES", bytes, "1000 lines"),
        ("MOST_BYTES", bytes, "MB"),
        ("MOST_BYTES", gzip.compress, "unpacks"),
    ],
)
def test_a_log_over_a_limit_is_refused(read, monkeypatch, limit, pack, message):
    monkeypatch.setattr(reading, limit, 1000)
    with pytest.raises(ValueError, match=message):
        read(pack((nmea() + "\n" * 1000).encode()))


SCRAPS = [
    b",",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"#",
    b"-",
    b"9" * 400,
    b"e999",
    b"nan",
    b"inf",
    b"mmsi",
    "²٣".encode(),
]


@settings(
    max_examples=600,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.sampled_from(["", table(*PLAIN), table(*DANISH), table(*NEW_CADASTRE), nmea(), nmea(type=18)]),
    st.lists(
        st.tuples(st.integers(0, 250), st.integers(0, 9), st.sampled_from(SCRAPS) | st.binary()), max_size=5
    ),
    st.sampled_from([bytes, bytes, gzip.compress, lambda data: gzip.compress(data)[:-20]]),
)
def test_garbage_gives_sound_tracks_or_a_value_error(read, text, edits, pack):
    content = bytearray(text.encode())
    for start, length, scrap in edits:
        content[start : start + length] = scrap
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            tracks = read(pack(content))
        except ValueError as error:
            assert type(error) is ValueError and "log" in str(error).split()[0] and not caught
            return
    assert tracks and [warning.category for warning in caught] in ([], [UserWarning])
    for track in tracks.values():
        assert track.time_s.size >= 2 and np.all(np.diff(track.time_s) > 0) and track.gap_after[-1]
        assert np.all(np.abs(track.lat_deg) <= 90) and np.all(np.abs(track.lon_deg) <= 180)
