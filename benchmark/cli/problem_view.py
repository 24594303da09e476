"""A problem for the terminal."""

from collections.abc import Sequence
from contextlib import suppress

from ...problems import (
    InfeasibleError,
    Problem,
    Route,
    Stock,
    Track,
    minimum_running_time_s,
    trains_ahead,
)
from ...problems.clock import format_clock_time
from ...reports.units import shown
from ..results.rows import Row
from .tables import show, styled, table
from .terminal import counted, number, say


def show_problem(problem: Problem) -> None:
    routes = problem.routes()
    say(f"{problem.name}: {problem.description}" if problem.description else problem.name)
    say()
    grid = table(["", ""])
    grid.add_row("Track", _track(problem.track))
    if names := ", ".join(filter(None, problem.track.stop_names)):
        grid.add_row("Stations", styled(names))
    grid.add_row("Signalling", problem.signalling.describe() if problem.signalling else "none")
    for name, stock in problem.stock.items():
        grid.add_row(styled(f"Stock {name}"), _stock(stock))
    grid.add_row("Minimum speed", shown().text(problem.minimum_speed_mps, "m/s", "{:.3g}".format))
    grid.add_row("Features", ", ".join(sorted(problem.features())) or "none")
    show(grid)
    say()
    _show_trains(routes, problem.has_clock_times)
    if problem.signalling and len(routes) > 1:
        say()
        _show_headways(problem)


def _track(track: Track) -> str:
    limits = [shown().value(limit.limit_mps, "m/s") for limit in track.speed_limits]
    slopes = [gradient.permille for gradient in track.gradients]
    speeds = shown().label(f"{_range(limits)} m/s")
    parts = [f"{track.length_m:.7g} m", f"{counted(len(limits), 'limit')}, {speeds}"]
    parts.append(f"gradients {_range(slopes)} ‰" if any(slopes) else "level")
    curves = [curve for curve in track.curves if any(curve.curvatures)]
    others = {"curve": curves, "tunnel": track.tunnels, "stop": track.stops_m}
    return "; ".join(parts + [counted(len(found), noun) for noun, found in others.items() if found])


def _stock(stock: Stock) -> str:
    parts = [f"{stock.mass_kg / 1e3:.5g} t", f"{stock.length_m:g} m"]
    parts.append(shown().text(stock.max_speed_mps, "m/s", "{:.4g}".format))
    parts.append(f"traction {stock.max_traction_n / 1e3:.5g} kN")
    if stock.max_traction_power_w:
        parts[-1] += f" and {stock.max_traction_power_w / 1e3:.5g} kW"
    parts.append(f"friction brake {stock.max_braking_n / 1e3:.5g} kN")
    if stock.max_regenerative_n:
        parts.append(f"regenerative brake {stock.max_regenerative_n / 1e3:.5g} kN")
    return "; ".join(parts)


def _range(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"


def _show_trains(routes: Sequence[Route], on_the_clock: bool) -> None:
    headers = ["train", "stock", "from\nm", "to\nm", "stops"]
    headers += ["departs", "arrives"] if on_the_clock else ["departs\ns"]
    headers += ["running\ntime s", "minimum\ns", "slack\n%"]
    grid = table(headers, range(2, len(headers)))
    for route in routes:
        train, minimum = route.train, None
        with suppress(InfeasibleError):
            minimum = minimum_running_time_s(route)
        clock = [format_clock_time(each) for each in (train.departure_s, route.arrival_s)]
        grid.add_row(
            styled(train.name),
            styled(train.stock),
            number(route.origin_m, 0),
            number(route.destination_m, 0),
            str(len(train.stops)),
            *(clock if on_the_clock else [f"{train.departure_s:g}"]),
            number(train.running_time_s),
            number(minimum),
            number(minimum and 100 * (train.running_time_s / minimum - 1), 1),
        )
    show(grid)


def show_arrivals(problem: Problem, row: Row) -> None:
    """If the problem was written in clock times, print when each train of a result arrives."""
    if not problem.has_clock_times or not row["trains"]:
        return
    trains, lines = {train.name: train for train in problem.trains}, []
    for result in row["trains"]:
        train = trains[result["name"]]
        due_s = train.departure_s, train.departure_s + train.running_time_s
        arrival = format_clock_time(train.departure_s + result["running_time_s"], decimals=1)
        lines.append([train.name, *map(format_clock_time, due_s), arrival])
    say()
    show(table(["train", "due to\nleave", "due to\narrive", "arrives"], range(1, 4), lines))


def _show_headways(problem: Problem) -> None:
    system, routes = problem.signalling, problem.in_running_order().routes()
    assert system is not None
    rules = system.line_headways_s(routes[0].stock, routes[0].top_speed_mps)
    headways = [name.replace(" ", "\n", 1) + " s" for name in rules]
    grid = table(["train", "behind", "departs\nlater by s", *headways], range(2, 5))
    for index, route in enumerate(routes):
        for ahead in (routes[other] for other in trains_ahead(routes, index)):
            gap = route.train.departure_s - ahead.train.departure_s
            minima = system.line_headways_s(ahead.stock, route.top_speed_mps).values()
            names = styled(route.train.name), styled(ahead.train.name)
            grid.add_row(*names, *map(number, (gap, *minima)))
    show(grid)
