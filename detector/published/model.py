"""The `published` model: the thesis's detector, applied to a table of observations."""

from dataclasses import dataclass

import numpy as np

from detector.arguments import Seed, as_generator
from detector.observations import Observations, require_observations
from detector.published.chain import sample
from detector.published.honest_radius import WIDEST_RADIUS_KM, Errors, find_honest_radius_km
from detector.published.messages import Messages, common_messages
from detector.published.parameters import BURN_IN, OFFSET_SIGMA_HZ, SWEEPS
from detector.published.report import NAME, report
from detector.published.sigmoid import sigmoid_offset_hz
from detector.published.straight_track import StraightTrack, fit_straight_track
from detector.screening import describe_left_out, usable_rows
from detector.verdict import PRIOR_P_SPOOF, Verdict

OFFSETS = ("sampled", "sigmoid", "none")
_LEAST_MESSAGES = 6
_OUTLIER_SIGMAS = 5.0
_BELOW_HORIZON_DEG = -5.0
_LARGEST_OFFSET_HZ = 5 * OFFSET_SIGMA_HZ


class _CannotApplyError(Exception):
    """The data is outside what the model describes; the message says how."""


@dataclass(frozen=True)
class PublishedModel:
    """Algorithms 2 to 4 of the thesis, for any number of satellites.

    `offset` says how the transmitter's oscillator offset is found: "sampled" from its posterior,
    by the "sigmoid" fit of section 13.3, or "none", for CFOs that are pure Doppler shifts.
    `honest_radius_km` holds 95 % of the distribution kappa_NS; None searches for it on each pass.
    The thesis runs one chain. That can stray from an honest report and stay away, so `chains` are pooled.
    """

    offset: str = "sampled"
    honest_radius_km: float | None = None
    sweeps: int = SWEEPS
    chains: int = 4

    def __post_init__(self) -> None:
        if self.offset not in OFFSETS:
            raise ValueError(f"unknown offset {self.offset!r}; choose one of {', '.join(OFFSETS)}")
        if self.honest_radius_km is not None and not 0 < self.honest_radius_km <= WIDEST_RADIUS_KM:
            raise ValueError(
                f"honest_radius_km must be above 0 and at most {WIDEST_RADIUS_KM:g}, "
                f"not {self.honest_radius_km}"
            )
        if self.chains < 1:
            raise ValueError(f"chains is {self.chains}; give 1 or more")
        if self.sweeps < 2 * BURN_IN:
            raise ValueError(
                f"sweeps is {self.sweeps}; the first {BURN_IN} are discarded, so give {2 * BURN_IN} or more"
            )

    def judge(self, rows: Observations, rng: Seed) -> Verdict:
        """The verdict on one vessel, from the pass with most messages common to its satellites."""
        require_observations(rows, "rows")
        rng = as_generator(rng)
        if not len(rows):
            raise ValueError("there are no rows to judge")
        usable, left_out = usable_rows(rows)
        passes = common_messages(usable) if len(usable) else [np.empty((0, 0), int)]
        index = max(passes, key=lambda candidate: candidate.shape[1])
        remarks = [f"Only the fullest of {len(passes)} passes is used."] if len(passes) > 1 else []
        remarks += describe_left_out(left_out)
        try:
            return self._judge_pass(usable, index, remarks, rng)
        except _CannotApplyError as cause:
            return Verdict(
                int(rows.mmsi[0]),
                "insufficient",
                PRIOR_P_SPOOF,
                index.shape[1],
                NAME,
                " ".join([str(cause), *remarks]),
                observations=index.size,
                satellites=len(index),
                passes=int(index.size > 0),
            )

    def _judge_pass(
        self, rows: Observations, index: np.ndarray, remarks: list[str], rng: np.random.Generator
    ) -> Verdict:
        _require_messages(index)
        if self.offset == "none" and self.honest_radius_km:  # Algorithms 2 and 3 to the letter
            messages = Messages.gather(rows, index)
            offset_hz, radius_km = np.zeros(self.sweeps), self.honest_radius_km
        else:
            wild = _wild_messages(Messages.gather(rows, index))
            if wild.any():
                index = index[:, ~wild]
                remarks = [*remarks, f"Messages left out for a wild CFO: {np.count_nonzero(wild)}."]
                _require_messages(index)
            messages = Messages.gather(rows, index)
            track = fit_straight_track(messages)
            _require_plausible(track)
            offset_hz = self._offsets_hz(messages, track, rng)
            radius_km = self.honest_radius_km or _search_radius_km(
                messages, _errors(rows[index.ravel()], track, offset_hz), rng
            )
        chains = [sample(messages, radius_km, offset_hz, rng) for _ in range(self.chains)]
        return report(rows, index, chains, radius_km, remarks)

    def _offsets_hz(self, messages: Messages, track: StraightTrack, rng: np.random.Generator) -> np.ndarray:
        """The oscillator offset in each sweep."""
        if self.offset == "none":
            return np.zeros(self.sweeps)
        if self.offset == "sampled":
            return rng.normal(track.offset_hz, track.offset_sigma_hz, self.sweeps)
        fits_hz = [sigmoid_offset_hz(messages.time_s, cfo_hz) for cfo_hz in messages.cfo_hz]
        found_hz = [fit_hz for fit_hz in fits_hz if fit_hz is not None]
        if not found_hz:
            raise _CannotApplyError(
                "The sigmoid fit needs messages from both sides of a satellite's closest approach; "
                "use the sampled offset."
            )
        return np.full(self.sweeps, np.mean(found_hz))


def _require_messages(index: np.ndarray) -> None:
    satellites, count = index.shape
    if not satellites:
        raise _CannotApplyError("No row has a time, a CFO, a reported position and the satellite's state.")
    if count < _LEAST_MESSAGES:
        heard = f" heard by all {satellites} satellites" if satellites > 1 else ""
        raise _CannotApplyError(
            f"The published model needs {_LEAST_MESSAGES} usable messages{heard} in one pass, "
            f"and has {count}. The track model uses every message."
        )


def _wild_messages(messages: Messages) -> np.ndarray:
    rough = fit_straight_track(messages, robust=True)
    return np.any(np.abs(rough.residual_hz) > _OUTLIER_SIGMAS * rough.noise_hz, axis=0)


def _require_plausible(track: StraightTrack) -> None:
    if track.lowest_elevation_deg < _BELOW_HORIZON_DEG or abs(track.offset_hz) > _LARGEST_OFFSET_HZ:
        raise _CannotApplyError(
            f"No place in sight of the satellites explains these CFOs with an oscillator within "
            f"{_LARGEST_OFFSET_HZ:.0f} Hz; check their sign, the times, and the receiver's tuning."
        )


def _errors(rows: Observations, track: StraightTrack, offset_hz: np.ndarray) -> Errors:
    speed_mps = np.linalg.norm(rows.sat_velocity_mps, axis=1)
    along_track_m = np.hypot(np.nan_to_num(rows.along_track_error_m), rows.time_step_s / 2 * speed_mps)
    return Errors(
        track.noise_hz,
        float(offset_hz.mean()) - track.offset_hz,
        track.offset_sigma_hz,
        float(along_track_m.max()),
    )


def _search_radius_km(messages: Messages, errors: Errors, rng: np.random.Generator) -> float:
    radius_km = find_honest_radius_km(messages, errors, rng)
    if radius_km is None:
        raise _CannotApplyError(
            f"On this pass the published model would accuse honest vessels even if it allowed them "
            f"{WIDEST_RADIUS_KM:g} km: it must bear {errors.noise_hz:.0f} Hz of CFO noise, "
            f"{np.hypot(errors.offset_bias_hz, errors.offset_sigma_hz):.0f} Hz of error in the oscillator "
            f"offset and {errors.along_track_sigma_m / 1000:.0f} km in the orbit. Try the track model."
        )
    return radius_km
