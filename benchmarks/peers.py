"""Other receivers, which are run on files of the same samples. None of their code is used."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import resample_poly

from benchmarks.traffic import CENTER_HZ, save
from receiver.nmea import armour
from waveforms.ais import CHANNELS_HZ

_ESA_RATE_HZ = 28_800
_REPORT_BITS = 168


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer", type=Path, help="the AIS-catcher program, to run on the same samples")
    parser.add_argument("--esa", type=Path, help="the AIS_receiver program of ESA's Sentinel-1 processor")


def peer_command(peer: str | Path, path: Path, sample_rate_hz: float) -> list[str]:
    """AIS-catcher with its most sensitive model and its community feed off, printing NMEA."""
    source = ["-r", path.suffix[1:], str(path), "-s", f"{sample_rate_hz:.0f}"]
    return [str(peer), "-X", "off", "-m", "11", *source, "-n"]


def peer_payloads(peer: str | Path, path: Path, sample_rate_hz: float) -> list[str]:
    """The armoured payload of each sentence that AIS-catcher decodes."""
    done = subprocess.run(
        peer_command(peer, path, sample_rate_hz), capture_output=True, text=True, check=True
    )
    return [line.split(",")[5] for line in done.stdout.splitlines()]


def _ais_catcher(program: Path, samples: np.ndarray, sample_rate_hz: float, folder: Path) -> set[str]:
    save(path := folder / "samples.cs16", [samples.astype(np.complex64)])
    return set(peer_payloads(program, path, sample_rate_hz))


def _esa(program: Path, samples: np.ndarray, sample_rate_hz: float, folder: Path) -> set[str]:
    """It reads one channel from a WAV file, and appends the frequency, sample and bits of each find."""
    wav, found = folder / "channel.wav", folder / "found.txt"
    found.write_text("")
    for channel in "AB":
        turns = (CHANNELS_HZ[channel] - CENTER_HZ) / sample_rate_hz * np.arange(samples.size)
        tuned = resample_poly(samples * np.exp(-2j * np.pi * turns), _ESA_RATE_HZ, round(sample_rate_hz))
        parts = tuned.view(float).reshape(-1, 2)
        wavfile.write(wav, _ESA_RATE_HZ, np.rint(parts * 30_000 / abs(parts).max()).astype("<i2"))
        command = [str(program.resolve()), str(_REPORT_BITS), str(found), str(wav)]
        subprocess.run(command, cwd=program.parent, capture_output=True, check=True)
    bits = [line.split(",")[2].strip()[:_REPORT_BITS] for line in found.read_text().splitlines()]
    return {armour(int(each, 2).to_bytes(_REPORT_BITS // 8))[0] for each in bits}


def peer_shares(
    args: argparse.Namespace, samples: np.ndarray, sample_rate_hz: float, payloads: list[bytes]
) -> dict[str, float]:
    """The share of `payloads` that each peer in `args` decodes from `samples[antenna, sample]`.

    Of two antennas, a peer is given each, their sum and their difference, as ESA's processor does.
    """
    beams = [*samples, samples[0] + samples[1], samples[0] - samples[1]] if len(samples) > 1 else samples
    shares = {}
    for name, program, decode in (("AIS-catcher", args.peer, _ais_catcher), ("ESA", args.esa, _esa)):
        if program:
            with tempfile.TemporaryDirectory() as folder:
                found = set().union(*(decode(program, beam, sample_rate_hz, Path(folder)) for beam in beams))
            shares[name] = sum(armour(payload)[0] in found for payload in payloads) / len(payloads)
    return shares
