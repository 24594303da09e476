"""A made-up metro line, and a day's service on it."""

import numpy as np

from railbench.problems import Problem, minimum_running_time_s

from .builders import ELECTRIC, STOCK, line

SIGNALLING = ("movement-authority", "authority-blocks", "fixed-block", "moving-block", "none")
_DWELL_S = 25


def metro_service(departures_s, signalling=SIGNALLING[0], stations=4, kinds=("all",), slack=0.12):
    """Trains that take the `kinds` in turn, each with this share of slack in its running time.

    A `long` train has longer stock, a `short` one turns back half way, a `joining` one starts
    there, and an `aside` one has a platform of its own at each stop.
    """
    places_m = np.cumsum([0, *np.resize([900, 1300, 1100, 2100, 2600], stations - 1)]).tolist()
    middle_m, length_m = places_m[stations // 2], places_m[-1]
    ends_m = {"short": (0, middle_m), "joining": (middle_m, length_m)}

    def train(kind):
        first_m, last_m = ends_m.get(kind, (0, length_m))
        stop = {"dwell_s": _DWELL_S, "shared_platform": kind != "aside"}
        return {
            "name": kind,
            "stock": "long" if kind == "long" else "metro",
            "running_time_s": 1,
            "origin_m": first_m,
            "destination_m": last_m,
            "stops": [stop | {"position_m": at} for at in places_m if first_m < at < last_m],
        }

    slopes = np.resize([-12, 4, 15, 0, -6], 2 * stations).tolist()
    limits = [(at + d, v) for at in places_m[:-1] for d, v in ((0, 15), (150, 22))]
    gradients = zip(range(0, length_m, 850), slopes, strict=False)
    metro = STOCK | ELECTRIC
    keys = {
        "name": "service",
        "minimum_speed_mps": 1.0,
        "track": line(length_m, limits, gradients),
        "stock": {"metro": metro, "long": metro | {"length_m": 160, "mass_kg": 260e3}},
        "signalling": _signalling(signalling, length_m),
    }
    one_of_each = Problem.model_validate(keys | {"train": [train(kind) for kind in set(kinds)]})
    times_s = {
        route.train.name: round((1 + slack) * minimum_running_time_s(route))
        for route in one_of_each.routes()
    }
    trains = [
        train(kind) | {"name": f"t{k}", "departure_s": at_s, "running_time_s": times_s[kind]}
        for k, at_s in enumerate(map(float, departures_s))
        for kind in [kinds[k % len(kinds)]]
    ]
    return Problem.model_validate(keys | {"train": trains})


def _signalling(form, length_m):
    blocks = {"block_ends_m": [*range(300, length_m, 300), length_m]}
    return {
        "movement-authority": {"kind": form, "braking_mps2": 0.7},
        "authority-blocks": {"kind": "movement-authority", "release_time_s": 4} | blocks,
        "fixed-block": {"kind": form, "yellow_speed_mps": 11} | blocks,
        "moving-block": {"kind": form},
        "none": None,
    }[form]
