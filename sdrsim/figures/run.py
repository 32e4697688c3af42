"""One run: a burst's spectrum, and one vessel's Doppler curves, residuals and map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrsim.chain import Run
from sdrsim.figures.style import line_style, literal, new_figure
from sdrsim.figures.vessel import draw_doppler, draw_map, draw_residuals
from sdrsim.simulation import Pass
from sdrsim.simulation.mixing import NOISE_DENSITY, mix
from sdrsim.simulation.stretches import around
from sdrsim.verdicts.text import headline
from waveforms.ais import SAMPLE_RATE_HZ

_SEGMENT_SAMPLES = 128
_FFT_POINTS = 512


def _draw_spectrum(ax: Axes, truth: Pass, mmsi: int, rng: np.random.Generator) -> None:
    """The first of the vessel's bursts to reach a satellite, by Welch's method."""
    ax.set_xlabel("Frequency from the channel's centre (kHz)")
    ax.set_ylabel("Power density over N0 (dB)")
    sent = truth.transmissions
    name = next((n for n, heard in truth.arrivals.items() if mmsi in sent.mmsi[heard.transmission]), None)
    if name is None:
        ax.set_title("No burst reached a satellite", fontsize=9)
        return
    arrivals = truth.on_air(name)
    above = arrivals.elevation_deg >= truth.scenario.elevation_mask_deg
    k = np.argmax(above & (sent.mmsi[arrivals.transmission] == mmsi))
    alone = around(truth, name, np.array([k]))
    [antennas] = mix(truth, name, alone, rng)
    samples, carrier_hz = antennas[abs(arrivals.antenna_gain[k]).argmax()], alone.center_hz
    window = np.hanning(_SEGMENT_SAMPLES)
    segments = np.lib.stride_tricks.sliding_window_view(samples, window.size)[:: window.size // 4]
    density = np.mean(abs(np.fft.fft(segments * window, _FFT_POINTS)) ** 2, axis=0)
    level_db = 10 * np.log10(density / (window @ window) / SAMPLE_RATE_HZ / NOISE_DENSITY)
    frequency_khz = np.fft.fftfreq(_FFT_POINTS, 1e3 / SAMPLE_RATE_HZ)

    colour = line_style(0)["color"]
    ax.plot(np.fft.fftshift(frequency_khz), np.fft.fftshift(level_db), color=colour, label="burst and noise")
    cfo_hz = arrivals.cfo_hz[k]
    ax.axvline(cfo_hz / 1e3, color="black", linestyle="--", linewidth=0.9, label=f"CFO, {cfo_hz:.0f} Hz")
    ax.axhline(0, color="0.45", linestyle=":", linewidth=1.2, label="N0")
    ax.set_xlim(frequency_khz.min(), frequency_khz.max())
    ax.set_ylim(-40, level_db.max() + 8)
    ax.grid(color="0.9")
    ax.legend(fontsize=8, loc="upper left")
    title = f"First burst at {name}: {carrier_hz / 1e6:g} MHz, Eb/N0 {arrivals.ebn0_db[k]:.1f} dB"
    ax.set_title(literal(title), fontsize=9)


def run_figure(run: Run, rng: np.random.Generator) -> Figure:
    """The figure of the vessel most likely to be spoofing. `rng` gives the noise in the spectrum."""
    verdicts = [outcome.verdict for outcome in run.outcomes]
    verdict = max(verdicts, key=lambda one: (one.details is not None, one.p_spoof))
    among = f", the most suspect of {len(verdicts)} vessels" if verdicts[1:] else ""
    figure = new_figure(10.5, 8.6)
    figure.suptitle(f"Simulated pass. {headline(verdict)}{among}", fontsize=11)
    (spectrum, doppler), (chart, residuals) = figure.subplots(2, 2, height_ratios=[2, 3])
    _draw_spectrum(spectrum, run.truth, verdict.mmsi, rng)
    draw_doppler(doppler, verdict)
    draw_residuals(residuals, verdict)
    sent = run.truth.transmissions
    own = sent.mmsi == verdict.mmsi
    if verdict.details:
        times_s = verdict.details.rows.time_s
        own &= (sent.time_s > times_s.min() - 1) & (sent.time_s < times_s.max() + 1)
    draw_map(chart, verdict, (sent.true_lat_deg[own], sent.true_lon_deg[own]) if own.any() else None)
    return figure
