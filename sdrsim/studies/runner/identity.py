"""Which study a file holds, and whether it may be resumed."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

import sdrsim
from detector.arguments import require, wrong_argument
from sdrsim.studies.kinds import KINDS
from sdrsim.studies.runner.study_file import read_sums
from sdrsim.studies.study import Study, StudyResult

_MEMBERS = ("kind", "settings", "points", "counters", "chunk_count", "run_chunk", "enough", "warm_up")


def _lineage(study: Study) -> dict[str, str]:
    """A built-in kind stands for its class. A subclass may differ in its trials, so its file names it."""
    own = type(study)
    if study.kind not in KINDS or own is KINDS[study.kind].study:
        return {}
    if not issubclass(own, parent := KINDS[study.kind].study):
        raise ValueError(
            f"the kind {study.kind!r} belongs to {parent.__name__}, as which its file would be read; "
            f"give {own.__name__} a kind of its own"
        )
    return {"subclass": own.__name__}


def _up_to_date(sums: StudyResult) -> StudyResult:
    """With the defaults of the fields that a built-in study's settings have gained since it was stored."""
    if sums.kind not in KINDS:
        return sums
    from sdrsim.studies.runner.added_fields import with_added_fields

    return replace(sums, settings=with_added_fields(sums.kind, sums.settings))


def _as_stored(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda array: array.tolist()))
    except (AttributeError, TypeError) as error:
        raise ValueError(
            f"the study's {name} cannot be stored as JSON; use numbers, text, lists and dicts"
        ) from error


def not_begun(study: Study, seed: int) -> StudyResult:
    """The study's sums before its first chunk."""
    if isinstance(study, type | str):
        raise wrong_argument("study", study, "an instance of a study, such as sdrsim.CfoStudy()")
    if missing := [name for name in _MEMBERS if not hasattr(study, name)]:
        raise ValueError(f"study has no {', '.join(missing)}; give a sdrsim.Study that defines each")
    require("seed", seed, Integral, "a whole number, which the study file can record")
    if not 0 <= seed < 2**63:
        raise ValueError(f"the seed is {seed}; give 0 to 2**63 − 1")
    for point in study.points:
        require("a point", point, Mapping, 'a dict, such as {"ebn0_db": 10}')
    points = _as_stored("points", [dict(point) for point in study.points])
    if not points:
        raise ValueError("the study has no points; give at least one")
    return StudyResult(
        kind=study.kind,
        settings=_as_stored("settings", dict(study.settings)) | _lineage(study),
        seed=int(seed),
        package_version=sdrsim.__version__,
        points=points,
        counters=list(study.counters),
        totals=np.zeros((len(points), len(study.counters))),
        chunks_done=np.zeros(len(points), np.int64),
        finished=np.zeros(len(points), bool),
    )


def _identity(result: StudyResult) -> dict[str, Any]:
    """What makes two studies the same one."""
    head = {"kind": result.kind, "seed": result.seed}
    return {**head, **result.settings, **head, "the points": result.points, "the counters": result.counters}


def study_key(sums: StudyResult) -> str:
    """A digest of the study, its seed and its release, however far it has run."""
    identity = json.dumps([_identity(sums), sums.package_version], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()


def default_path(study: Study, seed: int) -> Path:
    """A file name that only this study, with this seed and release, is given.

    A study that was finished before its settings gained a field keeps the name that it got then.
    """
    wanted = not_begun(study, seed)
    path = Path(f"{study.kind}-{study_key(wanted)[:8]}.h5")
    for earlier in () if path.exists() else sorted(Path().glob(f"{study.kind}-{8 * '[0-9a-f]'}.h5")):
        with suppress(OSError):
            if stored_as(earlier, wanted).package_version == wanted.package_version:
                return earlier
    return path


def stored_as(path: Path, wanted: StudyResult) -> StudyResult:
    """What `path` holds, provided that it is the wanted study."""
    try:
        stored = read_sums(path)
    except ValueError as error:
        cause = str(error).rpartition("; ")[0]
        raise FileExistsError(f"{cause}; it is left as it is, so give another name") from error
    theirs, ours = _identity(stored), _identity(wanted)
    if written_otherwise := theirs != ours:
        theirs, ours = _identity(_up_to_date(stored)), _identity(_up_to_date(wanted))
    for key in ours | theirs:
        if theirs.get(key) != ours.get(key):
            values = f": {theirs.get(key)} there, {ours.get(key)} here"
            raise FileExistsError(
                f"{path} holds a different study (it differs in {key}{values if len(values) < 80 else ''}); "
                "give another name, or repeat its settings to resume it"
            )
    if (written_otherwise or stored.package_version != wanted.package_version) and not stored.complete:
        raise FileExistsError(
            f"{path} was begun by sdrsim {stored.package_version} in another release, whose trials may "
            "differ; finish it with that release, or give another name"
        )
    return stored
