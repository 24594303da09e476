import pytest

from railbench.problems import InputWarning, read_controls, read_plan
from support.builders import line, problem_of

ONE = problem_of(line(1000), trains=[{"running_time_s": 120}])
TWO = problem_of(line(1000), trains=[{}, {"departure_s": 200}])
CLEAN = "time_s,speed_mps\n0,0\n20,10\n100,10\n120,0\n"


def forces(path, problem=ONE, use=None):
    return read_plan(path, problem, use).controls["t0"].force_n


@pytest.mark.parametrize(
    "text",
    [
        "Run 7\r\n\r\nSpeed [km/h];Time (s)\r\n0;0\r\n36,0;20\r\n36,0;100\r\n0;120\r\n",
        "t\tv\ns\tm/s\n0\t0\n20\t10\n100\t10\n120\t-1e-9\n",
        "train,velocity_kmh,time_s\nt0,0,0\nt0,36,20\nt0,36,100\nt0,0,120",
    ],
)
def test_a_table_as_people_save_it_is_the_clean_one(write, text):
    expected = forces(write("clean.csv", CLEAN))
    assert forces(write("plan.csv", text.encode("utf-16"))) == pytest.approx(expected)


def test_effort_may_be_in_percent(write):
    shares = forces(write("a.csv", "time_s,effort\n0,0.5\n60,0\n100,-0.25"))
    percent = forces(write("b.csv", "time_s,Throttle (%)\n0,50\n60,0\n100,-25"))
    assert percent == pytest.approx(shares)


@pytest.mark.parametrize(
    ("text", "problem", "use", "expected"),
    [
        (CLEAN, TWO, None, "has no column train, which it needs for a problem with 2 trains"),
        (CLEAN, ONE, "force", "line 1: the header has 'time_s', 'speed_mps', but a plan needs"),
        ("1,2\n3,4", ONE, None, "none of the first 100 rows is a header"),
        (CLEAN + "110,0", ONE, None, "line 6, column 'time_s': goes back from 120 to 110"),
        (CLEAN + "130,-3", ONE, None, "line 6, column 'speed_mps': is -3, but must be from 0"),
        (CLEAN.replace("_mps", ""), ONE, None, "column 'speed': has no unit"),
        ("time_s,effort\n0,80\n9,0", ONE, None, "for percentages, add % to the heading"),
        ("time_s,force_n\n0,0\n9,0", ONE, None, "the plan for train 't0' never moves the train"),
        ("train,time_s,force_n\nt0,0,1\nt0,9,1\nt9,0,1", ONE, None, "no train 't9' (line 4)"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(write, refusal, text, problem, use, expected):
    assert expected in refusal(read_plan, write("plan.csv", text), problem, use)


@pytest.mark.parametrize(
    "beside", [("speed_mps,speed_kmh", "1,3.6"), ("time", "12:00:00")], ids=["speeds", "clock"]
)
def test_columns_beside_force_and_position_cannot_spoil_them(write, beside):
    text = "position_m,force_n,{0}\n0,5,{1}\n1000,7,{1}".format(*beside)
    with pytest.warns(InputWarning):
        assert forces(write("plan.csv", text)).tolist() == [5, 7]


def test_read_controls_lets_further_trains_through(write):
    path = write("plan.csv", "train,position_m,force_n\na,0,1\na,9,1\nb,0,1\nb,9,1")
    assert list(read_controls(path, ["a"]).controls) == ["a", "b"]
