"""Write one release's files. Run it only with the release itself; README.md says how."""

import contextlib
import json
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import sdrsim
from support import commands, surface
from support.release import FILES, RELEASES, STOPPED, STUDIES

RELEASE = sys.argv[-1]
FOLDER = RELEASES.get(RELEASE)  # None when pytest imports this for doctests


def run(line):
    outcome = commands.sdrsim(*line.split())
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def store(name, value):
    """One entry a line."""
    entries = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in surface.plain(value).items())
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


def store_study(name, path):
    result = sdrsim.read_study(shutil.copy(path, FOLDER / f"{name}.h5"))
    store(name, {"stored": result, "rows": result.rows()})


def interrupt(settled, total):
    if settled == 2:
        raise KeyboardInterrupt


def make_studies():
    names = {}
    for name, line in STUDIES[RELEASE].items():
        run(f"{line} --seed 7")
        [path] = Path().glob("*.h5")
        store_study(name, path)
        names[name] = path.name
        path.unlink()
    if RELEASE != "f2297ba":
        store("default-names", names)


def make_unfinished_study():
    with contextlib.suppress(KeyboardInterrupt):
        study = sdrsim.CfoStudy([8, 10, 12], [100, 4000, 100], "fourth-power")
        sdrsim.run_study(study, "unfinished.h5", seed=7, workers=1, progress=interrupt)
    store_study("unfinished", "unfinished.h5")


def make_recording():
    Path("short.toml").write_text("duration_s = 70\n" + run("run --show").stdout)
    run("simulate short.toml --seed 7 -o short")
    for name in ("SAT-2.sigmf-meta", "SAT-2.sigmf-data", "ephemeris.csv"):
        shutil.copy(f"short/{name}", FILES)
    store("SAT-2", {"messages": run("replay short/SAT-2.sigmf-meta --json").json})


def make_tables():
    assert commands.sdrsim("replay", FILES / "SAT-2.sigmf-meta", "-o", "SAT-2.csv").exit_code == 0
    rows = sdrsim.read_observations(shutil.copy("SAT-2.csv", FOLDER))
    store("ephemeris", sdrsim.with_orbits(rows, sdrsim.read_ephemeris(FILES / "ephemeris.csv")))
    run("run --spoof-km 3 --seed 7 -o run")
    store("observations", sdrsim.read_observations(shutil.copy("run/observations.csv", FOLDER)))


def make_journal():
    """Its table also has the columns that neither `run` nor `replay` fills."""
    from sdrsim.judging import fleet

    rows = sdrsim.read_observations(FOLDER / "observations.csv")[::4]
    second = np.arange(len(rows)) % 2
    rows = replace(
        rows,
        mmsi=rows.mmsi + second,
        altitude_m=np.where(second, 30, np.nan),
        sent_elsewhere=np.arange(len(rows)) == 1,
        receiver_drift_hz_per_s=0.01,
    )
    Path("two-vessels.csv").write_text(sdrsim.observations_csv(rows), encoding="utf-8")
    store("two-vessels", sdrsim.read_observations(shutil.copy("two-vessels.csv", FOLDER)))
    judge_vessel = fleet.judge_vessel

    def stopping(own, *more):
        if own.mmsi[0] != rows.mmsi[0]:
            raise KeyboardInterrupt
        return judge_vessel(own, *more)

    with patch.object(fleet, "judge_vessel", stopping):
        assert commands.sdrsim(*STOPPED.split()).exit_code == 130
    journal = Path(shutil.copy("out/unfinished.jsonl", FOLDER))
    assert "Going on from the 1 " in run(STOPPED).stderr and journal.exists()


def make_surface():
    store("every-key", sdrsim.load_scenario(FOLDER / "every-key.toml"))
    store("signatures", surface.signatures())
    store("attributes", surface.attributes())
    store("flags", surface.flags())
    store("output-keys", surface.output_keys(FILES / "SAT-2.sigmf-meta", FILES / "observations.csv"))


STEPS = {
    "f2297ba": (make_studies, make_unfinished_study, make_recording, make_tables, make_surface),
    "5c2a23a": (make_studies, make_tables, make_journal, make_surface),
}

if __name__ == "__main__":
    for make in STEPS[RELEASE]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            make()
