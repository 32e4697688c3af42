"""One run: a burst's spectrum, and one vessel's Doppler curves, residuals and map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from detector.verdict import Verdict
from sdrsim.output.figures.style import literal, new_figure
from sdrsim.output.figures.vessel import draw_doppler, draw_map, draw_residuals
from sdrsim.output.verdicts.passes import shown_pass
from sdrsim.output.verdicts.summary import is_suspect, suspects_first
from sdrsim.output.verdicts.text import headline
from sdrsim.pipelines.run.chain import Run
from sdrsim.simulation import Pass
from sdrsim.simulation.sampling.mixing import NOISE_DENSITY, mix
from sdrsim.simulation.sampling.stretches import around
from waveforms.ais import SAMPLE_RATE_HZ

_SEGMENT_SAMPLES = 128
_FFT_POINTS = 512


def _draw_spectrum(ax: Axes, truth: Pass, wanted: np.ndarray, rng: np.random.Generator) -> None:
    """The first of the `wanted` transmissions to reach a satellite, by Welch's method."""
    ax.set_xlabel("Frequency from the channel's centre (kHz)")
    ax.set_ylabel("Power density over N0 (dB)")
    heard_s = {name: heard.time_s[wanted[heard.transmission]] for name, heard in truth.arrivals.items()}
    name = min((name for name in heard_s if heard_s[name].size), key=lambda n: heard_s[n][0], default=None)
    if name is None:
        ax.set_title("No burst reached a satellite", fontsize=9)
        return
    arrivals = truth.on_air(name)
    above = arrivals.elevation_deg >= truth.scenario.elevation_mask_deg
    k = np.argmax(above & wanted[arrivals.transmission])
    alone = around(truth, name, np.array([k]))
    [antennas] = mix(truth, name, alone, rng)
    samples, carrier_hz = antennas[abs(arrivals.antenna_gain[k]).argmax()], alone.center_hz
    window = np.hanning(_SEGMENT_SAMPLES)
    segments = np.lib.stride_tricks.sliding_window_view(samples, window.size)[:: window.size // 4]
    density = np.mean(abs(np.fft.fft(segments * window, _FFT_POINTS)) ** 2, axis=0)
    level_db = 10 * np.log10(density / (window @ window) / SAMPLE_RATE_HZ / NOISE_DENSITY)
    frequency_khz = np.fft.fftfreq(_FFT_POINTS, 1e3 / SAMPLE_RATE_HZ)

    ax.plot(np.fft.fftshift(frequency_khz), np.fft.fftshift(level_db), color="0.2", label="burst and noise")
    cfo_hz = arrivals.cfo_hz[k]
    ax.axvline(cfo_hz / 1e3, color="black", linestyle="--", linewidth=0.9, label=f"CFO, {cfo_hz:.0f} Hz")
    ax.axhline(0, color="0.45", linestyle=":", linewidth=1.2, label="N0")
    ax.set_xlim(frequency_khz.min(), frequency_khz.max())
    ax.set_ylim(-40, level_db.max() + 8)
    ax.grid(color="0.9")
    ax.legend(fontsize=8, loc="upper left")
    title = f"First burst at {name}: {carrier_hz / 1e6:g} MHz, Eb/N0 {arrivals.ebn0_db[k]:.1f} dB"
    ax.set_title(literal(title), fontsize=9)


def most_suspect(run: Run) -> Verdict:
    """The verdict that the run's figures show."""
    ranked = sorted((outcome.verdict for outcome in run.outcomes), key=suspects_first)
    if is_suspect(ranked[0]):
        return ranked[0]
    return max(ranked, key=lambda one: (one.details is not None, one.p_spoof))


def run_figure(run: Run, rng: np.random.Generator) -> Figure:
    """The most suspect vessel, in the pass that holds its fix. `rng` gives the noise in the spectrum."""
    verdict = most_suspect(run)
    among = f", the most suspect of {len(run.outcomes)} vessels" if run.outcomes[1:] else ""
    figure = new_figure(10.5, 8.8)
    figure.suptitle(f"Simulated. {headline(verdict)}{among}\n{shown_pass(verdict)}", fontsize=11)
    (spectrum, doppler), (chart, residuals) = figure.subplots(2, 2, height_ratios=[2, 3])
    draw_doppler(doppler, verdict)
    draw_residuals(residuals, verdict)
    sent = run.truth.transmissions
    own = sent.mmsi == verdict.mmsi
    if verdict.details:
        times_s = verdict.details.rows.time_s
        own &= (sent.time_s > times_s.min() - 1) & (sent.time_s < times_s.max() + 1)
    _draw_spectrum(spectrum, run.truth, own, rng)
    draw_map(chart, verdict, (sent.true_lat_deg[own], sent.true_lon_deg[own]) if own.any() else None)
    return figure
