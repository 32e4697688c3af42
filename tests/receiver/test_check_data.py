"""Recordings and messages that were made without any of this project's code."""

import csv

import numpy as np
import pytest
from scipy.io import wavfile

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
    samples = np.fromfile(shared_file(f"synthetic/{name}.cs16"), "<i2").astype(np.float32).view(np.complex64)
    with shared_file(f"synthetic/{name}.truth.csv").open() as file:
        truth = {row["payload"]: row for row in csv.DictReader(file)}
    matches = [(r, truth[armour(r.payload)[0]]) for r in receive(samples, 96_000, 162e6)]
    assert len(matches) >= least * len(truth)
    assert all(r.channel == row["channel"] for r, row in matches)
    assert rms([r.offset_s - float(row["offset_s"]) for r, row in matches]) < 10e-6
    assert 0.8 < rms([(r.cfo_hz - float(row["cfo_hz"])) / r.cfo_sigma_hz for r, row in matches]) < 1.25
