"""Write `files/`. Run it only with the release itself; README.md says how."""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import sdrsim
from support import commands, surface
from support.release import FILES

STUDIES = {
    "cfo": "montecarlo cfo --ebn0 6,13.6 --trials 200",
    "ber": "montecarlo ber --ebn0 5,9 --trials 40",
    "link-budget": "link-budget --validate --demodulator coherent --elevation-deg 5,30 --trials 30",
    "detection": "montecarlo detection --spoof-km 0.5,4 --directions 2 --trials 1",
}


def run(line):
    outcome = commands.sdrsim(*line.split())
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def store(name, value):
    """One entry a line."""
    entries = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in surface.plain(value).items())
    (FILES / f"{name}.json").write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


def interrupt(settled, total):
    if settled == 2:
        raise KeyboardInterrupt


def make_studies():
    for name, line in STUDIES.items():
        run(f"{line} --seed 7 -o {name}.h5")
    with contextlib.suppress(KeyboardInterrupt):
        study = sdrsim.CfoStudy([8, 10, 12], [100, 4000, 100], "fourth-power")
        sdrsim.run_study(study, "unfinished.h5", seed=7, workers=1, progress=interrupt)
    for name in (*STUDIES, "unfinished"):
        result = sdrsim.read_study(shutil.copy(f"{name}.h5", FILES))
        store(name, {"stored": result, "rows": result.rows()})


def make_pass():
    Path("short.toml").write_text("duration_s = 70\n" + run("run --show").stdout)
    run("simulate short.toml --seed 7 -o short")
    for name in ("SAT-2.sigmf-meta", "SAT-2.sigmf-data", "ephemeris.csv"):
        shutil.copy(f"short/{name}", FILES)
    store("SAT-2", {"messages": run("replay short/SAT-2.sigmf-meta --json").json})
    run("replay short/SAT-2.sigmf-meta -o SAT-2.csv")
    rows = sdrsim.read_observations(shutil.copy("SAT-2.csv", FILES))
    store("ephemeris", sdrsim.with_orbits(rows, sdrsim.read_ephemeris("short/ephemeris.csv")))
    run("run --spoof-km 3 --seed 7 -o run")
    store("observations", sdrsim.read_observations(shutil.copy("run/observations.csv", FILES)))


def make_surface():
    store("every-key", sdrsim.load_scenario(FILES / "every-key.toml"))
    store("signatures", surface.signatures())
    store("attributes", surface.attributes())
    store("flags", surface.flags())
    store("output-keys", surface.output_keys(FILES / "SAT-2.sigmf-meta", FILES / "observations.csv"))


if __name__ == "__main__":
    for make in (make_studies, make_pass, make_surface):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            make()
