"""What the `track` model assumes before it sees a pass."""

import math
from dataclasses import dataclass, fields, replace

# Pairs of a probability and a value. The first pair is the usual case, and the rest are heavy tails.
Choices = tuple[tuple[float, ...], ...]

# What the probabilities of these leave is a blunder, or else the chance that there is no such thing.
_PARTIAL = (
    *("outlier_factor", "gross_orbit_km", "gross_element_set_km", "gross_clock_s", "warming_hz_per_s"),
    *("restart_hz", "receiver_swing_hz", "receiver_wander_hz", "receiver_step_hz"),
)
_NOTHING, _NEVER = ((1.0, 1e-9),), ((1e-300, 1.0),)
_CALM = {
    **dict.fromkeys(("wander_hz", "ionosphere_factor", "receiver_drift_hz_per_s"), _NOTHING),
    **dict.fromkeys(_PARTIAL[1:], _NEVER),
    **dict.fromkeys(("troposphere_m", "timed_bursts", "lasting_quirk", "odd_pass"), 0),
    "least_messages": 5,
    "blind_km": 500.0,
}


@dataclass(frozen=True)
class TrackPrior:
    """What the `track` model assumes of lies, transmitters, satellites and the ionosphere.

    Sizes are one sigma, and frequencies are for a carrier near 162 MHz. A size with rarer values is a tuple
    of choices, each a probability and a size.
    No public measurement of AIS transmitters' drift and jitter was found, so those are assumptions.
    """

    # The distance of a lie is equally likely to be of any order from 500 m to the whole Earth.
    lie_km: Choices = tuple((1 / 8, 0.5 * 4**k) for k in range(8))
    # How lies are told: the true track displaced, an unrelated track, or with the carrier steered.
    displaced_share: float = 0.7
    own_track_share: float = 0.25
    steered_share: float = 0.05
    own_speed_mps: float = 5.0

    oscillator_ppm: Choices = ((0.95, 2.0), (0.05, 40.0))
    drift_hz_per_s: Choices = ((0.945, 0.008), (0.05, 0.03), (0.005, 0.2))
    # A transmitter that jitters is taken to drift too, by its jitter in this time.
    jitter_drift_s: float = 250.0
    # A random walk's change in 100 s, per Hz of jitter: its fastest part is what shows as jitter.
    wander_per_jitter: Choices = ((0.99998, 0.1), (0.00002, 4.0))
    receiver_offset_hz: Choices = ((0.8, 0.05), (0.1, 5.0), (0.1, 300.0))
    channel_offset_hz: Choices = ((0.9, 0.02), (0.1, 10.0))

    # Vertical electron content, as (probability, sigma, mean): usual, and by day at solar maximum.
    tecu: Choices = ((0.98, 15.0, 15.0), (0.02, 25.0, 60.0))
    tecu_per_1000_km: float = 2.0

    # Used where the table gives none: a state from the satellite's own GNSS receiver.
    orbit_error_m: float = 5.0
    orbit_error_factor: Choices = ((0.9, 1.0), (0.1, 2.0))
    position_sigma_m: float = 10.0

    # Noise beyond `cfo_sigma_hz` is log-normal: (probability, median in Hz, sigma of the logarithm).
    jitter: Choices = ((0.7, 0.3, 0.8), (0.3, 3.0, 2.0))
    # The share of that noise's variance that is the transmitter's, and so common to all satellites.
    common_share: Choices = ((0.4, 0.0), (0.3, 0.6), (0.3, 0.98))
    # A row's noise is its usual size times one of these, or else is a blunder of the size below.
    outlier_factor: Choices = ((0.97, 1.0), (0.01, 5.0), (0.01, 40.0))
    blunder_hz: float = 2000.0

    # A preset that overrides what follows: see `in_effect`.
    calm: bool = False
    # A random walk's change in 100 s: that of good transmitters, and of two kinds that wander.
    wander_hz: Choices = ((0.75, 0.15), (0.15, 1.5), (0.1, 3.5))
    # The ionosphere's structure: 1 is a gradient of 13 TECU per 1000 km, in waves of 500 km and longer.
    ionosphere_factor: Choices = ((0.5, 1.0), (0.35, 0.3), (0.15, 2.5))
    # Used where the table states none.
    receiver_drift_hz_per_s: Choices = ((0.65, 0.05), (0.32, 0.003), (0.03, 0.3))
    # A receiver's clock against the slots: kept by GNSS, nearly so, or anywhere; and its rate.
    receiver_timing_us: Choices = ((0.3, 2.0), (0.3, 50.0), (0.4, 8000.0))
    receiver_clock_ppm: Choices = ((0.6, 0.002), (0.35, 0.5), (0.05, 30.0))
    # The chance that an orbit is far worse than stated, and then its error along the track: for a GNSS
    # receiver's states, and for those that are stated to be 300 m off or more, as element sets are.
    gross_orbit_km: Choices = ((0.015, 2.5), (0.012, 6.5))
    gross_element_set_km: Choices = ((0.1, 10.0), (0.15, 60.0))
    # A clock or an ephemeris on another time scale. A vessel alone is not given this excuse.
    gross_clock_s: Choices = ((0.001, 30.0),)
    # A transmitter that is warming up drifts this fast, and not in a straight line.
    warming_hz_per_s: Choices = ((0.003, 0.5),)
    # The chance in ten minutes that a transmitter's carrier jumps. After half the jumps it creeps back.
    restart_hz: Choices = ((0.05, 50.0),)
    # A receiver's swing with its heater, in periods of 4 to 20 minutes; its faster wander; and its steps,
    # by their chance in ten minutes.
    receiver_swing_hz: Choices = ((0.05, 1.5), (0.1, 12.0))
    receiver_wander_hz: Choices = ((0.04, 0.3), (0.02, 2.0))
    receiver_step_hz: Choices = ((0.1, 10.0),)
    troposphere_m: float = 2.4  # its delay at the zenith
    # The chance that one area's ships are displaced alike in a visit of the satellites, as by GNSS spoofing.
    shared_lie: float = 0.01
    # The chance that an honest vessel has a quirk that counts against it in every pass; and that one pass of
    # several is odd in a way that this model does not know.
    lasting_quirk: float = 0.01
    odd_pass: float = 1e-4

    # More times of arrival add little, since their errors are the transponder's.
    timed_bursts: int = 40
    least_messages: int = 2  # in a pass
    blind_km: float = 1000.0  # passes that would miss a lie of this size do not make a vessel genuine

    def in_effect(self) -> "TrackPrior":
        """With the values that `calm` stands for: a smooth ionosphere, steady oscillators, orbits as stated,
        no use of times of arrival, and no pass of under five messages."""
        return replace(self, **_CALM) if self.calm else self  # type: ignore[arg-type]

    @classmethod
    def unstable(cls) -> "TrackPrior":
        """For fleets in which half the transmitters drift or wander. It accuses less, and sees less."""
        return cls(
            drift_hz_per_s=((0.5, 0.008), (0.3, 0.03), (0.2, 0.2)), wander_per_jitter=((0.5, 0.1), (0.5, 4.0))
        )

    def __post_init__(self) -> None:
        for field in fields(self):
            value, default = getattr(self, field.name), field.default
            if isinstance(default, tuple):
                _check_choices(field.name, value, default)
                object.__setattr__(self, field.name, tuple(map(tuple, value)))
            elif not 0 <= value < math.inf:
                raise ValueError(f"{field.name} is {value}; give a finite number of 0 or more")
        if (
            not min(self.displaced_share + self.own_track_share, self.jitter_drift_s, self.position_sigma_m)
            > 0
        ):
            raise ValueError(
                "jitter_drift_s, position_sigma_m, and displaced_share or own_track_share must be above 0"
            )


def _check_choices(name: str, choices: Choices, default: Choices) -> None:
    example = f"give a tuple like {default[:2]}"
    if not isinstance(choices, tuple | list) or not choices:
        raise ValueError(f"{name} is {choices!r}; {example}")
    for choice in choices:
        if not isinstance(choice, tuple | list) or len(choice) != len(default[0]):
            raise ValueError(f"{name} has the choice {choice!r}; {example}")
        chance, size, *more = choice
        size_fits = 0 <= size < 1 if name == "common_share" else 0 < size < math.inf
        if not (chance > 0 and size_fits and all(0 < number < math.inf for number in more)):
            raise ValueError(f"{name} has the choice {choice!r}, which is out of range; {example}")
    total = sum(choice[0] for choice in choices)
    if total > 1 + 1e-9 or (total < 1 - 1e-9 and name not in _PARTIAL):
        raise ValueError(f"the probabilities of {name} sum to {total:g}; make them sum to 1")
