"""A job is one solver on one problem. It is checked, run in isolation, and then refereed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...problems import InfeasibleError, Problem, check_feasible
from ...problems.readers.plan_table import speed_hint
from ...solvers.discovery import SolverSource
from ..isolation.channel import Message
from ..isolation.limits import Limits
from ..isolation.machine import hardware, machine_name
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import SolverSetup
from ..plugins.outside import OutsideMethod
from ..results.rows import Row, new_row, settings_text, values_from
from ..results.scenario import Scenario
from ..results.store import digest

_LONGEST_MESSAGE = 2000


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
    case: BenchmarkCase
    setup: SolverSetup
    limits: Limits
    repeat: int = 0
    seed: int | None = 0
    scenario: Scenario | None = None

    @property
    def tracked(self) -> bool | None:
        """In the closed loop, whether the method is a planner, which needs the tracker."""
        return None if self.scenario is None else not self.setup.entry.is_controller

    @cached_property
    def key(self) -> str:
        """The name of the stored result. It covers everything that could change that result."""
        entry = self.setup.entry
        code = [entry.name, entry.fingerprint.source_hash, entry.fingerprint.versions]
        code += [dict(self.setup.data)] if self.setup.data else []
        limits = self.limits.model_dump()
        return digest([self.case.key, code, self.setup.effective, limits, self.repeat, self.seed])

    def labels(self) -> Row:
        """The columns that are known before the job runs."""
        return values_from("job", self)

    def request(self) -> Message:
        entry = self.setup.entry
        common = {"problem": self.case.problem.model_dump_json(), "seed": self.seed}
        if isinstance(entry, OutsideMethod):
            return entry.request | common
        return {"do": "solve", "solver": entry.name, "options": self.setup.given} | common

    @property
    def is_entry(self) -> bool:
        """Whether its plan lies ready in a file, so that there is no solver to run."""
        entry = self.setup.entry
        return isinstance(entry, OutsideMethod) and entry.request["do"] == "entry"


@dataclass(frozen=True)
class JobOutcome:
    """The measured `figures` of a row, and the `plan` if the referee could follow it."""

    figures: Row
    plan: Message | None = None
    log: str = ""
    hardware: str = ""

    def row(self, job: Job) -> Row:
        return new_row(**job.labels(), **self.figures)


Executor = Callable[[Job], JobOutcome]


def failed(status: str, message: str, log: str = "") -> JobOutcome:
    return _outcome({"status": status, "message": message}, None, log)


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
    return solve_and_referee(sandbox, job.setup.entry.source, job.request(), job.limits)


def solve_and_referee(
    sandbox: Sandbox, source: SolverSource | None, request: Message, limits: Limits
) -> JobOutcome:
    run = sandbox.ask(source, request, limits)
    if "failure" in run:
        return failed("error", f"the solver gave no result: {run['failure']}")
    figures, plan = values_from("run", run), run["plan"]
    if plan is not None:
        figures |= values_from("plan", plan) | values_from("size", plan["size"] or {})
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
    return _outcome(figures, plan, run["log"])


def _outcome(figures: Row, plan: Message | None, log: str) -> JobOutcome:
    # The message comes from a plugin, so it is made safe to encode and short enough for a table.
    text = figures["message"].encode(errors="replace").decode().replace("\0", "").strip()
    text = text if len(text) <= _LONGEST_MESSAGE else text[: _LONGEST_MESSAGE - 1] + "…"
    return JobOutcome(figures | {"message": text, "machine": machine_name()}, plan, log, hardware())
