"""Validates a whole problem, and goes on past a wrong part to find the errors in the others.

The checks between parts, such as that a train's stock exists, run only if every part is valid. A
wrong part is therefore replaced by a stand-in that agrees with anything, and the rest tried again.
"""

from typing import Any

from pydantic import ValidationError

from ..limits import MAX_SPEED_MPS, MAX_TRACK_LENGTH_M
from ..problem import Problem
from .faults import Fault, faults
from .problem_source import ProblemSource
from .toml_lines import Location

_DERIVED_KEYS = ("position_m", "block_ends_m")
_TRACK = {
    "length_m": MAX_TRACK_LENGTH_M,
    "speed_limits": [{"from_m": 0, "limit_mps": MAX_SPEED_MPS}],
}
_STOCK = {
    "mass_kg": 1,
    "max_speed_mps": MAX_SPEED_MPS,
    "max_traction_n": 1,
    "max_braking_n": 1,
    "resistance_n": [0, 0, 0],
    "curve_constant": 1,
}


def validate_problem(file: ProblemSource, unresolved: list[Location]) -> Problem:
    """`unresolved` are the parts whose file-only keys could not be replaced, for an error."""
    data = file.data | {"stock": dict(file.data["stock"]), "train": list(file.data["train"])}
    while True:
        wrong = list(unresolved)
        try:
            problem = Problem.model_validate(data)
        except ValidationError as error:
            for fault in faults(error, Problem, data, file.written):
                if file.errors.is_full:
                    break
                if not _is_consequence(file, fault, unresolved):
                    file.errors.add(file.error(fault.location, fault.cause))
                    wrong.append(fault.location)
        else:
            file.errors.raise_if_any()
            return problem
        replaced = [_replace(data, location) for location in wrong]
        if file.errors.is_full or not any(replaced):
            file.errors.raise_if_any()
        unresolved = []


def _is_consequence(file: ProblemSource, fault: Fault, unresolved: list[Location]) -> bool:
    """Whether the fault may be due only to a part that is not resolved."""
    at = fault.location
    if at[:1] not in unresolved and at[:2] not in unresolved:
        return False
    if fault.kind == "missing":
        return at[-1] in _DERIVED_KEYS or file.is_from_another_file(at)
    return fault.kind in ("file_only", "across_parts")


def _replace(data: dict[str, Any], location: Location) -> bool:
    """Replace the part that holds `location`, and return whether that changed anything."""
    holder: Any = data
    key: str | int
    stand_in: dict[str, Any]
    match location:
        case ("track", *_):
            key, stand_in = "track", _TRACK
            # Blocks cannot be compared with a track whose length is unknown.
            data.pop("signalling", None)
        case ("stock", key, *_):
            holder, stand_in = data["stock"], _STOCK
        case ("train", int(key), *inner):
            holder, train = data["train"], data["train"][key]
            stand_in = {"name": f"\0{key}", "stock": next(iter(data["stock"])), "running_time_s": 1}
            if inner[:1] != ["stock"] and isinstance(train.get("stock"), str):
                stand_in["stock"] = train["stock"]
        case (str(key), *_) if key not in ("name", "stock", "train"):
            return data.pop(key, None) is not None
        case _:
            return False
    changed = holder[key] != stand_in
    holder[key] = stand_in
    return bool(changed)
