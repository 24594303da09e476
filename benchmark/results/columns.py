"""Every column of a result row, declared once.

The row, results.csv, the DataFrame's types, the terminal and the manual all follow from these
declarations. A row that was stored before a column existed is read with that column's default.
"""

from dataclasses import dataclass
from typing import Any, Literal

# The Job, the record of the solver's process, the solver's Plan and its ModelSize, the referee's
# Verdict, the fit of a measured run, the comparisons with the best known energy and the lower
# bound, and the saved files.
Origin = Literal["job", "run", "plan", "size", "verdict", "fit", "excess", "bound", "files"]


@dataclass(frozen=True)
class ResultColumn:
    """A value that its origin holds under the column's name, or at the attribute `path`.

    `solve` and `check` print each column that has a label. Columns of one label share a line.
    A column from the verdict has no `meaning` here, as the docstrings of the verdict explain it.
    """

    name: str
    type: type
    origin: Origin
    label: str = ""
    unit: str = ""
    decimals: int = 3
    path: str = ""
    default: Any = None
    meaning: str = ""


_IN_ORDER = (
    ResultColumn("problem", str, "job", path="case.name",
        meaning="The problem's name, followed by the swept values if there are any."),
    ResultColumn("solver", str, "job", path="setup.entry.name",
        meaning="The name of the solver or entry. It is null for a plan given to `check`."),
    ResultColumn("options", dict, "job", "options", path="setup.effective", default={},
        meaning="All options of the solver, with their defaults filled in."),
    ResultColumn("status", str, "run",
        meaning="How the solver ended. `solved`: it returned a plan, which may still be invalid. "
        "`infeasible`: the timetable cannot be kept, or the solver found no way to keep "
        "it. `timeout`: it reached the time limit, with or without a plan. `error`: it "
        "failed. `unsupported`: it cannot handle this problem."),
    ResultColumn("message", str, "run", default="",
        meaning="Why there is no plan, or any remark on the plan, such as how its speeds were "
        "converted to forces."),
    ResultColumn("valid", bool, "verdict", default=False),
    ResultColumn("energy_mj", float, "verdict", "energy", "MJ"),
    ResultColumn("energy_uncertainty_mj", float, "fit", "energy", "MJ either way at 95 %",
        meaning="For a measured run of `check --measured`, the half-width of a 95 % interval "
        "around `energy_mj`."),
    ResultColumn("end_time_violation_s", float, "verdict", "end-time violation", "s"),
    ResultColumn("overspeed_mps", float, "verdict", "over the speed limit", "m/s"),
    ResultColumn("signal_overspeed_mps", float, "verdict", "over the signal's speed", "m/s"),
    ResultColumn("headway_shortfall_s", float, "verdict", "headway shortfall", "s"),
    ResultColumn("braking_shortfall_s", float, "verdict", "too close to stop", "s"),
    ResultColumn("stop_short_m", float, "verdict", "stopped short", "m"),
    ResultColumn("stop_error_m", float, "verdict", "stop error", "m"),
    ResultColumn("rms_jerk_mps3", float, "verdict", "RMS jerk", "m/s³"),
    ResultColumn("distance_margin_m", float, "verdict", "distance margin", "m"),
    ResultColumn("least_gap_m", float, "verdict", "least gap to a tail", "m"),
    ResultColumn("red_signal_s", float, "verdict", "early past a red signal", "s"),
    ResultColumn("arrival_speed_mps", float, "verdict", "arrival speed", "m/s"),
    ResultColumn("arrival_overspeed_mps", float, "verdict", "arrival speed", "m/s too fast"),
    ResultColumn("arrival_underspeed_mps", float, "verdict", "arrival speed", "m/s too slow"),
    ResultColumn("window_time_miss_s", float, "verdict", "outside a window", "s"),
    ResultColumn("window_speed_miss_mps", float, "verdict", "outside a window", "m/s"),
    ResultColumn("tolerance_gain_s", float, "verdict", "gained by tolerances", "s"),
    ResultColumn("tolerance_charge_mj", float, "excess", "charge for tolerances", "MJ",
        meaning="The energy that a valid plan saved by using the referee's tolerances. It is "
        "never negative."),
    ResultColumn("charged_energy_mj", float, "excess", "charged energy", "MJ",
        meaning="The energy of a valid plan plus its `tolerance_charge_mj`."),
    ResultColumn("best_known_energy_mj", float, "excess", "best known energy", "MJ",
        meaning="The least energy with which any known plan achieves the same running times."),
    ResultColumn("excess_energy_mj", float, "excess", "excess energy", "MJ",
        meaning="The charged energy less the best known energy. Solvers are ranked by it."),
    ResultColumn("excess_energy_pct", float, "excess", "excess energy", "%", decimals=2,
        meaning="The excess energy as a share of the best known energy, if that is 0.1 MJ or "
        "more."),
    ResultColumn("excess_note", str, "excess", "excess energy", default="",
        meaning="Why there is no excess energy, or what is remarkable about it."),
    ResultColumn("record_energy_mj", float, "excess", "record", "MJ",
        meaning="On a standard problem, the energy of its record, corrected to this plan's "
        "running times."),
    ResultColumn("beats_record", bool, "excess",
        meaning="On a standard problem, whether this plan is clearly better than the record."),
    ResultColumn("lower_bound_mj", float, "bound", "proven lower bound", "MJ",
        meaning="A proven bound: no plan that keeps the rules exactly, with these running times, "
        "uses less energy."),
    ResultColumn("optimality_gap_pct", float, "bound", "optimality gap", "%",
        meaning="How far a valid plan's charged energy lies above the lower bound, as a share of "
        "the charged energy."),
    ResultColumn("cpu_time_s", float, "run", "CPU time", "s",
        meaning="The processor time from giving the solver its problem to getting its plan, in "
        "all threads and child processes. Imports, the referee and the reference solve "
        "do not count. In the closed loop it is the controller's, or the planner's plus the "
        "tracker's."),
    ResultColumn("wall_time_s", float, "run", "wall time", "s",
        meaning="The time on the clock from giving the solver its problem to getting its plan. "
        "For a controller it is that of the whole run, with the true trains' steps."),
    ResultColumn("step_time_ms", float, "run", "time per step", "ms",
        meaning="In the closed loop, the time on the clock from an observation to its command, "
        "as the 99th percentile of all steps. Starting the controller is not a step."),
    ResultColumn("build_time_s", float, "plan", "solver's own timing", "s to build",
        meaning="The time that the solver says it took to build its model."),
    ResultColumn("solve_time_s", float, "plan", "solver's own timing", "s to solve",
        meaning="The time that the solver says it took to solve its model."),
    ResultColumn("peak_memory_mb", float, "run", "peak memory", "MB", decimals=0,
        meaning="The most resident memory that the run used, that of the loaded libraries "
        "included."),
    ResultColumn("continuous_variables", int, "size", "variables", "continuous",
        meaning="The number of continuous variables in the solver's model, if it reports one."),
    ResultColumn("integer_variables", int, "size", "variables", "integer",
        meaning="The number of integer variables in the solver's model, if it reports one."),
    ResultColumn("constraints", int, "size", "constraints",
        meaning="The number of constraints in the solver's model, if it reports one."),
    ResultColumn("violations", list, "verdict", default=[]),
    ResultColumn("set_options", dict, "job", path="setup.set", default={},
        meaning="Only those options that the suite or the command set."),
    ResultColumn("base_problem", str, "job", path="case.base_name",
        meaning="The problem's name without the swept values."),
    ResultColumn("sweep", dict, "job", path="case.sweep", default={},
        meaning="The swept values of this run, by their dotted paths in the problem."),
    ResultColumn("repeat", int, "job", default=0,
        meaning="Which repeat of the run this is, counted from 0."),
    ResultColumn("seed", int, "job",
        meaning="The seed of the solver's random numbers. It is null for a plan that was made "
        "elsewhere."),
    ResultColumn("conditions", str, "job", path="scenario.conditions_name",
        meaning="The conditions of a closed-loop run: `ideal`, `typical`, or their file as it was "
        "named. It is `custom` for other `Conditions` given in Python, and null in the open loop, "
        "where the ideal train follows a plan."),
    ResultColumn("scenario", int, "job", path="scenario.number",
        meaning="In the closed loop, the number from which the true trains were drawn."),
    ResultColumn("tracked", bool, "job",
        meaning="In the closed loop, true for a planner whose plan the standard tracker followed, "
        "and false for a controller."),
    ResultColumn("machine", str, "run",
        meaning="The host name of the machine that timed the run, or its environment variable "
        "`RAILBENCH_MACHINE` if that is set."),
    ResultColumn("controls", str, "files",
        meaning="The file that holds the plan, relative to the output folder. For `check`, it is "
        "the file that was given. In the closed loop, it holds the commands."),
    ResultColumn("log", str, "files",
        meaning="The file that holds what the solver printed, relative to the output folder."),
)  # fmt: skip
COLUMNS = {column.name: column for column in _IN_ORDER}

# A row's `trains` holds every field of each TrainVerdict, and then these.
_ADDED_TO_A_TRAIN = (
    ResultColumn("second_worth_mj", float, "excess", "marginal energy", "MJ/s",
        meaning="The marginal energy: what all trains together would save, in the best known "
        "plan, if this train had one second more. It is null if the plan was not compared with a "
        "best known one."),
    ResultColumn("trimmed_energy_mj", float, "verdict", unit="MJ",
        meaning="In a valid plan, the energy that the train would have used without the "
        "tolerances."),
    ResultColumn("trimmed_running_time_s", float, "verdict", unit="s",
        meaning="In a valid plan, the running time that the train would have needed without the "
        "tolerances."),
    ResultColumn("easings", list, "verdict",
        meaning="The changes to the timetable that the train would need if it ran without the "
        "tolerances. Each is a list of a position in m, a key of the problem file, and "
        "the amount to add to that key."),
    ResultColumn("arrival_window_s", list, "excess", unit="s",
        meaning="The shortest and longest running time that the timetable allows, or an empty "
        "list if the arrival is fixed. It is left out if the excess energy was turned "
        "off."),
    ResultColumn("drawn", dict, "job",
        meaning="The train's true values, by the keys of the conditions, with a dwell delay for "
        "each stop. It is left out in the open loop."),
)  # fmt: skip
ADDED_TRAIN_COLUMNS = {column.name: column for column in _ADDED_TO_A_TRAIN}

# The figures of a train that are printed
TRAIN_COLUMNS = (
    COLUMNS["energy_mj"],
    ResultColumn("running_time_s", float, "verdict", "running time", "s"),
    ResultColumn("lateness_s", float, "verdict", "lateness", "s"),
    ADDED_TRAIN_COLUMNS["second_worth_mj"],
)
