"""The recordings that an earlier `sdrsim simulate` left in a folder."""

import json
import re
from collections.abc import Collection
from pathlib import Path

from sdrsim.output.safe_write import digest
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX, SATELLITE_KEY


def _letters(name: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", name) or "satellite"


def earlier_recordings(directory: Path, current: Collection[str]) -> dict[Path, bool]:
    """The files of each simulated recording that is not among the `current` names, and if they are untouched.

    One that has been renamed, annotated or given other samples is somebody's work.
    """
    found = {}
    for meta in sorted(directory.glob(f"*{META_SUFFIX}")):
        if meta.name in current or not meta.is_file():
            continue
        data = meta.with_suffix(DATA_SUFFIX)
        try:
            document = json.loads(meta.read_bytes())
            header = document["global"]
            if header["core:description"].startswith("Simulated by sdrsim.") and data.exists():
                found[meta] = found[data] = (
                    _letters(meta.stem) == _letters(header[SATELLITE_KEY])
                    and not document["annotations"]
                    and digest(data) == header["core:sha512"]
                )
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue  # not ours
    return found
