"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

ProblemName = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help="The name of a bundled problem, or the path of a problem file.",
        show_default=False,
    ),
]
ChosenSolver = Annotated[
    str,
    Option(
        "--solver", "-s", metavar="NAME", help="The solver to run. `railbench list` shows them all."
    ),
]
SolverOptions = Annotated[
    list[str] | None,
    Option(
        "--option",
        "-o",
        metavar="KEY=VALUE",
        help="Set an option of the solver. Repeat this for each option.",
    ),
]
Plugins = Annotated[
    list[str] | None,
    Option(
        "--plugin",
        metavar="FILE",
        help="Load the solvers in this Python file, or the commands in this TOML file, such as a "
        "suite. Repeat this for each file.",
    ),
]
ChosenConditions = Annotated[
    str | None,
    Option(
        metavar="ideal|typical|FILE",
        help="Run in the closed loop, on a true train that differs from the problem's by this "
        "much. A planner's plan is then followed by the standard tracker. Without it, a controller "
        "runs under `ideal`.",
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="S",
        help="The wall time that each run may take, in seconds. Unless this or a suite sets it, "
        "it is 300.",
    ),
]
MemoryLimit = Annotated[
    float | None,
    Option(
        "--memory-limit",
        metavar="MB",
        help="The memory that each run may use, in MB. Unless this or a suite sets it, it is 4096.",
    ),
]
NoExcess = Annotated[
    bool,
    Option(
        "--no-excess",
        help="Save time by not comparing with the best known energy and the proven lower bound.",
    ),
]
AsJson = Annotated[
    bool, Option("--json", help="Print the result row as one JSON object, and nothing else.")
]


def _known_units(name: str) -> str:
    """Refuse a mistyped name now, and not after a long run."""
    if name == "si":
        return name  # The import below would delay the start of the solvers' process.
    from ...reports.units import shown_in

    with shown_in(name):
        return name


Units = Annotated[
    str,
    Option(
        metavar="si|railway",
        callback=_known_units,
        help="The units to show: `si` for MJ and m/s, or `railway` for kWh and km/h.",
    ),
]


def option_texts(pairs: list[str] | None) -> dict[str, str]:
    from ...problems import InputError

    options: dict[str, str] = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"-o {pair!r}: write an option as KEY=VALUE")
        if key in options:
            raise InputError(f"-o {pair!r}: the option {key!r} is given twice")
        options[key] = value
    return options
