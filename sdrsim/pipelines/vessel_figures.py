"""Which figures `detect -o` draws of each vessel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO

from detector.verdict import Verdict
from sdrsim.output.verdicts.account import is_suspect
from sdrsim.pipelines.detect_folder import figure_name


@dataclass(frozen=True)
class VesselFigures:
    """Called with a verdict, on any worker, it gives PNG files by name."""

    of: str  # all, flagged or none
    chains: bool

    @property
    def _kinds(self) -> tuple[str, ...]:
        return () if self.of == "none" else ("", "-chains") if self.chains else ("",)

    def names(self, mmsis: Iterable[int]) -> Iterator[str]:
        """All that may be drawn."""
        return (figure_name(mmsi, kind) for mmsi in mmsis for kind in self._kinds)

    def __call__(self, verdict: Verdict) -> dict[str, bytes]:
        wanted = verdict.details and (self.of == "all" or is_suspect(verdict))
        return {figure_name(verdict.mmsi, kind): _png(verdict, kind) for kind in self._kinds if wanted}


def _png(verdict: Verdict, kind: str) -> bytes:
    # matplotlib takes half a second to load, which a run without figures is spared.
    from sdrsim.output.figures.chains import chains_figure
    from sdrsim.output.figures.vessel import vessel_figure

    (chains_figure if kind else vessel_figure)(verdict).savefig(file := BytesIO(), format="png")
    return file.getvalue()
