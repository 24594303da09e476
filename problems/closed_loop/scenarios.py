"""A scenario is a number, from which the true values of every train are drawn."""

from collections.abc import Mapping, Sequence
from random import Random

from ..problem import Problem
from ..route import Route, build_route
from ..stock import Stock
from ..train import Train
from .conditions import Conditions
from .true_run import Drawn

# The Gymnasium environment draws its scenarios from here on, so that no suite's is among them.
FIRST_TRAINING_SCENARIO = 2**32
# Every language that reads a row as JSON can hold a whole number up to this one exactly.
LAST_SCENARIO = 2**53 - 1
# A problem needs a running time above 0, even for a train that may leave only after it is due.
_LEAST_RUNNING_TIME_S = 1e-3


def random_stream(problem: Problem, train: Train, scenario: int, purpose: str) -> Random:
    """Each value has a stream of its own, so that a change to one range leaves the others alone.

    Python promises that `random()` gives the same numbers for a seed in every later version.
    """
    return Random(ascii([int(scenario), problem.name, train.name, purpose]))


def draw(problem: Problem, conditions: Conditions, scenario: int) -> dict[str, Drawn]:
    """The true values of each train in a scenario, by the train's name."""
    return {train.name: draw_for(problem, train, conditions, scenario) for train in problem.trains}


def draw_for(problem: Problem, train: Train, conditions: Conditions, scenario: int) -> Drawn:
    """The true values of one train. They do not depend on the problem's other trains."""
    step_s = conditions.step_s

    def uniform(key: str, index: int = 0) -> float:
        low, high = getattr(conditions, key)
        share = random_stream(problem, train, scenario, f"{key} {index}").random()
        return low + share * (high - low)

    def delay_s(key: str, index: int = 0) -> float:
        return round(round(uniform(key, index) / step_s) * step_s, 9)

    return Drawn(
        step_s=step_s,
        dead_time_s=uniform("dead_time_s"),
        lag_s=uniform("lag_s"),
        max_jerk_mps3=uniform("max_jerk_mps3") if conditions.max_jerk_mps3 else None,
        mass_factor=uniform("mass_factor"),
        resistance_factor=uniform("resistance_factor"),
        odometer_error=uniform("odometer_error"),
        speed_noise_mps=uniform("speed_noise_mps"),
        departure_delay_s=delay_s("departure_delay_s"),
        dwell_delay_s=[delay_s("dwell_delay_s", stop) for stop in range(len(train.stops))],
    )


def scaled_stock(stock: Stock, mass_factor: float, resistance_factor: float) -> Stock:
    """The stock with another mass and resistance, and the same motors and brakes."""
    resistance = tuple(resistance_factor * coefficient for coefficient in stock.resistance_n)
    changes = {"mass_kg": mass_factor * stock.mass_kg, "resistance_n": resistance}
    return stock.model_copy(update=changes)


def scaled_route(route: Route, mass_factor: float, resistance_factor: float) -> Route:
    """The route of the same train with another mass and resistance. Its timetable stays."""
    assert route.track is not None
    stock = scaled_stock(route.stock, mass_factor, resistance_factor)
    return build_route(route.track, stock, route.train, route.minimum_speed_mps)


def delayed(train: Train, departure_s: float, dwells_s: Sequence[float]) -> Train:
    """A train that leaves later and dwells longer by these seconds, and is due as before."""
    later = train.leaving_later(departure_s)
    stops = tuple(
        stop.model_copy(update={"dwell_s": stop.dwell_s + more_s})
        for stop, more_s in zip(later.stops, dwells_s, strict=True)
    )
    running_time_s = max(later.running_time_s, _LEAST_RUNNING_TIME_S)
    return later.model_copy(update={"stops": stops, "running_time_s": running_time_s})


def true_problem(problem: Problem, drawn: Mapping[str, Drawn]) -> Problem:
    """The problem as a planner would see it who knew each train's mass, resistance and delays.

    Each train has a stock of its own. Running times count from the delayed departures.
    """
    stocks, trains = {}, []
    for train in problem.trains:
        true = drawn[train.name]
        stock = problem.stock[train.stock]
        stocks[train.name] = scaled_stock(stock, true.mass_factor, true.resistance_factor)
        late = delayed(train, true.departure_delay_s, true.dwell_delay_s)
        trains.append(late.model_copy(update={"stock": train.name}))
    return problem.model_copy(update={"stock": stocks, "trains": tuple(trains)})
