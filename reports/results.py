"""A solver's runs on one problem, with the repeats folded into one result."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from statistics import median
from typing import Any, Self

from ..problems import Trajectory
from .data import Run

APPROACHES = ("greedy", "simultaneous")


def number(row: Mapping[str, Any], key: str) -> float | None:
    value = row.get(key)
    return float(value) if isinstance(value, int | float) and isfinite(value) else None


@dataclass(frozen=True)
class Setup:
    """A solver with all its options. `settings` names only those that the suite set."""

    solver: str
    options_json: str
    settings: str = field(compare=False)

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        options = json.dumps(row.get("options") or {}, sort_keys=True, default=str)
        return cls(row["solver"], options, settings_text(row.get("set_options") or {}))

    @property
    def label(self) -> str:
        return f"{self.solver} ({self.settings})" if self.settings else self.solver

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
    """As a suite file would have it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


@dataclass(frozen=True, eq=False)
class Result:
    """It is valid only if every repeat is. Its figures are one real run's, but for the costs."""

    setup: Setup
    repeats: Sequence[Run]
    _kept: dict[str, Trajectory] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def run(self) -> Run:
        """The first repeat that went wrong, or else the one of median energy."""
        for run in self.repeats:
            if not _is_valid(run):
                return run
        by_energy = sorted(self.repeats, key=lambda run: run.row["energy_mj"])
        return by_energy[(len(by_energy) - 1) // 2]

    @property
    def row(self) -> Mapping[str, Any]:
        return self.run.row

    def trajectories(self, *, keep: bool) -> Mapping[str, Trajectory]:
        """Loading may resimulate the plan, so `keep` them if they are wanted again."""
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
        """Every train got to its destination, so that the end-time violation has a meaning."""
        return self.has_plan and "stalled" not in self.violation_kinds

    def figure(self, key: str) -> float | None:
        return number(self.row, key)

    def median(self, key: str) -> float | None:
        values = self._over_repeats(key)
        return median(values) if values else None

    def extremes(self, key: str) -> tuple[float, float] | None:
        """The lowest and the highest, where there are repeats."""
        values = self._over_repeats(key)
        return (min(values), max(values)) if len(values) > 1 else None

    def _over_repeats(self, key: str) -> list[float]:
        return [value for run in self.repeats if (value := number(run.row, key)) is not None]

    @property
    def energy_mj(self) -> float:
        """Only for a result that has a plan."""
        return float(self.row["energy_mj"])

    @property
    def excess_mj(self) -> float | None:
        return self.figure("excess_energy_mj")

    @cached_property
    def cpu_s(self) -> float | None:
        return self.median("cpu_time_s")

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
        wrong = sum(not _is_valid(run) for run in self.repeats)
        if 0 < wrong < len(self.repeats):
            words += f" ({wrong} of {len(self.repeats)} repeats)"
        return words


def _is_valid(run: Run) -> bool:
    return bool(run.row.get("valid")) and number(run.row, "energy_mj") is not None


def fold_repeats(runs: Iterable[Run]) -> list[Result]:
    """From the runs of one problem, in the order in which each setup first appears."""
    repeats: dict[Setup, list[Run]] = {}
    for run in runs:
        repeats.setdefault(Setup.of(run.row), []).append(run)
    return [Result(setup, group) for setup, group in repeats.items()]
