"""Recordings and messages that were made without any of this project's code."""

import csv

import numpy as np
import pytest
from scipy.io import wavfile

from receiver.bursts import BURST
from receiver.demodulation.deframe import has_allowed_length
from receiver.nmea import armour
from receiver.stream import receive
from support.bursts import payloads, random_burst, record, rms
from support.shared import shared_file


def test_the_burst_from_ouessant():
    [reception] = receive(np.fromfile(shared_file("real/ouessant_burst.cf32"), np.complex64), 31_250)
    assert armour(reception.payload) == ("15E@tD002AOSgclKehU`8FQ00Us8", 0)
    assert reception.mmsi == 357_842_000
    assert reception.cfo_hz == pytest.approx(210, abs=30)


def test_the_two_slot_burst_from_scituate():
    rate_hz, parts = wavfile.read(shared_file("real/scituate_burst.wav"))
    [reception] = receive(parts[:, 0] + 1j * parts[:, 1], rate_hz, 161.992e6)
    assert armour(reception.payload) == ("E>k`HC0VTah9QTb:Pb2h0ab0P00=N97j<4dDP00000<020", 4)
    assert (reception.channel, reception.message_type, reception.mmsi) == ("B", 21, 993_663_052)
    # The burst stands over 40 dB above the samples before it, and the recorder's AGC cuts it by 4 dB.
    assert reception.ebn0_db > 35


def gpsd_payloads():
    bits = ""
    for line in shared_file("real/gpsd_sample.aivdm").read_text().splitlines():
        if line.startswith("!"):
            _, parts, part, _, _, text, fill = line.split("*")[0].split(",")[:7]
            bits += "".join(f"{ord(c) - (48 if c < '`' else 56):06b}" for c in text)
            if part == parts:
                bits = bits[: len(bits) - int(fill)]
                bits += "0" * (-len(bits) % 8)
                yield int(bits, 2).to_bytes(len(bits) // 8)
                bits = ""


def test_every_gpsd_payload_survives_the_round_trip():
    rng = np.random.default_rng(1)
    bursts = [random_burst(rng, 0.1 + 0.15 * k, payload=p) for k, p in enumerate(gpsd_payloads())]
    assert len(bursts) > 90
    assert payloads(receive(record(rng, bursts, 13.6))) == payloads(bursts)


@pytest.mark.parametrize(
    ("name", "least"), [("weak_6db", 0.9), ("index_error_13.6db", 0.99), ("collisions", 0.85)]
)
def test_synthetic_recordings(name, least):
    samples = cs16(f"synthetic/{name}.cs16")
    with shared_file(f"synthetic/{name}.truth.csv").open() as file:
        truth = {row["payload"]: row for row in csv.DictReader(file)}
    matches = [(r, truth[armour(r.payload)[0]]) for r in receive(samples, 96_000, 162e6)]
    assert len(matches) >= least * len(truth)
    assert all(r.channel == row["channel"] for r, row in matches)
    assert rms([r.offset_s - float(row["offset_s"]) for r, row in matches]) < 10e-6
    assert 0.8 < rms([(r.cfo_hz - float(row["cfo_hz"])) / r.cfo_sigma_hz for r, row in matches]) < 1.25


def test_list_decoding_accepts_the_length_of_every_gpsd_payload():
    [burst] = np.zeros(1, BURST)
    for payload in gpsd_payloads():
        burst.payload[0], burst.payload_bytes = payload[0], len(payload)
        assert has_allowed_length(burst), armour(payload)


def cs16(name):
    return np.fromfile(shared_file(name), "<i2").astype(np.float32).view(np.complex64)


@pytest.mark.parametrize(
    ("name", "least"), [("real/long_beach", 14), ("field/settling", 10), ("field/index_one", 10)]
)
def test_unsteady_carriers(name, least):
    assert len(receive(cs16(f"{name}_162M_96k.cs16"), 96_000, 162e6)) >= least


@pytest.mark.parametrize(
    ("ships", "antennas", "least"), [(1500, 1, 0.54), (1500, 2, 0.85), (3000, 1, 0.25), (3000, 2, 0.58)]
)
def test_crowds(ships, antennas, least):
    samples = cs16(f"synthetic/crowd_{ships}.sigmf-data").reshape(-1, 2).T[:antennas]
    with shared_file(f"synthetic/crowd_{ships}.truth.csv").open() as file:
        cfo_hz = {row["payload"]: float(row["cfo_hz"]) for row in csv.DictReader(file)}
    received = receive(samples, 96_000, 162e6)
    matches = [(r, cfo_hz[text]) for r in received if (text := armour(r.payload)[0]) in cfo_hz]
    assert len(matches) >= least * len(cfo_hz)
    assert len(received) - len(matches) <= 1e-3 * len(cfo_hz)
    assert 0.8 < rms([(r.cfo_hz - true_hz) / r.cfo_sigma_hz for r, true_hz in matches]) < 1.3
