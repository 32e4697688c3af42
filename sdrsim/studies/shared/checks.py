"""Checks of the settings that several studies have."""

from collections.abc import Iterable
from numbers import Integral

from waveforms.channel.noise import NOISE_BANDWIDTH_HZ

_EBN0_LIMITS_DB = (-30.0, 80.0)
_MOST_TRIALS = 10**12


def ebn0_values(ebn0_db: float | Iterable[float]) -> list[float]:
    """One value or several, as a list."""
    values = [float(value) for value in ebn0_db] if isinstance(ebn0_db, Iterable) else [float(ebn0_db)]
    low, high = _EBN0_LIMITS_DB
    if not values:
        raise ValueError("the study has no Eb/N0; give at least one value")
    for value in values:
        if not low <= value <= high:
            raise ValueError(f"an Eb/N0 of {value:g} dB cannot be studied; give {low:g} to {high:g} dB")
    return values


def count(name: str, value: object) -> int:
    """A number of trials or errors."""
    if not isinstance(value, Integral) or not 1 <= int(value) <= _MOST_TRIALS:
        raise ValueError(f"{name} is {value}; give a whole number from 1 to {_MOST_TRIALS:.0e}")
    return int(value)


def cfo_range_hz(max_cfo_hz: float) -> float:
    """The half-width of the range that CFOs are drawn from."""
    if not 0 <= max_cfo_hz <= NOISE_BANDWIDTH_HZ:
        raise ValueError(f"max_cfo_hz is {max_cfo_hz}; give 0 to {NOISE_BANDWIDTH_HZ:g} Hz")
    return float(max_cfo_hz)
