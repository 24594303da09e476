"""`check --measured`: the energy of a real run, and what each section could have saved."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ...problems import InputError, Problem
from ...problems.measurement import MeasuredRun, measure, summed
from ...problems.readers.recorder_log import read_recorder_log
from ...reports.driving.measured import SectionOptimum, SectionResult, section_results
from ...reports.units import shown
from ..results.excess import excess_columns
from ..results.rows import Row, new_row
from .tables import grouped, show, table
from .terminal import number, say

# Each train takes rows of the figure, and the layout of many rows is slow.
_MOST_TRAINS_DRAWN = 4
_NOT_COVERED = (
    "Each ± is a 95 % interval for the errors of the log. It does not cover a wrong mass, "
    "resistance, gradient or efficiency."
)


def check_measured(
    problem: Problem, path: str, train: str | None, excess: bool, folder: Path | None, as_json: bool
) -> None:
    log = read_recorder_log(Path(path), problem, train)
    routes, runs = {route.train.name: route for route in problem.routes()}, []
    for name, recording in log.recordings.items():
        try:
            runs.append(measure(routes[name], recording))
        except InputError as error:
            raise InputError(f"{path}: the log of train {name!r} {error}") from None
    optima = [[SectionOptimum(None)] * len(run.sections) for run in runs]
    if excess:
        from ..execution.section_optima import section_optima

        optima = section_optima(problem, runs)
    compared = [
        (run, own, section_results(problem, run, own, log.has_clock_times))
        for run, own in zip(runs, optima, strict=True)
    ]
    sections = [section for *_, results in compared for section in results]
    if folder:
        from ...reports.driving.tables import records_csv
        from ...reports.figures.canvas import house_style, to_svg
        from ...reports.figures.measured import measured_figure
        from .saving import save_files

        with house_style():
            svg = to_svg(measured_figure(problem, compared[:_MOST_TRAINS_DRAWN]))
        files = {"sections.csv": records_csv(sections, SectionResult), "plan.svg": svg.encode()}
        save_files(files, folder)
    row = _row(problem, runs, sections) | {"controls": path}
    if as_json:
        print(json.dumps(row))
    else:
        _show(row, sections)


def _row(problem: Problem, runs: Sequence[MeasuredRun], sections: Sequence[SectionResult]) -> Row:
    trains = [
        {
            "name": run.route.train.name,
            "energy_mj": run.energy_mj,
            "energy_uncertainty_mj": summed(s.uncertainty for s in run.sections).half_width_mj,
            "running_time_s": run.running_time_s,
            "speed_noise_mps": run.recorder.noise_mps,
            "wheel_error_pct": 100 * run.wheel_error,
        }
        for run in runs
    ]
    energy_mj = sum(run.energy_mj for run in runs)
    row = new_row(
        problem=problem.name,
        status="solved",
        valid=None,
        message="\n".join(f"{run.route.train.name}: {run.description}" for run in runs),
        energy_mj=energy_mj,
        energy_uncertainty_mj=summed(s.uncertainty for r in runs for s in r.sections).half_width_mj,
        trains=trains,
        sections=[asdict(section) for section in sections],
    )
    best_mj = [s.best_known_energy_mj for s in sections if s.best_known_energy_mj is not None]
    if len(best_mj) == len(sections):
        return row | excess_columns(energy_mj, sum(best_mj)) | {"excess_note": ""}
    is_compared = any(section.minimum_time_s for section in sections)
    return row | {"excess_note": "a section has no optimum to compare with" * is_compared}


def _energy(energy_mj: float | None, uncertainty_mj: float | None = None) -> str:
    value, spread = (number(shown().value(each, "MJ")) for each in (energy_mj, uncertainty_mj))
    return value if uncertainty_mj is None else f"{value} ± {spread}"


def _show(row: Row, sections: Sequence[SectionResult]) -> None:
    say(f"{row['problem']}: measured")
    for sentence in row["message"].splitlines():
        say(f"  {shown().sentence(sentence)}")
    unit = shown().label("MJ")
    facts = [("Energy", f"{_energy(row['energy_mj'], row['energy_uncertainty_mj'])} {unit}")]
    if row["excess_energy_mj"] is not None:
        share = "" if row["excess_energy_pct"] is None else f", {row['excess_energy_pct']:z.1f} %"
        facts.append(("Best known energy", f"{_energy(row['best_known_energy_mj'])} {unit}"))
        facts.append(("Excess energy", f"{_energy(row['excess_energy_mj'])} {unit}{share}"))
    elif row["excess_note"]:
        facts.append(("Excess energy", row["excess_note"]))
    say()
    show(table(["", ""], rows=facts))
    say()
    _show_sections(sections, unit)
    say()
    for section in sections:
        if section.note:
            whose = f"{section.train}, " * (len(row["trains"]) > 1)
            say(f"{whose}{section.from_stop} to {section.to_stop}: {section.note}.")
    say(_NOT_COVERED)


def _show_sections(sections: Sequence[SectionResult], unit: str) -> None:
    columns = {
        "leaves": [section.departure_clock or "-" for section in sections],
        "time\ns": [number(section.running_time_s, 1) for section in sections],
        "slack\ns": [number(section.slack_s, 1) for section in sections],
        f"energy\n{unit}": [_energy(s.energy_mj, s.energy_uncertainty_mj) for s in sections],
        f"could have\nsaved, {unit}": [
            _energy(section.excess_energy_mj, section.excess_uncertainty_mj) for section in sections
        ],
    }
    columns = {header: cells for header, cells in columns.items() if set(cells) != {"-"}}
    lines = [
        (section.train, [f"{section.from_stop} to {section.to_stop}", *cells])
        for section, *cells in zip(sections, *columns.values(), strict=True)
    ]
    show(table(["train and section", *columns], range(1, len(columns) + 1), grouped(lines)))
