"""A vessel, its transmitter and its lie. A setting left at None is drawn afresh for each pass."""

from dataclasses import dataclass

from sdrsim.scenario.checks import check_fields, one_of, refuse_unused, within
from waveforms.ais import MODULATION_INDEX

HIGHEST_MMSI = 999_999_999
MOST_VESSELS = 10_000
FARTHEST_LIE_KM = 20_000.0

# Class A on a steady course (ITU-R M.1371-5, Annex 1): the top speed in knots for each interval in seconds.
_REPORTING = ((14.0, 10.0), (23.0, 6.0), (float("inf"), 2.0))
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

    def __post_init__(self) -> None:
        check_fields(self)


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
    """A class A vessel, or `count` alike within `spread_km`, as the pass begins."""

    lat_deg: float = within(-90, 90)
    lon_deg: float = within(-180, 360)
    mmsi: int | None = within(1, HIGHEST_MMSI, None)  # None: numbered in order
    speed_kn: float = within(0, 100, 0.0)
    course_deg: float | None = within(0, 360, None)
    course_kappa: float = within(0, 1e12, 1000.0)  # von Mises concentration; 1000 is 1.8° rms
    anchored: bool = False
    report_interval_s: float | None = within(1, 3600, None)  # None: what class A asks for
    position_error_m: float = within(0, 10_000, 20.0)  # the radius that holds 95 % of its fixes
    count: int = within(1, MOST_VESSELS, 1)
    spread_km: float = within(0, 10_000, 0.0)
    transmitter: Transmitter = Transmitter()
    lie: Lie | None = None

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def interval_s(self) -> float:
        """The nominal time between position reports.

        >>> [Vessel(55, 3, speed_kn=knots).interval_s for knots in (0, 14, 23, 24)]
        [10.0, 10.0, 6.0, 2.0]
        """
        if self.report_interval_s is not None:
            return self.report_interval_s
        if self.anchored:
            return _ANCHORED_INTERVAL_S if self.speed_kn <= _ANCHORED_UP_TO_KN else _REPORTING[0][1]
        return next(interval_s for top_kn, interval_s in _REPORTING if self.speed_kn <= top_kn)
