"""Works out the energy of a real train's run from its recorder's log.

A log is evidence and not a plan, so nothing here asks whether the run kept a rule.
"""

from .measured_run import MeasuredRun, MeasuredSection, measure
from .recording import Recording
from .uncertainty import summed

__all__ = ["MeasuredRun", "MeasuredSection", "Recording", "measure", "summed"]
