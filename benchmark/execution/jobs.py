"""A job is one solver on one problem. It is checked, run in isolation, and then refereed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...problems import InfeasibleError, Problem, check_feasible
from ...problems.progress import report
from ...problems.readers.plan_table import speed_hint
from ...solvers.discovery import SolverSource
from ..isolation.channel import Message
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import SolverSetup
from ..plugins.fingerprint import tracker_hash
from ..plugins.outside import OutsideMethod
from ..results.rows import Row, new_row, settings_text, values_from
from ..results.scenario import Scenario
from ..results.store import digest
from .closed_loop import control_and_referee, track_and_referee
from .outcomes import JobOutcome, failed, outcome_of


@dataclass(frozen=True, eq=False)
class BenchmarkCase:
    """A problem under the name that its rows carry. Each point of a sweep is a case of its own."""

    problem: Problem
    base_name: str
    sweep: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.base_name} [{settings_text(self.sweep)}]" if self.sweep else self.base_name

    @cached_property
    def key(self) -> str:
        return digest(self.problem.model_dump_json())

    def run_seed(self, suite_seed: int, repeat: int) -> int:
        """The same for every solver, and different for each repeat. It fits a signed 32-bit int."""
        return (int(digest([suite_seed, self.key]), 16) + repeat) % 2**31

    @cached_property
    def features(self) -> frozenset[str]:
        return frozenset(map(str, self.problem.features()))

    @cached_property
    def infeasibility(self) -> str | None:
        try:
            check_feasible(self.problem)
        except InfeasibleError as error:
            return str(error)
        return None


@dataclass(frozen=True, eq=False)
class Job:
    """With a `scenario`, it runs in the closed loop.

    A planner's job there is done in two parts. For the second, `to_track` holds its `plan` and the
    `model` for which that was made.
    """

    case: BenchmarkCase
    setup: SolverSetup
    limits: Limits
    repeat: int = 0
    seed: int | None = 0
    scenario: Scenario | None = None
    to_track: Message | None = None

    @property
    def tracked(self) -> bool | None:
        """In the closed loop, whether the method is a planner, which needs the tracker."""
        entry = self.setup.entry
        return None if self.scenario is None else not (entry.is_controller or entry.failure)

    @cached_property
    def key(self) -> str:
        """The name of the stored result. It covers everything that could change that result."""
        entry = self.setup.entry
        code = [entry.name, entry.fingerprint.source_hash, entry.fingerprint.versions]
        code += [dict(self.setup.data)] if self.setup.data else []
        limits = self.limits.model_dump()
        facts = [self.case.key, code, self.setup.effective, limits, self.repeat, self.seed]
        if self.scenario:
            tracker = self.tracked and tracker_hash()
            facts += [self.scenario.conditions.model_dump(), self.scenario.number, tracker]
        return digest(facts)

    def labels(self) -> Row:
        """The columns that are known before the job runs."""
        return values_from("job", self)

    def row(self, outcome: JobOutcome) -> Row:
        return new_row(**self.labels(), **outcome.figures)

    @property
    def source(self) -> SolverSource | None:
        """The plugin whose process takes the request, if it needs one."""
        return None if self.to_track else self.setup.entry.source

    def request(self) -> Message:
        entry, problem, scenario = self.setup.entry, self.case.problem, self.scenario
        common: Message = {"seed": self.seed}
        if scenario:
            problem, common["scenario"] = scenario.applied_to(problem), scenario.to_json()
        common["problem"] = problem.model_dump_json()
        if self.to_track:
            return {"do": "track", **self.to_track, **common}
        if isinstance(entry, OutsideMethod):
            return entry.request | common
        task = "control" if entry.is_controller else "solve"
        return {"do": task, "solver": entry.name, "options": self.setup.given} | common

    @property
    def is_entry(self) -> bool:
        """Whether its plan lies ready in a file, so that there is no solver to run."""
        entry = self.setup.entry
        return isinstance(entry, OutsideMethod) and entry.request["do"] == "entry"


Executor = Callable[[Job], JobOutcome]


def perform(job: Job, execute: Executor) -> JobOutcome:
    """Execute a job, unless the timetable is impossible or the solver is broken or unsuited."""
    entry = job.setup.entry
    if job.case.infeasibility:
        return failed("infeasible", job.case.infeasibility)
    if entry.failure:
        return failed("error", entry.failure.message, entry.failure.log)
    if missing := sorted(job.case.features - set(entry.supports)):
        return failed("unsupported", f"{entry.name} does not support {', '.join(missing)}")
    if missing := sorted(job.case.features & set(job.setup.ruled_out)):
        solver = f"{entry.name} with {settings_text(job.setup.set) or 'its default options'}"
        return failed("unsupported", f"{solver} does not support {', '.join(missing)}")
    return execute(job)


def execute_locally(sandbox: Sandbox, job: Job) -> JobOutcome:
    return run_request(sandbox, job.source, job.request(), job.limits)


def run_request(
    sandbox: Sandbox, source: SolverSource | None, request: Message, limits: Limits
) -> JobOutcome:
    if request["do"] == "track":
        return track_and_referee(sandbox, request)
    run = control_and_referee if "scenario" in request else _solve_and_referee
    return run(sandbox, source, request, limits)


def _solve_and_referee(
    sandbox: Sandbox, source: SolverSource | None, request: Message, limits: Limits
) -> JobOutcome:
    report("Solving")
    run = sandbox.ask(source, request, limits)
    if "failure" in run:
        return failed("error", f"the solver gave no result: {run['failure']}")
    figures, plan = values_from("run", run), run["plan"]
    if plan is not None:
        figures |= values_from("plan", plan) | values_from("size", plan["size"] or {})
        report("Refereeing")
        verdict = sandbox.ask(None, {"do": "referee", "problem": request["problem"], "plan": plan})
        if "failure" in verdict:
            figures |= {"status": "error", "message": verdict["failure"]}
            plan = None
        else:
            figures |= verdict["figures"]
            said = [figures["message"]]
            if converted := verdict["converted"]:
                plan = plan | {"controls": converted["controls"]}
                said.append(converted["message"])
            if run.get("has_unused_speeds") and not figures["valid"]:
                said.append(speed_hint('use = "speed"'))
            figures["message"] = "\n".join(filter(None, said))
    return outcome_of(figures, plan, run["log"])
