"""A scenario to the truth of one pass, and the truth to samples and observations."""

from sdrsim.simulation.observe import observe, observe_shortcut
from sdrsim.simulation.planning import plan_pass
from sdrsim.simulation.truth import Pass

__all__ = ["Pass", "observe", "observe_shortcut", "plan_pass"]
