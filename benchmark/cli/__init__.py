"""The command line. Each command imports what it needs, so that `--help` is quick."""

import sys
import warnings
from functools import cache
from typing import Annotated

import typer

from . import check_command, plugin_commands, problem_commands, suite_commands, tradeoff_command
from .terminal import complain

EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="A fair benchmark of methods for energy-optimal train driving.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(problem_commands.solve)
app.command()(check_command.check)
app.command()(problem_commands.show)
app.command()(tradeoff_command.tradeoff)
app.command()(suite_commands.run)
app.command()(suite_commands.report)
app.command()(suite_commands.compare)
app.command()(suite_commands.ttobench)
app.command("list")(plugin_commands.list_everything)
app.command()(plugin_commands.new_solver)
app.command("test-solver")(plugin_commands.try_solver)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"railbench {version('railbench')}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _list_errors(error: Exception) -> None:
    from ...problems.readers.error_list import MAX_LISTED_ERRORS

    messages = getattr(error, "messages", [error])
    for message in messages[:MAX_LISTED_ERRORS]:
        complain(f"error: {message}")
    if len(messages) > MAX_LISTED_ERRORS:
        complain(f"Only the first {MAX_LISTED_ERRORS} errors are shown.")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks a character of someone's name should not end the command.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        complain_once = cache(complain)
        warnings.showwarning = lambda message, *_, **__: complain_once(f"warning: {message}")
        try:
            app(prog_name="railbench")
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            complain(f"error: {place}{error.strerror or error}")
            sys.exit(1)
        except ValueError as error:
            from ...problems import InputError

            if not isinstance(error, InputError):
                raise
            _list_errors(error)
            sys.exit(EXIT_BAD_INPUT)
