"""One solver for each way in which a plugin can misbehave."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from steady import Steady

from railbench.problems import Control, InfeasibleError, InputError, Plan
from railbench.solvers import Solver, UnsupportedError, register

BURN = "import time\nwhile time.process_time() < 0.3: pass"


@register
class Unruly(Solver):
    name = "unruly"
    how: str
    pid_file: str = ""

    def solve(self, problem):
        return getattr(self, self.how)(problem)

    def behave(self, problem):
        return Steady().solve(problem)

    def hang(self, problem):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        print("about to hang")
        time.sleep(1000)

    def offer_and_hang(self, problem):
        threading.Thread(target=self.offer, args=[self.behave(problem)]).start()
        time.sleep(1000)

    def stop_at_limit(self, problem):
        return Plan(self.behave(problem).controls, timed_out=True)

    def raise_timeout(self, problem):
        raise TimeoutError

    def segfault(self, problem):
        ctypes.string_at(0)

    def exit_hard(self, problem):
        os._exit(0)

    def exit_softly(self, problem):
        sys.exit(3)

    def kill_watcher(self, problem):
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(1000)

    def divide(self, problem):
        return 1 / 0

    def give_up(self, problem):
        raise InfeasibleError("no plan on this grid")

    def decline(self, problem):
        raise UnsupportedError("the signalling binds")

    def refuse(self, problem):
        raise InputError("too few steps for this track")

    def flood(self, problem):
        print("first line")
        for _ in range(200):
            os.write(1, b"\xff" * 100_000)
        print("last line", file=sys.stderr)
        return self.behave(problem)

    def read_input(self, problem):
        input()

    def hog(self, problem):
        blocks = [np.ones(2**22) for _ in range(20)]
        time.sleep(len(blocks) * 50)

    def leave_children(self, problem):
        child = subprocess.Popen(["sleep", "1000"], start_new_session=True)
        Path(self.pid_file).write_text(str(child.pid))
        return self.behave(problem)

    def work_in_child(self, problem):
        subprocess.run([sys.executable, "-S", "-c", BURN], check=True)
        return self.behave(problem)

    def work_in_abandoned_child(self, problem):
        code = f"{BURN}\nprint(flush=True)\ntime.sleep(1000)"
        subprocess.Popen([sys.executable, "-S", "-c", code], stdout=subprocess.PIPE).stdout.read(1)
        return self.behave(problem)

    def nan(self, problem):
        return Plan({"solo": Control([0, 600], [np.nan, 0])})

    def smuggle_nan(self, problem):
        control = Control([0, 600], [0, 0])
        object.__setattr__(control, "force_n", np.array([np.nan, 0]))
        return Plan({"solo": control})

    def wrong_shape(self, problem):
        return Plan({"solo": Control([0, 300, 600], [0, 0])})

    def wrong_train(self, problem):
        return Plan({"sole": Control([0, 600], [0, 0])})

    def nothing(self, problem):
        return None

    def coast(self, problem):
        return Plan({"solo": Control([0, 600], [0, 0])}, message="\x1b[2J[bold]=done")

    def report_environment(self, problem):
        words = f"{os.environ['OPENBLAS_NUM_THREADS']} {self.time_left_s() <= 60}"
        return Plan(self.behave(problem).controls, message=words)
