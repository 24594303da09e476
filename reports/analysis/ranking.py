"""Ranks the plans on one problem. Only valid plans have a rank."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, nan
from typing import Self

from ...problems import Problem
from ..data import Run
from ..document.palette import assign_looks
from ..document.text import count
from .results import CHARGED_ENERGY, EXCESS, Variant, VariantResult, number, percent_of_energy
from .selection import grouped
from .statistics import ranks

Pair = tuple[VariantResult, VariantResult]
BASELINE = "cruise"

# Smaller differences count as ties: solvers converge, and clocks repeat, only to about this much.
ENERGY_NOISE_MJ = 0.01
ENERGY_NOISE_SHARE = 0.001
CPU_NOISE_S = 0.005
CPU_NOISE_SHARE = 0.1


def energy_noise_mj(energy_mj: float) -> float:
    return max(ENERGY_NOISE_MJ, ENERGY_NOISE_SHARE * abs(energy_mj))


def cpu_noise_s(cpu_s: float) -> float:
    return max(CPU_NOISE_S, CPU_NOISE_SHARE * cpu_s)


def saving_mj(result: VariantResult, over: VariantResult) -> float:
    """The difference in excess energy if both have one, so that lateness saves nothing."""
    if result.excess_mj is not None and over.excess_mj is not None:
        return over.excess_mj - result.excess_mj
    return over.charged_mj - result.charged_mj


def saving_pct(result: VariantResult, over: VariantResult) -> float | None:
    """None where the energy to compare with is about zero or negative."""
    if over.energy_mj <= ENERGY_NOISE_MJ:
        return None
    return 100 * saving_mj(result, over) / over.energy_mj


@dataclass(frozen=True, eq=False)
class RankedCase:
    """One problem and every result on it, in the suite's order."""

    name: str
    problem: Problem
    results: Sequence[VariantResult]

    @cached_property
    def valid(self) -> list[VariantResult]:
        return [result for result in self.results if result.valid]

    @property
    def has_valid_run(self) -> bool:
        return any(result.valid_runs for result in self.results)

    @cached_property
    def least_cpu_s(self) -> float:
        """The CPU time of the quickest method that found a valid plan, or else infinity."""
        times = (r.cpu_s for r in self.results if r.valid_runs and r.cpu_s is not None)
        return min(times, default=inf)

    @cached_property
    def by_excess(self) -> bool:
        """Whether excess energy ranks the plans. It does if at least half of them have one."""
        plans = self.valid or [result for result in self.results if result.valid_runs]
        known = sum(result.excess_mj is not None for result in plans)
        return known > 0 and 2 * known >= len(plans)

    @property
    def measure(self) -> str:
        return EXCESS if self.by_excess else CHARGED_ENERGY

    @cached_property
    def rank(self) -> dict[VariantResult, int]:
        """Each ranked plan's place, best first. Plans that tie share a place."""
        scores = {r: score for r in self.valid if (score := r.figure(self.measure)) is not None}
        ordered = sorted(scores, key=scores.__getitem__)
        if not ordered:
            return {}
        places = ranks([scores[r] for r in ordered], energy_noise_mj(ordered[0].energy_mj))
        return dict(zip(ordered, places, strict=True))

    @property
    def best(self) -> VariantResult | None:
        return next(iter(self.rank), None)

    @property
    def winners(self) -> list[VariantResult]:
        return [result for result, place in self.rank.items() if place == 1]

    @cached_property
    def ordered(self) -> list[VariantResult]:
        """Ranked plans, then by share of valid repeats and by lateness, then runs with no plan."""

        def order(r: VariantResult) -> tuple[float, bool, bool, float]:
            return -r.success, not r.has_plan, not r.arrived, r.figure("end_time_violation_s") or 0

        return [*self.rank, *sorted((r for r in self.results if r not in self.rank), key=order)]

    @cached_property
    def families(self) -> dict[str, list[VariantResult]]:
        """The results of each solver's variants, in the same order."""
        return grouped(self.ordered, lambda result: result.variant.family)

    @cached_property
    def baseline(self) -> VariantResult | None:
        return next((r for r in self.ordered if r.valid and r.variant.solver == BASELINE), None)

    @cached_property
    def pairs(self) -> list[Pair]:
        """Greedy and simultaneous results of one method and options, the best greedy plan first."""
        if len(self.problem.trains) == 1:
            return []
        partners = {
            (result.variant.method, options): result
            for result in self.results
            if result.variant.approach == "simultaneous"
            for options in (result.variant.settings, result.variant.options_json)
        }
        found = []
        for greedy in self.ordered:
            variant = greedy.variant
            partner = partners.get((variant.method, variant.options_json))
            # A simultaneous solver may have an option that the greedy one lacks.
            partner = partner or partners.get((variant.method, variant.settings))
            if variant.approach == "greedy" and partner:
                found.append((greedy, partner))
        return found

    @property
    def valid_pairs(self) -> list[Pair]:
        return [pair for pair in self.pairs if pair[0].valid and pair[1].valid]

    def gap_pct(self, run: Run) -> float:
        """A valid run's energy above the best plan's, in the measure that ranks them.

        It is a share of that plan's energy, or of 1 MJ if that is more. It is NaN if either lacks
        the measure.
        """
        own, best = number(run.row, self.measure), self.best
        if own is None or best is None or (least := best.figure(self.measure)) is None:
            return nan
        return percent_of_energy(max(own - least, 0.0), best.energy_mj)


@dataclass(frozen=True)
class Tally:
    """How often one side of a comparison wins, ties and loses."""

    wins: int
    ties: int
    losses: int

    @classmethod
    def of(cls, leads_and_noise: Iterable[tuple[float, float]]) -> Self:
        signs = [(lead > noise) - (lead < -noise) for lead, noise in leads_and_noise]
        return cls(signs.count(1), signs.count(0), signs.count(-1))

    @property
    def total(self) -> int:
        return self.wins + self.ties + self.losses

    def words(self, better: str, worse: str, noun: str) -> str:
        won = f"{better} in {self.wins} of {count(self.total, noun)}"
        return f"{won}, tied in {self.ties} and {worse} in {self.losses}"


def fastest(results: Iterable[VariantResult]) -> list[VariantResult]:
    """The valid result of least CPU time, and then those that tie with it.

    The ordinary driver is left out. It optimises nothing, so its speed is no achievement.
    """
    optimised = (result for result in results if result.variant.solver != BASELINE)
    times = {r: r.cpu_s for r in optimised if r.valid and r.cpu_s is not None}
    least = min(times.values(), default=0.0)
    tied = [result for result, time in times.items() if time <= least + cpu_noise_s(least)]
    return sorted(tied, key=times.__getitem__)


def rank_cases(runs: Sequence[Run]) -> list[RankedCase]:
    """One case for each problem, in which the repeats of a variant are one result.

    Closed-loop runs are left out. They are not plans, and their scenarios are not repeats.
    """
    looks = assign_looks(run.row["solver"] for run in runs)
    cases = []
    plans = (run for run in runs if not run.is_closed_loop)
    for name, own in grouped(plans, lambda run: run.row["problem"]).items():
        repeats = grouped(own, lambda run: Variant.of(run.row, looks[run.row["solver"]]))
        results = [VariantResult(variant, group) for variant, group in repeats.items()]
        cases.append(RankedCase(name, own[0].problem, results))
    return cases
