"""`sdrsim replay` beside AIS-catcher and the release, and its growth with a recording's length."""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.crowd import Crowd
from benchmarks.peers import peer_command
from benchmarks.timing import SDRSIM, Comparison, by_turns, process_cost
from benchmarks.traffic import CENTER_HZ, Traffic, save
from waveforms.burst import Burst

_EBN0_DB, _RATE_HZ = 13.6, 96_000.0
_SETTINGS = ("--sample-rate", f"{_RATE_HZ:.0f}", "--center-freq", f"{CENTER_HZ:.0f}")
_ROUNDS = 5


def _checked(path: Path, least: float) -> list[str | Path]:
    """The arguments of a replay that gives at least so many messages."""
    arguments: list[str | Path] = ["replay", path, *_SETTINGS]
    printed = subprocess.run([*SDRSIM, *arguments], capture_output=True, check=True).stdout
    if (messages := printed.count(b"!AIVDM")) < least:
        raise RuntimeError(f"replay gave {messages} messages, not {least:.0f}")
    return arguments


def _light(seconds: int, folder: Path) -> list[str | Path]:
    traffic, path = Traffic(seconds, (_EBN0_DB,)), folder / f"{seconds}.cs16"
    save(path, traffic.blocks(np.random.default_rng(1), []))
    return _checked(path, 0.99 * seconds * traffic.per_second)


def _crowded(seconds: int, folder: Path) -> list[str | Path]:
    sent: list[Burst] = []
    blocks = Crowd(seconds, 3.2, antennas=2).blocks(np.random.default_rng(1), sent)
    np.save(path := folder / f"{seconds}.npy", np.hstack(list(blocks)).T.astype(np.complex64, order="C"))
    return _checked(path, 0.5 * len(sent))


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as name:
        light, short = _light(600, Path(name)), _light(60, Path(name))
        commands = [[*SDRSIM, *light], [*SDRSIM, *short]]
        commands += [peer_command(args.peer, Path(light[1]), _RATE_HZ)] if args.peer else []
        ours, minute, *peer = by_turns([partial(process_cost, each) for each in commands], _ROUNDS)
        work = "`replay`, ten minutes of light traffic"
        if peer:
            yield Comparison(work, "AIS-catcher", ours, peer[0], 0.67, most_cpu=1)
        yield Comparison(work, "one minute", ours, minute, 10, most_memory=1.25)

        crowd, short = (_crowded(seconds, Path(name)) for seconds in (90, 30))
        work = "`replay`, 90 s of a crowd on two antennas"
        yield release.compared(work, crowd, short, most=1 / 2, rounds=3)
        ours, third = by_turns([partial(process_cost, [*SDRSIM, *each]) for each in (crowd, short)], 3)
        yield Comparison(work, "30 s", ours, third, 3, most_memory=1.25)
