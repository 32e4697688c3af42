"""Where energy is left unexplained. Only there are the costlier searches worth their time."""

import numpy as np

from receiver.acquisition.search import HOP
from receiver.padding import Padded
from waveforms.ais import SLOT_SAMPLES

# The noise is measured by this quantile of the energy in pairs of hops. Those are 8 bits, so they fit into
# the gaps of a channel that is full. For noise alone the quantile is 0.5 to 0.6 of the mean.
_QUIET_SHARE = 0.02
# A burst at Eb/N0 2 dB raises the energy to this many times that quantile, for at least these hops.
_LEAST_RATIO, _BURST_HOPS = 2.4, 16
# Behind a limiter or a quick AGC a burst is no louder than noise, but steadier. The energies of noise
# spread by 0.3 of their mean.
_STEADY_SPREAD = 0.16
# A shorter clip may hold no quiet moment.
_LEAST_HOPS = 8 * SLOT_SAMPLES // HOP


def unexplained(padded: Padded) -> np.ndarray:
    """[hop]: whether what follows, on any antenna, is louder or steadier than noise."""
    hops = padded.samples.shape[1] // HOP
    parts = padded.samples[:, : hops * HOP].view(np.float32).reshape(-1, hops, 2 * HOP)
    energies = np.einsum("ahn,ahn->ah", parts, parts).astype(float)
    least = np.zeros_like(energies)
    for first, count in zip((padded.origins // HOP).tolist(), (padded.lengths // HOP).tolist(), strict=True):
        if count >= _LEAST_HOPS:
            own = energies[:, first + 1 : first + count]
            pairs = own[:, :-1:2] + own[:, 1::2]
            rank = int(_QUIET_SHARE * pairs.shape[1])
            least[:, first : first + count] = _LEAST_RATIO / 2 * np.partition(pairs, rank)[:, rank, None]
    means, squares = _following_means(energies), _following_means(energies**2)
    loud, steady = means > least[:, : means.shape[1]], squares < (1 + _STEADY_SPREAD**2) * means**2
    return np.pad((loud | steady).any(axis=0), (0, _BURST_HOPS - 1))


def _following_means(values: np.ndarray) -> np.ndarray:
    """Over `_BURST_HOPS`, which is a power of two. A running sum would lose the quiet after a loud burst."""
    for shift in 2 ** np.arange(_BURST_HOPS.bit_length() - 1):
        values = values[:, shift:] + values[:, :-shift]
    return values / _BURST_HOPS
