"""A plan as JSON. Reading it checks it again, as it comes from a process that ran a plugin."""

from collections.abc import Mapping
from dataclasses import asdict
from math import isfinite
from typing import Any

from ...problems import Control, InputError, ModelSize, Plan
from ...problems.base import Array
from .channel import Message


def plan_to_json(plan: object) -> Message:
    if not isinstance(plan, Plan):
        raise InputError(f"a solver must return a Plan, not {type(plan).__name__}")
    if not isinstance(plan.controls, Mapping):
        kind = type(plan.controls).__name__
        raise InputError(f"a Plan needs a dict from train name to Control, not {kind}")
    for name, control in plan.controls.items():
        if not isinstance(control, Control):
            raise InputError(f"train {name!r} needs a Control, not {type(control).__name__}")
    if not isinstance(plan.size, ModelSize | None):
        raise InputError(f"a Plan's size must be a ModelSize, not {type(plan.size).__name__}")
    worth = {str(name): _finite(joules) for name, joules in plan.second_worth_j.items()}
    return {
        "controls": {
            str(name): [column.tolist() for column in _columns(control)]
            for name, control in plan.controls.items()
        },
        "message": str(plan.message),
        "timed_out": bool(plan.timed_out),
        "size": plan.size and {key: int(count) for key, count in asdict(plan.size).items()},
        "build_time_s": _finite(plan.build_time_s),
        "solve_time_s": _finite(plan.solve_time_s),
        "second_worth_j": {name: joules for name, joules in worth.items() if joules is not None},
    }


def _columns(control: Control) -> list[Array]:
    """The arguments that make this control again. Waits are left out if it has none."""
    waits = [control.wait_s] if control.wait_s.any() else []
    return [control.position_m, control.force_n, *waits]


def plan_from_json(data: Message) -> Plan:
    controls = {name: Control(*columns) for name, columns in data["controls"].items()}
    size = data["size"] and ModelSize(**data["size"])
    fields: Message = data | {"controls": controls, "size": size}
    return Plan(**fields)


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and isfinite(value) else None
