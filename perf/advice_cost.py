"""Prints what driving advice costs on the best known plans of the standard problems.

python perf/advice_cost.py
"""

from statistics import median

from railbench.benchmark import referee
from railbench.benchmark.records import FOLDER, plan_file, standard_records
from railbench.benchmark.results.advice import refereed_advice
from railbench.problems import load_problem, read_controls


def main() -> None:
    costs: dict[str, list[tuple[float, float, bool]]] = {"one train": [], "several trains": []}
    print(f"{'problem':30}{'plan MJ':>10}{'advice MJ':>10}{'more %':>8}{'latest s':>10}")
    for name in standard_records():
        problem = load_problem(name)
        plan = referee(problem, read_controls(plan_file(FOLDER, name)))
        _, trains = refereed_advice(problem, plan)
        remarks = "; ".join(train.remarks for train in trains if train.remarks)
        if not all(train.advised for train in trains):
            print(f"{name:30}{remarks}")
            continue
        energy_mj = sum(train.energy_mj for train in trains)
        more_pct = 100 * (energy_mj - plan.energy_mj) / abs(plan.energy_mj)
        late_s = max((train.lateness_s for train in trains), key=abs)
        on_time = abs(late_s) <= problem.tolerances.time_s and not remarks
        costs["one train" if len(trains) == 1 else "several trains"].append(
            (more_pct, late_s, on_time)
        )
        figures = f"{plan.energy_mj:10.1f}{energy_mj:10.1f}{more_pct:8.1f}{late_s:10.1f}"
        print(f"{name:30}{figures}  {remarks}")
    costs["all"] = [cost for some in costs.values() for cost in some]
    for kind, some in costs.items():
        more_pct, late_s, on_time = zip(*some, strict=True)
        print(
            f"{kind}: {len(some)} problems advised, {sum(on_time)} on time; "
            f"energy {median(more_pct):+.1f} % in the median and {max(more_pct):+.1f} % at worst; "
            f"lateness {median(late_s):.1f} s in the median and {max(late_s):.1f} s at worst"
        )


if __name__ == "__main__":
    main()
