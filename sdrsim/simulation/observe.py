"""What the detector gets of a pass: through waveforms and the receiver, or by the thesis's shortcut."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from detector.arguments import Seed, as_generator, require
from detector.observations import Observations
from receiver.clips import decode_clips, on_channel
from receiver.demodulation.demodulator import as_demodulator
from receiver.images import without_images
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.reporting import to_receptions
from receiver.stream import SEGMENT_SAMPLES, receive_stream
from sdrsim.jobs.ordering import results_in_order
from sdrsim.jobs.progress import Progress, no_progress
from sdrsim.jobs.workers import check_workers, core_count
from sdrsim.simulation.sampling.mixing import mix_all
from sdrsim.simulation.sampling.stretches import Stretch, compact
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.truth import Pass
from sdrsim.tables.observing import to_observations
from waveforms.ais import CHANNELS_HZ, SAMPLE_RATE_HZ
from waveforms.channel.impairments import Impairment, as_chain

# The thesis's error model: the variance of section 4.4, and the packet error probability (3.13).
SHORTCUT_SIGMA_HZ = math.sqrt(7.32)
SHORTCUT_DROP_PROBABILITY = 0.00199

# Workers are started for more than so many seconds of samples, unless one stretch is as long.
_WORKERS_S, _BATCH_S = 30.0, 8.0
_CHANNELS = {carrier_hz: name for name, carrier_hz in CHANNELS_HZ.items()}
_A_PASS = "the pass that plan_pass returns"


def _with_states(rows: Observations, orbit: Orbit, earth: str) -> Observations:
    position_m, velocity_mps = orbit.stated_states(rows.time_s)
    along_m, across_m = orbit.stated_errors_m
    return replace(
        rows,
        sat_position_m=position_m,
        sat_velocity_mps=velocity_mps,
        along_track_error_m=np.array(along_m),
        cross_track_error_m=np.array(across_m),
        earth=earth,
    )


class _Heard(NamedTuple):
    """A stretch and its samples."""

    stretch: Stretch
    blocks: Iterable[np.ndarray]


def _receive(options: ReceiverOptions, threads: bool, batch: list[_Heard]) -> list[Reception]:
    own, blocks = batch[0]
    if own.sample_count > SEGMENT_SAMPLES:
        stream = receive_stream(
            blocks, SAMPLE_RATE_HZ, own.center_hz, own.start_time_s, options, threads=threads
        )
        return list(stream)
    clips, found = on_channel([np.hstack(list(blocks)) for _, blocks in batch]), []
    for (own, _), decoded in zip(
        batch, decode_clips(clips, as_demodulator(options.demodulator)), strict=True
    ):
        receptions = to_receptions(
            decoded, options.estimator, _CHANNELS[own.center_hz], 0.0, own.start_time_s
        )
        found += without_images(receptions, SAMPLE_RATE_HZ)
    return found


def _batches(heard: Iterator[_Heard], sent: bool) -> Iterator[list[_Heard]]:
    """Short stretches together. A long one is alone, and is made as it is read unless it is to be `sent`."""
    batch: list[_Heard] = []
    samples = 0
    for stretch, blocks in heard:
        long = stretch.sample_count > SEGMENT_SAMPLES
        if batch and (long or samples > _BATCH_S * SAMPLE_RATE_HZ):
            yield batch
            batch, samples = [], 0
        if long:
            yield [_Heard(stretch, list(blocks) if sent else blocks)]
        else:
            batch.append(_Heard(stretch, list(blocks)))
            samples += stretch.sample_count
    if batch:
        yield batch


def _receptions(
    truth: Pass,
    satellite: str,
    rng: np.random.Generator,
    options: ReceiverOptions,
    progress: Progress,
    impairments: Sequence[Impairment],
    workers: int,
) -> Iterator[Reception]:
    """Long stretches are decoded on threads. Short ones are decoded in batches, on processes."""
    stretches = compact(truth, satellite)
    done, counts = 0, [stretch.sample_count for stretch in stretches]
    total = sum(counts)

    def counted(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        nonlocal done
        for block in blocks:
            yield block
            done += block.shape[-1]
            progress(f"receiving at {satellite}", done, total)

    heard = map(_Heard, stretches, map(counted, mix_all(truth, satellite, stretches, rng, None, impairments)))
    if workers == 1 or not max(counts, default=0) < _WORKERS_S * SAMPLE_RATE_HZ < total:
        for batch in _batches(heard, sent=False):
            yield from _receive(options, True, batch)
        return
    job, batches = partial(_receive, options, False), _batches(heard, sent=True)
    yield from job(next(batches))  # which loads the kernels once for all the workers
    with results_in_order(job, batches, workers) as results:
        for receptions in results:
            yield from receptions


def observe(
    truth: Pass,
    rng: Seed,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    progress: Progress = no_progress,
    *,
    impairments: Impairment | Iterable[Impairment] = (),
    workers: int | None = 1,
) -> Observations:
    """What the receivers make of the pass's samples. They are told nothing else, and may lose messages.

    Messages from below the elevation mask are decoded like any other, and then left out. `workers` processes
    share the decoding, or with None one for each core; the result is the same.
    """
    require("truth", truth, Pass, _A_PASS)
    require("options", options, ReceiverOptions, "a sdrsim.ReceiverOptions")
    check_workers(workers, None)
    rng, chain, tables = as_generator(rng), as_chain(impairments), []
    for name, orbit in truth.orbits.items():
        receptions = _receptions(truth, name, rng, options, progress, chain, workers or core_count())
        rows = to_observations(receptions, name)
        rows = rows[truth.rows_among(truth.interference[name], rows) < 0]
        tables.append(_with_states(rows, orbit, truth.scenario.earth))
    return Observations.concatenate(tables)


def observe_shortcut(
    truth: Pass,
    rng: Seed,
    sigma_hz: float = SHORTCUT_SIGMA_HZ,
    drop_probability: float = SHORTCUT_DROP_PROBABILITY,
) -> Observations:
    """The thesis's data, with no waveform: true CFOs plus Gaussian noise, some dropped at random."""
    require("truth", truth, Pass, _A_PASS)
    if not (0 < sigma_hz < math.inf and 0 <= drop_probability <= 1):
        raise ValueError("give a sigma_hz above 0, and a drop_probability from 0 to 1")
    rng, sent, tables = as_generator(rng), truth.transmissions, []
    for name, arrivals in truth.arrivals.items():
        n = arrivals.transmission
        rows = Observations(
            time_s=arrivals.time_s,
            satellite=np.array(name),
            mmsi=sent.mmsi[n],
            carrier_hz=sent.carrier_hz[n],
            cfo_hz=arrivals.cfo_hz + sigma_hz * rng.standard_normal(n.size),
            cfo_sigma_hz=np.array(sigma_hz),
            lat_deg=sent.reported_lat_deg[n],
            lon_deg=sent.reported_lon_deg[n],
            sog_kn=sent.reported_sog_kn[n],
            cog_deg=sent.reported_cog_deg[n],
        )
        kept = rows[rng.random(n.size) >= drop_probability]
        tables.append(_with_states(kept, truth.orbits[name], truth.scenario.earth))
    return Observations.concatenate(tables)
