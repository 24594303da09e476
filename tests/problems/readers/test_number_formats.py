"""A workbook's cell means what it shows, or is refused with its format."""

import pytest

from railbench.problems.readers.track_table import read_track_table


@pytest.fixture
def read(workbook):
    """The length, the limit and the gradient of a line with one of the three cells replaced."""

    def read_with(heading, cell):
        column = [heading.startswith(name) for name in ("Pos", "Speed", "Grad")].index(True)
        header, first, last = ["position_m", "limit_mps", "slope (‰)"], [0, 20, 1], [900, "", ""]
        header[column], (first if column else last)[column] = heading, cell
        if not column:
            first[0] = (0, cell[1])
        track, _ = read_track_table(workbook("line.xlsx", {"Line": [header, first, last]}))
        return (track.length_m, track.speed_limits[0].limit_mps, track.gradients[0].permille)[
            column
        ]

    return read_with


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "expected"),
    [
        ("Position (km)", 3000, '0"+"000', 3000),
        ("Position (km)", 3000, "0+000", 3000),
        ("Position", 3050.25, r'"K"0\+000.0', 3050.25),
        ("Position (km)", 3050, '"DK"#0"+"000', 3050),
        ("Position (km)", 3050, '"km "0" + "000', 3050),
        ("Position (km)", 3050, '[<1000]"0+"000;0"+"000', 3050),
        ("Position (m)", 3050, '0"+"000" m"', 3050),
        ("Position (km)", 3050, "0.000,", 3050),
        ("Position (km)", 3050, '0"."000', 3050),
        ("Position", 3.05, '0.0" km"', 3050),
        ("Position", 3.05, '"km "0.000', 3050),
        ("Position (ft)", 1250, '0"+"00', 381),
        ("Position (m)", 3050, r"#\ ##0_);[Red]\(#\ ##0\)", 3050),
        ("Position (m)", 3050, "#,##0.00", 3050),
        ("Position (m)", 3050, "0.0E+00", 3050),
        ("Speed limit", 50, '0" mph"', 22.352),
        ("Speed limit", 50, r"General\ \m\p\h", 22.352),
        ("Speed limit (km/h)", 72, '0\\ "km/h"', 20),
        ("Speed limit (km/h)", 72, '"V="0', 20),
        ("Speed limit (km/h)", 72, "@", 20),
        ("Gradient", 0.0125, "0.0%", 12.5),
        ("Gradient", 1.25, r"0.00\%", 12.5),
        ("Gradient", -12.5, '0.0"‰"', -12.5),
        ("Gradient (‰)", -12.5, "+0.0 ‰;-0.0 ‰;0", -12.5),
        ("Gradient (‰)", -12.5, '"↗ "0.0;"↘ "0.0', -12.5),
        ("Gradient (‰)", 12.5, "-0.0", -12.5),
        ("Gradient (‰)", 0, '0.0;-0.0;"level"', 0),
        ("Gradient (‰)", -2.5, '_-* #,##0.0_-;-* #,##0.0_-;_-* "-"??_-;_-@_-', -2.5),
    ],
)
def test_a_cell_is_read_as_it_shows(read, heading, value, number_format, expected):
    assert read(heading, (value, number_format)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "cause"),
    [
        ("Speed limit (km/h)", 50, '0" mph"', "is in mph, but its column is in km/h"),
        ("Speed limit (km/h)", 50, '0" Knoten"', "not '50 Knoten'"),
        ("Speed limit (km/h)", 50, "h:mm", "not '1200:00:00'"),
        ("Gradient (‰)", 1.2, '0.0"%"', "is in %, but its column is in ‰"),
        ("Gradient (%)", 12, '0"‰"', "is in ‰, but its column is in %"),
        ("Gradient (‰)", 200, '"1 in "0', "not '1 in 200'"),
        ("Gradient (‰)", 200, '"1:"0', "not '1:200'"),
        ("Gradient (‰)", 0.005, "?/???", "must be a finite number"),
        ("Position (km)", 1250, '0"+"00', "not '12+50'"),
        ("Position (km)", 3000, '0" m"', "is in m, but its column is in km"),
        ("Position (km)", 3050, '0","000', "not '3,050'"),
    ],
)
def test_a_format_in_doubt_is_refused_by_name(read, refusal, heading, value, number_format, cause):
    message = refusal(read, heading, (value, number_format))
    assert cause in message
    assert f"the cell has the number format {number_format!r}" in message
