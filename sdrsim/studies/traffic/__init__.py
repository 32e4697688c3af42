"""The traffic study: its passes, what it counts, and the collision formula."""

from sdrsim.studies.traffic.study import TrafficStudy

__all__ = ["TrafficStudy"]
