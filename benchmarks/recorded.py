"""Verdicts on recorded Doppler, as it is and with moved positions: `python -m benchmarks.recorded FOLDER`.

The folder holds `delfi_passes` (49 passes of Delfi-C3 over one station, each under its own MMSI) and
`doris_beacons` (14 DORIS beacons that CryoSat-2 heard), each as a .csv and a .tle file.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import sdrsim
from benchmarks.fleet_verdicts import VERDICTS
from benchmarks.jobs import positive
from detector.geodesy import displace
from sdrsim.cli.output import print_table

DELFI_LIE_KM, DORIS_LIE_KM = 300.0, 10.0


def read_recorded(table: Path) -> sdrsim.Observations:
    """With orbits from the element sets beside the table."""
    return sdrsim.with_orbits(
        sdrsim.read_observations(table), sdrsim.read_elements(table.with_suffix(".tle"))
    )


def moved(
    rows: sdrsim.Observations, mmsis: Iterable[int], distance_km: float, rng: np.random.Generator
) -> sdrsim.Observations:
    """These vessels report themselves so far off, each in a random direction of its own."""
    lat_deg, lon_deg = rows.lat_deg.copy(), rows.lon_deg.copy()
    for mmsi in mmsis:
        own, bearing = rows.mmsi == mmsi, rng.uniform(0, 2 * np.pi)
        east_m, north_m = 1e3 * distance_km * np.sin(bearing), 1e3 * distance_km * np.cos(bearing)
        lat_deg[own], lon_deg[own] = displace(lat_deg[own], lon_deg[own], east_m, north_m)
    return replace(rows, lat_deg=lat_deg, lon_deg=lon_deg)


def as_one_vessel(rows: sdrsim.Observations) -> sdrsim.Observations:
    return replace(rows, mmsi=rows.mmsi.min())


def judge_triples(
    beacons: sdrsim.Observations, tables: int, seed: int
) -> tuple[list[sdrsim.Verdict], list[sdrsim.Verdict]]:
    """Move three beacons in each of so many tables. Gives the verdicts on the moved, and on the others.

    Some beacons have too few rows to show a lie, so all are moved equally often, in a random order.
    """
    rng, mmsis = np.random.default_rng(seed), np.unique(beacons.mmsi)
    times_moved = np.zeros(mmsis.size)
    liars: list[sdrsim.Verdict] = []
    others: list[sdrsim.Verdict] = []
    for _ in range(tables):
        chosen = np.argsort(times_moved + rng.random(mmsis.size))[:3]
        times_moved[chosen] += 1
        triple = mmsis[chosen]
        for verdict in sdrsim.detect(moved(beacons, triple, DORIS_LIE_KM, rng), seed):
            (liars if verdict.mmsi in triple else others).append(verdict)
    return liars, others


def _cases(folder: Path, tables: int, seed: int) -> Iterator[tuple[str, Iterable[sdrsim.Verdict]]]:
    delfi, doris = (read_recorded(folder / f"{name}.csv") for name in ("delfi_passes", "doris_beacons"))
    yield "Delfi-C3, each pass a vessel", sdrsim.detect(delfi, seed)
    yield "Delfi-C3, all as one vessel", sdrsim.detect(as_one_vessel(delfi), seed)
    lying = moved(delfi, np.unique(delfi.mmsi), DELFI_LIE_KM, np.random.default_rng(seed))
    yield f"Delfi-C3, each pass moved {DELFI_LIE_KM:g} km", sdrsim.detect(lying, seed)
    yield "DORIS, as surveyed", sdrsim.detect(doris, seed)
    liars, others = judge_triples(doris, tables, seed)
    yield f"DORIS, three at a time moved {DORIS_LIE_KM:g} km", liars
    yield "DORIS, the others in those tables", others


def _row(case: str, verdicts: list[sdrsim.Verdict]) -> list[str]:
    counts = [sum(verdict.verdict == name for verdict in verdicts) for name in VERDICTS]
    unconverged = sum(verdict.converged is False for verdict in verdicts)
    return [case, *map(str, (len(verdicts), *counts, unconverged))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--tables", type=positive, default=28, help="with three moved beacons each (default: 28)"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows = [_row(case, list(verdicts)) for case, verdicts in _cases(args.folder, args.tables, args.seed)]
    print_table(["case", "vessels", *VERDICTS, "unconverged"], rows, left=(0,))


if __name__ == "__main__":
    main()
