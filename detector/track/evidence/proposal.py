"""Tables from which choices are proposed, each choice on its own; and proposals of the position."""

import math

import numpy as np

from detector.jit import inline, step
from detector.track.evidence.likelihood import Ellipse
from detector.track.model.choices import JITTER, SHARE
from detector.track.model.target import Target

# Of Student's t, whose tails leave no position out of reach.
_DEGREES = 6.0
# The share of proposals in which some choice is made blindly, so that no option is out of reach.
_BLIND = 0.1
# A jitter's table is widened by this power, since it moves with the other choices.
_JITTER_POWER = 0.75


@inline
def pick(table: np.ndarray, first: int, end: int, chance: float) -> int:
    """The entry, counted from `first`, that a uniform `chance` falls on in a run of probabilities."""
    last = first
    for option in range(first, end):
        last = option if table[option] > 0 else last
        chance -= table[option]
        if chance < 0:
            break
    return last - first


@step
def normalise(logs: np.ndarray, first: int, end: int, power: float, table: np.ndarray) -> float:
    """Write probabilities to `table`, in proportion to exp(power × logs). Return the log of that's sum."""
    top, total = -np.inf, 0.0
    for option in range(first, end):
        top = max(top, logs[option])
    for option in range(first, end):
        table[option] = math.exp(power * (logs[option] - top)) if logs[option] > top - 50 else 0.0
        total += table[option]
    for option in range(first, end):
        table[option] /= total
    return power * top + math.log(total)


@step
def proposal_table(target: Target, log_odds: np.ndarray) -> np.ndarray:
    """[option]: probabilities with longer tails than the conditional ones."""
    table, edges, blind = np.empty(log_odds.size), target.edges, _BLIND / target.blocks.size
    for k in range(target.blocks.size):
        normalise(log_odds, edges[k], edges[k + 1], _JITTER_POWER if JITTER <= k < SHARE else 1.0, table)
        possible = 0
        for option in range(edges[k], edges[k + 1]):
            possible += target.log_prior[option] > -np.inf
        for option in range(edges[k], edges[k + 1]):
            table[option] = (1 - blind) * table[option] + blind / possible * (
                target.log_prior[option] > -np.inf
            )
    return table


@inline
def long_tailed_pair(rng: np.random.Generator) -> tuple[float, float]:
    """A draw from the two-dimensional Student's t."""
    radius = math.sqrt(_DEGREES * ((1 - rng.random()) ** (-2 / _DEGREES) - 1))
    angle = 2 * math.pi * rng.random()
    return radius * math.cos(angle), radius * math.sin(angle)


@inline
def position_at(ellipse: Ellipse, u: float, v: float) -> tuple[float, float]:
    """The position, east and north, that lies (`u`, `v`) sigmas from the mean."""
    north_m = v / ellipse.nn
    return ellipse.east_m + (u - ellipse.ne * north_m) / ellipse.ee, ellipse.north_m + north_m


@inline
def log_position_density(ellipse: Ellipse, u: float, v: float) -> float:
    """Of the position that is a `long_tailed_pair` of sigmas from the ellipse's middle."""
    return math.log(ellipse.ee * ellipse.nn / (2 * math.pi)) - (_DEGREES / 2 + 1) * math.log1p(
        (u * u + v * v) / _DEGREES
    )
