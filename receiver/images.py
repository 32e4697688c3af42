"""Images and aliases: a recorder's copies of a burst on another channel, with a good CRC and a wrong CFO."""

from receiver.reception import Reception

# A copy is at most this far from its burst in time.
_APART_S = 0.001
# An image is at least this much weaker in any recorder.
_IMAGE_DB = 10.0
# Two measurements of one carrier agree to this, even by the fourth power.
_SAME_HZ = 100.0


def _is_image(copy: Reception, burst: Reception) -> bool:
    """With the recorder tuned between two channels, its I/Q imbalance mirrors each onto the other."""
    return burst.level_db > copy.level_db + _IMAGE_DB


def _is_alias(copy: Reception, burst: Reception, sample_rate_hz: float) -> bool:
    """In a band that barely holds two channels, a burst beyond one is also beyond the other.

    The band's edges meet, so the two carriers are a sample rate apart. The nearer channel is taken.
    """
    apart_hz = abs(copy.carrier_hz + copy.cfo_hz - burst.carrier_hz - burst.cfo_hz)
    return abs(apart_hz - sample_rate_hz) < _SAME_HZ and abs(copy.cfo_hz) > abs(burst.cfo_hz)


def without_images(found: list[Reception], sample_rate_hz: float) -> list[Reception]:
    """The receptions that are neither an image nor an alias of another, in order of time."""
    alike: dict[bytes, list[Reception]] = {}
    for reception in found:
        alike.setdefault(reception.payload, []).append(reception)
    return [
        copy
        for copy in sorted(found, key=lambda reception: reception.offset_s)
        if not any(
            abs(burst.offset_s - copy.offset_s) < _APART_S
            and (_is_image(copy, burst) or _is_alias(copy, burst, sample_rate_hz))
            for burst in alike[copy.payload]
            if burst is not copy
        )
    ]
