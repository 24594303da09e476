"""Short ways to state a problem in a test."""

from railbench.problems import Problem, load_problem, minimum_running_time_s

STOCK = {
    "mass_kg": 200e3,
    "rotating_mass_factor": 1.05,
    "length_m": 100,
    "max_speed_mps": 25,
    "max_traction_n": 160e3,
    "max_braking_n": 160e3,
    "resistance_n": [3000, 0, 20],
}
ELECTRIC = {
    "max_traction_power_w": 1.6e6,
    "max_regenerative_n": 120e3,
    "max_regenerative_power_w": 1.8e6,
    "traction_efficiency": 0.85,
    "regenerative_efficiency": 0.7,
    "resistance_n": [3000, 80, 20],
}


def line(length_m=2000, limits=((0, 20),), gradients=(), **more):
    return {
        "length_m": length_m,
        "speed_limits": [{"from_m": at, "limit_mps": limit} for at, limit in limits],
        "gradients": [{"from_m": at, "permille": slope} for at, slope in gradients],
        **more,
    }


def problem_of(track=None, stock=None, trains=({},), signalling=None, name="test", **more):
    defaults = {"stock": "stock", "running_time_s": 150}
    return Problem.model_validate(
        {
            "name": name,
            "minimum_speed_mps": 1.0,
            "track": track or line(),
            "stock": {"stock": STOCK | (stock or {})},
            "train": [defaults | {"name": f"t{i}"} | train for i, train in enumerate(trains)],
            "signalling": signalling,
        }
        | more
    )


def with_train(problem, index=0, **changes):
    trains = list(problem.trains)
    trains[index] = trains[index].model_copy(update=changes)
    return problem.model_copy(update={"trains": tuple(trains)})


def with_supplement(problem, share=0.0, seconds=0.0):
    """Every train's running time set from its minimum."""
    for index, route in enumerate(problem.routes()):
        time = minimum_running_time_s(route) * (1 + share) + seconds
        problem = with_train(problem, index, running_time_s=time)
    return problem


def ttobench_problem(folder, scratch, stock, track, stops=None, trains=None, signalling=""):
    cut = f"from_stop = {stops[0]}\nto_stop = {stops[1]}" if stops else ""
    path = scratch / f"{track}.toml"
    path.write_text(
        f"minimum_speed_mps = 1\n[track]\nfile = '{folder}/tracks/{track}.json'\n{cut}\n"
        f"[stock.stock]\nfile = '{folder}/trains/{stock}.json'\n"
        + "".join(
            f"[[train]]\nname = 't{i}'\nstock = 'stock'\n{keys}\n"
            for i, keys in enumerate(trains or ["running_time_s = 1"])
        )
        + signalling
    )
    return load_problem(path)


def yizhuang_line(folder, scratch, trains, kind):
    """All 14 stations, with a first train slow enough to hold up the others."""
    signalling, headway_s = "[signalling]\nkind = 'moving-block'\n", 72
    if kind == "fixed-block":
        signalling = "[signalling]\nkind = 'fixed-block'\nblock_length_m = 400\n"
        signalling, headway_s = signalling + "yellow_speed_mps = 11.1\n", 95
    timetable = [
        f"departure_s = {headway_s * i}\ndwell_s = 30\nrunning_time_s = {1960 if i else 1985}"
        for i in range(trains)
    ]
    names = "CN_Beijing_Subway", "CN_Songjiazhuang_Yizhuang"
    return ttobench_problem(folder, scratch, *names, trains=timetable, signalling=signalling)
