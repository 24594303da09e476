"""The table of every result, best first on each problem, and the trains of the best plans."""

from collections.abc import Sequence

from ..document import Column, Row, Section, Table, Tone, Value
from ..palette import Looks
from ..ranking import Case, saving_mj, saving_pct
from ..results import Result, number
from ..text import count, hundredths, listing, tenths, thousandths, three_digits, whole

_COLUMNS = (
    Column("Problem"),
    Column("Rank", whole),
    Column("Solver"),
    Column("Options"),
    Column("Verdict"),
    Column("Energy [MJ]", hundredths),
    Column("Excess [MJ]", hundredths),
    Column("Excess [%]", hundredths),
    Column("Saving [MJ]", hundredths),
    Column("Saving [%]", tenths),
    Column("End-time violation [s]", thousandths),
    Column("CPU [s]", three_digits),
)


def tone_of(result: Result) -> Tone:
    return "" if result.valid else "bad" if result.has_plan else "failed"


def comparison_section(cases: Sequence[Case], looks: Looks) -> Section | None:
    if not cases:
        return None
    rows = [
        Row(
            _values(case, result),
            "good" if case.rank.get(result) == 1 else tone_of(result),
            looks[result.setup.solver],
        )
        for case in cases
        for result in case.ordered
    ]
    table = Table("comparison", _caption(cases), _COLUMNS, rows, grouped=True)
    tables = [t.without_empty_columns() for t in (table, _trains(cases, looks)) if t.rows]
    return Section("comparison", "Comparison", tables)


def _below_best_known(result: Result) -> bool:
    """A row has a note on a negative excess only where that is more than rounding."""
    return (result.excess_mj or 0) < 0 and bool(result.row.get("excess_note"))


def _values(case: Case, result: Result) -> list[Value]:
    baseline = case.baseline if result.valid and result is not case.baseline else None
    return [
        case.name,
        case.rank.get(result),
        result.setup.solver,
        result.setup.settings,
        result.verdict + (" †" if _below_best_known(result) else ""),
        result.figure("energy_mj"),
        result.excess_mj,
        result.figure("excess_energy_pct"),
        saving_mj(result, baseline) if baseline else None,
        saving_pct(result, baseline) if baseline else None,
        result.figure("end_time_violation_s"),
        result.cpu_s,
    ]


def _caption(cases: Sequence[Case]) -> str:
    results = [result for case in cases for result in case.results]
    raw = [case.name for case in cases if case.rank and not case.by_excess]
    if any(case.by_excess for case in cases):
        text = (
            "Valid plans are ranked by excess energy: what they use above the best known plan "
            "with the same arrival times."
        )
        if raw:
            text += f" For want of that figure, raw energy ranks {listing(raw)}."
    elif raw:
        text = "Valid plans are ranked by raw energy, for want of an excess energy."
    else:
        text = "No plan is valid, so none has a rank."
    if any(case.baseline and len(case.valid) > 1 for case in cases):
        text += " The saving is over cruise, the ordinary driver."
    if any(map(_below_best_known, results)):
        text += " † Below the best known: the plan broke a rule or beat the reference."
    if (repeats := max(len(result.repeats) for result in results)) > 1:
        text += f" CPU time is the median of {count(repeats, 'repeat')}."
    return text


def _trains(cases: Sequence[Case], looks: Looks) -> Table:
    columns = [
        Column("Problem"),
        Column("Train"),
        Column("Solver"),
        Column("Planned", hundredths, "Running time [s]"),
        Column("Real", hundredths, "Running time [s]"),
        Column("Energy [MJ]", hundredths),
        Column("A second is worth [MJ]", three_digits),
        Column("Distance margin [m]", tenths),
    ]
    keys = ("running_time_s", "energy_mj", "second_worth_mj", "distance_margin_m")
    rows = []
    for case in cases:
        if (best := case.best) is not None:
            planned = {train.name: train.running_time_s for train in case.problem.trains}
            for train in best.row.get("trains") or ():
                names = [case.name, train["name"], best.setup.label]
                figures = [planned.get(train["name"]), *(number(train, key) for key in keys)]
                rows.append(Row([*names, *figures], look=looks[best.setup.solver]))
    caption = (
        "Each train in the best plan. A second's worth is what all trains together would save "
        "if this one had a second more; it is negative where that would hold up the train behind."
    )
    if any(row.values[-1] is not None for row in rows):
        caption += (
            " The distance margin is the least room beyond braking distance, safety margin and "
            "train length; it is for information and decides no verdict."
        )
    return Table("trains", caption, columns, rows, grouped=True)
