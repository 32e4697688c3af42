"""Where a pool's chains aim their jumps, and with what choices. Both are learnt from their draws."""

from typing import NamedTuple

import numpy as np

from detector.track.evidence.grid import Cells, Scanner, log_heard, log_lie_densities
from detector.track.evidence.laplace import climb
from detector.track.evidence.sampler import MODE, Draws, Tables, run_chains
from detector.track.evidence.search import HONEST_TRACK, Mode, Modes, coordinates_m
from detector.track.model.choices import FIXED, JITTER, LIE_SIZE, OWN_VELOCITY
from detector.track.model.measurements import ARRIVAL, CFO
from detector.track.model.paths import length
from detector.track.model.target import PLACE, REPORTED, Hypothesis, Site, Target, stacked

# The share of the jumps that is spread evenly, in case an estimate of the masses is wrong.
_EVEN_SHARE = 0.1
# Every table slows each sweep. These limit the sets that gain some after a run, and the honest mode's own.
_MOST_ADAPTED, _MOST_EXCUSES = 4, 10
_BOTH_BLOCKS = np.ones(2)


class _Table(NamedTuple):
    probabilities: np.ndarray  # [option]
    weights: np.ndarray = _BOTH_BLOCKS  # [block], among those of its set


def _shares(log_masses: np.ndarray) -> np.ndarray:
    return np.exp(log_masses - np.logaddexp.reduce(log_masses, axis=-1, keepdims=True))


def _excuses(honest: Mode, lie: Mode) -> list[_Table]:
    """An honest vessel may owe a lie's look to any one of many choices. Each gets a table of its own."""
    bare, edges = honest.climbed_from(lie.peak.choices, 0).peak, honest.target.edges
    usual = lie.peak.table.copy()
    for options in (slice(edges[k], edges[k + 1]) for k in (LIE_SIZE, OWN_VELOCITY)):
        usual[options] = bare.table[options]
    log_odds = bare.conditionals.log_odds.copy()
    log_odds[edges[:-1] + bare.choices] = -np.inf
    gains, tables = np.logaddexp.reduceat(log_odds, edges[:-1]), []
    for block, weights in zip((CFO, ARRIVAL), np.eye(2), strict=True):
        own = np.flatnonzero((honest.target.blocks == block) & (gains > 0))
        own = own[np.argsort(-gains[own])[:_MOST_EXCUSES]]
        *shares, none = 3 * _shares(0.8 * np.append(gains[own], 0))
        tables.append(_Table(usual, none * weights))
        for k, share in zip(own, shares, strict=True):
            table, options = usual.copy(), slice(edges[k], edges[k + 1])
            table[options] = (
                0.98 * _shares(log_odds[options] * (0.7 if JITTER <= k < FIXED else 1))
                + 0.02 * usual[options]
            )
            tables.append(_Table(table, share * weights))
    return tables


class Jumps:
    """The first mode is the honest one. Modes that are alike share a set of tables."""

    def __init__(self, found: Modes, earth: str) -> None:
        honest = found.honest[0]
        self.hypotheses = [HONEST_TRACK, *dict.fromkeys(mode.hypothesis for mode in found.lies)]
        self._sites = found.sites
        self._targets: list[Target] = []
        self._numbers: dict[tuple[int, Hypothesis], int] = {}
        self._sets = [[_Table(mode.peak.table) for mode in found.honest]]
        if found.lies[0].log_evidence > honest.log_evidence - 2:
            self._sets[0] += _excuses(honest, found.lies[0])
        parts = [self._modes(honest.site, HONEST_TRACK, honest.point_m[None], 0.0)]
        for lie in self.hypotheses[1:]:
            own, ridge = [mode for mode in found.lies if mode.hypothesis == lie], found.ridges.get(lie)
            parts += self._of_ridge(own, ridge, earth) if ridge else self._of_peaks(own)
        self.modes, self._stacked = np.concatenate(parts), stacked(self._targets)
        even = _EVEN_SHARE / (self.modes.size - 1)
        self._shares = (1 - _EVEN_SHARE) * _shares(self.modes["chance"][1:]) + even

    def _modes(
        self, site: Site, hypothesis: Hypothesis, points_m: np.ndarray, log_mass: np.ndarray | float
    ) -> np.ndarray:
        """With the latest set of tables, and their log masses in `chance`."""
        number = self._numbers.setdefault((id(site), hypothesis), len(self._targets))
        if number == len(self._targets):
            self._targets.append(site.target(hypothesis))
        modes = np.zeros(len(points_m), MODE)
        modes["hypothesis"], modes["target"] = self.hypotheses.index(hypothesis), number
        modes["point_m"], modes["chance"], modes["tables"] = points_m, log_mass, len(self._sets) - 1
        modes["east_m"], modes["north_m"] = coordinates_m(site.frame, points_m).T
        modes["log_prior"] = hypothesis.log_share + log_heard(self._targets[number], points_m)
        return modes

    def _of_peaks(self, own: list[Mode]) -> list[np.ndarray]:
        """Peaks that differ only in their choices are one mode."""
        parts: list[np.ndarray] = []
        for mode in own:
            same = [part for part in parts if length(part["point_m"][0] - mode.point_m) < 3 * mode.sigma_m]
            if same:
                self._sets[same[0]["tables"][0]].append(_Table(mode.peak.table))
            else:
                self._sets.append([_Table(mode.peak.table)])
                parts.append(self._modes(mode.site, mode.hypothesis, mode.point_m[None], mode.log_evidence))
        return parts

    def _of_ridge(self, own: list[Mode], cells: Cells, earth: str) -> list[np.ndarray]:
        """The cells at each size of lie have a set. The reported position comes last, for small lies."""
        best, target, parts = own[0], own[0].target, []
        scanners = (Scanner(mode.target, mode.peak.choices, earth) for mode in own)
        masses = _shares(np.array([each.weigh(cells.middle_m, cells.width_m).log_mass for each in scanners]))
        mass = 0.8 * _shares(np.array([mode.log_evidence for mode in own])) @ masses + 0.2 * _shares(
            cells.log_mass
        )
        points_m = np.vstack([cells.middle_m, target.frame[REPORTED]])
        width_m, apart_m = np.append(cells.width_m, cells.width_m.min()), length(points_m - points_m[-1])
        mass = np.append(mass, mass[(apart_m < 1.5 * width_m)[:-1]].sum() + 1e-3)
        sizes = _shares(log_lie_densities(target, np.hypot(apart_m, 0.2 * width_m)))
        sizes[-1, : sizes[-1].argmax()] = sizes[-1].max()
        band = np.append(sizes[:-1].argmax(axis=1), -1)
        places_m = np.array([site.frame[PLACE] for site in self._sites])
        nearest = length(places_m - points_m[:, None]).argmin(axis=1)
        for alike in (band == each for each in np.unique(band)):
            self._sets.append([_Table(mode.peak.table.copy()) for mode in own])
            chances = sizes[alike].mean(axis=0) + 0.003
            for table, _ in self._sets[-1]:
                table[target.edges[LIE_SIZE] + 1 : target.edges[LIE_SIZE + 1]] = chances / chances.sum()
            for k in np.unique(nearest[alike]):
                chosen = alike & (nearest == k)
                log_mass = best.log_evidence + np.log(mass[chosen] + 1e-12)
                parts.append(self._modes(self._sites[k], best.hypothesis, points_m[chosen], log_mass))
                parts[-1]["stiffness"] = (0.6 * width_m[chosen]) ** -2
        return parts

    def _tables(self) -> Tables:
        counts, edges = [len(each) for each in self._sets], self._targets[0].edges
        probabilities, weights = map(
            np.array, zip(*(table for each in self._sets for table in each), strict=True)
        )
        weights = (np.repeat(np.arange(len(counts)), counts) == np.c_[: len(counts)])[:, None] * weights.T
        weights /= weights.sum(axis=2, keepdims=True)
        mean = weights.mean(axis=1) @ probabilities
        doubts = np.sqrt(np.maximum(1 - np.maximum.reduceat(mean, edges[:-1], axis=1), 0))
        changes = np.sqrt(mean)
        changes /= np.repeat(np.add.reduceat(changes, edges[:-1], axis=1), np.diff(edges), axis=1)
        doubts /= doubts.sum(axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            return Tables(
                probabilities, np.log(probabilities), np.ascontiguousarray(weights), doubts, changes
            )

    def run(
        self, p_honest: float, log_tilt: float, chains: int, sweeps: int, rng: np.random.Generator
    ) -> Draws:
        """With this share of the jumps aimed at the honest mode, whose density is tilted."""
        modes = self.modes.copy()
        modes["chance"] = np.append(p_honest, (1 - p_honest) * self._shares)
        modes["log_prior"][0] += log_tilt
        return run_chains(self._stacked, modes, self._tables(), chains, sweeps, rng)

    def learn(self, draws: Draws, rng: np.random.Generator) -> None:
        """The sets that were drawn most gain the tables about some of their draws."""
        mode, choices = draws.mode.ravel(), draws.choices.reshape(draws.mode.size, -1)
        if (visits := np.bincount(mode, minlength=self.modes.size)[1:]).any():
            self._shares = (self._shares + visits / visits.sum()) / 2
        sets = self.modes["tables"][mode]
        for number in np.argsort(-np.bincount(sets))[: min(_MOST_ADAPTED, np.unique(sets).size)]:
            own = np.flatnonzero(sets == number)
            # A chain stays longest where it is most seldom sent.
            for draw in sorted({rng.choice(own), own[draws.log_weight.ravel()[own].argmax()]}):
                target = self._targets[self.modes["target"][mode[draw]]]
                start_m = tuple(coordinates_m(target.frame, draws.point_m.reshape(-1, 3)[draw]).tolist())
                self._sets[number].append(_Table(climb(target, choices[draw].astype(int), start_m, 0).table))
