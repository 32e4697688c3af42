import pytest

from sdrsim.safe_write import new_file, new_files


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
