"""Made-up element sets, written out by sgp4's own exporter."""

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle

EPOCH_S = 1_781_308_800.0  # 2026-06-13 00:00 UTC


def tle_lines(number=90001, days=0.0, eccentricity=0.001, inclination_deg=97.5, revolutions=15.1, drag=3e-4):
    model = Satrec()
    model.sgp4init(
        WGS72, "i", number, 7306 + EPOCH_S / 86400 + days, drag, 0.0, 0.0, eccentricity, 1.5,
        np.radians(inclination_deg), 4.0, revolutions * np.pi / 720, 5.0,
    )  # fmt: skip
    model.classification, model.intldesg = "U", f"25{number % 1000:03d}A"
    return export_tle(model)


def tle_text(name="TESTSAT 1", **elements):
    return "\n".join([name, *tle_lines(**elements)]).lstrip() + "\n"


def omm_fields(name="TESTSAT 1", **elements):
    return export_omm(Satrec.twoline2rv(*tle_lines(**elements)), name)
