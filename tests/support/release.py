"""The files that release 0.1.0 made; tests/release/README.md lists them."""

import json
from pathlib import Path

FILES = Path(__file__).resolve().parents[1] / "release" / "files"


def released(name):
    return json.loads((FILES / f"{name}.json").read_text(encoding="utf-8"))
