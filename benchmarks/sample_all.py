"""The default detector against one that samples every vessel: `python -m benchmarks.sample_all`.

By default it judges three fleets of each case of `benchmarks.fleet_verdicts`, about 6000 vessels.
The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from typing import NamedTuple

import sdrsim
from benchmarks.fleet_verdicts import CASES, parse_cases, simulated
from benchmarks.jobs import mapped
from sdrsim.cli.output import print_table

_MOST_DIFFERING, _LEAST_CONVERGED = 0.002, 0.98
_COLUMNS = ("vessels", "differ", "sampled", "converged", "sample-all: sampled", "sample-all: converged")


class _Compared(NamedTuple):
    counts: Counter[str]  # by column
    differences: list[str]


def _describe(verdict: sdrsim.Verdict) -> str:
    how = "not sampled" if not verdict.sampled else "converged" if verdict.converged else "unconverged"
    return f"{verdict.verdict} (p_spoof {verdict.p_spoof:.3g}, {how})"


def _compare(seed: int, job: tuple[str, int]) -> _Compared:
    case, sea = job
    _, rows = simulated(seed, case, sea)
    default, full = (
        list(sdrsim.detect(rows, seed, sdrsim.TrackModel(calibrate=CASES[case][1], sample_all=sample_all)))
        for sample_all in (False, True)
    )
    differences = [
        f"{case}, sea {sea}, MMSI {a.mmsi}: {_describe(a)} by default, {_describe(b)} with sample_all"
        for a, b in zip(default, full, strict=True)
        if a.verdict != b.verdict
    ]
    counts = [len(default), len(differences)]
    for verdicts in (default, full):
        converged = [bool(verdict.converged) for verdict in verdicts if verdict.sampled]
        counts += [len(converged), sum(converged)]
    return _Compared(Counter(dict(zip(_COLUMNS, counts, strict=True))), differences)


def main() -> int:
    args = parse_cases(argparse.ArgumentParser(description=__doc__), seas=3)
    # Each case starts in another sea, so that a few fleets of each cover all the seas.
    jobs = [(case, list(CASES).index(case) + k) for case in args.cases for k in range(args.seas)]
    counts: dict[str, Counter[str]] = {case: Counter() for case in (*args.cases, "total")}
    total = counts["total"]
    for (case, _), compared in zip(
        jobs, mapped(partial(_compare, args.seed), jobs, args.workers), strict=True
    ):
        counts[case].update(compared.counts)
        total.update(compared.counts)
        for difference in compared.differences:
            print(difference, flush=True)
    rows = [[case, *(str(own[column]) for column in _COLUMNS)] for case, own in counts.items()]
    print_table(["case", *_COLUMNS], rows, left=(0,))
    differing = total["differ"] / total["vessels"]
    converged = total["converged"] / total["sampled"] if total["sampled"] else 1.0
    print(f"{differing:.2%} of the verdicts differ; the target is at most {_MOST_DIFFERING:.1%}.")
    print(
        f"{converged:.1%} of the default's sampled converge; the target is at least {_LEAST_CONVERGED:.0%}."
    )
    return int(differing > _MOST_DIFFERING or converged < _LEAST_CONVERGED)


if __name__ == "__main__":
    sys.exit(main())
