"""The optimum of each section of a measured run, in the time that the real train took for it."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil

from ...problems import InfeasibleError, InputError, Problem, minimum_running_time_s
from ...problems.measurement import MeasuredRun, MeasuredSection
from ...problems.route import Route
from ...reports.driving.measured import SectionOptimum
from ..isolation.limits import Limits
from ..isolation.plans import plan_from_json
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import Catalog, SolverSetup
from ..refereeing import referee
from .jobs import BenchmarkCase, Executor, Job, execute_locally, perform
from .references import REFERENCE_SOLVERS

# A solver is given this share more than the shortest time, as its grid makes it a little slower.
_SPARE_SHARE = 1e-3
_LIMITS = Limits(time_limit_s=60)


def section_optima(problem: Problem, runs: Sequence[MeasuredRun]) -> list[list[SectionOptimum]]:
    """For each run, one for each of its sections."""
    try:
        sandbox = Sandbox(_LIMITS)
    except InputError as error:
        missing = SectionOptimum(None, note=f"no reference plan can be computed here: {error}")
        return [[missing] * len(run.sections) for run in runs]
    with sandbox:
        catalog, execute = Catalog(sandbox), partial(execute_locally, sandbox)

        def setups() -> Iterator[SolverSetup]:
            return (catalog.setup(name, {}) for name in REFERENCE_SOLVERS)

        return [
            [_optimum(problem, run.route, section, setups(), execute) for section in run.sections]
            for run in runs
        ]


def _optimum(
    problem: Problem,
    route: Route,
    section: MeasuredSection,
    setups: Iterator[SolverSetup],
    execute: Executor,
) -> SectionOptimum:
    try:
        alone = _section_alone(problem, route, section, section.running_time_s)
        shortest_s = minimum_running_time_s(alone.routes()[0])
    except InfeasibleError as error:
        return SectionOptimum(None, note=f"the model's train cannot run it: {error}")
    time_s = max(section.running_time_s, shortest_s * (1 + _SPARE_SHARE))
    alone = _section_alone(problem, route, section, ceil(time_s * 1000) / 1000)
    cause = ""
    for setup in setups:
        outcome = perform(Job(BenchmarkCase(alone, "reference"), setup, _LIMITS), execute)
        if outcome.plan and outcome.figures["valid"]:
            plan = plan_from_json(outcome.plan)
            verdict, name = referee(alone, plan), route.train.name
            marginal_mj, best = plan.second_worth_j.get(name, 0.0) / 1e6, verdict.trimmed[0]
            energy_mj = best.energy_mj + marginal_mj * (
                best.running_time_s - section.running_time_s
            )
            return SectionOptimum(shortest_s, energy_mj, marginal_mj, verdict.trajectories[name])
        cause = [*outcome.figures.get("violations", ()), outcome.figures["message"]][0]
    return SectionOptimum(shortest_s, note=f"no reference plan was found: {cause}")


def _section_alone(
    problem: Problem, route: Route, section: MeasuredSection, time_s: float
) -> Problem:
    """One train on one section, with no signalling and no time to keep but its arrival."""
    untimed = {"earliest_s": None, "latest_s": None}
    points = [p for p in route.train.timing_points if section.from_m < p.position_m < section.to_m]
    ends = (section.from_m, section.speed_mps[0]), (section.to_m, section.speed_mps[-1])
    # On the move, the optimum begins and ends at the log's speed, as far as the limit allows.
    initial_mps, final_mps = (
        0.0 if route.stops_at(halt_m) else float(min(speed_mps, route.limit_at(halt_m)))
        for halt_m, speed_mps in ends
    )
    train = route.train.model_copy(
        update={
            "departure_s": 0.0,
            "running_time_s": time_s,
            "earliest_arrival_s": None,
            "origin_m": section.from_m,
            "destination_m": section.to_m,
            "initial_speed_mps": initial_mps,
            "final_speed_mps": final_mps,
            "stops": (),
            "timing_points": tuple(point.model_copy(update=untimed) for point in points),
        }
    )
    return problem.model_copy(update={"trains": (train,), "signalling": None})
