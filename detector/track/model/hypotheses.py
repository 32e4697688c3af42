"""What the true track may be: the reported one, or that of one of three kinds of lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.track.model.blocks import STANDARD_NORMAL, Component, Term
from detector.track.model.passes import Pass
from detector.track.model.paths import NORTH, UP, Slopes, States

GENUINE, DISPLACED, OWN_TRACK, STEERED = "genuine", "displaced", "own track", "steered"

# Refraction and a tall mast show a satellite a little below the horizon, and ducting rarely much more.
_LOWEST_DEG, _LOWEST_SIGMA_DEG, _LOG_CHANCE_OF_DUCTING = -3.0, 2.0, -20.0
OUT_OF_SIGHT_DEG = -12.0
_MOST_STEERED = 3


class Hypothesis(NamedTuple):
    """A family of true tracks."""

    kind: str
    share: float = 1.0  # of the lies
    fooled: int | None = None  # the satellite that a steered carrier is meant for


HONEST = Hypothesis(GENUINE)


def lies(pass_: Pass, timed: bool) -> list[Hypothesis]:
    """A carrier steered for the only satellite looks just like the truth, unless the bursts are `timed`."""
    prior, counts = pass_.prior, np.bincount(pass_.satellite)
    steerable = (counts.size > 1 or timed) and pass_.pooled == 1
    fooled = np.argsort(-counts, kind="stable")[:_MOST_STEERED].tolist() if steerable else []
    found = [Hypothesis(DISPLACED, prior.displaced_share), Hypothesis(OWN_TRACK, prior.own_track_share)]
    found += [Hypothesis(STEERED, prior.steered_share / len(fooled), k) for k in fooled]
    total = sum(lie.share for lie in found)
    return [lie._replace(share=lie.share / total) for lie in found if lie.share > 0]


@dataclass(frozen=True, eq=False)
class Candidate:
    """The track that a hypothesis gives a vessel which is at `place_m` at the time of the pass's anchor."""

    pass_: Pass
    hypothesis: Hypothesis
    place_m: np.ndarray  # on the sea's surface

    @cached_property
    def axes(self) -> np.ndarray:
        """East, north and up at the place."""
        return self.pass_.axes_at(self.place_m)

    @cached_property
    def states(self) -> States:
        """The reported track, carried to the place; or a vessel at rest there, if it has its own track."""
        pass_, track = self.pass_, self.pass_.track
        turn = pass_.reported_axes.T @ self.axes if self.hypothesis.kind != OWN_TRACK else np.zeros((3, 3))
        return States(self.place_m + (track.position_m - pass_.reported_m) @ turn, track.velocity_mps @ turn)

    @property
    def log_prior(self) -> float:
        """Of the hypothesis among the lies, and of being heard from this track."""
        below = min(self.pass_.low_elevation_deg(self.states.position_m) - _LOWEST_DEG, 0) / _LOWEST_SIGMA_DEG
        return float(np.log(self.hypothesis.share) + max(-(below**2) / 2, _LOG_CHANCE_OF_DUCTING))

    @property
    def lie_sigmas_m(self) -> tuple[Component, ...]:
        """The true position has a Fisher distribution about the reported one, with one of these sigmas."""
        if self.hypothesis.kind == GENUINE:
            return (Component(1.0, EQUATORIAL_RADIUS_M),)
        return tuple(Component(probability, 1e3 * km) for probability, km in self.pass_.prior.lie_km)

    def report_variance(self, slopes: Slopes) -> np.ndarray:
        """[row]: what the noise in the reports adds to a measurement with these slopes."""
        track = self.pass_.track
        of_position = (slopes.per_m**2).sum(axis=0) * track.position_sigma_m**2
        return of_position + (slopes.per_mps**2).sum(axis=0) * track.velocity_sigma_mps**2

    def terms(self, slopes: Slopes) -> list[Term]:
        """The ways in which the true track may differ in shape from this one, for a measurement's slopes."""
        pass_, track = self.pass_, self.pass_.track
        per_mps = slopes.per_mps + slopes.per_m * pass_.elapsed_s
        if self.hypothesis.kind == OWN_TRACK:
            return [Term("velocity", STANDARD_NORMAL, pass_.prior.own_speed_mps * per_mps)]
        # A track moved far away may keep its course, its heading in space, or its steps in longitude.
        angle = np.linalg.norm(self.place_m - pass_.reported_m) / EQUATORIAL_RADIUS_M
        _, _, cos_lat = np.minimum(self.axes[NORTH], pass_.reported_axes[NORTH])
        twist = min(angle / max(cos_lat, 1e-9), 1.0)
        to_line_m, to_line_mps = (pass_.reported_axes[:UP] @ change.T for change in track.to_straight)
        effects = {
            "velocity": np.hypot(track.velocity_bias_mps, twist * track.speed_mps) * per_mps,
            "straightened positions": (slopes.per_m * to_line_m).sum(axis=0, keepdims=True),
            "straightened velocities": (slopes.per_mps * to_line_mps).sum(axis=0, keepdims=True),
        }
        if self.hypothesis.kind == GENUINE:
            effects["GNSS bias"] = slopes.per_m * track.position_bias_m
        return [Term(name, STANDARD_NORMAL, effect) for name, effect in effects.items()]
