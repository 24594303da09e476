"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

ProblemName = Annotated[
    str, Argument(metavar="PROBLEM", help="A bundled problem or a TOML file.", show_default=False)
]
SolverOptions = Annotated[
    list[str] | None,
    Option("--option", "-o", metavar="KEY=VALUE", help="Set an option of the solver; repeatable."),
]
Plugins = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE.py", help="Load solvers from this file; repeatable."),
]
TimeLimit = Annotated[
    float | None, Option("--time-limit", metavar="S", help="Wall time for each run, in seconds.")
]
MemoryLimit = Annotated[
    float | None, Option("--memory-limit", metavar="MB", help="Memory for each run, in MB.")
]
NoExcess = Annotated[
    bool, Option("--no-excess", help="Skip the best known energy and the proven lower bound.")
]
AsJson = Annotated[bool, Option("--json", help="Print the result row as one JSON object.")]


def _known_units(name: str) -> str:
    """Refuse a mistyped name now, and not after a long run."""
    if name == "si":
        return name  # The import below would delay the start of the solvers' process.
    from ...reports.units import shown_in

    with shown_in(name):
        return name


Units = Annotated[
    str,
    Option(metavar="si|railway", callback=_known_units, help="`railway` shows kWh and km/h."),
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
