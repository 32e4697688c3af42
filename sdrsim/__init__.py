"""Satellite AIS from waveform to spoofing verdict.

The names below are the public API. Each is imported when it is first used, and everything else in
the four packages may change between releases.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Burst": "waveforms.burst",
    "complex_noise": "waveforms.noise",
    "modulate": "waveforms.burst",
    "modulate_passband": "waveforms.passband",
    "noise_density": "waveforms.noise",
    "position_report": "waveforms.position_report",
    "random_slots": "waveforms.slots",
    "ReceiverOptions": "receiver.options",
    "Reception": "receiver.reception",
    "fourth_power_cfo": "receiver.fourth_power",
    "receive": "receiver.stream",
    "receive_stream": "receiver.stream",
    "open_recording": "waveforms.iq.opening",
    "replay_recording": "sdrsim.replay.receiving",
    "SigmfWriter": "waveforms.iq.sigmf_writer",
    "to_observations": "sdrsim.observing",
    "Fix": "detector.verdict",
    "Observations": "detector.observations",
    "PublishedModel": "detector.published.model",
    "TrackModel": "detector.track",
    "TrackPrior": "detector.track",
    "Verdict": "detector.verdict",
    "detect": "detector.fleet",
    "DetectionCase": "sdrsim.studies.detection",
    "DetectionStudy": "sdrsim.studies.detection",
    "observations_csv": "detector.tables.writing",
    "read_elements": "detector.orbits.elements",
    "read_ephemeris": "detector.orbits.ephemeris",
    "read_observations": "detector.tables.reading",
    "with_orbits": "detector.orbits.attach",
    "Channel": "sdrsim.scenario",
    "Lie": "sdrsim.scenario",
    "Satellite": "sdrsim.scenario",
    "Scenario": "sdrsim.scenario",
    "Transmitter": "sdrsim.scenario",
    "Vessel": "sdrsim.scenario",
    "load_scenario": "sdrsim.scenario",
    "observe": "sdrsim.simulation",
    "observe_shortcut": "sdrsim.simulation",
    "plan_pass": "sdrsim.simulation",
    "run_scenario": "sdrsim.chain",
    "LinkBudget": "sdrsim.link_budget",
    "BerStudy": "sdrsim.studies.ber",
    "CfoStudy": "sdrsim.studies.cfo",
    "LinkStudy": "sdrsim.studies.link",
    "StudyResult": "sdrsim.runner.study",
    "draw_study": "sdrsim.runner.kinds",
    "read_study": "sdrsim.runner.study_file",
    "run_study": "sdrsim.runner.run",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdrsim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
