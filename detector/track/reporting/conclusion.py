"""From the results of a vessel's passes to its verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from detector.observations import POSITION_DOUBTS
from detector.track.calibration.camps import Camps
from detector.track.evidence.results import Result, oscillator_offset_ppm, residual_rms_hz, residuals_hz
from detector.track.evidence.vessel import joint_log_factor, smallest_lie_km
from detector.track.model.pooling import Pool
from detector.track.model.target import REPORTED
from detector.track.reporting.doubts import P_EXCUSED, Doubt, of_the_clock, of_the_fleet
from detector.track.reporting.fixes import find_fixes, on_map_m
from detector.track.reporting.reasons import Unused, caveats, explain
from detector.verdict import PRIOR_P_SPOOF, Details, Verdict, decide

_MODEL = "track"


def p_spoof_of(results: list[Result]) -> float:
    """From all these together."""
    prior = results[0].pool.prior
    log_factors = np.array([each.posterior.log_bayes_factor for each in results])
    log_factor = joint_log_factor(log_factors, float(prior.lasting_quirk), float(prior.odd_pass))
    return float(np.exp(-np.logaddexp(0, -log_factor - np.log(PRIOR_P_SPOOF / (1 - PRIOR_P_SPOOF)))))


def _counts(pools: list[Pool]) -> dict[str, Any]:
    return {
        "messages": sum(pool.messages for pool in pools),
        "observations": sum(len(pool.rows) for pool in pools),
        "satellites": len({name for pool in pools for name in pool.rows.satellite.tolist()}),
        "passes": sum(len(pool.passes) for pool in pools),
    }


def nothing_to_judge(mmsi: int, pools: list[Pool], unused: Unused) -> Verdict:
    """The verdict when no pass could be used."""
    cause = unused.passes[0] if unused.passes else "no row can be used"
    sentences = [f"{cause[0].upper()}{cause[1:]}.", *caveats(unused._replace(passes=[]), converged=True)]
    reason = " ".join(sentences)
    return Verdict(
        mmsi, "insufficient", PRIOR_P_SPOOF, model=_MODEL, reason=reason, sampled=False, **_counts(pools)
    )


def conclude(mmsi: int, results: list[Result], camps: list[Camps | None], unused: Unused) -> Verdict:
    """Positions and residuals are those of the most suspect pass, or else of the most sensitive one.

    `camps` is what each result's calibration doubts, or None if it had none.
    """
    p_spoof, prior = p_spoof_of(results), results[0].pool.prior
    if suspect := decide(p_spoof) != "genuine":
        shown = max(results, key=lambda each: each.posterior.log_bayes_factor)
    else:
        shown = min(results, key=lambda each: each.reported.sigma_m)
    fix, mirror = find_fixes(shown)
    smallest_km = smallest_lie_km([each.if_honest.peak for each in results], prior)
    # One pass that clears a vessel beyond its fleet's doubts does so whatever the other fleets doubt.
    own = camps[results.index(shown)] if suspect else min(camps, key=lambda each: each.p_wrong if each else 0)
    if own:
        doubt = of_the_fleet(p_spoof, own, fix)
    else:
        doubt = of_the_clock(p_spoof, shown, fix) if suspect else Doubt(p_spoof, [])
    # A pass that clearly favours the truth cannot change the verdict by being a little off.
    telling = [each.posterior for each in results if each is shown or each.posterior.log_bayes_factor > 0]
    chains = [each.chains for each in telling if each.chains]
    verdict, p_spoof, blind = decide(doubt.p_spoof), doubt.p_spoof, smallest_km > prior.blind_km
    if blind and not suspect:
        verdict, p_spoof = "insufficient", PRIOR_P_SPOOF
    if verdict == "spoofed" and not (shown.posterior.chains and shown.posterior.chains.settled):
        verdict = "uncertain"
    mode = shown.best_lie if verdict == "spoofed" else shown.reported
    converged = all(each.converged for each in chains)
    sentences = (
        explain(verdict, shown, fix, mirror, smallest_km) + doubt.sentences + caveats(unused, converged)
    )
    return Verdict(
        mmsi=mmsi,
        verdict=verdict,
        p_spoof=p_spoof,
        model=_MODEL,
        reason=" ".join(sentences),
        **_counts([result.pool for result in results]),
        fix=None if verdict == "insufficient" else fix,
        mirror=None if verdict == "insufficient" else mirror,
        oscillator_offset_ppm=oscillator_offset_ppm(mode),
        residual_rms_hz=residual_rms_hz(mode),
        smallest_lie_km=None if blind else smallest_km,
        r_hat=max((each.r_hat for each in chains), default=None),
        effective_samples=min((each.effective_samples for each in chains), default=None),
        converged=converged,
        details=_details(shown),
        sampled=bool(chains),
    )


def excused(verdict: Verdict, codes: np.ndarray) -> Verdict:
    """That of a suspect whose messages have these `position_doubt`s, and is not spoofed without them."""
    excuses = " and ".join(POSITION_DOUBTS[int(code)] for code in np.unique(codes))
    reason = f"{verdict.reason} Its messages have {excuses}, so it may not have claimed to be there."
    return replace(verdict, verdict="uncertain", p_spoof=min(verdict.p_spoof, P_EXCUSED), reason=reason)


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


def _details(result: Result) -> Details:
    residuals = residuals_hz(result.reported), residuals_hz(result.best_lie)
    frame, chains = result.pool.site.frame, result.posterior.chains
    if chains is None or not (fewest := chains.lying.sum(axis=1).min()):
        return Details(result.pool.rows, *residuals, {})
    # Only the draws in which the vessel lies have a position of their own. Each chain gives as many.
    firsts = chains.lying & (chains.lying.cumsum(axis=1) <= fewest)
    east_m, north_m = on_map_m(frame, frame[REPORTED], result.posterior.lie_points_m[firsts[chains.lying]])
    traces = {
        "east of report (km)": east_m / 1e3,
        "north of report (km)": north_m / 1e3,
        "jitter (Hz)": chains.jitter_hz[firsts],
    }
    return Details(
        result.pool.rows, *residuals, {key: each.reshape(-1, fewest) for key, each in traces.items()}
    )
