"""Compiled lanes against the same code in NumPy."""

import numpy as np
import pytest

from waveforms.jit import kernel
from waveforms.lanes import (
    LANES,
    conjugate,
    gather,
    join,
    load,
    load_planar,
    rint,
    spread,
    sqrt,
    store,
    store_planar,
    total,
    where,
)
from waveforms.phasor import phasors


@kernel
def every_operation(real, wave, places, out, sums):
    x, y, z = load(real, 0, 3), load(real, 1), load(wave, 5)
    mask = ((x < y) & ~(x >= 0.5)) | ((y > 1) ^ (rint(x) == 0)) | (x <= -2)
    store(where(mask, z, 2.0) * z - x * (1 + 2j), out, 0)
    store(join(sqrt(abs(x)), -y) / (3 - y) + conjugate(z), out, 1)
    running = spread(1.5)
    running += gather(load(places, 1), real, 1, 2)
    running *= x
    running -= 1 / y
    store(running, out, 2)
    store(phasors(40 * x), out, 3, 1)
    store(where(mask, x, y), real, 2, 4)
    store_planar(load_planar(real, 0, 1) * z, real, 3, 2)
    sums[0], sums[1] = total(z), total(x)


@pytest.mark.parametrize("seed", range(5))
def test_each_operation_does_what_numpy_does(seed):
    results = []
    for run in (every_operation, every_operation.py_func):
        rng = np.random.default_rng(seed)
        real, places = rng.standard_normal((4, 20), np.float32), rng.integers(0, 18, 12, np.int32)
        wave = rng.standard_normal(40, np.float32).view(np.complex64)
        out, sums = np.zeros((4, LANES + 2), np.complex64), np.zeros(2, complex)
        run(real, wave, places, out, sums)
        results.append(np.concatenate([out.ravel(), real.ravel(), sums]))
        assert out[3, 1:-1] == pytest.approx(
            np.exp(2j * np.pi * (40 * real[0, 3:11]).astype(float)), abs=3e-5
        )
    assert results[0] == pytest.approx(results[1], rel=1e-4, abs=1e-4)
