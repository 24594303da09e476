"""Drives advice through the referee, and withholds any that breaks a rule of safety."""

from ...problems import Plan, Problem
from ...problems.driving.advice import (
    FASTEST,
    PROMPT,
    REACTION_TIME_S,
    SLOWEST,
    AdvisedTrains,
    Driver,
    advise,
)
from ...reports.driving.advice import AdviceSummary, speed_step_mps
from ..refereeing import TrainVerdict, Verdict, referee

# The referee's findings about each train under each driver
_Findings = dict[str, dict[Driver, TrainVerdict]]


def refereed_advice(problem: Problem, plan: Verdict) -> tuple[AdvisedTrains, list[AdviceSummary]]:
    """Advice from the referee's verdict on a plan, and a summary for each train of the problem."""
    withheld: dict[str, str] = {}
    while True:
        advised = advise(problem, plan.trajectories, speed_step_mps(), withheld)
        findings = _driven(problem, advised)
        unsafe = {
            name: f"would break a rule ({violation})"
            for name, verdicts in findings.items()
            for verdict in verdicts.values()
            for violation in verdict.violations
            if not _is_about_the_timetable(violation, verdict, problem)
        }
        if not unsafe:
            return advised, [_summary(train, advised, findings) for train in plan.trains]
        withheld |= unsafe


def _driven(problem: Problem, advised: AdvisedTrains) -> _Findings:
    """All drivers are prompt in one run. In two more, the fastest and the slowest take turns.

    So each train is refereed with its fastest driver behind the slowest of the train before it.
    A train that only repeats an earlier one is left out, unless it is ahead of another.
    """
    findings: _Findings = {name: {} for name in advised.advice if name not in advised.repeats}
    needed = {*findings, *(other for name in findings for other in advised.ahead[name])}
    advice = {name: own for name, own in advised.advice.items() if name in needed}
    trains = tuple(own.route.train for own in advice.values())
    those_only = problem.model_copy(update={"trains": trains})
    for turns in ((PROMPT, PROMPT), (FASTEST, SLOWEST), (SLOWEST, FASTEST)) if advice else ():
        drivers = {name: turns[index % 2] for index, name in enumerate(advice)}
        plan = Plan({name: advice[name].control(driver) for name, driver in drivers.items()})
        for verdict in referee(those_only, plan).trains:
            if verdict.name in findings:
                findings[verdict.name][drivers[verdict.name]] = verdict
    return findings | {name: findings[first] for name, first in advised.repeats.items()}


def _is_about_the_timetable(violation: str, verdict: TrainVerdict, problem: Problem) -> bool:
    """Whether a violation makes a train early, late or too slow, but not unsafe."""
    kind = violation.partition(":")[0]
    if kind == "arrival":
        return verdict.arrival_overspeed_mps <= problem.tolerances.arrival_speed_mps
    # The highest speed of a window is a target of the advice, which its planning has checked.
    return kind in ("early", "late", "window")


def _summary(planned: TrainVerdict, advised: AdvisedTrains, findings: _Findings) -> AdviceSummary:
    name, figures = planned.name, (planned.energy_mj, planned.running_time_s)
    if name in advised.reasons:
        return AdviceSummary(name, False, *figures, remarks=f"{name} {advised.reasons[name]}")
    advice, prompt = advised.advice[name], findings[name][PROMPT]
    misses = [text for text in prompt.violations if not text.startswith(("early", "late"))]
    return AdviceSummary(
        name,
        True,
        *figures,
        energy_mj=prompt.energy_mj,
        running_time_s=prompt.running_time_s,
        lateness_s=prompt.lateness_s,
        slowest_lateness_s=findings[name][SLOWEST].lateness_s,
        braking_reserve_pct=round(100 * advice.braking_reserve, 6),
        reaction_time_s=REACTION_TIME_S,
        shortest_phase_s=advice.shortest_phase_s,
        remarks="; ".join(misses),
    )
