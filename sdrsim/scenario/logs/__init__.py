"""Ships' tracks from logs of real AIS traffic, in CSV or NMEA."""

from sdrsim.scenario.logs.reading import read_log
from sdrsim.scenario.logs.tracks import LoggedTrack

__all__ = ["LoggedTrack", "read_log"]
