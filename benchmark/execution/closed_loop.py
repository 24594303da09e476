"""A run in the closed loop: the plant and a controller in two processes, joined by pipes."""

import os
from pathlib import Path

from ...solvers.discovery import SolverSource
from ..isolation.channel import Message
from ..isolation.limits import Limits
from ..isolation.sandbox import Sandbox
from ..isolation.scripts import script_fault
from ..results.rows import values_from
from .outcomes import JobOutcome, failed, outcome_of


def control_and_referee(
    sandbox: Sandbox, source: SolverSource | None, request: Message, limits: Limits
) -> JobOutcome:
    """Run a controller. It gets the request without the scenario, which goes to the plant alone."""
    told = {key: value for key, value in request.items() if key != "scenario"}
    told["conditions"] = request["scenario"]["conditions"]
    to_plant = {"do": "plant", "is_program": source is None}
    to_plant |= {key: request[key] for key in ("problem", "scenario")}
    observations, commands, lifeline = os.pipe(), os.pipe(), os.pipe()
    try:
        ends = observations[0], commands[1], lifeline[0]
        controller_reply = sandbox.begin(source, told, limits, ends)
        ends_of_plant = *observations, commands[0], lifeline[1]
        plant_reply = sandbox.begin(None, to_plant, None, ends_of_plant)
    finally:
        for descriptor in (*observations, *commands, *lifeline):
            os.close(descriptor)
    run, plant = controller_reply(), plant_reply()
    if "failure" in run:
        return failed("error", f"the controller gave no result: {run['failure']}")
    if "failure" in plant:
        return failed("error", plant["failure"], run["log"])
    figures, log = values_from("run", run), plant["log"] + run["log"]
    if "figures" not in plant:
        return outcome_of(figures | _failure(run, plant, request), log=log)
    if run["status"] not in ("solved", "timeout"):
        return outcome_of(figures, log=log)
    overrun = f"the controller reached its time limit of {limits.time_limit_s:g} s"
    figures |= plant["figures"] | {"message": overrun if run["status"] == "timeout" else ""}
    return outcome_of(figures, log=log, commands=plant["commands"])


def _failure(run: Message, plant: Message, request: Message) -> Message:
    """The status and the message of a run that ended before its last train had arrived."""
    is_program = "command" in request
    status, cause = "error" if run["status"] == "solved" else run["status"], run["message"]
    if fault := plant.get("fault"):
        subject = "the program" if is_program else "the controller"
        status, cause = fault["status"], f"{subject} {fault['message']}"
    # These concern the problem or the command as a whole, and not one moment of the run.
    if status == "unsupported" or "cpu_time_s" not in run:
        return {"status": status, "message": cause}
    advice = plant["advice"] if status == "timeout" else ""
    if is_program:
        advice = script_fault(request["command"], Path(request["folder"])) or advice
    return {
        "status": status,
        "message": "; ".join(filter(None, [f"{plant['place']}: {cause}", advice])),
    }


def track_and_referee(sandbox: Sandbox, request: Message) -> JobOutcome:
    """Have the standard tracker follow a plan. The outcome has only the tracker's own CPU time."""
    plant = sandbox.ask(None, request)
    if "failure" in plant:
        return failed("error", plant["failure"])
    own = {"status": "solved", "message": "", "cpu_time_s": plant["cpu_time_s"]}
    return outcome_of(plant["figures"] | own, commands=plant["commands"])
