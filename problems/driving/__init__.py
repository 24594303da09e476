"""The driving kernel: a controller drives a train and gives a run.

The ordinary driver, the tracker, the conversion of plans and the stepwise simulator are all
controllers on it. The referee uses nothing from here, so that it can find this code's faults.
These names are for the project's own code. Those that are stable are in `solvers.toolkit`.
"""

from .conflicts import Conflict, breaches, over_caps, too_early, worst_breach
from .kernel import DrivenTrain
from .leaders import Leader, earliest_passing_s, leaders_of, opening_times_s, release_times_s
from .look_ahead import LookAhead, SafeDistance
from .profile import Profile, profile_of, steps_of
from .protection import PermittedSpeed, Protection
from .state import Aim, Demand, TrainState
from .steps import StepTable
from .tracker import Tracked, track, track_profile
