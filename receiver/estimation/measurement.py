"""All that is measured of a decoded burst, from all antennas."""

import numpy as np

from receiver.beams import aim, beamformed
from receiver.estimation.data_aided import FINE_TURNS, fit


def _fit(samples: np.ndarray, bursts: np.ndarray) -> None:
    with beamformed(samples, bursts, bursts["frame_bits"].max()) as beams:
        fit(beams, bursts, FINE_TURNS)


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
