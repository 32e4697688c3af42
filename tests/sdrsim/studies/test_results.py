"""A user's own study, from its first chunk to its table."""

import numpy as np
import pytest

import sdrsim
from support import commands
from support.toy_study import ToyStudy

ROWS = [{"sides": 2, "mean": 2.0}, {"sides": 6, "mean": 6.0}]


class LoadedDice(sdrsim.Study):
    kind = "dice"
    counters = ("throws", "pips")

    def __init__(self):
        self.settings, self.points = {}, [{"sides": 2}, {"sides": 6}]

    def chunk_count(self, point):
        return 3

    def run_chunk(self, point, chunk, rng):
        return np.array([1, self.points[point]["sides"]])

    @staticmethod
    def rows(result):
        return [point | {"mean": sums["pips"] / sums["throws"]} for point, sums in result.begun()]


@pytest.mark.parametrize("workers", [1, 2])
def test_its_rows_come_fresh_resumed_and_complete(workers, tmp_path):
    def interrupt(settled, total):
        if settled:
            raise KeyboardInterrupt

    assert sdrsim.run_study(LoadedDice(), workers=workers).rows() == ROWS
    with pytest.raises(KeyboardInterrupt):
        sdrsim.run_study(LoadedDice(), tmp_path / "s.h5", workers=1, progress=interrupt)
    for _ in range(2):
        assert sdrsim.run_study(LoadedDice(), tmp_path / "s.h5", workers=workers).rows() == ROWS


def test_without_rows_the_table_is_the_sums():
    row = sdrsim.run_study(ToyStudy(chunks=2), workers=1).rows()[2]
    assert (row["rate"], row["chunks"], row["hits"]) == (0, 2, 0)


def test_its_file_needs_the_study_for_a_table_and_has_no_figure(tmp_path):
    result = sdrsim.run_study(LoadedDice(), path := tmp_path / "s.h5", workers=1)
    assert sdrsim.read_study(path, LoadedDice).rows() == sdrsim.read_study(path, LoadedDice()).rows() == ROWS
    assert sdrsim.read_study(path).begun() == result.begun()
    for attempt in (sdrsim.read_study(path).rows, lambda: sdrsim.draw_study(result)):
        with pytest.raises(ValueError, match=r"not 'dice'.*read_study\(path, study\)"):
            attempt()
    with pytest.raises(ValueError, match="holds a 'dice' study"):
        sdrsim.read_study(path, ToyStudy)
    outcome = commands.sdrsim("plot", path)
    assert outcome.exit_code == 2 and "not 'dice'" in outcome.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_a_subclass_has_its_own_rows_and_its_own_file(tmp_path):
    class Brief(sdrsim.CfoStudy):
        @staticmethod
        def rows(result):
            return [{"points": len(result.points)}]

    settings, path = (14, 5, "fourth-power"), tmp_path / "s.h5"
    assert sdrsim.run_study(Brief(*settings), path).rows() == [{"points": 1}]
    assert sdrsim.read_study(path).rows()[0]["trials"] == 5
    assert sdrsim.draw_study(path).axes
    with pytest.raises(FileExistsError, match="differs in subclass"):
        sdrsim.run_study(sdrsim.CfoStudy(*settings), path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "cfo"}, "belongs to CfoStudy.*give LoadedDice a kind of its own"),
        ({"settings": {"how": print}}, "settings cannot be stored as JSON"),
        ({"points": [2, 6]}, "a point is 2; give a dict"),
    ],
)
def test_a_study_that_could_not_be_stored_is_refused(change, words, tmp_path):
    study = LoadedDice()
    vars(study).update(change)
    with pytest.raises(ValueError, match=words):
        sdrsim.run_study(study, tmp_path / "s.h5")
    assert not list(tmp_path.iterdir())
