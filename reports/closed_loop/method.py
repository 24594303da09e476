"""What the method section says about the closed loop."""

from .ranking import Leaderboard

_METHOD = {
    "Closed loop": (
        "A controller drives a true train, which differs from the problem's within the ranges of "
        "the conditions: in its mass and resistance, in how late and how gently its force follows "
        "a command, in its odometer and in its delays. At each step the controller gets "
        "measurements and returns a share of full effort. It knows the ranges, but not the values."
    ),
    "Scenario": (
        "A scenario is one draw of those values for each problem. Every method meets the same true "
        "trains in it."
    ),
    "Tracked": (
        "A planner enters through the standard tracker. It plans once, on a model with reserves of "
        "effort and time that are the same for all planners, and the tracker follows that plan. "
        "Its figures are those of the plan, the reserves and the tracker together."
    ),
    "Valid run": (
        "The referee checks every rule on the true motion, and nothing protects the train. The "
        "tolerances are the problem's, unless the conditions set the one on times. A run that "
        "fails, times out, is unsupported or is missing counts as not valid."
    ),
    "Excess energy": (
        "How much more a valid run uses than the best known plan for its true trains, with their "
        "delays, at the same arrival times. It is a share of that plan's energy. "
        "That plan knows the true values and has an ideal actuator, so no controller "
        "should be expected to reach 0."
    ),
    "Intervals": (
        "They say what further scenarios of these same problems would give, with 95 % confidence. "
        "Two methods are compared scenario by scenario. Each interval stands alone, so among many "
        "comparisons of equal methods about one in twenty would show a difference."
    ),
    "Limitations": (
        "The results are about these implementations, problems and conditions. The true train is "
        "a model too, with no wheel slip and no power supply. The best known energy is not a "
        "proven optimum. Times per step depend on the machine and its load, and decide no rank."
    ),
}


def closed_loop_method(board: Leaderboard) -> dict[str, str]:
    is_tracked = any(score.tracked for score in board.scores)
    facts = {label: text for label, text in _METHOD.items() if label != "Tracked" or is_tracked}
    runs = (run for score in board.scores for run in score.runs)
    if len(stopping_m := {run.problem.tolerances.stop_short_m for run in runs}) == 1:
        facts["Valid run"] += f" A train must stop within {stopping_m.pop():g} m of each halt."
    return facts
