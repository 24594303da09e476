"""A whole problem: a track, stock, trains, and the signalling between them."""

from enum import StrEnum
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self, Union

from pydantic import AfterValidator, Field, model_validator

from .base import SAME_PLACE_M, Frozen, Name, NonNegative, Speed, composed
from .errors import did_you_mean
from .limits import MAX_TRAINS
from .notation import Chainage, notation_of
from .route import Route, build_route
from .running_order import Service, running_order
from .signalling import SYSTEMS, Signalling
from .stock import Stock
from .track import SMALLEST_RADIUS_M, Track
from .train import Train

if TYPE_CHECKING:
    AnySignalling = Signalling
else:
    AnySignalling = Annotated[Union[*SYSTEMS.values()], Field(discriminator="kind")]


class Tolerances(Frozen):
    """By how much a plan may miss each rule and still be valid."""

    time_s: NonNegative = Field(
        default=0.5,
        description="By how much a train may miss its running time, or a time at a stop or a "
        "timing point.",
    )
    overspeed_mps: NonNegative = Field(
        default=0.1,
        description="By how much a train may exceed a speed limit of the line, the train or a "
        "signal, or miss a speed at a timing point.",
    )
    headway_s: NonNegative = Field(
        default=0.1,
        description="By how much a train may be too early for the signalling: at a red signal, "
        "behind the train ahead, or for its braking distance.",
    )
    stop_short_m: NonNegative = Field(
        default=0.5,
        description="How far a train may come to rest before a stop, its destination or a place "
        "where its plan waits.",
    )
    arrival_speed_mps: NonNegative = Field(
        default=0.5,
        description="By how much a train may exceed the minimum speed where it stops or waits, or "
        "miss its `final_speed_mps`.",
    )


class Feature(StrEnum):
    """Something that a problem can ask of a solver, beyond one train with the simplest physics.

    `Problem.features` gives those of a problem, and a solver lists those that it can handle in
    `supports`.

    Attributes:
        SEVERAL_TRAINS: There is more than one train.
        FIXED_BLOCK: Several trains run under fixed-block signalling.
        MOVING_BLOCK: Several trains run under moving-block signalling.
        MOVEMENT_AUTHORITY: Several trains run under movement authority.
        STOPS: A train calls between its origin and its destination.
        WINDOWS: A train has a timing point, or a stop with an earliest or a latest time.
        LINEAR_RESISTANCE: The Davis coefficient B of a train is not 0.
        POWER_LIMITS: A train's tractive or regenerative power is limited.
        REGENERATION: A train has a regenerative brake.
        ACCELERATION_LIMITS: A train's acceleration or deceleration is limited.
        CURVES: The track has a curve.
        TUNNELS: The track has a tunnel.
        EFFORT_TABLES: A train has a table of tractive, braking or regenerative effort.
        EFFICIENCY_MAPS: A train's efficiency depends on its speed and load.
        AUXILIARY_POWER: A train draws auxiliary power.
        DISTRIBUTED_MASS: A train's mass is spread over its length.
        CURVE_CONSTANT: The track has a curve, and a train has its own `curve_constant`.
        NEUTRAL_SECTIONS: The track has a stretch without power supply.
        END_SPEEDS: A train starts or ends its run on the move.
    """

    SEVERAL_TRAINS = "several-trains"
    if TYPE_CHECKING:
        FIXED_BLOCK = "fixed-block"
        MOVING_BLOCK = "moving-block"
        MOVEMENT_AUTHORITY = "movement-authority"
    # Each signalling system is a feature, named after its kind.
    vars().update({kind.upper().replace("-", "_"): kind for kind in SYSTEMS})
    STOPS = "stops"
    WINDOWS = "windows"
    LINEAR_RESISTANCE = "linear-resistance"
    POWER_LIMITS = "power-limits"
    REGENERATION = "regeneration"
    ACCELERATION_LIMITS = "acceleration-limits"
    CURVES = "curves"
    TUNNELS = "tunnels"
    EFFORT_TABLES = "effort-tables"
    EFFICIENCY_MAPS = "efficiency-maps"
    AUXILIARY_POWER = "auxiliary-power"
    DISTRIBUTED_MASS = "distributed-mass"
    CURVE_CONSTANT = "curve-constant"
    NEUTRAL_SECTIONS = "neutral-sections"
    END_SPEEDS = "end-speeds"


class Problem(Frozen):
    """A track, the trains that run on it with their timetables, and the signalling between them.

    This is what a solver is given. Its task is a `Plan` with which every train keeps its timetable,
    the speed limits and the signalling, for the least energy in all. Units are SI.

    `load_problem` reads a problem from a file. A problem cannot be changed, so load it again with
    overrides to vary a number. If you build one from its parts, a wrong value raises pydantic's
    `ValidationError`. A problem may be valid although no train can keep its timetable, which
    `check_feasible` finds out.

    Example:
        >>> from railbench.problems import load_problem, minimum_running_time_s
        >>> problem = load_problem("yizhuang-fbs")
        >>> problem.track.length_m, problem.signalling.kind
        (1332.0, 'fixed-block')
        >>> for route in problem.routes():
        ...     shortest_s = minimum_running_time_s(route)
        ...     print(route.train.name, route.train.running_time_s, round(shortest_s, 1))
        leader 135.0 133.6
        follower 105.0 88.3
    """

    format: Literal[1] = Field(default=1, description="The version of the file format.")
    name: Name = Field(description="The problem's name in results and reports.")
    description: Annotated[str, Field(max_length=10_000), AfterValidator(composed)] = Field(
        default="", description="Free text that says what the problem is about."
    )
    minimum_speed_mps: Annotated[Speed, Field(ge=0.01)] = Field(
        default=0.4472136,
        description="The speed that stands for rest in the model. A train leaves and reaches each "
        "halt at this speed, and is planned no slower, so that the time for each metre stays "
        "finite. The default is a kinetic energy of 0.1 J/kg.",
    )
    track: Track = Field(description="The line on which the trains run.")
    stock: dict[Name, Stock] = Field(
        description="Each kind of rolling stock, under the name by which trains refer to it."
    )
    trains: tuple[Train, ...] = Field(
        alias="train",
        min_length=1,
        max_length=MAX_TRAINS,
        description="The trains, in the order in which they run.",
    )
    signalling: AnySignalling | None = Field(
        default=None,
        description="The system that keeps the trains apart. Without one, they do not restrict "
        "each other.",
    )
    tolerances: Tolerances = Field(
        default=Tolerances(), description="By how much a valid plan may miss each rule."
    )

    @property
    def chainage(self) -> Chainage:
        """How positions on the track relate to the chainage of the file that supplied it.

        Its `start_m` is the chainage at position 0, and its `direction` is 1 if the chainage rises
        in the direction of travel and -1 if it falls. Only `load_problem` sets it.
        """
        return notation_of(self).chainage

    @property
    def has_clock_times(self) -> bool:
        """Whether the file that `load_problem` read gave a moment as a clock time, like 8:15:30."""
        return notation_of(self).clock_times

    def routes(self) -> tuple[Route, ...]:
        """Work out each train's run as arrays, which is the form in which solvers use a problem.

        Returns:
            One `Route` for each train, in the order of `trains`. Each call builds them anew.
        """
        return tuple(
            build_route(self.track, self.stock[train.stock], train, self.minimum_speed_mps)
            for train in self.trains
        )

    def in_running_order(self) -> Self:
        """List each train after those that are ahead of it on the line.

        The order changes only under signalling, for a train that starts ahead of one that is listed
        before it. Call this before `trains_ahead`, which goes by the list.

        Returns:
            A copy with the trains in that order, or the problem itself if they already are.
        """
        services = [Service(t, self.stock[t.stock], self._destination_m(t)) for t in self.trains]
        order = running_order(services) if self.signalling else []
        if order == sorted(order):
            return self
        return self.model_copy(update={"trains": tuple(self.trains[k] for k in order)})

    def features(self) -> frozenset[Feature]:
        """Find out what a solver must be able to handle in order to solve this problem.

        Returns:
            The features in use. Stock that no train uses does not count.
        """
        stocks = [self.stock[train.stock] for train in self.trains]
        several = len(self.trains) > 1
        curved = any(any(curve.curvatures) for curve in self.track.curves)
        present = {
            Feature.SEVERAL_TRAINS: several,
            Feature.STOPS: any(train.stops for train in self.trains),
            Feature.WINDOWS: any(route.windows for route in self.routes()),
            Feature.LINEAR_RESISTANCE: any(stock.resistance_n[1] for stock in stocks),
            Feature.POWER_LIMITS: any(
                stock.max_traction_power_w or stock.max_regenerative_power_w for stock in stocks
            ),
            Feature.REGENERATION: any(stock.max_regenerative_n for stock in stocks),
            Feature.ACCELERATION_LIMITS: any(
                stock.max_acceleration_mps2 or stock.max_deceleration_mps2 for stock in stocks
            ),
            Feature.CURVES: curved,
            Feature.TUNNELS: bool(self.track.tunnels),
            Feature.EFFORT_TABLES: any(
                stock.tractive_effort or stock.braking_effort or stock.regenerative_effort
                for stock in stocks
            ),
            Feature.EFFICIENCY_MAPS: any(stock.efficiency_map for stock in stocks),
            Feature.AUXILIARY_POWER: any(stock.auxiliary_power_w for stock in stocks),
            Feature.DISTRIBUTED_MASS: any(stock.distributed_mass for stock in stocks),
            Feature.CURVE_CONSTANT: curved
            and any(stock.curve_constant is not None for stock in stocks),
            Feature.NEUTRAL_SECTIONS: bool(self.track.neutral_sections),
            Feature.END_SPEEDS: any(
                max(train.initial_speed_mps, train.final_speed_mps) > self.minimum_speed_mps
                for train in self.trains
            ),
        }
        if self.signalling:
            present[Feature(self.signalling.kind)] = several
        return frozenset(feature for feature, used in present.items() if used)

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        seen: set[str] = set()
        for train in self.trains:
            if train.name in seen:
                raise ValueError(f"train: two trains are named {train.name!r}")
            seen.add(train.name)
            self._require_known_stock(train)
            self._require_places_on_the_track(train)
        self._require_limits_above_minimum_speed()
        self._require_curves_within_roeckl()
        if self.signalling and len(self.signalling.edges_m):
            last = self.signalling.edges_m[-1]
            if last < self.track.length_m - SAME_PLACE_M:
                raise ValueError(
                    f"signalling.block_ends_m: the last block ends at {last:g} m, "
                    f"before the track does at {self.track.length_m:g} m"
                )
        return self

    def _destination_m(self, train: Train) -> float:
        return self.track.length_m if train.destination_m is None else train.destination_m

    def _require_known_stock(self, train: Train) -> None:
        if train.stock not in self.stock:
            raise ValueError(
                f"train.{train.name}.stock: there is no [stock.{train.stock}]; "
                + did_you_mean(train.stock, self.stock)
            )

    def _require_places_on_the_track(self, train: Train) -> None:
        end = self._destination_m(train)
        if end > self.track.length_m + SAME_PLACE_M:
            raise ValueError(
                f"train.{train.name}.destination_m: {end:g} m is past the track's end "
                f"at {self.track.length_m:g} m"
            )
        stops = [stop.position_m for stop in train.stops]
        for before, after in pairwise([train.origin_m, *stops, end]):
            if after < before + 1 - SAME_PLACE_M:
                raise ValueError(
                    f"train.{train.name}: origin, stops and destination must be in order and "
                    f"at least 1 m apart, but {after:g} m comes after {before:g} m"
                )
        at_a_stop = set(stops)
        for point in train.timing_points:
            place = point.position_m
            if not train.origin_m < place < end or place in at_a_stop:
                raise ValueError(
                    f"train.{train.name}.timing_points: {place:g} m must lie between the origin "
                    f"at {train.origin_m:g} m and the destination at {end:g} m, and not at a stop"
                )

    def _require_curves_within_roeckl(self) -> None:
        names = [t.stock for t in self.trains if self.stock[t.stock].curve_constant is None]
        for curve in self.track.curves if names else ():
            for radius in (curve.radius_m, curve.end_radius_m):
                if radius and abs(radius) <= SMALLEST_RADIUS_M:
                    raise ValueError(
                        f"track.curves: the curve at {curve.from_m:g} m has a radius of "
                        f"{abs(radius):g} m, but for Röckl's formula a radius must be above "
                        f"{SMALLEST_RADIUS_M:g} m; set curve_constant in [stock.{names[0]}] "
                        "for k/R N/kN at any radius"
                    )

    def _require_limits_above_minimum_speed(self) -> None:
        speeds: dict[str, float | None] = {
            "track.speed_limits": min(limit.limit_mps for limit in self.track.speed_limits)
        }
        speeds |= {f"stock.{key}.max_speed_mps": s.max_speed_mps for key, s in self.stock.items()}
        for train in self.trains:
            speeds[f"train.{train.name}.max_speed_mps"] = train.max_speed_mps
            for point in train.timing_points:
                place = f"train.{train.name}.timing_points at {point.position_m:g} m"
                speeds[place] = point.max_speed_mps
        if self.signalling:
            signalled = self.signalling.signalled_speeds_mps()
            speeds |= {f"signalling.{key}": speed for key, speed in signalled.items()}
        for place, speed in speeds.items():
            if speed is not None and speed <= self.minimum_speed_mps:
                raise ValueError(
                    f"{place}: {speed:g} m/s is not above "
                    f"minimum_speed_mps = {self.minimum_speed_mps:g}"
                )
