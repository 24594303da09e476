"""Sends jobs to a Dask cluster. The workers need their own railbench, but no shared disk."""

import logging
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib import import_module
from pathlib import Path
from threading import Lock
from uuid import uuid4

from ...problems import InputError
from ..isolation.channel import Message
from ..isolation.limits import MAX_JOBS
from ..plugins.catalog import SolverSetup
from ..plugins.data_files import relative_files
from ..plugins.fingerprint import local_files, tracker_hash
from ..plugins.outside import OutsideMethod
from ..results.rejudging import judge_hash
from .jobs import Job
from .outcomes import JobOutcome, failed
from .shipping import Shipment

try:
    import distributed

    from . import worker
except ImportError:
    raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None

_CONNECT_TIMEOUT_S = 10
_FEWEST_IN_FLIGHT = 32


class Cluster:
    def __init__(self, address: str, on_wait: Callable[[str], None]) -> None:
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
        self._address = address
        self._command = uuid4().hex
        self._closed = False
        self._in_flight: dict[str, distributed.Future] = {}
        self._local_files = cache(local_files)
        self._sent: dict[Shipment, distributed.Future] = {}
        self._sending = Lock()
        # Dask takes a large task for a mistake, but ours hold the files that the workers need.
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
        self._threads = sum(self._client.nthreads().values())
        if lacking := self._without_railbench():
            self.close()
            raise ConnectionError(f"{address}: {lacking}")
        if not self._threads:
            on_wait(f"Waiting for a worker to join the scheduler at {address}")

    def _without_railbench(self) -> str:
        """Who cannot import a job's code. A scheduler must, although it runs none of it."""
        advice = "install the same railbench[dask] there, and start it again"
        try:
            self._client.run_on_scheduler(worker.pack, {})
        except ImportError as error:
            return f"the Dask scheduler cannot import railbench ({error}); {advice}"
        # Dask loses the type of the error if a worker cannot even unpack the function.
        answers = [*self._client.run(import_module, worker.__name__, on_error="return").values()]
        if answers and all(isinstance(answer, ImportError) for answer in answers):
            return f"no Dask worker can import railbench ({answers[0]}); {advice}"
        return ""

    def close(self) -> None:
        """Withdraw the jobs that wait, and kill those that run."""
        self._closed = True
        with suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._in_flight.values()))
                self._client.run(worker.release, self._command, on_error="ignore")
        # A client that is closed as it tries to reconnect logs a traceback of no use to anyone.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_TIMEOUT_S)
        log.disabled = was_disabled

    def concurrency(self) -> int:
        """How many jobs to submit at once: enough for every worker, and for late joiners."""
        return min(max(2 * self._threads, _FEWEST_IN_FLIGHT), MAX_JOBS)

    def execute(self, job: Job) -> JobOutcome:
        entry = job.setup.entry
        order: Message = {
            "command": self._command,
            "fingerprint": asdict(entry.fingerprint),
            "request": job.request(),
            "limits": job.limits.model_dump(),
        }
        if job.to_track:
            order |= {"source": None, "judge": tracker_hash()}
        elif isinstance(entry, OutsideMethod):
            order |= {"source": None, "judge": judge_hash()}
        else:
            order |= {"source": asdict(entry.source), "data": job.setup.data}
        key = f"railbench-{uuid4().hex}"
        try:
            files = None if job.to_track else self._send(self._shipment(job.setup))
            order["shipment"] = files and files.key
            # The order goes as bytes, or Dask would search it for the keys of other tasks.
            packed = worker.pack(order)
            self._in_flight[key] = self._client.submit(worker.execute, packed, files, key=key)
            return JobOutcome(**worker.unpack(self._in_flight[key].result()))
        except distributed.KilledWorker:
            return failed("error", "every Dask worker that took this run died during it")
        except Exception as error:
            cancelled = isinstance(error, distributed.CancelledError)
            if cancelled or self._closed or self._client.status != "running":
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            return failed("error", f"a Dask worker could not run it: {error!r}")
        finally:
            self._in_flight.pop(key, None)

    def _shipment(self, setup: SolverSetup) -> Shipment | None:
        """What a worker needs to be sent. An installed solver is there already, with its data."""
        entry = setup.entry
        if isinstance(entry, OutsideMethod):
            return Shipment(Path(entry.request["folder"]), entry.files, entry.python_path)
        if not entry.source.folder:
            return None
        data = [*relative_files(setup.data, Path(entry.folder)), *setup.import_files]
        files = {*self._local_files(entry.source), *data}
        return Shipment(Path(entry.source.folder), tuple(sorted(files)))

    def _send(self, shipment: Shipment | None) -> distributed.Future | None:
        """Files go once, however many runs need them. As a task, they outlast a worker's death."""
        with self._sending:
            if shipment and shipment not in self._sent:
                key = f"railbench-files-{uuid4().hex}"
                self._sent[shipment] = self._client.submit(bytes, shipment.packed(), key=key)
            return shipment and self._sent[shipment]
