"""How the figures were obtained, what they cannot show, and where they come from."""

from collections.abc import Mapping, Sequence

from ..analysis import ranking
from ..analysis.ranking import RankedCase
from ..analysis.selection import grouped
from ..closed_loop.method import closed_loop_method
from ..closed_loop.ranking import Leaderboard
from ..document.blocks import Block, Facts, Section, Subheading
from ..document.text import listing
from ..units import shown

_MOST_TOLERANCES = 5

_METHOD = {
    "Referee": (
        "A solver hands in forces and waits along the line, and nothing else. The referee limits "
        "each force to what the train can deliver, integrates the nonlinear model and checks "
        "every rule in continuous time. Energies, times and curves here are the referee's."
    ),
    "Energy": (
        "Traction work divided by the efficiency, minus what regenerative braking returns, summed "
        "over the trains. It can be zero or negative on a descent."
    ),
    "Excess energy": (
        "A late train saves energy, so a ranking by energy alone would reward lateness. The excess "
        "is how much more a valid plan uses than the best known plan that arrives at the same "
        "times. A plan is also charged for what it saves by missing a rule within the tolerances "
        "below. Where a train may arrive within a window, the best known plan may take any time "
        "in it. The best known is the least of the bundled record, a plan that railbench solves "
        "for reference, and the valid plans in this report. A saving is the difference between "
        "two plans' excess energies, or between their energies if either lacks one."
    ),
    "End-time violation": "How early or late each train arrives, summed over the trains.",
    "CPU time": (
        "The processor time of all of a solver's threads and processes, until it returns its plan. "
        "Imports, the referee and the reference are left out. A plan that was entered without a "
        "CPU time is ranked on energy, and is left out of every comparison of CPU time."
    ),
}

_LIMITATIONS = {
    "Reference": "The best known energy is not a proven optimum.",
    "Model": (
        "A train is a point mass that follows its plan exactly. There is no delay, no wheel slip "
        "and no model of the power supply."
    ),
    "Scope": "The results are about these implementations on these problems, not methods as such.",
}


def method_section(cases: Sequence[RankedCase], board: Leaderboard | None) -> Section:
    """`board` is the leaderboard of the closed loop, if the report has one."""
    blocks: list[Block] = []
    if cases or not board:
        blocks += [Facts({**_METHOD, "Ties": _ties()})]
        if cases:
            blocks += [Subheading("Tolerances of a valid plan"), Facts(_tolerances(cases))]
        blocks += [Subheading("Limitations"), Facts({**_LIMITATIONS, "Timing": _timing(cases)})]
    if board:
        blocks += [Subheading("The closed loop")] if cases else []
        blocks += [Facts(closed_loop_method(board))]
    return Section("method", "Method", blocks)


def _ties() -> str:
    noise = shown().text(ranking.ENERGY_NOISE_MJ, "MJ", "{:.2g}".format)
    return (
        f"Energies within {100 * ranking.ENERGY_NOISE_SHARE:g} % or {noise} tie, and so do CPU "
        f"times within {100 * ranking.CPU_NOISE_SHARE:g} % or {ranking.CPU_NOISE_S:g} s. "
        "Tied plans share a rank."
    )


def _speed(speed_mps: float) -> str:
    return shown().text(speed_mps, "m/s", "{:g}".format)


def _tolerances(cases: Sequence[RankedCase]) -> dict[str, str]:
    users = grouped(cases, lambda case: case.problem.tolerances)
    facts = {
        "Each train" if len(users) == 1 else listing([case.name for case in own]): (
            f"Within {allowed.time_s:g} s of its times; at most {_speed(allowed.overspeed_mps)} "
            f"over a limit or a signal cap; at most {allowed.headway_s:g} s short of its headway "
            "or of being able to stop behind the train ahead; "
            f"at rest at most {allowed.stop_short_m:g} m short of a stop; and arriving at most "
            f"{_speed(allowed.arrival_speed_mps)} above the end speed."
        )
        for allowed, own in list(users.items())[:_MOST_TOLERANCES]
    }
    if len(users) > _MOST_TOLERANCES:
        facts["Other problems"] = "Each has the tolerances that its file or sweep sets."
    return facts


def _timing(cases: Sequence[RankedCase]) -> str:
    runs = [run for case in cases for result in case.results for run in result.repeats]
    text = "CPU times depend on the machine and its load."
    if len(runs) == sum(len(case.results) for case in cases):
        text += " Each was measured once, so their spread is unknown."
    machines = list(dict.fromkeys(str(name) for run in runs if (name := run.row.get("machine"))))
    if len(machines) > 1:
        text += (
            f" These come from {len(machines)} machines ({listing(machines)}): compare with care."
        )
    return text


def provenance_section(provenance: Mapping[str, str]) -> Section | None:
    return Section("provenance", "Provenance", [Facts(provenance)]) if provenance else None
