"""The settings that recorders put in the names of their files."""

import re
from datetime import UTC, datetime
from pathlib import PurePath

from waveforms.iq.header import AUDIO_ADVICE, Header, Segment
from waveforms.iq.sample_formats import RAW_FORMATS

_NUMBER = r"\d{1,12}(?:\.\d{1,9})?"
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_EXTENSIONS = RAW_FORMATS | {
    "cfile": RAW_FORMATS["cf32"],
    "fc32": RAW_FORMATS["cf32"],
    "sc16": RAW_FORMATS["cs16"],
}

# The recorder, where its name holds the time, and how that is spelt. Most use UTC.
_TIMES = (
    ("gqrx", r"gqrx_(\d{8}_\d{6})_", "%Y%m%d_%H%M%S"),
    ("SDR++", r"baseband_\d+Hz_(\d\d-\d\d-\d\d_\d\d-\d\d-\d{4})", "%H-%M-%S_%d-%m-%Y"),
    ("SDR#", r"SDRSharp_(\d{8}_\d{6})Z", "%Y%m%d_%H%M%S"),
    ("HDSDR", r"HDSDR_(\d{8}_\d{6})Z", "%Y%m%d_%H%M%S"),
    ("SDRuno", r"SDRuno_(\d{8}_\d{6})Z", "%Y%m%d_%H%M%S"),
    ("SatDump", r"(\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:-\d+)?_\d+SPS", "%Y-%m-%d_%H-%M-%S"),
    ("SDRangel", r"(\d{4}-\d\d-\d\dT\d\d_\d\d_\d\d_\d{3})(?!\d)", "%Y-%m-%dT%H_%M_%S_%f"),
    ("SDR Console", r"(\d\d-[a-z]{3}-\d{4} \d{6}\.\d{3}) ", "%d-%b-%Y %H%M%S.%f"),
    ("KiwiSDR", r"^(\d{8}T\d{6})Z_\d+_", "%Y%m%dT%H%M%S"),
)
_IN_LOCAL_TIME, _IN_MILLISECONDS = ("SDR++", "SDR Console"), ("SDRangel", "SDR Console")
_KIWI = r"^\d{8}T\d{6}Z_(\d{1,12})_"
_GQRX = r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc"
_RTL_433 = rf"(?:^|_)({_NUMBER})M_({_NUMBER})k(?![a-z])"
_AUDIO = r"(?:HDSDR|SDRSharp|SDRuno)_.*_AF\.wav$|^audio_\d+Hz_.*\.wav$"


def _quantities(name: str, unit: str) -> list[float]:
    """Every number in `name` that is followed by `unit`, with or without a prefix."""
    found = re.findall(rf"(?<![\d.,])({_NUMBER})([kmg]?){unit}(?![a-z])", name, re.IGNORECASE)
    return [round(float(number) * _PREFIXES[prefix.lower()], 3) for number, prefix in found]


def _recorder_and_time(name: str) -> tuple[str, float | None]:
    for recorder, pattern, spelling in _TIMES:
        if match := re.search(pattern, name, re.IGNORECASE):
            try:
                moment = datetime.strptime(match[1], spelling)
                return recorder, (
                    moment if recorder in _IN_LOCAL_TIME else moment.replace(tzinfo=UTC)
                ).timestamp()
            except (ValueError, OverflowError, OSError):
                return recorder, None
    return "", None


def read_file_name(name: str) -> Header:
    """Whatever settings a file's name gives.

    >>> said = read_file_name("g001_162M_250k.cu8")
    >>> said.center_freq_hz, said.sample_rate_hz, said.sample_format.name
    (162000000.0, 250000.0, 'cu8')
    """
    if re.search(_AUDIO, name, re.IGNORECASE):
        raise ValueError(f"its name is one that recorders give to demodulated audio; {AUDIO_ADVICE}")
    recorder, start_time_s = _recorder_and_time(name)
    sample_format = _EXTENSIONS.get(PurePath(name).suffix[1:].lower())
    # A smaller number of hertz is a bandwidth or a rate.
    center_hz = max((hz for hz in _quantities(name, "Hz") if hz >= 30e6), default=None)
    rate_hz = next(iter(_quantities(name, "sps")), None)
    if match := re.search(_GQRX, name, re.IGNORECASE):
        center_hz, rate_hz = float(match[1]), float(match[2])
        sample_format = sample_format or RAW_FORMATS["cf32"]
    elif match := re.search(_KIWI, name):
        center_hz = float(match[1])
    elif match := re.search(_RTL_433, name):
        recorder, center_hz, rate_hz = "rtl_433", round(1e6 * float(match[1]), 3), 1e3 * float(match[2])
    return Header(
        f"{recorder} file name".strip(),
        sample_format,
        rate_hz,
        (Segment(0, center_hz, start_time_s),),
        time_step_s=0.001 if recorder in _IN_MILLISECONDS else 1.0,
        local_time=recorder in _IN_LOCAL_TIME,
    )
