"""The table of every result, best first on each problem, and the trains of the best plans."""

from collections.abc import Callable, Sequence

from ..analysis.ranking import ENERGY_NOISE_MJ, RankedCase, saving_mj, saving_pct
from ..analysis.results import ENERGY, VIOLATION, VariantResult, number
from ..document.blocks import ReportTable, Section, TableColumn, TableRow, Tone, Value
from ..document.text import count, hundredths, listing, tenths, thousandths, three_digits, whole

# Each column, and its value for one result on one problem.
_COLUMNS: dict[TableColumn, Callable[[RankedCase, VariantResult], Value]] = {
    TableColumn("Problem"): lambda case, _: case.name,
    TableColumn("Rank", whole): lambda case, r: case.rank.get(r),
    TableColumn("Solver"): lambda _, r: r.variant.solver,
    TableColumn("Options"): lambda _, r: r.variant.settings,
    TableColumn("Verdict"): lambda _, r: r.verdict + (" †" if _below_best_known(r) else ""),
    TableColumn("Energy [MJ]", hundredths): lambda _, r: r.figure(ENERGY),
    TableColumn("Excess [MJ]", hundredths): lambda _, r: r.excess_mj,
    TableColumn("Excess [%]", hundredths): lambda _, r: r.figure("excess_energy_pct"),
    TableColumn("Tolerance charge [MJ]", hundredths): lambda _, r: _charge_mj(r),
    TableColumn("Saving [MJ]", hundredths): lambda case, r: _over_cruise(saving_mj, case, r),
    TableColumn("Saving [%]", tenths): lambda case, r: _over_cruise(saving_pct, case, r),
    TableColumn("End-time violation [s]", thousandths): lambda _, r: r.figure(VIOLATION),
    TableColumn("CPU [s]", three_digits): lambda _, r: r.cpu_s,
}


def tone_of(result: VariantResult) -> Tone:
    return "" if result.valid else "bad" if result.has_plan else "failed"


def comparison_section(cases: Sequence[RankedCase]) -> Section | None:
    if not cases:
        return None
    rows = [
        TableRow(
            [value_of(case, result) for value_of in _COLUMNS.values()],
            "good" if case.rank.get(result) == 1 else tone_of(result),
            result.variant.look,
            fold=(case.name, result.variant.family),
        )
        for case in cases
        for result in case.ordered
    ]
    table = ReportTable("comparison", _caption(cases), list(_COLUMNS), rows, grouped=True)
    tables = [t.without_empty_columns() for t in (table, _trains(cases)) if t.rows]
    return Section("comparison", "Comparison", tables)


def _below_best_known(result: VariantResult) -> bool:
    """Whether the excess is negative by more than rounding, in which case the row has a note."""
    return (result.excess_mj or 0) < 0 and bool(result.row.get("excess_note"))


def _charge_mj(result: VariantResult) -> float | None:
    """None where it would be printed as zero, so that most reports do without the column."""
    charge = result.figure("tolerance_charge_mj") or 0.0
    return charge if charge >= ENERGY_NOISE_MJ / 2 else None


def _over_cruise(saving: Callable[..., Value], case: RankedCase, result: VariantResult) -> Value:
    """What a valid plan saves over the ordinary driver. The driver's own row stays empty."""
    if case.baseline is None or result is case.baseline or not result.valid:
        return None
    return saving(result, case.baseline)


def _caption(cases: Sequence[RankedCase]) -> str:
    results = [result for case in cases for result in case.results]
    raw = [case.name for case in cases if case.rank and not case.by_excess]
    if any(case.by_excess for case in cases):
        text = (
            "Valid plans are ranked by excess energy: what they use above the best known plan "
            "with the same arrival times or windows, plus a charge for what they gain from the "
            "tolerances."
        )
        if raw:
            text += f" On {listing(raw)} that figure is missing, so raw energy is used."
    elif raw:
        text = "Valid plans are ranked by raw energy, as no excess energy is known."
    else:
        text = "No plan is valid, so none has a rank."
    if any(case.baseline and len(case.valid) > 1 for case in cases):
        text += " The saving is over cruise, the ordinary driver."
    if any(map(_below_best_known, results)):
        text += " † Below the best known: the plan broke a rule or beat the reference."
    if (repeats := max(len(result.repeats) for result in results)) > 1:
        text += (
            f" Of {count(repeats, 'repeat')}, the middle one is shown, with the median CPU time "
            "of the valid ones. A rank needs at least half of them to be valid."
        )
    return text


def _trains(cases: Sequence[RankedCase]) -> ReportTable:
    columns = [
        TableColumn("Problem"),
        TableColumn("Train"),
        TableColumn("Solver"),
        TableColumn("Planned", hundredths, "Running time [s]"),
        TableColumn("Real", hundredths, "Running time [s]"),
        TableColumn("Energy [MJ]", hundredths),
        TableColumn("Marginal energy [MJ/s]", three_digits, csv_title="A second is worth [MJ]"),
        TableColumn("Distance margin [m]", tenths),
    ]
    keys = ("running_time_s", "energy_mj", "second_worth_mj", "distance_margin_m")
    rows = []
    for case in cases:
        if (best := case.best) is not None:
            planned = {train.name: train.running_time_s for train in case.problem.trains}
            for train in best.row.get("trains") or ():
                names = [case.name, train["name"], best.variant.label]
                figures = [planned.get(train["name"]), *(number(train, key) for key in keys)]
                rows.append(TableRow([*names, *figures], look=best.variant.look))
    caption = (
        "Each train in the best plan. The marginal energy of running time is what all trains save "
        "if this one may take a second longer. It is negative if that holds up the train behind."
    )
    if any(row.values[-1] is not None for row in rows):
        caption += (
            " The distance margin is the least gap to the train ahead, less braking distance, "
            "safety margin and train length. It does not affect the verdict."
        )
    return ReportTable("trains", caption, columns, rows, grouped=True)
