"""SigMF metadata that marks each message's place in its recording."""

import bisect
import heapq
import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from receiver.reception import Reception
from waveforms.ais import BIT_RATE, MAX_SLOTS, SLOT_S
from waveforms.iq.formats.sigmf_metadata import read_count, read_sigmf_metadata
from waveforms.iq.formats.sigmf_writer import DATA_SUFFIX, EXTENSION, META_SUFFIX, SIGMF_VERSION
from waveforms.iq.recording import Recording
from waveforms.iq.timestamps import iso_time

_GENERATOR = "sdrsim replay"
_START = "core:sample_start"
_Object = dict[str, Any]


def _describe_samples(recording: Recording) -> _Object:
    """Metadata for a file that has none: SigMF calls such a file a non-conforming dataset."""
    stored, [capture], scale = recording.sample_format, recording.captures, 1 + 1e-6 * recording.ppm
    if stored.bits == 24:
        raise ValueError(
            "SigMF has no 24-bit type, so this recording cannot be annotated; use --json instead"
        )
    fields: _Object = {
        "core:datatype": f"c{stored.kind}{stored.bits}"
        + ("" if stored.bits == 8 else "_be" if stored.big_endian else "_le"),
        "core:sample_rate": round(recording.sample_rate_hz / scale, 6),
        "core:version": SIGMF_VERSION,
    }
    if stored.antennas > 1:
        fields["core:num_channels"] = stored.antennas
    described: _Object = {_START: 0, "core:frequency": round(capture.center_freq_hz / scale, 6)}
    if capture.start_time_s is not None:
        # A rounded time is written without a fraction, so that it reads back as rounded.
        text = iso_time(capture.start_time_s)
        described["core:datetime"] = text.replace(".000000", "") if recording.time_step_s >= 1 else text
    if capture.byte_offset:
        described["core:header_bytes"] = capture.byte_offset
    if recording.path and capture.sample_count:
        end = capture.byte_offset + capture.sample_count * stored.sample_bytes
        if trailing := recording.path.stat().st_size - end:
            fields["core:trailing_bytes"] = trailing
    return {"global": fields, "captures": [described], "annotations": []}


def base_document(recording: Recording, path: Path) -> _Object:
    """What `path` will hold besides the new annotations: all of the recording's own metadata."""
    if path.suffix != META_SUFFIX:
        raise ValueError(f"{path} cannot hold SigMF annotations; end its name in {META_SUFFIX}")
    if not recording.header.in_place:
        raise ValueError(
            f"{recording.name}: its samples do not lie one after another in one file, so SigMF cannot "
            "describe them and they cannot be annotated; use --json instead"
        )
    own = recording.header.sigmf
    document = dict(own.document) if own else _describe_samples(recording)
    fields = document["global"] = dict(document["global"])
    # The samples of an archive or a pipe are in no file that could be named.
    in_a_file = recording.path if own is None or own.path else None
    if in_a_file and in_a_file.name != path.with_suffix(DATA_SUFFIX).name:
        fields["core:dataset"] = in_a_file.name
    extensions = fields.get("core:extensions") or []
    if isinstance(extensions, list) and not any(
        isinstance(each, dict) and each.get("name") == EXTENSION["name"] for each in extensions
    ):
        fields["core:extensions"] = [*extensions, EXTENSION]
    kept = (each for each in document.get("annotations") or [] if each.get("core:generator") != _GENERATOR)
    document["annotations"] = sorted(kept, key=_start)
    return document


def would_lose_metadata(path: Path, document: _Object, recording: Recording) -> bool:
    """Whether `document` in place of the file at `path` would lose what someone else wrote there."""
    dataset = path.with_suffix(DATA_SUFFIX)
    if dataset.exists() and not (recording.path and dataset.samefile(recording.path)):
        return True
    try:
        existing = read_sigmf_metadata(path.read_bytes(), path).sigmf
    except ValueError:
        return path.stat().st_size > 0
    assert existing
    kept = {json.dumps(each, sort_keys=True) for each in document["annotations"]}
    return bool(existing.document["global"].keys() - document["global"].keys()) or any(
        each.get("core:generator") != _GENERATOR and json.dumps(each, sort_keys=True) not in kept
        for each in existing.document.get("annotations") or []
    )


def _start(annotation: _Object) -> int:
    return read_count(annotation, _START)


def _annotation(reception: Reception, recording: Recording, document: _Object) -> _Object:
    """The box follows the stored samples and their stated centre, so that viewers draw it on the burst."""
    rate_hz, own = recording.sample_rate_hz, recording.header.sigmf
    middle, half = reception.offset_s * rate_hz, reception.duration_s * rate_hz / 2
    first = max(math.floor(middle - half), 0)
    last = min(math.ceil(middle + half), recording.sample_count or math.inf)
    index = bisect.bisect(recording.captures, middle, key=lambda each: each.first_sample)
    capture = recording.captures[max(index - 1, 0)]
    stated_hz = (capture.stated_freq_hz or 0.0) if own else document["captures"][0]["core:frequency"]
    from_center_hz = reception.carrier_hz + reception.cfo_hz - capture.center_freq_hz
    burst_hz = stated_hz + (-from_center_hz if recording.swap_iq else from_center_hz)
    return {
        _START: first + (own.first_index if own else 0),
        "core:sample_count": last - first,
        "core:freq_lower_edge": round(burst_hz - BIT_RATE / 2, 1),
        "core:freq_upper_edge": round(burst_hz + BIT_RATE / 2, 1),
        "core:label": f"{reception.mmsi:09d} type {reception.message_type}",
        "core:comment": " ".join(reception.nmea()),
        "core:generator": _GENERATOR,
        "sdrsim:channel": reception.channel,
        "sdrsim:cfo_hz": round(reception.cfo_hz, 3),
        "sdrsim:ebn0_db": round(reception.ebn0_db, 2),
        "sdrsim:level_db": round(reception.level_db, 2),
        "sdrsim:list_decoded": bool(reception.list_decoded),
    }


def _by_start(annotations: Iterable[_Object], lag: float) -> Iterator[_Object]:
    """Sort annotations that come in order of their middles, and so at most `lag` samples out of turn."""
    waiting: list[tuple[int, int, _Object]] = []
    for number, annotation in enumerate(annotations):
        heapq.heappush(waiting, (annotation[_START], number, annotation))
        while waiting[0][0] < annotation[_START] - lag:
            yield heapq.heappop(waiting)[2]
    yield from (entry[2] for entry in sorted(waiting))


def write_annotations(
    path: Path, document: _Object, recording: Recording, receptions: Iterable[Reception]
) -> None:
    """Write a `base_document` with an annotation for each reception among its own, one a line."""
    marks = (_annotation(reception, recording, document) for reception in receptions)
    ordered = _by_start(marks, MAX_SLOTS * SLOT_S * recording.sample_rate_hz)
    rest = json.dumps({key: value for key, value in document.items() if key != "annotations"}, indent=2)
    with path.open("w", encoding="utf-8") as file:
        file.write(rest.removesuffix("\n}") + ',\n  "annotations": [')
        for number, annotation in enumerate(heapq.merge(document["annotations"], ordered, key=_start)):
            file.write(f"{',' if number else ''}\n    {json.dumps(annotation)}")
        file.write("\n  ]\n}\n")
