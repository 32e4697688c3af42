"""`sdrsim replay` beside AIS-catcher on the same recordings, and its growth with their length."""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.peers import peer_command
from benchmarks.timing import SDRSIM, Comparison, time_process
from benchmarks.traffic import CENTER_HZ, Traffic, save

_EBN0_DB = 13.6
_PEER = "AIS-catcher -m 11"


class _Cost(NamedTuple):
    ours_s: float
    peak_mb: float
    peer_s: float | None


def _replay(seconds: int, sample_rate_hz: float, suffix: str, peer: Path | None) -> _Cost:
    """Time whole processes on a new recording, once our messages are known to be there."""
    traffic = Traffic(seconds, (_EBN0_DB,), sample_rate_hz=sample_rate_hz)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "traffic").with_suffix(suffix)
        save(path, traffic.blocks(np.random.default_rng(1), []))
        settings = ["--sample-rate", f"{sample_rate_hz:.0f}", "--center-freq", f"{CENTER_HZ:.0f}"]
        command = [*SDRSIM, "replay", str(path), *settings]
        messages = subprocess.run(command, capture_output=True, check=True).stdout.count(b"!AIVDM")
        if messages < 0.99 * seconds * traffic.per_second:
            raise RuntimeError(f"replay gave {messages} of {seconds * traffic.per_second} messages")
        peer_s = time_process(peer_command(peer, path, sample_rate_hz))[0] if peer else None
        return _Cost(*time_process(command), peer_s)


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    short, long = _replay(60, 96e3, ".cs16", None), _replay(600, 96e3, ".cs16", args.peer)
    work = "`replay`, ten minutes at 96 kS/s"
    if long.peer_s is not None:
        yield Comparison(work, _PEER, long.ours_s, long.peer_s, 1, peak_mb=long.peak_mb)
    yield Comparison(work, "one minute", long.ours_s, short.ours_s, 10, peak_mb=long.peak_mb)
    # Replay streams, so its memory should not grow at all.
    yield Comparison(f"{work}, peak memory", "one minute", long.peak_mb, short.peak_mb, 1.25, "MB")
    if not args.peer:
        return

    # Start-up is set aside by taking, for each program, the difference between two lengths.
    start, whole = (_replay(seconds, 2.304e6, ".cu8", args.peer) for seconds in (1, 61))
    assert start.peer_s is not None and whole.peer_s is not None
    yield Comparison(
        "`replay`, one minute of cu8 at 2.304 MS/s, start-up aside",
        _PEER,
        whole.ours_s - start.ours_s,
        whole.peer_s - start.peer_s,
        1,
        peak_mb=whole.peak_mb,
    )
