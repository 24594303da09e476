"""The result of one solver variant on one problem, combined over its repeats."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from statistics import median
from typing import Any, Self

from ...problems import Trajectory
from ..data import Run
from ..document.palette import Look

APPROACHES = ("greedy", "simultaneous")


def number(row: Mapping[str, Any], key: str) -> float | None:
    value = row.get(key)
    return float(value) if isinstance(value, int | float) and isfinite(value) else None


@dataclass(frozen=True)
class Variant:
    """A solver with one choice of options. `set_options` are those that the suite set."""

    solver: str
    options_json: str
    set_options: Mapping[str, Any] = field(compare=False)
    look: Look = field(compare=False)

    @classmethod
    def of(cls, row: Mapping[str, Any], look: Look) -> Self:
        options = json.dumps(row.get("options") or {}, sort_keys=True, default=str)
        return cls(row["solver"], options, row.get("set_options") or {}, look)

    @cached_property
    def settings(self) -> str:
        return settings_text(self.set_options)

    @property
    def label(self) -> str:
        return f"{self.solver} ({self.settings})" if self.settings else self.solver

    @property
    def family(self) -> str:
        """Variants of one solver belong together, but its published formulation stands apart."""
        published = self.set_options.get("formulation") == "published"
        return f"{self.solver}, published" if published else self.solver

    @property
    def approach(self) -> str | None:
        prefix, dash, _ = self.solver.partition("-")
        return prefix if dash and prefix in APPROACHES else None

    @property
    def method(self) -> str:
        return self.solver.partition("-")[2] if self.approach else self.solver


def settings_text(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_value_text(value)}" for key, value in options.items())


def _value_text(value: Any) -> str:
    """An option's value as it is written in a suite file."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


@dataclass(frozen=True, eq=False)
class VariantResult:
    """Valid only if every repeat is. CPU time is the median; other figures come from `run`."""

    variant: Variant
    repeats: Sequence[Run]
    _kept: dict[str, Trajectory] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def run(self) -> Run:
        """The first repeat without a valid plan, or else the repeat with the median energy."""
        for run in self.repeats:
            if not _is_valid(run):
                return run
        by_energy = sorted(self.repeats, key=lambda run: run.row["energy_mj"])
        return by_energy[(len(by_energy) - 1) // 2]

    @property
    def row(self) -> Mapping[str, Any]:
        return self.run.row

    def trajectories(self, *, keep: bool) -> Mapping[str, Trajectory]:
        """Loading simulates the plan again, so `keep` the trajectories if they are needed twice."""
        loaded = self._kept or self.run.trajectories()
        if keep:
            self._kept.update(loaded)
        return loaded

    @property
    def valid(self) -> bool:
        return _is_valid(self.run)

    @property
    def has_plan(self) -> bool:
        return self.figure("energy_mj") is not None

    @property
    def arrived(self) -> bool:
        """Whether every train reached its destination. If not, energy and lateness mean little."""
        return self.has_plan and "stalled" not in self.violation_kinds

    def figure(self, key: str) -> float | None:
        return number(self.row, key)

    def median(self, key: str) -> float | None:
        values = self._over_repeats(key)
        return median(values) if values else None

    def extremes(self, key: str) -> tuple[float, float] | None:
        """The lowest and the highest value over the repeats, if there are several."""
        values = self._over_repeats(key)
        return (min(values), max(values)) if len(values) > 1 else None

    def _over_repeats(self, key: str) -> list[float]:
        return [value for run in self.repeats if (value := number(run.row, key)) is not None]

    @property
    def energy_mj(self) -> float:
        """Defined only for a result that has a plan."""
        return float(self.row["energy_mj"])

    @property
    def excess_mj(self) -> float | None:
        return self.figure("excess_energy_mj")

    @cached_property
    def cpu_s(self) -> float | None:
        return self.median("cpu_time_s")

    @property
    def valid_repeats(self) -> int:
        return sum(map(_is_valid, self.repeats))

    @property
    def violations(self) -> Sequence[str]:
        return self.row.get("violations") or ()

    @property
    def violation_kinds(self) -> list[str]:
        return list(dict.fromkeys(sentence.partition(":")[0] for sentence in self.violations))

    @property
    def verdict(self) -> str:
        """A few words for a table: valid, or what is wrong."""
        status = str(self.row["status"])
        if not self.has_plan:
            words = status
        else:
            kinds = ", ".join(self.violation_kinds)
            words = "valid" if self.valid else f"invalid: {kinds}" if kinds else "invalid"
            words += "" if status == "solved" else f" ({status})"
        if 0 < (wrong := len(self.repeats) - self.valid_repeats) < len(self.repeats):
            words += f" ({wrong} of {len(self.repeats)} repeats)"
        return words


def _is_valid(run: Run) -> bool:
    return bool(run.row.get("valid")) and number(run.row, "energy_mj") is not None
