"""Position reports from AIS sentences with tag-block times."""

from array import array

import numpy as np

from detector.tables.feeds import FROM_A_REPEATER
from detector.tables.times import parse_time
from sdrsim.scenario.logs.reports import REPORT, Kind
from sdrsim.tables.faults import Cause, Faults
from sdrsim.tables.sentences import Sentence, whole_messages

_KINDS = {1: Kind.A, 2: Kind.A, 3: Kind.A, 18: Kind.B_SO, 19: Kind.B, 27: Kind.LONG_RANGE}


def nmea_reports(text: str, faults: Faults) -> np.ndarray:
    """The ships' reports, in the log's order."""
    values = array("d")
    for number, sentence in whole_messages(text, faults):
        if isinstance(report := _report(sentence), Cause):
            faults.note(report, number)
        else:
            values.extend((number, *report))
    return np.frombuffer(values, REPORT)


def _report(sentence: Sentence) -> tuple[float, ...] | Cause:
    if isinstance(message := sentence.position(), Cause):
        return message
    if message.msg_type not in _KINDS:
        return Cause.OTHER_MESSAGE
    if message.repeat in FROM_A_REPEATER:
        return Cause.REPEATED
    if "c" not in sentence.tags:
        return Cause.NO_TAG_TIME
    try:
        time_s = parse_time(sentence.tags["c"])
    except ValueError:
        return Cause.BAD_TIME
    if message.lon_deg > 181:  # a table may run to 360, but a message may not
        return Cause.BAD_POSITION
    kind = Kind.B_CS if message.carrier_sense == 1 else _KINDS[int(message.msg_type)]
    return message.mmsi, time_s, message.lat_deg, message.lon_deg, kind
