"""What happens inside a run's own process."""

import os
import random
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from time import monotonic, process_time
from typing import TypeVar

# numpy.unique imports this at its first call, which would count in the solver's CPU time.
import numpy.ma
import numpy.random

from ...problems import InfeasibleError, InputError, Plan, Problem
from ...problems.progress import reported_to
from ...solvers import Solver, UnsupportedError
from ...solvers.interface import Plugin, supervised
from .channel import Message
from .options import check_options
from .plans import plan_to_json
from .supervision import Send

Result = TypeVar("Result")


def solve_task(solver: type[Solver], problem: Problem, request: Message, send: Send) -> None:
    def solve() -> Plan:
        return solver(**request["options"]).solve(problem)

    def described(plan: Plan) -> Message:
        answer = {"plan": plan_to_json(plan), "message": str(plan.message)}
        return answer | ({"status": "timeout"} if plan.timed_out else {})

    def offer(plan: Plan) -> None:
        send({"offer": plan_to_json(plan)})

    with progress_sent(request, send):
        answer = timed_task(solve, described, request, offer)
    send({"answer": answer})


def progress_sent(request: Message, send: Send) -> AbstractContextManager[None]:
    """Pass on the stages that are reported within this block, if the command shows them."""
    return reported_to(
        (lambda *stage: send({"progress": stage})) if request.get("progress") else None
    )


def timed_task(
    work: Callable[[], Result],
    described: Callable[[Result], Message],
    request: Message,
    on_offer: Callable[[Plan], None] | None = None,
) -> Message:
    """Run a plugin's `work`, and give its status, its times, and what `described` makes of it."""
    seed = request["seed"]
    random.seed(seed)
    numpy.random.seed(seed)  # noqa: NPY002, this is the generator that plugins use unseeded
    answer: Message = {"status": "error", "plan": None}
    limit_s = request["limits"]["time_limit_s"]
    cpu_s, wall_s = _cpu_time_s(), monotonic()
    try:
        try:
            with supervised(limit_s, on_offer, seed):
                result = work()
        finally:
            answer |= {"cpu_s": _cpu_time_s() - cpu_s, "wall_s": monotonic() - wall_s}
        status = "timeout" if answer["wall_s"] > limit_s else "solved"
        answer |= {"status": status, "message": ""} | described(result)
    except InfeasibleError as error:
        answer |= {"status": "infeasible", "message": str(error)}
    except UnsupportedError as error:
        answer |= {"status": "unsupported", "message": str(error)}
    except TimeoutError as error:
        answer |= {"status": "timeout", "message": str(error)}
    except InputError as error:
        answer["message"] = str(error)
    except BaseException as error:
        answer["message"] = report_exception(error)
    return answer


def options_task(solver: type[Plugin], request: Message, send: Send) -> None:
    try:
        checked = [check_options(solver, given, request["as_text"]) for given in request["options"]]
        send({"answer": {"checked": checked}})
    except InputError as error:
        send({"answer": {"refusal": str(error)}})
    except Exception as error:
        send({"answer": {"failure": report_exception(error)}})


def report_exception(error: BaseException) -> str:
    """Print the traceback to the log, and return the cause in one line."""
    os.write(2, "".join(traceback.format_exception(error)).encode(errors="replace"))
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    if isinstance(error, SyntaxError) or not own or own[-1].filename.startswith("<"):
        return cause
    return f"{cause} ({Path(own[-1].filename).name}, line {own[-1].lineno})"


def _cpu_time_s() -> float:
    times = os.times()
    return process_time() + times.children_user + times.children_system
