"""The detection study: its passes, what it counts, what is read off the counts, and the thesis's presets."""

from sdrsim.studies.detection.case import DetectionCase
from sdrsim.studies.detection.study import DetectionStudy

__all__ = ["DetectionCase", "DetectionStudy"]
