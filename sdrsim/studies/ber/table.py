"""The table of an error-rate study: bit and packet error rates, beside theory."""

from typing import Any

from sdrsim.output.text import rows_text
from sdrsim.studies.ber.packets import error_rates
from sdrsim.studies.shared.theory import coherent_ber, coherent_ebn0_db, thesis_ber
from sdrsim.studies.study import StudyResult

ERROR_COLUMNS = (
    ("packets", "{trials:d}"),
    ("lost", "{packet_errors:d}"),
    ("missed", "{missed:d}"),
    ("PER", "{per:.1e}"),
    ("bit errors", "{bit_errors:d}"),
    ("BER", "{ber:.1e}"),
    ("95 % interval", "{ber_low:.1e} to {ber_high:.1e}"),
)
ERROR_NOTE = (
    "Bits are counted between the flags, after NRZI decoding. A missed burst is a lost packet,\n"
    "and half of its bits count as wrong in the BER."
)
_COLUMNS = (
    ("demodulator", "{demodulator}"),
    ("Eb/N0 dB", "{ebn0_db:.2f}"),
    *ERROR_COLUMNS,
    ("coherent bound", "{coherent_bound_ber:.1e}"),
    ("(J.12)", "{thesis_ber:.1e}"),
    ("stop", "{stopped_by}"),
)


def rows(result: StudyResult) -> list[dict[str, Any]]:
    """A row for each demodulator and Eb/N0."""
    return [_row(point, sums, result.settings) for point, sums in result.begun()]


def text(result: StudyResult) -> str:
    """The chief columns, and how to read them."""
    sync = "ideal" if result.settings["ideal_sync"] else "real"
    return f"{rows_text(rows(result), _COLUMNS)}\n\nSynchronisation is {sync}.\n{ERROR_NOTE}"


def _row(point: dict[str, Any], sums: dict[str, float], settings: dict[str, Any]) -> dict[str, Any]:
    rates, ebn0_db = error_rates(sums), point["ebn0_db"]
    limits = {"errors": sums["packet_errors"], "trials": sums["trials"]}
    return {
        "ebn0_db": ebn0_db,
        "demodulator": point["demodulator"],
        "sync": "ideal" if settings["ideal_sync"] else "real",
        **rates,
        "stopped_by": next((name for name, count in limits.items() if count >= settings[name]), None),
        "coherent_bound_ber": coherent_ber(ebn0_db),
        "thesis_ber": thesis_ber(ebn0_db),
        "loss_db": ebn0_db - coherent_ebn0_db(rates["ber"]) if 0 < rates["ber"] < 0.4 else None,
    }
