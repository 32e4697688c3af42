"""How many bursts the receiver decodes, how well it measures them, and how often it invents one.

Run `python -m benchmarks.sensitivity [PART ...]`. The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.crowd import Crowd
from benchmarks.outcome import Outcome, Source, received
from benchmarks.traffic import Traffic
from receiver.options import DEMODULATORS
from waveforms.burst import Burst

_PER_SECOND = 40
_MOST_FALSE = 1e-3


def _traffic(bursts: int, *ebn0_db: float, index_spread: float = 0.0) -> Traffic:
    return Traffic(math.ceil(bursts / len(ebn0_db) / _PER_SECOND), ebn0_db, _PER_SECOND, index_spread)


def _accuracy(outcome: Outcome) -> Iterator[tuple[str, bool]]:
    rms_hz, ratio, rms_us = outcome.cfo_error_hz, outcome.error_over_sigma, outcome.instant_error_us
    yield f"  CFO error {rms_hz:.3f} Hz rms (target 0.45)", rms_hz <= 0.45
    yield f"  error over cfo_sigma_hz {ratio:.2f} rms (target 0.8 to 1.25)", 0.8 <= ratio <= 1.25
    yield f"  instant {rms_us:.2f} µs rms (target 10)", rms_us <= 10


def _collisions(args: argparse.Namespace) -> Iterator[tuple[str, bool]]:
    cases: list[tuple[str, Source, float]] = [
        ("one antenna, 1.6 bursts a slot", Crowd(args.crowd_s, 1.6), 0.54),
        ("one antenna, 3.2 bursts a slot", Crowd(args.crowd_s, 3.2), 0.25),
        ("two antennas, 1.6 bursts a slot", Crowd(args.crowd_s, 1.6, 2), 0.85),
        ("two antennas, 3.2 bursts a slot", Crowd(args.crowd_s, 3.2, 2), 0.58),
        ("pairs at 14 and 14 dB", _traffic(args.bursts, 14, 14), 0.70),
        ("pairs at 17 and 14 dB", _traffic(args.bursts, 17, 14), 0.85),
    ]
    return _honestly_decoded(args, cases, args.seed + 300)


def _flaws(args: argparse.Namespace) -> Iterator[tuple[str, bool]]:
    def flawed(ebn0_db: float, **flaws: float) -> Traffic:
        return replace(_traffic(args.bursts, ebn0_db), flaws=flaws)

    cases: list[tuple[str, Source, float]] = [
        ("25 dB, settling from 1 kHz", flawed(25, settling_hz=1000), 0.95),
        ("12 dB, settling from 500 Hz", flawed(12, settling_hz=500), 0.95),
        ("25 dB, modulation index 1", flawed(25, modulation_index=1), 0.95),
    ]
    return _honestly_decoded(args, cases, args.seed + 400)


def _honestly_decoded(
    args: argparse.Namespace, cases: list[tuple[str, Source, float]], first_seed: int
) -> Iterator[tuple[str, bool]]:
    for seed, (name, source, least) in enumerate(cases, first_seed):
        outcome = received(source, seed)
        shares = {"list": outcome.decoded} | _peers(args, source, seed)
        yield (
            f"{name}, {outcome.sent} bursts: {_listed(shares)} (target {least:.0%})",
            shares["list"] >= least,
        )
        ratio, false = outcome.error_over_sigma, outcome.false
        yield (
            f"  {false} false (target 1 per 1000); error over cfo_sigma_hz {ratio:.2f} (target 0.8 to 1.3)",
            false <= _MOST_FALSE * outcome.sent and 0.8 <= ratio <= 1.3,
        )


def _peers(args: argparse.Namespace, source: Source, seed: int) -> dict[str, float]:
    if not (args.peer or args.esa):
        return {}
    sent: list[Burst] = []
    samples = np.atleast_2d(np.concatenate(list(source.blocks(np.random.default_rng(seed), sent)), axis=-1))
    return peers.peer_shares(args, samples, source.sample_rate_hz, [burst.payload for burst in sent])


def _listed(shares: dict[str, float]) -> str:
    return ", ".join(f"{who} {share:.2%}" for who, share in shares.items())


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
        outcomes = {demodulator: received(traffic, seed, demodulator) for demodulator in DEMODULATORS}
        shares = {demodulator: outcome.decoded for demodulator, outcome in outcomes.items()}
        shares |= _peers(args, traffic, seed)
        sent = outcomes["list"].sent
        yield f"{name}, {sent} bursts: {_listed(shares)} (target {least:.0%})", shares["list"] >= least
        if traffic.index_spread:
            yield from _accuracy(outcomes["list"])


def _false_messages(args: argparse.Namespace) -> Iterator[tuple[str, bool]]:
    from scipy.stats import chi2

    levels = [(0,), (1,), (2,), (3,), (4,), (5,), (22, 14), (14, 14), (14, 10), (8, 5)]
    for seed, ebn0_db in enumerate(levels, args.seed + 100):
        outcome = received(_traffic(args.false_bursts, *ebn0_db), seed)
        # The target must hold for the upper end of the one-sided 95 % Poisson interval.
        limit = chi2.ppf(0.95, 2 * outcome.false + 2) / 2 / outcome.sent
        name = " and ".join(map(str, ebn0_db))
        figures = f"{outcome.decoded:.1%} decoded, {outcome.false} false, under {1000 * limit:.2f} per 1000"
        yield f"{name} dB, {outcome.sent} bursts: {figures} (target 1)", limit <= _MOST_FALSE
    false = received(Traffic(args.noise_s, (), per_second=0), args.seed + 200).false
    yield f"{args.noise_s} s of noise: {false} false (target 0)", false == 0


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parts = {"single": _decoding, "collisions": _collisions, "flaws": _flaws, "false": _false_messages}
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if none is named")
    peers.add_options(parser)
    parser.add_argument("--crowd-s", type=int, default=30, help="seconds of each crowd")
    parser.add_argument("--bursts", type=int, default=4000, help="bursts in each decoding case")
    parser.add_argument("--false-bursts", type=int, default=30_000, help="bursts in each false-message case")
    parser.add_argument("--noise-s", type=int, default=3600, help="seconds of noise alone")
    parser.add_argument("--seed", type=int, default=1, help="the seed of the first case")
    args = parser.parse_args()
    missed = False
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(parts)}")
    for name in args.parts or parts:
        for line, met in parts[name](args):
            print(line if met else f"{line}  MISSED", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
