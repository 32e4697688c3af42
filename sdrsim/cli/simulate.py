"""`sdrsim simulate`: a scenario to recordings."""

from pathlib import Path

import click

from sdrsim.cli import options
from sdrsim.cli.options import scenario_options
from sdrsim.cli.output import progress_bar, stage_bars


@click.command("simulate", short_help="Write a scenario's pass as SigMF recordings.")
@scenario_options.scenario
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_DIRECTORY,
    required=True,
    metavar="DIR",
    help="The folder to write in.",
)
@click.option(
    "--continuous/--compact",
    default=False,
    help="Both channels without a break, at 96 kS/s (46 MB a minute), or only the bursts, at 38.4 kS/s.",
)
@scenario_options.spoof_km
@scenario_options.spoof_bearing
@options.seed
@options.force
def command(
    scenario: str,
    output: Path,
    continuous: bool,
    spoof_km: float | None,
    spoof_bearing_deg: float | None,
    seed: int,
    force: bool,
) -> None:
    """Write a SigMF recording for each satellite, with ephemeris.csv and truth.csv.

    SCENARIO is a TOML file or a built-in name (`sdrsim run --list`). A compact recording holds the very
    samples that `sdrsim run` receives with the same seed.

    \b
    Example:
      sdrsim simulate --spoof-km 3 -o pass
      sdrsim replay pass/SAT-1.sigmf-meta -o one.csv
      sdrsim replay pass/SAT-2.sigmf-meta -o two.csv
      sdrsim detect one.csv two.csv --ephemeris pass/ephemeris.csv
    """
    import numpy as np

    from sdrsim.output.safe_write import clear_outdated
    from sdrsim.pipelines.chain import plan_with_noise
    from sdrsim.pipelines.earlier_recordings import earlier_recordings
    from sdrsim.simulation.sampling import files

    chosen = scenario_options.chosen_scenario(scenario, spoof_km, spoof_bearing_deg)
    with stage_bars() as progress:
        truth, noise = plan_with_noise(chosen, np.random.default_rng(seed), progress)
    size = files.recorded_bytes(truth, continuous)
    with progress_bar(size, "B") as bar:
        files.write_pass(truth, noise, output, continuous, force, bar.update)
    names = [*files.recording_names(truth).values(), files.EPHEMERIS_NAME, files.TRUTH_NAME]
    clear_outdated(earlier_recordings(output, names), force)
    click.echo(scenario_options.describe_pass(truth))
    click.echo(f"Wrote {size / 1e6:,.1f} MB of samples in {output}: {', '.join(names)}")
