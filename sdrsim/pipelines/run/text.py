"""A run's verdicts beside the truth, and its totals."""

from typing import Any

from sdrsim.output.text import counted
from sdrsim.output.verdicts.summary import Summary, summarise
from sdrsim.pipelines.run.chain import Totals, VesselOutcome


def _true_keys(outcome: VesselOutcome) -> dict[str, Any]:
    true_lat_deg, true_lon_deg = outcome.true_position_deg or (None, None)
    compared = ("cfo_rmse_hz", "position_error_km", "lying", "lie_km", "bursts_arrived", "bursts_decoded")
    keys = {name: getattr(outcome, name) for name in compared}
    return keys | {"true_lat_deg": true_lat_deg, "true_lon_deg": true_lon_deg}


def _true_findings(outcome: VesselOutcome) -> list[tuple[str, str]]:
    receiver = f"{outcome.bursts_decoded} of {counted(outcome.bursts_arrived, 'burst')} decoded"
    if outcome.cfo_rmse_hz is not None:
        receiver += f", CFO error {outcome.cfo_rmse_hz:.2f} Hz rms"
    truth = f"lying by up to {outcome.lie_km:.1f} km" if outcome.lying else "honest"
    if outcome.position_error_km is not None:
        truth += f"; the fix is {outcome.position_error_km:.2f} km from the true position"
    return [("Receiver", receiver), ("Truth", truth)]


def _true_cells(outcome: VesselOutcome) -> dict[str, str]:
    return {
        "true lie km": f"{outcome.lie_km:.2f}" if outcome.lying else "honest",
        "fix error km": "-" if outcome.position_error_km is None else f"{outcome.position_error_km:.2f}",
        "decoded": f"{outcome.bursts_decoded}/{outcome.bursts_arrived}",
        "CFO error Hz": "-" if outcome.cfo_rmse_hz is None else f"{outcome.cfo_rmse_hz:.2f}",
    }


def summary_beside_truth(outcome: VesselOutcome) -> Summary:
    """The verdict beside the truth, which in a table takes the place of the lesser columns."""
    judged = summarise(outcome.verdict)
    cells = list(judged.cells.items())
    return Summary(
        outcome.verdict,
        dict(cells[:5]) | _true_cells(outcome) | dict(cells[-1:]),
        judged.findings + _true_findings(outcome),
        judged.record | _true_keys(outcome),
        outcome.true_position_deg,
    )


def describe_totals(totals: Totals) -> str:
    """Three lines: the ships, the accused and the messages."""
    share = f" ({totals.bursts_decoded / totals.bursts_arrived:.0%})" if totals.bursts_arrived else ""
    caught, honest = (
        totals.ships_accused - totals.honest_ships_accused,
        totals.ships_in_view - totals.lying_ships_in_view,
    )
    return (
        f"Ships     {totals.ships_in_view:,} in view, {totals.ships_heard:,} heard, "
        f"{totals.ships_verified:,} verified, {totals.ships_accused:,} accused\n"
        f"Accused   {caught:,} of the {totals.lying_ships_in_view:,} that lie, "
        f"and {totals.honest_ships_accused:,} of the {honest:,} honest\n"
        f"Messages  {totals.bursts_decoded:,} of {totals.bursts_arrived:,} decoded{share}"
    )
