"""Feasible problems of the kinds that break train-run tools."""

from support.builders import ELECTRIC, line, problem_of, with_supplement

BLOCKS = {
    "kind": "fixed-block",
    "block_ends_m": [400, 750, 1200, 1600, 2000],
    "yellow_speed_mps": 11,
}
MOVING = {"kind": "moving-block"}
STOP = {"position_m": 900, "dwell_s": 30}


def _alone(track, stock=None, share=0.12, seconds=0.0):
    return with_supplement(problem_of(track, stock), share, seconds)


def _one(stock=None, **train):
    return problem_of(stock=stock, trains=[train])


def _two(signalling, first, second, stock=None):
    return problem_of(stock=stock, trains=[first, second], signalling=signalling)


AWKWARD = {
    "ramp too steep to hold the speed": lambda: _alone(
        line(3000, gradients=[(0, 0), (900, 55), (1900, 0)]), ELECTRIC
    ),
    "ramp that needs momentum": lambda: _alone(
        line(gradients=[(0, 0), (900, 110), (1150, 0)]), share=0.5
    ),
    "descent that needs braking": lambda: _alone(line(3000, gradients=[(0, 0), (500, -35)])),
    "descent steeper than the brakes": lambda: _alone(
        line(gradients=[(0, 0), (700, -100), (1000, 0)])
    ),
    "restriction shorter than the train": lambda: _alone(
        line(limits=[(0, 22), (900, 8), (930, 22)])
    ),
    "sections of a metre": lambda: _alone(
        line(limits=[(0, 22), (700, 14), (701, 22)], gradients=[(0, 0), (702, 30), (703, -5)])
    ),
    "breakpoints a micrometre apart": lambda: _alone(
        line(
            limits=[(0, 22), (1000, 15), (1000.000001, 12), (1400, 22)],
            gradients=[(0, 0), (499.999999, 9), (1000.000002, -4), (1999.999999, 0)],
        )
    ),
    "very slack": lambda: _alone(line(gradients=[(0, 2), (1000, -3)]), ELECTRIC, share=8),
    "very slack descent": lambda: _alone(line(gradients=[(0, -15)]), share=3),
    "just above the minimum": lambda: _alone(
        line(limits=[(0, 22), (900, 12), (1200, 24)]), ELECTRIC, 0, 0.05
    ),
    "negative energy": lambda: _alone(line(gradients=[(0, -25)]), ELECTRIC, share=0.2),
    "twenty metres": lambda: _alone(line(20)),
    "curves and a tunnel": lambda: _alone(
        line(
            curves=[
                {"from_m": 300, "radius_m": 0, "end_radius_m": 200},
                {"from_m": 450, "radius_m": 200},
                {"from_m": 800},
            ],
            tunnels=[{"from_m": 1000, "length_m": 700, "cross_section_m2": 30}],
        ),
        ELECTRIC
        | {
            "tunnel_resistance": [{"cross_section_m2": 30, "coefficient": 25}],
            "max_acceleration_mps2": 0.5,
            "max_deceleration_mps2": 0.6,
        },
    ),
    "timing points close together": lambda: _one(
        running_time_s=170,
        timing_points=[
            {"position_m": 1000, "earliest_s": 95},
            {"position_m": 1001, "latest_s": 96},
            {"position_m": 1010, "earliest_s": 96, "latest_s": 97},
        ],
    ),
    "speed windows": lambda: _one(
        running_time_s=190,
        timing_points=[
            {"position_m": 600, "max_speed_mps": 6},
            {"position_m": 1400, "min_speed_mps": 19},
        ],
    ),
    "stop with windows": lambda: _one(
        ELECTRIC,
        running_time_s=260,
        earliest_arrival_s=240,
        stops=[
            STOP | {"earliest_arrival_s": 70, "latest_arrival_s": 85, "earliest_departure_s": 140}
        ],
    ),
    "stop with an earliest departure": lambda: _one(
        running_time_s=260, stops=[STOP | {"earliest_departure_s": 160}]
    ),
    "leaving under a red signal": lambda: _two(
        BLOCKS, {"running_time_s": 150}, {"departure_s": 20, "running_time_s": 215}
    ),
    "leaving right behind": lambda: _two(
        MOVING, {"running_time_s": 150}, {"departure_s": 23, "running_time_s": 165}
    ),
    "shared platform": lambda: _two(
        MOVING,
        {"running_time_s": 220, "stops": [STOP]},
        {"departure_s": 45, "running_time_s": 270, "stops": [STOP], "shared_platform": True},
        ELECTRIC,
    ),
    "passing a dwelling train's station": lambda: _two(
        MOVING, {"running_time_s": 220, "stops": [STOP]}, {"departure_s": 40, "running_time_s": 220}
    ),
    "behind a dwelling train's blocks": lambda: _two(
        BLOCKS,
        {"running_time_s": 220, "stops": [STOP]},
        {"departure_s": 60, "running_time_s": 250, "stops": [STOP]},
    ),
    "train ahead starts down the line": lambda: _two(
        BLOCKS, {"origin_m": 900, "departure_s": 70, "running_time_s": 100}, {"running_time_s": 230}
    ),
    "train between ends early": lambda: problem_of(
        trains=[
            {"running_time_s": 240},
            {"departure_s": 40, "running_time_s": 100, "destination_m": 600},
            {"departure_s": 90, "running_time_s": 185},
        ],
        signalling=MOVING,
    ),
}
