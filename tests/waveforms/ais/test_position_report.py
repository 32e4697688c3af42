import numpy as np
import pytest

from waveforms.ais.position_report import position_report


def field(payload, first, width, signed=False):
    value = int.from_bytes(payload) >> (168 - first - width) & (1 << width) - 1
    return value - (value >> (width - 1) << width) if signed else value


def test_fields_lie_where_the_standard_puts_them_and_are_rounded():
    rng = np.random.default_rng(1)
    cases = rng.uniform([-90, -180, 0, 0], [90, 180, 102.2, 360], (300, 4)).tolist()
    for lat, lon, sog, cog in [*cases, (90, 180, 102.2, 360), (-90, -180, 0, 0), (0, 0, 0.3, 359.96)]:
        payload = position_report(219_000_001, lat, lon, sog, cog, second=59)
        assert len(payload) == 21
        assert (field(payload, 0, 6), field(payload, 8, 30), field(payload, 137, 6)) == (1, 219_000_001, 59)
        assert field(payload, 50, 10) == round(10 * sog)
        assert field(payload, 61, 28, signed=True) == round(600_000 * lon)
        assert field(payload, 89, 27, signed=True) == round(600_000 * lat)
        assert field(payload, 116, 12) == round(10 * cog) % 3600


@pytest.mark.parametrize(
    "wrong", [{"mmsi": 10**9}, {"lat_deg": 91}, {"lon_deg": np.nan}, {"sog_kn": -1}, {"cog_deg": 361}]
)
def test_a_value_that_would_wrap_is_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        position_report(**{"mmsi": 1, "lat_deg": 0, "lon_deg": 0} | wrong)
