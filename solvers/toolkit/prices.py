"""What a missed timetable or a broken rule costs, so that every program has a solution.

Costs are in J per kg of inertia, of order 100 for any train. A second of lateness must cost more
than any second can save, which makes the penalty exact, and a broken rule must cost more again.
"""

from ...problems.base import Array
from .conflicts import lateness_s
from .tracking import Tracked

LATENESS_PRICE = 2e3
BREACH_PRICE = 2e4

_ROUNDING = 0.05


def merit_j(run: Tracked, breaches: Array) -> float:
    """Energy, with the prices of whatever lateness and breaches are more than rounding."""
    late = max(lateness_s(run.profile) - _ROUNDING, 0)
    breach = max(breaches.max(initial=0) - _ROUNDING, 0)
    inertia = run.profile.route.stock.inertia_kg
    return run.energy_j + (LATENESS_PRICE * late + BREACH_PRICE * breach) * inertia
