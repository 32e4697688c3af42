"""A low orbit between its samples, well enough for a Doppler shift good to 0.1 Hz at VHF."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SAME_TIME_S = 2e-6  # tables hold microseconds
LONGEST_EVEN_STEP_S = 300.0
LONGEST_STEP_S = 120.0
_POINTS = 8
_MOST_UNEVENNESS = 2.5  # longest step over shortest: allows a missing sample
_STRAIGHT_STEP_S = 4.0


def interpolate(
    nodes_s: np.ndarray, position_m: np.ndarray, velocity_mps: np.ndarray, times_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and velocities at the times; NaN beyond the increasing nodes, and in long gaps.

    Where eight samples are about evenly spaced, a polynomial runs through their positions and another
    through their velocities. Elsewhere a cubic Hermite curve joins the two samples on either side.
    """
    states = np.hstack([position_m, velocity_mps])
    result = np.full((times_s.size, 6), np.nan)
    before = np.searchsorted(nodes_s, times_s + SAME_TIME_S, "right") - 1
    on_node = np.abs(times_s - nodes_s[before]) <= SAME_TIME_S
    result[on_node] = states[before[on_node]]

    between = np.flatnonzero(~on_node & (before >= 0) & (before < nodes_s.size - 1))
    first = _window_starts(nodes_s, before[between])
    rows, window = between[first >= 0], first[first >= 0, None] + np.arange(_POINTS)
    result[rows] = np.einsum(
        "tn,tnk->tk", _lagrange_weights(nodes_s[window] - times_s[rows, None]), states[window]
    )

    rows = between[first < 0]
    rows = rows[nodes_s[before[rows] + 1] - nodes_s[before[rows]] <= LONGEST_STEP_S + SAME_TIME_S]
    ends = before[rows] + np.array([[0], [1]])
    result[rows] = _hermite(nodes_s[ends, None] - times_s[rows, None], position_m[ends], velocity_mps[ends])
    return result[:, :3], result[:, 3:]


def _window_starts(nodes_s: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each step, the first node of the most central even window that holds it, or -1."""
    first = np.full(steps.size, -1)
    if nodes_s.size < _POINTS:
        return first
    windows = sliding_window_view(nodes_s, _POINTS)
    for lead in sorted(range(_POINTS - 1), key=lambda lead: abs(lead + 1 - _POINTS / 2)):
        open_ = np.flatnonzero(first < 0)
        start = np.clip(steps[open_] - lead, 0, len(windows) - 1)
        steps_s = np.diff(windows[start], axis=1)
        longest_s = np.minimum(LONGEST_EVEN_STEP_S + SAME_TIME_S, _MOST_UNEVENNESS * steps_s.min(axis=1))
        first[open_] = np.where(steps_s.max(axis=1) <= longest_s, start, -1)
    return first


def _lagrange_weights(offsets_s: np.ndarray) -> np.ndarray:
    """The weights of nodes at [time, node] for the value at offset 0."""
    weights = np.ones_like(offsets_s)
    for node in range(_POINTS):
        others_s = np.delete(offsets_s, node, axis=1)
        weights[:, node] = np.prod(others_s / (others_s - offsets_s[:, node, None]), axis=1)
    return weights


def _hermite(offsets_s: np.ndarray, position_m: np.ndarray, velocity_mps: np.ndarray) -> np.ndarray:
    """The state at offset 0, from those at both ends of its step: [end, time, 3]."""
    step_s = offsets_s[1] - offsets_s[0]
    u = -offsets_s[0] / step_s
    mean_mps = (position_m[1] - position_m[0]) / step_s
    early_mps, late_mps = velocity_mps - mean_mps
    position = position_m[0] + step_s * u * (mean_mps + (1 - u) * ((1 - u) * early_mps - u * late_mps))
    curved = mean_mps + (1 - u) * (1 - 3 * u) * early_mps + u * (3 * u - 2) * late_mps
    # Over a short step, the rounding of the positions would outweigh the curve that they add.
    straight = (1 - u) * velocity_mps[0] + u * velocity_mps[1]
    return np.hstack([position, np.where(step_s > _STRAIGHT_STEP_S, curved, straight)])
