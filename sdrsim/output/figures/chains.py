"""The diagnostic figure of one verdict: how the sampler's chains ran."""

import numpy as np
from matplotlib.figure import Figure

from detector.verdict import Verdict
from sdrsim.output.figures.style import line_style, literal, new_figure
from sdrsim.output.figures.vessel_map import restyled, say_nothing_to_draw
from sdrsim.output.verdicts.text import headline, sampling

_MOST_DRAWS = 1000


def chains_figure(verdict: Verdict) -> Figure:
    """A panel for each quantity, and in it a trace for each chain."""
    traces = verdict.details.traces if verdict.details else {}
    figure = new_figure(9, 1 + 1.9 * max(len(traces), 1))
    figure.suptitle(literal(f"{headline(verdict)}\nChains of the sampler: {sampling(verdict)}"), fontsize=11)
    axes = figure.subplots(max(len(traces), 1), sharex=True, squeeze=False)[:, 0]
    if not any(chains.size for chains in traces.values()):
        for ax in axes:
            say_nothing_to_draw(ax)
        return figure
    for ax, (label, chains) in zip(axes, traces.items(), strict=True):
        draws = np.arange(0, chains.shape[1], max(1, chains.shape[1] // _MOST_DRAWS))
        for k, chain in enumerate(chains):
            look = restyled(line_style(k), markersize=1, linewidth=0.5, alpha=0.7, label=f"chain {k + 1}")
            ax.plot(draws, chain[draws], **look)
        ax.set_ylabel(literal(label), fontsize=9)
        ax.ticklabel_format(axis="y", useOffset=False)
    axes[-1].set_xlabel("Draw")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False)
    return figure
