"""Runs for reports: rows with chosen figures, and real ones from the referee."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from railbench.benchmark.refereeing import referee
from railbench.problems import Plan, Problem, flat_out, load_problem, read_controls
from railbench.reports import ReportData, Run, write_reports
from railbench.solvers.toolkit import Profile, track_profile

DATA = Path(__file__).parents[1] / "data"
FIXED_BLOCK = load_problem("yizhuang-fbs")
AWKWARD_NAMES = (
    "<b>A&B</b> $x_1$ #1 宋家庄",
    "=1+1",
    "_</script><img src=x onerror=alert(1)> \\input{x} | $\\frac{$ \x00\ud800",
)


class Make:
    awkward_names = AWKWARD_NAMES

    @staticmethod
    def run(solver, energy=None, *, on=FIXED_BLOCK, name=None, excess=None, cpu=1.0, **changes):
        """A row with no trajectories: valid if it has an energy and no violations."""
        settings = changes.pop("settings", {})
        trajectories = changes.pop("trajectories", {})
        row = {
            "problem": name or on.name,
            "base_problem": on.name,
            "solver": solver,
            "options": settings,
            "set_options": settings,
            "sweep": {},
            "repeat": 0,
            "status": "error" if energy is None else "solved",
            "message": "",
            "valid": energy is not None and not changes.get("violations"),
            "violations": [],
            "trains": [],
            "energy_mj": energy,
            "excess_energy_mj": excess,
            "end_time_violation_s": None if energy is None else 0.0,
            "cpu_time_s": cpu,
        }
        return Run(row | changes, on, lambda: trajectories)

    @classmethod
    def refereed(cls, solver, problem, plan, **changes):
        verdict = referee(problem, plan)
        return cls.run(
            solver,
            verdict.energy_mj,
            on=problem,
            violations=list(verdict.violations),
            end_time_violation_s=verdict.end_time_violation_s,
            trains=[asdict(train) | {"second_worth_mj": 19.25} for train in verdict.trains],
            trajectories=verdict.trajectories,
            **changes,
        )

    @staticmethod
    def stored_plan(enforce):
        return read_controls(DATA / f"yizhuang-fbs-{enforce}.csv")

    @staticmethod
    def steady_plan(problem, late_s=0.0):
        """Each train runs flat out below the one speed that meets its timetable."""
        controls = {}
        for route in problem.routes():
            fastest = flat_out(route)
            low, high = 1.0, route.top_speed_mps
            for _ in range(25):
                speed = (low + high) / 2
                kinetic = np.minimum(fastest.kinetic, speed**2 / 2)
                profile = Profile(route, fastest.position_m, kinetic)
                too_slow = profile.arrival_s > route.arrival_s + late_s
                low, high = (speed, high) if too_slow else (low, speed)
            controls[route.train.name] = track_profile(profile)
        return Plan(controls)

    @staticmethod
    def changed(problem, **changes):
        return Problem.model_validate(problem.model_dump() | changes)


@pytest.fixture(scope="session")
def make():
    return Make


@pytest.fixture(scope="session")
def paper_data():
    """Some of the paper's rows on both of its cases, with an invalid plan and a failure."""
    moving_block = load_problem("yizhuang-mbs")
    safe, unsafe = Make.stored_plan("interval"), Make.stored_plan("grid")
    steady = Make.steady_plan(moving_block)
    runs = [
        Make.refereed("greedy-milp", FIXED_BLOCK, safe, excess=0.84, cpu=2.0),
        Make.run("greedy-dp", cpu=0.2, message="ZeroDivisionError: division by zero"),
    ]
    for size in (20, 40):
        grid = {"pieces": 3, "intervals": size, "enforce": "grid"}
        runs += [
            Make.refereed("greedy-milp", FIXED_BLOCK, unsafe, settings=grid, cpu=size / 40),
            Make.refereed("greedy-milp", moving_block, steady, settings=grid, cpu=size / 40),
            Make.refereed("greedy-pseudospectral", moving_block, steady,
                          settings={"points": size}, cpu=size / 4),
        ]  # fmt: skip
    return ReportData("paper", runs, {"Command": "railbench run paper", "HiGHS": "1.11.0"})


@pytest.fixture(scope="session")
def paper_report(paper_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    write_reports(paper_data, folder)
    return folder


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    """Every text that a user or a plugin can choose is an awkward one."""
    markup, formula, hostile = AWKWARD_NAMES
    names = (markup, formula)
    trains = [t.model_dump() | {"name": n} for t, n in zip(FIXED_BLOCK.trains, names, strict=True)]
    problem = Make.changed(FIXED_BLOCK, name=markup, description=markup, trains=trains)
    plan = Plan(dict(zip(names, Make.stored_plan("interval").controls.values(), strict=True)))
    runs = [
        Make.refereed(name, problem, plan, settings={formula: markup}) for name in AWKWARD_NAMES
    ]
    runs.append(Make.run("broken", on=problem, message=hostile))
    folder = tmp_path_factory.mktemp("awkward")
    write_reports(ReportData(markup, runs, {markup: hostile}), folder)
    return folder
