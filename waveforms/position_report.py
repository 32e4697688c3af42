"""The payload of a class A position report (message 1)."""

from pyais.messages import MessageType1

_HEADING_NOT_AVAILABLE = 511
_UNDER_WAY, _AT_ANCHOR = 0, 1


def position_report(
    mmsi: int, lat_deg: float, lon_deg: float, sog_kn: float = 0.0, cog_deg: float = 0.0, second: int = 0
) -> bytes:
    """The 21 bytes of message 1. pyais would wrap a value that is out of range, so it is refused here."""
    limits = {
        "mmsi": (mmsi, 0, 999_999_999),
        "lat_deg": (lat_deg, -90, 90),
        "lon_deg": (lon_deg, -180, 180),
        "sog_kn": (sog_kn, 0, 102.2),
        "cog_deg": (cog_deg, 0, 360),
        "second": (second, 0, 59),
    }
    for name, (value, low, high) in limits.items():
        if not low <= value <= high:
            raise ValueError(f"{name} is {value}; a position report holds {low} to {high}")
    # pyais truncates tenths, so it is handed the middle of the wanted step.
    message = MessageType1.create(
        mmsi=mmsi,
        status=_UNDER_WAY if sog_kn > 0 else _AT_ANCHOR,
        speed=(round(10 * sog_kn) + 0.5) / 10,
        accuracy=True,
        lon=float(lon_deg),
        lat=float(lat_deg),
        course=(round(10 * cog_deg) % 3600 + 0.5) / 10,
        heading=_HEADING_NOT_AVAILABLE,
        second=second,
    )
    return message.to_bytes()[0]
