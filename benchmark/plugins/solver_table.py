"""The `[[solver]]` table of a suite file, which names a solver or declares a command."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, StrictBool, model_validator

from ...problems import Feature
from ...problems.base import Frozen, Name
from ...problems.errors import did_you_mean
from ...problems.readers.plan_table import Use


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _known_feature(name: str) -> str:
    if name not in set(Feature):
        raise ValueError(f"there is no feature {name!r}; {did_you_mean(name, map(str, Feature))}")
    return name


def _words(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError(
            'must be a list of words, such as ["octave", "ga.m", "{problem}", "{plan}"]'
        )
    if not isinstance(command, list):
        return command
    return [str(word) if type(word) in (int, float) else word for word in command]


Text = Annotated[str, Field(min_length=1)]
Choices = Annotated[list[JsonValue], Field(min_length=1), BeforeValidator(as_list)]

USE = "Which column of the plan table to follow if it has both. Force is followed by default."


class SolverTable(Frozen):
    """One solver of a suite. The same solver may be listed more than once, with other options."""

    name: Name = Field(
        description="The name of a bundled, installed or plugin solver. With a `command`, it is a "
        "name of your choice for the results."
    )
    options: dict[str, Choices] = Field(
        default_factory=dict,
        description="The solver's options. A list gives one run for each of its values, so to pass "
        "a list as one value, write `[[1, 2]]`.",
    )
    problems: Annotated[list[Text], Field(min_length=1)] | None = Field(
        default=None,
        description="The problems that this solver runs, spelled as in the suite's `problems`. By "
        "default it runs them all.",
    )
    command: Annotated[list[str], Field(min_length=1), BeforeValidator(_words)] | None = Field(
        default=None,
        description="A program to run as the solver, followed by its arguments. `{problem}`, "
        "`{plan}`, `{seed}`, `{time_limit_s}` and each option's name in braces are filled in.",
    )
    files: list[Text] = Field(
        default_factory=list,
        description="With a `command`: the files, folders or patterns that the program reads but "
        "the command does not name, relative to the suite file.",
    )
    use: Use | None = Field(default=None, description=f"Only with a `command`. {USE}")
    closed_loop: StrictBool = Field(
        default=False,
        description="Whether the `command` is a controller, which answers an observation at each "
        "step, and not a planner.",
    )
    supports: list[Annotated[str, AfterValidator(_known_feature)]] | None = Field(
        default=None,
        description="With a `command`: the features of a problem that the program handles. By "
        "default it handles them all.",
    )

    @model_validator(mode="after")
    def _keys_of_a_command(self) -> Self:
        if self.command is None and (self.files or self.use):
            raise ValueError(
                "the keys `files` and `use` are only for a solver that has a `command`"
            )
        if self.command is None and (self.closed_loop or self.supports is not None):
            raise ValueError(
                "the keys `closed_loop` and `supports` are only for a solver that has a `command`; "
                "a Python class declares both itself"
            )
        if self.closed_loop and (self.use or any("{plan}" in word for word in self.command or ())):
            raise ValueError("a controller writes no plan table, so it has no {plan} and no `use`")
        return self
