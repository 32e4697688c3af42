"""The built-in kinds of study. Each one's class and figure are imported only when they are asked for."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdrsim.studies.runner.study import StudySums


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
    "cfo": Kind("sdrsim.studies.cfo.study:CfoStudy", "sdrsim.studies.cfo.figure:draw"),
    "ber": Kind("sdrsim.studies.ber.study:BerStudy", "sdrsim.studies.ber.figure:draw"),
    "link-budget": Kind("sdrsim.studies.link.study:LinkStudy", "sdrsim.studies.link.figure:draw"),
    "detection": Kind("sdrsim.studies.detection:DetectionStudy", "sdrsim.studies.detection.figure:draw"),
    "traffic": Kind("sdrsim.studies.traffic:TrafficStudy", "sdrsim.studies.traffic.figure:draw"),
}


def built_in(kind: str) -> Kind:
    """The built-in kind of this name."""
    if kind not in KINDS:
        raise ValueError(
            f"this release tabulates and draws {', '.join(KINDS)} studies, not {kind!r}; upgrade sdrsim, or "
            "if the study is your own, take its table from sdrsim.read_study(path, study).rows()"
        )
    return KINDS[kind]
