"""Ranks the solvers on the standard problems: first by how many they solve, then by energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from statistics import fmean

from ...problems.standard import standard_name
from ..data import Run
from .ranking import ENERGY_NOISE_SHARE, RankedCase, energy_noise_mj
from .results import BEST_KNOWN, EXCESS, Variant, VariantResult, number, percent_of_energy
from .selection import grouped
from .statistics import ranks


@dataclass(frozen=True)
class LeaderboardEntry:
    """One variant on a group of problems. Each problem counts once, however often it was repeated.

    `solved` and `at_best_known` count a problem by the share of its repeats that qualify.
    """

    variant: Variant
    solved: float
    at_best_known: float
    mean_excess_pct: float | None
    mean_gap_pct: float | None
    cpu_s: float | None


def standard_cases(cases: Sequence[RankedCase]) -> list[RankedCase]:
    return [case for case in cases if standard_name(case.problem) == case.name]


def leaderboard(cases: Sequence[RankedCase]) -> list[tuple[int, LeaderboardEntry]]:
    """Each variant's rank and entry. A problem that it lacks or refuses counts as not solved."""
    results = [(case, result) for case in cases for result in case.results]
    entries = [_entry(own) for own in grouped(results, lambda pair: pair[1].variant).values()]
    entries.sort(key=lambda entry: (-entry.solved, _excess_pct(entry)))
    ranked: list[tuple[int, LeaderboardEntry]] = []
    for equals in grouped(entries, lambda entry: entry.solved).values():
        places = [1] * len(equals)
        if all(entry.mean_excess_pct is not None for entry in equals):
            places = list(ranks([_excess_pct(e) for e in equals], 100 * ENERGY_NOISE_SHARE))
        ahead = len(ranked)
        ranked += [(ahead + place, entry) for place, entry in zip(places, equals, strict=True)]
    return ranked


def _excess_pct(entry: LeaderboardEntry) -> float:
    return inf if entry.mean_excess_pct is None else entry.mean_excess_pct


def _entry(own: Sequence[tuple[RankedCase, VariantResult]]) -> LeaderboardEntry:
    solved = at_best_known = 0.0
    excesses, gaps = [], []
    for case, result in own:
        # A plan that cannot be compared with the others earns nothing.
        runs = [r for r in result.valid_runs if not case.by_excess or _excess(r) is not None]
        known = [found for run in runs if (found := _excess(run)) is not None]
        solved += len(runs) / len(result.repeats)
        at_best_known += sum(mj <= energy_noise_mj(best) for mj, best in known) / len(
            result.repeats
        )
        if known:
            excesses.append(fmean(percent_of_energy(mj, best) for mj, best in known))
        if proven := [g for r in runs if (g := number(r.row, "optimality_gap_pct")) is not None]:
            gaps.append(fmean(proven))
    times = [result.cpu_s for _, result in own if result.has_started]
    return LeaderboardEntry(
        own[0][1].variant,
        round(solved, 9),
        round(at_best_known, 9),
        fmean(excesses) if excesses else None,
        fmean(gaps) if gaps else None,
        sum(filter(None, times)) if times and None not in times else None,
    )


def _excess(run: Run) -> tuple[float, float] | None:
    """The run's excess energy, and the best known energy that it is measured from."""
    excess_mj, best_mj = number(run.row, EXCESS), number(run.row, BEST_KNOWN)
    return None if excess_mj is None or best_mj is None else (excess_mj, best_mj)
