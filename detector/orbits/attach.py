"""Giving each observation the state of its satellite."""

import math
import warnings
from dataclasses import replace
from numbers import Real

import numpy as np

from detector.arguments import require
from detector.observations import Observations, require_observations
from detector.orbits.elements import LONGEST_PASS_S, Elements
from detector.orbits.ephemeris import Ephemeris
from detector.orbits.frame_check import check_states
from detector.orbits.interpolation import LONGEST_EVEN_STEP_S, LONGEST_STEP_S
from detector.orbits.names import UNNAMED, Directory
from detector.orbits.states import States
from detector.tables.times import format_time

_STALE_DAYS = 14.0
_MOST_NAMED = 3


def with_orbits(
    observations: Observations,
    source: Elements | Ephemeris | None = None,
    orbit_error_km: float | None = None,
) -> Observations:
    """The observations with their satellites' states, and the one-sigma errors of those states.

    Where the source has a state it replaces the table's own. Rows that have none from either keep NaN, with a
    warning; it is an error if no row has one. An error that a row states without a state is its clock's, and
    adds to the source's. `orbit_error_km` replaces every error, along and across the track.
    Rows that name no satellite are of the source's, if it has only one. Velocities that contradict the
    positions are refused.
    """
    require_observations(observations)
    require("source", source, Elements | Ephemeris | None, "the result of read_elements or read_ephemeris")
    require("orbit_error_km", orbit_error_km, Real | None, "a number")
    if orbit_error_km is not None and not 0 <= orbit_error_km < math.inf:
        raise ValueError(f"orbit_error_km is {orbit_error_km}; give a finite size of 0 or more")
    states = States(
        observations.sat_position_m.copy(),
        observations.sat_velocity_mps.copy(),
        observations.along_track_error_m.copy(),
        observations.cross_track_error_m.copy(),
    )
    if source is not None:
        if len(source.names) == 1:
            names = np.where(unnamed_rows(observations, source), source.names[0], observations.satellite)
            observations = observations.with_columns(satellite=names)
        observations = _with_one_name_each(observations, source.directory)
    epochs_s = observations.orbit_epoch_s.copy()
    gaps = {} if source is None else _fill(states, epochs_s, observations, source)
    _report(gaps, source, observations, states)
    if orbit_error_km is not None:
        states.along_track_error_m[:] = states.cross_track_error_m[:] = 1e3 * orbit_error_km
    on_sphere = isinstance(source, Ephemeris) and source.earth == "sphere"
    observations = replace(
        observations,
        sat_position_m=states.position_m,
        sat_velocity_mps=states.velocity_mps,
        along_track_error_m=states.along_track_error_m,
        cross_track_error_m=states.cross_track_error_m,
        orbit_epoch_s=epochs_s,
        earth="sphere" if on_sphere else observations.earth,
    )
    check_states(observations)
    return observations


def unnamed_rows(observations: Observations, source: Elements | Ephemeris) -> np.ndarray:
    """[row]: whether it names no satellite. None does if other rows name one that the source lacks."""
    names = set(np.unique(observations.satellite).tolist())
    blanks = [name for name in ("", UNNAMED) if name not in source.directory]
    all_known = all(name in source.directory for name in names - set(blanks))
    return np.isin(observations.satellite, blanks) & all_known


def _with_one_name_each(observations: Observations, directory: Directory) -> Observations:
    """A satellite that some rows name and others number must not count as two."""
    names, group = np.unique(observations.satellite, return_inverse=True)
    chosen: dict[str, str] = {}
    names[:] = [chosen.setdefault(directory.find(n), n) if n in directory else n for n in names.tolist()]
    return replace(observations, satellite=names[group])


def _fill(
    states: States, epochs_s: np.ndarray, observations: Observations, source: Elements | Ephemeris
) -> dict[str, np.ndarray]:
    """Write what the source knows into the first two. Return each satellite's rows that it does not know."""
    order = np.lexsort((observations.time_s, observations.mmsi, observations.satellite))
    order = order[np.isfinite(observations.time_s[order])]
    names, firsts = np.unique(observations.satellite[order], return_index=True)
    gaps, ages_days = {}, {}
    for name, rows in zip(names.tolist(), np.split(order, firsts[1:]), strict=False):
        if name not in source.directory:
            gaps[name] = rows
            continue
        times_s = observations.time_s[rows]
        if isinstance(source, Elements):
            starts_s = _pass_starts_s(observations.mmsi[rows], times_s)
            found, used_s = source.states(name, times_s, starts_s), source.nearest_epochs_s(name, starts_s)
        else:
            found, used_s = source.states(name, times_s), np.full(rows.size, np.nan)
        known = _is_known(found)
        epochs_s[rows[known]] = used_s[known]
        _add_clock_error(found, observations[rows])
        for column, values in zip(states, found, strict=True):
            column[rows[known]] = values[known]
        if not known.all():
            gaps[name] = rows[~known]
        if isinstance(source, Elements) and known.any():
            ages_days[name] = source.age_days(name, times_s[known]).max()
    if stale := [name for name, age_days in ages_days.items() if age_days > _STALE_DAYS]:
        others = f" (and those of {len(stale) - 1} more satellites are stale too)" if stale[1:] else ""
        warnings.warn(
            f"{source.source}: the element set of {stale[0]!r} is {ages_days[stale[0]]:.0f} days from its "
            f"observations{others}, so its error can only be guessed; use a set from the day of the pass",
            stacklevel=3,
        )
    return gaps


def _add_clock_error(found: States, rows: Observations) -> None:
    stateless = np.isnan(rows.sat_position_m).any(axis=1)
    for error_m, own_m in (
        (found.along_track_error_m, rows.along_track_error_m),
        (found.cross_track_error_m, rows.cross_track_error_m),
    ):
        stated = stateless & np.isfinite(own_m)
        error_m[stated] = np.hypot(np.nan_to_num(error_m), own_m)[stated]


def _pass_starts_s(mmsi: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """When each row's pass began, for one satellite's rows in order of vessel and time."""
    starts = np.append(True, (np.diff(mmsi) != 0) | (np.diff(times_s) > LONGEST_PASS_S))
    return times_s[starts][np.cumsum(starts) - 1]


def _is_known(states: States) -> np.ndarray:
    return np.isfinite(states.position_m + states.velocity_mps).all(axis=1)


def _report(
    gaps: dict[str, np.ndarray],
    source: Elements | Ephemeris | None,
    observations: Observations,
    states: States,
) -> None:
    known, timed = _is_known(states), np.isfinite(observations.time_s)
    if source is None:
        remedy = "give --tle FILE or --ephemeris FILE, or fill the columns sat_x_m to sat_vz_mps"
        if timed.any() and not known.any():
            raise ValueError(f"the observations have no satellite states; {remedy}")
        if (lacking := observations.satellite[timed & ~known]).size:
            cause = f"{str(lacking[0])!r} has rows without a state; {remedy}"
            warnings.warn(f"{cause} (rows that are left out: {lacking.size})", stacklevel=3)
        return
    for name, rows in list(gaps.items())[:_MOST_NAMED]:
        cause = _why_unknown(source, name, observations.time_s[rows].min())
        if not known.any():
            raise ValueError(cause)
        outcome = "keep the table's own states" if known[rows].all() else "are left out"
        warnings.warn(f"{cause} (rows that {outcome}: {rows.size})", stacklevel=3)
    if len(gaps) > _MOST_NAMED:
        warnings.warn(
            f"{source.source} lacks states for {len(gaps) - _MOST_NAMED} more satellites", stacklevel=3
        )


def _why_unknown(source: Elements | Ephemeris, name: str, time_s: float) -> str:
    if name not in source.directory:
        return source.directory.why_not(name)
    start = f"{source.source} gives no state for {name!r} at {format_time(time_s)}"
    if isinstance(source, Elements):
        return f"{start}, where SGP4 fails or has it decayed; use an element set from the day of the pass"
    first_s, last_s = source.span_s(name)
    if first_s < time_s < last_s:
        return (
            f"{start}, which falls in a gap; give a state at least every {LONGEST_STEP_S:.0f} s, "
            f"or evenly every {LONGEST_EVEN_STEP_S:.0f} s"
        )
    return f"{start}; extend it beyond its span of {format_time(first_s)} to {format_time(last_s)}"
