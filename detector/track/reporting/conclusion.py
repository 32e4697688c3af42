"""From the results of a vessel's passes to its verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from detector.geodesy import offset_m, to_lat_lon
from detector.track.inference.pass_result import PassResult, cfo_residuals_hz
from detector.track.model.cfo import OSCILLATOR_OFFSET_PPM
from detector.track.model.pass_model import CFO_BLOCK
from detector.track.model.passes import Pass
from detector.track.reporting.fixes import find_fixes
from detector.track.reporting.reasons import Unused, caveats, explain, residual_rms_hz
from detector.verdict import PRIOR_P_SPOOF, Details, Verdict, decide

_MODEL = "track"
# A pass that would miss a lie of this size does not make a vessel genuine; and the same in a calm world.
_BLIND_KM, _CALM_BLIND_KM = 1000.0, 500.0


def _p_spoof(log_factors: np.ndarray) -> float:
    """A spoofer is as likely to lie in every pass as in just one. With the passes' Bayes factors B,

    odds = prior odds × (product of B + mean of B) / 2.
    """
    once = np.logaddexp.reduce(log_factors) - np.log(log_factors.size)
    log_odds = np.logaddexp(log_factors.sum(), once) - np.log(2) + np.log(PRIOR_P_SPOOF / (1 - PRIOR_P_SPOOF))
    return float(np.exp(-np.logaddexp(0, -log_odds)))


def _counts(passes: list[Pass]) -> dict[str, Any]:
    return {
        "messages": sum(pass_.messages for pass_ in passes),
        "observations": sum(len(pass_.rows) for pass_ in passes),
        "satellites": len({name for pass_ in passes for name in pass_.satellite_names}),
        "passes": sum(pass_.pooled for pass_ in passes),
    }


def nothing_to_judge(mmsi: int, passes: list[Pass], unused: Unused) -> Verdict:
    """The verdict when no pass could be used."""
    cause = unused.passes[0] if unused.passes else "no row can be used"
    sentences = [f"{cause[0].upper()}{cause[1:]}.", *caveats(unused._replace(passes=[]), converged=True)]
    return Verdict(
        mmsi, "insufficient", PRIOR_P_SPOOF, model=_MODEL, reason=" ".join(sentences), **_counts(passes)
    )


def conclude(mmsi: int, results: list[PassResult], unused: Unused) -> Verdict:
    """Positions and residuals are those of the most suspect pass, or else of the most sensitive one."""
    log_factors = np.array([result.posterior.log_bayes_factor for result in results])
    p_spoof = _p_spoof(log_factors)
    verdict = decide(p_spoof)
    most_sensitive = min(results, key=lambda result: result.smallest_lie_km)
    shown = most_sensitive if verdict == "genuine" else results[np.argmax(log_factors)]
    blind = most_sensitive.smallest_lie_km > (_CALM_BLIND_KM if shown.pass_.prior.calm else _BLIND_KM)
    if verdict == "genuine" and blind:
        verdict, p_spoof = "insufficient", PRIOR_P_SPOOF
    if verdict == "spoofed" and not shown.posterior.settled:
        verdict = "uncertain"

    fix, mirror = find_fixes(shown)
    mode = shown.posterior.best_lie if verdict == "spoofed" else shown.reported
    # A pass that clearly favours the truth cannot change the verdict by being a little off.
    telling = [each.posterior for each in results if each is shown or each.posterior.log_bayes_factor > 0]
    converged = all(posterior.converged for posterior in telling)
    sentences = explain(verdict, shown, fix, mirror, most_sensitive.smallest_lie_km)
    return Verdict(
        mmsi=mmsi,
        verdict=verdict,
        p_spoof=p_spoof,
        model=_MODEL,
        reason=" ".join(sentences + caveats(unused, converged)),
        **_counts([result.pass_ for result in results]),
        fix=None if verdict == "insufficient" else fix,
        mirror=None if verdict == "insufficient" else mirror,
        oscillator_offset_ppm=mode.coefficient(OSCILLATOR_OFFSET_PPM),
        residual_rms_hz=residual_rms_hz(mode),
        smallest_lie_km=None if blind else most_sensitive.smallest_lie_km,
        r_hat=max(posterior.r_hat for posterior in telling),
        effective_samples=min(posterior.effective_samples for posterior in telling),
        converged=converged,
        details=_details(shown),
    )


def of_several_senders(verdicts: list[Verdict]) -> Verdict:
    """The verdict on an MMSI is that on its most suspect ship, or else on the first."""
    shown = max(verdicts, key=lambda one: {"spoofed": 2, "uncertain": 1}.get(one.verdict, 0))
    each = ", ".join(f"{one.verdict} ({one.messages} messages)" for one in verdicts)
    reason = (
        f"{len(verdicts)} ships use this MMSI, on separate tracks, and each was judged alone: {each}. "
        f"Of ship {verdicts.index(shown) + 1}: {shown.reason}"
    )
    sums: dict[str, Any] = {
        key: sum(getattr(one, key) for one in verdicts) for key in ("messages", "observations")
    }
    return replace(shown, reason=reason, **sums)


def _details(result: PassResult) -> Details:
    rows, posterior = result.pass_.rows, result.posterior
    reported = to_lat_lon(result.pass_.reported_m, rows.earth)
    east_m, north_m = offset_m(*reported, *to_lat_lon(posterior.place_m, rows.earth), rows.earth)
    # Only the draws in which the vessel lies have a position of their own. Each chain gives as many.
    lying = posterior.lying
    firsts = lying & (lying.cumsum(axis=1) <= lying.sum(axis=1).min())
    traces = {
        "east of report (km)": east_m / 1e3,
        "north of report (km)": north_m / 1e3,
        "jitter (Hz)": posterior.jitter[..., CFO_BLOCK],
    }
    return Details(
        rows=rows,
        reported_residual_hz=cfo_residuals_hz(result.reported),
        fitted_residual_hz=cfo_residuals_hz(posterior.best_lie),
        traces={
            label: trace[firsts].reshape(len(trace), -1) for label, trace in traces.items() if firsts.any()
        },
    )
