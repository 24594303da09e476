"""Result rows for the terminal."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from statistics import median

from rich.text import Text

from ..results.comparison import Change, RepeatedRuns
from ..results.rows import Row, settings_text
from .terminal import complain, console, counted, indented, number, say, show, styled, table

MOST_ROWS_SHOWN = 120
_NARROW_SCREEN = 100
_LOG_LINES_SHOWN = 20
_LONGEST_LOG_LINE = 300
_MOST_CAUSES_SHOWN = 10
_RULE_FIGURES = (
    ("End-time violation", "end_time_violation_s", "s"),
    ("Over the limit", "overspeed_mps", "m/s"),
    ("Over the signal cap", "signal_overspeed_mps", "m/s"),
    ("Headway shortfall", "headway_shortfall_s", "s"),
    ("Distance margin", "distance_margin_m", "m"),
    ("Stopped short", "stop_short_m", "m"),
)


def solver_label(row: Row) -> str:
    label = f"{row['solver']} {settings_text(row['set_options'])}".strip()
    return f"{label} #{row['repeat'] + 1}" if row["repeat"] else label


def outcome(row: Row) -> Text:
    """`valid`, the kinds of rule that were broken, or why there is no plan."""
    if not row["trains"]:
        return styled(row["status"], "yellow" if row["status"] == "unsupported" else "red")
    kinds = ", ".join(dict.fromkeys(sentence.partition(":")[0] for sentence in row["violations"]))
    words = "valid" if row["valid"] else f"invalid: {kinds}"
    words += " (timeout)" if row["status"] == "timeout" else ""
    return styled(words, "green" if row["valid"] else "red")


def show_row(row: Row) -> None:
    subject = f"{solver_label(row)} on {row['problem']}" if row["solver"] else row["problem"]
    say(f"{subject}: {outcome(row).plain}")
    for sentence in (*row["message"].splitlines(), *row["violations"]):
        say(f"  {sentence}")
    if facts := _facts(row):
        grid = table(["", ""])
        for label, text in facts:
            grid.add_row(label, styled(text))
        say()
        show(grid)
    if row["trains"]:
        columns = {"energy MJ": "energy_mj", "running time s": "running_time_s"}
        columns |= {"late s": "lateness_s"}
        if row["best_known_energy_mj"] is not None:
            columns["a second is worth MJ"] = "second_worth_mj"
        grid = table(["train", *columns], range(1, 5))
        for train in row["trains"]:
            grid.add_row(styled(train["name"]), *(number(train[k], 3) for k in columns.values()))
        say()
        show(grid)


def _facts(row: Row) -> list[tuple[str, str]]:
    facts = [("Energy", f"{number(row['energy_mj'], 3)} MJ")] if row["trains"] else []
    if row["excess_energy_mj"] is not None:
        share = row["excess_energy_pct"]
        excess = f"{number(row['excess_energy_mj'], 3)} MJ"
        excess += "" if share is None else f" ({number(share)} %)"
        best = number(row["best_known_energy_mj"], 3)
        facts.append(("Excess energy", f"{excess} over the best known {best} MJ"))
    if row["excess_note"]:
        facts.append(("" if row["excess_energy_mj"] else "Excess energy", row["excess_note"]))
    facts += [
        (label, f"{number(row[key], 3)} {unit}")
        for label, key, unit in _RULE_FIGURES
        if row[key] is not None
    ]
    if row["cpu_time_s"] is not None:
        parts = [(part, row[f"{part}_time_s"]) for part in ("build", "solve", "wall")]
        split = ", ".join(f"{part} {time:.3f} s" for part, time in parts if time is not None)
        facts.append(("CPU time", f"{row['cpu_time_s']:.3f} s ({split})"))
        facts.append(("Peak memory", f"{row['peak_memory_mb']:.0f} MB"))
    if row["constraints"] is not None:
        variables = f"{row['continuous_variables']} continuous and {row['integer_variables']}"
        facts.append(("Model", f"{variables} integer variables, {row['constraints']} constraints"))
    if row["options"]:
        facts.append(("Options", settings_text(row["options"])))
    return facts


def show_log(log: str) -> None:
    if lines := log.splitlines()[-_LOG_LINES_SHOWN:]:
        complain("The end of the solver's output:")
        for line in lines:
            complain(f"  {line[:_LONGEST_LOG_LINE]}")


def show_rows(rows: Sequence[Row]) -> None:
    (_show_each if len(rows) <= MOST_ROWS_SHOWN else _show_totals)(rows)
    causes = Counter(
        f"{row['solver']}: {row['status']}: {row['message'].partition(chr(10))[0][:300]}"
        for row in rows
        if not row["trains"]
    )
    if causes:
        say()
    for cause, count in causes.most_common(_MOST_CAUSES_SHOWN):
        say(cause + (f" ({count} runs)" if count > 1 else ""))
    if len(causes) > _MOST_CAUSES_SHOWN:
        say(f"results.csv has {counted(len(causes) - _MOST_CAUSES_SHOWN, 'more cause')}.")


def _show_each(rows: Sequence[Row]) -> None:
    columns = {
        "energy\nMJ": ("energy_mj", 2),
        "excess\nMJ": ("excess_energy_mj", 2),
        "end-time\nviolation s": ("end_time_violation_s", 3),
        "CPU\ns": ("cpu_time_s", 2),
    }
    if all(row["excess_energy_mj"] is None for row in rows):
        del columns["excess\nMJ"]
    grid = table(["problem and solver", *columns, "result"], range(1, len(columns) + 1))
    if console().width < _NARROW_SCREEN:
        grid.columns[-1].max_width = len("unsupported")
    for problem, group in groupby(rows, key=lambda row: row["problem"]):
        grid.add_row(styled(problem, "bold"))
        for row in group:
            figures = [number(row[key], decimals) for key, decimals in columns.values()]
            grid.add_row(indented(solver_label(row)), *figures, outcome(row))
    show(grid)


def _show_totals(rows: Sequence[Row]) -> None:
    by_solver = defaultdict(list)
    for row in rows:
        by_solver[row["solver"]].append(row)
    medians = {"excess %": "excess_energy_pct", "violation s": "end_time_violation_s"}
    medians |= {"energy MJ": "energy_mj", "CPU s": "cpu_time_s"}
    grid = table(["solver", "runs", "valid", *(f"median\n{name}" for name in medians)], range(1, 7))
    for solver, own in by_solver.items():
        valid = [row for row in own if row["valid"]]
        figures = [[row[key] for row in valid if row[key] is not None] for key in medians.values()]
        middles = [number(median(values) if values else None) for values in figures]
        grid.add_row(styled(solver), str(len(own)), str(len(valid)), *middles)
    show(grid)


def show_changes(changes: Sequence[Change]) -> None:
    """Regressions are never among the rows left out."""
    changed = [change for change in changes if change.notes or change.regressions]
    worse = [change for change in changes if change.regressions]
    shown = changed if len(changed) <= MOST_ROWS_SHOWN else worse
    grid = table(["problem and solver", "energy MJ", "CPU s", "change"], (1, 2))
    by_problem = defaultdict(list)
    for change in shown:
        by_problem[change.row["problem"]].append(change)
    for problem, group in by_problem.items():
        grid.add_row(styled(problem, "bold"))
        for change in group:
            words = [styled(f"regression: {text}", "red") for text in change.regressions]
            words += map(styled, change.notes)
            figures = [
                _from_to(change.before, change.after, k) for k in ("energy_mj", "cpu_time_s")
            ]
            grid.add_row(indented(solver_label(change.row)), *figures, Text("\n").join(words))
    if shown:
        show(grid)
        say()
    counts = f"{len(changes) - len(changed)} unchanged, {len(changed)} changed"
    say(f"{counted(len(changes), 'run')}: {counts}, {counted(len(worse), 'regression')}.")


def _from_to(before: RepeatedRuns | None, after: RepeatedRuns | None, figure: str) -> str:
    return " → ".join(number(getattr(side, figure, None)) for side in (before, after))
