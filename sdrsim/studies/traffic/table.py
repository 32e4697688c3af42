"""The table of a traffic study: the shares of messages decoded, and of ships heard and verified."""

import math
from typing import Any

from sdrsim.output.text import rows_text
from sdrsim.scenario.varying import varied_key
from sdrsim.studies.shared.intervals import rate_interval, with_interval
from sdrsim.studies.study import StudyResult

_COLUMNS = (
    ("in view", "{ships_in_view:.0f}"),
    ("G", "{bursts_per_slot:.2f}"),
    ("formula", "{formula_share:.1%}"),
    ("demodulator", "{demodulator}"),
    ("antennas", "{antennas:d}"),
    ("decoded", "{decoded_share:.1%}"),
    ("95 % interval", "{decoded_share_low:.1%} to {decoded_share_high:6.1%}"),
    ("heard", "{heard_share:.1%}"),
)
_VERDICT_COLUMNS = (
    ("verified", "{verified:d}/{judged:d}"),
    ("accused", "{accused:d}"),
    ("lie km", "{smallest_lie_km:.1f}"),
)
_NOTE = (
    "G is the bursts a slot on a channel. The formula, exp(-G(1 + s)), is what a receiver that loses\n"
    "every overlap would decode."
)
_VERDICT_NOTE = (
    "\nVerdicts are on a sample of the honest ships in view. `lie km` is the typical size of the\n"
    "smallest lie that would have shown in a verified ship; it falls as --listen-s grows."
)


def rows(result: StudyResult) -> list[dict[str, Any]]:
    """A row for each number of ships, demodulator and number of antennas."""
    return [_row(point, sums, result.settings) for point, sums in result.begun()]


def text(result: StudyResult) -> str:
    """The chief columns, and how to read them."""
    judged = bool(result.settings["judged"])
    table = rows_text(rows(result), _COLUMNS + _VERDICT_COLUMNS * judged, varied_key(result.settings))
    return f"{table}\n\n{_NOTE}{_VERDICT_NOTE * judged}"


def _share(name: str, events: float, trials: float, effect: float = 1.0) -> dict[str, float | None]:
    values = (events / trials, *rate_interval(events / effect, trials / effect)) if trials else (None,) * 3
    return with_interval(f"{name}_share", "", *values)


def _design_effect(sums: dict[str, float]) -> float:
    """A ship's bursts fail together. This is the variance from ship to ship, over the binomial one."""
    if sums["decoded"] in (0, sums["bursts"]):
        return 1.0
    share = sums["decoded"] / sums["bursts"]
    squares = sums["decoded^2"] - 2 * share * sums["decoded*bursts"] + share**2 * sums["bursts^2"]
    return max(squares / (sums["decoded"] * (1 - share)), 1.0)


def _row(point: dict[str, Any], sums: dict[str, float], settings: dict[str, Any]) -> dict[str, Any]:
    def a_burst(name: str) -> float | None:
        return sums[name] / sums["bursts"] if sums["bursts"] else None

    key, stated = varied_key(settings), sums["lies_stated"]
    return {
        **({key: point["value"]} if key else {}),
        **{name: point[name] for name in ("ships", "demodulator", "antennas")},
        "trials": int(sums["passes"]),
        **{name: sums[name] / sums["passes"] for name in ("listened_s", "ships_in_view", "ships_heard")},
        **{
            name: int(sums[name])
            for name in ("bursts", "decoded", "false_messages", "judged", "verified", "accused")
        },
        **_share("decoded", sums["decoded"], sums["bursts"], _design_effect(sums)),
        **_share("heard", sums["ships_heard"], sums["ships_in_view"]),
        **_share("verified", sums["verified"], sums["judged"]),
        "smallest_lie_km": math.exp(sums["log_smallest_lie_km"] / stated) if stated else None,
        "bursts_per_slot": a_burst("load"),
        "spill": a_burst("spill"),
        "formula_share": a_burst("formula"),
        "clear_share": a_burst("clear"),
        "decoded_clear_share": a_burst("decoded_clear"),
    }
