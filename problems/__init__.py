"""Problems, plans, physics, signalling rules, file readers and the bundled cases."""

from .characteristics import EfficiencyPoint, EffortPoint
from .closed_loop.conditions import Conditions, load_conditions
from .closed_loop.observation import Observation
from .conversion import convert_plan
from .errors import InfeasibleError, InputError, InputWarning
from .export import problem_json
from .feasibility import check_feasible
from .physics.flat_out import FlatOut, flat_out
from .physics.motion import Motion
from .physics.running_time import minimum_running_time_s
from .plan import Control, ModelSize, Plan
from .plan_forms import SpeedProfile, TimedControl
from .problem import Feature, Problem, Tolerances
from .readers.controls import read_controls, write_controls
from .readers.plan_table import read_plan
from .readers.problem_file import bundled_problems, load_problem
from .route import Leg, Route, Window
from .signalling.constraints import Gate, Headway, Release
from .signalling.fixed_block import FixedBlock, releases
from .signalling.following import shared_span_m, trains_ahead
from .signalling.movement_authority import MovementAuthority
from .signalling.moving_block import MovingBlock, Platform, platforms
from .stock import Stock, TunnelResistance
from .track import Curve, Gradient, NeutralSection, SpeedLimit, Track, Tunnel
from .train import Stop, TimingPoint, Train
from .trajectory import Trajectory

__all__ = [
    "Conditions",
    "Control",
    "Curve",
    "EfficiencyPoint",
    "EffortPoint",
    "Feature",
    "FixedBlock",
    "FlatOut",
    "Gate",
    "Gradient",
    "Headway",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Leg",
    "ModelSize",
    "Motion",
    "MovementAuthority",
    "MovingBlock",
    "NeutralSection",
    "Observation",
    "Plan",
    "Platform",
    "Problem",
    "Release",
    "Route",
    "SpeedLimit",
    "SpeedProfile",
    "Stock",
    "Stop",
    "TimedControl",
    "TimingPoint",
    "Tolerances",
    "Track",
    "Train",
    "Trajectory",
    "Tunnel",
    "TunnelResistance",
    "Window",
    "bundled_problems",
    "check_feasible",
    "convert_plan",
    "flat_out",
    "load_conditions",
    "load_problem",
    "minimum_running_time_s",
    "platforms",
    "problem_json",
    "read_controls",
    "read_plan",
    "releases",
    "shared_span_m",
    "trains_ahead",
    "write_controls",
]
