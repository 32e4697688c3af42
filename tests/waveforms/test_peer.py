"""Our transmitter, heard by an independent receiver. Set AIS_CATCHER to that program's path."""

import os
import subprocess

import numpy as np
import pyais
import pytest

from support.bursts import on_channel, random_burst, record
from waveforms.ais.position_report import position_report


@pytest.mark.skipif("AIS_CATCHER" not in os.environ, reason="AIS_CATCHER does not give the peer's path")
def test_ais_catcher_decodes_our_bursts(tmp_path):
    rng = np.random.default_rng(1)
    sent = [("AB"[k % 2], 219_000_000 + k, 55.0 + k / 8, -11.0 - k / 4) for k in range(20)]
    bursts = [
        on_channel(
            random_burst(rng, 0.1 * k + 0.1, payload=position_report(*report), cfo_hz=300.0), channel, 162e6
        )
        for k, (channel, *report) in enumerate(sent)
    ]
    path = tmp_path / "ours.cf32"
    # Silence at the end flushes the filters of the peer.
    np.pad(0.1 * record(rng, bursts, 25.0, 96_000.0), (0, 96_000)).tofile(path)
    command = [os.environ["AIS_CATCHER"], "-X", "off", "-m", "11", "-r", "cf32", path, "-s", "96000", "-n"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    heard = [(line.split(",")[4], pyais.decode(line)) for line in lines]
    assert sorted((channel, m.mmsi, m.lat, m.lon) for channel, m in heard) == sorted(sent)
