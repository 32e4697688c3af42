"""`sdrsim montecarlo ber`: bit and packet error rates against Eb/N0."""

import warnings
from typing import Any

import click

from receiver.options import ESTIMATORS
from sdrsim.cli import study_report
from sdrsim.cli.options import study_options


@click.command("ber")
@study_options.ebn0("each demodulator's range, down to BER 1e-5")
@study_options.packet_options
@click.option(
    "--sync",
    type=click.Choice(["real", "ideal"]),
    default="real",
    help="With `ideal`, the demodulator is told each burst's timing, carrier and length.",
)
@click.option(
    "--estimator",
    type=click.Choice(ESTIMATORS),
    help="Has no effect here: a demodulator finds its own carrier.",
)
@study_options.max_cfo
@study_options.runner_options
def command(
    ebn0_db: tuple[float, ...] | None,
    trials: int,
    errors: int,
    demodulators: list[str],
    sync: str,
    estimator: str | None,
    max_cfo_hz: float,
    **runner: Any,
) -> None:
    """Bit and packet error rates against Eb/N0.

    \b
    Examples:
      sdrsim montecarlo ber -o ber.h5
      sdrsim montecarlo ber --demodulator coherent --sync ideal --ebn0 4:10:1
    """
    from sdrsim.studies.ber.study import BerStudy

    if estimator:
        warnings.warn(
            "error rates do not depend on --estimator; --demodulator chooses the receiver", stacklevel=1
        )
    ideal = sync == "ideal"
    study = BerStudy(ebn0_db, trials, demodulators, errors=errors, ideal_sync=ideal, max_cfo_hz=max_cfo_hz)
    study_report.run_and_report(study, **runner)
