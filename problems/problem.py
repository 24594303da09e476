"""A whole problem: a track, stock, trains, and the signalling between them."""

from enum import StrEnum
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self, Union

from pydantic import AfterValidator, Field, model_validator

from .base import SAME_PLACE_M, Frozen, Name, NonNegative, Speed, composed
from .errors import did_you_mean
from .limits import MAX_TRAINS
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
    """How far a valid plan may miss each rule."""

    time_s: NonNegative = 0.5
    overspeed_mps: NonNegative = 0.1
    headway_s: NonNegative = 0.1
    stop_short_m: NonNegative = 0.5
    arrival_speed_mps: NonNegative = 0.5


class Feature(StrEnum):
    """What a problem can ask of a solver beyond one train with the paper's physics."""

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
    format: Literal[1] = 1
    name: Name
    description: Annotated[str, Field(max_length=10_000), AfterValidator(composed)] = ""
    minimum_speed_mps: Annotated[Speed, Field(ge=0.01)] = 0.4472136
    track: Track
    stock: dict[Name, Stock]
    trains: tuple[Train, ...] = Field(alias="train", min_length=1, max_length=MAX_TRAINS)
    signalling: AnySignalling | None = None
    tolerances: Tolerances = Tolerances()

    def routes(self) -> tuple[Route, ...]:
        """Each train's run as arrays, in the order of `trains`. Each call builds them anew."""
        return tuple(
            build_route(self.track, self.stock[train.stock], train, self.minimum_speed_mps)
            for train in self.trains
        )

    def in_running_order(self) -> Self:
        """The same problem, with each train listed after those that are ahead of it on the line.

        That changes the order only under signalling, for a train that starts ahead of one that is
        listed before it. Use it before `trains_ahead`, which goes by the list.
        """
        services = [Service(t, self.stock[t.stock], self._destination_m(t)) for t in self.trains]
        order = running_order(services) if self.signalling else []
        if order == sorted(order):
            return self
        return self.model_copy(update={"trains": tuple(self.trains[k] for k in order)})

    def features(self) -> frozenset[Feature]:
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
                    f"train.{train.name}: origin, stops and destination must follow each other "
                    f"by 1 m or more, but {after:g} m comes after {before:g} m"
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
