"""What a type checker makes of `import sdrsim`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import sdrsim

ROOT = Path(__file__).resolve().parents[2]
OWN_STUDY = """
class Mine(sdrsim.Study):
    kind = "mine"
    counters = ("trials",)
    points = [{"level": 1}]

    def __init__(self) -> None:
        self.settings: dict[str, int] = {"size": 1}

    def chunk_count(self, point: int) -> int:
        return 1

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        return np.ones(1)

    @staticmethod
    def rows(result: sdrsim.StudyResult) -> list[dict[str, float]]:
        return []

sdrsim.run_study(Mine()), sdrsim.run_study(sdrsim.CfoStudy()), sdrsim.run_study(sdrsim.DetectionStudy())
"""


def test_every_name_has_its_type_and_a_misspelt_one_is_an_error(tmp_path):
    pytest.importorskip("mypy")
    lines = ["import numpy as np", "import sdrsim", OWN_STUDY, "sdrsim.recieve"]
    lines += [f"reveal_type(sdrsim.{name})" for name in sdrsim.__all__]
    (script := tmp_path / "script.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    report = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    [error] = re.findall("error: (.*)", report)
    assert 'no attribute "recieve"' in error
    types = re.findall('Revealed type is "(.*)"', report)
    assert len(types) == len(sdrsim.__all__) and all(
        each.startswith(("def (", "Overload(def (")) for each in types
    )


def test_the_names_are_listed_and_a_misspelt_one_raises():
    assert {"receive", "Study"} <= set(dir(sdrsim))
    with pytest.raises(AttributeError, match="recieve"):
        sdrsim.recieve  # noqa: B018
