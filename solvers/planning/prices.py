"""What a missed timetable or a broken rule costs, so that every program has a solution.

Costs are in J per kg of inertia, of order 100 for any train. A second of lateness must cost more
than any second can save, which makes the penalty exact, and a broken rule must cost more again.
"""

LATENESS_PRICE = 2e3
BREACH_PRICE = 2e4
# A price of time above this is a late train's penalty, and not an energy.
DEAREST_TIME_PRICE = 0.9 * LATENESS_PRICE
