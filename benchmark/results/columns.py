"""Every column of a result row, declared once.

The row, results.csv, the DataFrame's types and the terminal all follow from these declarations.
A row that was stored before a column existed is read with that column's default.
"""

from dataclasses import dataclass
from typing import Any, Literal

# The Job, the record of the solver's process, the solver's Plan and its ModelSize, the referee's
# Verdict, the comparisons with the best known energy and the lower bound, and the saved files.
Origin = Literal["job", "run", "plan", "size", "verdict", "excess", "bound", "files"]


@dataclass(frozen=True)
class ResultColumn:
    """A value that its origin holds under the column's name, or at the attribute `path`.

    `solve` and `check` print each column that has a label. Columns of one label share a line.
    """

    name: str
    type: type
    origin: Origin
    label: str = ""
    unit: str = ""
    decimals: int = 3
    path: str = ""
    default: Any = None


_IN_ORDER = (
    ResultColumn("problem", str, "job", path="case.name"),
    ResultColumn("solver", str, "job", path="setup.entry.name"),
    ResultColumn("options", dict, "job", "options", path="setup.effective", default={}),
    ResultColumn("status", str, "run"),
    ResultColumn("message", str, "run", default=""),
    ResultColumn("valid", bool, "verdict", default=False),
    ResultColumn("energy_mj", float, "verdict", "energy", "MJ"),
    ResultColumn("end_time_violation_s", float, "verdict", "end-time violation", "s"),
    ResultColumn("overspeed_mps", float, "verdict", "over the speed limit", "m/s"),
    ResultColumn("signal_overspeed_mps", float, "verdict", "over the signal's speed", "m/s"),
    ResultColumn("headway_shortfall_s", float, "verdict", "headway shortfall", "s"),
    ResultColumn("braking_shortfall_s", float, "verdict", "too close to stop", "s"),
    ResultColumn("stop_short_m", float, "verdict", "stopped short", "m"),
    ResultColumn("distance_margin_m", float, "verdict", "distance margin", "m"),
    ResultColumn("least_gap_m", float, "verdict", "least gap to a tail", "m"),
    ResultColumn("red_signal_s", float, "verdict", "early past a red signal", "s"),
    ResultColumn("arrival_speed_mps", float, "verdict", "arrival speed", "m/s"),
    ResultColumn("arrival_overspeed_mps", float, "verdict", "arrival speed", "m/s too fast"),
    ResultColumn("arrival_underspeed_mps", float, "verdict", "arrival speed", "m/s too slow"),
    ResultColumn("window_time_miss_s", float, "verdict", "outside a window", "s"),
    ResultColumn("window_speed_miss_mps", float, "verdict", "outside a window", "m/s"),
    ResultColumn("tolerance_gain_s", float, "verdict", "gained by tolerances", "s"),
    ResultColumn("tolerance_charge_mj", float, "excess", "charge for tolerances", "MJ"),
    ResultColumn("charged_energy_mj", float, "excess", "charged energy", "MJ"),
    ResultColumn("best_known_energy_mj", float, "excess", "best known energy", "MJ"),
    ResultColumn("excess_energy_mj", float, "excess", "excess energy", "MJ"),
    ResultColumn("excess_energy_pct", float, "excess", "excess energy", "%", decimals=2),
    ResultColumn("excess_note", str, "excess", "excess energy", default=""),
    ResultColumn("record_energy_mj", float, "excess", "record", "MJ"),
    ResultColumn("beats_record", bool, "excess"),
    ResultColumn("lower_bound_mj", float, "bound", "proven lower bound", "MJ"),
    ResultColumn("optimality_gap_pct", float, "bound", "optimality gap", "%"),
    ResultColumn("cpu_time_s", float, "run", "CPU time", "s"),
    ResultColumn("wall_time_s", float, "run", "wall time", "s"),
    ResultColumn("build_time_s", float, "plan", "solver's own timing", "s to build"),
    ResultColumn("solve_time_s", float, "plan", "solver's own timing", "s to solve"),
    ResultColumn("peak_memory_mb", float, "run", "peak memory", "MB", decimals=0),
    ResultColumn("continuous_variables", int, "size", "variables", "continuous"),
    ResultColumn("integer_variables", int, "size", "variables", "integer"),
    ResultColumn("constraints", int, "size", "constraints"),
    ResultColumn("violations", list, "verdict", default=[]),
    ResultColumn("set_options", dict, "job", path="setup.set", default={}),
    ResultColumn("base_problem", str, "job", path="case.base_name"),
    ResultColumn("sweep", dict, "job", path="case.sweep", default={}),
    ResultColumn("repeat", int, "job", default=0),
    ResultColumn("seed", int, "job"),
    ResultColumn("machine", str, "run"),
    ResultColumn("controls", str, "files"),
    ResultColumn("log", str, "files"),
)
COLUMNS = {column.name: column for column in _IN_ORDER}

# A row's `trains` holds every field of each TrainVerdict. These are the ones that are printed.
TRAIN_COLUMNS = (
    COLUMNS["energy_mj"],
    ResultColumn("running_time_s", float, "verdict", "running time", "s"),
    ResultColumn("lateness_s", float, "verdict", "lateness", "s"),
    ResultColumn("second_worth_mj", float, "excess", "marginal energy", "MJ/s"),
)
