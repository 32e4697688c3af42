"""Draw one pass of a scenario: who transmits what and when, and how it reaches each satellite."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from detector.arguments import Seed, as_generator
from detector.tables.times import format_time
from sdrsim.jobs.progress import Progress, no_progress
from sdrsim.scenario.loading import as_scenario
from sdrsim.scenario.logs import LoggedTrack
from sdrsim.scenario.settings import Scenario
from sdrsim.scenario.vessel import FASTEST_VESSEL_KN, Vessel
from sdrsim.simulation.propagation.arriving import Listener
from sdrsim.simulation.propagation.path import medium_of
from sdrsim.simulation.satellites.horizon import Sky
from sdrsim.simulation.satellites.next_pass import next_pass
from sdrsim.simulation.satellites.orbits import launch
from sdrsim.simulation.ships.oscillator import receiver_oscillator
from sdrsim.simulation.ships.sotdma import Link
from sdrsim.simulation.ships.transmitting import Sea, Sent, Streams
from sdrsim.simulation.ships.voyage import Track, Voyage, follow, on_map, sail
from sdrsim.simulation.truth import Arrivals, Pass, in_order, joined, picked

MOST_ARRIVALS = 2_000_000
# Before a pass is planned, its size is judged from this many of its vessels.
_SAMPLED_VESSELS = 200
_BURSTS_AT_ONCE = 20_000

Fleet = list[tuple[int, Vessel]]


def _scatter(
    rng: np.random.Generator, fleet: Fleet, logged: dict[int, LoggedTrack], earth: str
) -> np.ndarray:
    """Each vessel's first latitude and longitude, uniform within its spread, as [vessel, 2]."""
    centres = [
        (logged[mmsi].lat_deg[0], logged[mmsi].lon_deg[0], 0)
        if v.log
        else (v.lat_deg, v.lon_deg, v.spread_km)
        for mmsi, v in fleet
    ]
    lat_deg, lon_deg, spread_km = np.array(centres, float).T
    area, turn = rng.random((2, len(fleet)))
    ways_m = 1e3 * spread_km * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return np.column_stack(on_map(lat_deg, lon_deg, ways_m, earth))


def _check_size(arrivals: float) -> None:
    if arrivals > MOST_ARRIVALS:
        raise ValueError(
            f"the satellites would hear about {arrivals:,.0f} bursts, and the limit is {MOST_ARRIVALS:,}; "
            "give fewer vessels or satellites, or a shorter duration_s"
        )


def _expected_arrivals(sky: Sky, fleet: Fleet, places_deg: np.ndarray) -> float:
    some = np.linspace(0, len(fleet) - 1, min(len(fleet), _SAMPLED_VESSELS)).astype(int)
    each = [sky.view(Track(*places_deg[k])).seconds / fleet[k][1].interval_s for k in some]
    return len(fleet) * float(np.mean(each))


def _log_delay_s(logged: dict[int, LoggedTrack], begin_s: float, end_s: float) -> float:
    """How much later than they were sailed the logged tracks are played: 0, if they meet the pass."""
    first_s = min((track.time_s[0] for track in logged.values()), default=begin_s)
    if not logged or any(t.time_s[0] < end_s and t.time_s[-1] > begin_s for t in logged.values()):
        return 0.0
    warnings.warn(
        f"the log holds nothing during the pass at {format_time(begin_s)[:19]}Z, so it is played from its "
        f"beginning, {format_time(first_s)[:19]}Z, as the pass begins; "
        "give another start or orbit to keep its times",
        stacklevel=3,
    )
    return begin_s - first_s


def _as_logged(vessel: Vessel, logged: LoggedTrack, voyage: Voyage) -> Vessel:
    """With the class and the speed that set how a logged ship reports."""
    ais_class = vessel.ais_class or (None if vessel.anchored else logged.ais_class)
    place: dict[str, Any] = {
        "lat_deg": voyage.lat_deg,
        "lon_deg": voyage.lon_deg,
        "log": None,
        "log_share": None,
    }
    return replace(vessel, ais_class=ais_class, speed_kn=min(voyage.speed_kn, FASTEST_VESSEL_KN), **place)


def _arrivals(
    listener: Listener, sent: Sent, number: int, rng: np.random.Generator, progress: Progress
) -> Arrivals:
    rows = np.flatnonzero(sent.in_view[number])
    # In order of time, so that each batch needs the ionosphere of only an hour or so.
    rows, parts = rows[np.argsort(sent.transmissions.time_s[rows], kind="stable")], []
    batches = np.array_split(rows, max(math.ceil(rows.size / _BURSTS_AT_ONCE), 1))
    for done, batch in enumerate(batches, 1):
        parts.append(listener.arrivals(sent.transmissions, batch, sent.antenna_m, rng))
        progress(f"paths to {listener.orbit.name}", done, len(batches))
    return in_order(joined(parts))


def plan_pass(
    scenario: Scenario | str | Path,
    rng: Seed,
    progress: Progress = no_progress,
    *,
    middle_s: float = math.inf,
) -> Pass:
    """The truth of one pass. With one seed, scenarios that differ only in their lies differ in nothing else.

    Of a pass that is longer than `middle_s`, only that many seconds about its middle are planned.

    >>> truth = plan_pass("thesis-one-satellite", 1)
    >>> truth.hearing, round(truth.arrivals["SAT-1"].elevation_deg.max())
    (['SAT-1'], 39)
    """
    if not middle_s >= 1:
        raise ValueError(f"middle_s is {middle_s}; give 1 s or more")
    scenario = as_scenario(scenario).with_effects()
    earth, entropy = scenario.earth, as_generator(rng).integers(2**63)
    of_orbits, of_places, of_medium, of_vessels, of_satellites = np.random.default_rng(entropy).spawn(5)
    orbits, start_s = launch(scenario, of_orbits)
    fleet, logged = scenario.fleet(), scenario.logged_tracks()
    places_deg = _scatter(of_places, fleet, logged, earth)
    begin_s, end_s = next_pass(scenario, orbits, places_deg, start_s)
    spare_s = max(end_s - begin_s - middle_s, 0) / 2
    begin_s, end_s = begin_s + spare_s, end_s - spare_s
    sky, later_s = Sky(orbits, begin_s, end_s, earth), _log_delay_s(logged, begin_s, end_s)
    _check_size(_expected_arrivals(sky, fleet, places_deg))

    medium = medium_of(scenario, of_medium, places_deg[0])
    by_name = {orbit.name: orbit for orbit in orbits}
    sea, parts = Sea(scenario, by_name, medium, sky, Link(begin_s, end_s, places_deg), begin_s), []
    for number, (mmsi, vessel) in enumerate(fleet):
        streams = Streams(*of_vessels.spawn(len(Streams._fields)))
        if vessel.log:
            voyage = follow(logged[mmsi], later_s, begin_s, end_s, earth)
            vessel = _as_logged(vessel, logged[mmsi], voyage)
        else:
            voyage = sail(streams.voyage, vessel, places_deg[number], begin_s, end_s, earth)
        parts.append(sea.transmit(number, mmsi, vessel, voyage, streams))
        progress("vessels", number + 1, len(fleet))
    sent = Sent(
        transmissions=joined(part.transmissions for part in parts),
        antenna_m=np.concatenate([part.antenna_m for part in parts], axis=1),
        in_view=np.concatenate([part.in_view for part in parts], axis=1),
    )
    del parts

    arrivals, interference = {}, {}
    for number, (orbit, own) in enumerate(zip(orbits, of_satellites.spawn(len(orbits)), strict=True)):
        listener = Listener(scenario, medium, orbit, receiver_oscillator(own, orbit), begin_s)
        on_air = _arrivals(listener, sent, number, own, progress)
        above = on_air.elevation_deg >= scenario.elevation_mask_deg
        arrivals[orbit.name], interference[orbit.name] = picked(on_air, above), picked(on_air, ~above)
    return Pass(scenario, begin_s, end_s, by_name, sent.transmissions, arrivals, interference)
