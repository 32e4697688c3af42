import os
import signal

import numpy as np
import pytest

import sdrsim
from sdrsim.jobs import workers
from sdrsim.studies.results import read_study
from sdrsim.studies.runner.identity import default_path
from sdrsim.studies.runner.run import run_study
from support.toy_study import ToyStudy, assert_same_numbers


def interrupt_after(chunks):
    def progress(settled, total):
        if settled >= chunks:
            raise KeyboardInterrupt

    return progress


def begun(path, chunks=5):
    with pytest.raises(KeyboardInterrupt):
        run_study(ToyStudy(), path, workers=1, progress=interrupt_after(chunks))
    return read_study(path)


def test_sums_are_those_of_a_plain_loop_with_the_documented_seeds():
    study = ToyStudy()
    result = run_study(study, seed=7, workers=1)
    for point in range(3):
        totals = np.zeros(3)
        for chunk in range(study.chunks):
            rng = np.random.default_rng(np.random.SeedSequence(7, spawn_key=(point, chunk)))
            totals += study.run_chunk(point, chunk, rng)
            if totals[1] >= study.stop_at:
                break
        assert result.totals[point].tolist() == totals.tolist()
    assert result.chunks_done[0] < result.chunks_done[1] < result.chunks_done[2] == study.chunks


@pytest.mark.parametrize("count", [2, 3, 7])
def test_any_worker_count_gives_the_same_numbers(count):
    assert_same_numbers(run_study(ToyStudy(pause_s=0.003), workers=count), run_study(ToyStudy(), workers=1))


def test_systems_that_cannot_fork_give_the_same_numbers(monkeypatch):
    monkeypatch.setattr(workers, "_START_METHOD", "spawn")
    assert_same_numbers(run_study(ToyStudy(), workers=2), run_study(ToyStudy(), workers=1))
    study = ToyStudy()
    study.warm_up = lambda: None
    with pytest.raises(ValueError, match="top of a module"):
        run_study(study, workers=2)


def test_every_core_is_used_by_default(monkeypatch):
    class Pids(ToyStudy):
        def run_chunk(self, point, chunk, rng):
            return np.array([os.getpid(), 0, 0])

    monkeypatch.setattr("sdrsim.studies.runner.run.core_count", lambda: 3)
    assert len(set(run_study(Pids(chunks=1)).totals[:, 0]) - {os.getpid()}) == 3


def test_an_interrupted_study_resumes_without_repeating_a_chunk(tmp_path):
    path, seen = tmp_path / "s.h5", []
    assert begun(path).chunks_done.sum() == 5
    result = run_study(ToyStudy(), path, workers=2, progress=lambda *counts: seen.append(counts))
    assert (seen[0], seen[-1]) == ((5, 60), (60, 60))
    assert_same_numbers(result, run_study(ToyStudy(), workers=1))
    assert_same_numbers(read_study(path), result)
    assert os.listdir(tmp_path) == ["s.h5"]


@pytest.mark.parametrize(("study", "seed", "cause"), [(ToyStudy(), 1, "seed"), (ToyStudy(21), 0, "chunks")])
def test_a_different_study_is_refused_and_has_another_default_name(study, seed, cause, tmp_path):
    path = tmp_path / "s.h5"
    begun(path)
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match=f"different study.*{cause}"):
        run_study(study, path, seed=seed)
    assert path.read_bytes() == before
    assert default_path(study, seed) != default_path(ToyStudy(), 0) == default_path(ToyStudy(pause_s=1), 0)


@pytest.mark.parametrize("content", [b"", b"my notes"])
def test_a_file_that_is_no_study_is_left_alone(content, tmp_path):
    (path := tmp_path / "s.h5").write_bytes(content)
    with pytest.raises(FileExistsError, match=r"not a study.*another name"):
        run_study(ToyStudy(), path)
    assert path.read_bytes() == content


def test_another_release_reads_a_finished_study_but_adds_to_no_unfinished_one(tmp_path, monkeypatch):
    begun(tmp_path / "half.h5")
    whole = run_study(ToyStudy(), tmp_path / "whole.h5", workers=1)
    monkeypatch.setattr(sdrsim, "__version__", "99.0")
    assert_same_numbers(run_study(ToyStudy(), tmp_path / "whole.h5"), whole)
    with pytest.raises(FileExistsError, match="begun by sdrsim"):
        run_study(ToyStudy(), tmp_path / "half.h5")


def test_a_link_to_the_study_file_stays_a_link(tmp_path):
    begun(tmp_path / "s.h5")
    (tmp_path / "link.h5").symlink_to("s.h5")
    run_study(ToyStudy(), tmp_path / "link.h5", workers=1)
    assert (tmp_path / "link.h5").is_symlink() and read_study(tmp_path / "s.h5").complete


class Failing(ToyStudy):
    def run_chunk(self, point, chunk, rng):
        if chunk == 3:
            self.fail()
        return super().run_chunk(point, chunk, rng)


@pytest.mark.parametrize(
    ("fail", "error", "words"),
    [
        (lambda: 1 / 0, ZeroDivisionError, "In a worker"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), OSError, "a worker died"),
    ],
)
def test_a_failing_worker_is_reported_and_the_work_so_far_is_kept(fail, error, words, tmp_path):
    study = Failing(pause_s=0.002)
    study.fail = fail
    with pytest.raises(error, match=words):
        run_study(study, tmp_path / "s.h5", workers=2)
    assert read_study(tmp_path / "s.h5").chunks_done.sum() > 0
    assert_same_numbers(run_study(ToyStudy(), tmp_path / "s.h5"), run_study(ToyStudy(), workers=1))


def test_a_study_that_cannot_start_leaves_no_file(tmp_path):
    study = ToyStudy()
    study.warm_up = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        run_study(study, tmp_path / "s.h5")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("how", [{"workers": 0}, {"seed": -1}, {"workers": 1, "scheduler": "nonsense"}])
def test_bad_arguments_are_refused(how):
    with pytest.raises(ValueError, match="give"):
        run_study(ToyStudy(), **how)
