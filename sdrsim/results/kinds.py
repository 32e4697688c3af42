"""The built-in kinds of study. Each one's class and figure are imported only when they are asked for."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdrsim.runner.study import StudySums


class Kind(NamedTuple):
    """Where to find the study that tabulates a kind's sums, and the function that draws them."""

    study_name: str
    draw_name: str

    @property
    def study(self) -> Any:
        """The study's class."""
        return resolve_name(self.study_name)

    @property
    def draw(self) -> Callable[[StudySums], Figure]:
        """The function that makes its figure."""
        return resolve_name(self.draw_name)


KINDS = {
    "cfo": Kind("sdrsim.studies.cfo:CfoStudy", "sdrsim.figures.cfo:draw"),
    "ber": Kind("sdrsim.studies.ber:BerStudy", "sdrsim.figures.ber:draw"),
    "link-budget": Kind("sdrsim.studies.link:LinkStudy", "sdrsim.figures.link:draw"),
    "detection": Kind("sdrsim.studies.detection:DetectionStudy", "sdrsim.figures.detection:draw"),
    "traffic": Kind("sdrsim.studies.traffic:TrafficStudy", "sdrsim.figures.traffic:draw"),
}


def built_in(kind: str) -> Kind:
    """The built-in kind of this name."""
    if kind not in KINDS:
        raise ValueError(
            f"this release tabulates and draws {', '.join(KINDS)} studies, not {kind!r}; upgrade sdrsim, or "
            "if the study is your own, take its table from sdrsim.read_study(path, study).rows()"
        )
    return KINDS[kind]
