"""Run the thesis's sampler on one vessel's messages."""

from dataclasses import dataclass

import numpy as np

from detector.fisher import kappa_within, log_peak_density
from detector.geodesy import EARTHS, EQUATORIAL_RADIUS_M, SPEED_OF_LIGHT_MPS
from detector.published import parameters
from detector.published.kernel import Data, Densities, run_chain
from detector.published.messages import Messages
from detector.verdict import PRIOR_P_SPOOF


@dataclass(frozen=True, eq=False)
class Chain:
    """The draws after the burn-in."""

    spoofed: np.ndarray
    first_position_m: np.ndarray  # [draw, 3]: the vessel at the first message, Earth-fixed
    offset_hz: np.ndarray
    acceptance: np.ndarray  # [message]: the share of proposals taken

    @property
    def p_spoof(self) -> float:
        """The estimate (8.20)."""
        return float(self.spoofed.mean())


def sample(
    messages: Messages, honest_radius_km: float, offset_hz: np.ndarray, rng: np.random.Generator
) -> Chain:
    """One sweep for each value of `offset_hz`. An honest vessel is within the radius 95 % of the time."""
    axes_m = EQUATORIAL_RADIUS_M * np.sqrt([1.0, 1.0, 1 - EARTHS[messages.earth]])
    data = Data(
        _messages_last(messages.reported_m / axes_m),
        _messages_last(messages.sat_position_m),
        _messages_last(messages.sat_velocity_mps * messages.carrier_hz / SPEED_OF_LIGHT_MPS),
        np.ascontiguousarray(messages.cfo_hz),
        axes_m,
    )
    spoofed, first_node, moves = run_chain(rng, data, _densities(messages, honest_radius_km), offset_hz)
    kept = slice(parameters.BURN_IN, None)
    return Chain(spoofed[kept], first_node[kept] * axes_m, offset_hz[kept], moves / offset_hz.size)


def _messages_last(vectors: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.swapaxes(vectors, -1, -2))


def _densities(messages: Messages, honest_radius_km: float) -> Densities:
    satellites, count = messages.cfo_hz.shape
    honest_kappa = kappa_within(1000 * honest_radius_km / EQUATORIAL_RADIUS_M)
    peak_ratio = log_peak_density(parameters.SPOOFED_KAPPA) - log_peak_density(honest_kappa)
    first_m = messages.sat_position_m[:, 0]
    beneath = np.sum(first_m / np.linalg.norm(first_m, axis=1, keepdims=True), axis=0)
    return Densities(
        link_mean=beneath / np.linalg.norm(beneath),
        link_kappa=np.append(parameters.FOOTPRINT_KAPPA, movement_kappas(messages.time_s)),
        honest_kappa=honest_kappa,
        spoofed_kappa=parameters.SPOOFED_KAPPA,
        log_odds_at_reports=float(np.log(PRIOR_P_SPOOF / (1 - PRIOR_P_SPOOF)) + count * peak_ratio),
        start_kappa=parameters.START_KAPPA,
        proposal_kappa=parameters.proposal_kappa(satellites),
        cfo_variance_hz2=parameters.CFO_VARIANCE_HZ2,
    )


def movement_kappas(time_s: np.ndarray) -> np.ndarray:
    """kappa_v between successive messages, for the row of Table 9.2 nearest to their interval."""
    gaps_s = np.diff(time_s)
    if not gaps_s.size:
        return gaps_s
    usual_s = np.quantile(gaps_s, 0.25)  # lost messages lengthen the others
    interval_s = min(parameters.MOVEMENT_KAPPA, key=lambda listed_s: abs(listed_s - usual_s))
    return np.where(
        gaps_s < parameters.LOST_MESSAGE_INTERVALS * interval_s, *parameters.MOVEMENT_KAPPA[interval_s]
    )
