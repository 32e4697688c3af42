"""The `track` model: a joint posterior over whole tracks. docs/architecture.md has a map.

`model` says what a pass should measure under each hypothesis, `calibration` fits what vessels share,
`evidence` weighs the hypotheses, and `reporting` puts the result in a verdict. `judging` joins them.
"""

from detector.track.judging import TrackModel
from detector.track.model.prior import TrackPrior

__all__ = ["TrackModel", "TrackPrior"]
