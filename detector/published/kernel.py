"""Algorithms 2 to 4 of the thesis: one Metropolis-within-Gibbs chain, for any number of satellites.

A node is the vessel's true position at one message, as a unit vector. Its update leaves out the
factor f(p(n+1) | p(n)), as the thesis's does. Messages run along the last axis, so loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import inline, kernel, step

# Read by the compiler. Unrolling the loops over three axes doubles the speed.
UNROLL_LOOPS = True


class Data(NamedTuple):
    """What the chain is conditioned on."""

    reported: np.ndarray  # [3, message], unit vectors
    sat_position_m: np.ndarray  # [satellite, 3, message]
    sat_velocity_hz: np.ndarray  # [satellite, 3, message], in wavelengths a second
    cfo_hz: np.ndarray  # [satellite, message]
    axes_m: np.ndarray  # of the Earth: they stretch a unit vector to a point on its surface


class Densities(NamedTuple):
    """The factors of the joint density (8.1), and how nodes are started and proposed."""

    link_mean: np.ndarray  # what the first node is tied to: the mean point beneath the satellites
    link_kappa: np.ndarray  # [message]: kappa_sat, then kappa_v to the node before
    honest_kappa: float
    spoofed_kappa: float
    log_odds_at_reports: float  # of spoofing, were every node where it is reported
    start_kappa: float
    proposal_kappa: float
    cfo_variance_hz2: float


@step
def _versines(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """1 − cos θ between the columns of `a` and `b`."""
    for n in range(out.size):
        out[n] = 0.5 * ((a[0, n] - b[0, n]) ** 2 + (a[1, n] - b[1, n]) ** 2 + (a[2, n] - b[2, n]) ** 2)


@step
def _find_residuals(data: Data, nodes: np.ndarray, out_hz: np.ndarray) -> None:
    """CFO less the Doppler shift of a vessel at rest at each node; approaching is positive."""
    a, b, c = data.axes_m[0], data.axes_m[1], data.axes_m[2]
    position, velocity, cfo_hz = data.sat_position_m, data.sat_velocity_hz, data.cfo_hz
    for m in range(out_hz.shape[0]):
        for n in range(out_hz.shape[1]):
            x = a * nodes[0, n] - position[m, 0, n]
            y = b * nodes[1, n] - position[m, 1, n]
            z = c * nodes[2, n] - position[m, 2, n]
            closing = x * velocity[m, 0, n] + y * velocity[m, 1, n] + z * velocity[m, 2, n]
            out_hz[m, n] = cfo_hz[m, n] - closing / math.sqrt(x * x + y * y + z * z)


@inline
def _fisher_draw(
    means: np.ndarray, n: int, kappa: float, first: float, second: float
) -> tuple[float, float, float]:
    """A Fisher draw around column n of `means`, from two standard normals.

    Half their sum of squares is exponential, as kappa (1 − cos θ) is, and their direction is uniform.
    """
    x, y, z = means[0, n], means[1, n], means[2, n]
    variance = 1 / kappa
    versine = 0.5 * variance * (first * first + second * second)
    scale = math.sqrt(variance * (1 - 0.5 * versine))
    u, v, cosine = scale * first, scale * second, 1 - versine
    # (u, v) is the step as taken from the nearer pole; carry it from there to the mean.
    along = (u * x + v * y) / (1 + abs(z))
    pole = math.copysign(1.0, z)
    return cosine * x + u - along * x, cosine * y + v - along * y, cosine * z - along * (z + pole)


@step
def _propose(nodes: np.ndarray, normals: np.ndarray, kappa: float, out: np.ndarray) -> None:
    for n in range(nodes.shape[1]):
        out[0, n], out[1, n], out[2, n] = _fisher_draw(nodes, n, kappa, normals[0, n], normals[1, n])


@step
def _first_nodes(rng: np.random.Generator, data: Data, densities: Densities) -> np.ndarray:
    """The first node is drawn around its report, and each other around the node before."""
    nodes = data.reported.copy()
    for n in range(nodes.shape[1]):
        kappa = densities.link_kappa[n] if n else densities.start_kappa
        first, second = rng.standard_normal(), rng.standard_normal()
        nodes[0, n], nodes[1, n], nodes[2, n] = _fisher_draw(nodes, max(n - 1, 0), kappa, first, second)
    return nodes


@inline
def _link_gain(nodes: np.ndarray, proposed: np.ndarray, n: int, x: float, y: float, z: float) -> float:
    """How much lower 1 − cos θ to the point (x, y, z) is at node n's proposal."""
    old = (nodes[0, n] - x) ** 2 + (nodes[1, n] - y) ** 2 + (nodes[2, n] - z) ** 2
    new = (proposed[0, n] - x) ** 2 + (proposed[1, n] - y) ** 2 + (proposed[2, n] - z) ** 2
    return 0.5 * (old - new)


@step
def _accept_in_turn(
    densities: Densities, nodes: np.ndarray, proposed: np.ndarray, margin: np.ndarray, accepted: np.ndarray
) -> None:
    """Add each node's link to its `margin`, and accept where the sum is positive.

    The node before has either stayed or moved, so both outcomes are worked out for all nodes at once.
    """
    kappa, mean = densities.link_kappa, densities.link_mean
    moved = margin[0] + kappa[0] * _link_gain(nodes, proposed, 0, mean[0], mean[1], mean[2]) > 0
    accepted[0] = moved
    for k in range(margin.size - 1):
        n = k + 1
        if_stayed = _link_gain(nodes, proposed, n, nodes[0, k], nodes[1, k], nodes[2, k])
        if_moved = _link_gain(nodes, proposed, n, proposed[0, k], proposed[1, k], proposed[2, k])
        accepted[n] = (margin[n] + kappa[n] * if_stayed > 0) + 2 * (margin[n] + kappa[n] * if_moved > 0)
    for n in range(1, margin.size):
        accepted[n] = (accepted[n] >> accepted[n - 1]) & 1


@step
def _take(accepted: np.ndarray, proposed: np.ndarray, current: np.ndarray) -> None:
    for row in range(current.shape[0]):
        for n in range(current.shape[1]):
            new, old = proposed[row, n], current[row, n]
            current[row, n] = new if accepted[n] else old


@kernel
def run_chain(
    rng: np.random.Generator, data: Data, densities: Densities, offset_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One sweep for each oscillator offset: the traces of S and of the first node, and each node's moves."""
    satellites, messages = data.cfo_hz.shape
    spoofed, first_node = np.empty(offset_hz.size, np.bool_), np.empty((offset_hz.size, 3))
    moves, accepted = np.zeros(messages, np.int64), np.empty(messages, np.int64)
    proposed, normals, margin = np.empty((3, messages)), np.empty((2, messages)), np.empty(messages)
    residual, proposed_residual = np.empty((satellites, messages)), np.empty((satellites, messages))
    from_reports, proposed_from_reports = np.empty(messages), np.empty(messages)
    kappa_excess, cfo_weight = (
        densities.honest_kappa - densities.spoofed_kappa,
        0.5 / densities.cfo_variance_hz2,
    )

    nodes = _first_nodes(rng, data, densities)
    _find_residuals(data, nodes, residual)
    for sweep, offset in enumerate(offset_hz):
        _versines(nodes, data.reported, from_reports)
        spoofed[sweep] = rng.logistic() < densities.log_odds_at_reports + kappa_excess * from_reports.sum()
        kappa = densities.spoofed_kappa if spoofed[sweep] else densities.honest_kappa

        for n in range(messages):
            normals[0, n], normals[1, n] = rng.standard_normal(), rng.standard_normal()
            margin[n] = rng.standard_exponential()  # −log u, to which the log Hastings ratio is added
        _propose(nodes, normals, densities.proposal_kappa, proposed)
        _versines(proposed, data.reported, proposed_from_reports)
        _find_residuals(data, proposed, proposed_residual)
        for n in range(messages):
            margin[n] += kappa * (from_reports[n] - proposed_from_reports[n])
        for m in range(satellites):
            for n in range(messages):
                margin[n] += cfo_weight * (
                    (residual[m, n] - offset) ** 2 - (proposed_residual[m, n] - offset) ** 2
                )
        _accept_in_turn(densities, nodes, proposed, margin, accepted)
        _take(accepted, proposed, nodes)
        _take(accepted, proposed_residual, residual)

        for n in range(messages):
            moves[n] += accepted[n]
        for axis in range(3):
            first_node[sweep, axis] = nodes[axis, 0]
    return spoofed, first_node, moves
