"""Runs a suite: reuses what is stored, stores each new result at once, and writes the reports."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING

from ...problems import InputError
from ...reports.units import shown_in
from ..execution.cache import Cache
from ..execution.certificates import Certificates
from ..execution.jobs import Executor, Job, execute_locally, perform
from ..execution.outcomes import JobOutcome
from ..execution.references import REFERENCE_SOLVERS, ReferenceRuns, reference_runs
from ..execution.single import as_list
from ..execution.tracking import Tracking
from ..isolation.limits import MAX_JOBS, changed_limits
from ..isolation.machine import usable_cores
from ..isolation.plans import plan_from_json
from ..isolation.sandbox import Sandbox
from ..plugins.catalog import Catalog
from ..results.publishing import publish
from ..results.reading import StoredResults, load_results, read_results, stored_row
from ..results.rejudging import judge_hash
from ..results.rows import Row
from ..results.scenario import CommandRecord
from ..results.store import Record, Store
from .expansion import expand, load_cases
from .joining import with_guests
from .suite_file import DEFAULT_SUITE, Suite, load_suite

if TYPE_CHECKING:
    from pandas import DataFrame


class Observer:
    """Is told of a suite's progress, always in the thread that called `run`."""

    def notice(self, text: str) -> None:
        logging.getLogger("railbench").warning(text)

    def planned(self, total: int, reused: int) -> None:
        pass

    def finished(self, row: Row) -> None:
        pass


@dataclass(frozen=True)
class RunSettings:
    """The command's own choices for a suite. `command` is quoted in the report, to repeat it."""

    command: str
    out: str | Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    plugins: Sequence[str | Path] = ()
    force: bool = False
    time_limit_s: float | None = None
    memory_limit_mb: float | None = None
    excess: bool = True
    solvers: Sequence[str] = ()


def run_suite(
    suite: str | Path = DEFAULT_SUITE,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[str | Path] = (),
    force: bool = False,
    time_limit_s: float | None = None,
    memory_limit_mb: float | None = None,
    excess: bool = True,
    reports: bool = True,
    units: str = "si",
    solvers: Iterable[str] = (),
) -> "DataFrame":
    """Run a suite and write its results and reports, as `railbench run` does, but print no table.

    Runs that the folder already holds are reused, so the same call continues after an interruption.
    A solver that fails raises no error: the `status` and `message` of its rows say what happened.

    Args:
        suite: The name of a bundled suite, or the path of a suite file.
        out: The results folder; if None, `results/NAME`, where NAME is that of the suite's file.
        jobs: How many runs go at once. If None, there is one for each usable core, or enough to
            keep a cluster busy.
        scheduler: The address of a Dask scheduler whose workers are to do the runs. If None, they
            run on this machine.
        plugins: Python files with solvers, or TOML files with commands, to load as well as the
            suite's own. Their solvers join a suite that has `plugins_join`, such as `standard`.
        force: Whether to run again what the folder already holds.
        time_limit_s: The wall time that each run may take; the suite's own if None.
        memory_limit_mb: The memory that each run may use; the suite's own if None.
        excess: If False, no plan is compared with the best known energy or the proven lower bound,
            whatever the suite says.
        reports: If False, `results.csv` is written, but no report, figure or table.
        units: The units of the reports: `"si"` for MJ and m/s, or `"railway"` for kWh and km/h.
            The returned table is in SI either way.
        solvers: The names of further solvers, each to run on every problem at its default options.

    Returns:
        A pandas DataFrame with a row for each run, as `load_results` gives it.

    Raises:
        InputError: If an argument, the suite, one of its problems or a solver's name or option is
            wrong, if the folder cannot take the results, or if no scheduler answers. All this is
            checked before the first run.
        OSError: If the disk is full, or the Dask cluster lacks railbench or is lost. The runs that
            have finished are kept.
    """
    files, names = as_list(plugins), [*map(str, as_list(solvers))]
    shown = {"plugins": [*map(str, files)], "time_limit_s": time_limit_s}
    shown |= {"memory_limit_mb": memory_limit_mb, "solvers": names}
    arguments = [repr(str(suite)), *(f"{key}={value!r}" for key, value in shown.items() if value)]
    command = f"run_suite({', '.join(arguments + ['excess=False'] * (not excess))})"
    settings = RunSettings(
        command, out, jobs, scheduler, files, force, time_limit_s, memory_limit_mb, excess, names
    )
    observer = Observer()
    with shown_in(units):  # This refuses a mistyped name before the run, not after it.
        results = run(load_suite(suite), settings, observer)
    publish(results, observer.notice, reports, units)
    return load_results(results.store.folder)


def run(suite: Suite, settings: RunSettings, observer: Observer) -> StoredResults:
    """Run the jobs that are not yet stored. All input is checked before the folder is touched."""
    if settings.jobs is not None and not 1 <= settings.jobs <= MAX_JOBS:
        raise InputError(f"jobs: must be from 1 to {MAX_JOBS}, not {settings.jobs}")
    limits = changed_limits(
        suite.table, time_limit_s=settings.time_limit_s, memory_limit_mb=settings.memory_limit_mb
    )
    excess = settings.excess and suite.table.excess
    store = Store(Path("results", suite.path.stem) if settings.out is None else settings.out)
    with ExitStack() as stack:
        sandbox = stack.enter_context(Sandbox(limits))
        catalog = Catalog(sandbox, [*suite.plugin_files(), *settings.plugins])
        names = [solver.name for solver in suite.table.solvers if solver.command is None]
        catalog.prepare([*names, *settings.solvers, *(REFERENCE_SOLVERS if excess else ())])
        suite = with_guests(suite, settings.solvers, settings.plugins, catalog)
        jobs = expand(suite, load_cases(suite), catalog, limits)
        for failure in catalog.failures.values():
            observer.notice(failure.message)

        locally = partial(execute_locally, sandbox)
        execute: Executor = locally
        concurrency, stop = settings.jobs or usable_cores(), sandbox.close
        if settings.scheduler is not None:
            from ..execution.cluster import Cluster

            cluster = stack.enter_context(closing(Cluster(settings.scheduler, observer.notice)))
            execute, stop = cluster.execute, cluster.close
            concurrency = settings.jobs or cluster.concurrency()

        cache = Cache(store, settings.force)
        references = reference_runs(catalog, limits, execute, cache) if excess else None
        stack.enter_context(store.writing(observer.notice))
        # However this block ends, the solvers are stopped before the folder is unlocked.
        stack.callback(stop)
        certificates = Certificates(cache) if excess else None
        recorder = _Recorder(
            store, Tracking(execute), locally, references, certificates, concurrency
        )
        _write_manifest(store, suite, settings, jobs, excess)
        distinct = list({job.key: job for job in jobs}.values())
        pending = [job for job in distinct if not recorder.is_complete(job)]
        # The scenarios of one plan lie far apart, so that no thread waits while another makes it.
        pending.sort(key=lambda job: job.scenario.number if job.scenario else 0)
        observer.planned(len(distinct), len(distinct) - len(pending))
        for row in _in_threads(recorder.complete, pending, concurrency):
            observer.finished(row)
        return read_results(store.folder)


def _write_manifest(
    store: Store, suite: Suite, settings: RunSettings, jobs: list[Job], excess: bool
) -> None:
    for case in {job.case.key: job.case for job in jobs}.values():
        store.write_problem(case.key, case.problem)
    # Old results are deleted first, so that a plain `run` can finish an interrupted --force.
    for job in jobs if settings.force else ():
        store.forget_run(job.key)
    store.write_manifest(
        {
            "title": suite.title,
            "description": suite.table.description,
            "command": settings.command,
            "limits": jobs[0].limits.model_dump(),
            "excess": excess,
            "conditions": {
                scenario.conditions_name: scenario.to_json()["conditions"]
                for scenario in {job.scenario for job in jobs}
                if scenario
            },
            "runs": [{"key": j.key, "problem": j.case.key, "labels": j.labels()} for j in jobs],
        }
    )


@dataclass(frozen=True)
class _Recorder:
    store: Store
    execute: Executor
    read_entry: Executor
    references: ReferenceRuns | None
    certificates: Certificates | None
    concurrency: int

    def is_complete(self, job: Job) -> bool:
        record = self._reusable(job)
        if record is None or _is_due(record, "bound", self.certificates):
            return False
        return not _is_due(record, "excess", self.references)

    def complete(self, job: Job) -> Row:
        record = self._reusable(job)
        if record is None:
            # An entry's file is on this machine, and no solver runs for it.
            execute = self.read_entry if job.is_entry else self.execute
            record = self._record(job, perform(job, execute))
            # The run is stored at once, as its reference may take longer than it did itself.
            self.store.write_run(job.key, record)
        if self.certificates and _is_due(record, "bound", self.certificates):
            record["bound"] = self.certificates.for_row(job.case.problem, record["row"])
            self.store.write_run(job.key, record)
        if self.references and _is_due(record, "excess", self.references):
            proof = record.get("bound", {}).get("cases", ())
            record["excess"] = self.references.excess(job.case.problem, record["row"], proof)
            self.store.write_run(job.key, record)
        return stored_row(record, job.labels(), self.references is not None)

    def _reusable(self, job: Job) -> Record | None:
        record = self.store.read_run(job.key)
        if record is None or record["row"].get("status") in ("error", None):
            return None
        controls = record["row"].get("controls")
        return None if controls and not (self.store.folder / controls).is_file() else record

    def _record(self, job: Job, outcome: JobOutcome) -> Record:
        row = job.row(outcome)
        if outcome.plan:
            row["controls"] = self.store.write_plan(plan_from_json(outcome.plan))
        if job.scenario and outcome.commands:
            row["controls"] = self.store.write_commands(
                CommandRecord(job.scenario, outcome.commands)
            )
        if outcome.log:
            row["log"] = self.store.write_log(job.key, outcome.log)
        provenance = vars(job.setup.entry.fingerprint) | {
            "limits": job.limits.model_dump(),
            "hardware": outcome.hardware,
            "jobs": self.concurrency,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        return {
            "row": row,
            "problem": job.case.key,
            "provenance": provenance,
            "judge": judge_hash(),
        }


def _is_due(record: Record, part: str, source: Certificates | ReferenceRuns | None) -> bool:
    """Whether a stored run's "bound" or "excess" is wanted, and is missing or out of date."""
    if source is None or not record["row"]["trains"]:
        return False
    return record.get(part, {}).get("identity") != source.identity


def _in_threads(work: Callable[[Job], Row], jobs: Sequence[Job], threads: int) -> Iterator[Row]:
    """Yield rows as they finish. The threads are daemons, as a thread pool would delay Ctrl-C."""
    waiting = deque(jobs)
    done: SimpleQueue[Row | BaseException] = SimpleQueue()

    def serve() -> None:
        while True:
            try:
                job = waiting.popleft()
            except IndexError:
                return
            try:
                done.put(work(job))
            except BaseException as error:
                waiting.clear()
                done.put(error)

    try:
        for _ in range(min(threads, len(jobs))):
            Thread(target=serve, daemon=True).start()
        for _ in jobs:
            if isinstance(result := done.get(), BaseException):
                raise result
            yield result
    finally:
        waiting.clear()
