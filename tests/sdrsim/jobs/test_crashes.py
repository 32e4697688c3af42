"""Real signals and real write failures, in a process of its own that runs a study as the commands do."""

import os
import signal
import subprocess
import sys
import time

import pytest

from sdrsim.studies.results import read_study
from sdrsim.studies.runner.run import run_study
from support.toy_study import ToyStudy, assert_same_numbers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and prlimit")

PROGRAM = """
import signal, sys, click
from sdrsim.cli import main, study_report
from sdrsim.cli.options import study_options
from sdrsim.studies.runner import run
from support.toy_study import ToyStudy

@click.command()
@study_options.runner_options
def toy(**runner):
    study_report.run_and_report(ToyStudy(1000, pause_s=0.05), **runner)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
run._CHECKPOINT_S = 0.0
main.get_command = lambda ctx, name: toy
main(["toy", "--workers", "2", "-o", sys.argv[1]])
"""


@pytest.fixture
def running(tmp_path):
    """A process that has stored some chunks, and is saving all the time."""
    path = tmp_path / "s.h5"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", PROGRAM, path]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=environment, start_new_session=True
    ) as process:
        try:
            while not (path.exists() and read_study(path).chunks_done.sum() > 3):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            yield process, path
        finally:
            process.kill()


def last_words(process):
    """The pipe closes only when the workers, which share it, have gone too."""
    return process.communicate(timeout=120)[1]


def assert_resumes(path):
    stored = read_study(path)
    assert stored.chunks_done.sum() > 3 and not stored.complete
    assert_same_numbers(run_study(ToyStudy(1000), path, workers=1), run_study(ToyStudy(1000), workers=1))


def test_ctrl_c(running):
    process, path = running
    os.killpg(process.pid, signal.SIGINT)
    assert last_words(process).strip() == f"Interrupted. The same command resumes {path}."
    assert process.returncode == 130
    assert_resumes(path)


def test_kill_9_leaves_a_good_file_and_no_worker(running):
    process, path = running
    process.kill()
    assert last_words(process) == ""
    assert_resumes(path)
    assert os.listdir(path.parent) == ["s.h5"]


def test_a_disk_that_takes_only_part_of_a_checkpoint(running):
    import resource

    process, path = running
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    (message,) = last_words(process).splitlines()
    assert process.returncode == 2
    assert "cannot save" in message and "make room" in message
    assert os.listdir(path.parent) == ["s.h5"]
    assert_resumes(path)
