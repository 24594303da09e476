import json

import openpyxl
import pytest

from railbench.problems import InputError, load_problem
from support.fixtures import railtoolkit  # noqa: F401

TRACK = """\
length_m = 3000
speed_limits = [{ from_m = 0, limit_mps = 20 }]
stops_m = [0, 1000, 1900, 3000]"""
STOCK = """\
mass_kg = 200000
max_speed_mps = 25
max_traction_n = 200000
max_braking_n = 180000
resistance_n = [2000, 0, 10]"""


@pytest.fixture
def write(tmp_path):
    """Writes text, bytes or JSON data to a file in the test's folder."""

    def write_file(name, content):
        if not isinstance(content, str | bytes):
            content = json.dumps(content, indent=1)
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def workbook(tmp_path):
    """Writes rows by the title of their sheet. A cell may be a pair of a value and its format."""

    def write_workbook(name, sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row, cells in enumerate(rows, start=1):
                for column, cell in enumerate(cells, start=1):
                    value, *number_format = cell if isinstance(cell, tuple) else [cell]
                    written = sheet.cell(row, column, value)
                    [written.number_format] = number_format or [written.number_format]
        book.save(tmp_path / name)
        return tmp_path / name

    return write_workbook


@pytest.fixture
def load(write):
    """Loads a problem with one train, `a`, of which any part can be replaced."""

    def load_parts(track=TRACK, stock=STOCK, train="running_time_s = 400", rest="", overrides=None):
        text = (
            f"minimum_speed_mps = 1\n[track]\n{track}\n[stock.unit]\n{stock}\n"
            f'[[train]]\nname = "a"\nstock = "unit"\n{train}\n{rest}\n'
        )
        return load_problem(write("line.toml", text), overrides)

    return load_parts


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **keywords):
        with pytest.raises(InputError) as caught:
            function(*arguments, **keywords)
        text = str(caught.value)
        assert text.isprintable()
        return text

    return message


@pytest.fixture
def track_json():
    return {
        "metadata": {"id": "valley", "library version": "TTOBench v1.4"},
        "altitude": {"unit": "m", "value": 400},
        "stops": {"unit": "km", "values": [0, 1, 2.5, 4]},
        "speed limits": {
            "units": {"position": "m", "velocity": "km/h"},
            "values": [[0, 72], [1500, 90], [3000, 54]],
        },
        "gradients": {
            "units": {"position": "m", "slope": "permil"},
            "values": [[0, 0], [800, 10], [2000, -4]],
        },
        "curvatures": {
            "units": {"position": "m", "radius at start": "m", "radius at end": "m"},
            "values": [
                [0, "infinity", "infinity"],
                [900, "infinity", 500],
                [1100, 500, 500],
                [1400, "infinity", "infinity"],
            ],
        },
    }


@pytest.fixture
def train_json():
    stated = {
        "num seats": (200, "-"),
        "mass": (150, "t"),
        "rho": (8, "%"),
        "max speed": (108, "km/h"),
        "max traction force": (180, "kN"),
        "max traction power": (2, "MW"),
        "max reg braking force": (120, "kN"),
        "max reg braking power": (1500, "kW"),
        "max pn braking force": (90, "kN"),
        "max deceleration": (0.9, "m/s^2"),
        "rolling resistance r0": (2, "kN"),
        "rolling resistance r1": (0.01, "kN/(km/h)"),
        "rolling resistance r2": (0.5, "N/(km/h)^2"),
        "efficiency traction": (85, "%"),
        "efficiency reg brake": (75, "%"),
    }
    return {field: {"unit": unit, "value": value} for field, (value, unit) in stated.items()}
