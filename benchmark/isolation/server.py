"""A server keeps its imports loaded and forks supervisors, which answer the command."""

import gc
import json
import os
import signal
import socket
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from ...problems import InputError, Problem, convert_plan
from ...solvers import Controller, Solver
from ...solvers.discovery import SolverSource, load
from ...solvers.registry import DuplicateNameError
from ..refereeing import referee
from ..results.rows import verdict_figures
from .channel import Channel, Message
from .controllers import control_task, run_controller_program
from .limits import Limits
from .options import describe
from .plans import plan_from_json, plan_to_json
from .plant import drive_by_controller, drive_by_tracker
from .processes import adopt_orphans, end_descendants, fork, reap
from .programs import read_entry, run_program
from .supervision import Send, SupervisedProcess, supervise
from .tasks import options_task, progress_sent, report_exception, solve_task

Solvers = dict[str, type[Any]]


def main(descriptor: int) -> None:
    adopt_orphans()
    try:
        _serve(Channel(socket.socket(fileno=descriptor)), {})
    finally:
        end_descendants()
    os._exit(0)


def _serve(control: Channel, solvers: Solvers) -> None:
    # Children are waited for, not ignored, so that `time railbench ...` counts their CPU time.
    signal.signal(signal.SIGCHLD, lambda *arguments: reap())
    # Otherwise garbage collection in a fork would touch, and so copy, all the libraries' memory.
    gc.freeze()
    while channel := control.accept():
        fork(partial(_run_supervisor, control, channel, solvers))
        channel.close()


def _run_supervisor(control: Channel, command: Channel, solvers: Solvers) -> None:
    control.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    adopt_orphans()
    while True:
        request = command.receive()
        pipes = command.take_over(count) if (count := request.get("descriptors")) else []
        match request["do"]:
            case "load":
                # After a good import the child is the source's server, and keeps the connection.
                return command.send(_load(command, request))
            case "referee":
                with progress_sent(request, command.send):
                    figures = _referee(request)
                command.send(figures)
            case "options":
                task = partial(options_task, solvers[request["solver"]], request)
                command.send(supervise(command, task, request).last_reply())
            case "solve":
                command.send(_solve(command, solvers[request["solver"]], request))
            case "program":
                command.send(_reading(partial(run_program, command), request))
            case "entry":
                command.send(_reading(read_entry, request))
            case "control":
                command.send(_control(command, solvers[request["solver"]], request, pipes))
            case "control-program":
                problem = _problem(request["problem"])
                command.send(run_controller_program(command, pipes, problem, request))
            case "plant":
                # It closes its own ends of the pipes, as soon as the last train has arrived.
                command.send(_driving(partial(drive_by_controller, pipes), request))
                continue
            case "track":
                command.send(_driving(drive_by_tracker, request))
        for descriptor in pipes:
            os.close(descriptor)


def _load(command: Channel, request: Message) -> Message:
    def import_and_serve(send: Send) -> None:
        try:
            solvers = load(SolverSource(**request["source"]))
            described = [describe(solver) for solver in solvers]
        except DuplicateNameError as error:
            return send({"answer": {"refusal": str(error)}})
        except BaseException as error:
            return send({"answer": {"failure": report_exception(error)}})
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)
        os.dup2(nowhere, 2)
        send({"answer": {"solvers": described}})
        _serve(command, {solver.name: solver for solver in solvers})

    child = SupervisedProcess(import_and_serve, Limits(**request["limits"]), command)
    answer = child.received.get("answer", {})
    return answer if "solvers" in answer else child.last_reply()


def _solve(command: Channel, solver: type[Solver], request: Message) -> Message:
    task = partial(solve_task, solver, _problem(request["problem"]), request)
    return _run_record(supervise(command, task, request), "the solver", request)


def _control(
    command: Channel, controller: type[Controller], request: Message, pipes: Sequence[int]
) -> Message:
    task = partial(control_task, controller, _problem(request["problem"]), request, pipes)
    child = supervise(command, task, request, lifeline=pipes[-1])
    return _run_record(child, "the controller", request)


def _run_record(child: SupervisedProcess, subject: str, request: Message) -> Message:
    usage, limit_s = child.end(), request["limits"]["time_limit_s"]
    answer = child.received["answer"] if usage.stop == "answered" else {}
    status = answer.get(
        "status", {"time": "timeout", "dismissed": "solved"}.get(usage.stop, "error")
    )
    plan, message = answer.get("plan"), answer.get("message", f"{subject} {usage.cause}")
    if status == "timeout":
        plan = plan or child.received.get("offer")
        message = message or f"{subject} reached its time limit of {limit_s:g} s"
    return {
        "status": status,
        "message": message,
        "plan": plan,
        "log": str(child.log),
        "cpu_time_s": answer.get("cpu_s", usage.cpu_s) + usage.stray_cpu_s,
        "wall_time_s": answer.get("wall_s", usage.wall_s),
        "peak_memory_mb": usage.peak_memory_mb,
    }


def _reading(work: Callable[[Problem, Message], Message], request: Message) -> Message:
    try:
        return work(_problem(request["problem"]), request)
    except ConnectionError:
        raise
    except Exception as error:
        return {"failure": f"its plan could not be read: {error!r}"}


def _driving(work: Callable[[Problem, Message], Message], request: Message) -> Message:
    try:
        return work(_problem(request["problem"]), request)
    except Exception as error:
        return {"failure": f"the true train could not be driven and refereed: {error!r}"}


def _referee(request: Message) -> Message:
    """The referee's `figures`, and the `converted` plan if it was not one of controls."""
    try:
        problem, given = _problem(request["problem"]), plan_from_json(request["plan"])
        plan = convert_plan(problem, replace(given, message=""))
        figures = verdict_figures(referee(problem, plan))
        json.dumps(figures, allow_nan=False)
    except InputError as error:
        return {"failure": f"the plan does not fit the problem: {error}"}
    except Exception as error:
        return {"failure": f"the referee could not follow the plan: {error!r}"}
    return {"figures": figures, "converted": plan_to_json(plan) if plan.message else None}


@lru_cache(maxsize=1)
def _problem(text: str) -> Problem:
    return Problem.model_validate(json.loads(text))
