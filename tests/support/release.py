"""The files that the releases made; tests/release/README.md lists them."""

import json
from pathlib import Path

FILES = Path(__file__).resolve().parents[1] / "release" / "files"
RELEASES = {"f2297ba": FILES, "5c2a23a": FILES.with_name("files-5c2a23a")}

# The commands that made each release's finished studies, with the seed 7.
_DETECTION = "montecarlo detection --spoof-km 0.5,4 --directions 2 --trials 1"
STUDIES = {
    "f2297ba": {
        "cfo": "montecarlo cfo --ebn0 6,13.6 --trials 200",
        "ber": "montecarlo ber --ebn0 5,9 --trials 40",
        "link-budget": "link-budget --validate --demodulator coherent --elevation-deg 5,30 --trials 30",
        "detection": _DETECTION,
    },
    "5c2a23a": {
        "detection": _DETECTION,
        "calm": "montecarlo detection --calm --vary altitude_km=500,600 --spoof-km 4 --directions 1 "
        "--trials 1 --cfos shortcut",
        "traffic": "montecarlo traffic --ships 10,30 --demodulator list --listen-s 60 --judged 2",
    },
}
# The command that was stopped after the first of its two vessels, and left `unfinished.jsonl`.
STOPPED = "detect two-vessels.csv --json --figures none --workers 1 -o out"


def released(release, name):
    return json.loads((RELEASES[release] / f"{name}.json").read_text(encoding="utf-8"))
