import pickle
from itertools import combinations

import pytest

from railbench.problems import InputError, load_problem

SOUND = """\
format = 1
[track]
length_m = 3000
speed_limits = [{ from_m = 0, limit_mps = 20 }]
stops_m = [0, 1000, 3000]
[stock.unit]
mass_kg = 200000
max_speed_mps = 25
max_traction_n = 200000
max_braking_n = 180000
resistance_n = [2000, 0, 10]
[[train]]
name = "a"
stock = 'unit'
running_time_s = 400
dwell_s = 30
[[train]]
name = "b"
stock = "unit"
departure_s = 90
stops = [{ stop = 1 }]
running_time_s = 410
[signalling]
kind = "fixed-block"
block_length_m = 500
yellow_speed_mps = 10
"""
MISTAKES = [
    ("format = 1", "formt = 1"),
    ("limit_mps = 20", "limit_mps = -20"),
    ("mass_kg", "mas_kg"),
    ("max_braking_n = 180000", "max_braking_n = 180000\nmax_braking_kn = 180"),
    ("max_speed_mps = 25", "max_speed_kmh = 2500"),
    ("'unit'", "'uint'"),
    ("dwell_s = 30", "dwell_s = -30"),
    ("running_time_s = 400", "running_time_s = true"),
    ('"unit"', '"metro"'),
    ("running_time_s = 410", ""),
    ("yellow_speed_mps = 10", "yellow_speed_mps = 'slow'"),
]


@pytest.fixture
def errors(write):
    """The errors of the file with these mistakes, without the file's name and the line."""

    def read(mistakes):
        text = SOUND
        for old, new in mistakes:
            text = text.replace(old, new)
        with pytest.raises(InputError) as caught:
            load_problem(write("line.toml", text))
        return sorted(part.split(": ", 1)[1] for part in str(caught.value).split(" | "))

    return read


def test_each_mistake_gets_one_error_whatever_else_is_wrong(errors):
    alone = {mistake: errors([mistake]) for mistake in MISTAKES}
    assert all(len(found) == 1 for found in alone.values())
    for together in [*combinations(MISTAKES, 2), MISTAKES]:
        assert errors(together) == sorted(alone[mistake][0] for mistake in together)


def test_a_missing_file_does_not_hide_other_errors_or_add_any(load, refusal):
    message = refusal(load, 'file = "no.csv"', 'file = "no.json"\nlength_m = -1', "journey = 'x'")
    track, stock, length = message.split(" | ")
    assert "track.file: there is no file" in track
    assert "stock.unit.file: there is no file" in stock
    assert length == "line 6: stock.unit.length_m: must be at least 0, not -1"


def test_a_repeated_mistake_is_cut_short_and_survives_pickling(load):
    limits = ", ".join(f"{{ from_m = {at}, limit_mps = 0 }}" for at in range(500))
    with pytest.raises(InputError) as caught:
        load(f"length_m = 3000\nspeed_limits = [{limits}]")
    message = str(pickle.loads(pickle.dumps(caught.value)))
    assert message.count("must be above 0") == 20
    assert message.endswith(" | and more")
