"""The thesis's detection experiments, as studies."""

from dataclasses import replace
from typing import NamedTuple

from detector.published.model import PublishedModel
from detector.published.parameters import SWEEPS
from detector.track import TrackModel, TrackPrior
from sdrsim.scenario import load_scenario
from sdrsim.studies.detection.case import DetectionCase
from sdrsim.studies.detection.study import DetectionStudy


class _Motion(NamedTuple):
    name: str
    speeds_kn: tuple[float, float]
    honest_radius_km: float  # holds 95 % of the kappa_NS of section 10.1 or Table 12.2


class _Table(NamedTuple):
    scenario: str
    name: str
    motion: _Motion
    last_km: int
    every_direction_km: int | None  # its first row with p_spoof of at least 0.95 throughout


_ALONE = _Motion("one satellite", (0, 0), 13.0)
_IDLE = _Motion("10 s idle", (0, 0), 3.5)
_SLOW = _Motion("10 s moving", (0, 14), 4.5)
_FAST = _Motion("6 s", (14, 23), 5.0)
_FASTEST = _Motion("2 s", (23, 43.2), 7.5)


def _four_vessels(chapter: str, first: int, motion: _Motion, *rows_km: tuple[int, int]) -> dict[str, _Table]:
    return {
        f"figure-{chapter}.{first + k}": _Table(
            f"thesis-vessel-{k + 1}", f"{motion.name}, vessel {k + 1}", motion, *km
        )
        for k, km in enumerate(rows_km)
    }


_TABLES = {
    "figure-10.4": _Table("thesis-one-satellite", _ALONE.name, _ALONE, 100, None),
    **_four_vessels("12", 5, _IDLE, (20, 20), (15, 15), (30, 30), (20, 20)),
    **_four_vessels("12", 12, _SLOW, (20, 20), (25, 25), (35, 35), (25, 25)),
    **_four_vessels("N", 1, _FAST, (25, 20), (25, 20), (60, 60), (25, 25)),
    **_four_vessels("N", 5, _FASTEST, (35, 30), (25, 20), (55, 50), (35, 30)),
}
PRESETS = (*_TABLES, "thesis-tables", "thesis-comparison", "kappa-search")

_DIRECTIONS = 10
_FURTHER_ROWS = 4  # in the comparison, in case we need more than the thesis did
_TRACK_DISTANCES_KM = (0, 0.25, 0.5, 1, 2, 3, 5, 10)
_SEARCH_STEP_KM, _SEARCH_STEPS = 0.5, 32
_ALONE_SEARCH_SWEEPS = 100_000


def _published(table: _Table, further_rows: int = 0) -> DetectionCase:
    scenario = load_scenario(table.scenario)
    first_km, step_km = ((0,), 10) if table.motion is _ALONE else ((0, 0.5), 5)
    # (6.26) turns its angle at the pole, and carries the result down the vessel's meridian.
    first_bearing_deg = 180 + (scenario.vessels[0].lon_deg or 0)
    return DetectionCase(
        table.name,
        scenario,
        PublishedModel("none", table.motion.honest_radius_km, chains=1),
        "fourth-power",
        (*first_km, *range(step_km, table.last_km + further_rows * step_km + 1, step_km)),
        [(first_bearing_deg - 360 * k / _DIRECTIONS) % 360 for k in range(_DIRECTIONS)],
        table.motion.speeds_kn,
        str(table.every_direction_km or f"over {table.last_km}"),
    )


def _track(table: _Table) -> DetectionCase:
    """The same geometry, with an oscillator offset that the detector must infer. The world is calm."""
    case = _published(table)
    [vessel] = case.scenario.vessels
    vessel = replace(vessel, transmitter=replace(vessel.transmitter, offset_ppm=None))
    scenario = replace(case.scenario, vessels=(vessel,))
    return replace(
        case,
        scenario=scenario,
        model=TrackModel(TrackPrior(calm=True)),
        estimator="data-aided",
        distances_km=_TRACK_DISTANCES_KM,
    )


def _honest(table: _Table) -> DetectionCase:
    """Ten courses at top speed, as in sections 10.1 and 12.1."""
    motion = table.motion
    return replace(
        _published(table),
        name=motion.name,
        model=PublishedModel("none", sweeps=_ALONE_SEARCH_SWEEPS if motion is _ALONE else SWEEPS, chains=1),
        distances_km=(0,),
        speeds_kn=(motion.speeds_kn[1],) * 2,
        thesis=f"{motion.honest_radius_km:g}",
    )


def preset(name: str) -> DetectionStudy:
    """One of `PRESETS`, with one pass a cell, as the thesis has."""
    name, tables = name.lower().replace("-n.", "-N."), _TABLES.values()
    if name in _TABLES:
        return DetectionStudy([_published(_TABLES[name])], trials=1)
    if name == "thesis-tables":
        return DetectionStudy([_published(table) for table in tables], trials=1)
    if name == "thesis-comparison":
        cases = [case for table in tables for case in (_published(table, _FURTHER_ROWS), _track(table))]
        return DetectionStudy(cases, trials=1, sources=("waveform",))
    if name == "kappa-search":
        radii_km = [_SEARCH_STEP_KM * (step + 1) for step in range(_SEARCH_STEPS)]
        return DetectionStudy([_honest(table) for table in tables], trials=1, honest_radii_km=radii_km)
    raise ValueError(f"unknown preset {name!r}; choose from {', '.join(PRESETS)}")
