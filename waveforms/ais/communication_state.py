"""The 19 bits with which a transponder announces its slots (ITU-R M.1371-5, Annex 2, 3.3.7)."""

import numpy as np

from waveforms.ais import SLOTS_PER_MINUTE

# Message 18 has this twentieth bit, which says that the state is of the ITDMA kind.
ITDMA = 1 << 19
# The sync state of a station that takes UTC from another.
INDIRECT_SYNC = 1 << 17
# A carrier-sense unit announces nothing, and always sends this (Annex 7).
CARRIER_SENSE_STATE = ITDMA | 0b1100000000000000110

_INCREMENT_LIMIT, _FAR_SINGLE_SLOT = 1 << 13, 5


def sotdma_state(time_out: np.ndarray, slot: np.ndarray, offset: np.ndarray, stations: int) -> np.ndarray:
    """For slots, counted from 1970, that will be kept for `time_out` more minutes.

    The time-out chooses what else is sent: the `offset` to the slot that replaces this one, the hour and
    the minute, the slot's number, or how many `stations` the sender hears.
    """
    minutes, number = np.divmod(slot, SLOTS_PER_MINUTE)
    hour_and_minute = (minutes // 60 % 24) << 9 | (minutes % 60) << 2
    sub_message = np.select(
        [time_out == 0, time_out == 1, time_out % 2 == 0], [offset, hour_and_minute, number], stations
    )
    return time_out << 14 | sub_message


def itdma_state(increment: np.ndarray) -> np.ndarray:
    """For slots that are used once. The next on their channel is `increment` later, if it is within reach."""
    far, rest = np.divmod(increment * (increment < 2 * _INCREMENT_LIMIT), _INCREMENT_LIMIT)
    return ITDMA | rest << 4 | (far * _FAR_SINGLE_SLOT) << 1
