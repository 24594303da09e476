"""The columns of line data, and the lists of a track that a sheet of a workbook can supply."""

from typing import NamedTuple

from .header import Column
from .units import AREA, LENGTH, SLOPE, SPEED

_PLACES = ("position", "chainage", "km", "distance", "location")


def _ends(*words: str) -> tuple[str, ...]:
    """Headings such as From, Start chainage and km from."""
    joined = (name for w in words for place in _PLACES for name in (w + place, place + w))
    # "From km" is found as the name "from" with a unit.
    return (*words, *(name for name in joined if not name.endswith("km")))


POSITION = Column("position_m", ("position", "chainage", "distance", "location", "km"), LENGTH)
LIMIT = Column(
    "speed_limit_kmh",
    ("speedlimit", "limit", "linespeed", "maxspeed", "maximumspeed", "speed", "vmax"),
    SPEED,
)
GRADIENT = Column("gradient_permille", ("gradient", "slope", "grade"), SLOPE)
RADIUS = Column("radius_m", ("radius", "curveradius"), LENGTH, required=False, default_unit="m")
STOP = Column("stop", ("stop", "stops", "station", "stopname", "stationname"), required=False)

FROM = Column("from_m", _ends("from", "start", "begin"), LENGTH)
TO = Column("to_m", _ends("to", "end"), LENGTH, required=False)
SPAN = Column("length_m", ("length",), LENGTH, required=False, default_unit="m")
END_RADIUS = Column("end_radius_m", ("endradius", "radiusatend"), LENGTH, False, "m")
CROSS_SECTION = Column("cross_section_m2", ("crosssection", "crosssectionarea"), AREA, False, "m^2")
NAME = Column("name", ("name",), required=False)

STRAIGHT = {"", "-", "—", "inf", "infinity", "∞", "straight"}
DESCENDING = (
    "the chainage descends; the train runs from the first row to the last, and a positive "
    "gradient is taken as uphill in that direction"
)


class Quantity(NamedTuple):
    """`key` is that of a Track, and `titles` are the `simplified` names of a sheet that holds it.

    A sheet with another name holds the quantity if it has the `column`.
    """

    key: str
    titles: tuple[str, ...]
    column: Column | None


LIMITS = Quantity("speed_limits", ("speedlimits", "limits", "speeds", "linespeeds"), LIMIT)
GRADIENTS = Quantity("gradients", ("gradients", "slopes", "grades"), GRADIENT)
CURVES = Quantity("curves", ("curves", "curve", "curvature", "curvatures", "radii"), RADIUS)
TUNNELS = Quantity("tunnels", ("tunnels", "tunnel"), CROSS_SECTION)
NEUTRAL = Quantity("neutral_sections", ("neutralsections", "neutralsection"), None)
STATIONS = Quantity("stations", ("stations", "platforms"), STOP)
QUANTITIES = (LIMITS, GRADIENTS, CURVES, TUNNELS, NEUTRAL, STATIONS)
