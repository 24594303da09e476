"""By how much a true train may differ from the problem's, and how conditions are read."""

import os
from math import inf
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ..base import Frozen, Number, refuse_boolean
from ..errors import InputError, did_you_mean
from ..problem import Problem
from ..readers.text import read_toml, shown
from ..readers.validation import validate


def _ends(value: Any) -> Any:
    ends = list(value) if isinstance(value, list | tuple) else [value, value]
    try:
        low, high = (float(refuse_boolean(end)) for end in ends)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a number, or a range such as [0.3, 0.7]") from None
    return low, high


def _within(least: float, most: float) -> AfterValidator:
    def check(ends: tuple[float, float]) -> tuple[float, float]:
        if ends[0] > ends[1]:
            raise ValueError(f"the range must rise, but goes from {ends[0]:g} to {ends[1]:g}")
        if ends[0] < least or ends[1] > most:
            raise ValueError(f"must be from {least:g} to {most:g}")
        return ends

    return AfterValidator(check)


def _one_number(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    low, high = _ends(value)
    if low != high:
        raise ValueError("must be one number, as it is the same for all trains")
    return low


def _none_for_no_limit(value: Any) -> Any:
    return None if value in (inf, [inf, inf]) else value


Range = Annotated[tuple[float, float], BeforeValidator(_ends)]


class Conditions(Frozen):
    """By how much a true train may differ from the problem's. A controller is told all of this.

    A range is a pair of its lowest and highest value, and may be given as one number. Each train's
    own value is drawn from it uniformly. Every default switches its effect off, so `Conditions()`
    is `ideal`.

    Example:
        >>> from railbench.problems import Conditions, load_conditions
        >>> load_conditions("typical").mass_factor
        (0.9, 1.1)
        >>> Conditions(mass_factor=1.03).mass_factor
        (1.03, 1.03)
    """

    step_s: Annotated[Number, Field(ge=0.01, le=10), BeforeValidator(_one_number)] = Field(
        default=0.2, description="For how long each command is held."
    )
    dead_time_s: Annotated[Range, _within(0, 30)] = Field(
        default=(0.0, 0.0), description="The time that passes before a command acts."
    )
    lag_s: Annotated[Range, _within(0, 30)] = Field(
        default=(0.0, 0.0),
        description="The time constant with which the force follows the demand.",
    )
    max_jerk_mps3: Annotated[
        Annotated[Range, _within(0.01, 1e9)] | None, BeforeValidator(_none_for_no_limit)
    ] = Field(
        default=None,
        description="The fastest change of the force, per kg of inertia. Without it, there is no "
        "limit.",
    )
    mass_factor: Annotated[Range, _within(0.1, 10)] = Field(
        default=(1.0, 1.0), description="The factor on the mass, and so on the inertia."
    )
    resistance_factor: Annotated[Range, _within(0, 10)] = Field(
        default=(1.0, 1.0), description="The factor on the Davis coefficients A, B and C."
    )
    odometer_error: Annotated[Range, _within(-0.2, 0.2)] = Field(
        default=(0.0, 0.0),
        description="The share by which the odometer reads too high. It applies to the speed, and "
        "to the distance since the last balise.",
    )
    speed_noise_mps: Annotated[Range, _within(0, 5)] = Field(
        default=(0.0, 0.0),
        description="The standard deviation of the noise on the measured speed of a moving train.",
    )
    departure_delay_s: Annotated[Range, _within(0, 3600)] = Field(
        default=(0.0, 0.0),
        description="How long after its time the train may leave its origin. It is rounded to "
        "whole steps.",
    )
    dwell_delay_s: Annotated[Range, _within(0, 3600)] = Field(
        default=(0.0, 0.0),
        description="What is added to a dwell. It is drawn for each stop, and rounded to whole "
        "steps.",
    )
    time_s: Annotated[
        Annotated[Number, Field(ge=0, le=3600)] | None, BeforeValidator(_one_number)
    ] = Field(
        default=None,
        description="By how much a train may miss its times. It replaces the problem's tolerance "
        "on times, which otherwise applies.",
    )


BUNDLED_CONDITIONS = {
    "ideal": Conditions(),
    "typical": Conditions(
        dead_time_s=(0.3, 0.7),
        lag_s=(0.3, 0.6),
        max_jerk_mps3=(1.0, 1.0),
        mass_factor=(0.9, 1.1),
        resistance_factor=(0.8, 1.2),
        odometer_error=(-0.005, 0.005),
        speed_noise_mps=(0.03, 0.03),
        departure_delay_s=(0.0, 3.0),
        dwell_delay_s=(0.0, 8.0),
        time_s=3.0,
    ),
}


def load_conditions(source: str | Path) -> Conditions:
    """Get the conditions of a closed loop by their name, or read them from a file.

    Args:
        source: `"ideal"`, `"typical"`, or the path of a TOML file with keys of `Conditions`.

    Returns:
        The conditions.

    Raises:
        InputError: If there are no such conditions, or the file has a mistake.
    """
    if isinstance(source, str) and source in BUNDLED_CONDITIONS:
        return BUNDLED_CONDITIONS[source]
    path = Path(source)
    is_name = len(path.parts) <= 1 and path.suffix.lower() != ".toml"
    if is_name and not os.path.isfile(path):  # noqa: PTH113, it never raises
        hint = did_you_mean(str(source), BUNDLED_CONDITIONS)
        raise InputError(f"{shown(str(source))} is neither bundled conditions nor a file; {hint}")
    return validate(Conditions, read_toml(path), str(path))


def with_time_tolerance(problem: Problem, conditions: Conditions) -> Problem:
    """The problem with the tolerance on times that holds under these conditions."""
    if conditions.time_s is None:
        return problem
    tolerances = problem.tolerances.model_copy(update={"time_s": conditions.time_s})
    return problem.model_copy(update={"tolerances": tolerances})
