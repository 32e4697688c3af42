"""What every other option of every choice would do, with the other choices held, from one precision matrix.

An option adds δ A Aᵀ to the rows' covariance, for some effects A. With P the precision, that adds

    ½ δ uᵀ (I + δ Aᵀ P A)⁻¹ u − ½ log |I + δ Aᵀ P A|,    u = Aᵀ P r,

to the log density, and takes a like share of the rows' information on the position.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import inline, step
from detector.track.evidence.likelihood import (
    RESIDUAL,
    Factor,
    Tangent,
    eliminate,
    locate,
    precision_of,
    sigma_of,
    to_reported_m,
)
from detector.track.evidence.noise import fault_of, is_moved, size_of
from detector.track.model.choices import JITTER, JUMP, LIE_SIZE, OUTLIER, RECEIVER_STEP, RESTART, SHARE
from detector.track.model.paths import EAST, NORTH
from detector.track.model.target import Target

# A restart is weighed as a jump, less about this for its further coefficients.
_LOG_COST_OF_CREEP = 3.0


class Conditionals(NamedTuple):
    """Shares, and rows that have a jump, are left to exact evaluation."""

    log_odds: np.ndarray  # [option], against the one that is chosen
    lost: np.ndarray  # [option, 3]: of the position's information, as a `Quadratic`'s ee, ne and nn
    weights: np.ndarray  # [row]: P r
    noise: np.ndarray  # [row]: what the best coefficients and position leave


@inline
def _record(found: Conditionals, option: int, gain: float, scale: float, east: float, north: float) -> None:
    found.log_odds[option] += gain
    found.lost[option, 0], found.lost[option, 1] = scale * east**2, scale * east * north
    found.lost[option, 2] = scale * north**2


@inline
def _one_effect(
    found: Conditionals, option: int, added: float, own: float, lines: np.ndarray, at: int
) -> None:
    """For an effect a with aᵀ P a = `own`, whose products with the lines are a column of `lines`."""
    spread = max(1 + added * own, 1e-12)
    gain = (added * lines[RESIDUAL, at] ** 2 / spread - math.log(spread)) / 2
    _record(found, option, gain, added / spread, lines[EAST, at], lines[NORTH, at])


@step
def _of_terms(
    target: Target, choices: np.ndarray, precision: np.ndarray, lines: np.ndarray, found: Conditionals
) -> None:
    effects, owner, end = target.effects, target.owner, 0
    products, crossed = effects @ precision @ effects.T, lines @ effects.T
    work = np.empty((owner.size + 3, owner.size + 3))
    while end < owner.size:
        begin, variable = end, owner[end]
        while end < owner.size and owner[end] == variable:
            end += 1
        count, held = end - begin, target.edges[variable] + choices[variable]
        for option in range(target.edges[variable], target.edges[variable + 1]):
            if option == held or target.log_prior[option] == -np.inf:
                continue
            added = sigma_of(target, choices, option) ** 2 - sigma_of(target, choices, held) ** 2
            moved, gain = target.options[option].mean - target.options[held].mean, 0.0
            for a in range(count + 3):
                for b in range(a + 1):
                    work[a, b] = 0.0
            for a in range(count):
                for k in range(3):
                    work[count + k, a] = crossed[k, begin + a]
                gain += moved * crossed[RESIDUAL, begin + a]
                for b in range(count):
                    work[a, b] = (a == b) + added * products[begin + a, begin + b]
                    work[count + RESIDUAL, a] -= moved * products[begin + a, begin + b]
                    gain -= moved**2 * products[begin + a, begin + b] / 2
            gain -= eliminate(work, count, count + 3)
            found.log_odds[option] += gain - added * work[count + RESIDUAL, count + RESIDUAL] / 2
            found.lost[option, 0] = -added * work[count + EAST, count + EAST]
            found.lost[option, 1] = -added * work[count + NORTH, count + EAST]
            found.lost[option, 2] = -added * work[count + NORTH, count + NORTH]


@step
def _of_faults(
    target: Target, choices: np.ndarray, precision: np.ndarray, lines: np.ndarray, found: Conditionals
) -> None:
    """A jump's effect is 1 on all later rows, so its products are sums that grow from the last row back."""
    rows = target.rows
    # For each row, and for a jump and a receiver's step there: the products with the lines, then aᵀ P a.
    sums = np.zeros((2, 4, rows.size))
    for i in range(rows.size - 1, -1, -1):
        for k in range(2 * (rows[i].block == 0)):
            following, across = -1, 0.0
            for j in range(rows.size - 1, i, -1):
                if is_moved(rows, i, j, RECEIVER_STEP if k else JUMP):
                    following, across = j, across + precision[i, j]
            for line in range(4):
                own = lines[line, i] if line < 3 else precision[i, i] + 2 * across
                sums[k, line, i] = own + (sums[k, line, following] if following >= 0 else 0.0)
        held, first = fault_of(target, choices, i), target.edges[choices.size - rows.size + i]
        usual = rows[i].variance + size_of(target, choices, JITTER + rows[i].block) ** 2
        for option in range(first, first + target.faults.shape[1]):
            fault = target.faults[rows[i].block, option - first]
            if target.log_prior[option] == -np.inf or held.kind != OUTLIER:
                continue
            added = usual * (fault.factor - held.factor) + fault.added_variance - held.added_variance
            if added:
                _one_effect(found, option, added, precision[i, i], lines, i)
            if fault.kind != OUTLIER:
                own_sums = sums[1 if fault.kind == RECEIVER_STEP else 0]
                _one_effect(found, option, fault.size**2, own_sums[3, i], own_sums, i)
                found.log_odds[option] -= _LOG_COST_OF_CREEP * (fault.kind == RESTART)


@inline
def _jitter_shape(target: Target, choices: np.ndarray, block: int, vectors: np.ndarray) -> np.ndarray:
    """`vectors` times D, the covariance that a jitter of 1 gives a block's rows."""
    rows, share, shaped = target.rows, size_of(target, choices, SHARE + block), np.zeros(vectors.shape)
    for i in range(rows.size):
        if rows[i].block == block:
            factor, j = fault_of(target, choices, i).factor, i
            for k in range(vectors.shape[1]):
                shaped[i, k] += factor * vectors[i, k]
            while rows[j].same_burst:
                j -= 1
                for k in range(vectors.shape[1]):
                    shaped[i, k] += share * vectors[j, k]
                    shaped[j, k] += share * vectors[i, k]
    return shaped


@step
def _of_jitter(
    target: Target,
    choices: np.ndarray,
    precision: np.ndarray,
    lines: np.ndarray,
    found: Conditionals,
    block: int,
) -> None:
    """P D is taken to have equal eigenvalues, as many and as large as give its trace and its square's.

    What the position loses is worked out within the span of its own two lines. This also adds the block's
    jitter to `found.noise`.
    """
    shaped, rows = _jitter_shape(target, choices, block, precision), target.rows.size
    shaped_lines, trace, square = _jitter_shape(target, choices, block, lines.T.copy()), 1e-30, 1e-60
    products, jitter2 = lines @ shaped_lines, size_of(target, choices, JITTER + block) ** 2
    again = shaped_lines.T.copy() @ precision @ shaped_lines
    ee, ne, nn = products[EAST, EAST], products[NORTH, EAST], products[NORTH, NORTH]
    for i in range(rows):
        found.noise[i] += jitter2 * shaped_lines[i, RESIDUAL]
        trace += shaped[i, i]
        for j in range(rows if target.rows[i].block == block else 0):
            square += shaped[i, j] * shaped[j, i]
    for option in range(target.edges[JITTER + block], target.edges[JITTER + block + 1]):
        added = target.options[option].size ** 2 - jitter2
        spread = max(1 + added * square / trace, 1e-12)
        found.log_odds[option] += (
            added * products[RESIDUAL, RESIDUAL] / spread - trace**2 / square * math.log(spread)
        ) / 2
        a = ee + added * again[EAST, EAST]
        b = ne + added * again[NORTH, EAST]
        d = nn + added * again[NORTH, NORTH]
        a, d = a + 1e-9 * abs(a + d), d + 1e-9 * abs(a + d)
        scale = added / (a * d - b * b) if added > 0 and a * d > b * b else 0.0
        found.lost[option, 0] = scale * (d * ee * ee - 2 * b * ee * ne + a * ne * ne)
        found.lost[option, 1] = scale * (d * ee * ne - b * (ee * nn + ne * ne) + a * ne * nn)
        found.lost[option, 2] = scale * (d * ne * ne - 2 * b * ne * nn + a * nn * nn)


@step
def conditionals(target: Target, tangent: Tangent, choices: np.ndarray, factor: Factor) -> Conditionals:
    """With the position integrated out along the tangent."""
    rows, edges, precision = target.rows.size, target.edges, precision_of(factor)
    sigma_m, (east_m, north_m) = size_of(target, choices, LIE_SIZE), to_reported_m(target, tangent)
    ellipse, log_density = locate(target, tangent, factor.quadratic, sigma_m, 0.0)
    left = tangent.lines.copy()
    for i in range(rows):
        left[RESIDUAL, i] -= factor.means[i] + east_m * left[EAST, i] + north_m * left[NORTH, i]
    if sigma_m > 0:
        moves = left[:RESIDUAL] @ precision
        for i in range(rows):
            moves[EAST, i] /= ellipse.ee
            moves[NORTH, i] = (moves[NORTH, i] - ellipse.ne * moves[EAST, i]) / ellipse.nn
        for i in range(rows):
            for j in range(rows):
                precision[i, j] -= moves[EAST, i] * moves[EAST, j] + moves[NORTH, i] * moves[NORTH, j]
    lines = left @ precision
    found = Conditionals(
        target.log_prior.copy(), np.zeros((edges[-1], 3)), lines[RESIDUAL].copy(), np.empty(rows)
    )
    for k in range(choices.size):
        for option in range(edges[k], edges[k + 1]):
            found.log_odds[option] -= target.log_prior[edges[k] + choices[k]]
    for option in range(edges[LIE_SIZE], edges[LIE_SIZE + 1]):
        found.log_odds[option] += (
            locate(target, tangent, factor.quadratic, target.options[option].size, 0.0)[1] - log_density
        )
    for i in range(rows):
        fault = fault_of(target, choices, i)
        found.noise[i] = (target.rows[i].variance * fault.factor + fault.added_variance) * found.weights[i]
    _of_terms(target, choices, precision, lines, found)
    _of_faults(target, choices, precision, lines, found)
    for block in range(2):
        _of_jitter(target, choices, precision, lines, found, block)
    return found
