"""Route length against the best known, with every core. side_by_side.py has other solvers."""

from pathlib import Path
from typing import Any

import numpy as np
from cases import SUITES, Case, cases_of
from records import Records, arguments, measured, print_table

from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.routes import Search, Solution, solve, warm_up
from uavwsn.planning.routes.check import violations

# Published values are rounded, some to two decimals or six figures.
ROUNDING_M, ROUNDING = 0.01, 1e-5


def length_of(case: Case, solution: Solution) -> float:
    if found := violations(case.problem, solution):
        raise SystemExit(f"{case.name}: {found[0]}")
    return solution.total_s if case.objective == "total" else solution.makespan_s


def run_ours(case: Case, seconds: float, seed: int, out: Path) -> dict[str, Any]:
    case, numbers = case.disguised(seed)
    with measured() as figures:
        solution = solve(case.problem, Search(seed=seed, budget=Budget(seconds)))
    length = length_of(case, solution)
    if case.best_known and length < case.best_known - max(ROUNDING_M, ROUNDING * length):
        # The order is the whole tour: its best points follow from a cone program.
        orders = [numbers[tour.heads].tolist() for tour in solution.tours]
        Records(out / "tours.jsonl").add(f"{case.name}/{length:.3f}", orders=orders)
    return {"length": length, **figures}


def summary(cases: list[Case], results: list[dict[str, Any] | None]) -> list[object]:
    pairs = [(case, result) for case, result in zip(cases, results, strict=True) if result]
    if cases[0].best_known:
        excess = [100 * (result["length"] / case.best_known - 1) for case, result in pairs]
        quality = [f"{np.mean(excess):.3f} %", f"{max(excess):.2f} %"]
    else:
        quality = [f"{pairs[0][1]['length']:,.0f} m", ""]
    means = [np.mean([result[name] for _, result in pairs]) for name in ("wall_s", "cpu_s", "load")]
    peak_mb = max(result["peak_mb"] for _, result in pairs)
    return [f"{len(pairs)} of {len(cases)}", *quality, *(f"{m:.1f}" for m in means), peak_mb]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES[:3])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--first", type=int, help="run only so many cases of each suite")
    parser.add_argument("--seed", type=int, default=0, help="turns and shuffles too")
    args = parser.parse_args()
    cases = [case for suite in args.suites for case in cases_of(suite, args.data)]
    done = Records(args.out / "routes.jsonl")

    def key(case: Case) -> str:
        return f"{args.seconds:g}/{case.name}/{args.seed}"

    wanted = [case for suite in args.suites for case in cases_of(suite, args.data)[: args.first]]
    for case in wanted:
        if key(case) not in done.by_key and not args.table:
            warm_up()
            done.add(key(case), **run_ours(case, args.seconds, args.seed, args.out))

    rows = []
    for group in sorted({case.group for case in cases}):
        members = [case for case in cases if case.group == group]
        if any(results := [done.by_key.get(key(case)) for case in members]):
            rows.append([group, *summary(members, results)])
    print_table(["Cases", "Run", "Mean", "Worst", "Wall s", "CPU s", "Load", "MB"], rows)


if __name__ == "__main__":
    main()
