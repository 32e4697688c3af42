"""Small jobs that call every kernel which any run needs, so that the first run compiles them all."""

from dataclasses import replace

import numpy as np

from detector.fleet import detect
from receiver.bursts import BURST
from receiver.collisions.joint_trellis import detect_jointly
from receiver.demodulation.carrier import AFTER_PREAMBLE
from receiver.stream import receive
from sdrsim.scenario.loading import load_scenario
from sdrsim.simulation import observe_shortcut, plan_pass
from sdrsim.simulation.propagation import iri
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density


def rehearse_receiver() -> None:
    """On two antennas with a DC spike: a collision, a carrier that settles, and a broken frame."""
    burst = Burst(b"\x04" + bytes(range(20)), 0.02)
    bursts = [
        burst,
        replace(burst, instant_s=0.022, cfo_hz=900),
        replace(burst, instant_s=0.1, settling_hz=900),
    ]
    bursts.append(broken := replace(burst, instant_s=0.2))
    broken.bits[100] ^= 1
    samples = modulate(bursts, 16_384) + complex_noise(0, 16_384, noise_density(25.0), bandwidth_hz=7500.0)
    receive(np.array([samples + 1, samples]))
    iri.rehearse()


def rehearse_detector() -> None:
    """A lie that the grid has to find. The joint trellis comes first, to even out the two parts."""
    detect_jointly(np.zeros((1, 1), np.complex64), np.zeros(0, BURST), AFTER_PREAMBLE)
    list(detect(observe_shortcut(plan_pass(load_scenario("default").spoofed(300), 0), 0), 0))
