"""`sdrsim replay`: an IQ file through the receiver."""

import os
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from sdrsim.cli import options
from sdrsim.cli.output import progress_bar
from waveforms.iq.sample_formats import RAW_FORMATS


class _Console(AbstractContextManager["_Console"]):
    """Messages above a progress bar. Those of a file are printed once a block, and a stream's at once."""

    def __init__(self, samples: int | None, outlive_reader: bool) -> None:
        self._bar = progress_bar(samples, "S") if sys.stderr.isatty() else None
        self._outlive_reader, self._live = outlive_reader, samples is None
        self._waiting: list[str] = []

    def write(self, text: str) -> None:
        self._waiting.append(text)
        if self._live:
            self.advance(0)

    def advance(self, samples: int) -> None:
        if self._waiting:
            text, self._waiting = "".join(self._waiting), []
            if self._bar is not None and sys.stdout.isatty():
                self._bar.clear()
            try:
                click.echo(text, nl=False)
            except BrokenPipeError:
                # `head` has seen enough, but the files that were asked for are still wanted.
                if not self._outlive_reader:
                    raise
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if self._bar is not None:
            self._bar.update(samples)

    def __exit__(self, *error: object) -> None:
        self.advance(0)
        if self._bar is not None:
            self._bar.close()


def _parse_start(ctx: click.Context, param: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from detector.tables.times import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command()
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(allow_dash=True, path_type=Path)
)
@click.option(
    "--sample-rate",
    "sample_rate_hz",
    type=options.Hertz(),
    metavar="HZ",
    help="Samples a second, 24k to 20M.",
)
@click.option(
    "--center-freq",
    "center_freq_hz",
    type=options.Hertz(),
    metavar="HZ",
    help="Where the radio was tuned, as in 162M.",
)
@click.option(
    "--sample-format",
    type=click.Choice(list(RAW_FORMATS), case_sensitive=False),
    help="How I and Q are stored.",
)
@click.option(
    "--start-time",
    "start_time_s",
    callback=_parse_start,
    metavar="TIME",
    help="Of the first sample: ISO 8601 (UTC unless it has an offset) or Unix seconds.",
)
@click.option(
    "--ppm",
    type=options.Number(),
    default=0.0,
    metavar="PPM",
    help="The radio's crystal error, signed as for rtl_sdr -p. Corrects the centre and the rate.",
)
@click.option("--swap-iq", is_flag=True, help="Exchange I and Q, for a recording whose spectrum is inverted.")
@click.option(
    "--skip-bytes",
    type=options.Count(0),
    default=0,
    metavar="N",
    help="Pass over an unknown header of this length.",
)
@options.estimator
@options.demodulator
@options.as_json
@click.option(
    "--tag-blocks",
    is_flag=True,
    help="Put the satellite, time and CFO before each NMEA sentence, for sdrsim detect.",
)
@click.option(
    "-o",
    "--output",
    "table",
    type=options.OUTPUT_FILE,
    metavar="TABLE.csv",
    help="Write the observation table.",
)
@click.option(
    "--satellite",
    metavar="NAME",
    show_default="from the SigMF metadata, else receiver",
    help="Who recorded it, for the table and the tag blocks.",
)
@click.option(
    "--clock-error",
    "clock_error_s",
    type=options.Number(0, 3600),
    metavar="SECONDS",
    show_default="1 for a time rounded to seconds, else 0",
    help="How far the start time may be off, for the table.",
)
@click.option(
    "--annotations",
    type=options.OUTPUT_FILE,
    metavar="NAME.sigmf-meta",
    help="Write SigMF metadata that marks each message.",
)
@click.option(
    "--spectrogram",
    type=options.OUTPUT_FILE,
    metavar="FIGURE",
    help="Draw the recording with its messages marked (.png, .pdf or .svg).",
)
@options.force
def command(
    files: tuple[Path, ...],
    estimator: str,
    demodulator: str,
    as_json: bool,
    tag_blocks: bool,
    table: Path | None,
    satellite: str | None,
    clock_error_s: float | None,
    annotations: Path | None,
    spectrogram: Path | None,
    force: bool,
    **settings: Any,
) -> None:
    """Decode every AIS message in an IQ recording.

    FILE is SigMF, WAV, sdriq, .npy, .mat, .bb or raw samples, or - for standard input. Several files
    are the coherent antennas of one receiver. The rate, centre, format and start
    come from the options, else the file's header, else its name. Messages are printed as NMEA.

    \b
    Examples:
      sdrsim replay pass.sigmf-meta -o pass.csv --spectrogram pass.png
      sdrsim replay harbour.cu8 --sample-rate 288k --center-freq 162M --json
      sdrsim replay ais_ch0_pol_H.wav ais_ch0_pol_V.wav --center-freq 161.975M
    """
    from detector.orbits.names import UNNAMED
    from receiver.options import ReceiverOptions
    from sdrsim.replay.lines import MessageText, describe_settings, warn_if_tags_mislead
    from sdrsim.replay.outputs import Wanted, collecting
    from sdrsim.replay.receiving import check_band, replay_recording
    from waveforms.iq.opening import open_recording

    with open_recording(files, **settings) as recording:
        check_band(recording)
        name = (satellite or "").strip() or (recording.satellite or "").strip() or UNNAMED
        wanted, text = (
            Wanted(table, annotations, spectrogram),
            MessageText(as_json, name if tag_blocks else None),
        )
        if tag_blocks:
            warn_if_tags_mislead(recording, clock_error_s)
        picture = None
        if spectrogram:
            from sdrsim.output.figures.style import check_figure_path
            from sdrsim.replay.spectrogram import Spectrogram

            check_figure_path(spectrogram)
            picture = Spectrogram(recording)
        with collecting(wanted, recording, name, clock_error_s, force, picture) as (keep, gather):
            click.echo(describe_settings(recording), err=True)
            with _Console(recording.sample_count, outlive_reader=any(wanted)) as console:
                watchers = [gather, lambda _, samples: console.advance(samples.size)]
                for reception in replay_recording(
                    recording, ReceiverOptions(estimator, demodulator), watchers
                ):
                    keep(reception)
                    console.write(text.of(reception))
    click.echo(text.summary(), err=True)
