"""A planner in the closed loop: it plans once, and the tracker follows in each scenario."""

from dataclasses import replace
from functools import partial

from ...solvers.feedback.reserves import with_reserves
from ..isolation.channel import Message
from ..results.rows import values_from
from .cache import Once
from .jobs import BenchmarkCase, Executor, Job, perform
from .outcomes import JobOutcome


class Tracking:
    """An executor that takes a planner's closed-loop job too. Threads share the plans."""

    def __init__(self, execute: Executor) -> None:
        self._execute = execute
        self._plans = Once[tuple[JobOutcome, Message]]()

    def __call__(self, job: Job) -> JobOutcome:
        if not (job.scenario and job.tracked):
            return self._execute(job)
        for_all_scenarios = replace(job, scenario=replace(job.scenario, number=0))
        planned, to_track = self._plans.get(for_all_scenarios.key, partial(self._plan, job))
        if planned.plan is None:
            return planned
        tracked = self._execute(replace(job, to_track=to_track))
        if tracked.commands is None:
            return replace(tracked, log=planned.log)
        planner = planned.figures
        figures = tracked.figures | values_from("run", planner)
        figures |= values_from("plan", planner) | values_from("size", planner)
        if planner["cpu_time_s"] is not None:
            figures["cpu_time_s"] += tracked.figures["cpu_time_s"]
        return replace(planned, figures=figures, plan=None, commands=tracked.commands)

    def _plan(self, job: Job) -> tuple[JobOutcome, Message]:
        assert job.scenario is not None
        model = with_reserves(job.case.problem, job.scenario.conditions)
        planning = replace(job, case=BenchmarkCase(model, job.case.base_name), scenario=None)
        planned = perform(planning, self._execute)
        if planned.figures["status"] == "infeasible":
            message = f"on the model with reserves: {planned.figures['message']}"
            planned = replace(planned, figures=planned.figures | {"message": message})
        return planned, {"model": model.model_dump_json(), "plan": planned.plan}
