"""A vessel, its transmitter and its lie. A setting left at None is drawn afresh for each pass."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from sdrsim.scenario.checks import check_fields, effect, one_of, refuse_unused, with_usual_effects, within
from waveforms.ais import MODULATION_INDEX
from waveforms.burst import SETTLING_S

HIGHEST_MMSI = 999_999_999
MOST_VESSELS = 20_000
FARTHEST_LIE_KM = 20_000.0
FASTEST_VESSEL_KN = 100.0

# On a steady course (ITU-R M.1371-5, Annex 1): the top speed in knots for each interval in seconds.
_REPORTING = {
    "A": {14.0: 10.0, 23.0: 6.0, math.inf: 2.0},
    "B-SO": {2.0: 180.0, 14.0: 30.0, 23.0: 15.0, math.inf: 5.0},
    "B-CS": {2.0: 180.0, math.inf: 30.0},
}
_CLASS_B_POWER_W = {"B-SO": 5.0, "B-CS": 2.0}
_HURRIES_UP_TO_KN = 23.0
_SAILING = (
    "lat_deg",
    "lon_deg",
    "speed_kn",
    "course_deg",
    "course_kappa",
    "turns_per_hour",
    "count",
    "spread_km",
)
_ANCHORED_INTERVAL_S, _ANCHORED_UP_TO_KN = 180.0, 3.0


@dataclass(frozen=True)
class Transmitter:
    """An AIS transmitter's faults. The sizes of drift and jitter are assumptions, not measurements."""

    power_w: float | None = within(1e-6, 1000, None)  # None: the link budget's
    offset_ppm: float | None = within(-100, 100, None)  # None: uniform within ±3
    drift_sigma_hz_per_s: float = within(0, 10, 0.005)
    jitter_hz: float = within(0, 1000, 0.3)  # one sigma, from burst to burst
    outlier_share: float = within(0, 1, 0.0)
    outlier_hz: float = within(0, 5000, 500.0)  # an outlier is off by up to this much
    modulation_index: float = within(0.3, 0.7, MODULATION_INDEX)
    bit_rate_error_ppm: float = within(-1000, 1000, 0.0)
    wandering_share: float | None = effect(0.2, 0, 1)  # the chance that it wanders by 1 to 4 Hz in 100 s
    rough_share: float | None = effect(0.1, 0, 1)  # or that it jitters by 2 to 6 Hz
    settling_hz: float | None = effect(100.0, 0, 5000)  # at key-up its carrier is off by up to this much
    settling_s: float = within(1e-5, 0.1, SETTLING_S)
    timing_errors: bool | None = effect(True)  # a real transponder's bias and scatter
    timing_bias_us: float | None = within(-20_000, 20_000, None)  # None: 0, or drawn with `timing_errors`
    restart_share: float | None = effect(0.1, 0, 1)  # the chance that its carrier jumps once, by 10 to 100 Hz

    def __post_init__(self) -> None:
        check_fields(self)
        if (self.wandering_share or 0) + (self.rough_share or 0) > 1:
            raise ValueError(
                "wandering_share and rough_share add up to over 1; lower one, or set the other to 0"
            )


@dataclass(frozen=True)
class Lie:
    """What a vessel reports in place of its position.

    An `offset` follows the true track at `distance_km`. An `anchorage` stays at, and a `circle` goes
    round, the point at `distance_km` from where the lie began. A `mirror` is the true track reflected
    in a satellite's ground track.
    """

    kind: str = one_of("offset", "anchorage", "circle", "mirror")
    distance_km: float = within(0, FARTHEST_LIE_KM, 0.0)
    bearing_deg: float | None = within(0, 360, None)
    start_s: float = within(0, 86_400, 0.0)  # after the pass begins
    radius_km: float = within(0.01, 1000, 1.0)
    speed_kn: float = within(0, 100, 10.0)  # round the circle
    satellite: str | None = None  # for the mirror and the steering; None: the first that hears the vessel
    steer_frequency: bool = False  # so that `satellite` measures the Doppler of the reported position

    def __post_init__(self) -> None:
        check_fields(self)
        if self.kind != "circle":
            refuse_unused(self, ("radius_km", "speed_kn"), 'unless kind is "circle"')
        if self.kind == "mirror":
            refuse_unused(self, ("distance_km", "bearing_deg"), "on a mirror")
        elif not self.steer_frequency:
            refuse_unused(self, ("satellite",), "without a mirror or steer_frequency")
        if self.kind == "offset" and self.distance_km == 0:
            raise ValueError("an offset of 0 km is no lie; give distance_km, or leave the lie out")


@dataclass(frozen=True)
class Vessel:
    """A vessel, or `count` alike within `spread_km`, as the pass begins; or the ships of an AIS `log`.

    Of a log it takes the ship `mmsi`, or else `log_share` of them, or else all that no other table takes.
    """

    lat_deg: float | None = within(-90, 90, None)
    lon_deg: float | None = within(-180, 360, None)
    mmsi: int | None = within(1, HIGHEST_MMSI, None)  # None: numbered in order
    speed_kn: float = within(0, FASTEST_VESSEL_KN, 0.0)
    course_deg: float | None = within(0, 360, None)
    course_kappa: float = within(0, 1e12, 1000.0)  # von Mises concentration; 1000 is 1.8° rms
    anchored: bool = False
    report_interval_s: float | None = within(1, 3600, None)  # None: what its class asks for
    position_error_m: float = within(0, 10_000, 20.0)  # the radius that holds 95 % of its fixes
    count: int = within(1, MOST_VESSELS, 1)
    spread_km: float = within(0, 10_000, 0.0)
    transmitter: Transmitter = Transmitter()
    lie: Lie | None = None
    ais_class: str | None = field(
        default=None, metadata={"choices": tuple(_REPORTING)}
    )  # None: A, or the log's
    long_range: bool = False  # whether it also sends message 27
    turns_per_hour: float | None = effect(3.0, 0, 60)
    roll_deg: float | None = effect(6.0, 0, 30)  # rms; each vessel has between half of it and all
    heave_m: float | None = effect(1.0, 0, 10)  # likewise
    mast_height_m: float | None = within(0, 200, None)  # None: 10 to 45 if it rolls or heaves, else 0
    log: Path | None = None
    log_share: float | None = within(0, 1, None)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.log is None:
            refuse_unused(self, ("log_share",), "without a log")
            for name in ("lat_deg", "lon_deg"):
                if getattr(self, name) is None:
                    raise ValueError(f"{name} is missing; add it, or give a log")
        else:
            object.__setattr__(self, "log", Path(self.log))
            refuse_unused(self, _SAILING, "beside a log")
            if self.mmsi is not None:
                refuse_unused(self, ("log_share",), "beside an mmsi")
        if self.ais_class in _CLASS_B_POWER_W:
            refuse_unused(self, ("anchored",), "in class B, which goes by its speed")

    @property
    def interval_s(self) -> float:
        """The nominal time between position reports.

        >>> [Vessel(55, 3, speed_kn=knots).interval_s for knots in (0, 14, 23, 24)]
        [10.0, 10.0, 6.0, 2.0]
        """
        if self.report_interval_s is not None:
            return self.report_interval_s
        speed_kn = self.speed_kn
        if self.anchored:
            if speed_kn <= _ANCHORED_UP_TO_KN:
                return _ANCHORED_INTERVAL_S
            speed_kn = 0
        return next(
            seconds for top_kn, seconds in _REPORTING[self.ais_class or "A"].items() if speed_kn <= top_kn
        )


def hurries_in_turns(vessel: Vessel) -> bool:
    """Whether it reports three times as often while it changes course."""
    by_the_rules = vessel.report_interval_s is None and not vessel.anchored
    return by_the_rules and vessel.ais_class in (None, "A") and vessel.speed_kn <= _HURRIES_UP_TO_KN


def power_w(vessel: Vessel) -> float | None:
    """That of its transmitter, or else of class B. None stands for the link budget's."""
    return vessel.transmitter.power_w or _CLASS_B_POWER_W.get(vessel.ais_class or "A")


def with_all_effects(vessel: Vessel) -> Vessel:
    """A logged ship makes the turns of its log, and a transmitter is of one poor kind at most."""
    radio = vessel.transmitter
    full = max(radio.wandering_share or 0, radio.rough_share or 0) > 0.5
    radio = with_usual_effects(radio, but=("wandering_share", "rough_share") * full)
    return with_usual_effects(replace(vessel, transmitter=radio), but=_SAILING if vessel.log else ())
