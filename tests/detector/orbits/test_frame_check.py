"""States that contradict themselves. The sound ones are SGP4's."""

import io
from dataclasses import replace

import numpy as np
import pytest

from detector.geodesy import EARTH_ROTATION_RAD_PER_S
from detector.observations import Observations
from detector.orbits.attach import with_orbits
from detector.orbits.elements import read_elements
from detector.orbits.ephemeris import read_ephemeris
from detector.orbits.frame_check import check_states
from detector.tables.writing import ephemeris_csv, observations_csv
from sdrsim.tables.reading import read_observations
from support import commands
from support.element_sets import EPOCH_S, tle_text
from support.release import FILES

pytestmark = pytest.mark.filterwarnings("error")

ELEMENTS = read_elements(io.StringIO(tle_text(eccentricity=0.013)))
PASS_S = np.arange(0, 600, 10.0) + 0.123456
STARTS_S = np.arange(0, 86_400, 1700)  # all round the orbit and the Earth


def flown(seconds, mmsi=1):
    times_s = EPOCH_S + seconds
    position_m, velocity_mps, *_ = ELEMENTS.states("TESTSAT 1", times_s)
    states = {"sat_position_m": position_m, "sat_velocity_mps": velocity_mps}
    return Observations(times_s, "TESTSAT 1", mmsi, 162e6, 1234.5, 1.23456, 2.34567, **states)


def changed(rows, name, change):
    return replace(rows, **{name: change(getattr(rows, name))})


SLIPS = {
    "zeros": ("sat_velocity_mps", lambda v: v * [0, 1, 1], "of sat_x_m differs from sat_vx_mps by"),
    "km/s": ("sat_velocity_mps", lambda v: v * [1, 1e-3, 1], "of sat_y_m differs from sat_vy_mps by"),
    "sign": ("sat_velocity_mps", lambda v: v * [1, 1, -1], "of sat_z_m differs from sat_vz_mps by"),
    "all signs": ("sat_velocity_mps", np.negative, "sat_v"),
    "swapped": ("sat_velocity_mps", lambda v: v[:, [1, 0, 2]], "from sat_vx_mps and sat_vy_mps by"),
    "swapped positions": ("sat_position_m", lambda r: r[:, [0, 2, 1]], "change of sat_y_m and sat_z_m"),
    "frozen positions": ("sat_position_m", lambda r: 0 * r + r[0], "sat_v"),
}


@pytest.mark.parametrize("seconds", [PASS_S, PASS_S[::18]], ids=["every 10 s", "every 3 minutes"])
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_refused_anywhere_on_the_orbit_and_its_columns_are_named(slip, seconds):
    name, change, named = SLIPS[slip]
    refused = 0
    for start_s in STARTS_S:
        try:
            with_orbits(changed(flown(start_s + seconds), name, change))
        except ValueError as error:
            assert "contradict its positions" in str(error)
            refused += named in str(error)
    # A column that is small throughout a pass hardly changes by a slip.
    assert refused >= 0.9 * STARTS_S.size


def test_tables_and_ephemerides_are_refused_by_name():
    rows = flown(1000 + PASS_S)
    texts = (
        observations_csv(rows),
        ephemeris_csv(rows.time_s, "A", rows.sat_position_m, rows.sat_velocity_mps),
    )
    for read, text in zip((read_observations, read_ephemeris), texts, strict=True):
        read(io.StringIO(text))
        with pytest.raises(ValueError, match=r"^the open file: .*sat_vx_mps and sat_vz_mps .*swapped titles"):
            read(io.StringIO(text.replace("vx_mps,sat_vy_mps,sat_vz", "vz_mps,sat_vy_mps,sat_vx")))


def test_one_wrong_satellite_is_found_in_a_large_fleet():
    fleet = flown(np.tile(1000 + PASS_S, 300), np.repeat(219_000_000 + np.arange(300), PASS_S.size))
    wrong = replace(fleet[np.arange(len(fleet)) % 6 == 0], satellite="B")
    with pytest.raises(ValueError, match="velocities of 'B'"):
        check_states(Observations.concatenate([fleet, changed(wrong, "sat_velocity_mps", np.negative)]))


def test_detect_refuses_wrong_states_unless_an_orbit_file_replaces_them(tmp_path):
    rows = with_orbits(read_observations(FILES / "SAT-2.csv"), read_ephemeris(FILES / "ephemeris.csv"))
    (path := tmp_path / "t.csv").write_text(observations_csv(changed(rows, "sat_velocity_mps", np.negative)))
    refused = commands.sdrsim("detect", path)
    assert refused.exit_code == 2 and "t.csv: the velocities of 'SAT-2'" in refused.stderr
    assert commands.sdrsim("detect", path, "--ephemeris", FILES / "ephemeris.csv").exit_code == 0


def with_wild_rows(rows, rng, count):
    position_m = rows.sat_position_m.copy()
    position_m[rng.choice(len(rows), count, replace=False)] *= rng.choice([-1, 0, 1e300], (count, 1))
    return replace(rows, sat_position_m=position_m)


def with_errors(rows, rng):
    rows = changed(rows, "sat_position_m", lambda r: r + rng.normal(0, 5e4, 3) + rng.normal(0, 2e3, r.shape))
    return changed(rows, "sat_velocity_mps", lambda v: v + rng.normal(0, 5, 3) + rng.normal(0, 5, v.shape))


def of_two_element_sets(seconds, rng):
    return replace(flown(seconds + rng.choice([0, 4], seconds.size)), time_s=EPOCH_S + seconds)


def with_the_earths_turn(rows):
    turn_mps = np.cross([0, 0, EARTH_ROTATION_RAD_PER_S], rows.sat_position_m)
    return changed(rows, "sat_velocity_mps", lambda v: v + turn_mps)


SOUND = {
    "times in seconds": lambda s, rng: changed(flown(s), "time_s", np.floor),
    "times in minutes": lambda s, rng: changed(flown(s), "time_s", lambda t: t // 60 * 60),
    "states for whole minutes": lambda s, rng: replace(flown(s // 60 * 60), time_s=EPOCH_S + s),
    "ten minutes apart": lambda s, rng: flown(s[0] + 599.0 * np.arange(12)),
    "an orbit apart": lambda s, rng: flown(s[0] + 5800.0 * np.arange(12)),
    "any order and repeats": lambda s, rng: flown(rng.choice(s, 200)),
    "two element sets": of_two_element_sets,
    "errors": lambda s, rng: with_errors(flown(s), rng),
    "wild rows": lambda s, rng: with_wild_rows(flown(s), rng, 6),
    "one wild row of four": lambda s, rng: with_wild_rows(flown(s[::18]), rng, 1),
    "runs that share names and times": lambda s, rng: Observations.concatenate(
        [replace(flown(s + 2000 * k, mmsi=k), time_s=EPOCH_S + s) for k in range(4)]
    ),
    "geostationary": lambda s, rng: replace(
        flown(s), sat_position_m=np.tile([42_164e3, 0, 0], (s.size, 1)), sat_velocity_mps=0.0
    ),
    "the Earth's turn, which is a warning's matter": lambda s, rng: with_the_earths_turn(flown(s)),
    "no rows": lambda s, rng: flown(s)[:0],
}


@pytest.mark.parametrize("form", SOUND)
def test_sound_states_pass(form):
    rng = np.random.default_rng(0)
    for start_s in STARTS_S:
        check_states(SOUND[form](start_s + PASS_S, rng))
