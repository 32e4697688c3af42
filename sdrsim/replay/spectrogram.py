"""A recording's spectrogram, with the decoded bursts marked."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke

from receiver.reception import Reception
from sdrsim.output.figures.style import line_style, literal, new_figure, save_figure
from sdrsim.replay.waterfall import WHOLE_BAND, Waterfall
from waveforms.ais import BIT_RATE, CHANNELS_HZ, SLOT_S
from waveforms.iq.recording import Capture, Recording

_RANGE_DB = (15.0, 70.0)  # the least and the most that the shades span
# With few slots in view a burst has room for its MMSI; with many it gets a dot instead of a box.
_FEW_SLOTS, _MANY_SLOTS = 14, 250
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.6, foreground="white")]
_KINDS = ("decoded", "recovered by list decoding")


def _mark(ax: Axes, receptions: Sequence[Reception], slots_shown: float) -> None:
    wide = slots_shown < _FEW_SLOTS
    stroke: dict[str, Any] = {"linewidth": 1.2, "path_effects": _HALO} if wide else {"linewidth": 0.8}
    for listed, label in enumerate(_KINDS):
        style: dict[str, Any] = line_style(1 - listed) | {"marker": "o^"[listed]}
        chosen = [each for each in receptions if each.list_decoded == listed]
        time_s, cfo_khz = np.array([(each.offset_s, each.cfo_hz / 1e3) for each in chosen]).reshape(-1, 2).T
        if slots_shown > _MANY_SLOTS:
            size = 4.0 if len(receptions) < 500 else 2.0
            dots: dict[str, Any] = {
                "linestyle": "",
                "markersize": size,
                "markeredgecolor": "white",
                "markeredgewidth": size / 8,
            }
            ax.plot(time_s, cfo_khz, label=label, rasterized=True, **style | dots)
            continue
        halves = np.array([(each.duration_s / 2, BIT_RATE / 2e3) for each in chosen]).reshape(-1, 1, 2)
        corners = np.column_stack([time_s, cfo_khz])[:, None] + halves * [(-1, -1), (1, -1), (1, 1), (-1, 1)]
        outline: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": style["color"],
            "linestyle": ("-", "--")[listed],
        }
        ax.add_collection(PolyCollection(list(corners), label=label, **outline | stroke))
    if wide:
        for each in receptions:
            above_khz = (each.cfo_hz + BIT_RATE / 2) / 1e3 + 0.6
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(
                each.offset_s, above_khz, f"{each.mmsi:09d}", ha="center", va="bottom", size=8, bbox=backing
            )


def spectrogram_figure(
    recording: Recording, waterfall: Waterfall, receptions: Sequence[Reception], messages: int
) -> Figure:
    """A panel for the whole band and one for each channel. `receptions` may be a sample of the `messages`."""
    levels_db = waterfall.levels_db()
    if not levels_db:
        raise ValueError(f"{recording.name} is too short for a spectrogram; leave out --spectrogram")
    gain_db = 20 * np.log10(recording.gain)
    everything_db = np.concatenate([panel[np.isfinite(panel)] for panel in levels_db.values()]) - gain_db
    high_db = float(everything_db.max())
    low_db = max(float(np.quantile(everything_db, 0.2)), high_db - _RANGE_DB[1])
    names = sorted(levels_db, key=lambda name: (name != WHOLE_BAND, name))
    figure = new_figure(11, 1.2 + 2.2 * len(names))
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for ax, name in zip(axes, names, strict=True):
        end_s, reach_khz = levels_db[name].shape[1] * waterfall.column_s, waterfall.reach_hz(name) / 1e3
        image = ax.imshow(
            levels_db[name] - gain_db,
            cmap="Greys",
            vmin=low_db,
            vmax=max(high_db, low_db + _RANGE_DB[0]),
            origin="lower",
            aspect="auto",
            extent=(0, end_s, -reach_khz, reach_khz),
        )
        ax.autoscale(False)
        if name == WHOLE_BAND:
            title = f"Whole band, centred on {recording.captures[0].center_freq_hz / 1e6:.9g} MHz"
        else:
            title = f"Channel {name}, {CHANNELS_HZ[name] / 1e6:g} MHz"
            _mark(ax, [each for each in receptions if each.channel == name], end_s / SLOT_S)
        ax.set_title(title, loc="left", size=10)
        ax.set_ylabel("Frequency offset (kHz)")
    axes[-1].set_xlabel("Offset from the first sample (s)")
    figure.colorbar(image, ax=axes, label="Peak level (dB re full scale)", aspect=40, pad=0.01)
    figure.legend(
        *axes[-1].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        markerscale=2,
    )
    marked = f", {len(receptions)} of them marked" if len(receptions) < messages else ""
    figure.suptitle(
        f"{literal(Path(recording.name).name)}: {messages} message{'s' * (messages != 1)}{marked}"
    )
    return figure


class Spectrogram:
    """Gathers a recording's samples as they stream by, and then draws them."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._waterfall = recording, Waterfall(recording)

    def add(self, capture: Capture, samples: np.ndarray) -> None:
        """Take in the next block of samples."""
        self._waterfall.add(capture, samples)

    def save(self, path: Path, marked: list[Reception], total: int) -> None:
        """Write the figure, with marks on some of the `total` receptions."""
        save_figure(spectrogram_figure(self._recording, self._waterfall, marked, total), path)
