"""Reads and validates a suite's TOML file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from ...problems import InputError, load_conditions
from ...problems.base import Frozen, Name, Number
from ...problems.closed_loop.conditions import BUNDLED_CONDITIONS
from ...problems.closed_loop.scenarios import FIRST_TRAINING_SCENARIO
from ...problems.errors import did_you_mean
from ...problems.readers.plan_table import Use
from ...problems.readers.text import read_toml, shown
from ...problems.readers.validation import Source
from ..isolation.limits import MAX_RUNS, Limits
from ..plugins.solver_table import USE, SolverTable, Text, as_list
from ..results.scenario import Scenario

BUNDLED = Path(__file__).parent / "bundled"
DEFAULT_SUITE = "paper"


def _dotted_keys(table: Any, prefix: str = "") -> Any:
    """Join nested tables into dotted paths, since TOML nests a path that is not in quotes."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and value
        flat |= _dotted_keys(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _count_or_list(value: Any) -> Any:
    numbers = as_list(value)
    if not numbers or any(type(number) is not int for number in numbers):
        raise ValueError("must be a count, such as 10, or a list of whole numbers, such as [3, 7]")
    if not isinstance(value, list) and not 1 <= value <= MAX_RUNS:
        raise ValueError(f"a count must be from 1 to {MAX_RUNS:,}")
    if min(numbers) < 0 or max(numbers) >= FIRST_TRAINING_SCENARIO:
        raise ValueError(
            f"a scenario must be from 0 to {FIRST_TRAINING_SCENARIO - 1}; higher ones are kept "
            "for training"
        )
    return value


SweptValues = Annotated[list[Number], Field(min_length=1), BeforeValidator(as_list)]


class EntryTable(Frozen):
    """A plan that was made elsewhere, to be refereed and ranked beside the solvers."""

    name: Name = Field(description="The name of the method that made the plan, for the results.")
    problem: Text = Field(description="The plan's problem, spelled as in the suite's `problems`.")
    file: Text = Field(description="The plan table, relative to the suite file.")
    use: Use | None = Field(default=None, description=USE)
    cpu_time_s: Annotated[Number, Field(gt=0, le=1e9)] | None = Field(
        default=None,
        description="The processor time that it took to make the plan. The row then says that "
        "railbench did not measure this.",
    )


class SuiteTable(Limits):
    """The keys at the top of a suite file, before its first table.

    Attributes:
        time_limit_s: The wall time that each run may take.
        memory_limit_mb: The memory that each run may use, with its child processes.
        threads: How many threads the numerical libraries may start in each run.
    """

    format: Literal[1] = Field(default=1, description="The version of the file format.")
    title: Name | None = Field(
        default=None, description="The title of the reports. By default it is the file's name."
    )
    description: str = Field(
        default="", max_length=10_000, description="A text about the suite, for the reports."
    )
    problems: list[Text] = Field(
        min_length=1,
        description="Names of bundled problems, or paths of problem files relative to the suite "
        "file.",
    )
    plugins: list[Text] = Field(
        default_factory=list,
        description="Python files that define solvers, relative to the suite file.",
    )
    plugins_join: StrictBool = Field(
        default=False,
        description="Whether every solver in a file given by `--plugin` joins the suite, as if "
        "`--solver` had named it.",
    )
    repeats: Annotated[int, Field(ge=1, le=MAX_RUNS, strict=True)] = Field(
        default=1, description="How many times each run is made, each time with another seed."
    )
    seed: Annotated[int, Field(ge=0, strict=True)] = Field(
        default=0, description="The number from which the seed of each run is derived."
    )
    conditions: Text | None = Field(
        default=None,
        description="Makes every run one in the closed loop, under these conditions: `ideal`, "
        "`typical`, or a file of conditions relative to the suite file.",
    )
    scenarios: Annotated[int | list[int], BeforeValidator(_count_or_list)] = Field(
        default=1,
        description="With `conditions`: the scenarios in which each run is made. A count N stands "
        "for those from 0 to N − 1, and a list names them.",
    )
    excess: StrictBool = Field(
        default=True,
        description="Whether to compare each plan with the best known energy and the proven lower "
        "bound.",
    )
    solvers: list[SolverTable] = Field(
        alias="solver",
        default_factory=list,
        description="The solvers to run, each under its own heading `[[solver]]`. A suite needs at "
        "least one solver or entry.",
    )
    entries: list[EntryTable] = Field(
        alias="entry",
        default_factory=list,
        description="Plans that were made elsewhere, each under its own heading `[[entry]]`.",
    )
    sweep: Annotated[dict[str, SweptValues], BeforeValidator(_dotted_keys)] = Field(
        default_factory=dict,
        description="Values to try for numbers of the problems. Each key is the dotted path of a "
        "number, such as `train.follower.departure_s`, and has a list of values.",
    )


@dataclass(frozen=True)
class Suite:
    path: Path
    table: SuiteTable
    file: Source

    @property
    def title(self) -> str:
        return self.table.title or os.fsencode(self.path.stem).decode(errors="replace")

    @property
    def scenario_numbers(self) -> Sequence[int]:
        wanted = self.table.scenarios
        return range(wanted) if isinstance(wanted, int) else list(dict.fromkeys(wanted))

    def scenarios(self) -> list[Scenario]:
        """Those of a suite in the closed loop. Any other suite has none."""
        if (name := self.table.conditions) is None:
            return []
        source: str | Path = name
        if name not in BUNDLED_CONDITIONS:
            source = self.beside(name)
            if not os.path.isfile(source):  # noqa: PTH113, it never raises
                cause = f"{shown(name)} is neither bundled conditions nor a file beside the suite"
                hint = did_you_mean(name, BUNDLED_CONDITIONS)
                raise self.file.error(("conditions",), f"{cause}; {hint}")
        conditions = load_conditions(source)
        return [Scenario(name, conditions, number) for number in self.scenario_numbers]

    def plugin_files(self) -> list[Path]:
        plugins = enumerate(self.table.plugins)
        return [self.existing_file(plugin, ("plugins", index)) for index, plugin in plugins]

    def existing_file(self, relative: str, place: tuple[str | int, ...]) -> Path:
        """A file that the suite names. If it is missing, the error points to the keys `place`."""
        path = self.beside(relative)
        if not os.path.isfile(path):  # noqa: PTH113, it never raises
            raise self.file.error(place, f"there is no file {shown(str(path))}")
        return path

    def beside(self, relative: str) -> Path:
        """A path as written in the suite, where a file from Windows may use backslashes."""
        return self.path.parent / relative.replace("\\", "/")


def bundled_suites() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def load_suite(source: str | Path) -> Suite:
    path = _locate(source)
    data = read_toml(path)
    file = Source(str(path), data)
    if "track" in data and "problems" not in data:
        raise file.error((), "is a problem, not a suite; use `railbench solve`, or list it in one")
    for key in ("solver", "entry"):
        if isinstance(data.get(key), dict):
            raise file.error((key,), f"start each {key} with [[{key}]], in double brackets")
    suite = Suite(path, file.validate(SuiteTable, data), file)
    if not (suite.table.solvers or suite.table.entries):
        raise file.error(("solver",), "is missing: a suite needs a [[solver]] or an [[entry]]")
    if suite.table.conditions is None and "scenarios" in data:
        raise file.error(("scenarios",), 'needs `conditions`, as in conditions = "typical"')
    if suite.table.conditions and suite.table.entries:
        raise file.error(
            ("entry", 0),
            "a finished plan cannot enter a suite with `conditions`, as a tracked plan is made "
            "for a model with reserves; enter the program that made it as a `command`",
        )
    _require_one_method_for_a_name(suite)
    _require_listed_problems(suite)
    require_few_enough_runs(suite)
    return suite


def _locate(source: str | Path) -> Path:
    bundled, path = bundled_suites(), Path(source)
    if source in bundled or (str(source) in bundled and not path.is_file()):
        return BUNDLED / f"{source}.toml"
    is_name = len(path.parts) <= 1 and path.suffix.lower() != ".toml"
    if is_name and not os.path.isfile(path):  # noqa: PTH113, it never raises
        files = [file.name for file in Path().glob("*.toml") if file.stem == str(source)]
        hint = did_you_mean(str(source), files or bundled)
        raise InputError(f"{shown(str(source))} is neither a bundled suite nor a file; {hint}")
    return path


def _require_listed_problems(suite: Suite) -> None:
    listed = set(suite.table.problems)
    named = [
        (problem, ("solver", index, "problems"))
        for index, solver in enumerate(suite.table.solvers)
        for problem in solver.problems or ()
    ]
    named += [(e.problem, ("entry", i, "problem")) for i, e in enumerate(suite.table.entries)]
    for problem, place in named:
        if problem not in listed:
            hint = did_you_mean(problem, listed)
            cause = f"{shown(problem)} is not among the suite's problems; {hint}"
            raise suite.file.error(place, cause)


def _require_one_method_for_a_name(suite: Suite) -> None:
    """Reports pool the rows of one name, so two methods that share it would be ranked as one."""
    table = suite.table
    methods: list[tuple[str, int, str, object]] = [
        ("solver", i, s.name, (s.command, s.use, s.closed_loop))
        for i, s in enumerate(table.solvers)
    ]
    methods += [("entry", i, entry.name, None) for i, entry in enumerate(table.entries)]
    known: dict[str, object] = {}
    for key, index, name, method in methods:
        if known.setdefault(name, method) != method:
            cause = f"another method of the suite is named {shown(name)}; rename one"
            raise suite.file.error((key, index, "name"), cause)


def require_few_enough_runs(suite: Suite) -> None:
    """Count the runs without listing them, so that a sweep of any size is refused at once."""
    table = suite.table
    runs = table.repeats * len(suite.scenario_numbers) * prod(map(len, table.sweep.values()))
    runs *= sum(
        len(solver.problems or table.problems) * prod(map(len, solver.options.values()))
        for solver in table.solvers
    )
    if runs > MAX_RUNS:
        count = f"{runs:,}" if runs < 1e15 else "over 10^15"
        factors = "problems, sweep, options" + ", scenarios" * bool(table.conditions)
        cause = f"{factors} and repeats make {count} runs; the limit is {MAX_RUNS:,}"
        raise suite.file.error((), cause)
