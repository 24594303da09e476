"""Driving advice that a human driver can follow safely, planned from the run of a plan.

`phases` and `intent` read what the plan means the train to do. `brakes`, `permitted`, `least_speed`
and `outlook` give the speeds that it may have. `drafts` and `composing` write the instructions, and
`following` is the driver who carries them out. `timing` keeps the timetable by choosing the train's
`haste`, and `separation` and `traffic` keep the trains apart.
"""

from .following import FASTEST, PROMPT, SLOWEST, Driver
from .instructions import REACTION_TIME_S, Action
from .runs import TrainAdvice
from .traffic import AdvisedTrains, advise

__all__ = [
    "FASTEST",
    "PROMPT",
    "REACTION_TIME_S",
    "SLOWEST",
    "Action",
    "AdvisedTrains",
    "Driver",
    "TrainAdvice",
    "advise",
]
