"""`sdrsim simulate`: a scenario to recordings."""

from pathlib import Path

import click

from sdrsim.cli import options
from sdrsim.cli.options import scenario_options
from sdrsim.cli.output import stage_bars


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
    from sdrsim.pipelines.simulate import record_scenario
    from sdrsim.simulation.description import describe_pass

    chosen = scenario_options.chosen_scenario(scenario, spoof_km, spoof_bearing_deg)
    with stage_bars() as progress:
        recorded = record_scenario(
            chosen, seed, output, continuous=continuous, force=force, progress=progress
        )
    names = (path.name for path in (*recorded.recordings.values(), recorded.ephemeris, recorded.truth_table))
    click.echo(describe_pass(recorded.truth))
    click.echo(f"Wrote {recorded.sample_bytes / 1e6:,.1f} MB of samples in {output}: {', '.join(names)}")
