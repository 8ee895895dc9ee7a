"""Route length against the best known, beside the paper's method, PyVRP and LKH."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from cases import SUITES, Case, cases_of
from records import Records, arguments, measured, print_table

from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.routes import Search, Solution, solve, warm_up
from uavwsn.planning.routes.check import violations
from uavwsn.planning.routes.paper.routes import flown

METHODS = ("uavwsn", "paper", "pyvrp", "lkh", "pyvrp-wedges")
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


def order_by(method: str, case: Case, seconds: float) -> dict[str, Any]:
    from peers import PEERS

    with measured() as figures:
        orders = PEERS[method][0](case, seconds)
    return {"orders": orders, **figures}


def run_peers(jobs: list[tuple[str, str, Case]], seconds: float, out: Path, done: Records) -> None:
    """Two at a time. A peer sees only the centres, so cases that share them share its order."""
    from peers import PEERS

    orders, running = Records(out / "orders.jsonl"), {}
    keys = [f"{method}/{seconds:g}/{case.centres_key}" for _, method, case in jobs]
    # LKH keeps its state in globals, so each run gets a new process.
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        for key, (_, method, case) in zip(keys, jobs, strict=True):
            if key not in orders.by_key and key not in running:
                running[key] = pool.submit(order_by, method, case, seconds)
        for key, (result_key, method, case) in zip(keys, jobs, strict=True):
            if key not in orders.by_key:
                orders.add(key, **running[key].result())
            figures = {k: v for k, v in orders.by_key[key].items() if k not in ("key", "orders")}
            solution = flown(case.problem, orders.by_key[key]["orders"], PEERS[method][1])
            done.add(result_key, length=length_of(case, solution), **figures)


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
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS[:4])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--first", type=int, help="run only so many cases of each suite")
    parser.add_argument("--seed", type=int, default=0, help="for uavwsn; turns and shuffles too")
    args = parser.parse_args()
    cases = [case for suite in args.suites for case in cases_of(suite, args.data)]
    done = Records(args.out / "routes.jsonl")

    def key(method: str, case: Case) -> str:
        seed = f"/{args.seed}" if args.seed and method == "uavwsn" else ""
        return f"{method}/{args.seconds:g}/{case.name}{seed}"

    wanted = [case for suite in args.suites for case in cases_of(suite, args.data)[: args.first]]
    jobs = [(key(method, case), method, case) for case in wanted for method in args.methods]
    jobs = [] if args.table else [job for job in jobs if job[0] not in done.by_key]
    for result_key, _, case in (job for job in jobs if job[1] == "uavwsn"):
        warm_up()
        done.add(result_key, **run_ours(case, args.seconds, args.seed, args.out))
    if others := [job for job in jobs if job[1] != "uavwsn"]:
        run_peers(others, args.seconds, args.out, done)

    rows = []
    for group in sorted({case.group for case in cases}):
        members = [case for case in cases if case.group == group]
        for method in args.methods:
            if any(results := [done.by_key.get(key(method, case)) for case in members]):
                rows.append([group, method, *summary(members, results)])
    print_table(["Cases", "Method", "Run", "Mean", "Worst", "Wall s", "CPU s", "Load", "MB"], rows)


if __name__ == "__main__":
    main()
