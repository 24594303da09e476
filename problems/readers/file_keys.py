"""Keys that exist only in a problem file. The reader replaces them by keys of the data model."""

from collections import Counter
from itertools import islice
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from ..base import Frozen, Positive, Seconds, refuse_boolean
from ..limits import MAX_COLUMNS, MAX_TRAINS, MAX_VEHICLES
from ..problem import Problem
from ..signalling import SYSTEMS
from ..stock import Stock
from ..track import Track
from ..train import Stop, Train

Index = Annotated[int, BeforeValidator(refuse_boolean), Field(ge=0)]
FileName = Annotated[str, Field(min_length=1, max_length=4096)]
Headings = Annotated[dict[str, str], Field(max_length=MAX_COLUMNS)]


class TrackKeys(Frozen):
    file: FileName | None = Field(
        default=None,
        description="A file that supplies the track: a TTOBench track (`.json`), a railtoolkit "
        "path (`.yaml` or `.json`), or a CSV or xlsx table. Beside it, give only keys that the "
        "file does not supply.",
    )
    sheet: str | None = Field(
        default=None,
        description="The sheet to read, if `file` is a workbook. Without it, the sheet is found "
        "by the table's header.",
    )
    headings: Headings | None = Field(
        default=None,
        description="What the headings and the titles of sheets in `file` mean, as in "
        '`{ "von km" = "from_km", "Neigung" = "gradient" }`. A column or a sheet that is mapped to '
        '`""` is not read.',
    )
    id: str | None = Field(
        default=None,
        description="The path to read, if `file` is a railtoolkit file with several. Without it, "
        "the first is read.",
    )
    from_stop: Index | None = Field(
        default=None,
        description="The index of the stop at which the line is cut to start. Positions then "
        "count from there. Without it, the line starts at stop 0.",
    )
    to_stop: Index | None = Field(
        default=None,
        description="The index of the stop at which the line is cut to end. If it is below "
        "`from_stop`, the line is run backwards. Without it, the line ends at its last stop.",
    )


def _each_vehicle(formation: Any) -> Any:
    """Turn a table of ids and their numbers into a list of ids."""
    if not isinstance(formation, dict):
        return formation
    if not all(type(count) is int and 0 <= count <= MAX_VEHICLES for count in formation.values()):
        raise ValueError(f"the number of each vehicle must be whole, from 0 to {MAX_VEHICLES}")
    return list(islice(Counter(formation).elements(), MAX_VEHICLES + 1))


_Files = Annotated[tuple[FileName, ...], Field(min_length=1, max_length=MAX_VEHICLES)]
_Formation = Annotated[
    tuple[str, ...], Field(min_length=1, max_length=MAX_VEHICLES), BeforeValidator(_each_vehicle)
]


class StockKeys(Frozen):
    file: FileName | _Files | None = Field(
        default=None,
        description="A file that supplies the stock: a TTOBench train (`.json`) or railtoolkit "
        "rolling stock (`.yaml` or `.json`), which may also be a list of files. Keys beside it "
        "replace the file's values.",
    )
    id: str | None = Field(
        default=None,
        description="The train or the single vehicle to read from railtoolkit files. Without it, "
        "the first train is read, or the only vehicle if there is no train.",
    )
    formation: _Formation | None = Field(
        default=None,
        description="The ids of the railtoolkit vehicles that form the train, in place of `id`. "
        "It may also be a table of their numbers, as in `{ loco = 1, wagon = 10 }`.",
    )


class TableFile(Frozen):
    """A file that holds an effort table or an efficiency map. Its path alone will also do."""

    file: FileName = Field(description="The path of the CSV file or xlsx workbook.")
    sheet: str | None = Field(
        default=None,
        description="The sheet to read. Without it, the sheet is found by the table's header.",
    )


class TimetableFile(TableFile):
    """A file that holds a timetable. Its path alone will also do."""

    headings: Headings | None = None


class ProblemKeys(Frozen):
    timetable: FileName | dict[str, Any] | None = Field(
        default=None,
        description="A CSV or xlsx table of trains, stations and times, in place of `[[train]]`. "
        "It may also be a table with the keys `file`, `sheet` and `headings`.",
    )


class Repeat(Frozen):
    """A regular service of like trains, whose names end in -1, -2 and so on."""

    every_s: Annotated[Seconds, Field(gt=0)] = Field(
        description="The time from each train's departure to that of the next."
    )
    count: Annotated[Index, Field(ge=1, le=MAX_TRAINS)] = Field(
        description="The number of trains, with the first."
    )


class TrainKeys(Frozen):
    journey: FileName | None = Field(
        default=None,
        description="A TTOBench journey (`.json`), which supplies the origin, the destination, "
        "the stops, the timing points and the times.",
    )
    from_stop: Index | None = Field(
        default=None,
        description="The index of the track's stop at which the train starts, in place of "
        "`origin_m`.",
    )
    to_stop: Index | None = Field(
        default=None,
        description="The index of the track's stop at which the run ends, in place of "
        "`destination_m`.",
    )
    arrival_s: Annotated[Seconds, Field(gt=0)] | None = Field(
        default=None,
        description="When the train is due at its destination, in place of `running_time_s`. A "
        "clock time is on the problem's clock, and a number counts from the departure.",
    )
    dwell_s: Seconds | None = Field(
        default=None,
        description="With this, the train calls for this long at every stop of the track between "
        "its origin and its destination. An entry of `stops` replaces the call at its position, "
        "or adds one. Beside `journey`, it is the dwell at the journey's stops.",
    )
    repeat: Repeat | None = Field(
        default=None, description="With this, the train is the first of a regular service."
    )


class StopKeys(Frozen):
    stop: Index | None = Field(
        default=None, description="The index of a stop of the track, in place of `position_m`."
    )


class BlockKeys(Frozen):
    block_length_m: Positive | None = Field(
        default=None,
        description="The longest block, in place of `block_ends_m`. Each stretch between two "
        "stops of the track is cut into the fewest equal blocks that are no longer than this.",
    )


FILE_KEYS: dict[Any, type[BaseModel]] = {
    Problem: ProblemKeys,
    Track: TrackKeys,
    Stock: StockKeys,
    Train: TrainKeys,
    Stop: StopKeys,
    **{system: BlockKeys for system in SYSTEMS.values() if "block_ends_m" in system.model_fields},
}
