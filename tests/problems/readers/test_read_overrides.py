import pytest

from railbench.problems import load_problem


@pytest.mark.parametrize(
    ("path", "number", "read"),
    [
        ("minimum_speed_mps", 1, lambda problem: problem.minimum_speed_mps),
        ("train.follower.departure_s", 60, lambda problem: problem.trains[1].departure_s),
        ("train.follower.max_speed_mps", 15, lambda problem: problem.trains[1].max_speed_mps),
        ("stock.metro.mass_kg", 3e5, lambda problem: problem.stock["metro"].mass_kg),
        ("stock.metro.resistance_n.1", 5, lambda problem: problem.stock["metro"].resistance_n[1]),
        ("signalling.yellow_speed_mps", 9, lambda problem: problem.signalling.yellow_speed_mps),
        ("signalling.reaction_time_s", 2, lambda problem: problem.signalling.reaction_time_s),
        ("track.speed_limits.0.limit_mps", 20, lambda p: p.track.speed_limits[0].limit_mps),
        ("tolerances.time_s", 2, lambda problem: problem.tolerances.time_s),
    ],
)
def test_any_number_can_be_set(path, number, read):
    assert read(load_problem("yizhuang-fbs", {path: number})) == number


def test_numbers_that_come_from_other_files_can_be_set(load, write, track_json, train_json):
    write("valley.json", track_json)
    write("unit.json", train_json)
    numbers = {
        "track.to_stop": 2.0,
        "track.speed_limits.1.limit_mps": 22,
        "stock.unit.mass_kg": 1e5,
        "stock.unit.resistance_n.0": 700,
        "train.a.dwell_s": 20,
        "train.a.stops.0.latest_arrival_s": 99,
    }
    problem = load('file = "valley.json"', 'file = "unit.json"', overrides=numbers)
    assert problem.track.length_m == 2500
    assert [limit.limit_mps for limit in problem.track.speed_limits] == [20, 22]
    assert (problem.stock["unit"].mass_kg, problem.stock["unit"].resistance_n[0]) == (1e5, 700)
    [stop] = problem.trains[0].stops
    assert (stop.position_m, stop.dwell_s, stop.latest_arrival_s) == (1000, 20, 99)


def test_a_name_may_hold_dots(load):
    second = '[[train]]\nname = "a.1"\nstock = "unit"\nrunning_time_s = 400'
    problem = load(rest=second, overrides={"train.a.1.departure_s": 90, "train.a.departure_s": 5})
    assert [train.departure_s for train in problem.trains] == [5, 90]


@pytest.mark.parametrize(
    ("path", "number", "expected"),
    [
        ("train.folower.departure_s", 1, "did you mean 'train.follower.departure_s'?"),
        ("train.follower.departure", 1, "did you mean 'train.follower.departure_s'?"),
        ("trains.follower.departure_s", 1, "did you mean 'train.follower.departure_s'?"),
        ("track.speed_limits.1.limit_mps", 1, "track.speed_limits are numbered 0 to 0"),
        ("track.speed_limits.0", 1, "is not a number but holds from_m, limit_mps"),
        ("train.leader.name", 1, "train.leader.name is not a number"),
        ("track.curves.0.radius_m", 1, "there is no track.curves"),
        ("stock.metro.mass_kg", "heavy", "cannot set stock.metro.mass_kg to 'heavy'"),
        ("stock.metro.mass_kg", -1, "must be above 0, not -1 (with stock.metro.mass_kg = -1)"),
    ],
)
def test_a_bad_override_is_refused(refusal, path, number, expected):
    assert expected in refusal(load_problem, "yizhuang-fbs", {path: number})
