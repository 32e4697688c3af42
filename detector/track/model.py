"""The `track` model's verdict on one vessel, from all its passes."""

from dataclasses import dataclass, field

import numpy as np

from detector.geodesy import offset_m, to_lat_lon
from detector.observations import Observations
from detector.screening import usable_rows
from detector.track.finding import Finding, UnusablePass, examine, residual_rms_hz
from detector.track.fixes import find_fixes
from detector.track.passes import LEAST_MESSAGES, split_passes
from detector.track.prior import TrackPrior
from detector.track.proposal import fit_at_peak
from detector.track.reasons import caveats, explain
from detector.verdict import PRIOR_P_SPOOF, Details, Verdict, decide

# A pass that would miss a lie of this size does not make a vessel genuine.
_BLIND_KM = 500.0


@dataclass(frozen=True)
class TrackModel:
    """The default detector. Each chain makes `sweeps` sweeps, and more if it has not converged."""

    prior: TrackPrior = field(default_factory=TrackPrior)
    chains: int = 4
    sweeps: int = 250

    def __post_init__(self) -> None:
        if self.chains < 1 or self.sweeps < 8:
            raise ValueError("the sampler needs at least 1 chain and 8 sweeps")

    def judge(self, rows: Observations, rng: np.random.Generator) -> Verdict:
        """The verdict on rows that share an MMSI."""
        mmsi = int(rows.mmsi[0])
        rows, left_out = usable_rows(rows)
        passes = sorted(split_passes(rows, self.prior), key=lambda heard: -heard.messages)
        findings, unusable = [], []
        for heard in passes:
            try:
                findings.append(examine(heard, self.chains, self.sweeps, rng))
            except UnusablePass as error:
                if heard.messages >= LEAST_MESSAGES or heard is passes[0]:
                    unusable.append(str(error))
        if findings:
            return _verdict(mmsi, findings, left_out, unusable)
        cause = unusable[0] if unusable else "no row can be used"
        reason = " ".join([f"{cause[0].upper()}{cause[1:]}.", *caveats(left_out, [], True)])
        messages, satellites = sum(heard.messages for heard in passes), np.unique(rows.satellite).size
        return Verdict(
            mmsi, "insufficient", PRIOR_P_SPOOF, messages, "track", reason, len(rows), satellites, len(passes)
        )


def _p_spoof(log_factors: np.ndarray) -> float:
    """A spoofer is as likely to lie in every pass as in just one."""
    once = np.logaddexp.reduce(log_factors) - np.log(log_factors.size)
    log_odds = np.logaddexp(log_factors.sum(), once) - np.log(2) + np.log(PRIOR_P_SPOOF / (1 - PRIOR_P_SPOOF))
    return float(np.exp(-np.logaddexp(0, -log_odds)))


def _verdict(mmsi: int, findings: list[Finding], left_out: dict[str, int], unusable: list[str]) -> Verdict:
    """Positions and residuals are those of the most suspect pass, or else of the most searching one."""
    log_factors = np.array([finding.posterior.log_bayes_factor for finding in findings])
    p_spoof = _p_spoof(log_factors)
    verdict = decide(p_spoof)
    keenest = min(findings, key=lambda finding: finding.smallest_lie_km)
    shown = keenest if verdict == "genuine" else findings[np.argmax(log_factors)]
    blind = keenest.smallest_lie_km > _BLIND_KM
    if verdict == "genuine" and blind:
        verdict, p_spoof = "insufficient", PRIOR_P_SPOOF
    if verdict == "spoofed" and not shown.posterior.settled:
        verdict = "uncertain"

    posterior = shown.posterior
    fix, mirror = find_fixes(shown.explainer, posterior)
    peak = posterior.best_lie if verdict == "spoofed" else shown.reported
    # A pass that clearly favours the truth cannot change the verdict by being a little off.
    telling = [f.posterior for f in findings if f is shown or f.posterior.log_bayes_factor > 0]
    converged = all(one.converged for one in telling)
    sentences = explain(verdict, shown, fix, mirror, keenest.smallest_lie_km) + caveats(
        left_out, unusable, converged
    )
    passes = [finding.explainer.heard for finding in findings]
    return Verdict(
        mmsi=mmsi,
        verdict=verdict,
        p_spoof=p_spoof,
        messages=sum(heard.messages for heard in passes),
        model="track",
        reason=" ".join(sentences),
        observations=sum(len(heard.rows) for heard in passes),
        satellites=np.unique(np.concatenate([heard.names for heard in passes])).size,
        passes=len(passes),
        fix=None if verdict == "insufficient" else fix,
        mirror=None if verdict == "insufficient" else mirror,
        oscillator_offset_ppm=float(fit_at_peak(peak.mode, peak.proposal)[0][0]),
        residual_rms_hz=residual_rms_hz(peak),
        smallest_lie_km=None if blind else keenest.smallest_lie_km,
        r_hat=max(one.r_hat for one in telling),
        effective_samples=min(one.effective_samples for one in telling),
        converged=converged,
        details=_details(shown),
    )


def _details(finding: Finding) -> Details:
    rows, posterior = finding.explainer.heard.rows, finding.posterior
    reported = to_lat_lon(finding.explainer.reported_m, rows.earth)
    offsets_m = offset_m(*reported, *to_lat_lon(posterior.place_m, rows.earth), rows.earth)
    reported_hz, fitted_hz = (
        fit_at_peak(p.mode, p.proposal)[1] for p in (finding.reported, posterior.best_lie)
    )
    # Only the draws in which the vessel lies have a position of their own.
    lying = posterior.peak > 0
    firsts = lying & (lying.cumsum(axis=1) <= lying.sum(axis=1).min())
    traces = {
        "east of report (km)": offsets_m[0] / 1e3,
        "north of report (km)": offsets_m[1] / 1e3,
        "jitter (Hz)": posterior.jitter_hz,
    }
    return Details(
        rows,
        reported_hz,
        fitted_hz,
        {k: v[firsts].reshape(len(v), -1) for k, v in traces.items() if firsts.any()},
    )
