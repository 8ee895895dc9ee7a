"""uavwsn beside LKH, PyVRP and the paper's GA: the same objective and time, and one core each."""

import os
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from queue import SimpleQueue
from typing import Any

from cases import SUITES, Case, cases_of
from peers import PEERS
from records import Records, arguments, measured, print_table, write_csv
from routes import length_of

from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.routes import Search, solve, warm_up
from uavwsn.planning.routes.paper.routes import flown

METHODS = ("uavwsn", *PEERS)


def search(method: str, case: Case, seconds: float, core: int) -> dict[str, Any]:
    """uavwsn would take every core that its process may use, and the others use only one."""
    os.sched_setaffinity(0, {core})
    if method != "uavwsn":
        with measured() as figures:
            orders = PEERS[method](case, seconds)
        return {"orders": orders, **figures}
    warm_up()
    with measured() as figures:
        solution = solve(case.problem, Search(budget=Budget(seconds)))
    return {"length": length_of(case, solution), **figures}


def key_of(method: str, case: Case, seconds: float) -> str:
    """A peer sees only the centres, so cases that share them share its search."""
    return f"{method}/{seconds:g}/{case.name if method == 'uavwsn' else case.centres_key}"


def search_all(jobs: dict[str, tuple[str, Case]], seconds: float, done: Records) -> None:
    """Two at a time, each on a core of its own."""
    free_cores: SimpleQueue[int] = SimpleQueue()
    for core in sorted(os.sched_getaffinity(0))[:2]:
        free_cores.put(core)

    def on_a_core(job: tuple[str, Case]) -> dict[str, Any]:
        core = free_cores.get()
        try:
            # LKH keeps its state in globals, so each search gets a new process.
            with get_context("spawn").Pool(1) as process:
                return process.apply(search, (*job, seconds, core))
        finally:
            free_cores.put(core)

    with ThreadPoolExecutor(free_cores.qsize()) as threads:
        for key, found in zip(jobs, threads.map(on_a_core, jobs.values()), strict=True):
            done.add(key, **found)


def row_of(suite: str, case: Case, method: str, found: dict[str, Any]) -> dict[str, Any]:
    if "orders" in found:
        # The best hover points for a peer's order are not counted in its time.
        length = length_of(case, flown(case.problem, found["orders"], "optimal"))
    else:
        length = found["length"]
    return {
        "suite": suite,
        "case": case.name,
        "nodes": len(case.xy),
        "method": method,
        "length": round(length, 3),
        "excess_percent": round(100 * (length / case.best_known - 1), 3) if case.best_known else "",
        "wall_s": round(found["wall_s"], 1),
        "cpu_s": round(found["cpu_s"], 1),
    }


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES[:3])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS[:4])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--first", type=int, help="run only so many cases of each suite")
    args = parser.parse_args()
    done = Records(args.out / "side_by_side.jsonl")
    wanted = [
        (suite, case, method, key_of(method, case, args.seconds))
        for suite in args.suites
        for case in cases_of(suite, args.data)[: args.first]
        for method in args.methods
    ]
    if not args.table:
        jobs = {key: (method, case) for _, case, method, key in wanted if key not in done.by_key}
        search_all(jobs, args.seconds, done)
    rows = [row_of(*job, done.by_key[key]) for *job, key in wanted if key in done.by_key]
    if not rows:
        raise SystemExit(f"none of these has been measured in {args.out}")
    write_csv(args.out / "side_by_side.csv", rows)
    print_table(list(rows[0]), (list(row.values()) for row in rows))


if __name__ == "__main__":
    main()
