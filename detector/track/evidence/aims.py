"""Where a pool's chains aim their jumps, and with what choices. Both are learnt from their draws."""

import numpy as np

from detector.track.evidence.grid import Cells, Scanner, log_heard, log_lie_densities
from detector.track.evidence.laplace import climb
from detector.track.evidence.sampler import MODE, Draws, Tables, run_chains
from detector.track.evidence.search import HONEST_TRACK, Mode, Modes, coordinates_m
from detector.track.model.choices import LIE_SIZE
from detector.track.model.paths import length
from detector.track.model.target import PLACE, REPORTED, Hypothesis, Site, Target, stacked

# The share of the jumps that is spread evenly, in case an estimate of the masses is wrong.
_EVEN_SHARE = 0.1
_MOST_TAUGHT, _LESSONS = 4, 2


def _shares(log_masses: np.ndarray) -> np.ndarray:
    return np.exp(log_masses - np.logaddexp.reduce(log_masses))


class Aims:
    """The first mode is the honest one. Modes that are alike share a set of tables."""

    def __init__(self, found: Modes, earth: str) -> None:
        self.hypotheses = [HONEST_TRACK, *dict.fromkeys(mode.hypothesis for mode in found.lies)]
        self._sites, self._targets, self._numbers = (
            found.sites,
            list[Target](),
            dict[tuple[int, Hypothesis], int](),
        )
        self._sets = [[mode.peak.table for mode in found.honest]]
        parts = [self._modes(found.honest[0].site, HONEST_TRACK, found.honest[0].point_m[None], 0.0)]
        for lie in self.hypotheses[1:]:
            own = [mode for mode in found.lies if mode.hypothesis == lie]
            parts += (
                self._of_ridge(own, found.ridges[lie], earth) if lie in found.ridges else self._of_peaks(own)
            )
        self.modes, self._stacked = np.concatenate(parts), stacked(self._targets)
        self._shares = (1 - _EVEN_SHARE) * _shares(self.modes["chance"][1:]) + _EVEN_SHARE / (
            self.modes.size - 1
        )

    def _modes(
        self, site: Site, hypothesis: Hypothesis, points_m: np.ndarray, log_mass: np.ndarray | float
    ) -> np.ndarray:
        """With the latest set of tables, and their log masses in `chance`."""
        if (number := self._numbers.setdefault((id(site), hypothesis), len(self._targets))) == len(
            self._targets
        ):
            self._targets.append(site.target(hypothesis))
        modes = np.zeros(len(points_m), MODE)
        modes["hypothesis"], modes["target"], modes["tables"] = (
            self.hypotheses.index(hypothesis),
            number,
            len(self._sets) - 1,
        )
        modes["point_m"], modes["chance"] = points_m, log_mass
        modes["east_m"], modes["north_m"] = coordinates_m(site.frame, points_m).T
        modes["log_prior"] = np.log(max(hypothesis.share, 1e-300)) + log_heard(
            self._targets[number], points_m
        )
        return modes

    def _of_peaks(self, own: list[Mode]) -> list[np.ndarray]:
        """Peaks that differ only in their choices are one mode."""
        parts: list[np.ndarray] = []
        for mode in own:
            if same := [
                part for part in parts if length(part["point_m"][0] - mode.point_m) < 3 * mode.sigma_m
            ]:
                self._sets[same[0]["tables"][0]].append(mode.peak.table)
            else:
                self._sets.append([mode.peak.table])
                parts.append(self._modes(mode.site, mode.hypothesis, mode.point_m[None], mode.log_evidence))
        return parts

    def _of_ridge(self, own: list[Mode], cells: Cells, earth: str) -> list[np.ndarray]:
        """The cells at each size of lie have a set. The reported position is a mode too, for small lies."""
        best, target, parts = own[0], own[0].target, []
        scanned = [
            Scanner(mode.target, mode.peak.choices, earth).weigh(cells.middle_m, cells.width_m)
            for mode in own
        ]
        mass = _shares(np.array([mode.log_evidence for mode in own])) @ [
            _shares(each.log_mass) for each in scanned
        ]
        log_mass = best.log_evidence + np.log(
            np.append(0.8 * mass + 0.2 * _shares(cells.log_mass), 1e-3) + 1e-12
        )
        points_m, width_m = (
            np.vstack([cells.middle_m, target.frame[REPORTED]]),
            np.append(cells.width_m, cells.width_m.min()),
        )
        apart_m = length(points_m - target.frame[REPORTED])
        log_mass[-1] = max(log_mass[-1], np.logaddexp.reduce(log_mass[apart_m < 1.5 * width_m]))
        sizes = log_lie_densities(target, np.hypot(apart_m, 0.2 * width_m))
        sizes[-1] = np.where(
            log_lie_densities(target, width_m[-1]).argmax() >= np.arange(sizes.shape[1]), 0, -3
        )
        sizes, band = np.exp(sizes - np.logaddexp.reduce(sizes, axis=1, keepdims=True)), sizes.argmax(axis=1)
        band[-1] = -1
        nearest = length(np.array([site.frame[PLACE] for site in self._sites]) - points_m[:, None]).argmin(
            axis=1
        )
        for alike in (band == each for each in np.unique(band)):
            self._sets.append([mode.peak.table.copy() for mode in own])
            for table in self._sets[-1]:
                table[target.edges[LIE_SIZE] + 1 : target.edges[LIE_SIZE + 1]] = (
                    0.98 * sizes[alike].mean(axis=0) + 0.02 / sizes.shape[1]
                )
            for k in np.unique(nearest[alike]):
                chosen = alike & (nearest == k)
                parts.append(self._modes(self._sites[k], best.hypothesis, points_m[chosen], log_mass[chosen]))
                parts[-1]["stiffness"] = (0.6 * width_m[chosen]) ** -2
        return parts

    def _tables(self) -> Tables:
        counts, edges = np.array([len(each) for each in self._sets]), self._targets[0].edges
        probabilities = np.concatenate(self._sets)
        weights = (np.repeat(np.arange(counts.size), counts) == np.c_[: counts.size]) / counts[:, None]
        mean = weights @ probabilities
        doubts = np.sqrt(np.maximum(1 - np.maximum.reduceat(mean, edges[:-1], axis=1), 0))
        changes = np.sqrt(mean) / np.repeat(
            np.add.reduceat(np.sqrt(mean), edges[:-1], axis=1), np.diff(edges), axis=1
        )
        with np.errstate(divide="ignore"):
            return Tables(
                probabilities,
                np.log(probabilities),
                weights,
                doubts / doubts.sum(axis=1, keepdims=True),
                changes,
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
        for number in np.argsort(-np.bincount(sets))[: min(_MOST_TAUGHT, np.unique(sets).size)]:
            # A chain stays long where it is seldom sent.
            own = np.flatnonzero(sets == number)
            for draw in {rng.choice(own), *own[np.argsort(-draws.log_weight.ravel()[own])[: _LESSONS - 1]]}:
                at = self.modes[mode[draw]]
                target = self._targets[at["target"]]
                start_m = tuple(coordinates_m(target.frame, draws.point_m.reshape(-1, 3)[draw]).tolist())
                self._sets[number].append(climb(target, choices[draw].astype(int), start_m, rounds=0).table)
