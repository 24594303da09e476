"""Which plans win on a problem. Only valid plans take part."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..problems import Problem
from .data import Run
from .results import Result, fold_repeats
from .statistics import ranks

BASELINE = "cruise"

# Differences below these are ties. Solvers stop at gaps of about this size.
ENERGY_NOISE_MJ = 0.01
ENERGY_NOISE_SHARE = 0.001
CPU_NOISE_S = 0.005
CPU_NOISE_SHARE = 0.1


def energy_noise_mj(energy_mj: float) -> float:
    return max(ENERGY_NOISE_MJ, ENERGY_NOISE_SHARE * abs(energy_mj))


def cpu_noise_s(cpu_s: float) -> float:
    return max(CPU_NOISE_S, CPU_NOISE_SHARE * cpu_s)


def saving_mj(result: Result, over: Result) -> float:
    """On equal terms where both have an excess energy, so that lateness buys nothing."""
    if result.excess_mj is not None and over.excess_mj is not None:
        return over.excess_mj - result.excess_mj
    return over.energy_mj - result.energy_mj


def saving_pct(result: Result, over: Result) -> float | None:
    """None where the energy to compare with is about zero or negative."""
    if over.energy_mj <= ENERGY_NOISE_MJ:
        return None
    return 100 * saving_mj(result, over) / over.energy_mj


@dataclass(frozen=True, eq=False)
class Case:
    """One problem and every result on it, in the suite's order."""

    name: str
    problem: Problem
    results: Sequence[Result]

    @cached_property
    def valid(self) -> list[Result]:
        return [result for result in self.results if result.valid]

    @cached_property
    def by_excess(self) -> bool:
        """One plan whose reference solve failed does not cost the others their equal terms."""
        known = sum(result.excess_mj is not None for result in self.valid)
        return known > 0 and 2 * known >= len(self.valid)

    @property
    def measure(self) -> str:
        return "excess_energy_mj" if self.by_excess else "energy_mj"

    @cached_property
    def rank(self) -> dict[Result, int]:
        """From the best plan down; plans within the noise of the best share the first rank."""
        scores = {r: score for r in self.valid if (score := r.figure(self.measure)) is not None}
        ordered = sorted(scores, key=scores.__getitem__)
        if not ordered:
            return {}
        places = ranks([scores[r] for r in ordered], energy_noise_mj(ordered[0].energy_mj))
        return dict(zip(ordered, places, strict=True))

    @property
    def best(self) -> Result | None:
        return next(iter(self.rank), None)

    @property
    def winners(self) -> list[Result]:
        return [result for result, place in self.rank.items() if place == 1]

    @cached_property
    def ordered(self) -> list[Result]:
        """Ranked plans, other valid plans, invalid plans, and then runs without a plan."""
        rest = [result for result in self.results if result not in self.rank]
        return [*self.rank, *sorted(rest, key=lambda r: (not r.valid, not r.has_plan))]

    @cached_property
    def baseline(self) -> Result | None:
        return next((r for r in self.ordered if r.valid and r.setup.solver == BASELINE), None)

    @cached_property
    def pairs(self) -> list[tuple[Result, Result]]:
        """Greedy and simultaneous results of one method and options, the best greedy plan first."""
        if len(self.problem.trains) == 1:
            return []
        partners = {
            (result.setup.method, options): result
            for result in self.results
            if result.setup.approach == "simultaneous"
            for options in (result.setup.settings, result.setup.options_json)
        }
        found = []
        for greedy in self.ordered:
            setup = greedy.setup
            partner = partners.get((setup.method, setup.options_json))
            # A simultaneous solver may have an option that its greedy twin lacks.
            partner = partner or partners.get((setup.method, setup.settings))
            if setup.approach == "greedy" and partner:
                found.append((greedy, partner))
        return found

    @property
    def valid_pairs(self) -> list[tuple[Result, Result]]:
        return [pair for pair in self.pairs if pair[0].valid and pair[1].valid]

    def gap_pct(self, result: Result) -> float:
        """How far a valid plan is behind the best; of 1 MJ at least, as energy can be zero."""
        best = self.best or result
        return 100 * max(saving_mj(best, result), 0.0) / max(abs(best.energy_mj), 1.0)


def fastest(results: Iterable[Result]) -> list[Result]:
    """The valid result of least CPU time, and then those that tie with it."""
    times = {r: r.cpu_s for r in results if r.valid and r.cpu_s is not None}
    least = min(times.values(), default=0.0)
    tied = [result for result, time in times.items() if time <= least + cpu_noise_s(least)]
    return sorted(tied, key=times.__getitem__)


def group_cases(runs: Iterable[Run]) -> list[Case]:
    by_problem: dict[str, list[Run]] = {}
    for run in runs:
        by_problem.setdefault(run.row["problem"], []).append(run)
    return [Case(name, group[0].problem, fold_repeats(group)) for name, group in by_problem.items()]
