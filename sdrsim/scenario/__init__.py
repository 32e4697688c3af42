"""What is to be simulated: satellites, vessels and the channel between them, from TOML or from Python."""

from sdrsim.scenario.loading import load_scenario
from sdrsim.scenario.settings import Channel, Satellite, Scenario
from sdrsim.scenario.vessel import Lie, Transmitter, Vessel

__all__ = ["Channel", "Lie", "Satellite", "Scenario", "Transmitter", "Vessel", "load_scenario"]
