import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sdrsim.output.safe_write import new_file, new_files


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "deep/er/result.txt"
    with new_file(path) as scratch:
        scratch.write_text("whole")
        assert not path.exists()
    assert [p.read_text() for p in path.parent.iterdir()] == ["whole"]


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "old.txt").write_text("old")
    for path in (tmp_path / "old.txt", tmp_path / "new/new.txt"):
        with pytest.raises(KeyboardInterrupt), new_file(path, replace=True) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_one_taken_name_stops_all_the_files_unless_replacing(tmp_path):
    def write(replace):
        with new_files(tmp_path, replace) as scratch:
            for name in "ab":
                (scratch / name).write_text("new")

    (tmp_path / "b").write_text("old")
    with pytest.raises(FileExistsError, match="--force"):
        write(False)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
    write(True)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["new", "new"]


def test_a_folder_in_the_way_stops_all_the_files(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(FileExistsError, match="not an ordinary file"), new_files(tmp_path, True) as scratch:
        for name in "ab":
            (scratch / name).write_text("new")
    assert os.listdir(tmp_path) == ["b"]


WRITER = """
import pathlib, sys
from sdrsim.output.safe_write import new_file
with new_file(pathlib.Path(sys.argv[1])) as scratch:
    scratch.write_text("half")
    print(flush=True)
    input()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
@pytest.mark.parametrize("killed", [True, False])
def test_a_killed_commands_scratch_is_removed_and_a_live_ones_is_not(killed, tmp_path):
    (tmp_path / ".sdrsim-my_notes").mkdir()
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        if killed:
            other.kill()
            other.wait()
        assert len(os.listdir(tmp_path)) == 2
        with new_file(tmp_path / "ours") as scratch:
            scratch.write_text("whole")
        other.communicate(None if killed else b"\n")
    assert set(os.listdir(tmp_path)) == {".sdrsim-my_notes", "ours", *([] if killed else ["theirs"])}


def test_writers_side_by_side_never_take_each_others_scratch(tmp_path):
    def write(number):
        with new_file(tmp_path / str(number)) as scratch:
            scratch.write_text("whole")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(200)))
    assert sorted(os.listdir(tmp_path)) == sorted(map(str, range(200)))
