"""The verdicts that a command has finished, kept as they come so that the same command can go on from them.

The first line of the file names the job, and each other line is a vessel, in JSON. A line that was cut off
is dropped.
"""

import hashlib
import json
import os
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from heapq import merge
from pathlib import Path
from typing import Any

import numpy as np

import sdrsim
from detector.observations import Observations
from detector.verdict import Details, Fix, Verdict
from sdrsim.jobs.judging import Judged

JOURNAL_NAME = "unfinished.jsonl"

_KINDS: dict[str, Callable[..., Any]] = {
    "Verdict": Verdict,
    "Fix": Fix,
    "Details": Details,
    "Observations": lambda earth, **columns: Observations.of_checked(columns, earth),
    "ndarray": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape),
    "bytes": lambda base64: b64decode(base64),
}


def _to_json(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    parts: dict[str, Any]
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, np.ndarray):
        parts = {"dtype": value.dtype.str, "shape": value.shape, "data": value.tobytes()}
    else:
        parts = {"base64": b64encode(value).decode()}
    return {"kind": type(value).__name__, **parts}


def _from_json(parts: dict[str, Any]) -> Any:
    return _KINDS[parts.pop("kind")](**parts) if "kind" in parts else parts


def job_key(rows: Observations, *settings: object) -> str:
    """A digest of all that the verdicts and their figures depend on."""
    digest = hashlib.sha256(repr((sdrsim.__version__, settings)).encode())
    for field in fields(rows):
        digest.update(np.ascontiguousarray(getattr(rows, field.name)).tobytes())
    return digest.hexdigest()


class Journal:
    """The journal in `directory`. That of another job is refused, unless it is to be replaced."""

    def __init__(self, directory: Path, key: str, replace: bool) -> None:
        self.path, self._head = directory / JOURNAL_NAME, f'{{"sdrsim_job": "{key}"}}\n'.encode()
        self._starts: dict[int, int] = {}  # of each vessel's line, by MMSI
        self._end = 0
        if os.path.lexists(self.path):
            with self.path.open("rb") as file:
                if self._head.startswith(head := file.readline(len(self._head))):
                    self._index(file, head)
                elif not replace:
                    raise FileExistsError(
                        f"{self.path} is of another job or another release; finish it with the command and "
                        "the release that began it, give another folder, or --force to discard it"
                    )

    def _index(self, lines: Iterator[bytes], head: bytes) -> None:
        self._end = len(head) * (head == self._head)
        for line in lines:
            try:
                mmsi = json.loads(line[: line.rindex(b"\n")], object_hook=_from_json)[0].mmsi
            except (ValueError, LookupError, TypeError, AttributeError):
                return
            self._starts[mmsi], self._end = self._end, self._end + len(line)

    @property
    def mmsis(self) -> list[int]:
        """The vessels that it holds."""
        return sorted(self._starts)

    def _read(self, mmsi: int) -> Judged:
        with self.path.open("rb") as file:
            file.seek(self._starts[mmsi])
            return Judged(*json.loads(file.readline(), object_hook=_from_json))

    def _keep(self, judged: Judged) -> Judged:
        line = json.dumps(judged, default=_to_json).encode() + b"\n"
        if not self._end:
            self.path.unlink(missing_ok=True)
            line = self._head + line
        with self.path.open("ab") as file:
            file.truncate(self._end)
            self._end += file.write(line)
        return judged

    def resumed(self, mmsis: list[int], fresh: Iterator[Judged]) -> Iterator[Judged]:
        """Those of these vessels that it holds and the `fresh` ones, which it keeps, all in order of MMSI."""
        held = (self._read(mmsi) for mmsi in mmsis if mmsi in self._starts)
        return merge(held, map(self._keep, fresh), key=lambda judged: judged.verdict.mmsi)
