"""The maintainers' command that updates the bundled records."""

from itertools import chain
from typing import Annotated

from typer import Argument, Exit, Option, echo, run

from ...problems import InputError
from . import FOLDER
from .updating import renew_bounds, take_records


def update(
    results: Annotated[
        list[str] | None, Argument(metavar="[DIR]...", help="Folders that `railbench run` wrote.")
    ] = None,
    bounds: Annotated[bool, Option("--bounds", help="Prove every bound again.")] = False,
) -> None:
    """Update the records of the standard problems, in this copy of railbench."""
    steps = [take_records(folder, FOLDER) for folder in results or ()]
    said = False
    try:
        for sentence in chain(*steps, renew_bounds(FOLDER) if bounds else ()):
            echo(sentence)
            said = True
    except InputError as error:
        echo(f"error: {error}", err=True)
        raise Exit(2) from None
    if not said:
        echo("No record has changed.")


if __name__ == "__main__":
    run(update)
