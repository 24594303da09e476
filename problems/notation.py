"""How a problem's file wrote its places and times, so that logs and output can do the same."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .base import Array, Frozen

Metres = TypeVar("Metres", float, Array)


@dataclass(frozen=True)
class Chainage:
    """The line's own measure of distance, as its track table or running path gives it.

    Attributes:
        start_m: The chainage at position 0 of the problem's track.
        direction: 1 if the chainage rises in the direction of travel, and -1 if it falls.
    """

    start_m: float = 0.0
    direction: int = 1

    def position_m(self, chainage_m: Metres) -> Metres:
        """Convert a chainage to a position on the problem's track."""
        return self.direction * (chainage_m - self.start_m)

    def at_m(self, position_m: Metres) -> Metres:
        """Convert a position on the problem's track to a chainage."""
        return self.start_m + self.direction * position_m


class Notation(NamedTuple):
    chainage: Chainage = Chainage()
    clock_times: bool = False


def attach_notation(problem: Frozen, notation: Notation) -> None:
    """Keep the notation beside the problem's fields, as a cached property would be kept.

    It changes no result, so it must have no part in the problem's dump, digest or equality.
    """
    vars(problem)["_notation"] = notation


def notation_of(problem: Frozen) -> Notation:
    notation: Notation = vars(problem).get("_notation", Notation())
    return notation
