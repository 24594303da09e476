"""The result row: its keys, and its flat form for tables."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ..refereeing import Verdict

Row = dict[str, Any]

VERDICT_FIGURES = (
    "energy_mj",
    "end_time_violation_s",
    "overspeed_mps",
    "signal_overspeed_mps",
    "headway_shortfall_s",
    "stop_short_m",
    "distance_margin_m",
)
EXCESS_FIGURES = ("best_known_energy_mj", "excess_energy_mj", "excess_energy_pct")
MODEL_SIZES = ("continuous_variables", "integer_variables", "constraints")
USAGE_FIGURES = ("cpu_time_s", "wall_time_s", "build_time_s", "solve_time_s", "peak_memory_mb")
_LONGEST_MESSAGE = 2000


def new_row(**known: Any) -> Row:
    """Every key, in the order of the CSV. A figure that does not exist is None."""
    return {
        "problem": None,
        "solver": None,
        "options": {},
        "status": None,
        "message": "",
        "valid": False,
        **dict.fromkeys((*VERDICT_FIGURES, *EXCESS_FIGURES)),
        "excess_note": "",
        **dict.fromkeys((*USAGE_FIGURES, *MODEL_SIZES)),
        "violations": [],
        "set_options": {},
        "base_problem": known.get("problem"),
        "sweep": {},
        "repeat": 0,
        "machine": None,
        "controls": None,
        "log": None,
        "trains": [],
    } | known


def verdict_figures(verdict: Verdict) -> Row:
    trains = [
        asdict(train) | {"violations": list(train.violations), "second_worth_mj": None}
        for train in verdict.trains
    ]
    figures = {key: getattr(verdict, key) for key in VERDICT_FIGURES}
    return figures | {
        "valid": verdict.valid,
        "violations": list(verdict.violations),
        "trains": trains,
    }


def tidy_message(message: str) -> str:
    """A plugin's words, made short enough for a table and safe to encode."""
    text = message.encode(errors="replace").decode().replace("\0", "").strip()
    return text if len(text) <= _LONGEST_MESSAGE else text[: _LONGEST_MESSAGE - 1] + "…"


def flatten(row: Mapping[str, Any]) -> Row:
    """One number or text in each cell. Trains are numbered in running order, from 1."""
    flat = {key: value for key, value in row.items() if key != "trains"}
    for key in ("options", "set_options", "sweep"):
        flat[key] = json.dumps(row[key], ensure_ascii=False)
    flat["violations"] = "; ".join(row["violations"])
    flat |= {f"sweep.{path}": value for path, value in row["sweep"].items()}
    for number, train in enumerate(row["trains"], start=1):
        flat |= {f"train{number}_{k}": value for k, value in train.items() if k != "violations"}
    return flat


def settings_text(settings: Mapping[str, Any]) -> str:
    """Options or a sweep point as `key=value, ...`."""
    return ", ".join(f"{key}={_value_text(value)}" for key, value in settings.items())


def _value_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
