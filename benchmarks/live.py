"""How long after its last sample `sdrsim replay` prints a message from a pipe that runs in real time."""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.timing import SDRSIM, Comparison, Cost
from benchmarks.traffic import CENTER_HZ, Traffic, save

_SECONDS, _WRITE_S, _ROUNDS = 8, 0.02, 3
# The pipe stalls for so long after its third second, and again before it is closed.
_STALL_S = 1.5


def _longest_delays(path: Path, rate_hz: int, messages: int) -> tuple[Cost, Cost]:
    """Of the first second's messages, which also wait for the command to start; and of the others."""
    settings = f"--sample-format cs16 --sample-rate {rate_hz} --center-freq {CENTER_HZ:.0f} --json".split()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen([*SDRSIM, "replay", "-", *settings], **pipes) as replay,
        ThreadPoolExecutor(1) as pool,
    ):
        printed = pool.submit(lambda: [(time.perf_counter(), json.loads(line)) for line in replay.stdout])
        writes = np.fromfile(path, np.uint32).reshape(-1, round(_WRITE_S * rate_hz))
        since_s = _WRITE_S * np.arange(1, len(writes) + 1)
        due_s = time.perf_counter() + since_s + _STALL_S * (since_s > 3)
        for samples, time_s in zip(writes, due_s, strict=True):
            time.sleep(max(time_s - time.perf_counter(), 0))
            replay.stdin.write(samples.tobytes())
            replay.stdin.flush()
        time.sleep(_STALL_S)
        replay.stdin.close()
        arrivals = printed.result()
    if len(arrivals) < 0.99 * messages:
        raise RuntimeError(f"replay gave {len(arrivals)} messages, not {messages}")
    ends = [(time_s, int((got["offset_s"] + got["duration_s"] / 2) / _WRITE_S)) for time_s, got in arrivals]
    delays_s, early = np.transpose([(time_s - due_s[last], since_s[last] <= 1) for time_s, last in ends])
    return Cost(delays_s[early > 0].max(), 0), Cost(delays_s[early == 0].max(), 0)


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    for rate_hz in (96_000, 1_536_000):
        with tempfile.TemporaryDirectory() as folder:
            traffic, path = Traffic(_SECONDS, (13.6,), sample_rate_hz=rate_hz), Path(folder, "live.cs16")
            save(path, traffic.blocks(np.random.default_rng(1), []))
            # The first round compiles whatever is missing.
            _, *rounds = (
                _longest_delays(path, rate_hz, _SECONDS * traffic.per_second) for _ in range(1 + _ROUNDS)
            )
        for when, delays in zip(("as it starts", "once it runs"), zip(*rounds, strict=True), strict=True):
            work = f"The latest message of a live pipe at {rate_hz / 1e3:g} kS/s, {when}"
            yield Comparison(work, "one second", delays, [Cost(1, 0)] * _ROUNDS, 1)
