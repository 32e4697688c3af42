"""Which figures `detect -o` draws of each vessel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO

from detector.verdict import Verdict
from sdrsim.output.verdicts.summary import is_suspect


@dataclass(frozen=True)
class VesselFigures:
    """Called with a verdict, on any worker, it gives PNG files by name."""

    of: str
    chains: bool

    def __post_init__(self) -> None:
        if self.of not in ("all", "flagged", "none"):
            raise ValueError(f"figures is {self.of!r}; give all, flagged or none")

    @property
    def _kinds(self) -> tuple[str, ...]:
        return () if self.of == "none" else ("", "-chains") if self.chains else ("",)

    def names(self, mmsis: Iterable[int]) -> Iterator[str]:
        """All that may be drawn."""
        return (_figure_name(mmsi, kind) for mmsi in mmsis for kind in self._kinds)

    def __call__(self, verdict: Verdict) -> dict[str, bytes]:
        wanted = verdict.details and (self.of == "all" or is_suspect(verdict))
        return {_figure_name(verdict.mmsi, kind): _png(verdict, kind) for kind in self._kinds if wanted}


def _figure_name(mmsi: int, kind: str = "") -> str:
    """That of a vessel's figure, or with the kind "-chains" of its diagnostic one."""
    return f"{mmsi:09d}{kind}.png"


def _png(verdict: Verdict, kind: str) -> bytes:
    # matplotlib takes half a second to load, which a run without figures is spared.
    from sdrsim.output.figures.chains import chains_figure
    from sdrsim.output.figures.vessel import vessel_figure

    (chains_figure if kind else vessel_figure)(verdict).savefig(file := BytesIO(), format="png")
    return file.getvalue()
