"""A study's table and figure as files.

Writing the very same file again is not a replacement. Nor is bringing a draft up to date: a file made
from an unfinished study has a hidden note beside it, which proves whose it is until the study ends.
"""

from collections.abc import Callable
from pathlib import Path

import h5py

from sdrsim.output.safe_write import digest, new_file, refuse_existing
from sdrsim.studies.results import draw_study
from sdrsim.studies.runner.identity import default_path, study_key
from sdrsim.studies.study import Study, StudyResult


def _note_text(result: StudyResult, path: Path) -> bytes:
    return f"sdrsim draft of study {study_key(result)}, with SHA-512 {digest(path)}\n".encode()


def _export(result: StudyResult, path: Path, replace: bool, write: Callable[[Path], object]) -> None:
    if path.is_file() and h5py.is_hdf5(path):
        raise FileExistsError(f"{path} is an HDF5 file, which is never replaced; give another name")
    note = path.with_name(f".{path.name}.sdrsim-draft")
    with new_file(path, replace=True) as scratch:
        write(scratch)
        is_ours = path.is_file() and (
            path.read_bytes() == scratch.read_bytes()
            or (note.is_file() and note.read_bytes() == _note_text(result, path))
        )
        if not (replace or is_ours):
            refuse_existing(path)
        if not result.complete:
            scratch.with_name(note.name).write_bytes(_note_text(result, scratch))
    if result.complete and note.is_file():
        note.unlink()


def export_csv(result: StudyResult, path: Path, replace: bool = False) -> None:
    """One line for each of the study's rows, with every column."""
    from detector.tables.writing import csv_text

    rows = result.rows()
    header = list(dict.fromkeys(key for row in rows for key in row))
    text = csv_text(header, [[row.get(key) for key in header] for row in rows])
    _export(result, path, replace, lambda scratch: scratch.write_text(text, encoding="utf-8", newline=""))


def study_paths(
    study: Study, seed: int, path: Path | None, figure: Path | None, csv: Path | None, replace: bool
) -> tuple[Path, Path]:
    """Where a study and its figure go. A name that cannot serve is refused before the study runs."""
    from sdrsim.output.figures.style import check_figure_path

    path = path or default_path(study, seed)
    if path.suffix.lower() in (".csv", ".png", ".pdf", ".svg"):
        raise ValueError(
            f"-o names the HDF5 study file, not {path}; end it in .h5, and use --csv for a table"
        )
    named = [file for file in (csv, figure) if file]
    figure = figure or figure_beside(path)
    check_figure_path(figure)
    if csv and csv.resolve() in (path.resolve(), figure.resolve()):
        raise ValueError(f"the table would replace {csv}; give --csv another name")
    if not replace and not path.exists():
        refuse_existing(*named)
    return path, figure


def figure_beside(study_path: Path) -> Path:
    """Where a study's figure goes unless the user says otherwise.

    >>> [figure_beside(Path(name)).name for name in ("cfo.h5", "at-13.6dB")]
    ['cfo.png', 'at-13.6dB.png']
    """
    bare = study_path.with_suffix("") if study_path.suffix.lower() in (".h5", ".hdf5") else study_path
    return Path(f"{bare}.png")


def export_figure(result: StudyResult, path: Path, replace: bool = False) -> None:
    """The study's figure, in the format that the name ends in."""
    from sdrsim.output.figures.style import check_figure_path, save_figure

    check_figure_path(path)
    _export(result, path, replace, lambda scratch: save_figure(draw_study(result), scratch))
