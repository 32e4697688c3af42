"""Section 13.3: the oscillator offset as the midpoint of a sigmoid fitted to the CFOs of a pass."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

_START_SLOPE_PER_S = 0.02


def sigmoid_offset_hz(time_s: np.ndarray, cfo_hz: np.ndarray) -> float | None:
    """The CFO where c / (1 + exp(−k (t − t0))) + y0 is steepest; None if that lies outside the messages."""
    elapsed_s = time_s - time_s.mean()

    def misfit_hz(unknowns: np.ndarray) -> np.ndarray:
        middle_hz, span_hz, slope_per_s, steepest_s = unknowns
        return middle_hz + span_hz * (expit(slope_per_s * (elapsed_s - steepest_s)) - 0.5) - cfo_hz

    start = [0.0, -np.ptp(cfo_hz), _START_SLOPE_PER_S, elapsed_s[np.argmin(np.abs(cfo_hz))]]
    fit = least_squares(misfit_hz, start, method="lm", x_scale="jac")
    return float(fit.x[0]) if fit.success and elapsed_s.min() < fit.x[3] < elapsed_s.max() else None
