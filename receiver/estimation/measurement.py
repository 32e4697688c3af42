"""All that is measured of a decoded burst, from all antennas."""

import numpy as np

from receiver.beams import aim, beamformed
from receiver.estimation.data_aided import FINE_TURNS, fit
from receiver.estimation.unsteady import follow_carriers

# A carrier that strays by more than this many turns leads the steady fit's timing astray.
_FAR_TURNS = 0.1
# One that matches less of the burst than this share of what the last one did has slipped a turn.
_LEAST_AMPLITUDE = 0.98
# A fit that finds less than this in a burst that was decoded has begun too far from its carrier.
_LEAST_EBN0 = 1.0


def _fit(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Fit a steady carrier, and follow it wherever that does not do."""
    with beamformed(samples, bursts, bursts["frame_bits"].max()) as beams:
        before = bursts.copy()
        fit(beams, bursts, FINE_TURNS)
        lost = bursts["ebn0"] < _LEAST_EBN0
        if not (rows := np.flatnonzero(bursts["unsteady"] | bursts["misfit"] | lost)).size:
            return
        follow_carriers(beams, unsteady := bursts.take(rows))
        far = np.ptp(unsteady["knots"], axis=1) > _FAR_TURNS
        far |= lost[rows]
        bursts[rows[~far]] = unsteady[~far]
        if (rows := rows[far]).size:
            follow_carriers(beams, unsteady := before.take(rows))
            fit(beams, unsteady, FINE_TURNS)
            follow_carriers(beams, unsteady)
            better = unsteady["amplitude"] > _LEAST_AMPLITUDE * bursts["amplitude"][rows]
            bursts[rows[better]] = unsteady[better]


def measure(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Fit bursts that are in the samples. A first fit gives the waveform that a better beam needs."""
    if not bursts.size:
        return
    _fit(samples, bursts)
    if len(samples) > 1:
        aim(samples, bursts)
        _fit(samples, bursts)
        aim(samples, bursts)
    else:
        bursts["gains"][:, 0] = bursts["weights"][:, 0] = 1
