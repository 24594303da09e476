"""Keys that exist only in a problem file. The reader replaces them by keys of the data model."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from ..base import Frozen, Positive, Seconds, refuse_boolean
from ..signalling import SYSTEMS
from ..stock import Stock
from ..track import Track
from ..train import Stop, Train

Index = Annotated[int, BeforeValidator(refuse_boolean), Field(ge=0)]
FileName = Annotated[str, Field(min_length=1, max_length=4096)]


class TrackKeys(Frozen):
    file: FileName | None = None
    sheet: str | None = None
    id: str | None = None
    from_stop: Index | None = None
    to_stop: Index | None = None


class StockKeys(Frozen):
    file: FileName | None = None
    id: str | None = None


class TableFile(Frozen):
    """Stands in place of the entries of an effort table or an efficiency map."""

    file: FileName
    sheet: str | None = None


class TrainKeys(Frozen):
    journey: FileName | None = None
    from_stop: Index | None = None
    to_stop: Index | None = None
    dwell_s: Seconds | None = None


class StopKeys(Frozen):
    stop: Index | None = None


class BlockKeys(Frozen):
    block_length_m: Positive | None = None


FILE_KEYS: dict[Any, type[BaseModel]] = {
    Track: TrackKeys,
    Stock: StockKeys,
    Train: TrainKeys,
    Stop: StopKeys,
    **{system: BlockKeys for system in SYSTEMS.values() if "block_ends_m" in system.model_fields},
}
