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
# From this misfit on, what a steady carrier leaves of a burst would hide another beneath it.
_GROSS_MISFIT = 2.0


def _fit(samples: np.ndarray, bursts: np.ndarray, most_misfit: float) -> None:
    """Fit a steady carrier, and follow it wherever that does not do."""
    with beamformed(samples, bursts, bursts["frame_bits"].max()) as beams:
        before = bursts.take(rows := np.arange(bursts.size))
        fit(beams, bursts, rows, FINE_TURNS)
        lost = bursts["ebn0"] < _LEAST_EBN0
        if not (rows := np.flatnonzero(bursts["unsteady"] | (bursts["misfit"] > most_misfit) | lost)).size:
            return
        follow_carriers(beams, unsteady := bursts.take(rows))
        far = lost[rows] | (np.ptp(unsteady["knots"], axis=1) > _FAR_TURNS)
        bursts.put(rows[~far], unsteady.compress(~far))
        if (rows := rows[far]).size:
            follow_carriers(beams, unsteady := before.take(rows))
            fit(beams, unsteady, np.arange(rows.size), FINE_TURNS)
            follow_carriers(beams, unsteady)
            better = unsteady["amplitude"] > _LEAST_AMPLITUDE * bursts["amplitude"][rows]
            bursts.put(rows[better], unsteady.compress(better))


def measure(samples: np.ndarray, bursts: np.ndarray, final: bool) -> None:
    """Fit bursts that are in the samples, and aim their beams by the result.

    Until the `final` time, a slight misfit is taken for the work of a rival that is still to be subtracted.
    """
    if not bursts.size:
        return
    if len(samples) > 1 and final:
        aim(samples, bursts)
    _fit(samples, bursts, 1.0 if final else _GROSS_MISFIT)
    if len(samples) > 1:
        aim(samples, bursts)
