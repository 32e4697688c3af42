"""How many bursts the receiver decodes, how well it measures them, and how often it invents one.

Run `python -m benchmarks.sensitivity [--peer PATH]`. The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.traffic import CENTER_HZ, Traffic, peer_payloads, save
from receiver.nmea import armour
from receiver.options import DEMODULATORS, ReceiverOptions
from receiver.reception import Reception
from receiver.stream import receive_stream
from waveforms.burst import Burst

_PER_SECOND = 40
_MOST_FALSE = 1e-3


@dataclass(frozen=True)
class Outcome:
    """What became of some traffic."""

    sent: int
    matches: list[tuple[Burst, Reception]]
    false: int

    @property
    def decoded(self) -> float:
        return len(self.matches) / self.sent


def _traffic(bursts: int, *ebn0_db: float, index_spread: float = 0.0) -> Traffic:
    return Traffic(math.ceil(bursts / len(ebn0_db) / _PER_SECOND), ebn0_db, _PER_SECOND, index_spread)


def _receive(traffic: Traffic, seed: int, demodulator: str = "list") -> Outcome:
    sent: list[Burst] = []
    blocks = traffic.blocks(np.random.default_rng(seed), sent)
    options = ReceiverOptions(demodulator=demodulator)
    received = list(receive_stream(blocks, traffic.sample_rate_hz, CENTER_HZ, options=options))
    # A second copy of a message counts as false.
    waiting = {burst.payload: burst for burst in sent}
    matches = [(waiting.pop(r.payload), r) for r in received if r.payload in waiting]
    return Outcome(len(sent), matches, len(received) - len(matches))


def _peer_decoded(traffic: Traffic, seed: int, peer: Path) -> float:
    sent: list[Burst] = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "traffic.cs16")
        save(path, traffic.blocks(np.random.default_rng(seed), sent))
        payloads = set(peer_payloads(peer, path, traffic.sample_rate_hz))
    return sum(armour(burst.payload)[0] in payloads for burst in sent) / len(sent)


def _accuracy(outcome: Outcome) -> Iterator[tuple[str, bool]]:
    errors = [(r.cfo_hz - b.cfo_hz, r.cfo_sigma_hz, r.offset_s - b.instant_s) for b, r in outcome.matches]
    error_hz, sigma_hz, error_s = np.array(errors).T
    rms_hz, ratio, rms_us = (np.sqrt(np.mean(x**2)) for x in (error_hz, error_hz / sigma_hz, 1e6 * error_s))
    yield f"  CFO error {rms_hz:.3f} Hz rms (target 0.45)", rms_hz <= 0.45
    yield f"  error over cfo_sigma_hz {ratio:.2f} rms (target 0.8 to 1.25)", 0.8 <= ratio <= 1.25
    yield f"  instant {rms_us:.2f} µs rms (target 10)", rms_us <= 10


def _decoding(args: argparse.Namespace) -> Iterator[tuple[str, bool]]:
    cases = [
        ("8 dB", _traffic(args.bursts, 8), 0.98),
        ("6 dB", _traffic(args.bursts, 6), 0.90),
        ("13.6 dB, index 0.45 to 0.55", _traffic(args.bursts, 13.6, index_spread=0.05), 0.99),
        ("pairs at 22 and 14 dB", _traffic(args.bursts, 22, 14), 0.85),
        ("6 dB, CFO within 500 Hz", replace(_traffic(args.bursts, 6), max_cfo_hz=500), 0.90),
        ("8 dB, a spur in the channel", replace(_traffic(args.bursts, 8), spur=(1300, 10)), 0.98),
        ("8 dB, a spur beside it", replace(_traffic(args.bursts, 8), spur=(12_500, 10)), 0.98),
    ]
    for seed, (name, traffic, least) in enumerate(cases, args.seed):
        outcomes = {demodulator: _receive(traffic, seed, demodulator) for demodulator in DEMODULATORS}
        shares = {demodulator: outcome.decoded for demodulator, outcome in outcomes.items()}
        if args.peer:
            shares["AIS-catcher"] = _peer_decoded(traffic, seed, args.peer)
        figures = ", ".join(f"{who} {share:.2%}" for who, share in shares.items())
        yield (
            f"{name}, {outcomes['list'].sent} bursts: {figures} (target {least:.0%})",
            shares["list"] >= least,
        )
        if traffic.index_spread:
            yield from _accuracy(outcomes["list"])


def _false_messages(args: argparse.Namespace) -> Iterator[tuple[str, bool]]:
    from scipy.stats import chi2

    levels = [(0,), (1,), (2,), (3,), (4,), (5,), (22, 14), (14, 14), (14, 10), (8, 5)]
    for seed, ebn0_db in enumerate(levels, args.seed + 100):
        outcome = _receive(_traffic(args.false_bursts, *ebn0_db), seed)
        # The target must hold for the upper end of the one-sided 95 % Poisson interval.
        limit = chi2.ppf(0.95, 2 * outcome.false + 2) / 2 / outcome.sent
        name = " and ".join(map(str, ebn0_db))
        figures = f"{outcome.decoded:.1%} decoded, {outcome.false} false, under {1000 * limit:.2f} per 1000"
        yield f"{name} dB, {outcome.sent} bursts: {figures} (target 1)", limit <= _MOST_FALSE
    false = _receive(Traffic(args.noise_s, (), per_second=0), args.seed + 200).false
    yield f"{args.noise_s} s of noise: {false} false (target 0)", false == 0


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--peer", type=Path, help="the AIS-catcher program, to run on the same samples")
    parser.add_argument("--bursts", type=int, default=4000, help="bursts in each decoding case")
    parser.add_argument("--false-bursts", type=int, default=30_000, help="bursts in each false-message case")
    parser.add_argument("--noise-s", type=int, default=3600, help="seconds of noise alone")
    parser.add_argument("--seed", type=int, default=1, help="the seed of the first case")
    args = parser.parse_args()
    missed = False
    for part in (_decoding, _false_messages):
        for line, met in part(args):
            print(line if met else f"{line}  MISSED", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
