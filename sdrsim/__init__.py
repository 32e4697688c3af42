"""Satellite AIS from waveform to spoofing verdict.

The names below are the public API. Each is imported when it is first used, and everything else in
the four packages may change between releases.
"""

from typing import TYPE_CHECKING

__version__ = "0.3.0"

# Type checkers and editors read these lines as imports. `lazy_names` reads them as its list of names.
if TYPE_CHECKING:
    from detector.fleet import detect as detect
    from detector.observations import Observations as Observations
    from detector.orbits.attach import with_orbits as with_orbits
    from detector.orbits.elements import read_elements as read_elements
    from detector.orbits.ephemeris import read_ephemeris as read_ephemeris
    from detector.published.model import PublishedModel as PublishedModel
    from detector.tables.writing import observations_csv as observations_csv
    from detector.track import TrackModel as TrackModel
    from detector.track import TrackPrior as TrackPrior
    from detector.verdict import Fix as Fix
    from detector.verdict import Verdict as Verdict
    from receiver.fourth_power import fourth_power_cfo as fourth_power_cfo
    from receiver.options import ReceiverOptions as ReceiverOptions
    from receiver.reception import Reception as Reception
    from receiver.stream import receive as receive
    from receiver.stream import receive_stream as receive_stream
    from sdrsim.link.budget import LinkBudget as LinkBudget
    from sdrsim.pipelines.detect.fleet import detect_fleet as detect_fleet
    from sdrsim.pipelines.detect.loading import load_observations as load_observations
    from sdrsim.pipelines.run.chain import run_scenario as run_scenario
    from sdrsim.pipelines.run.folder import save_run as save_run
    from sdrsim.pipelines.simulate import record_scenario as record_scenario
    from sdrsim.replay.receiving import replay_recording as replay_recording
    from sdrsim.scenario import Channel as Channel
    from sdrsim.scenario import Lie as Lie
    from sdrsim.scenario import Satellite as Satellite
    from sdrsim.scenario import Scenario as Scenario
    from sdrsim.scenario import Transmitter as Transmitter
    from sdrsim.scenario import Vessel as Vessel
    from sdrsim.scenario import load_scenario as load_scenario
    from sdrsim.simulation import plan_pass as plan_pass
    from sdrsim.simulation.observe import observe as observe
    from sdrsim.simulation.observe import observe_shortcut as observe_shortcut
    from sdrsim.studies.ber.study import BerStudy as BerStudy
    from sdrsim.studies.cfo.study import CfoStudy as CfoStudy
    from sdrsim.studies.detection.case import DetectionCase as DetectionCase
    from sdrsim.studies.detection.study import DetectionStudy as DetectionStudy
    from sdrsim.studies.link.study import LinkStudy as LinkStudy
    from sdrsim.studies.results import describe_study as describe_study
    from sdrsim.studies.results import draw_study as draw_study
    from sdrsim.studies.results import read_study as read_study
    from sdrsim.studies.runner.run import run_study as run_study
    from sdrsim.studies.study import Study as Study
    from sdrsim.studies.study import StudyResult as StudyResult
    from sdrsim.studies.traffic.study import TrafficStudy as TrafficStudy
    from sdrsim.tables.dataframes import from_dataframe as from_dataframe
    from sdrsim.tables.dataframes import to_dataframe as to_dataframe
    from sdrsim.tables.observing import to_observations as to_observations
    from sdrsim.tables.reading import read_observations as read_observations
    from waveforms.ais.position_report import position_report as position_report
    from waveforms.burst import Burst as Burst
    from waveforms.burst import modulate as modulate
    from waveforms.channel.impairments import Adc as Adc
    from waveforms.channel.impairments import IqImbalance as IqImbalance
    from waveforms.channel.impairments import OnPath as OnPath
    from waveforms.channel.noise import complex_noise as complex_noise
    from waveforms.channel.noise import noise_density as noise_density
    from waveforms.channel.passband import modulate_passband as modulate_passband
    from waveforms.iq.formats.sigmf_writer import SigmfWriter as SigmfWriter
    from waveforms.iq.opening import open_recording as open_recording
    from waveforms.slots import random_slots as random_slots
else:
    from sdrsim.lazy_names import lazy_names

    __getattr__, __dir__, __all__ = lazy_names(__spec__)
