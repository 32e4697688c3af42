"""A user's own estimators, demodulators and impairments: their names, their digests, and their use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from receiver.options import Part, ReceiverOptions, name_of
from sdrsim.jobs.fingerprint import fingerprint
from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.channel.impairments import Impairment, OnPath, by_place, impair
from waveforms.channel.noise import FULL_SCALE_EBN0_DB, noise_density

Parts: TypeAlias = Part | Iterable[Part] | Mapping[str, Part]
Impairments: TypeAlias = Impairment | Iterable[Impairment]


def by_name(stage: str, parts: Parts) -> dict[str, Part]:
    """One estimator or demodulator, a list of them, or a dict that names them."""
    if isinstance(parts, Mapping):
        pairs = [(str(name), part) for name, part in parts.items()]
    else:
        listed: Iterable[Any] = (
            [parts] if isinstance(parts, str) or not isinstance(parts, Iterable) else parts
        )
        pairs = [(name_of(part), part) for part in listed]
    for _, part in pairs:
        ReceiverOptions(**{stage: part})
    named = dict(pairs)
    if not pairs or any(named[name] != part for name, part in pairs):
        raise ValueError(f'give one or more {stage}s with different names, as in {{"mine": function}}')
    return named


def digests(named: Mapping[str, Part]) -> dict[str, str]:
    """For each part that its name does not identify, what does."""
    return {
        name: part if isinstance(part, str) else fingerprint(part)
        for name, part in named.items()
        if part != name
    }


def _stored(impairment: Impairment) -> str:
    if isinstance(impairment, OnPath):
        return f"{_stored(impairment.impairment)} on the path"
    if type(impairment).__module__ == OnPath.__module__:
        return repr(impairment)
    return f"{name_of(impairment)} {fingerprint(impairment)}"


def own_settings(
    impairments: Sequence[Impairment],
    demodulators: Mapping[str, Part] | None = None,
    estimators: Mapping[str, Part] | None = None,
) -> dict[str, Any]:
    """What a study file knows these by. Built-in parts add nothing."""
    settings = {
        "impairments": [_stored(impairment) for impairment in impairments],
        "own_demodulators": digests(demodulators or {}),
        "own_estimators": digests(estimators or {}),
    }
    return {key: value for key, value in settings.items() if value}


def impaired(
    chain: Sequence[Impairment],
    burst: np.ndarray,
    noise: np.ndarray,
    density: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """A burst and its noise of `density`, through the chain at the level that a scenario has."""
    on_path, in_receiver = by_place(chain)
    gain = math.sqrt(noise_density(FULL_SCALE_EBN0_DB) / density)
    arriving = impair(on_path, gain * burst[None], SAMPLE_RATE_HZ, rng)
    return impair(in_receiver, arriving + gain * noise, SAMPLE_RATE_HZ, rng)[0] / gain
