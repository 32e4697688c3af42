"""How report.html grows with the fleet: `python -m benchmarks.report`. It needs Chromium."""

import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.browser import chromium, open_report, settle
from benchmarks.fleets import NOON, vessel
from detector.geodesy import displace
from detector.observations import Observations
from detector.verdict import Details, Fix, Verdict
from sdrsim.cli.output import print_table
from sdrsim.output.report.page import ReportPage
from sdrsim.output.verdicts.summary import summarise

_SIZES, _ROUNDS = (500, 5000), 5
_ACTIONS = {
    "sort": "report.table.sortBy(4)",
    "filter": "document.getElementById('show-uncertain').click()",
    "choose a vessel": "report.choose(report.table.rows[300])",
    "pan": "const x = report.chart.model.x_range; x.setv({start: x.start + 1, end: x.end + 1})",
}


def made_up_fleet(vessels: int, centre: tuple[float, float] = (-17.0, 180.0)) -> list[Verdict]:
    """Verdicts that no model gave, on copies of one pass. A tenth of them are suspects."""
    rng = np.random.default_rng(0)
    rows = vessel(rng, place=centre, speed_kn=12.0).rows
    verdicts = []
    for k in range(vessels):
        kind, p_spoof = {7: ("spoofed", 1.0), 13: ("uncertain", rng.uniform(0.2, 0.9))}.get(
            k % 20, ("genuine", 0)
        )
        offset_km = rng.uniform(5, 200) if p_spoof else rng.uniform(0, 0.3)
        lat_deg, lon_deg = displace(rows.lat_deg, rows.lon_deg, *rng.normal(0, 500e3, 2))
        own = rows.with_columns(mmsi=rows.mmsi + k, lat_deg=lat_deg, lon_deg=lon_deg)
        middle = abs(rows.time_s - NOON).argmin()
        there = map(float, displace(lat_deg[middle], lon_deg[middle], 1e3 * offset_km, 0.0))
        noise_hz = rng.normal(0, 0.5, len(rows))
        details = Details(own, noise_hz + offset_km * np.sin((rows.time_s - NOON) / 100), noise_hz, {})
        verdict = Verdict(int(own.mmsi[0]), kind, p_spoof, len(rows), "track", f"Made up, as number {k}.")
        fix = Fix(NOON, *there, 0.9, offset_km, 90.0, 1.1, 0.3, 30.0)
        verdicts.append(
            replace(verdict, observations=len(rows), satellites=1, passes=1, fix=fix, details=details)
        )
    return verdicts


def write_report(
    path: Path, verdicts: list[Verdict], title: str = "Made up", calibration: tuple = ()
) -> Path:
    rows = Observations.concatenate([verdict.details.rows for verdict in verdicts if verdict.details])
    report = ReportPage(title, rows, list(calibration))
    for verdict in verdicts:
        report.add(summarise(verdict))
    report.save(path)
    return path


def main() -> None:
    fleets = {size: made_up_fleet(size) for size in _SIZES}
    times_s: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    with TemporaryDirectory() as folder, chromium() as browser:
        for size in _SIZES * _ROUNDS:
            path = Path(folder, f"{size}.html")
            for name in ("write", "open", *_ACTIONS):
                start = time.perf_counter()
                if name == "write":
                    write_report(path, fleets[size])
                elif name == "open":
                    open_report(browser, path)
                else:
                    browser.execute_script(_ACTIONS[name])
                    settle(browser)
                times_s[name][size].append(time.perf_counter() - start)
        sizes = [
            "file",
            *(f"{Path(folder, f'{size}.html').stat().st_size / 1e6:.1f} MB" for size in _SIZES),
            "",
        ]
    rows = [
        [
            name,
            *(f"{np.median(each):.2f} s ({min(each):.2f} to {max(each):.2f})" for each in by_size.values()),
            f"{np.median(np.divide(*reversed(by_size.values()))):.1f}",
        ]
        for name, by_size in times_s.items()
    ]
    print_table(["", *(f"{size} vessels" for size in _SIZES), "ratio"], [*rows, sizes], left=(0,))


if __name__ == "__main__":
    main()
