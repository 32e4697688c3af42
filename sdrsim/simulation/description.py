"""A simulated pass in a few lines."""

from detector.tables.times import format_time
from sdrsim.output.text import counted
from sdrsim.simulation.truth import Pass


def describe_pass(truth: Pass) -> str:
    """When the pass is, and what reaches each satellite."""
    vessels = counted(len(truth.scenario.fleet()), "vessel")
    begin = format_time(truth.begin_s)[:19].replace("T", " ")
    lines = [f"Simulated pass over {vessels}, {truth.end_s - truth.begin_s:.0f} s from {begin} UTC"]
    for name in truth.hearing:
        arrivals = truth.arrivals[name]
        lines.append(
            f"  {name}: {counted(arrivals.time_s.size, 'burst')} at Eb/N0 {arrivals.ebn0_db.min():.1f} to "
            f"{arrivals.ebn0_db.max():.1f} dB, up to {arrivals.elevation_deg.max():.0f}° of elevation"
        )
    if deaf := [name for name in truth.orbits if name not in truth.hearing]:
        lines.append(f"  No burst reaches {', '.join(deaf)}")
    return "\n".join(lines)
